"""frailbank cohort"""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import click

from frailbank.audit import Audit
from frailbank.caveats.records import NO_WITHDRAWAL_LIST
from frailbank.errors import InputError
from frailbank.files.atomic import atomic_path
from frailbank.messages import log, write_log

if TYPE_CHECKING:
    import polars as pl

FILE = click.Path(dir_okay=False, path_type=Path)
_SEPARATORS = {".tsv": "\t", ".txt": "\t", ".csv": ","}


@click.command()
@click.argument("records", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--censor-date",
    "censor_dates",
    multiple=True,
    required=True,
    metavar="[COUNTRY=]DATE",
    help="Where your release's records end, as YYYY-MM-DD. COUNTRY is england, wales or "
    "scotland, and a bare date serves the countries not named. GP records have their own ends, "
    "which primary_care=DATE replaces.",
)
@click.option(
    "--phenotype",
    default="crc",
    show_default=True,
    metavar="FILE",
    help="A definition file, or the name of a shipped one.",
)
@click.option(
    "--withdrawals", multiple=True, type=FILE, help="The eids of people to remove. May be repeated."
)
@click.option(
    "--censor-at",
    metavar="FILE",
    help="Another phenotype, which ends the follow-up of those still healthy.",
)
@click.option("--entry-field", type=int, help="Enter on this field's date, not at recruitment.")
@click.option("--entry-instance", type=int, default=0, help="The instance of that field.")
@click.option(
    "--gp-records",
    type=click.Choice(["required", "supplementary"]),
    default="required",
    show_default=True,
    help="With the source primary_care, whether to exclude those who have no GP records.",
)
@click.option(
    "--table", "tables", multiple=True, type=FILE, help="A table of yours, for date_columns."
)
@click.option(
    "--dictionary", multiple=True, type=FILE, help="A data dictionary or a table of codings."
)
@click.option("--out", required=True, type=FILE, help="The cohort table: .tsv, .csv or .parquet.")
def cohort(
    records: tuple[Path, ...],
    censor_dates: tuple[str, ...],
    phenotype: str,
    withdrawals: tuple[Path, ...],
    censor_at: str | None,
    entry_field: int | None,
    entry_instance: int,
    gp_records: str,
    tables: tuple[Path, ...],
    dictionary: tuple[Path, ...],
    out: Path,
) -> None:
    """Turn raw UK Biobank records into a cohort table.

    RECORDS are exports of the main table, the newest last, and any record-level tables. The
    counts that are shown go also to a log beside the table, such as cohort.log.
    """
    # These take a second to import, which `frailbank --help` should not wait for.
    from frailbank.cohort.build import cohort_from_records, read_records
    from frailbank.cohort.definition import read_phenotype
    from frailbank.cohort.needs import Needs
    from frailbank.cohort.settings import CensorDates, CohortSettings
    from frailbank.config.analyses import find_phenotype, load_phenotype
    from frailbank.records.dictionary import read_dictionary
    from frailbank.records.exports import open_exports
    from frailbank.records.withdrawals import read_withdrawals

    dates, definition = CensorDates.from_options(censor_dates), find_phenotype(phenotype)
    inputs = [*records, *tables, *dictionary, definition, *withdrawals]
    log_file = _check_outputs(out, inputs)
    disease, withdrawn = read_phenotype(definition), read_withdrawals(*withdrawals)
    entry = {"entry_field": entry_field, "entry_instance": entry_instance}
    settings = CohortSettings.from_flags(
        entry | {"censor_at": load_phenotype(censor_at), "gp_records": gp_records}
    )
    exports, needs = open_exports(records, read_dictionary(dictionary)), Needs.of(disease, settings)
    # From the headers, so that nobody waits for a large export only to hear this.
    if errors := needs.check(exports, tables)[0]:
        raise InputError("\n".join(errors))

    audit = Audit()
    # GP events concern single participants, so they wait beside the table and not in /tmp.
    with write_log(log_file), TemporaryDirectory(prefix=".", dir=out.parent) as scratch:
        log.info("Records: %s", ", ".join(map(str, records)))
        if withdrawals:
            log.info("Withdrawals: %s", ", ".join(map(str, withdrawals)))
        else:
            audit.warn(NO_WITHDRAWAL_LIST())
        log.info("Censoring dates: %s", dates.model_dump_json(exclude_none=True))
        log.info("Phenotype, from %s: %s", definition, disease.model_dump_json())
        log.info("Settings: %s", settings.model_dump_json(exclude_none=True))
        tidy = read_records(exports, tables, needs, withdrawn, Path(scratch), audit)
        table = cohort_from_records(tidy, disease, dates, settings, audit)
        _write(table, out)
        counts = _counts(audit)
        log.info("Wrote %d people to %s\n%s", len(table), out, counts)
    click.echo(counts)
    click.echo(f"Wrote {len(table):,} people to {out} ({disease.label}). The log is {log_file}.")


def _check_outputs(out: Path, inputs: list[Path]) -> Path:
    """Return the path of the log."""
    if out.suffix.lower() not in (*_SEPARATORS, ".parquet"):
        raise InputError(f"--out {out}: end the name with .tsv, .csv or .parquet.")
    log_file = out.with_suffix(".log")
    for written in filter(Path.exists, (out, log_file)):
        for read in filter(Path.exists, inputs):
            if written.samefile(read):
                raise InputError(f"--out {out} would overwrite {read}. Choose another name.")
    return log_file


def _write(table: "pl.DataFrame", out: Path) -> None:
    with atomic_path(out) as partial, partial.open("wb") as file:
        if separator := _SEPARATORS.get(out.suffix.lower()):
            table.write_csv(file, separator=separator)
        else:
            table.write_parquet(file)


def _counts(audit: Audit) -> str:
    lines = []
    for section, items in audit.counts.items():
        if counted := [f"{number:>11,}  {item}" for item, number in items.items() if number]:
            lines += [section.capitalize(), *counted, ""]
    return "\n".join(lines)
