"""The settings of the simulation, by name. The Snakefile reads these, so they import no model."""

from math import exp
from typing import Literal, NamedTuple

from frailbank.analysis.settings import LawName

SEED = 1
REPLICATES = 100
SHARD_SIZE = 20


class Setting(NamedTuple):
    """Cohorts of `design`, drawn under `law` and `theta`, and fitted under each of `fitted`.

    Death has a hazard ratio in each band of time since onset, by its end, in `excess`. If that is
    `added`, what it adds does not multiply the hazard but joins the background mortality. Fitted
    bands end at `since_onset`, or else the curve is smooth. `people` and the number of `terms` in
    each transition are the design's, unless given. Only the `resampled` models have a bootstrap.
    """

    design: Literal["delayed_entry", "no_delay", "biobank_men"]
    theta: float
    law: LawName = "gamma"
    fitted: tuple[LawName, ...] = ("gamma",)
    repetitions: int = 100
    subsample: int = 0
    models: tuple[str, ...] = ("cox1", "frailty")
    resampled: tuple[str, ...] = ("frailty",)
    excess: tuple[tuple[float, float], ...] = ()
    since_onset: tuple[float, ...] | None = None
    terms: int = 0
    people: int = 0
    added: bool = False


_BOTH: tuple[LawName, ...] = ("gamma", "inverse_gaussian")
_PAPER = Setting("delayed_entry", 0, resampled=("cox1", "frailty"))
_BANDS = Setting("delayed_entry", 0, models=("frailty", "frailty_since_onset"), resampled=())
_WITH_SUBSAMPLE = ("frailty", "frailty_subsample")
_MEN = Setting("biobank_men", 2, repetitions=200, subsample=20_000)
_MEN_WITH_BANDS = _MEN._replace(models=("frailty_subsample", "frailty_since_onset"), resampled=())
# About one in six dies in the first year.
_EXCESS = ((1, 5), (3, 3), (5, 2), (10, 1.4))
# The same, but falling smoothly, as no set of bands does.
_SMOOTH = tuple(
    (end, 1 + 3 * exp(-end / 4) + 2.5 * exp(-end / 0.7))
    for end in (*(k / 8 for k in range(1, 24)), *(k / 2 for k in range(6, 50)))
)

SETTINGS = {
    **{f"delayed_entry_{theta}": _PAPER._replace(theta=theta) for theta in (0, 1, 2)},
    **{f"no_delay_{theta}": _PAPER._replace(design="no_delay", theta=theta) for theta in (0, 1, 2)},
    "biobank_men": _MEN._replace(
        models=("cox1", *_WITH_SUBSAMPLE, "frailty_since_onset"), resampled=_WITH_SUBSAMPLE
    ),
    # Kendall's tau is about 1/3 in both.
    "law_gamma": Setting("delayed_entry", 1, "gamma", _BOTH),
    "law_inverse_gaussian": Setting("delayed_entry", 3, "inverse_gaussian", _BOTH),
    "bands_excess": _MEN_WITH_BANDS._replace(theta=0, excess=_EXCESS, repetitions=600),
    "bands_smooth": _MEN_WITH_BANDS._replace(theta=0, excess=_SMOOTH),
    "bands_both": _MEN_WITH_BANDS._replace(excess=_EXCESS),
    "bands_given": _BANDS._replace(
        theta=1,
        excess=((0.05, 3), (0.15, 1.5)),
        since_onset=(0.05, 0.15),
    ),
    "bands_added": _MEN_WITH_BANDS._replace(theta=0, excess=_SMOOTH, added=True),
    "bands_40": _MEN_WITH_BANDS._replace(theta=0, excess=_SMOOTH, terms=40),
    **{
        f"null_{terms}": _BANDS._replace(
            terms=terms, people=2500, repetitions=1000, models=("frailty",)
        )
        for terms in (2, 12, 40)
    },
}


def shards() -> list[tuple[str, int]]:
    """Each setting with the first repetition of each of its shards."""
    return [
        (name, start)
        for name, setting in SETTINGS.items()
        for start in range(0, setting.repetitions, SHARD_SIZE)
    ]
