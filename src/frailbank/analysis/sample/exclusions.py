"""Leave out, and count, those who lack follow-up or a value that the model needs."""

from collections.abc import Collection, Iterable

import polars as pl

from frailbank.analysis.sample.terms import HISTORY
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import FLOW, Audit, cells, counted
from frailbank.errors import InputError

SECTION = "analysis"
HALF_A_DAY = 0.5 / 365.25

_ENTRY, _ONSET, _EXIT, _DIED = map(pl.col, HISTORY)


def with_follow_up(cohort: pl.DataFrame, settings: ModelSettings, audit: Audit) -> pl.DataFrame:
    cohort = _exclude(cohort, _EXIT <= _ENTRY, "no follow-up time", audit)
    if settings.lag:
        cohort = cohort.with_columns(_ENTRY + settings.lag)
        cohort = _exclude(cohort, _EXIT <= _ENTRY, "follow-up ended within the lag", audit)
    if settings.first_age is not None:
        late = cohort.select((settings.first_age > _ENTRY).sum()).item()
        delayed, left = (
            "entry delayed to the minimum entry age",
            "left before the minimum entry age",
        )
        _note(audit, delayed, late)
        audit.relate([counted(SECTION, delayed)], [counted(FLOW, left)])
        cohort = cohort.with_columns(_ENTRY.clip(settings.first_age))
        cohort = _exclude(cohort, _EXIT <= _ENTRY, left, audit)
    if settings.incident_only or settings.time == "study":
        cohort = _exclude(cohort, _ONSET <= _ENTRY, "prevalent case", audit)

    # With no time between the two, the death would fall in no risk set and be lost.
    at_death = _DIED & (_ONSET == _EXIT)
    moved = "onset at death, moved half a day earlier"
    _note(audit, moved, cohort.select(at_death.sum()).item())
    audit.relate([cells("events", "incident_deaths")], [counted(SECTION, moved)])
    earlier = _EXIT - ((_EXIT - _ENTRY) / 2).clip(upper_bound=HALF_A_DAY)
    return cohort.with_columns(onset_age=pl.when(at_death).then(earlier).otherwise(_ONSET))


def on_study(cohort: pl.DataFrame, lag: float) -> pl.DataFrame:
    """Years since entry, rounded so that equal numbers of days stay tied."""
    times = [(end - _ENTRY + lag).round(9).clip(lag + 1e-9) for end in (_ONSET, _EXIT)]
    return cohort.with_columns(*times, entry_age=pl.lit(lag, pl.Float64))


def complete(
    cohort: pl.DataFrame, names: Iterable[str], at_entry: Collection[str], audit: Audit
) -> pl.DataFrame:
    """Leave out people with a missing value, in a way that does not depend on their outcome."""
    is_case = cohort["onset_age"].is_not_null()
    kept = pl.repeat(True, len(cohort), eager=True)
    for name in names:
        missing = cohort[name].is_null() & kept
        if not missing.any():
            continue
        if (missing == kept).all():
            raise InputError(f"Column {name!r} is empty. Fill it, or leave it out of the model.")
        if (missing | is_case | ~kept).all():
            if name in at_entry:
                raise InputError(
                    f"Column {name!r} has values for cases alone, so it can be a covariate of "
                    "transition 23 only. List the covariates of 12 and 13 without it."
                )
            if (missing & is_case).any():
                raise InputError(
                    f"Column {name!r} has values for cases alone, and is empty for some of them. "
                    "Leaving those out would understate onset: fill it in, say with a category "
                    "'unknown'."
                )
            continue
        audit.count_missing(f"no value for {name}", name, int(missing.sum()))
        kept &= ~missing
    if not kept.any():
        counts = [f"{item}: {n}" for item, n in audit.counts.get(FLOW, {}).items()]
        raise InputError(f"No one is left to analyse ({'; '.join(counts)}).")
    return cohort.filter(kept)


def _exclude(cohort: pl.DataFrame, who: pl.Expr, reason: str, audit: Audit) -> pl.DataFrame:
    kept = cohort.filter(~who.fill_null(False))
    audit.seek(FLOW, reason)
    if len(kept) < len(cohort):
        audit.count(FLOW, reason, len(cohort) - len(kept))
    return kept


def _note(audit: Audit, item: str, people: int) -> None:
    audit.seek(SECTION, item)
    if people:
        audit.count(SECTION, item, people)
