"""A warning as a record: its kind, its weight, and what it concerns."""

import re
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

# The parts of the report beside which a note can be set.
Topic = Literal[
    "records",
    "participants",
    "variables",
    "scores",
    "estimates",
    "hazards",
    "risks",
    "checks",
    "exposures",
]


class Weight(IntEnum):
    """How much a caveat matters. Lower weights are shown first."""

    PEOPLE_LOST = 0  # Changes every conclusion: many of the eligible were not analysed.
    CONCLUSION = 1
    WARNING = 2
    NOTE = 3


@dataclass(frozen=True)
class Kind:
    """The wording and weight of one kind of caveat. Call it to make a `Caveat`.

    `wording` is a format string. `{variable}` becomes the list of all the variables concerned,
    and `plural` is what to call them when they are counted.
    """

    weight: Weight
    wording: str
    beside: Topic | None = None
    plural: str = "variables"

    def __call__(
        self,
        *,
        stratum: str | None = None,
        model: str | None = None,
        transition: str | None = None,
        variable: str | None = None,
        figure: str | None = None,
        **details: object,
    ) -> "Caveat":
        """Return a caveat of this kind, with `details` filled into its wording.

        Caveats are joined only if their details are equal. A value that differs from one stratum
        or model to the next belongs in `figure`, which is shown beside them.
        """
        wording = re.sub(r"(?=\.(?: |$))|$", "{where}", self.wording, count=1)
        text = wording.format(where="{where}", variable="{variable}", **details)
        # An analysis without strata has the one stratum "all", which need not be named.
        stratum = None if stratum == "all" else stratum
        return Caveat(self, text, stratum, model, transition, variable, figure)


@dataclass(frozen=True)
class Caveat:
    """One warning or note. `text` still has `{variable}` and `{where}`, which `join` fills in."""

    kind: Kind
    text: str
    stratum: str | None = None
    model: str | None = None
    transition: str | None = None
    variable: str | None = None
    figure: str | None = None


def conclusion(wording: str, *, plural: str = "variables") -> Kind:
    """Return a kind of warning that changes what a reader should conclude."""
    return Kind(Weight.CONCLUSION, wording, plural=plural)


def warning(wording: str, *, plural: str = "variables") -> Kind:
    """Return a kind of warning that the author should act on, or at least check."""
    return Kind(Weight.WARNING, wording, plural=plural)


def note(wording: str, *, beside: Topic, plural: str = "variables") -> Kind:
    """Return a kind of note, which is not printed but is set in the report beside its topic."""
    return Kind(Weight.NOTE, wording, beside, plural)
