"""Mask and write a scan's tables, and name its rows for a reader."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.disclosure.columns import header
from frailbank.disclosure.ids import Ids
from frailbank.disclosure.publish import Tables, without_approximations
from frailbank.disclosure.scans import SCAN_TABLES, disclose_scan
from frailbank.files.atomic import atomic_path, write_text
from frailbank.report import escape, labels
from frailbank.report.formats import write_tsv
from frailbank.report.outputs import README
from frailbank.report.published import Published, publish
from frailbank.report.scans.outputs import SCAN_TABLE_FILES, SCAN_TABLE_NAMES
from frailbank.report.settings import About, TableSettings
from frailbank.scans.settings import DISCOVERY

is_discovery = (pl.col("q_value") < DISCOVERY).fill_null(False)


def publish_scan(found: Aggregates, min_count: int, about: About) -> Published:
    """Return what may be shown of a scan."""
    usual = {name: table for name, table in found.tables.items() if name not in SCAN_TABLES}
    published = publish(Aggregates(usual, found.audit), min_count, about)
    ids = Ids.in_definitions(usual.get("definitions"))
    own = {
        name: table.with_columns(
            ids.hide(column)
            for column in table.select(pl.col(pl.String))
            if not SCAN_TABLES[name][column.name].is_count
        )
        for name, table in disclose_scan(found.tables, min_count).items()
    }
    return replace(published, tables=published.tables | own)


def write_scan_tables(published: Published, folder: Path, settings: TableSettings) -> None:
    """Write exactly `SCAN_TABLE_FILES`."""
    own = {name: published.tables[name] for name in SCAN_TABLES}
    tables = own | without_approximations(
        {k: v for k, v in published.tables.items() if k not in own}
    )
    tables["warnings"] = pl.DataFrame({"warning": [one.text for one in published.warnings]})
    notes = [(note.kind.beside, note.text) for note in published.notes]
    tables["notes"] = pl.DataFrame(notes, schema=header("notes"), orient="row")
    _write_long(tables["scan"], folder / "scan.tsv")
    for name in SCAN_TABLE_NAMES[1:]:
        table = tables[name] if name in tables else pl.DataFrame(schema=header(name))
        write_tsv(table, folder / f"{name}.tsv")
    paragraphs = [f"Tables written by frailbank for the scan {published.about.analysis!r}."]
    if published.about.synthetic:
        paragraphs.append(labels.SYNTHETIC)
    if settings.min_count > 1:
        paragraphs.append(f"Counts from 1 to {settings.min_count - 1} are small. {labels.MASKING}")
    write_text(folder / README, "\n\n".join([*paragraphs, "\n".join(SCAN_TABLE_FILES[1:])]) + "\n")


def discoveries(rows: pl.DataFrame) -> str:
    """Return how many of one transition's rows are discoveries."""
    found, tests = len(rows.filter(is_discovery)), rows["q_value"].count()
    return f"{found:,} of {tests:,} test{'' if tests == 1 else 's'} had q < {DISCOVERY:g}"


def in_brief(folder: Path) -> list[str]:
    """Return a line on each transition for the terminal, from the tables in `folder`."""
    types = {"transition": pl.String, "q_value": pl.Float64}
    with (folder / "scan.tsv").open("rb") as file:
        rows = pl.read_csv(file, separator="\t", columns=list(types), schema_overrides=types)
    parts = rows.partition_by("transition", as_dict=True).items()
    lines = [f"{labels.TRANSITIONS[name]}: {discoveries(own)}" for (name,), own in parts]
    return lines or ["no outcome had enough events"]


def named_rows(tables: Tables) -> pl.DataFrame:
    """Return the scan's rows, with each outcome's `chapter`, and with names for a reader.

    `outcome_name` and `exposure_name` are in full. `name` is short, and has only what varies.
    """
    outcomes = tables["scan_outcomes"].unique("outcome", maintain_order=True)
    # A phenotype is its own chapter, and its label is enough.
    is_coded = (pl.col("label") != pl.col("chapter")) & (pl.col("label") != pl.col("outcome"))
    sexes = pl.col("sex").replace_strict({"female": " (women)", "male": " (men)"}, default="")
    full = pl.when(is_coded).then(pl.format("{} {}", "outcome", "label")).otherwise("label")
    outcomes = outcomes.select(
        "outcome",
        "chapter",
        outcome_name=full + sexes,
        code=pl.when(is_coded).then("outcome").otherwise("label"),
    )
    exposures = tables["scan_exposures"].select(
        "exposure", "reference", exposure_name=pl.coalesce("label", "exposure")
    )
    level = pl.format("{}: {} against {}", "exposure_name", "level", "reference")
    rows = (
        tables["scan"]
        .join(outcomes, on="outcome", how="left", maintain_order="left")
        .join(exposures, on="exposure", how="left", maintain_order="left")
        .with_columns(exposure_name=pl.coalesce(level, "exposure_name"))
    )
    name = pl.format("{}: {}", "code", "exposure_name")
    if rows["exposure_name"].n_unique() == 1:
        name = pl.col("outcome_name")
    elif rows["outcome"].n_unique() == 1:
        name = pl.col("exposure_name")
    return rows.with_columns(name=name).drop("code", "reference")


def _write_long(table: pl.DataFrame, path: Path) -> None:
    """Write a table as `write_tsv` does, but quickly enough for a million rows."""
    safe = []
    for column in table.select(pl.col(pl.String)):
        texts = column.drop_nulls().unique().to_list()
        safe.append(column.replace(texts, list(map(escape.spreadsheet, texts))))
    for column in table.select(pl.col(pl.Float64)):
        digits = [None if value is None else f"{value:.8g}" for value in column.to_list()]
        safe.append(pl.Series(column.name, digits, pl.String))
    with atomic_path(path) as partial, partial.open("wb") as file:
        table.with_columns(safe).write_csv(file, separator="\t")
