"""The record-level tables of deaths and hospital episodes, joined to the main table."""

from collections.abc import Callable, Mapping
from functools import cache

import polars as pl

from frailbank.audit import Audit
from frailbank.caveats.records import EPISODES_WITHOUT_DIAGNOSES, UNDATED_PROCEDURES
from frailbank.errors import InputError
from frailbank.records.baskets import SECTION
from frailbank.records.decoding import real
from frailbank.records.exports import Exports
from frailbank.records.faults import Faults, deferring
from frailbank.records.linked_headers import EPISODE_DATES
from frailbank.records.linked_rows import SYSTEMS, read_rows
from frailbank.records.tidy import shaped

# The rows of a record-level table, by its name.
Rows = Callable[[str], pl.DataFrame]

_KEY = ["id", "instance"]
_BARE_SHARE = 0.05


def join_linked_tables(
    tidy: Mapping[str, pl.DataFrame],
    exports: Exports,
    withdrawn: pl.Series,
    faults: Faults,
    audit: Audit,
) -> dict[str, pl.DataFrame]:
    """Those of the main table's tidy tables that the record-level tables add to."""

    def rows(name: str) -> pl.DataFrame:
        if not exports.named(name):
            return pl.DataFrame()
        found = read_rows(exports.named(name), tidy["participants"]["id"], withdrawn, audit)
        if name in ("death", "hesin") and found.select(_KEY).n_unique() < found.height:
            repeated = found.filter(~pl.struct(_KEY).is_first_distinct())
            _refuse(repeated, f"are in an earlier row of the {name} table too. Remove one.")
        return found

    # Only the episodes are needed twice, and the other tables are too large to keep.
    episodes = cache(rows)
    joined = {}
    for name, (table, join) in _JOINS.items():
        fields = {field for linked in exports.named(name) for field in linked.fields}
        if not fields <= faults.keys():
            with deferring(faults, *fields):
                joined[table] = shaped(table, join(tidy[table], rows(name), episodes, audit))
    return joined


def _deaths(deaths: pl.DataFrame, rows: pl.DataFrame, _: Rows, audit: Audit) -> pl.DataFrame:
    """A person's rows in the death table replace the main table's, whose ages are kept by date."""
    theirs = rows.select(*_KEY, date=real(pl.col("date_of_death")))
    shared = deaths.cast({"date": pl.Date}).join(theirs, on="id", how="semi")
    differing = shared.drop_nulls("date").join(theirs, on=["id", "date"], how="anti")
    item = "participants whose date of death in the main table is not in the death table"
    audit.count(SECTION, item, differing["id"].n_unique())
    ages = shared.drop_nulls("age").drop("instance").unique(["id", "date"], keep="first")
    return _replacing(deaths, theirs.join(ages, on=["id", "date"], how="left")).sort(_KEY)


def _death_causes(causes: pl.DataFrame, rows: pl.DataFrame, _: Rows, __: Audit) -> pl.DataFrame:
    theirs = rows.select(*_KEY, code="cause_icd10", underlying="level").drop_nulls("code")
    return _replacing(causes, theirs).sort(*_KEY, "code", "underlying")


def _hospital(summary: pl.DataFrame, rows: pl.DataFrame, other: Rows, audit: Audit) -> pl.DataFrame:
    """Each diagnosis with its episode's date, and what the summary fields have beyond them."""
    if "instance" in rows.columns and (episodes := other("hesin")).height:
        _warn_of_bare_episodes(rows, episodes, audit)
    primary = pl.col("level") if "level" in rows.columns else pl.lit(None, pl.Boolean)
    theirs = _by_system(_with_episodes(rows, other), date=pl.col("episode"), primary=primary)
    return _together(theirs, summary, theirs)


def _procedures(
    summary: pl.DataFrame, rows: pl.DataFrame, other: Rows, audit: Audit
) -> pl.DataFrame:
    """A procedure has its own date, or else its episode's, as in the summary fields."""
    rows = _with_episodes(rows, other)
    theirs = _by_system(rows, date=_first_date(rows, "opdate", "episode"))
    if rows["episode"].is_null().all() and theirs["date"].has_nulls():
        audit.warn(UNDATED_PROCEDURES())
    return _together(theirs, summary, _by_system(rows, date=pl.col("episode")))


def _with_episodes(rows: pl.DataFrame, other: Rows) -> pl.DataFrame:
    """The rows with the date of their `episode`: from beside them, or from the hesin table."""
    rows = rows.with_columns(episode=_first_date(rows, *EPISODE_DATES))
    if "instance" not in rows.columns or not (episodes := other("hesin")).width:
        return rows
    dated = episodes.select(*_KEY, linked=_first_date(episodes, *EPISODE_DATES), listed=True)
    rows = rows.join(dated, on=_KEY, how="left", maintain_order="left")
    _refuse(
        rows.filter(pl.col("listed").is_null() & pl.col("episode").is_null()),
        "are in no row of the hesin table, which may be cut short or of another release. "
        "Export both tables again.",
    )
    return rows.with_columns(episode=_first_date(rows, "episode", "linked"))


def _first_date(rows: pl.DataFrame, *names: str) -> pl.Expr:
    """The first of these columns with a real date, or failing that with a placeholder."""
    dates = [pl.col(name) for name in names if name in rows.columns]
    return pl.coalesce(*map(real, dates), *dates, pl.lit(None, pl.Date))


def _by_system(rows: pl.DataFrame, **columns: pl.Expr) -> pl.DataFrame:
    return pl.concat(
        rows.select("id", system=pl.lit(system), code=name, **columns).drop_nulls("code")
        for name, system in SYSTEMS.items()
        if name in rows.columns
    )


def _together(theirs: pl.DataFrame, summary: pl.DataFrame, same: pl.DataFrame) -> pl.DataFrame:
    beyond = summary.join(same, on=["id", "system", "code", "date"], how="anti", nulls_equal=True)
    return pl.concat([theirs, beyond]).sort("id", maintain_order=True)


def _warn_of_bare_episodes(diagnoses: pl.DataFrame, episodes: pl.DataFrame, audit: Audit) -> None:
    bare = episodes.select(_KEY).join(diagnoses.select(_KEY), on=_KEY, how="anti").height
    audit.count(SECTION, "hesin: episodes with no diagnosis", bare)
    if bare > _BARE_SHARE * episodes.height:
        audit.warn(EPISODES_WITHOUT_DIAGNOSES())


def _replacing(main: pl.DataFrame, theirs: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([main.join(theirs, on="id", how="anti"), theirs], how="diagonal_relaxed")


def _refuse(rows: pl.DataFrame, problem: str) -> None:
    if rows.height:
        file, line, eid, index = rows.select("file", "line", *_KEY).row(0)
        raise InputError(f"{file}, row {line}: the eid {eid} and ins_index {index} {problem}")


# For each record-level table, the tidy table that it adds to, and how.
_JOINS = {
    "death": ("deaths", _deaths),
    "death_cause": ("death_causes", _death_causes),
    "hesin_diag": ("hospital", _hospital),
    "hesin_oper": ("procedures", _procedures),
}
