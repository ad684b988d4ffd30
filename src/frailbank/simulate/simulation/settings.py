"""The settings of the simulation, by name. The Snakefile reads these, so they import no model."""

from typing import Literal, NamedTuple

from frailbank.analysis.settings import LawName

SEED = 1
REPLICATES = 100
SHARD_SIZE = 20


class Setting(NamedTuple):
    """Cohorts of `design`, drawn under `law` and `theta`, and fitted under each of `fitted`."""

    design: Literal["delayed_entry", "no_delay", "biobank_men"]
    theta: float
    law: LawName = "gamma"
    fitted: tuple[LawName, ...] = ("gamma",)
    repetitions: int = 100
    subsample: int = 0


_BOTH: tuple[LawName, ...] = ("gamma", "inverse_gaussian")
SETTINGS = {
    **{f"delayed_entry_{theta}": Setting("delayed_entry", theta) for theta in (0, 1, 2)},
    **{f"no_delay_{theta}": Setting("no_delay", theta) for theta in (0, 1, 2)},
    "biobank_men": Setting("biobank_men", 2, repetitions=200, subsample=20_000),
    # Kendall's tau is about 1/3 in both.
    "law_gamma": Setting("delayed_entry", 1, "gamma", _BOTH),
    "law_inverse_gaussian": Setting("delayed_entry", 3, "inverse_gaussian", _BOTH),
}


def shards() -> list[tuple[str, int]]:
    """Each setting with the first repetition of each of its shards."""
    return [
        (name, start)
        for name, setting in SETTINGS.items()
        for start in range(0, setting.repetitions, SHARD_SIZE)
    ]
