"""The words that a reader sees for the names that programs use."""

import re
from collections.abc import Iterable
from typing import Any

import polars as pl

from frailbank.disclosure.columns import MASKED
from frailbank.models.registry import MODELS

SYNTHETIC = "Synthetic data: these are not results about real people."
MASKING = (
    "Small counts are masked, as are those that would give one away by subtraction, "
    "and the figures and points of curves that rest on them."
)
TRANSITIONS = {"12": "healthy → disease", "13": "healthy → death", "23": "disease → death"}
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
_TERMS = {"theta": "θ", **SCORES, **ONSET_TERMS}
_STRATA = {"all": "Everyone", "female": "Women", "male": "Men"}


def term(name: str) -> str:
    return _TERMS.get(name, name)


def model(name: str) -> str:
    return MODELS[name].label if name in MODELS else name


def stratum(name: str) -> str:
    return _STRATA.get(name, name)


def profile(name: str) -> str:
    """Such as "G-score p90" for "g_score p90"."""
    first, space, rest = name.partition(" ")
    return "Average" if name == "average" else term(first) + space + rest


def profile_notes(frame: pl.DataFrame) -> list[str]:
    profiles = distinct(frame, "profile")
    notes = ["Other covariates are at their average."] if profiles != ["average"] else []
    percentiles = any(re.search(r" p[\d.]+$", name) for name in profiles)
    return ["pN is the Nth percentile.", *notes] if percentiles else notes


def years(number: float, in_years: bool = True) -> str:
    return f"{number:g} {'year' if in_years else 'time unit'}{'' if number == 1 else 's'}"


def horizon(name: str, time_word: str) -> str:
    """Such as "within 10 years" for "10 years", and "to age 75" for "to 75"."""
    if name.startswith("to "):
        return f"to {time_word} {name.removeprefix('to ')}"
    return "within 1 year" if name == "1 years" else f"within {name}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def risk_factor(text: str) -> str:
    """Text that starts with a name from the config, such as "family_history" or "bmi missing"."""
    name, space, rest = text.partition(" ")
    return capital(re.sub(r"^bmi\b", "BMI", name.replace("_", " "))) + space + rest


def minus(text: str) -> str:
    """Figures with a true minus sign."""
    return re.sub(r"-(?=\d)", "\N{MINUS SIGN}", text)


def listed(words: Iterable[str]) -> str:
    *most, last = words
    return f"{', '.join(most)} and {last}" if most else last


def count(text: str) -> str:
    """A published count, with its thousands set off."""
    return f"{int(text):,}" if text.isdigit() else text


def p_value(value: float | None) -> str:
    return "" if value is None else "<0.001" if value < 0.001 else f"{value:.3f}"


def p_equals(value: float | None) -> str:
    return "" if value is None else "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def masking_notes(counts: Iterable[str]) -> list[str]:
    """The note on masking, if any of these published counts needs it."""
    return [MASKING] if any(text == MASKED or text.startswith("<") for text in counts) else []


def caption(text: str, synthetic: bool) -> str:
    return f"{text}. Synthetic data" if synthetic else text


def distinct(frame: pl.DataFrame, column: str) -> list[Any]:
    """A column's values, in the order of their first rows."""
    return frame[column].drop_nulls().unique(maintain_order=True).to_list()


def models_in(frame: pl.DataFrame, column: str = "model") -> list[str]:
    """The paper's order, then any others."""
    present = distinct(frame, column)
    return [m for m in MODELS if m in present] + [m for m in present if m not in MODELS]


def name_fits(frame: pl.DataFrame) -> str:
    """Such as "Model: Frailty." or "Models: Frailty for Women and Cox I for Men."."""
    fits = frame.select("stratum", "model").unique(maintain_order=True).rows()
    if len({name for _, name in fits}) == 1:
        return f"Model: {model(fits[0][1])}."
    return f"Models: {listed(f'{model(name)} for {stratum(where)}' for where, name in fits)}."


def failures(frame: pl.DataFrame) -> dict[tuple[str, str], list[str]]:
    """The models in `frame` that failed, by stratum and cause."""
    failed: dict[tuple[str, str], list[str]] = {}
    if "status" in frame.columns:
        fits = frame.filter(pl.col("status") != "ok").select("stratum", "status", "model")
        for where, status, name in fits.unique(maintain_order=True).rows():
            failed.setdefault((where, status.removeprefix("failed: ")), []).append(name)
    return failed


def describe_failures(frame: pl.DataFrame) -> list[str]:
    return [
        f"{listed(map(model, names))} failed{'' if where == 'all' else f' for {stratum(where)}'}: "
        f"{cause.rstrip('.')}."
        for (where, cause), names in failures(frame).items()
    ]
