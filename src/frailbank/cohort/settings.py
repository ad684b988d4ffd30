"""The rules of the cohort that do not depend on the disease, and the dates where records end."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from frailbank.cohort.definition import FieldNumber, Phenotype
from frailbank.cohort.sources import linked_sources
from frailbank.errors import InputError
from frailbank.settings import Settings

COUNTRIES = ("england", "wales", "scotland")


class CohortSettings(Settings):
    min_entry_age: float = Field(default=40, ge=0, le=120)
    recover_birth_dates: bool = True
    birth_day: int = Field(default=15, ge=1, le=28)
    onset_at_recruitment: Literal["prevalent", "incident"] = "prevalent"
    onset_days_before_death: float = Field(default=0.5, gt=0)
    undated_onset: Literal["exclude_person", "ignore_record"] = "exclude_person"
    death_record: Literal["earlier", "later"] = "earlier"
    censor_at_loss: bool = True
    entry_field: FieldNumber | None = None
    entry_instance: int = Field(default=0, ge=0)
    censor_at: Phenotype | None = None
    gp_records: Literal["required", "supplementary"] = "required"

    @model_validator(mode="after")
    def _require_a_field_for_the_instance(self) -> Self:
        if self.entry_instance and not self.entry_field:
            raise ValueError("entry_instance has no effect without entry_field; remove it")
        return self


def _iso_date(given: Any) -> date:
    if isinstance(given, date) and not isinstance(given, datetime):
        return given
    if re.fullmatch(r"\d{4}-\d\d-\d\d", str(given)):
        try:
            return date.fromisoformat(given)
        except ValueError as error:
            raise ValueError(f"{given!r} is not a date: {error}") from None
    raise ValueError(f"should be a date written YYYY-MM-DD; found {given!r}")


IsoDate = Annotated[date, BeforeValidator(_iso_date)]


class CountryDates(Settings):
    """A date for each country. `default`, or a bare date, serves the countries not named."""

    default: IsoDate | None = None
    england: IsoDate | None = None
    wales: IsoDate | None = None
    scotland: IsoDate | None = None

    @model_validator(mode="before")
    @classmethod
    def _accept_a_bare_date(cls, given: Any) -> Any:
        return {"default": given} if isinstance(given, str | int | date) else given


class ProviderDates(Settings):
    """Where each provider's GP records end. They were extracted once, so there are defaults."""

    england_vision: IsoDate = date(2017, 5, 31)
    scotland: IsoDate = date(2017, 3, 31)
    england_tpp: IsoDate = date(2016, 5, 31)
    wales: IsoDate = date(2017, 8, 31)

    @model_validator(mode="before")
    @classmethod
    def _accept_shared_dates(cls, given: Any) -> Any:
        given = {"default": given} if isinstance(given, str | int | date) else given
        if not isinstance(given, dict):
            return given
        shared = {
            provider: given[key]
            for key in ("default", "england")
            for provider in cls.model_fields
            if key in given and (key == "default" or provider.startswith(key))
        }
        return shared | {k: day for k, day in given.items() if k not in ("default", "england")}


class CensorDates(CountryDates):
    """Where records end. A source with a block of its own takes all its dates from that block."""

    registry: CountryDates | None = None
    hospital: CountryDates | None = None
    death: CountryDates | None = None
    dates: CountryDates | None = None
    primary_care: ProviderDates | None = None

    @classmethod
    def from_options(cls, options: Iterable[str]) -> Self:
        """Read command-line values of the form DATE, COUNTRY=DATE or primary_care=DATE."""
        dates: dict[str, str] = {}
        names = (*COUNTRIES, "primary_care")
        for option in options:
            name, _, day = (part.strip() for part in option.rpartition("="))
            if name and name.lower() not in names:
                raise InputError(
                    f"--censor-date {option}: {name!r} is not one of {', '.join(names)}"
                )
            key = name.lower() or "default"
            if dates.setdefault(key, day) != day:
                raise InputError(
                    f"--censor-date: {dates[key]} and {day} are both given for "
                    f"{name or 'every country'}; keep one, or write COUNTRY=DATE"
                )
        return cls.parse(dates, "--censor-date")

    def of_sources(self, sources: Iterable[str]) -> Self:
        """Without the blocks that do not limit the follow-up of these sources."""
        used = {*sources, *linked_sources(sources)}
        if "dates" in used and not self.dates:
            used.add("hospital")
        blocks = type(self).model_fields.keys() - CountryDates.model_fields.keys()
        return self.model_copy(update=dict.fromkeys(blocks - used))

    def of(self, source: str, country: str) -> date | None:
        # UK Biobank derives its dates of diagnosis mostly from hospital records.
        dates = getattr(self, source) or (self.hospital if source == "dates" else None) or self
        return getattr(dates, country) or dates.default

    def ends(self, sources: Iterable[str]) -> dict[str, date | None]:
        """By country, the earliest date of the linked sources used; None if one has no date."""
        linked = linked_sources(sources)
        ends: dict[str, date | None] = {}
        for country in COUNTRIES:
            known = [day for source in linked if (day := self.of(source, country))]
            ends[country] = min(known) if len(known) == len(linked) else None
        return ends
