"""Every table, made up so that the report can be tested without fitting anything."""

import math
from itertools import product

import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.analysis import observed
from frailbank.analysis.checks import calibration
from frailbank.analysis.sample import describe
from frailbank.audit import FLOW, Audit
from frailbank.caveats.kinds import conclusion, warning
from frailbank.report.settings import About

ABOUT = About(analysis="crc", synthetic=True, disease="colorectal cancer")
FITS = [("cox1", "12"), ("cox1", "13"), ("cox1", "23"), ("cox2", "23"), ("cox3", "23")]
FITS += [("frailty", t) for t in ("12", "13", "23")]
FITS += [("cox4", "23"), *(("frailty_since_onset", t) for t in ("12", "13", "23"))]
DOUBT = "inconclusive: theta was searched only from 0 to 3"
FAILURE = "failed: theta has no finite estimate"
# Names that mean something to HTML, LaTeX, Markdown, a spreadsheet or matplotlib.
AWKWARD = (
    "<b>bold</b> & <img src=x>",
    r"cost in $ or \$ $\frac{",
    "=SUM(A1) | *a* [b] 50%",
    "_年齢",
)
EVENTS = {
    "people": 1000,
    "onsets": 100,
    "prevalent": 50,
    "healthy_deaths": 200,
    "incident_deaths": 40,
    "prevalent_deaths": 10,
}


def around(name, value, spread=0.1):
    return {name: value, "ci_low": value * (1 - spread), "ci_high": value * (1 + spread)}


def invent(strata=("female", "male"), terms=("g_score", "e_score"), only=None):
    tables = {}
    for stratum in strata:
        for name, rows in (
            _estimates(terms) | _predictions(terms) | _checks(terms) | _seen()
        ).items():
            tables.setdefault(name, []).extend({"stratum": stratum, **row} for row in rows)
    read = EVENTS["people"] * len(strata)
    counts = {FLOW: {"participants read": read + 70, "withdrawn": 70, "no birth date": 0}}
    counts["cases by code"] = {"C19": 60, "C20": 90}
    frames = {
        name: pl.DataFrame(rows, infer_schema_length=None)
        for name, rows in (tables | _scores()).items()
        if only is None or name in only
    }
    for name in frames.keys() & {"absolute_risk", "case_survival", "state_probabilities"}:
        frames[name] = frames[name].with_columns(note=pl.lit(None, pl.String))
    if "truth" in frames:
        frames["truth"] = frames["truth"].drop("p_value", "^(hazard_ratio|se_).*$")
    audit = Audit(counts, [warning("The profile in theta is flat.")()])
    describe.declare_sums(audit)
    calibration.declare_sums(audit)
    observed.declare_sums(audit)
    return Aggregates(frames, audit)


def fail(aggregates, stratum, model="frailty"):
    """Make one fit fail, as the analysis would report it."""
    hit = (pl.col("stratum") == stratum) & (pl.col("model") == model)
    failed = conclusion(f"Model {model} (stratum {stratum}) {FAILURE}.")
    aggregates.audit.warn(failed())
    for name, table in aggregates.tables.items():
        if "status" in table.columns and "model" in table.columns:
            figures = [
                n
                for n, kind in table.schema.items()
                if kind.is_float() and n not in ("age", "truth")
            ]
            aggregates.tables[name] = table.with_columns(
                pl.when(~hit).then(pl.col(figures)).name.keep(),
                status=pl.when(hit).then(pl.lit(FAILURE)).otherwise("status"),
            )
        elif name == "since_onset_test":
            aggregates.tables[name] = table.filter(pl.col("stratum") != stratum)
        elif "model" in table.columns:
            aggregates.tables[name] = table.filter(~hit)
    return aggregates


def changed(aggregates, name, **columns):
    aggregates.tables[name] = aggregates.tables[name].with_columns(**columns)
    return aggregates


