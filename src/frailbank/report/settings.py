"""How results are presented, and what the report must know of the analysis behind them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

from pydantic import Field

from frailbank.analysis.settings import ModelSettings, Resampling
from frailbank.limits import LONGEST_LIFE
from frailbank.settings import Settings

ON_STUDY = "Years since entry"
TRANSITIONS = {"12": "onset", "13": "death without the disease", "23": "death after onset"}


def listed(words: Iterable[str]) -> str:
    *most, last = words
    return f"{', '.join(most)} and {last}" if most else last


class TableSettings(Settings):
    # Counts of people from 1 to one less than this are masked. 1 masks nothing.
    min_count: int = Field(default=5, ge=1)
    # Decimal places in the tables for reading. Those for programs keep 8 significant digits.
    digits: int = Field(default=3, ge=1, le=8)


class FigureSettings(Settings):
    dpi: int = Field(default=300, ge=72, le=1200)


class Methods(Settings):
    """The settings, and sentences about them, that the methods need besides the tables."""

    model: ModelSettings
    resampling: Resampling
    life_table_scale: float = 1
    # By "life_table" and "incidence": the parts of that file that were chosen, such as a period.
    chosen: dict[str, list[str | None]] = Field(default_factory=dict)
    participants: tuple[str, ...] = ()
    outcome: tuple[str, ...] = ()
    scores: tuple[str, ...] = ()

    def parts(self, table: str) -> str:
        parts = ", ".join(filter(None, self.chosen.get(table, [])))
        return parts and f" ({parts})"


class About(Settings):
    """Labels for every output, and the parts that only the page shows."""

    analysis: str
    synthetic: bool
    # As it reads within a sentence, such as "colorectal cancer".
    disease: str = "disease"
    # With "death", transition 12 is the death that `disease` names, and nothing follows it.
    outcome: Literal["disease", "death"] = "disease"
    time_label: str = "Age"
    in_years: bool = True
    # By term, what its hazard ratio sets against what, if not one unit more.
    units: dict[str, str] = Field(default_factory=dict)
    methods: Methods | None = None
    # Plain nested values, shown as they are. They are published: no ids, no counts of people.
    settings: dict[str, Any] = Field(default_factory=dict)
    code_lists: dict[str, Any] = Field(default_factory=dict)
    provenance: dict[str, Any] = Field(default_factory=dict)

    def given(self, tables: Mapping[str, Any]) -> Self:
        """Return a copy that knows whether times are years, from their label and their size."""
        ages = (table["age"] for table in tables.values() if "age" in table.columns)
        other_unit = re.search(r"\b(hour|day|week|month)s?\b", self.time_label, re.IGNORECASE)
        in_years = not (other_unit or any((age > LONGEST_LIFE).any() for age in ages))
        return self.model_copy(update={"in_years": in_years})

    @property
    def transitions(self) -> dict[str, str]:
        """What each transition is called within a sentence."""
        if self.outcome == "death":
            return TRANSITIONS | {"12": self.disease, "13": "death from other causes"}
        return TRANSITIONS

    @property
    def headings(self) -> dict[str, str]:
        return {t: name[:1].upper() + name[1:] for t, name in self.transitions.items()}

    def outcome_of(self, transition: str) -> str:
        """Return a transition's event, which for onset is the disease, if that has a name."""
        is_named = transition == "12" and self.disease != "disease"
        return self.disease if is_named else self.transitions[transition]

    @property
    def person_time(self) -> str:
        return "Person-years" if self.in_years else "Person-time"

    @property
    def time_scale(self) -> str:
        """Such as "with age as the time scale and allowing for delayed entry"."""
        scale = f"with {self.time_label[:1].lower()}{self.time_label[1:]} as the time scale"
        return scale if self.on_study else f"{scale} and allowing for delayed entry"

    @property
    def on_study(self) -> bool:
        return self.time_label == ON_STUDY

    @property
    def time_axis(self) -> str:
        return "Age (years)" if self.time_label == "Age" and self.in_years else self.time_label

    @property
    def since_onset_axis(self) -> str:
        return f"{'Years' if self.in_years else 'Time'} since diagnosis"

    @property
    def time_word(self) -> str:
        return "age" if self.time_label == "Age" else "time"
