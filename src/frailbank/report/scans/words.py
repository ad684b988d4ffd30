"""The title, findings and methods of a scan."""

from collections.abc import Iterator

import polars as pl

from frailbank.caveats.theta import VERDICTS
from frailbank.disclosure.publish import Tables
from frailbank.report import labels
from frailbank.report.scans.outputs import AboutScan
from frailbank.report.scans.tables import discoveries, is_discovery
from frailbank.scans.fitting import (
    CERTAIN,
    CHECKED_BELOW,
    CORRECTED,
    MOST_EXCESS,
    MOST_EXCESS_IF_CERTAIN,
)
from frailbank.scans.rows import OVERFITTED, PEOPLE_A_TERM, TOO_FEW
from frailbank.scans.settings import DISCOVERY, SINCE_ONSET


def title(tables: Tables) -> str:
    exposures = tables["scan_exposures"].filter(status="ok")
    names = exposures.select(pl.coalesce("label", "exposure")).to_series().to_list()
    outcomes = tables["scan"].unique("outcome", maintain_order=True)["label"].to_list()
    first = labels.listed(names) if len(names) <= 3 else _number(len(names), "exposure")
    second = outcomes[0] if len(outcomes) == 1 else _number(len(outcomes), "outcome")
    return f"A scan of {first} against {second}"


def findings(tables: Tables, scan: AboutScan) -> Iterator[tuple[str, str]]:
    """Yield a lead and its sentences for each transition, and for frailty."""
    for transition in scan.transitions:
        rows = tables["scan"].filter(transition=transition)
        outcomes = tables["scan_outcomes"].filter(transition=transition)
        few = len(outcomes.filter(status=TOO_FEW))
        sentences = [
            discoveries(rows) + ".",
            f"Left out for having fewer than {scan.min_events} events: {few:,} of "
            f"{_number(len(outcomes), 'outcome')}."
            if few
            else f"Every outcome had {scan.min_events} events or more.",
        ]
        kinds = rows["status"].str.split(":").list.first().value_counts(name="rows").sort("status")
        marked = [f"{n:,} {_MARKED[kind]}" for kind, n in kinds.iter_rows() if kind in _MARKED]
        if marked:
            sentences.append(f"Rows that are marked: {'; '.join(marked)}.")
        yield f"{labels.HEADINGS[transition]}.", " ".join(sentences)
    if scan.frailty:
        frailty = tables["scan_frailty"]
        counts = [f"{len(frailty.filter(verdict=name)):,} “{name}”" for name in VERDICTS]
        found = len(frailty.filter(is_discovery, verdict="frailty"))
        text = f"The verdicts were {labels.listed(counts)}."
        if "frailty" in frailty["verdict"]:
            text += f" Some may be chance: {found:,} of those of frailty had q < {DISCOVERY:g}."
        yield "Frailty.", text


_MARKED = {
    CORRECTED: "with the likelihood ratio's p-value",
    TOO_FEW: "with too few events among those who have the exposure",
    OVERFITTED: f"with under {PEOPLE_A_TERM} people for each term, whose p-values are too small",
    "not estimable": "not estimable",
    "failed": "failed",
    "masked": "masked",
}


def models(tables: Tables, scan: AboutScan) -> Iterator[str]:
    """Yield the sentences of the methods that are a scan's own."""
    names = [labels.covariate(name, tables) for name in scan.adjust]
    adjusted = f"adjusted for {labels.listed(names)}" if names else "without adjustment"
    yield (
        "For each outcome, exposure and transition we fitted a Cox model with Breslow's ties, "
        f"{scan.about.time_scale}, to the people who had a value for that exposure, {adjusted}."
    )
    if "23" in scan.transitions:
        ends = labels.listed([f"{end:g}" for end in SINCE_ONSET])
        yield f"Death after onset was also adjusted for time since onset, cut at {ends} years."
    if tables["scan_outcomes"]["sex"].count():
        yield "An outcome of one sex was analysed in that sex alone."
    yield f"Models with fewer than {scan.min_events} events were not fitted."
    yield (
        f"Intervals and p-values are Wald's. If a p-value was below {CHECKED_BELOW:g} and Wald's "
        f"statistic exceeded the likelihood ratio's by over {MOST_EXCESS - 1:.0%}, as it may with "
        "few events and a rare or skewed exposure, the likelihood ratio's p-value was used. If "
        f"that was below {CERTAIN:g}, an excess of {MOST_EXCESS_IF_CERTAIN - 1:.0%} was allowed."
    )
    yield "The q-values are Benjamini and Hochberg's, over all the fitted rows of a transition."
    if scan.frailty:
        yield (
            f"For each outcome we also fitted the illness-death model with "
            f"{labels.LAWS[scan.frailty.law]} frailty and time since onset, with these covariates "
            "and no exposure."
        )


def _number(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