def _estimates(terms):
    cells = [(*fit, term) for fit in FITS for term in terms]
    cells += [("cox2", "23", "onset_age_std"), ("frailty", None, "theta")]
    cells += [
        ("frailty_since_onset", "23", "since_onset 0-1"),
        ("frailty_since_onset", None, "theta"),
    ]
    thetas = {"frailty": 2.0, "frailty_since_onset": 0.5}
    coefficients = [
        {"model": model, "transition": t, "term": term, "se": 0.05}
        | around("estimate", thetas[model] if term == "theta" else 0.5 + at / 100, 0.2)
        | {"p_value": 0.01, "status": "ok"}
        | {"se_analytic": 0.05, "se_kind": "analytic" if "cox" in model else "bootstrap"}
        for at, (model, t, term) in enumerate(cells)
    ]
    for row in coefficients:
        for end, log in (("", "estimate"), ("_low", "ci_low"), ("_high", "ci_high")):
            row[f"hazard_ratio{end}"] = row["transition"] and math.exp(row[log])
    hazards = [
        {"model": model, "transition": t, "age": age}
        | around("cumulative_hazard", (age - 39) * int(t) * (at + 1) / 1e4)
        | {"status": "ok", "events": 50}
        for (at, (model, t)), age in product(enumerate(FITS), (40.0, 50.0, 60.0, 70.0))
    ]
    frailty = {
        "law": "gamma",
        "iterations": 90,
        "log_likelihood": -9.0,
        "max_score": 1e-9,
        "theta": 2.0,
    }
    frailty |= {"kendall_tau": 0.5, "kendall_tau_low": 0.4, "kendall_tau_high": 0.6}
    frailty |= {"p_theta_zero": 0.002, "solutions": "0, 2", "life_table": True}
    frailty |= {"replicates": 100, "failed_replicates": 0, "replicates_at_limit": 0}
    frailty |= {"since_onset": None, "incidence_table": False}
    frailty |= {"theta_searched": 18.0, "intervals": "bootstrap"}
    profile = [(0, -0.1, -5, "solution"), (1, 2, -2, "grid"), (2, 0, 0, "estimate")]
    return {
        "events": [EVENTS],
        "characteristics": [
            {"group": group, "variable": variable, "level": level, "people": int(people * share)}
            | ({"mean": None, "sd": None} if level else {"mean": 56.54, "sd": 8.04})
            | {"percent": 100 * share if level else None, "group_size": people}
            | {"singled_out": 0 if level else people - 2}
            for group, people in (("disease_free", 850), ("incident", 100), ("prevalent", 50))
            for variable, level, share in (
                ("entry_age", None, 1),
                ("smoker", "no", 0.8),
                ("smoker", "yes", 0.2),
            )
        ],
        "coefficients": coefficients,
        "truth": [row | {"truth": 0.45, "covered": row["ci_low"] < 0.45} for row in coefficients],
        "baseline_hazards": hazards,
        "hazard_curves": hazards,
        "fits": [{"model": model, "status": "ok"} for model in ("cox1", "cox2", "cox3", "cox4")]
        + [{"model": "frailty", "status": "ok"} | frailty]
        + [{"model": "frailty_since_onset", "status": "ok"} | frailty | {"since_onset": "1"}],
        "since_onset_test": [
            {"bands": "1", "theta": 2.0, "theta_since_onset": 0.5, "chi2": 20.0, "df": 1}
            | {"p_value": 1e-5, "matters": True, "explains": True}
            | {"p_theta_zero": 0.01, "aic_lead": 3.0, "verdict": "frailty"}
        ],
        "since_onset_curve": [
            {"model": "frailty_since_onset", "years": 1.0 * years, "status": "ok"}
            | around("hazard_ratio", 1 + 3 / (1 + years))
            for years in range(10)
        ],
        "theta_profile": [
            {"model": "frailty", "theta": 1.0 * theta, "score": 1.0 * score}
            | {"log_likelihood": 1.0 * height, "kind": kind}
            for theta, score, height, kind in profile
        ],
    }


