"""What an analysis of a cohort table can be told."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from frailbank.settings import Settings

Age = Annotated[float, Field(ge=0)]
Years = Annotated[float, Field(gt=0)]
Percentile = Annotated[float, Field(ge=0, le=100)]
LawName = Literal["gamma", "inverse_gaussian"]


def _ascending(values: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted(set(values)))


def _distinct(columns: tuple[str, ...]) -> tuple[str, ...]:
    for column in columns:
        if columns.count(column) > 1:
            raise ValueError(f"{column!r} is listed twice; list it once")
    return columns


Ages = Annotated[tuple[Age, ...], Field(min_length=1), AfterValidator(_ascending)]
Covariates = Annotated[tuple[str, ...], AfterValidator(_distinct)]


class ModelSettings(Settings):
    """Who is analysed, and on which columns. Covariates left as None are every further column."""

    z12: Covariates | None = None
    z13: Covariates | None = None
    z23: Covariates | None = None
    strata: str | None = None
    min_entry_age: Age | None = None
    incident_only: bool = False
    lag: Age = 0.0

    @property
    def first_age(self) -> float | None:
        """Where follow-up starts at the earliest, and the life table's part ends."""
        return None if self.min_entry_age is None else self.min_entry_age + self.lag


class FrailtySettings(Settings):
    """What the frailty model needs beyond the Cox models."""

    law: LawName = "gamma"
    life_table_scale: Annotated[float, Field(ge=0)] = 1.0


class SummarySettings(Settings):
    """Where hazards and risks are tabulated. What is left as None follows the cohort's ages."""

    ages: Ages | None = None
    risk_ages: Ages | None = None
    risk_years: Years | None = None
    risk_until_age: Years | None = None
    percentiles: Annotated[
        tuple[Percentile, ...], Field(min_length=1), AfterValidator(_ascending)
    ] = (10.0, 50.0, 90.0)
