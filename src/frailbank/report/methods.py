"""A methods paragraph, written from the settings used and the fits that came of them."""

from collections.abc import Iterator

import polars as pl

from frailbank.disclosure.publish import Tables
from frailbank.models.registry import MODELS
from frailbank.report import labels
from frailbank.report.settings import About, Methods, RecordMethods, ScoreMethods

CITATION = (
    "Gorfine M, Keret N, Ben Arie A, Zucker D, Hsu L. Marginalized frailty-based illness-death "
    "model: application to the UK-Biobank survival data."
)
_TRANSITIONS = {"12": "onset", "13": "death without the disease", "23": "death after onset"}


def methods_paragraph(tables: Tables, min_count: int, about: About) -> str:
    """What is not known of the analysis is left unsaid."""
    sentences = ["The data are synthetic."] if about.synthetic else []
    if methods := about.methods:
        sentences += _cohort(methods, about.disease)
        sentences += _scores(methods.scores)
    if "fits" in tables:
        sentences += _models(tables, about)
        sentences += _uncertainty(tables["fits"], methods)
        sentences += labels.describe_failures(tables["fits"])
    if "absolute_risk" in tables:
        sentences.append("Absolute risks treat death as a competing risk.")
    if min_count > 1:
        sentences.append(f"Counts of people from 1 to {min_count - 1} are masked.")
    return " ".join(sentences)


def _cohort(methods: Methods, disease: str) -> Iterator[str]:
    if methods.records:
        yield from _records(methods.records, disease)
    if methods.lag:
        since = "entry" if methods.records and methods.records.entry else "recruitment"
        yield f"Follow-up began {labels.years(methods.lag)} after {since}."
    start = "follow-up began" if methods.lag else "entry"
    fate = "were left out" if methods.incident_only else "were kept, as prevalent cases"
    yield f"People diagnosed before {start} {fate}."


def _records(records: RecordMethods, disease: str) -> Iterator[str]:
    yield f"Cases of {disease} were found in {labels.listed(records.sources)}."
    if records.sex:
        yield f"Only {'women' if records.sex == 'female' else 'men'} were included."
    if records.entry:
        yield f"People entered on the date in {records.entry}, or at recruitment if that was later."
    loss = ", at loss to follow-up" if records.censor_at_loss else ""
    yield f"Follow-up ended at death{loss} or {_censoring(records)}."
    if records.censor_at:
        yield f"People still free of the disease were censored at {records.censor_at}."
    if records.gp_records == "required":
        yield "People without GP records were left out, and the rest censored where theirs ended."
    elif records.gp_records:
        yield "GP records were used for the people and the years that they covered."


def _censoring(records: RecordMethods) -> str:
    places: dict[str, list[str]] = {}
    for place, date in records.censor_dates.items():
        places.setdefault(date, []).append(labels.capital(place))
    if len(places) == 1:
        return f"on {next(iter(places))}"
    dates = "; ".join(f"{labels.listed(names)}: {date}" for date, names in places.items())
    return f"on the censoring date ({dates})"


def _scores(scores: dict[str, ScoreMethods]) -> list[str]:
    if len(scores) > 1 and len(set(scores.values())) == 1:
        names = labels.listed(f"the {labels.term(name)}" for name in scores)
        return [_score(f"Each of {names}", next(iter(scores.values())))]
    return [_score(f"The {labels.term(name)}", score) for name, score in scores.items()]


def _score(subject: str, score: ScoreMethods) -> str:
    weights = "published weights"
    if score.refitted:
        fitted = f"cross-fitted in {score.folds} folds" if score.folds else "fitted in this cohort"
        weights = f"weights from a Cox model for onset, {fitted}"
    how = {"quantile": "transformed to its quantile", "standardize": "standardized"}
    return (
        f"{subject} used {weights}, and was {how[score.transform]} among the "
        "disease-free of the same sex."
    )


def _models(tables: Tables, about: About) -> Iterator[str]:
    fits, methods = tables["fits"], about.methods
    models = [MODELS[name] for name in labels.models_in(fits)]
    scale = (
        "age"
        if about.time_label == "Age"
        else f"\N{LEFT DOUBLE QUOTATION MARK}{about.time_label}\N{RIGHT DOUBLE QUOTATION MARK}"
    )
    by = f", separately by {methods.strata}" if methods and methods.strata else ""
    laws = [labels.LAWS[law] for law in labels.distinct(fits, "law")]
    frailty = f" with {labels.listed(laws)} frailty" if laws else ""
    yield (
        f"We fitted the marginalized frailty illness-death model of Gorfine et al.{frailty}{by}, "
        f"with {scale} as the time scale and allowing for delayed entry."
    )
    if "coefficients" in tables:
        yield _covariates(tables["coefficients"])
    yield _life_table(fits, methods)
    if any(model.subsample for model in models):
        size = f"up to {methods.subsample:,}" if methods and methods.subsample else "a sample"
        yield (
            f"The model was also fitted to everyone with an event and {size} of the others, "
            "drawn at random and weighted to stand for them all."
        )
    yield from (model.methods.format(time=about.time_word) for model in models if model.methods)


def _covariates(coefficients: pl.DataFrame) -> str:
    own = coefficients.filter(~pl.col("term").is_in(labels.ONSET_TERMS))
    outcomes: dict[str, list[str]] = {}
    for transition, outcome in _TRANSITIONS.items():
        terms = labels.distinct(own.filter(transition=transition), "term")
        listed = labels.listed(map(labels.term, terms)) if terms else "none"
        outcomes.setdefault(listed, []).append(outcome)
    if list(outcomes) == ["none"]:
        return "There were no covariates."
    parts = (f"{terms} for {labels.listed(names)}" for terms, names in outcomes.items())
    return f"The covariates were {'; and '.join(parts)}."


def _life_table(fits: pl.DataFrame, methods: Methods | None) -> str:
    if not fits["life_table"].any():
        return "No life table was used, so the hazard of death counts from the first entry."
    age = methods and methods.min_entry_age
    below = "Before the youngest entry" if age is None else f"Below age {age:g}"
    scale = methods.life_table_scale if methods else 1
    scaled = "" if scale == 1 else f", with its rates multiplied by {scale:g}"
    return f"{below}, the hazard of death came from a population life table{scaled}."


def _uncertainty(fits: pl.DataFrame, methods: Methods | None) -> Iterator[str]:
    replicates = fits["replicates"].fill_null(0).to_numpy().max()
    if not replicates:
        yield "No bootstrap was run, so the frailty estimates have no standard errors or intervals."
        return
    seed = f" (seed {methods.seed})" if methods else ""
    yield (
        f"Standard errors and 95% intervals of the frailty model came from {replicates:,} "
        f"replicates of a weighted bootstrap{seed}. Intervals of coefficients are 1.96 standard "
        "errors either side; those of hazards and risks are by percentiles; and that of θ is the "
        "percentile interval, widened to hold the profile-likelihood interval."
    )
    if failed := fits["failed_replicates"].sum():
        yield f"Over all the fits, {failed:,} of the replicates failed and were left out."