def _predictions(terms):
    profiles = ["average", *(f"{term} p90" for term in terms)]
    models, ages = ("frailty", "frailty_since_onset"), (50.0, 60.0)
    states = ("healthy", "ill", "dead_without_disease", "dead_after_disease")
    return {
        "absolute_risk": [
            {"model": model, "profile": profile, "horizon": "10 years", "from_age": age}
            | {"to_age": age + 10, "events": 50, **around("risk", age / 1000 + at / 100)}
            for model, (at, profile), age in product(models[:1], enumerate(profiles), ages)
        ],
        "case_survival": [
            {"model": model, "profile": profile, "onset_age": age, "years": years}
            | around("survival", 0.9 - years * age / 1000)
            | {"onsets": 100, "events": 50}
            for model, profile, age, years in product(models, profiles, ages, (1.0, 5.0))
        ],
        "state_probabilities": [
            {"model": model, "from_age": 40.0, "age": age, "state": state, "events": 50}
            | around("probability", age / 100 / (at + 1))
            for model, age, (at, state) in product(models, ages, enumerate(states))
        ],
    }


def _checks(terms):
    return {
        "calibration": [
            {
                "model": "frailty",
                "years": 5.0,
                "tenth": tenth,
                "people": 95,
                "onsets": 5 + tenth // 2,
            }
            | {"predicted": 0.05 + tenth / 200, **around("observed", (5 + tenth // 2) / 95)}
            for tenth in range(1, 11)
        ],
        "calibration_tests": [
            {"model": "frailty", "check": check, "chi2": 8.0, "df": 9, "p_value": 0.53}
            for check in ("onset", "survival")
        ],
        "survival_check": [
            {"group": "all", "source": source, "years": years, **around("survival", 1 - years / 9)}
            | {"at_risk": 80, "all_deaths": 50, "deaths": int(10 * years)}
            for source, years in product(("observed", "cox1", "frailty"), (1.0, 2.0, 5.0))
        ],
        "concordance": [
            {"model": m, "transition": t, "concordance": 0.6, "events": 50} for m, t in FITS
        ],
        "proportional_hazards": [
            {"transition": "12", "term": term, "chi2": 1.0, "df": 1, "p_value": 0.32}
            for term in (*terms, "GLOBAL")
        ],
        "effect_by_age": [
            {"transition": "12", "term": term, "age": age, **around("effect", age / 100)}
            | {"overall": 0.5, "events": 30}
            for term, age in product(terms, (45.0, 55.0, 65.0))
        ],
    }


def _seen():
    rates = [("12", 950, 100, 9000.0), ("13", 950, 200, 9000.0), ("23", 150, 50, 500.0)]
    points = [
        {"transition": t, "variable": "smoker", "level": level, "time": first + 5.0 * step}
        | {"at_risk": (80 if level == "no" else 20) - 5 * step, "events": 5 * step}
        for (t, first), level, step in product((("12", 50), ("23", 0)), ("no", "yes"), range(3))
    ]
    return {
        "rates": [
            {"transition": t, "people": people, "events": events, "person_years": years}
            | around("rate", 1000 * events / years)
            | {"median_at_risk": 9.0, "median_follow_up": 9.5}
            for t, people, events, years in rates
        ],
        "observed_curves": [
            row | {"later": 5} | around("estimate", 0.5 + row["events"] / 100) for row in points
        ],
        "numbers_at_risk": [row | {"uncensored": 80} for row in points],
    }


def _scores():
    weight = {"estimate": 0.271, "se": 0.063, "z": 4.302, "p_value": 2e-5, "status": "ok"}
    variant = {"variant": "1:100_A/C", "rsid": "rs1", "effect_allele": "C"}
    return {
        "e_score_weights": [{"term": "family_history", **weight}],
        "g_score_weights": [variant | weight],
        "score_summaries": [
            {
                "score": score,
                "sex": "male",
                "group": "diagnosed",
                "people": 150,
                "mean": 0.6,
                "sd": 0.28,
            }
            for score in ("e_score", "g_score")
        ],
        "score_concordance": [
            {"score": "g_score", "in_sample": 0.62, "out_of_fold": 0.6, "folds": 5}
        ],
        "variant_fates": [
            variant
            | {"chromosome": "1", "position": 100, "fate": "matched"}
            | {"other_allele": "A", "record": "rs1", "record_alleles": "A/C"}
            | {"frequency": 0.3, "call_rate": 1.0}
        ],
    }
