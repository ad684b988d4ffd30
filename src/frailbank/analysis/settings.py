"""The settings of an analysis of a cohort table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from frailbank import limits
from frailbank.audit import Audit
from frailbank.settings import Settings, within

if TYPE_CHECKING:
    import polars as pl

Age = Annotated[float, Field(ge=0)]
Years = Annotated[float, Field(gt=0)]
Percentile = Annotated[float, Field(ge=0, le=100)]
Count = Annotated[int, Field(ge=0)]
LawName = Literal["gamma", "inverse_gaussian"]


RISK_YEARS, RISK_UNTIL_AGE = 10.0, 75.0


def _ascending(values: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted(set(values)))


def _distinct(columns: tuple[str, ...]) -> tuple[str, ...]:
    for column in columns:
        if columns.count(column) > 1:
            raise ValueError(f"{column!r} is listed twice; list it once")
    return columns


def _ends(given: Any) -> Any:
    """Parse `since_onset`. None means bands chosen from the data, and () means no bands."""
    if isinstance(given, bool):
        return None if given else ()
    if isinstance(given, str):
        words = {"auto": None, "none": ()}
        return words.get(given.strip().lower(), given.split(","))
    return (given,) if isinstance(given, int | float) else given


Ends = Annotated[tuple[Years, ...], within(limits.BANDS), AfterValidator(_ascending)]
SinceOnset = Annotated[Ends | None, BeforeValidator(_ends)]
Ages = Annotated[
    tuple[Age, ...], Field(min_length=1), within(limits.AGES), AfterValidator(_ascending)
]
Covariates = Annotated[tuple[str, ...], within(limits.TERMS), AfterValidator(_distinct)]


class FollowUpSettings(Settings):
    """When follow-up starts, and on which time scale it is measured."""

    min_entry_age: Age | None = None
    incident_only: bool = False
    lag: Age = 0.0
    time: Literal["age", "study"] = "age"

    @property
    def first_age(self) -> float | None:
        """The earliest age at which follow-up starts, which is where the life table's part ends."""
        return None if self.min_entry_age is None else self.min_entry_age + self.lag


class ModelSettings(FollowUpSettings):
    """The model's terms and strata. Covariates left as None are every further column."""

    z12: Covariates | None = None
    z13: Covariates | None = None
    z23: Covariates | None = None
    strata: str | None = None
    since_onset: SinceOnset = None

    @property
    def columns(self) -> list[str] | None:
        """The further columns that the model uses, or None if it takes them all."""
        if self.z12 is None or self.z13 is None or self.z23 is None:
            return None
        return [*self.z12, *self.z13, *self.z23, *([self.strata] if self.strata else [])]


class FrailtySettings(Settings):
    """What the frailty model needs beyond the Cox models."""

    law: LawName = "gamma"
    life_table_scale: Annotated[float, Field(ge=0)] = 1.0


class Incidence(Settings):
    """A file with the hazard of onset below the minimum entry age, and the part of it to use."""

    incidence_table: Path | None = None
    incidence_period: Annotated[str | None, Field(coerce_numbers_to_str=True)] = None
    incidence_site: Annotated[str | None, Field(coerce_numbers_to_str=True)] = None

    @model_validator(mode="after")
    def _require_the_table(self) -> Self:
        if (self.incidence_period or self.incidence_site) and not self.incidence_table:
            raise ValueError("an incidence period or site has no effect without an incidence table")
        return self

    def read(self, audit: Audit) -> "pl.DataFrame | None":
        from frailbank.records.incidence_table import read_incidence_table

        path, part = self.incidence_table, (self.incidence_period, self.incidence_site)
        return read_incidence_table(path, audit, *part) if path else None


class Resampling(Settings):
    """The bootstrap, and the size of the subsample, which is 0 for none."""

    bootstrap: Annotated[Count, within(limits.REPLICATES)] = 100
    subsample: Count = 0
    seed: Count = 1


class Horizon(Settings):
    """How far ahead a risk looks: `RISK_YEARS`, unless one of these is given."""

    years: Years | None = None
    until_age: Years | None = None

    @model_validator(mode="after")
    def _refuse_both(self) -> Self:
        if self.years and self.until_age:
            raise ValueError("give a number of years or an age to end at, not both")
        return self


class SummarySettings(Settings):
    """Where hazards and risks are tabulated. What is left as None follows the cohort's ages."""

    ages: Ages | None = None
    risk_ages: Ages | None = None
    risk_years: Years | None = None
    risk_until_age: Years | None = None
    percentiles: Annotated[
        tuple[Percentile, ...], Field(min_length=1), within(limits.AGES), AfterValidator(_ascending)
    ] = (10.0, 50.0, 90.0)
