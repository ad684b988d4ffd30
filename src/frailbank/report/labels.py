"""The words that a reader sees for the names that programs use."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from frailbank.disclosure.columns import ABOUT, MASKED
from frailbank.disclosure.publish import Tables
from frailbank.models import band_names
from frailbank.models.registry import BANDED, MODELS
from frailbank.report.settings import TRANSITIONS, About, listed

SYNTHETIC = "Synthetic data: these are not results about real people."
MASKING = (
    "Small counts are masked, as are those that would give one away by subtraction, "
    "and the figures and points of curves that rest on them."
)
ROUGH = f"A count marked {ABOUT} is given roughly, for the same reason."
HEADINGS = {name: words.capitalize() for name, words in TRANSITIONS.items()}
THETA_INTERVAL, BAND, RISK_FACTOR = "θ, 95% interval", band_names.PREFIX, "e_score: "
NOT_ESTIMABLE = "not estimable"
INTERVAL = ("ci_low", "ci_high")
LAWS = {"gamma": "gamma", "inverse_gaussian": "inverse Gaussian"}
GROUPS = {
    "disease_free": "Disease-free",
    "incident": "Incident cases",
    "prevalent": "Prevalent cases",
    "diagnosed": "Diagnosed",
}
SCORES = {"g_score": "G-score", "e_score": "E-score"}
ONSET_TERMS = {
    "onset_age_std": "Scaled onset time",
    **{f"onset_spline_q{knot}": f"Onset spline, Q{knot}" for knot in (1, 2, 3)},
}
_TERMS = {"theta": "θ", "GLOBAL": "All terms", **SCORES, **ONSET_TERMS}
_KINDS = {
    "bootstrap": "from the bootstrap",
    "analytic": "analytic",
    None: "missing where a fit gave none",
}
_STRATA = {"all": "Everyone", "female": "Women", "male": "Men"}


def term(name: str) -> str:
    if name.startswith(BAND):
        return "Since onset: " + re.sub(r"(?<=\d)-", " to ", name.removeprefix(BAND))
    if name.startswith(RISK_FACTOR):
        return f"{risk_factor(name.removeprefix(RISK_FACTOR))} (in the E-score)"
    return _TERMS.get(name, name)


def variable(name: str, tables: Tables) -> str:
    """Return a variable's label, or else its name. A spline has the label of its number."""
    if label := definition(name, tables, "label"):
        return label
    if source := spline_of(name, tables):
        return variable(source, tables)
    return "Sex" if name == "sex" else term(name)


def spline_of(name: str, tables: Tables) -> str | None:
    """Return the variable that this one is a spline of, if it is."""
    source, _, shape = (definition(name, tables, "definition") or "").partition("; ")
    is_spline = shape.startswith("as a restricted cubic spline")
    return source if is_spline and source != name and definition(source, tables, "name") else None


def definition(name: str, tables: Tables, column: str) -> str | None:
    """Return a variable's `label`, `unit`, `per` or `definition`, if it has one."""
    if "definitions" not in tables:
        return None
    rows = tables["definitions"].filter(pl.col("kind").str.starts_with("variable"), name=name)
    return next(iter(rows[column]), None)


def definitions(tables: Tables, kind: str) -> list[tuple[str, str]]:
    """Return the name and the definition of each variable, condition or adjustment."""
    if "definitions" not in tables:
        return []
    return tables["definitions"].filter(kind=kind).select("name", "definition").rows()


def distinct_labels(names: Sequence[str], tables: Tables) -> dict[str, str]:
    """Return each variable's label, with more words where two would be alike."""
    found = {name: variable(name, tables) for name in names}
    counts = Counter(found.values())
    for name, label in found.items():
        if counts[label] > 1 and spline_of(name, tables):
            found[name] = f"{label}, as a curve"
    return _made_distinct(found)


def term_labels(terms: Iterable[str], tables: Tables) -> dict[str, str]:
    """Return each term's label with its unit, such as "BMI, per 5 kg/m²". No two are alike."""
    return _made_distinct({name: _described_term(name, tables) for name in dict.fromkeys(terms)})


def _made_distinct(by_name: dict[str, str]) -> dict[str, str]:
    counts = Counter(by_name.values())
    return {
        name: label if counts[label] == 1 or label == name else f"{label} ({name})"
        for name, label in by_name.items()
    }


