"""The methods are true of every setting. One that is added must be listed here."""

import typing
from functools import cache, reduce

import polars as pl
import pytest
import yaml

from frailbank.analysis.pipeline import conclude, fit_and_resample
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import FrailtySettings, ModelSettings, Resampling, SummarySettings
from frailbank.analysis.summarise import summarise
from frailbank.audit import Audit
from frailbank.config.analyses import Analysis
from frailbank.config.describe import in_full
from frailbank.config.inheritance import merge
from frailbank.config.inputs import Inputs
from frailbank.config.reading import read_config
from frailbank.covariates import definitions
from frailbank.covariates.recipes import Recipe
from frailbank.disclosure.publish import disclose
from frailbank.models.registry import MODELS
from frailbank.report.methods import methods
from frailbank.report.settings import About, Methods
from frailbank.settings import Settings
from tests.analysis.cohorts import cohort
from tests.report.invented import fail, invent

STUDY = {
    "version": 1,
    "inputs": {"records": "ukb.csv", "censor_dates": "2016-03-31", "life_table": "ons.xlsx"}
    | {"genotypes": "g.bgen", "tables": "own.csv"},
    "analyses": {
        "a": {"phenotype": {"file": "crc"}, "e_score": {}, "g_score": {"variants": "crc"}}
    },
}
GP = {"phenotype.sources": ["primary_care"], "phenotype.read2": ["B13.."]}
INCIDENCE = {"frailty.incidence_table": "cruk.csv"}
HOSPITAL = {"phenotype.sources": ["hospital"]}


def source(name, key, codes, words):
    return codes, words, {"phenotype.sources": ["registry", name], f"phenotype.{key}": codes}


