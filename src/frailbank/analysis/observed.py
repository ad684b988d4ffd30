"""What was seen, under no model: rates, the incidence of onset, and survival after diagnosis."""

from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import gammaincinv

from frailbank.analysis.grids import round_grid
from frailbank.analysis.inference.intervals import log_log_interval, stack, table
from frailbank.analysis.sample.describe import category_name
from frailbank.analysis.sample.design import categories, values_of
from frailbank.analysis.sample.strata import Stratum
from frailbank.audit import Audit, cells
from frailbank.models.hazards import Floats
from frailbank.models.histories import TRANSITIONS, Histories
from frailbank.models.nonparametric import aalen_johansen

THIRDS = ("lowest third", "middle third", "highest third")
# More curves than this cannot be told apart, and a smaller group has none worth drawing.
_MOST_GROUPS, _SMALLEST_GROUP = 4, 50
# One event among a few early entrants would set the level of all that follows.
_AT_RISK_TO_START, _AT_RISK_TO_GO_ON = 50, 10
_MOST_TICKS = 6
Groups = dict[str, np.ndarray]


class _Spells(NamedTuple):
    """Times at risk, (entry, exit], which may end in the event or in one that competes."""

    entry: Floats
    exit: Floats
    event: np.ndarray
    rival: np.ndarray

    def of(self, who: np.ndarray) -> "_Spells":
        return _Spells(*(values[who & (self.entry < self.exit)] for values in self))

    def at_risk(self, times: Floats) -> np.ndarray:
        """Just after each time."""
        return _by(self.entry, times) - _by(self.exit, times)

    def events(self, times: Floats) -> np.ndarray:
        """Since the first of the times."""
        counts = _by(self.exit[self.event], times)
        return counts - counts[0]

    def end(self, start: float) -> float:
        """When too few are first left at risk."""
        times = np.append(start, np.sort(self.exit[self.exit > start]))
        return times[np.argmax(self.at_risk(times) < _AT_RISK_TO_GO_ON)]


def _by(values: Floats, times: Floats) -> np.ndarray:
    return np.searchsorted(np.sort(values), times, "right")


def declare_sums(audit: Audit) -> None:
    of, rates, by = partial(cells, "events"), partial(cells, "rates"), ["stratum"]
    for t, events in (("12", "onsets"), ("13", "healthy_deaths")):
        audit.relate([of("people")], [of("prevalent"), rates("people", transition=t)], by)
        audit.relate([of(events)], [rates("events", transition=t)], by)
    audit.relate([of("onsets", "prevalent")], [rates("people", transition="23")], by)
    deaths = of("incident_deaths", "prevalent_deaths")
    audit.relate([deaths], [rates("events", transition="23")], by)

    at_risk = partial(cells, "numbers_at_risk", "at_risk")
    among = partial(cells, "characteristics", "people")
    audit.relate([rates("people")], [at_risk()], [*by, "transition", "time"])
    audit.relate([of("onsets")], [at_risk(transition="23", time=0.0)], by)
    by = [*by, "variable", "level"]
    audit.relate([among(group="incident")], [at_risk(transition="23", time=0.0)], by)
    for t, others in (("12", "disease_free"), ("23", "prevalent")):
        audit.relate([among(group=["incident", others])], [at_risk(transition=t)], [*by, "time"])
    audit.seek("numbers_at_risk", "12", "23")