def step(name: str, tables: Tables) -> str:
    """Return the increase that a hazard ratio is for, such as "5 kg/m²", unless it is one unit."""
    per = definition(name, tables, "per")
    return "" if per is None or per == "1 unit" else per.removeprefix("1 ")


def _described_term(name: str, tables: Tables) -> str:
    if definition(name, tables, "name"):
        return ", per ".join(filter(None, [variable(name, tables), step(name, tables)]))
    own, _, level = name.partition("=")
    label = definition(own, tables, "label")
    return f"{label}: {level}" if label and ":" not in level else term(name)


def covariate(name: str, tables: Tables) -> str:
    """Return the label of the variable or the interaction behind a term."""
    parts = (re.sub(r"=.*|\[\d+\]$", "", part) for part in name.split(":"))
    return " by ".join(variable(part, tables) for part in parts)


def model(name: str) -> str:
    return MODELS[name].label if name in MODELS else name


def stratum(name: str) -> str:
    return _STRATA.get(name, name)


def profile(name: str) -> str:
    """Return a profile's label, such as "G-score p90" for "g_score p90"."""
    first, space, rest = name.partition(" ")
    return "Average" if name == "average" else term(first) + space + rest


def profile_notes(frame: pl.DataFrame) -> list[str]:
    profiles = distinct(frame, "profile")
    notes = ["Other covariates are at their average."] if profiles != ["average"] else []
    percentiles = any(re.search(r" p[\d.]+$", name) for name in profiles)
    return ["pN is the Nth percentile.", *notes] if percentiles else notes


def years(number: float, in_years: bool = True) -> str:
    return f"{number:g} {'year' if in_years else 'time unit'}{'' if number == 1 else 's'}"


def horizon(name: str, about: About) -> str:
    """Return "within 10 years" for "10 years", and "to age 75" for "to 75"."""
    if name.startswith("to "):
        return f"to {about.time_word} {name.removeprefix('to ')}"
    return f"within {years(float(name.split()[0]), about.in_years)}"


def figure(value: float | None) -> str:
    """Return a value to three significant digits, or to a whole number if it is larger."""
    if value is None:
        return ""
    return f"{value:,.0f}" if value >= 99.95 or not value else f"{value:#.3g}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def risk_factor(text: str) -> str:
    """Return text that starts with a config's name as words: "bmi missing" is "BMI missing"."""
    name, space, rest = text.partition(" ")
    return capital(re.sub(r"^bmi\b", "BMI", name.replace("_", " "))) + space + rest


def minus(text: str) -> str:
    """Return figures with a true minus sign in place of a hyphen."""
    return re.sub(r"-(?=\d)", "\N{MINUS SIGN}", text)


def count(text: str) -> str:
    """Return a published count with commas between its thousands."""
    return re.sub(r"\d+$", lambda number: f"{int(number[0]):,}", text)


def p_value(value: float | None) -> str:
    return "" if value is None else "<0.001" if value < 0.001 else f"{value:.3f}"


def p_equals(value: float | None) -> str:
    return "" if value is None else "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def observed_methods(about: About) -> str:
    """Return the sentence that says how the observed curves were estimated."""
    if about.outcome == "death":
        return "Observed incidence is the Aalen-Johansen estimate, with any other death competing."
    return (
        "Observed incidence is the Aalen-Johansen estimate, with death competing, and survival "
        "after diagnosis is the Kaplan-Meier estimate."
    )


def masking_notes(counts: Iterable[str]) -> list[str]:
    """Return the notes on masking that these published counts need."""
    counts = list(counts)
    if any(text.startswith(ABOUT) for text in counts):
        return [f"{MASKING} {ROUGH}"]
    return [MASKING] if any(text.startswith((MASKED, "<")) for text in counts) else []


def caption(text: str, synthetic: bool) -> str:
    return f"{text}. Synthetic data" if synthetic else text


def distinct(frame: pl.DataFrame, column: str) -> list[Any]:
    """Return a column's distinct values, in the order in which they first appear."""
    return frame[column].drop_nulls().unique(maintain_order=True).to_list()


def models_in(frame: pl.DataFrame, column: str = "model") -> list[str]:
    """Return the models in a table, in the order in which the report lists them."""
    present = distinct(frame, column)
    return [m for m in MODELS if m in present] + [m for m in present if m not in MODELS]


