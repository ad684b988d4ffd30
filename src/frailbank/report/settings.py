"""How results are presented, and what the report must know of the analysis behind them."""

from typing import Any, Literal

from pydantic import Field

from frailbank.settings import Settings


class TableSettings(Settings):
    # Counts of people from 1 to one less than this are masked. 1 masks nothing.
    min_count: int = Field(default=5, ge=1)
    # Decimal places in the tables for reading. Those for programs keep 8 significant digits.
    digits: int = Field(default=3, ge=1, le=8)


class FigureSettings(Settings):
    dpi: int = Field(default=300, ge=72, le=1200)


class RecordMethods(Settings):
    """How a cohort was drawn from raw records."""

    # In words, such as "the cancer registry" and "death certificates".
    sources: tuple[str, ...]
    # ISO dates, by country or by "country, source".
    censor_dates: dict[str, str]
    censor_at_loss: bool = True
    sex: Literal["female", "male"] | None = None
    # In words: the field whose date is that of entry, and the event that censors.
    entry: str | None = None
    censor_at: str | None = None
    gp_records: Literal["required", "supplementary"] | None = None


class ScoreMethods(Settings):
    # False if the weights were kept as published.
    refitted: bool
    # None unless the scores that entered the models were cross-fitted.
    folds: int | None
    transform: Literal["quantile", "standardize"]


class Methods(Settings):
    """What the methods paragraph cannot read from the tables. No defaults, so none is assumed."""

    strata: str | None
    incident_only: bool
    lag: float
    # The age below which a life table was used, and the factor on its rates.
    min_entry_age: float | None
    life_table_scale: float
    subsample: int | None
    seed: int
    # None for a cohort table of the user's own.
    records: RecordMethods | None
    # By term: "e_score", "g_score".
    scores: dict[str, ScoreMethods]


class About(Settings):
    """Labels for every output, and the parts that only the page shows."""

    analysis: str
    synthetic: bool
    # As it reads within a sentence, such as "colorectal cancer".
    disease: str = "disease"
    time_label: str = "Age"
    in_years: bool = True
    methods: Methods | None = None
    # Plain nested values, shown as they are. They are published: no ids, no counts of people.
    settings: dict[str, Any] = Field(default_factory=dict)
    code_lists: dict[str, Any] = Field(default_factory=dict)
    provenance: dict[str, Any] = Field(default_factory=dict)

    @property
    def time_axis(self) -> str:
        return "Age (years)" if self.time_label == "Age" and self.in_years else self.time_label

    @property
    def since_onset_axis(self) -> str:
        return f"{'Years' if self.in_years else 'Time'} since diagnosis"

    @property
    def time_word(self) -> str:
        return "age" if self.time_label == "Age" else "time"