def observed(stratum: Stratum) -> dict[str, pl.DataFrame]:
    variable, groups = _groups(stratum)
    curves, numbers = [], []
    for t, follow, estimate in (("12", _in_health, _incidence), ("23", _since_onset, _survival)):
        spells, ticks = follow(stratum.recorded, groups)
        last = max(own.end(ticks[0]) for own in spells.values())
        last = min(last, 2 * ticks[-1] - ticks[-2]) if len(ticks) > 1 else last
        times = np.union1d(ticks, round_grid(ticks[0], last, at_least=16))
        ticks = ticks[ticks < last]
        ticks = ticks[:: 1 + (len(ticks) - 1) // _MOST_TICKS or 1]
        for level, own in spells.items():
            if len(at := times[times < own.end(times[0])]) < 2:
                continue
            key = {"stratum": stratum.name, "transition": t, "variable": variable, "level": level}
            figures = dict(zip(("estimate", "ci_low", "ci_high"), estimate(own, at), strict=True))
            events, at_risk = own.events(at), own.at_risk(at)
            left = (own.exit[own.event] > at[0]).sum() - events
            curve = table(**key, time=at, **figures, at_risk=at_risk, events=events, later=left)
            curves.append(curve.cast({"variable": pl.String}))
            numbers.append(
                curves[-1]
                .filter(np.isin(at, ticks))
                .select(
                    *key,
                    "time",
                    "at_risk",
                    "events",
                    uncensored=pl.col("at_risk") + pl.col("events"),
                )
            )
    rates = stack(_rate(stratum, t) for t in TRANSITIONS)
    return {"rates": rates, "observed_curves": stack(curves), "numbers_at_risk": stack(numbers)}


def _rate(stratum: Stratum, transition: str) -> pl.DataFrame:
    histories = stratum.recorded
    entry, exit, event = histories.intervals(transition)
    who = (entry < exit) | (transition == "23")
    times, events = (exit - entry)[who], int(event[who].sum())
    # The interval is Poisson's exact one.
    limits = np.nan_to_num(gammaincinv([events, events + 1], [0.025, 0.975]))
    rate, low, high = 1000 * np.append(events, limits) / (times.sum() or np.nan)
    return table(
        stratum=stratum.name,
        transition=transition,
        people=len(times),
        events=events,
        person_years=times.sum(),
        rate=rate,
        ci_low=low,
        ci_high=high,
        median_at_risk=np.median(times) if len(times) else np.nan,
        median_follow_up=np.median(histories.exit - histories.entry),
        # In full, a median would be one person's time.
    ).with_columns(pl.col("median_at_risk", "median_follow_up").round_sig_figs(3))


def _groups(stratum: Stratum) -> tuple[str | None, Groups]:
    """By the first covariate of onset that gives a few groups of some size: levels, or thirds."""
    for name in stratum.design.inputs(["12"]):
        values = values_of(stratum.people, name)
        if levels := categories(values, stratum.selection.variables.get(name)):
            groups = {category_name(level): (values == level).to_numpy() for level in levels}
        else:
            third = np.searchsorted(np.quantile(values, [1 / 3, 2 / 3]), values)
            groups = {level: third == at for at, level in enumerate(THIRDS)}
        if len(groups) <= _MOST_GROUPS and min(map(np.sum, groups.values())) >= _SMALLEST_GROUP:
            return name, groups
    return None, {"all": np.ones(len(stratum.people), bool)}


def _in_health(histories: Histories, groups: Groups) -> tuple[dict[str, _Spells], Floats]:
    """Each group's spells, and round times from the first at which enough of each are at risk."""
    everyone = _Spells(*histories.intervals("12"), histories.intervals("13")[2])
    spells = {level: everyone.of(who) for level, who in groups.items()}
    ticks = round_grid(histories.entry.min(), histories.exit.max(), at_least=7)
    fewest = np.min([own.at_risk(ticks) for own in spells.values()], axis=0)
    return spells, ticks[np.argmax(fewest >= min(_AT_RISK_TO_START, fewest.max() / 2)) :]


def _since_onset(histories: Histories, groups: Groups) -> tuple[dict[str, _Spells], Floats]:
    """A prevalent case joins at its time of entry."""
    (entry, exit, died), onset = histories.intervals("23"), histories.onset[histories.cases]
    cases = _Spells(entry - onset, exit - onset, died, np.zeros_like(died))
    spells = {level: cases.of(who[histories.cases]) for level, who in groups.items()}
    # The few who were diagnosed decades before entry would squeeze the years that matter.
    most = np.quantile(cases.exit, 0.9) if len(onset) else 0.0
    last = min(max(own.end(0) for own in spells.values()), most)
    return spells, round_grid(0.0, last, at_least=4)


def _incidence(spells: _Spells, times: Floats) -> Floats:
    """Not by lifelines, which moves tied times at random and so miscounts those at risk."""
    entry, exit, onset, death = spells
    risk, variance = aalen_johansen(np.maximum(entry, times[0]), exit, onset, death, times)
    return np.vstack([risk, log_log_interval(risk, np.sqrt(variance) / np.maximum(risk, 1e-300))])


def _survival(spells: _Spells, times: Floats) -> Floats:
    # It takes over a second to import.
    from lifelines import KaplanMeierFitter

    # Follow-up is cut where the curve ends, since lifelines refuses a risk set that empties.
    entry, exit, died, _ = spells.of(spells.entry < times[-1])
    cut = np.minimum(exit, times[-1]), died & (exit <= times[-1])
    curve = KaplanMeierFitter().fit(*cut, entry=entry, timeline=times)
    return curve.survival_function_.join(curve.confidence_interval_).to_numpy().T
