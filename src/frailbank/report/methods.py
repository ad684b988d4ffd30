"""Write the methods section, from the fits that were made and from the settings."""

from collections.abc import Iterator
from importlib.metadata import version

import polars as pl

from frailbank.disclosure.publish import Tables
from frailbank.models.registry import MODELS, REFERENCE
from frailbank.report import exposure_findings, imputation_findings, labels
from frailbank.report.flow import flow_of
from frailbank.report.settings import About, Methods

CITATION = (
    "Gorfine M, Keret N, Ben Arie A, Zucker D, Hsu L. Marginalized frailty-based illness-death "
    "model: application to the UK-Biobank survival data."
)
_INTERVALS = {
    "bootstrap": "Standard errors and 95% intervals of {models} came from {replicates:,} "
    "replicates of a weighted bootstrap{seed}. Intervals of hazards and risks are by percentiles, "
    "and that of θ is the percentile interval, widened to hold the profile-likelihood interval.",
    "analytic": "Standard errors of {models} are analytic, from each person's influence, and θ has "
    "its profile-likelihood interval. No bootstrap was run, so hazards and risks have none.",
    None: "There are no standard errors or intervals for {models}.",
}


def methods(tables: Tables, min_count: int, about: About) -> dict[str, str]:
    """Return each paragraph by its heading. A paragraph with nothing to say is left out."""
    known = about.methods
    masking = [f"Counts of people from 1 to {min_count - 1} are masked."] * (min_count > 1)
    paragraphs = {
        "Participants": [
            *["The data are synthetic."] * about.synthetic,
            *([*known.participants, *_entry(known, about)] if known else []),
            *_exclusions(tables, about),
        ],
        "Outcome": known.outcome if known else [],
        "Variables": [*(known.scores if known else []), *_variables(tables)],
        "Exposures": exposure_findings.methods(tables, about),
        "Missing values": imputation_findings.methods(tables, about),
        "Models": _models(tables, about) if "fits" in tables else [],
        "Uncertainty": _uncertainty(tables, known) if "fits" in tables else [],
        "Reporting": [
            *_descriptive(tables, about),
            *masking,
            f"The analysis was run with frailbank {version('frailbank')}.",
        ],
    }
    return {lead: text for lead, parts in paragraphs.items() if (text := " ".join(parts))}


def _entry(known: Methods, about: About) -> Iterator[str]:
    model = known.model
    if model.lag:
        yield f"Follow-up began {labels.years(model.lag, about.in_years)} after entry."
    if model.first_age is not None:
        word = "age" if model.time == "study" else about.time_word
        yield f"No one was followed before {word} {model.first_age:g}."
    if about.outcome == "death":
        return
    left_out = model.incident_only or model.time == "study"
    fate = "were left out" if left_out else "were kept, as prevalent cases"
    yield f"People diagnosed before their follow-up began {fate}."


def _exclusions(tables: Tables, about: About) -> Iterator[str]:
    if conditions := labels.definitions(tables, "condition"):
        parts = labels.listed(f"{name} ({condition})" for name, condition in conditions)
        yield f"The conditions of eligibility were {parts}."
    for _, words in labels.definitions(tables, "relatedness"):
        yield f"Of relatives, we kept {words}."
    if "flow" not in tables:
        return
    flow = flow_of(tables, about)
    if flow.excluded:
        reasons = "; ".join(f"{why} ({count})" for why, count in flow.excluded.items)
        yield f"Of {flow.read.count} people, these were excluded, in order: {reasons}."
    yield f"{'No one was excluded: ' * (not flow.excluded)}{flow.analysed.count} were analysed."


def _variables(tables: Tables) -> Iterator[str]:
    if "g_score_weights" in tables:
        used = tables["g_score_weights"].filter(status="ok").height
        given = len(tables.get("variant_fates", tables["g_score_weights"]))
        yield f"The G-score summed {used:,} of the {given:,} variants listed."
    for name, words in labels.definitions(tables, "variable"):
        label = labels.definition(name, tables, "label")
        yield f"{label} ({name}): {words}." if label else f"{name}: {words}."