# A value, what the methods then say and did not before, and any settings that the value needs.
SAID = {
    "inputs.censor_dates": ({"default": "2016-03-31", "wales": "2015-01-31"}, "Wales: 2015-01-31"),
    "inputs.life_table_period": ("2014-2016", "life table (2014-2016)"),
    "phenotype.label": ("Gout", "first record of gout"),
    "phenotype.sources": (["hospital"], "in hospital records (as any diagnosis), by"),
    "phenotype.icd10": (["M10"], "ICD-10 M10"),
    "phenotype.icd9": (["274"], "ICD-9 274"),
    "phenotype.self_reported_cancer": source(
        "self_report", "self_reported_cancer", [1020], "cancer code 1020"
    ),
    "phenotype.self_reported_illness": source(
        "self_report", "self_reported_illness", [1466], "illness code 1466"
    ),
    "phenotype.opcs4": source("procedures", "opcs4", ["H33"], "OPCS-4 H33"),
    "phenotype.opcs3": source("procedures", "opcs3", ["460"], "OPCS-3 460"),
    "phenotype.read2": source("primary_care", "read2", ["B13.."], "Read 2 B13"),
    "phenotype.ctv3": source("primary_care", "ctv3", ["XE1vV"], "CTV3 XE1vV"),
    "phenotype.date_fields": source("dates", "date_fields", [42000], "field 42000"),
    "phenotype.date_columns": source("dates", "date_columns", ["mine"], "column mine"),
    "phenotype.exclude_behaviour": (["6"], "behaviour codes 6 did not"),
    "phenotype.exclude_histology": (["8999"], "histology codes 8999 did not"),
    "phenotype.hospital_diagnoses": ("primary", "as the primary diagnosis", HOSPITAL),
    "phenotype.death_causes": ("any", "death certificates (as any cause)"),
    "phenotype.registry_overrules_certificate": (False, "certificate counted even"),
    "phenotype.sex": ("male", "Only men", {"model.strata": None}),
    "cohort.min_entry_age": (45, "Below age 45"),
    "cohort.recover_birth_dates": (False, "day 15 of the month of birth."),
    "cohort.birth_day": (1, "day 1 of"),
    "cohort.onset_at_recruitment": ("incident", "recruitment was incident"),
    "cohort.onset_days_before_death": (7, "placed 7 days"),
    "cohort.undated_onset": ("ignore_record", "without a date were ignored"),
    "cohort.death_record": ("later", "the later was"),
    "cohort.censor_at_loss": (False, "ended at death or where"),
    "cohort.entry_field": (90011, "date in field 90011"),
    "cohort.entry_instance": (2, "field 53, instance 2", {"cohort.entry_field": 53}),
    "cohort.censor_at": ("mi", "censored at myocardial infarction, found in"),
    "cohort.gp_records": ("supplementary", "the years that they covered", GP),
    "variables": ({"earlier": {"before_entry": "mi"}}, "A history of myocardial infarction"),
    **{
        f"{score}.{key}": said
        for score in ("e_score", "g_score")
        for key, said in {
            "cross_fit": (True, "cross-fitted in 5 folds"),
            "folds": (9, "in 9 folds", {f"{score}.cross_fit": True}),
            "transform": ("standardize", "was standardized"),
        }.items()
    },
    "e_score.terms": ([{"name": "pulse", "fields": [102]}], "were pulse (field 102)."),
    "e_score.unanswered": ("exclude", "question was a reason for exclusion"),
    "e_score.missing_number": ("mean", "measurement was taken as the mean"),
    "g_score.weights": ("keep", "weights from its list"),
    "g_score.weight_scale": ("ratio", "logarithms of its ratios", {"g_score.weights": "keep"}),
    "g_score.missing_dosage": ("exclude", "dosage was a reason for exclusion"),
    "g_score.variants": ("data/PGS1.txt", "variants, from PGS1.txt,"),
    "g_score.matching.match_on": ("rsid", "matched by rsID"),
    "g_score.matching.ambiguous": ("drop", "strand were dropped"),
    "model.strata": (None, "gamma frailty, with"),
    "model.incident_only": (True, "follow-up began were left out"),
    "model.lag": (2, "began 2 years after entry. No one was followed before age 42."),
    "model.time": ("study", "with years since entry as the time scale."),
    "model.since_onset": ([1], "the bands ended"),
    "frailty.life_table_scale": (0.6, "multiplied by 0.6"),
    "frailty.incidence_period": (2019, "incidence (2019)", INCIDENCE),
    "frailty.incidence_site": ("C50", "incidence (C50)", INCIDENCE),
    "subsample": (500, "up to 500 of the others"),
    "seed": (7, "(seed 7)"),
    "tables.min_count": (10, "from 1 to 9 are masked"),
}
# These are told from the tables of what ran, and are tested below or with their feature.
FROM_THE_TABLES = {
    *("model.z12", "model.z13", "model.z23", "frailty.law", "bootstrap", "include", "unrelated"),
    *("inputs.life_table", "inputs.withdrawals", "inputs.disease", "inputs.time_label"),
    *("frailty.incidence_table", "model.min_entry_age", "frailty.fit"),
    *(f"exposures.{key}" for key in ("of", "adjust", "baseline_by", "subgroups", "joint")),
    *("exposures.transitions", "exposures.impute", "exposures.cycles"),
}
# These name a file, stop a run, or choose what is shown, and change no estimate.
NO_METHOD = {
    *("inputs.records", "inputs.cohort_table", "inputs.genotypes", "inputs.genotype_samples"),
    *("inputs.dictionary", "inputs.tables", "inputs.kinship", "extends", "phenotype.version"),
    *("g_score.matching.min_matched", "tables.digits", "figures.dpi", "summary.ages"),
    *("summary.risk_ages", "summary.risk_years", "summary.risk_until_age", "summary.percentiles"),
    "export",
}


def keys_of(block, prefix=""):
    for name, field in block.model_fields.items():
        kinds = (field.annotation, *typing.get_args(field.annotation)[:1])
        inner = [k for k in kinds if isinstance(k, type) and issubclass(k, Settings)]
        if inner and prefix + name not in SAID:
            yield from keys_of(inner[0], f"{prefix}{name}.")
        else:
            yield prefix + name


def test_every_setting_has_been_thought_of():
    every = {*keys_of(Analysis), *keys_of(Inputs, "inputs.")}
    assert every == SAID.keys() | FROM_THE_TABLES | NO_METHOD


def told(tables, about=None, min_count=5):
    about = about or About(analysis="a", synthetic=False)
    return " ".join(methods(tables, min_count, about.given(tables)).values())


@cache
def invented():
    tables = disclose(invent(), 5)
    more = tables["fits"].filter(model="frailty").with_columns(model=pl.lit("frailty_subsample"))
    return tables | {"fits": pl.concat([tables["fits"], more]).with_columns(incidence_table=True)}


