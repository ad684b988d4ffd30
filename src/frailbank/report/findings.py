"""What an analysis found, in a few sentences."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import polars as pl

from frailbank.caveats.joining import Message
from frailbank.caveats.theta import VERDICT
from frailbank.disclosure.columns import MASKED
from frailbank.disclosure.publish import Tables
from frailbank.models.registry import BANDED, MAIN, REFERENCE
from frailbank.report import exposure_findings, imputation_findings, labels
from frailbank.report.exposure_words import describe_adjustments
from frailbank.report.formats import ratio
from frailbank.report.frailty_findings import frailty_sentences, verdict
from frailbank.report.settings import About

MOST_STRATA, MOST_TERMS = 4, 3
_IN_BRIEF = ("coefficients", "since_onset_test", "fits", "definitions", "exposure_effects")


def findings(tables: Tables, about: About) -> Iterator[tuple[str, str]]:
    """Yield each paragraph, with the words that lead it."""
    if "coefficients" not in tables:
        return
    strata = labels.distinct(tables["coefficients"], "stratum")
    by_stratum = {
        "" if name == "all" else f"{labels.stratum(name)}.": _of_stratum(tables, name)
        for name in strata[:MOST_STRATA]
    }
    if "exposure_effects" in tables:
        # The other terms are only adjusted for, so their hazard ratios are not findings.
        paragraphs = [(lead, [*_events(own, about)]) for lead, own in by_stratum.items()]
        paragraphs += [(lead, [text]) for lead, text in exposure_findings.findings(tables, about)]
        paragraphs += [(lead, [text]) for lead, text in imputation_findings.findings(tables)]
        for lead, own in by_stratum.items():
            heading = f"Frailty ({lead.removesuffix('.')})." if lead else "Frailty."
            paragraphs.append((heading, [*_frailty(own)]))
    else:
        paragraphs = [
            (lead, [*_events(own, about), *_ratios(own, about), *_frailty(own)])
            for lead, own in by_stratum.items()
        ]
    yield from ((lead, " ".join(sentences)) for lead, sentences in paragraphs if sentences)
    if len(strata) > MOST_STRATA:
        yield "", f"The tables have all {len(strata)} strata."


def repeats(warning: Message, tables: Tables) -> bool:
    """Return whether the findings say what this warning does."""
    return warning.kind == VERDICT and tables["coefficients"]["stratum"].n_unique() <= MOST_STRATA


def notes(tables: Tables, about: About) -> str:
    """Return the small print under the findings."""
    if "coefficients" not in tables:
        return ""
    sentences = ["Brackets hold 95% intervals."]
    if "exposure_effects" in tables:
        sentences += describe_adjustments(tables, only_last=True)
    else:
        sentences.append(labels.units(tables, about))
    if labels.has_frailty(tables):
        shown = tables["coefficients"].filter(pl.col("model").is_in([MAIN.name, BANDED.name]))
        sentences.append(
            "θ measures how strongly an early onset goes with an early death, given covariates."
        )
        sentences += [*labels.interval_notes(shown), *labels.describe_failures(shown)]
    return " ".join(sentences)


def in_brief(folders: Mapping[str, Path]) -> tuple[list[str], list[str]]:
    """Return the terminal's text for each stratum, and its notes, from each analysis's tables/."""
    lines, shown = [], []
    for analysis, folder in folders.items():
        tables = {
            name: _read(folder, name) for name in _IN_BRIEF if (folder / f"{name}.tsv").exists()
        }
        quoted = pl.col("model").is_in([_quoted_model(tables), BANDED.name])
        shown.append(tables["coefficients"].filter(quoted))
        for name in labels.distinct(tables["coefficients"], "stratum"):
            own = _of_stratum(tables, name)
            thetas = own["coefficients"].filter(model=MAIN.name, term="theta").rows(named=True)
            if "exposure_effects" in own:
                found = exposure_findings.in_brief(own)
            else:
                found = _onset_ratios(own)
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


def _of_stratum(tables: Tables, name: str) -> Tables:
    return {k: t.filter(stratum=name) if "stratum" in t.columns else t for k, t in tables.items()}


def _read(folder: Path, name: str) -> pl.DataFrame:
    table = pl.read_csv((folder / f"{name}.tsv").read_bytes(), separator="\t", infer_schema=False)
    numbers = pl.col("^(estimate|ci_.*|hazard_ratio.*|theta_searched)$")
    return table.with_columns(numbers.cast(pl.Float64))


def _quoted_model(tables: Tables) -> str:
    return MAIN.name if labels.has_frailty(tables) else REFERENCE.name


def _onset_ratios(tables: Tables) -> list[tuple[str, str]]:
    """Return the terms of onset and their ratios, less those that cannot be read alone."""
    onset = tables["coefficients"].filter(model=_quoted_model(tables), transition="12")
    rows = onset.rows(named=True)
    crossed = {part for row in rows if ":" in row["term"] for part in row["term"].split(":")}
    names = labels.term_labels(onset["term"], tables)
    return [
        (names[row["term"]], ratio(row))
        for row in rows
        if not (row["term"].split(":")[0] in crossed or row["term"].endswith("]"))
    ]


def _events(tables: Tables, about: About) -> Iterator[str]:
    if "events" not in tables or "rates" not in tables:
        return
    rates = {row["transition"]: row for row in tables["rates"].iter_rows(named=True)}
    events = tables["events"].row(0, named=True)

    def count(text: str) -> str:
        return "a masked number" if text == MASKED else labels.count(text)

    def rate(transition: str) -> str:
        unit = "person-years" if about.in_years else "units of person-time"
        value = rates[transition]["rate"]
        return f", at {labels.figure(value)} per 1,000 {unit}" if value else ""

    median = rates["12"]["median_follow_up"]
    followed = f" followed for a median of {labels.years(median, about.in_years)}" if median else ""
    lead = f"Of {count(events['people'])} people{followed}, {count(events['onsets'])}"
    if about.outcome == "death":
        cause = about.disease.removeprefix("death") if about.disease.startswith("death") else ""
        yield f"{lead} died{cause}{rate('12')}."
        if "13" in rates:
            yield f"Another {count(rates['13']['events'])} died of other causes."
        return
    disease = "the disease" if about.disease == "disease" else about.disease
    prevalent = count(events["prevalent"])
    at_entry = "" if prevalent == "0" else f", and {prevalent} had it at entry"
    yield f"{lead} developed {disease}{rate('12')}{at_entry}."
    yield f"Of the cases, {count(rates['23']['events'])} died{rate('23')}."


def _ratios(tables: Tables, about: About) -> Iterator[str]:
    terms = tables["coefficients"].filter(model=_quoted_model(tables), transition="12")
    if terms["estimate"].count() and (found := _onset_ratios(tables)[:MOST_TERMS]):
        ratios = labels.listed(f"{text} for {term}" for term, text in found)
        rest = "; the table has the rest" if len(terms) > len(found) else ""
        yield f"The hazard ratio of {about.transitions['12']} was {ratios}{rest}."


def _frailty(tables: Tables) -> Iterator[str]:
    if not labels.has_frailty(tables):
        return
    if tables["coefficients"].filter(model=MAIN.name)["estimate"].is_null().all():
        yield f"The frailty model could not be fitted; the tables have {REFERENCE.label}."
    yield from frailty_sentences(tables)
