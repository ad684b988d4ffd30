"""The steps of a scan. Each imports what is slow to load only if it needs it."""

import json
from pathlib import Path

import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.analysis.settings import FollowUpSettings, FrailtySettings
from frailbank.audit import Audit
from frailbank.caveats.scans import COLUMN_OF_TEXT
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.settings import CensorDates, CohortSettings
from frailbank.covariates.doubts import doubts_of_timing
from frailbank.covariates.sources import require_same_ids
from frailbank.covariates.variables import Variable
from frailbank.files.atomic import atomic_path, write_text
from frailbank.records.catalogue import Slot
from frailbank.records.dictionary import read_dictionary
from frailbank.records.exports import open_exports
from frailbank.records.life_table import read_life_table
from frailbank.records.withdrawals import read_withdrawals
from frailbank.report.scans.outputs import AboutScan
from frailbank.report.settings import FigureSettings, TableSettings
from frailbank.scans.settings import CodedOutcomes, Columns
from frailbank.steps.cohort import all_records
from frailbank.steps.frames import Frame, read_frame


def outcomes(
    records: list[Path],
    field_dates: list[Frame],
    column_dates: list[Frame],
    gp: list[Path],
    births: Frame | None,
    cohort_table: Frame | None,
    codes: CodedOutcomes | None,
    phenotypes: dict[str, Phenotype],
    disease: str | None,
    censor_dates: CensorDates | None,
    settings: CohortSettings,
    min_events: int,
    cases: Path,
    others: Path,
    aggregates: Path,
) -> None:
    from frailbank.scans.outcomes import find_outcomes, outcome_of_table

    audit = Audit()
    if cohort_table is not None:
        found = outcome_of_table(cohort_table, disease)
    else:
        assert births is not None
        assert censor_dates
        tidy = all_records(records, field_dates + column_dates, gp)
        listed = codes or phenotypes
        found = find_outcomes(tidy, births, listed, censor_dates, settings, min_events, audit)
    _write(found.cases, cases)
    _write(found.others, others)
    Aggregates({"listed_outcomes": found.listed}, audit).write(aggregates)


def columns(
    files: list[Path],
    dictionary: list[Path],
    withdrawals: Path | None,
    settings: Columns,
    out: Path,
    audit: Audit,
) -> None:
    from frailbank.records.wide_table import read_wide_table
    from frailbank.scans.fields import read_field_columns

    withdrawn, labels = read_withdrawals(withdrawals), dict[str, str]()
    if settings.table:
        table, of_text = read_wide_table(settings.table, withdrawn, audit)
        audit.warn(*(COLUMN_OF_TEXT(variable=name) for name in of_text))
    else:
        exports = open_exports(files, read_dictionary(dictionary))
        table, labels = read_field_columns(settings, exports, withdrawn, audit)
    _write(table, out, {"labels": json.dumps(labels)})


def people(
    cohort: Frame,
    everyone: Path,
    values: Frame | None,
    columns: Path | None,
    dictionary: list[Path],
    variables: dict[str, Variable],
    include: dict[str, str],
    measured: dict[str, Slot],
    entry: Slot | None,
    follow_up: FollowUpSettings,
    exposures: Columns | tuple[str, ...],
    adjust: tuple[str, ...],
    has_outcome: bool,
    after_onset_only: bool,
    out: Path,
    aggregates: Path,
) -> None:
    """Unless the cohort `has_outcome`, as a cohort table does, its onsets are only deaths."""
    from frailbank.analysis.sample.people import eligible_people
    from frailbank.scans.people import select_scan_people

    audit, known = Audit(), read_dictionary(dictionary)
    if not has_outcome:
        cohort = cohort.with_columns(onset_age=pl.lit(None, pl.Float64))
    eligible = eligible_people(cohort, follow_up, audit, variables, values, known, include)
    given: tuple[str, ...] | pl.DataFrame
    if isinstance(exposures, Columns):
        assert columns
        given = pl.read_parquet(columns, glob=False)
        with columns.open("rb") as file:
            labels = json.loads(pl.read_parquet_metadata(file)["labels"])
        if exposures.table:
            require_same_ids(exposures.table, given["id"], read_frame(everyone)["id"])
        measured |= {name: Slot(int(name), exposures.instance) for name in labels}
    else:
        given, labels = exposures, {}
    audit.warn(*doubts_of_timing(measured, entry))
    found, described = select_scan_people(eligible, given, adjust, audit, labels, after_onset_only)
    found.write(out)
    described.write(aggregates)


def fits(
    people: Path,
    outcomes: Path,
    cases: Path,
    others: Frame,
    life_table: Path | None,
    period: str | None,
    share: str,
    follow_up: FollowUpSettings,
    transitions: tuple[str, ...],
    min_events: int,
    frailty: FrailtySettings | None,
    aggregates: Path,
) -> None:
    from frailbank.scans.outcomes import FoundOutcomes
    from frailbank.scans.people import read_design, read_scan_people
    from frailbank.scans.shares import Fitting, fit_share, share_of

    listed, design = Aggregates.read(outcomes).tables["listed_outcomes"], read_design(people)
    sought = listed.drop_nulls("follow_up")["outcome"].to_list()
    own = share_of(sought, design.exposures, *map(int, share.split("-of-")))
    theirs = pl.scan_parquet(cases, glob=False).filter(pl.col("outcome").is_in(own.outcomes))
    found = FoundOutcomes(listed, theirs.collect(), others)
    rates = read_life_table(life_table, period) if life_table else None
    settings = Fitting(follow_up, transitions, min_events, frailty, rates)
    tables = fit_share(own, found, read_scan_people(people, own.exposures), settings)
    Aggregates(tables).write(aggregates)


def results(
    earlier: list[Path],
    settings: TableSettings,
    drawing: FigureSettings,
    scan: AboutScan,
    fingerprints: dict[Path, str | None],
    seeds: dict[str, int],
    root: Path,
    folders: list[Path],
    made_from: Path,
    page: Path,
    config: Path,
    provenance: Path,
) -> None:
    from frailbank.report.scans.figures import write_scan_figures
    from frailbank.report.scans.page import write_scan_page
    from frailbank.report.scans.tables import publish_scan, write_scan_tables
    from frailbank.scans.gather import gather
    from frailbank.steps.results import with_provenance, write_provenance

    # It keeps the shared work from being deleted while another config is run.
    write_text(made_from, "".join(f"{folder}\n" for folder in folders))
    about = with_provenance(scan.about, [root / one for one in folders], fingerprints, seeds)
    found = gather(Aggregates.merge(map(Aggregates.read, earlier)), scan.transitions)
    published = publish_scan(found, settings.min_count, about)
    write_scan_tables(published, page.with_name("tables"), settings)
    write_scan_figures(published, scan, page.with_name("figures"), drawing.dpi)
    write_scan_page(published, scan, page, settings)
    write_provenance(about, config, provenance)


def _write(table: pl.DataFrame, path: Path, metadata: dict[str, str] | None = None) -> None:
    """Write a large table without the copy that `write_frame` makes."""
    with atomic_path(path) as partial, partial.open("wb") as file:
        table.write_parquet(file, compression="lz4", metadata=metadata)
