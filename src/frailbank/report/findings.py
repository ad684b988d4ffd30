"""What an analysis found, in a few sentences."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import polars as pl

from frailbank.disclosure.columns import MASKED
from frailbank.disclosure.publish import Tables
from frailbank.models.registry import BANDED, MAIN, REFERENCE
from frailbank.report import labels
from frailbank.report.formats import ratio
from frailbank.report.frailty_findings import frailty_sentences, verdict
from frailbank.report.settings import About

MOST_STRATA, MOST_TERMS = 4, 3


def findings(tables: Tables, about: About) -> Iterator[tuple[str, str]]:
    """Yield a paragraph for each stratum, with the words that lead it."""
    if "coefficients" not in tables:
        return
    table = tables["coefficients"]
    strata = labels.distinct(table, "stratum")
    for name in strata[:MOST_STRATA]:
        own = {k: t.filter(stratum=name) for k, t in tables.items() if "stratum" in t.columns}
        # An exposure has findings of its own, and the other terms are only adjusted for.
        ratios = () if "exposure_effects" in tables else _ratios(own["coefficients"])
        sentences = [*_events(own, about), *ratios, *frailty_sentences(own)]
        yield "" if name == "all" else f"{labels.stratum(name)}.", " ".join(sentences)
    if len(strata) > MOST_STRATA:
        yield "", f"The tables have all {len(strata)} strata."


def notes(tables: Tables, about: About) -> str:
    if "coefficients" not in tables:
        return ""
    shown = tables["coefficients"].filter(pl.col("model").is_in([MAIN.name, BANDED.name]))
    theta = (
        "θ measures how strongly an early onset goes with an early death, beyond the covariates."
    )
    more = [*labels.interval_notes(shown), *labels.describe_failures(shown)]
    return " ".join(["Brackets hold 95% intervals.", labels.units(tables, about), theta, *more])


def in_brief(folders: Mapping[str, Path]) -> tuple[list[str], list[str]]:
    """Return the terminal's text for each stratum, and its notes, from each analysis's tables/."""
    lines, shown = [], []
    for analysis, folder in folders.items():
        tables = {
            name: _read(folder, name) for name in ("coefficients", "since_onset_test", "fits")
        }
        shown.append(tables["coefficients"].filter(model=MAIN.name))
        for name in labels.distinct(tables["coefficients"], "stratum"):
            own = {key: table.filter(stratum=name) for key, table in tables.items()}
            thetas = own["coefficients"].filter(model=MAIN.name, term="theta").rows(named=True)
            found = _onset_ratios(own["coefficients"])
            parts = [f"{term} {text}" for term, text in found[:MOST_TERMS]]
            if len(found) > MOST_TERMS:
                parts.append("...")
            parts += [f"theta {ratio(row)} in the paper's model" for row in thetas]
            below = f"\n    {sentence}" if (sentence := verdict(own)) else ""
            lines.append(f"  {analysis}, {name}: {'; '.join(parts)}{below}")
    words = labels.interval_notes(pl.concat(shown)) if shown else []
    if any("†" in line for line in lines):
        words.append("† The fit is in doubt: see the warnings.")
    return lines, [f"  {' '.join(words)}"] if words else []


def _read(folder: Path, name: str) -> pl.DataFrame:
    table = pl.read_csv((folder / f"{name}.tsv").read_bytes(), separator="\t", infer_schema=False)
    numbers = pl.col("^(estimate|ci_.*|hazard_ratio.*|theta_searched)$")
    return table.with_columns(numbers.cast(pl.Float64))


def _onset_ratios(coefficients: pl.DataFrame) -> list[tuple[str, str]]:
    """The main model's, of one stratum, less the terms that cannot be read alone."""
    rows = coefficients.filter(model=MAIN.name, transition="12").rows(named=True)
    crossed = {part for row in rows if ":" in row["term"] for part in row["term"].split(":")}
    return [
        (labels.term(row["term"]), ratio(row))
        for row in rows
        if not (row["term"].split(":")[0] in crossed or row["term"].endswith("]"))
    ]


def _events(own: Tables, about: About) -> Iterator[str]:
    if "events" not in own or "rates" not in own:
        return
    onset, _, after = own["rates"].iter_rows(named=True)
    counts = own["events"].row(0, named=True) | {"deaths": after["events"]}
    n = {
        k: "a masked number" if text == MASKED else labels.count(text) for k, text in counts.items()
    }

    def rate(row: dict) -> str:
        unit = "person-years" if about.in_years else "units of person-time"
        return f", at {labels.figure(row['rate'])} per 1,000 {unit}" if row["rate"] else ""

    median = onset["median_follow_up"]
    followed = f" followed for a median of {labels.years(median, about.in_years)}" if median else ""
    disease = "the disease" if about.disease == "disease" else about.disease
    prevalent = "" if n["prevalent"] == "0" else f", and {n['prevalent']} had it at entry"
    yield (
        f"Of {n['people']} people{followed}, {n['onsets']} developed {disease}{rate(onset)}"
        f"{prevalent}. Of the cases, {n['deaths']} died{rate(after)}."
    )


def _ratios(coefficients: pl.DataFrame) -> Iterator[str]:
    if coefficients.filter(model=MAIN.name)["estimate"].is_null().all():
        yield f"The frailty model could not be fitted; the tables have {REFERENCE.label}."
    elif found := _onset_ratios(coefficients):
        first = labels.listed(f"{text} for {term}" for term, text in found[:MOST_TERMS])
        rest = len(coefficients.filter(model=MAIN.name, transition="12")) - len(found[:MOST_TERMS])
        yield f"The hazard ratio of onset was {first}{'; the table has the rest' * bool(rest)}."
