from pathlib import Path

from frailbank.aggregates import Aggregates
from frailbank.analysis.fitting.per_stratum import require_a_fit
from frailbank.analysis.fitting.store import load_fits, save_fits
from frailbank.analysis.inference.bootstrap import gather
from frailbank.analysis.inference.truth import beside_truth
from frailbank.analysis.sample.strata import Sample
from frailbank.analysis.settings import SummarySettings
from frailbank.analysis.summarise import summarise
from frailbank.pipeline.frames import read_frame, write_frame


def run(
    cohort: Path,
    sample: Path,
    fits: list[Path],
    shards: list[Path],
    accounts: list[Path],
    settings: SummarySettings,
    truth: Path | None,
    out_cohort: Path,
    out_fit: Path,
    out_summary: Path,
) -> None:
    people = Sample.read(sample)
    models = gather([fit for path in fits for fit in load_fits(path)], map(load_fits, shards))
    require_a_fit(models)
    summary = Aggregates.merge(
        [*map(Aggregates.read, accounts), summarise(people, models, settings)]
    )
    if truth:
        summary.tables["truth"] = beside_truth(summary.tables["coefficients"], truth)
    analysed = read_frame(cohort).join(people.people, on="id", how="semi", maintain_order="left")
    write_frame(analysed, out_cohort)
    save_fits(models, out_fit)
    summary.write(out_summary)
