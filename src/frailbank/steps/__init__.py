"""The functions that the workflow's rules run, and the helpers that the rules are written with.

Each step does what the docstring of its rule says, in workflow/rules/. Steps share a module only if
they need the same libraries, since every job pays for its module's imports.
"""
