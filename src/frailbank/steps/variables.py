"""The steps that gather the variables and decide who is eligible."""

from pathlib import Path

import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.cohort.phenotype import find_onsets
from frailbank.cohort.settings import CohortSettings
from frailbank.covariates import definitions
from frailbank.covariates.eligibility import meeting, unrelated
from frailbank.covariates.settings import EScoreSettings, GScoreSettings
from frailbank.covariates.sources import (
    history,
    joined,
    own_values,
    require_same_ids,
    with_sources,
)
from frailbank.covariates.variables import Variable
from frailbank.records.dictionary import read_dictionary
from frailbank.records.kinship import read_kinship
from frailbank.records.tidy import Records
from frailbank.records.withdrawals import read_withdrawals
from frailbank.steps.cohort import all_records
from frailbank.steps.frames import Frame, answers, write_frame


def variables(
    cohort: Frame,
    records: list[Path],
    fields: Frame | None,
    field_dates: list[Frame],
    column_dates: list[Frame],
    gp: list[Path],
    births: Frame | None,
    sources: dict[str, Variable],
    reader: str,
    settings: CohortSettings,
    tables: list[Path],
    withdrawals: Path | None,
    out: Path,
    audit: Audit,
) -> None:
    found = [cohort["id"]]
    if slots := {name: one.slot for name, one in sources.items() if one.field}:
        given = joined(cohort, answers(records, fields, slots.values()))
        found += [given[slot.name].alias(name) for name, slot in slots.items()]
    if columns := {name: one.column for name, one in sources.items() if one.column}:
        everyone, withdrawn = _participants(records, cohort), read_withdrawals(withdrawals)
        # Both readers may read one table, whose withdrawn rows must be counted only once.
        own = audit if reader == "variables" else Audit(caveats=audit.caveats)
        found += own_values(tables, columns, cohort, everyone, withdrawn, own)
    if phenotypes := {name: one.before_entry for name, one in sources.items() if one.before_entry}:
        assert births is not None
        tidy = all_records(records, field_dates + column_dates, gp)
        for name, phenotype in phenotypes.items():
            # Its counts would be added to those of the disease.
            onsets = find_onsets(tidy, phenotype, births, settings, Audit(caveats=audit.caveats))
            found.append(history(cohort, births, onsets).alias(name))
    write_frame(pl.DataFrame(found), out)


def eligibility(
    cohort: Frame,
    values: Frame | None,
    records: list[Path],
    fields: Frame | None,
    dosages: Frame | None,
    variables: dict[str, Variable],
    include: dict[str, str],
    dictionary: list[Path],
    kinship: Path | None,
    least_kinship: float | None,
    later: tuple[ModelSettings, EScoreSettings | None, GScoreSettings | None] | None,
    out: Path,
    aggregates: Path,
) -> None:
    """`later` is what will exclude people after this step, which the choice of relatives heeds."""
    audit, known = Audit(), read_dictionary(dictionary)
    people, recipes = with_sources(cohort, variables, values, known)
    people = meeting(people, include, recipes, audit)
    if kinship and least_kinship and later:
        # Here, since the models take a second to load.
        from frailbank.analysis.sample.people import eligible_people
        from frailbank.analysis.sample.selection import complete_cases, model_terms
        from frailbank.covariates.combine import with_stand_ins
        from frailbank.covariates.e_score import factors_of
        from frailbank.covariates.g_score import without_dosages

        model, e_score, g_score = later
        pairs, ids = read_kinship(kinship, least_kinship)
        require_same_ids(kinship, ids, _participants(records, cohort))
        lacking = {}
        if e_score:
            given = answers(records, fields, e_score.slots)
            lacking["e_score"] = factors_of(people, given, e_score, Audit(), known).excluded
        if g_score and dosages is not None:
            lacking["g_score"] = without_dosages(people, dosages, g_score)[1]
        kept = cohort.join(people, on="id", how="semi", maintain_order="left")
        scratch = Audit()
        able = eligible_people(
            with_stand_ins(kept, lacking), model, scratch, variables, values, known
        )
        usable = complete_cases(able, *model_terms(able, model, scratch), scratch).table
        people = unrelated(people, pairs, usable["id"], audit)
    write_frame(cohort.join(people, on="id", how="semi", maintain_order="left"), out)
    words = definitions.of_eligibility(include, least_kinship)
    Aggregates({"definitions": words}, audit).write(aggregates)


def _participants(records: list[Path], cohort: pl.DataFrame) -> pl.Series:
    everyone = (
        Records.read(records[0].parent, ("participants",)).participants if records else cohort
    )
    return everyone["id"]
