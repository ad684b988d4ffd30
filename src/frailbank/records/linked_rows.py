"""The rows of a record-level table, for the people of the main table."""

from collections.abc import Sequence

import polars as pl

from frailbank.audit import Audit, counted
from frailbank.caveats.records import MOSTLY_STRANGERS
from frailbank.errors import InputError
from frailbank.files.blocks import warn_of_cut_line
from frailbank.files.cells import Cells
from frailbank.records.baskets import SECTION
from frailbank.records.decoding import clinical_codes, decode_dates, is_primary, real
from frailbank.records.linked_headers import EPISODE_DATES, LinkedTable
from frailbank.records.scan import scan

SYSTEMS = {
    "diag_icd10": "icd10",
    "diag_icd9": "icd9",
    "cause_icd10": "icd10",
    "oper4": "opcs4",
    "oper3": "opcs3",
}
_DATES = (*EPISODE_DATES, "opdate", "date_of_death")
# A main table of this size is over a third of UK Biobank, so has over a third of any table's rows.
_WHOLE_COHORT = 200_000


class Membership:
    """Keeps a table's rows of the people in `ids`, block by block, and counts the others."""

    def __init__(self, table: LinkedTable, ids: pl.Series, withdrawn: pl.Series) -> None:
        self.table, self.ids, self.withdrawn = table, ids, withdrawn
        self.read = self.gone = self.strangers = 0

    def kept(self, rows: pl.DataFrame) -> pl.DataFrame:
        # A person's rows mostly come together, so each run of them is looked up once.
        runs = rows["id"].rle().struct.unnest()
        eids, lengths = runs["value"], runs["len"]
        kept = _among(eids, self.ids)
        gone = ~kept & (eids.is_in(self.withdrawn.implode()) | (eids < 0))
        self.read += rows.height
        self.gone += int(lengths.filter(gone).sum())
        self.strangers += int(lengths.filter(~gone & ~kept).sum())
        return rows if kept.all() else rows.filter(kept.to_numpy().repeat(lengths.to_numpy()))

    def account(self, audit: Audit) -> None:
        counts = {
            "rows read": self.read,
            "rows of withdrawn participants": self.gone,
            "rows of people who are not in the main table": self.strangers,
        }
        items = [f"{self.table.name}: {item}" for item in counts]
        for item, number in zip(items, counts.values(), strict=True):
            audit.count(SECTION, item, number)
        audit.relate([counted(SECTION, items[0])], [counted(SECTION, *items[1:])])
        # Two applications draw their eids from one range, so about a tenth agree by chance.
        kept, path = self.read - self.gone - self.strangers, self.table.header.path
        if self.strangers <= 2 * kept:
            return
        if not kept or len(self.ids) >= _WHOLE_COHORT:
            raise InputError(
                f"{path}: most of its eids are not in the main table. Each application has eids "
                "of its own; take all the files from one."
            )
        audit.warn(MOSTLY_STRANGERS(file=path.name))


def read_rows(
    tables: Sequence[LinkedTable], ids: pl.Series, withdrawn: pl.Series, audit: Audit
) -> pl.DataFrame:
    """The rows of these people in the files of one table, with the file and line of each."""
    files = pl.Enum([str(table.header.path) for table in tables])
    parts = []
    for table in tables:
        table.check_columns()
        members = Membership(table, ids, withdrawn)
        rows = members.kept(_read(table, audit))
        members.account(audit)
        if table.is_joined:
            rows = rows.filter(pl.struct(pl.exclude("line")).is_first_distinct())
        parts.append(rows.with_columns(file=pl.lit(str(table.header.path), files)))
    return pl.concat(parts, how="diagonal")


def _among(eids: pl.Series, ids: pl.Series) -> pl.Series:
    """`ids` is sorted, and too long to be hashed again for every block."""
    found = ids.extend_constant(None, 1).gather(ids.search_sorted(eids))
    return found.eq_missing(eids)


def _read(table: LinkedTable, audit: Audit) -> pl.DataFrame:
    found = scan(table.header, table.eid, table.places)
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
        rows = rows.with_columns(column.alias(name))
    for name in dates:
        given = found.groups[name].cells.height
        if placeholders := given - rows.select(real(pl.col(name)).count()).item():
            audit.count(SECTION, f"placeholder dates in the {table.name} table", placeholders)
    # A join leaves a row with no code, and no level, where the other table had a row alone.
    codes = [pl.col(name).is_not_null() for name in SYSTEMS if name in rows.columns]
    for name in sorted({"ins_index", "level"}.intersection(rows.columns)):
        empty = rows.select(pl.col(name).is_null() & pl.any_horizontal(codes or True)).to_series()
        if empty.any():
            where = found.groups[name].locate(empty.arg_true()[0], 0)
            raise InputError(f"{where}: the cell is empty. Export the table again.")
    return rows.rename({"ins_index": "instance"}, strict=False)


def _decode(name: str, cells: Cells) -> pl.Series:
    if name == "level":
        return is_primary(cells).cast(pl.Boolean)
    if name == "ins_index":
        numbers = cells.integers()
        cells.refuse(~numbers.is_between(0, 1 << 30), "is not an index. Export the table again.")
        return numbers.cast(pl.Int32)
    return clinical_codes(SYSTEMS[name], cells)