def has_frailty(tables: Tables) -> bool:
    """Return whether the analysis asked for a frailty model, even if it could not be fitted."""
    fits = tables.get("fits", tables.get("coefficients"))
    return fits is not None and any(MODELS[name].has_frailty for name in models_in(fits))


def name_fits(frame: pl.DataFrame) -> str:
    """Return "Model: Frailty." or "Models: Frailty for Women and Cox I for Men."."""
    models = distinct(frame, "model")
    return f"Model: {model(models[0])}." if len(models) == 1 else f"Models: {fit_names(frame)}."


def fit_names(frame: pl.DataFrame) -> str:
    fits = frame.select("stratum", "model").unique(maintain_order=True).rows()
    return listed(model(name) + f" for {stratum(where)}" * (where != "all") for where, name in fits)


def units(tables: Tables, about: About) -> str:
    """Return a note on what each hazard ratio compares."""
    terms = distinct(tables["coefficients"], "term")
    rules = [f"for the {term(name)}, {unit}" for name, unit in about.units.items() if name in terms]
    if any("=" in name for name in terms):
        rules.append("for a category, against the level that has no row")
    text = "; ".join(
        ["A hazard ratio is for one unit more, unless its row gives another step", *rules]
    )
    if any(":" in name or name.endswith("]") for name in terms):
        text += ". The terms of a spline or of an interaction cannot be read alone"
    return text + "."


def marks(row: dict[str, Any]) -> str:
    """Return † if a row's fit is in doubt, and ‡ if its interval is. Notes explain both."""
    return "†" * (row["status"] != "ok") + "‡" * ("," in (row.get("se_kind") or ""))


def with_kinds(frame: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    keys = ["stratum", "model", "transition", "term"]
    kinds = tables["coefficients"].select(*keys, "se_kind")
    return frame.join(kinds, on=keys, how="left", nulls_equal=True, maintain_order="left")


def interval_notes(coefficients: pl.DataFrame) -> list[str]:
    """Return the notes that say how each model's intervals were computed."""
    kinds: dict[str, dict[str, None]] = {}
    fitted = coefficients.drop_nulls("estimate")
    caveats = [kind.partition(", ")[2] for kind in distinct(fitted, "se_kind")]
    for name, kind in fitted.select("model", "se_kind").unique(maintain_order=True).rows():
        family = "frailty" if MODELS[name].has_frailty else "Cox"
        kinds.setdefault(_KINDS[kind and kind.partition(",")[0]], {})[family] = None
    notes = [f"{kind} for {listed(families)} models" for kind, families in kinds.items()]
    if fitted.filter(term="theta", se_kind="analytic").height:
        notes.append("from the profile likelihood for θ")
    elif fitted.filter(term="theta", model=BANDED.name).height:
        notes.append("from the profile likelihood for θ with time since onset")
    notes = [f"Intervals are {listed(notes)}."] if notes else []
    return notes + [f"‡ {capital(text)}." for text in dict.fromkeys(caveats) if text]


def fits_behind(frame: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Return the fits of the models in a table that has no status of its own."""
    fits = tables.get("fits", frame)
    return fits.filter(pl.col("model").is_in(distinct(frame, "model")))


def describe_failures(frame: pl.DataFrame) -> list[str]:
    """Return a sentence for each stratum and cause, on the fits that failed or are in doubt."""
    found: dict[tuple[str, str], list[str]] = {}
    if "status" in frame.columns:
        # A term that is not estimable is marked in its cell, and its model is sound.
        faulty = ~pl.col("status").cast(pl.String).str.contains(f"^(ok|{NOT_ESTIMABLE})")
        fits = frame.filter(faulty).select("stratum", "status", "model")
        for where, status, name in fits.unique(maintain_order=True).rows():
            found.setdefault((where, status), []).append(model(name))
    sentences = []
    for (where, status), names in found.items():
        outcome, _, cause = status.partition(": ")
        verb = outcome if outcome == "failed" else f"{'are' if names[1:] else 'is'} {outcome} (†)"
        place = "" if where == "all" else f" for {stratum(where)}"
        sentences.append(f"{listed(names)} {verb}{place}: {cause.rstrip('.')}.")
    return sentences