def configured(folder, changes):
    study = STUDY
    for key, value in changes.items():
        path = key.split(".") if key.startswith("inputs.") else ["analyses", "a", *key.split(".")]
        study = merge(study, reduce(lambda inner, name: {name: inner}, reversed(path), value))
    (folder / "c.yaml").write_text(yaml.safe_dump(study))
    config = read_config(folder / "c.yaml")
    # As the workflow hands it to the report.
    about = About.model_validate_json(in_full(config, "a").model_dump_json())
    return told(invented(), about, config.analyses["a"].tables.min_count)


@pytest.mark.parametrize("key", SAID)
def test_each_setting_is_told(key, tmp_path):
    value, words, *needs = SAID[key]
    assert words in configured(tmp_path, dict(*needs) | {key: value})
    assert words not in configured(tmp_path, {})


def test_what_a_setting_makes_false_is_no_longer_said(tmp_path):
    for changes, words in (
        ({"model.lag": 2}, "age 40"),
        ({"cohort.censor_at_loss": False}, "loss to follow-up"),
        ({"model.time": "study"}, "as prevalent cases"),
        (HOSPITAL, "histology"),
    ):
        assert words in configured(tmp_path, {})
        assert words not in configured(tmp_path, changes)


def test_the_codes_the_variants_and_the_exclusions_are_given(tmp_path):
    text = configured(tmp_path, {})
    for words in (
        "by ICD-10 C180",
        "The G-score summed 1 of the 1 variants listed.",
        "Of 2,070 people, these were excluded, in order: Withdrawn (70). 2,000 were analysed.",
    ):
        assert words in text


def fitted(law="gamma", bootstrap=0, since_onset=(), **tables):
    audit = Audit()
    model = ModelSettings(z12=("z1",), z13=(), z23=("z1", "z2"), min_entry_age=5)
    sample = select_sample(cohort(500), model, tables.get("life"), audit, tables.get("incidence"))
    resampling = Resampling(bootstrap=bootstrap)
    models = [model for model in MODELS.values() if not model.subsample]
    fits = fit_and_resample(sample, models, FrailtySettings(law=law), resampling, since_onset)
    found = summarise(conclude(sample, fits, audit), SummarySettings())
    known = Methods(model=model, resampling=resampling)
    return told(disclose(found, 5), About(analysis="a", synthetic=False, methods=known))


def test_the_models_are_told_as_they_were_fitted():
    rates = pl.DataFrame({"age": [0.0], "width": 100.0, "hazard": 0.001, "sex": None})
    plain = fitted()
    other = fitted("inverse_gaussian", 3, (2.0, 8.0), life=rates, incidence=rates)
    for words in ("with gamma frailty", "are analytic", "No life table"):
        assert words in plain
        assert words not in other
    for words in (
        *("with inverse Gaussian frailty", "3 replicates", "ended at 2, 8.", "Cox IV"),
        *(
            "Below age 5, the hazard of death came from a population",
            "table of the population's incidence",
        ),
    ):
        assert words in other
        assert words not in plain
    covariates = (
        "z1 for onset; none for death without the disease; z1 and z2 for death after onset."
    )
    assert covariates in plain
    assert covariates in other


def test_every_variable_and_condition_is_told():
    rows = [
        definitions.of_variables({"bmi": Recipe(origin="field 21001", cuts=(25, 30))}),
        definitions.of_eligibility({"Adults": "entry_age >= 18"}, 0.044),
    ]
    text = told(invented() | {"definitions": pl.concat(rows)})
    for words in ("bmi: field 21001; in bands cut at 25, 30.", "Adults (entry_age >= 18)", "0.044"):
        assert words in text


def test_a_failed_fit_is_owned_up_to():
    assert "Frailty failed for Men" in told(disclose(fail(invent(), "male"), 5))


def test_what_is_not_known_is_left_unsaid():
    about = About(analysis="a", synthetic=True, time_label="Months since surgery")
    text = told(disclose(invent(terms=()), 1), about, min_count=1)
    assert text.startswith("The data are synthetic.")
    assert "with months since surgery as the time scale" in text
    assert "There were no covariates." in text
    assert not any(word in text for word in ("seed", "separately", "Onset was", "masked", "years"))
