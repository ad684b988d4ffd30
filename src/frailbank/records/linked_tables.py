"""The record-level tables of deaths and hospital episodes, joined to the main table."""

from collections.abc import Mapping, Sequence

import polars as pl

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.files.blocks import warn_of_cut_line
from frailbank.files.cells import Cells
from frailbank.records.baskets import SECTION
from frailbank.records.decoding import decode_dates, icd9_codes, icd10_codes, is_primary
from frailbank.records.exports import LinkedTable
from frailbank.records.scan import scan
from frailbank.records.tidy import shaped

_DATES = ("epistart", "admidate", "date_of_death")
_KEY = ["id", "instance"]
_ORIGIN = ["file", "line"]
_BARE_SHARE = 0.05
# A main table of this size is over a third of UK Biobank, so has over a third of any table's rows.
_WHOLE_COHORT = 200_000


def join_linked_tables(
    tidy: Mapping[str, pl.DataFrame],
    tables: Sequence[LinkedTable],
    withdrawn: pl.Series,
    audit: Audit,
) -> dict[str, pl.DataFrame]:
    """Those of the main table's tidy tables that the record-level tables add to."""
    rows = _read_all(tables, tidy["participants"]["id"], withdrawn, audit)
    joined = {}
    if "death" in rows:
        joined["deaths"] = _deaths(tidy["deaths"], rows["death"], audit).sort(_KEY)
    if "death_cause" in rows:
        causes = _death_causes(tidy["death_causes"], rows["death_cause"])
        joined["death_causes"] = causes.sort(*_KEY, "code", "underlying")
    if "hesin" in rows:
        _warn_of_bare_episodes(rows["hesin_diag"], rows["hesin"], audit)
        hospital = _hospital(tidy["hospital"], rows.pop("hesin_diag"), rows.pop("hesin"))
        joined["hospital"] = hospital.sort("id", maintain_order=True)
    return {name: shaped(name, table) for name, table in joined.items()}


def _read_all(
    tables: Sequence[LinkedTable], ids: pl.Series, withdrawn: pl.Series, audit: Audit
) -> dict[str, pl.DataFrame]:
    """The rows of these people in each kind of table, with the file and line of each."""
    files = pl.Enum([str(table.header.path) for table in tables])
    parts: dict[str, list[pl.DataFrame]] = {}
    for table in tables:
        rows = _read(table, audit).with_columns(file=pl.lit(str(table.header.path), files))
        parts.setdefault(table.name, []).append(
            _of_these_people(table, rows, ids, withdrawn, audit)
        )
    joined = {name: pl.concat(rows, how="diagonal") for name, rows in parts.items()}
    for name in sorted(joined.keys() & {"death", "hesin"}):
        rows = joined[name]
        if rows.select(_KEY).n_unique() < rows.height:
            repeated = rows.filter(~pl.struct(_KEY).is_first_distinct())
            _refuse(repeated, f"are in an earlier row of the {name} table too. Remove one.")
    return joined


def _deaths(deaths: pl.DataFrame, rows: pl.DataFrame, audit: Audit) -> pl.DataFrame:
    """A person's rows in the death table replace the main table's, whose ages are kept by date."""
    theirs = rows.select(*_KEY, date="date_of_death")
    shared = deaths.cast({"date": pl.Date}).join(theirs, on="id", how="semi")
    differing = shared.drop_nulls("date").join(theirs, on=["id", "date"], how="anti")
    item = "participants whose date of death in the main table is not in the death table"
    audit.count(SECTION, item, differing["id"].n_unique())
    ages = shared.drop_nulls("age").drop("instance").unique(["id", "date"], keep="first")
    return _replacing(deaths, theirs.join(ages, on=["id", "date"], how="left"))


