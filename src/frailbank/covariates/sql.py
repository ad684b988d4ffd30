"""SQL expressions from a config, which may be a stranger's.

polars opens the files that a subquery names as soon as it parses one, so it never sees a user's
text. It gets an expression written afresh from tokens, each of which is a number, a string, a
variable or a listed word. No listed function looks beyond one person's row.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from frailbank.errors import InputError

KEYWORDS = frozenset(
    {"and", "or", "not", "is", "null", "true", "false", "in", "between", "like", "ilike"}
    | {"case", "when", "then", "else", "end"}
)
FUNCTIONS = frozenset(
    {"abs", "ceil", "floor", "round", "sign", "exp", "ln", "log2", "log10", "log1p", "sqrt"}
    | {"pow", "power", "mod", "greatest", "least", "coalesce", "ifnull", "nullif", "if", "cast"}
    | {"lower", "upper", "length", "left", "right", "substr", "concat", "starts_with", "ends_with"}
    | {"array_contains", "array_length", "date", "date_part"}
)
_TYPES = frozenset({"int", "integer", "bigint", "float", "double", "boolean", "text", "varchar"})
_QUERIES = frozenset({"select", "from", "with", "exists", "values", "table", "over"})
# A longer chain of operators would overflow the parser's stack.
_MOST_TOKENS = 1000
_TOKEN = re.compile(
    r"""\s*(?:
      (?P<text>'(?:[^'\\]|'')*')
    | (?P<quoted>"[^"\\]+")
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?!\w))
    | (?P<word>[^\W\d]\w*)
    | (?P<sign>(?!--|/\*)(?:<=|>=|<>|!=|==|\|\||[-+*/%=<>(),]))
    | (?P<other>\S.{0,19})
    )""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: str  # text, name, or else plain, for what is written as it is
    value: str


class Sql:
    def __init__(self, text: str) -> None:
        self.tokens = list(_tokens(text))
        depth = 0
        for token in self.tokens:
            depth += (token == ("plain", "(")) - (token == ("plain", ")"))
            if depth < 0:
                break
        if depth:
            raise InputError("its brackets do not pair up")
        if not 0 < len(self.tokens) <= _MOST_TOKENS:
            raise InputError(f"should have from 1 to {_MOST_TOKENS:,} words and signs")

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(token.value for token in self.tokens if token.kind == "name"))

    def compared_with(self, name: str) -> Iterator[str]:
        """The strings that a variable is tested for, with =, <> or IN."""
        shapes = "".join(_shape(token, name) for token in self.tokens)
        for found in re.finditer(r"v=t|t=v|v!?i\([t,]*", shapes):
            part = self.tokens[found.start() : found.end()]
            yield from (token.value for token in part if token.kind == "text")

    def __str__(self) -> str:
        """In brackets, since polars would take a stray last word for an alias."""
        quotes = {"text": "'", "name": '"', "plain": ""}
        words = (
            quotes[kind] + (value.replace("'", "''") if kind == "text" else value) + quotes[kind]
            for kind, value in self.tokens
        )
        return f"({' '.join(words)})"


def _tokens(text: str) -> Iterator[Token]:
    found = [(str(match.lastgroup), match[0].strip()) for match in _TOKEN.finditer(text.strip())]
    words = ["", *(value.lower() for _, value in found), ""]
    for (kind, value), before, word, after in zip(found, words, words[1:], words[2:], strict=False):
        if kind == "other":
            raise InputError(f"cannot be read from {value!r}")
        if kind == "text":
            yield Token("text", value[1:-1].replace("''", "'"))
        elif kind in ("number", "sign") or word in KEYWORDS:
            yield Token("plain", word)
        elif word in _QUERIES:
            raise InputError(
                f"{value} has no place in an expression about one person; if it is a variable, "
                "put it in double quotes"
            )
        elif after == "(":
            if word not in FUNCTIONS:
                raise InputError(
                    f"there is no function {value}; there are {', '.join(sorted(FUNCTIONS))}"
                )
            yield Token("plain", word)
        elif _is_part_of_a_type(before, word, after):
            yield Token("plain", word)
        else:
            yield Token("name", value.strip('"'))


def _is_part_of_a_type(before: str, word: str, after: str) -> bool:
    """As in CAST(x AS INT) and DATE '2010-01-01'."""
    is_cast = (word == "as" and after in _TYPES) or (before == "as" and word in _TYPES)
    return is_cast or (word == "date" and after.startswith("'"))


def _shape(token: Token, name: str) -> str:
    if token.kind != "plain":
        return "t" if token.kind == "text" else "v" if token.value == name else "."
    letters = dict.fromkeys(["=", "==", "<>", "!="], "=") | {"not": "!", "in": "i"}
    return token.value if token.value in ("(", ",") else letters.get(token.value, ".")
