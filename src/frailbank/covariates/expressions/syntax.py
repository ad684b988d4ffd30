"""Parse an expression into a tree, and list the variables and literals that it uses."""

import re
from dataclasses import dataclass
from functools import cache
from typing import TypeGuard

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from frailbank.errors import InputError

# From the loosest operator to the tightest. Each named rule is a method of the evaluator.
_GRAMMAR = r"""
?either: both ("or"i both)*
?both: negation ("and"i negation)*
?negation: test | "not"i negation -> negation
?test: comparison
     | test "is"i [NOT] (NULL | TRUE | FALSE)                 -> is_test
     | sum [NOT] "in"i "(" either ("," either)* ","? ")"      -> in_list
     | sum [NOT] "between"i sum "and"i sum                    -> between
     | sum [NOT] (LIKE | ILIKE) sum                           -> like
?comparison: sum (COMPARATOR sum)*
?sum: product ((PLUS | MINUS) product)*
?product: joined (MULTIPLIER joined)*
?joined: signed ("||" signed)*
?signed: atom | (PLUS | MINUS) signed
?atom: "(" either ")"
     | (NUMBER | TEXT | TRUE | FALSE | NULL | UNQUOTED_DATE)  -> literal
     | (NAME | QUOTED_NAME)                                   -> variable
     | NAME TEXT                                              -> typed_literal
     | NAME "(" either ("," either)* ")"                      -> call
     | NAME "(" either "as"i NAME ")"                         -> cast
     | "case"i [either] when+ ["else"i either] "end"i         -> case
when: "when"i either "then"i either

NOT: "not"i
NULL: "null"i
TRUE: "true"i
FALSE: "false"i
LIKE: "like"i
ILIKE: "ilike"i
COMPARATOR: "<=" | ">=" | "<>" | "!=" | "==" | "=" | "<" | ">"
PLUS: "+"
MINUS: /-(?!-)/
MULTIPLIER: "*" | "/" | "%"
UNQUOTED_DATE.2: /(19|20)[0-9]{2}-[01]?[0-9]-[0-3]?[0-9](?![\w.])/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?(?!\w)/
TEXT: /'([^'\\]|'')*'/
NAME: /[^\W\d]\w*/
QUOTED_NAME: /"[^"\\]+"/
%ignore /\s+/
"""
# What people write who are used to R, Stata or Python, and what works here.
_ADVICE = {
    r"&": "Write AND in place of &.",
    r"(?<!\|)\|(?!\|)": "Write OR in place of |.",
    r"!(?!=)|~": "Write NOT to negate a condition, and <> for 'not equal'.",
    r"\^|\*\*": "Write POWER(x, 2) for a power.",
    r"%in%|\[": "Write a list in round brackets, as in x IN (1, 2).",
    r"=>|=<": "Write >= or <=.",
    r"(?i)\bis\.na\b|\bis +(not +)?(na|nan|none|missing)\b": "Write x IS NULL for a missing value.",
    r"(?i)\b(select|from|over)\b": "An expression is about one person, so it cannot be a query.",
    r"(?i)\bcase\b(?!.*\bend\b)": "Close CASE with END.",
}
_EQUALITIES = {"=", "==", "<>", "!=", "array_contains", "nullif"}


@dataclass(frozen=True)
class Expression:
    text: str
    tree: Tree

    @property
    def names(self) -> list[str]:
        """The variables that it uses, each once, in the order written."""
        return _names(self.tree)

    @property
    def names_in_arithmetic(self) -> list[str]:
        """The variables that are directly added, subtracted, multiplied or divided."""
        operations = self.tree.find_pred(lambda node: node.data in ("sum", "product"))
        operands = (child for node in operations for child in node.children)
        return [name_of(one) for one in operands if _is_variable(one)]

    @property
    def names_used_for_value(self) -> list[str]:
        """The variables that it does more with than to ask whether they are missing."""
        parents = self.tree.find_pred(lambda node: node.data != "is_test")
        used = [self.tree, *(child for node in parents for child in node.children)]
        return list(dict.fromkeys(name_of(one) for one in used if _is_variable(one)))

    @property
    def level_tests(self) -> list[tuple[str, str]]:
        """Each variable that is tested for being equal to a text, with that text."""
        found = []
        for node in self.tree.iter_subtrees_topdown():
            sides = _equated(node)
            names = [name_of(side) for side in sides if _is_variable(side)]
            tokens = [side.children[0] for side in sides if side.data == "literal"]
            texts = [text_of(t) for t in tokens if isinstance(t, Token) and t.type == "TEXT"]
            found += [(name, text) for name in names for text in texts]
        return found

    @property
    def literals(self) -> list[Token]:
        """Its numbers and quoted texts, in the order written."""
        return list(self.tree.scan_values(_is_literal))

    def source(self, node: Tree) -> str:
        """Return a part of the expression as it was written."""
        return " ".join(self.text[node.meta.start_pos : node.meta.end_pos].split())


@cache
def parse(text: str) -> Expression:
    """Return the parsed expression, or raise an error that says where it cannot be read."""
    try:
        return Expression(text, _parser().parse(text))
    except (UnexpectedCharacters, UnexpectedToken) as error:
        has_ended = isinstance(error, UnexpectedToken) and error.token.type == "$END"
        rest = text[error.pos_in_stream or 0 :].strip()[:30]
        problem = "the expression is unfinished" if has_ended else f"cannot be read from {rest!r}"
        raise InputError(f"{problem}. {_advice(text)}".strip()) from None


def name_of(variable: Tree) -> str:
    return str(variable.children[0]).strip('"')


def text_of(token: Token) -> str:
    return token[1:-1].replace("''", "'")


def _is_variable(child: object) -> TypeGuard[Tree]:
    return isinstance(child, Tree) and child.data == "variable"


def _equated(node: Tree) -> list[Tree]:
    """Return the operands that a node tests for equality, if it does."""
    operands = [child for child in node.children if isinstance(child, Tree)]
    words = {child.lower() for child in node.children if isinstance(child, Token)}
    if node.data == "case" and node.children[0]:
        return [operands[0], *(one.children[0] for one in operands if one.data == "when")]
    is_test = node.data in ("comparison", "call") and words <= _EQUALITIES
    return operands if is_test or node.data == "in_list" else []


def _names(tree: Tree) -> list[str]:
    variables = sorted(tree.find_data("variable"), key=lambda node: node.meta.start_pos)
    return list(dict.fromkeys(map(name_of, variables)))


def _is_literal(child: object) -> bool:
    return isinstance(child, Token) and child.type in ("NUMBER", "TEXT")


def _advice(text: str) -> str:
    code = re.sub(r"'[^']*'|\"[^\"]*\"", " ", text)
    if "'" in code or '"' in code:
        return "A quote is not closed."
    if code.count("(") != code.count(")"):
        return "Its brackets do not pair up."
    return next((advice for pattern, advice in _ADVICE.items() if re.search(pattern, code)), "")


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="either", parser="lalr", lexer="basic", propagate_positions=True)
