"""What an analysis found, in a few sentences."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import polars as pl

from frailbank.disclosure.columns import MASKED
from frailbank.disclosure.publish import Tables
from frailbank.models.registry import BANDED, MAIN, REFERENCE, TOO_LOW
from frailbank.report import labels
from frailbank.report.formats import ratio
from frailbank.report.settings import About

MOST_STRATA, MOST_TERMS = 4, 3


def findings(tables: Tables, about: About) -> Iterator[tuple[str, str]]:
    """Paragraphs, each with its lead. That on time since onset is first, as it changes the rest."""
    if "coefficients" not in tables:
        return
    table = tables["coefficients"]
    if "since_onset_test" in tables:
        yield from _time_since_onset(tables["since_onset_test"].filter("matters"), table)
    strata = labels.distinct(table, "stratum")
    for name in strata[:MOST_STRATA]:
        own = {k: t.filter(stratum=name) for k, t in tables.items() if "stratum" in t.columns}
        sentences = [*_events(own, about), *_ratios(own["coefficients"]), *_frailty(own)]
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
    """For a terminal, from each analysis's tables/: a line for each stratum, and one of notes."""
    lines, tables = [], []
    for analysis, folder in folders.items():
        table, tests = (_read(folder, name) for name in ("coefficients", "since_onset_test"))
        tables.append(table.filter(model=MAIN.name))
        for (name,), own in table.partition_by("stratum", as_dict=True).items():
            theta, found = _thetas(own), _onset_ratios(own)
            parts = [f"theta {theta[MAIN.name]}"]
            if BANDED.name in theta:
                better = ", which fits better" * tests.filter(stratum=name, matters="true").height
                parts[0] += f", or {theta[BANDED.name]} with time since onset{better}"
            parts += [f"{term} {text}" for term, text in found[:MOST_TERMS]]
            more = "; ..." * (len(found) > MOST_TERMS)
            lines.append(f"  {analysis}, {name}: {'; '.join(parts)}{more}")
    words = labels.interval_notes(pl.concat(tables)) if tables else []
    words += ["† The fit is in doubt: see the warnings."] * any("†" in line for line in lines)
    return lines, [f"  {' '.join(words)}"] * bool(words)


def _read(folder: Path, name: str) -> pl.DataFrame:
    table = pl.read_csv((folder / f"{name}.tsv").read_bytes(), separator="\t", infer_schema=False)
    return table.with_columns(pl.col("^(estimate|ci_.*|hazard_ratio.*)$").cast(pl.Float64))


def _thetas(coefficients: pl.DataFrame) -> dict[str, str]:
    """Of one stratum, by model."""
    rows = coefficients.filter(term="theta").iter_rows(named=True)
    return {row["model"]: ratio(row) for row in rows}


def _onset_ratios(coefficients: pl.DataFrame) -> list[tuple[str, str]]:
    """The main model's, of one stratum, less the terms that cannot be read alone."""
    rows = coefficients.filter(model=MAIN.name, transition="12").rows(named=True)
    crossed = {part for row in rows if ":" in row["term"] for part in row["term"].split(":")}
    return [
        (labels.term(row["term"]), ratio(row))
        for row in rows
        if not (row["term"].split(":")[0] in crossed or row["term"].endswith("]"))
    ]


def _time_since_onset(tests: pl.DataFrame, table: pl.DataFrame) -> Iterator[tuple[str, str]]:
    leads = {
        True: "Time since onset explains some or all of the apparent frailty.",
        False: "The risk of death depends on the time since onset.",
    }
    for explains, lead in leads.items():
        sentences = []
        for row in tests.filter(explains=explains).iter_rows(named=True):
            theta = _thetas(table.filter(stratum=row["stratum"]))
            where = "The" if row["stratum"] == "all" else f"{labels.stratum(row['stratum'])}: the"
            sentences.append(
                f"{where} frailty variance θ is {theta[MAIN.name]} when the risk of death after "
                f"onset depends on age alone, and {theta[BANDED.name]} when it also depends on "
                f"the time since onset, which fits better ({labels.p_equals(row['p_value'])})."
            )
        if sentences:
            advice = f"Take θ and survival after diagnosis from the model {BANDED.label}."
            yield lead, " ".join([*sentences, advice, TOO_LOW.format(theta="θ")])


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


def _frailty(own: Tables) -> Iterator[str]:
    tests = own.get("since_onset_test", pl.DataFrame()).rows(named=True)
    banded = any(test["matters"] for test in tests)
    model = BANDED if banded else MAIN
    for row in own["coefficients"].filter(model=model.name, term="theta").iter_rows(named=True):
        if row["estimate"] is None or row["p_value"] is None:
            continue
        verdict = "there was evidence" if row["p_value"] < 0.05 else "there was no clear evidence"
        verdict = f"allowing for time since onset, {verdict}" if banded else verdict
        yield (
            f"{labels.capital(verdict)} of frailty: θ was {ratio(row)}, "
            f"{labels.p_equals(row['p_value'])} for θ = 0."
        )
        if tests and not banded:
            yield (
                f"Bands of time since onset did not clearly fit better "
                f"({labels.p_equals(tests[0]['p_value'])}); with them θ was "
                f"{_thetas(own['coefficients'])[BANDED.name]}."
            )