def _models(tables: Tables, about: About) -> Iterator[str]:
    fits, known = tables["fits"], about.methods
    models = [MODELS[name] for name in labels.models_in(fits)]
    by = f", separately by {known.model.strata}" if known and known.model.strata else ""
    laws = [labels.LAWS[law] for law in labels.distinct(fits, "law")]
    frailty = f" with {labels.listed(laws)} frailty" if laws else ""
    if labels.has_frailty(tables):
        fitted = f"the marginalized frailty illness-death model of Gorfine et al.{frailty}"
    else:
        fitted = f"a Cox model for each transition ({REFERENCE.label})"
    also = " also" if "exposure_effects" in tables else ""
    yield f"We{also} fitted {fitted}{by}, {about.time_scale}."
    if "coefficients" in tables:
        yield _covariates(tables, about)
    if labels.has_frailty(tables):
        yield from _before_entry(fits, about)
    if any(model.subsample for model in models):
        size = f"up to {known.resampling.subsample:,}" if known else "a sample"
        yield (
            f"The model was also fitted to everyone with an event and {size} of the others, drawn "
            f"at random{_seed(known)} and weighted to stand for them all."
        )
    for model in models:
        if model.methods and (labels.has_frailty(tables) or model is not REFERENCE):
            yield model.methods.format(time=about.time_word)
    bands = fits.drop_nulls("since_onset").select("stratum", "since_onset")
    if ends := dict(bands.rows()):
        parts = [f"{text} for {labels.stratum(name)}" for name, text in ends.items()]
        parts = parts if len({*ends.values()}) > 1 else [*ends.values()][:1]
        chosen = ", chosen from the data," * bool(known and known.model.since_onset is None)
        unit = "years" if about.in_years else "time"
        yield f"In {unit} since onset, the bands{chosen} ended at {'; and at '.join(parts)}."
    yield from labels.describe_failures(fits)


def _covariates(tables: Tables, about: About) -> str:
    coefficients, term = tables["coefficients"], pl.col("term")
    own = coefficients.filter(~term.is_in(labels.ONSET_TERMS), ~term.str.starts_with(labels.BAND))
    outcomes: dict[str, list[str]] = {}
    present = set(tables["rates"]["transition"]) if "rates" in tables else about.transitions
    for transition, outcome in about.transitions.items():
        if transition not in present:
            continue
        terms = labels.distinct(own.filter(transition=transition), "term")
        names = list(dict.fromkeys(labels.covariate(name, tables) for name in terms))
        outcomes.setdefault(labels.listed(names or ["none"]), []).append(outcome)
    if list(outcomes) == ["none"]:
        return "There were no covariates."
    parts = (f"{terms} for {labels.listed(names)}" for terms, names in outcomes.items())
    return f"The covariates were {'; '.join(parts)}."


def _before_entry(fits: pl.DataFrame, about: About) -> Iterator[str]:
    known = about.methods
    age = known and known.model.first_age
    below = "Before the youngest entry" if age is None else f"Below age {age:g}"
    if fits["life_table"].any():
        scale = known.life_table_scale if known else 1
        scaled = "" if scale == 1 else f", with its rates multiplied by {scale:g}"
        table = f"a population life table{known.parts('life_table') if known else ''}"
        yield f"{below}, the hazard of death came from {table}{scaled}."
    elif not about.on_study:
        yield "No life table was used, so the hazard of death counts from the first entry."
    if fits["incidence_table"].any():
        table = f"a table of the population's incidence{known.parts('incidence') if known else ''}"
        yield f"{below}, the hazard of onset came from {table}."


def _seed(known: Methods | None) -> str:
    return f" (seed {known.resampling.seed})" if known else ""


def _uncertainty(tables: Tables, known: Methods | None) -> Iterator[str]:
    fits = tables["fits"].drop_nulls("theta")
    for (kind,), own in fits.partition_by("intervals", as_dict=True).items():
        names = "the frailty models" if len(own) == len(fits) else labels.fit_names(own)
        replicates = own["replicates"].max()
        yield _INTERVALS[kind].format(models=names, replicates=replicates, seed=_seed(known))
    if failed := fits["failed_replicates"].sum():
        yield f"Over the frailty fits, {failed:,} of the replicates failed and were left out."
    yield (
        "Cox models have their model-based standard errors. Intervals of coefficients are 1.96 "
        "standard errors either side."
    )
    if "coefficients" in tables:
        yield from labels.interval_notes(tables["coefficients"])[1:]


def _descriptive(tables: Tables, about: About) -> Iterator[str]:
    if "rates" in tables:
        yield "Crude rates have exact Poisson intervals, and follow-up runs from entry to exit."
    if "observed_curves" in tables:
        yield labels.observed_methods(about)
    if "absolute_risk" in tables:
        yield "Absolute risks treat death as a competing risk."