def _death_causes(causes: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    theirs = rows.select(*_KEY, code="cause_icd10", underlying="level").drop_nulls("code")
    return _replacing(causes, theirs)


def _hospital(
    summary: pl.DataFrame, diagnoses: pl.DataFrame, episodes: pl.DataFrame
) -> pl.DataFrame:
    """Each diagnosis with its episode's date, and what the summary fields have beyond them."""
    start = pl.coalesce(name for name in _DATES if name in episodes.columns)
    dated = diagnoses.join(
        episodes.select(*_KEY, date=start, listed=True), on=_KEY, how="left", maintain_order="left"
    )
    _refuse(
        dated.filter(pl.col("listed").is_null()),
        "are in no row of the hesin table, which may be cut short or of another release. "
        "Export both tables again.",
    )
    theirs = pl.concat(
        dated.select(
            "id", system=pl.lit(system), code=f"diag_{system}", date="date", primary="level"
        ).drop_nulls("code")
        for system in ("icd10", "icd9")
        if f"diag_{system}" in dated.columns
    )
    beyond = summary.join(theirs, on=["id", "system", "code", "date"], how="anti", nulls_equal=True)
    return pl.concat([theirs, beyond])


def _warn_of_bare_episodes(diagnoses: pl.DataFrame, episodes: pl.DataFrame, audit: Audit) -> None:
    bare = episodes.select(_KEY).join(diagnoses.select(_KEY), on=_KEY, how="anti").height
    audit.count(SECTION, "hesin: episodes with no diagnosis", bare)
    if bare > _BARE_SHARE * episodes.height:
        audit.warn(
            "Many episodes in the hesin table have no row in hesin_diag. Unless that was filtered "
            "by code, it may be cut short."
        )


def _read(table: LinkedTable, audit: Audit) -> pl.DataFrame:
    found = scan(table.header, table.eid, {name: [at] for name, at in table.columns.items()})
    if found.ends_mid_line:
        warn_of_cut_line(table.header.path, audit)
    texts = {name: group.distinct for name, group in found.groups.items()}
    # The Data Portal writes the day first.
    dates = decode_dates({name: texts[name] for name in _DATES if name in texts}, day_first=True)
    rows = pl.DataFrame({"id": found.ids, "line": found.lines})
    for name, group in found.groups.items():
        values = dates[name] if name in dates else _decode(name, texts[name])
        index = pl.repeat(None, rows.height, dtype=pl.UInt32, eager=True)
        column = values.gather(index.scatter(group.cells["row"], group.cells["text"]))
        if placeholders := group.cells.height - column.count():
            audit.count(SECTION, f"placeholder dates in the {table.name} table", placeholders)
        if name in ("ins_index", "level") and column.has_nulls():
            where = group.locate(column.is_null().arg_true()[0], 0)
            raise InputError(f"{where}: the cell is empty. Export the table again.")
        rows = rows.with_columns(column.alias(name))
    return rows.rename({"ins_index": "instance"})


def _decode(name: str, cells: Cells) -> pl.Series:
    if name == "level":
        return is_primary(cells).cast(pl.Boolean)
    if name == "ins_index":
        numbers = cells.integers()
        cells.refuse(~numbers.is_between(0, 1 << 30), "is not an index. Export the table again.")
        return numbers.cast(pl.Int32)
    return icd9_codes(cells, may_begin_with_zero=True) if "icd9" in name else icd10_codes(cells)


def _of_these_people(
    table: LinkedTable, rows: pl.DataFrame, ids: pl.Series, withdrawn: pl.Series, audit: Audit
) -> pl.DataFrame:
    gone = rows["id"].is_in(withdrawn.implode()) | (rows["id"] < 0)
    kept = rows["id"].is_in(ids.implode())
    strangers = int((~gone & ~kept).sum())
    for item, number in {
        "rows read": rows.height,
        "rows of withdrawn participants": int(gone.sum()),
        "rows of people who are not in the main table": strangers,
    }.items():
        audit.count(SECTION, f"{table.name}: {item}", number)
    # Two applications draw their eids from one range, so about a tenth agree by chance.
    if strangers > 2 * kept.sum():
        _refuse_another_application(table, rows["id"], ids, audit)
    return rows.filter(kept)


def _refuse_another_application(
    table: LinkedTable, theirs: pl.Series, ids: pl.Series, audit: Audit
) -> None:
    """Strangers are to be expected only if the main table holds a chosen few."""
    covered = ids.is_in(theirs.implode()).sum()
    if not covered or len(ids) >= _WHOLE_COHORT:
        raise InputError(
            f"{table.header.path}: most of its eids are not in the main table. Each application "
            "has eids of its own; take all the files from one."
        )
    audit.warn(
        f"Most rows of {table.header.path.name} are of people who are not in the main table. "
        "Unless that holds only some participants, check that both are of one application."
    )


def _replacing(main: pl.DataFrame, theirs: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([main.join(theirs, on="id", how="anti"), theirs], how="diagonal_relaxed")


def _refuse(rows: pl.DataFrame, problem: str) -> None:
    if rows.height:
        file, line, eid, index = rows.select(*_ORIGIN, *_KEY).row(0)
        raise InputError(f"{file}, row {line}: the eid {eid} and ins_index {index} {problem}")
