"""Apply the lag, the minimum entry age and the time scale to each person's follow-up."""

import polars as pl

from frailbank.analysis.sample.terms import HISTORY
from frailbank.analysis.settings import FollowUpSettings
from frailbank.audit import FLOW, Audit, cells, counted

SECTION = "analysis"
HALF_A_DAY = 0.5 / 365.25

_ENTRY, _ONSET, _EXIT, _DIED = map(pl.col, HISTORY)


def with_follow_up(cohort: pl.DataFrame, settings: FollowUpSettings, audit: Audit) -> pl.DataFrame:
    """Return the people who still have follow-up under these settings, and count the others."""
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
        _count_if_any(audit, delayed, late)
        audit.relate([counted(SECTION, delayed)], [counted(FLOW, left)])
        cohort = cohort.with_columns(_ENTRY.clip(settings.first_age))
        cohort = _exclude(cohort, _EXIT <= _ENTRY, left, audit)
    if settings.incident_only or settings.time == "study":
        cohort = _exclude(cohort, _ONSET <= _ENTRY, "prevalent case", audit)

    # With no time between the two, the death would fall in no risk set and be lost.
    at_death = _DIED & (_ONSET == _EXIT)
    moved = "onset at death, moved half a day earlier"
    _count_if_any(audit, moved, cohort.select(at_death.sum()).item())
    audit.relate([cells("events", "incident_deaths")], [counted(SECTION, moved)])
    earlier = _EXIT - ((_EXIT - _ENTRY) / 2).clip(upper_bound=HALF_A_DAY)
    return cohort.with_columns(onset_age=pl.when(at_death).then(earlier).otherwise(_ONSET))


def on_study(cohort: pl.DataFrame, lag: float) -> pl.DataFrame:
    """Return the times as years since entry, rounded so that equal numbers of days stay tied."""
    times = [(end - _ENTRY + lag).round(9).clip(lag + 1e-9) for end in (_ONSET, _EXIT)]
    return cohort.with_columns(*times, entry_age=pl.lit(lag, pl.Float64))


def _exclude(cohort: pl.DataFrame, who: pl.Expr, reason: str, audit: Audit) -> pl.DataFrame:
    kept = cohort.filter(~who.fill_null(False))
    audit.seek(FLOW, reason)
    if len(kept) < len(cohort):
        audit.count(FLOW, reason, len(cohort) - len(kept))
    return kept


def _count_if_any(audit: Audit, item: str, people: int) -> None:
    audit.seek(SECTION, item)
    if people:
        audit.count(SECTION, item, people)
