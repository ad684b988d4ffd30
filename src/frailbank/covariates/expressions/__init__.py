"""SQL expressions about one person: `syntax` parses them, and `evaluation` computes them.

A config may be a stranger's, so its text never reaches a SQL engine. Only the operators of the
grammar and the functions in `functions` exist, and none of them reads a file or another row.
"""
