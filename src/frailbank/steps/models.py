"""Each step imports the fitting or the checks only if it needs them, as they are slow to load."""

from pathlib import Path

from frailbank.aggregates import Aggregates
from frailbank.analysis.fitting.store import load_fits, save_fits
from frailbank.analysis.sample.strata import Sample, draw_subsample, select_sample
from frailbank.analysis.settings import FrailtySettings, Incidence, ModelSettings, SummarySettings
from frailbank.audit import Audit
from frailbank.config.layout import OUT_OF_DATE
from frailbank.covariates.doubts import doubts_of_timing
from frailbank.covariates.risk_factors import PREFIX
from frailbank.covariates.sources import joined
from frailbank.covariates.variables import Variable
from frailbank.files.atomic import write_text
from frailbank.models.registry import jobs
from frailbank.records.catalogue import Slot
from frailbank.records.dictionary import read_dictionary
from frailbank.records.life_table import read_life_table
from frailbank.steps.frames import Frame, write_frame

# The size and the seed of a subsample, for the models that are fitted to one.
Subsample = tuple[int, int] | None


def sample(
    cohort: Frame,
    values: Frame | None,
    variables: dict[str, Variable],
    include: dict[str, str],
    measured: dict[str, Slot],
    entry: Slot | None,
    dictionary: list[Path],
    settings: ModelSettings,
    life_table: Path | None,
    period: str | None,
    incidence: Incidence,
    out: Path,
    audit: Audit,
) -> None:
    mortality = read_life_table(life_table, period) if life_table else None
    audit.warn(*doubts_of_timing(measured, entry))
    select_sample(
        cohort,
        settings,
        mortality,
        audit,
        incidence.read(audit),
        variables=variables,
        values=values,
        dictionary=read_dictionary(dictionary),
        conditions=include,
    ).write(out)


def fit(
    sample: Path,
    models: str,
    subsample: Subsample,
    settings: FrailtySettings | None,
    since_onset: tuple[float, ...] | None,
    transitions: tuple[str, ...],
    out: Path,
) -> None:
    from frailbank.analysis.fitting.per_stratum import fit_models

    possible = [model for model in jobs(True)[models] if {*model.transitions} & {*transitions}]
    save_fits(fit_models(_people(sample, subsample), possible, settings, since_onset), out)


def bootstrap(
    sample: Path,
    fits: Path,
    subsample: Subsample,
    replicates: str,
    seed: int,
    threads: int,
    out: Path,
) -> None:
    from frailbank.analysis.inference.bootstrap import resample

    people = _people(sample, subsample)
    first, last = map(int, replicates.split("-"))
    save_fits(resample(people, load_fits(fits), range(first - 1, last), seed, threads), out)


def summarise(
    cohort: Frame,
    e_score: Frame | None,
    sample: Path,
    fits: list[Path],
    shards: list[Path],
    exposures: Path | None,
    earlier: list[Path],
    settings: SummarySettings,
    transitions: tuple[str, ...],
    cross_fitted: dict[str, int],
    truth: Path | None,
    folders: list[str],
    compared_in: Path,
    threads: int,
    made_from: Path,
    analysed: Path,
    saved_fit: Path,
    aggregates: Path,
) -> None:
    from frailbank.analysis import summarise as summarising
    from frailbank.analysis.inference.bootstrap import gather
    from frailbank.analysis.inference.cross_fitting import noise_share
    from frailbank.analysis.inference.truth import beside_truth
    from frailbank.analysis.pipeline import conclude

    # First, since it is how a withdrawal knows that the files beside it are the workflow's.
    write_text(made_from, "".join(f"{folder}\n" for folder in folders))
    if compared_in.is_dir():
        write_text(compared_in / OUT_OF_DATE, "An analysis in this table has run again since.\n")
    people = Sample.read(sample)
    models = gather([fit for path in fits for fit in load_fits(path)], map(load_fits, shards))
    if e_score is not None:
        people = people.described_by(e_score.select("id", f"^{PREFIX}.*$"))
    found = Aggregates.merge(map(Aggregates.read, earlier))
    noise = {
        score: noise_share(found.tables[f"{score}_weights"], folds)
        for score, folds in cross_fitted.items()
    }
    results = conclude(
        people,
        models,
        found.audit,
        score_noise=noise,
        risk_years=settings.risk_years,
        threads=threads,
        may_all_fail=bool(exposures),
    )
    own = summarising.summarise(results, settings, threads)
    found = Aggregates.merge([Aggregates(found.tables), own.of_transitions(transitions)])
    if truth:
        found.tables["truth"] = beside_truth(found.tables["coefficients"], truth)
    kept = cohort.join(people.people, on="id", how="semi", maintain_order="left")
    if defined := [name for name in people.selection.variables if name in people.people.columns]:
        kept = kept.with_columns(joined(kept, people.people.select("id", *defined)).get_columns())
    write_frame(kept, analysed)
    results.save(saved_fit)
    found.write(aggregates)


def _people(sample: Path, subsample: Subsample) -> Sample:
    """Drawing the same subsample again takes less time than a job to save it would."""
    return draw_subsample(Sample.read(sample), *subsample) if subsample else Sample.read(sample)
