"""Levels that have no events in a transition.

The hazard ratio of such a level is estimated as 0, so its people drop out of that transition's risk
sets. They are taken out before any model is fitted, with the terms that only they could estimate.
The other coefficients are then those that a Cox model tends to.
"""

import numpy as np
import polars as pl

from frailbank.analysis.sample.design import Design, Eventless, Relation, categories, values_of
from frailbank.models.estimability import dependencies_among, without_eventless_levels
from frailbank.models.histories import Histories

# A level may lack events by chance if it is this small a share of those at risk, or would expect
# this few. Any other is probably the outcome under another name, and the fit refuses it.
SMALL_SHARE, FEW_EXPECTED = 0.1, 10


def allow_for_eventless_levels(
    design: Design, people: pl.DataFrame, histories: Histories
) -> Design:
    """Return the design with its levels that have no events marked."""
    found = _find_in_each_transition(design, people, histories)
    if found and (levels := _with_eventful_references(design, people, histories)) != design.levels:
        design = design.model_copy(update={"levels": levels})
        found = _find_in_each_transition(design, people, histories)
    return design.model_copy(update={"eventless": found})


def _find_in_each_transition(
    design: Design, people: pl.DataFrame, histories: Histories
) -> dict[str, Eventless]:
    found = {t: _find(design, people, histories, t) for t in design.covariates}
    return {t: eventless for t, eventless in found.items() if eventless}


def _find(design: Design, people: pl.DataFrame, histories: Histories, t: str) -> Eventless | None:
    risk_sets, rows = histories.risk_sets[t], histories.rows(t)
    events = _with_events(people, histories, t)
    # A level without events makes some term redundant among the events, which is quick to see.
    if events.is_empty() or not dependencies_among(design.matrix(events, t)):
        return None

    discrete = {name for name in design.inputs([t]) if categories(values_of(people, name))}
    owners = [set(design.factors(c)) for c in design.covariates[t] for _ in design.terms_of(c)]
    indicators = [j for j, factors in enumerate(owners) if factors <= discrete]
    affected = [j for j, factors in enumerate(owners) if factors & discrete]
    z = design.matrix(people, t)
    # Terms that are redundant among everyone are a mistake in the model, which the fit names.
    if not indicators or dependencies_among(z[~np.isnan(z).any(axis=1)][:, affected]):
        return None

    z, at_risk = z[rows], risk_sets.first < risk_sets.stop
    weights, _ = without_eventless_levels(risk_sets, z[:, indicators], np.ones(len(z)))
    share = np.mean(weights[at_risk] == 0)
    if share > max(SMALL_SHARE, min(FEW_EXPECTED / len(events), 0.5)):
        return None
    kept = z[at_risk & (weights > 0)][:, affected]
    terms, relations, variables = np.array(design.terms(t))[affected], [], set()
    for dependency in dependencies_among(kept):
        used = [*dependency.partners, dependency.column]
        weighted = dict(zip(terms[used].tolist(), dependency.direction[used], strict=True))
        relations.append(Relation(weights=weighted, total=kept[0] @ dependency.direction))
        variables |= discrete & owners[affected[dependency.column]]
    return Eventless(relations=relations, variables=sorted(variables)) if relations else None


def _with_events(people: pl.DataFrame, histories: Histories, t: str) -> pl.DataFrame:
    return people[np.arange(len(people))[histories.rows(t)][histories.risk_sets[t].events]]


def _with_eventful_references(
    design: Design, people: pl.DataFrame, histories: Histories
) -> dict[str, tuple[str, ...]]:
    """Return the levels, each led by the first that has events, unless the user chose the first."""
    levels = dict(design.levels)
    events = {t: _with_events(people, histories, t) for t in design.covariates}
    for name, own in design.levels.items():
        recipe = design.variables.get(name)
        if recipe and (recipe.reference or recipe.declared):
            continue
        seen = [set(events[t][name]) for t in events if name in design.inputs([t])]
        reference = max(own, key=lambda level: sum(level in some for some in seen))
        levels[name] = (reference, *(level for level in own if level != reference))
    return levels
