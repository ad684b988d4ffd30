"""Divide a scan among a fixed number of jobs, and fit one job's share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from frailbank.analysis.settings import FollowUpSettings, FrailtySettings
from frailbank.messages import log
from frailbank.progress import progress
from frailbank.scans.follow_up import FollowUps
from frailbank.scans.frailty import FRAILTY_ROWS, frailty_of
from frailbank.scans.outcomes import FoundOutcomes
from frailbank.scans.people import Exposure, ScanPeople, term_column
from frailbank.scans.rows import ROWS, TOO_FEW, count_events, fit_outcome

# Each job repeats an outcome's fit without an exposure, which this many exposures a job pay for.
_EXPOSURES_A_JOB = 20

_EXCLUDED = pl.Schema({"outcome": pl.String, "excluded": pl.Int64})


class Share(NamedTuple):
    """A job fits each of `exposures` to each of `outcomes`, and describes `own_outcomes`."""

    outcomes: Sequence[str]
    exposures: Sequence[Exposure]
    own_outcomes: Sequence[str]


class Fitting(NamedTuple):
    """The settings of a scan's fits. Only the frailty model uses the life table."""

    follow_up: FollowUpSettings
    transitions: Sequence[str]
    min_events: int
    frailty: FrailtySettings | None = None
    life_table: pl.DataFrame | None = None


def share_of(outcomes: Sequence[str], exposures: Sequence[Exposure], job: int, jobs: int) -> Share:
    """Return the share of a job, counted from 1. Many exposures are divided, to save memory."""
    own = outcomes[job - 1 :: jobs]
    if len(exposures) > min(len(outcomes), _EXPOSURES_A_JOB * jobs):
        return Share(outcomes, exposures[job - 1 :: jobs], own)
    return Share(own, exposures, own)


def fit_share(
    share: Share, found: FoundOutcomes, people: ScanPeople, settings: Fitting
) -> dict[str, pl.DataFrame]:
    """Return one job's rows of the tables `scan`, `scan_outcomes` and `scan_frailty`."""
    table, terms = people.table, people.design.terms
    covariates = {term: table[term_column(term)].to_numpy() for term in terms}
    exposures = [(one, table[one.column].to_numpy(writable=True)) for one in share.exposures]
    follow_ups = FollowUps(found, table, settings.follow_up)
    rows, excluded, with_frailty = [pl.DataFrame(schema=ROWS)], [], []
    for done, outcome in enumerate(progress(share.outcomes, "Fitting outcomes"), start=1):
        histories, can_have_it = follow_ups.of(outcome), follow_ups.can_have(outcome)
        given = histories, can_have_it, exposures, covariates
        rows.append(fit_outcome(outcome, *given, settings.transitions, settings.min_events))
        if outcome in share.own_outcomes:
            excluded.append((outcome, np.sum(can_have_it & (histories.entry == histories.exit))))
            if min(count_events(histories, t) for t in ("12", "23")) >= settings.min_events:
                with_frailty.append(outcome)
        log.info("Fitted %s, outcome %d of %d", outcome, done, len(share.outcomes))

    thetas = []
    if settings.frailty:
        # The frailty model applies the lag itself.
        recorded, own = (
            FollowUps(found, table, FollowUpSettings()),
            table.drop(one.column for one in share.exposures),
        )
        model = terms, settings.follow_up, settings.frailty, settings.life_table
        for outcome in progress(share.own_outcomes, "Fitting frailty"):
            fit = frailty_of(recorded.of(outcome), own, *model) if outcome in with_frailty else {}
            thetas.append({"outcome": outcome, "status": TOO_FEW} | fit)
    return {
        "scan": pl.concat(rows),
        "scan_outcomes": pl.DataFrame(excluded, _EXCLUDED, orient="row"),
        "scan_frailty": pl.DataFrame(thetas, FRAILTY_ROWS),
    }
