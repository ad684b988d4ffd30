"""Keep the participant ids that a study's settings name out of its results."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import polars as pl
from pydantic import BaseModel

from frailbank.records.ids import ID_NAMES

_WORD = re.compile(r"\w+")
# Text in single quotes, or a number that is not part of a name.
_LITERAL = re.compile(r"'((?:[^']|'')+)'|(?<![\w.])(\d+)(?![\w]|\.\d*[1-9])")
# A UK Biobank id has seven digits. A round number of that length is more likely a threshold.
_UK_BIOBANK_ID = re.compile(r"(?<![\d.])(?<!rs)[1-9]\d{3}(?!000)\d{3}(?!\d)")
# A shorter id, such as 7, is hidden only where the id column is named: elsewhere it is just 7.
_UNMISTAKABLE = re.compile(r".*\d{5}.*|.*[A-Za-z].*\d\d.*")
# These settings hold clinical codes, seeds and sizes, which may well have seven digits.
_NOT_IDS = (
    "phenotype",
    "before_entry",
    "censor_at",
    "e_score",
    "seed",
    "participants",
    "subsample",
)


@dataclass(frozen=True)
class Ids:
    """The ids in a study's settings, and the names of the variables that hold an id."""

    values: tuple[str, ...]
    variables: frozenset[str]

    @classmethod
    def in_definitions(cls, definitions: pl.DataFrame | None) -> Self:
        """Return the ids in the table that defines each variable and condition."""
        rows = [] if definitions is None else definitions.select("name", "definition").rows()
        return cls._find(rows)

    @classmethod
    def in_settings(cls, settings: Mapping[str, Any]) -> Self:
        """Return the ids in a config, or in any part of one."""
        return cls._find(list(_named_texts(settings)))

    @classmethod
    def _find(cls, definitions: list[tuple[str, str]]) -> Self:
        variables = set(ID_NAMES)
        while True:
            using = [(name, text) for name, text in definitions if _mentions(text, variables)]
            # A flag such as `id = 7` holds no id, but a copy or a part of the id column does.
            copies = {name.lower() for name, text in using if not re.search(r"[<=>]", text)}
            if copies <= variables:
                break
            variables |= copies
        found = [a or b for _, text in using for a, b in _LITERAL.findall(text)]
        found += _UK_BIOBANK_ID.findall(" ".join(map(" ".join, definitions)))
        return cls(tuple(dict.fromkeys(found)), frozenset(variables))

    def hide(self, value: Any, is_about_ids: bool = False) -> Any:
        """Return text, a table or nested settings, with a placeholder for each id."""
        if not self.values:
            return value
        if isinstance(value, str):
            return self._hide_in_text(value, is_about_ids or _mentions(value, self.variables))
        if isinstance(value, pl.Series):
            texts = value.drop_nulls().unique().to_list()
            return value.replace(texts, self.hide(texts))
        if isinstance(value, BaseModel):
            return value.model_copy(update=self.hide(dict(value)))
        if isinstance(value, Mapping):
            return {
                self.hide(key, is_about_ids): self.hide(
                    inner, is_about_ids or str(key).lower() in self.variables
                )
                for key, inner in value.items()
            }
        if isinstance(value, list | tuple):
            return type(value)(self.hide(inner, is_about_ids) for inner in value)
        if type(value) in (int, float):
            text = str(value).removesuffix(".0")
            hidden = self._hide_in_text(text, is_about_ids)
            return value if hidden == text else hidden
        return value

    def _hide_in_text(self, text: str, is_about_ids: bool) -> str:
        def placeholder(match: re.Match[str]) -> str:
            # Without its quotes, a published condition is refused if it is run as it stands.
            # The letters keep names distinct that differed only in their ids.
            number = self.values.index(match[2])
            return f"<withheld id {chr(ord('A') + number % 26) * (1 + number // 26)}>"

        wanted = [value for value in self.values if is_about_ids or _UNMISTAKABLE.fullmatch(value)]
        if not wanted:
            return text
        any_id = "|".join(map(re.escape, sorted(wanted, key=len, reverse=True)))
        return re.sub(rf"('?)(?<![\d.])({any_id})(?!\d)\1", placeholder, text)


def without_ids(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return these settings with a placeholder for each participant id in them."""
    return dict(Ids.in_settings(settings).hide(settings))


def _mentions(text: str, variables: set[str] | frozenset[str]) -> bool:
    return not variables.isdisjoint(_WORD.findall(text.lower()))


def _named_texts(settings: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield each setting's name and value as text. A variable's whole definition is one value."""
    for key, value in settings.items():
        if key == "variables" and isinstance(value, Mapping):
            yield from ((name, " ".join(_leaves(one))) for name, one in value.items())
        elif isinstance(value, Mapping) and key not in _NOT_IDS:
            yield from _named_texts(value)
        elif key not in _NOT_IDS:
            yield str(key), " ".join(_leaves(value))


def _leaves(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        for key, inner in value.items():
            if key not in _NOT_IDS:
                yield from (str(key), *_leaves(inner))
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from _leaves(inner)
    else:
        yield str(value)
