"""The synthetic biobank's raw files, read as real ones are, against the people who were drawn."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from frailbank.audit import Audit
from frailbank.bundle import bundled
from frailbank.cohort.build import cohort_from_records
from frailbank.cohort.definition import read_phenotype
from frailbank.cohort.follow_up import CASES, RULES
from frailbank.cohort.phenotype import EXCLUDED, NEAR_MISSES
from frailbank.cohort.settings import CensorDates, CohortSettings
from frailbank.covariates.risk_factors import risk_factors
from frailbank.covariates.settings import EScoreSettings
from frailbank.genotypes.dosages import read_dosages
from frailbank.genotypes.settings import MatchSettings
from frailbank.genotypes.variants import read_variants
from frailbank.records.ingest import ingest
from frailbank.records.withdrawals import read_withdrawals
from frailbank.simulate import biobank
from frailbank.simulate.biobank_files import CENSOR_DATES
from frailbank.simulate.biobank_records import CERTIFICATE_ONLY_DAYS
from frailbank.simulate.genotype_files import LARGEST_BLUR

DESIGN = {"participants": 30_000, "seed": 1, "event_scale": 10}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(biobank, "CHUNK", 16_000)
        files = biobank.write_biobank(tmp_path_factory.mktemp("biobank"), **DESIGN)
        tables, genotypes = zip(*biobank.draw_biobank(**DESIGN), strict=True)
    return files, pl.concat(tables), np.hstack(genotypes)


@pytest.fixture(scope="module")
def records(written):
    files = written[0]
    return ingest([files.records], read_withdrawals(files.withdrawals), Audit())


def cohort_of(records, disease, overrides=None):
    audit = Audit()
    phenotype = read_phenotype(bundled(f"config/phenotypes/{disease}.yaml"), overrides)
    dates = CensorDates.model_validate(CENSOR_DATES)
    return cohort_from_records(records, phenotype, dates, CohortSettings(), audit), audit


def test_the_cohort_from_the_raw_files_is_the_one_that_was_drawn(written, records):
    cohort, audit = cohort_of(records, "crc")
    ends = {country: date.fromisoformat(day) for country, day in CENSOR_DATES.items()}
    end = pl.min_horizontal(pl.col("country").replace_strict(ends).cast(pl.Int64), "lost")
    drawn = (
        written[1].filter(~pl.col("withdrawn")).with_columns(exit=pl.min_horizontal(end, "death"))
    )
    both = drawn.join(cohort, on="id", how="full", coalesce=True)

    def off(age, day):
        return both.select(pl.col(age) * 365.25 - (pl.col(day) - pl.col("born"))).to_series().abs()

    # Only those who left before they turned 40 are missing.
    missing = both.filter(pl.col("exit_age").is_null())
    assert ((missing["exit"] - missing["born"]) < 40 * 365.25 + 16).all()
    both = both.drop_nulls("exit_age")
    assert both["sex"].eq("male").equals(both["male"], check_names=False)
    assert (both["died"] == (both["death"] == both["exit"])).all()
    assert (both["onset_age"].is_not_null() == (both["onset"] <= both["exit"])).all()
    prevalent = both.filter(pl.col("entry_age") > 40).drop_nulls("onset_age")
    assert (
        prevalent.select(
            (pl.col("onset_age") <= pl.col("entry_age")) == (pl.col("onset") <= pl.col("recruited"))
        )
        .to_series()
        .all()
    )
    # A birthday is known to half a month, and ages share its error.
    assert off("exit_age", "exit").max() < 16.001
    both = both.with_columns(born=pl.col("exit") - pl.col("exit_age") * 365.25)
    assert off("onset_age", "onset").max() < CERTIFICATE_ONLY_DAYS
    assert (off("onset_age", "onset") < 1e-6).mean() > 0.99
    assert off("entry_age", "recruited").filter(both["entry_age"] > 40).max() < 1e-6
    assert not audit.warnings


def test_the_records_have_the_mess_of_real_ones(records):
    _, audit = cohort_of(records, "crc")
    met = {
        item
        for s in (CASES, RULES, EXCLUDED, NEAR_MISSES)
        for item, n in audit.counts[s].items()
        if n
    }
    assert met >= {
        "registry: ICD-9 1541",
        "registry: ICD-10 C181",
        "registry: excluded behaviour",
        "registry: excluded histology",
        "death certificate: the registry shows only excluded tumours",
        "onset on or after the day of death: placed before it",
        "two death records, with one date",
        "censored at loss to follow-up",
        "onset after the end of follow-up: unobserved",
        "death after the end of follow-up: unobserved",
    }
    assert {8240, 9680, None} <= set(records.cancers["histology"])


def test_registry_records_are_out_of_order(written):
    table = pl.read_csv(written[0].records, columns=["40005-0.0", "40005-1.0"], null_values="")
    assert 0.3 < (table["40005-0.0"] > table["40005-1.0"]).mean() < 0.7


def test_the_risk_factors_are_those_that_were_drawn(written, records):
    people = records.answers.join(written[1], on="id").join(
        records.participants["id", "sex"], on="id"
    )
    found, excluded, _ = risk_factors(people, EScoreSettings(), Audit())
    assert 0.99 < excluded.is_null().mean() < 1
    found, people = found.filter(excluded.is_null()), people.filter(excluded.is_null())
    for term in EScoreSettings().terms:
        columns = found[term.columns].to_numpy()
        level = columns @ np.arange(1, columns.shape[1] + 1)
        drawn = (
            people["hormones"] + ~people["male"]
            if term.name == "sex_and_hormones"
            else people[term.name]
        )
        assert (level == drawn.to_numpy()).all(), term.name


def test_the_dosages_are_those_that_were_drawn(written):
    files, people, genotypes = written
    withdrawn = read_withdrawals(files.withdrawals)
    dosages = read_dosages(
        files.genotypes, read_variants(None), MatchSettings(), withdrawn, Audit()
    )
    kept = people["genotyped"] & ~people["withdrawn"]
    assert dosages.table["id"].equals(people["id"].filter(kept))
    error = dosages.table.drop("id").to_numpy() - genotypes.T[kept.to_numpy()]
    assert np.abs(error).max() <= LARGEST_BLUR + 1 / 255


def test_a_second_disease_and_further_sources_are_supported(records):
    cohort, audit = cohort_of(records, "mi")
    assert 0.03 < cohort["onset_age"].count() / cohort.height < 0.2
    assert {"hospital: ICD-9 4109", "death certificate: ICD-10 I219"} <= set(audit.counts[CASES])
    wider, audit = cohort_of(
        records, "mi", {"sources": ["hospital", "death_certificate", "self_report"]}
    )
    assert wider["onset_age"].count() > cohort["onset_age"].count()
    assert not audit.warnings


def test_a_seed_gives_the_same_bytes_and_only_the_promised_files(tmp_path):
    def contents(name, seed):
        paths = biobank.write_biobank(tmp_path / name, 100, seed).paths()
        assert {path for path in (tmp_path / name).rglob("*") if path.is_file()} == set(paths)
        return [path.read_bytes() for path in paths]

    first = contents("a", 1)
    assert first[-1].startswith(b"SYNTHETIC DATA")
    assert first == contents("b", 1) != contents("c", 2)
