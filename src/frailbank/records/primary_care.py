"""GP records: over a hundred million rows, which pass through memory a block at a time."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet as pq

from frailbank.audit import Audit
from frailbank.caveats.kinds import Caveat
from frailbank.caveats.records import NO_GP_REGISTRATIONS
from frailbank.errors import InputError
from frailbank.files.atomic import atomic_path
from frailbank.files.blocks import Block, read_blocks, warn_of_cut_line
from frailbank.files.cells import Cells
from frailbank.progress import progress
from frailbank.records.decoding import decode_dates, real
from frailbank.records.exports import Exports
from frailbank.records.linked_headers import UNREAD, LinkedTable
from frailbank.records.linked_rows import Membership
from frailbank.records.tidy import SCHEMAS, shaped

_PROVIDERS = {
    **dict.fromkeys(["1", "england (vision)"], "england_vision"),
    **dict.fromkeys(["2", "scotland"], "scotland"),
    **dict.fromkeys(["3", "england (tpp)"], "england_tpp"),
    **dict.fromkeys(["4", "wales"], "wales"),
}
_SYSTEMS = {"read_2": "read2", "read_3": "ctv3"}
_PRACTICE = ["id", "provider"]
_WITNESSES = 1000

Decoder = Callable[[Cells], pl.Series]


def check_primary_care(exports: Exports) -> list[Caveat]:
    """Refuse GP tables whose headers cannot serve, and return any warning."""
    if not exports.named("gp_clinical"):
        unread = "".join(
            f" {table.header.path.name} is not read, since it lacks those columns."
            for table in exports.named(UNREAD)
        )
        raise InputError(
            "The source primary_care needs the gp_clinical table, with the columns data_provider, "
            f"event_dt, and read_2 or read_3. List it among the records.{unread} The GP tables "
            "that were released for research on COVID-19 cannot be used."
        )
    for table in (*exports.named("gp_clinical"), *exports.named("gp_registrations")):
        table.check_columns()
    return [] if exports.named("gp_registrations") else [NO_GP_REGISTRATIONS()]


def ingest_primary_care(
    exports: Exports, ids: pl.Series, withdrawn: pl.Series, events: Path, audit: Audit
) -> pl.DataFrame:
    """Write `Records.gp_events` of these people to a Parquet file, and return their `practices`."""
    audit.warn(*check_primary_care(exports))
    seen = []
    schema = pl.DataFrame(schema=SCHEMAS["gp_events"]).to_arrow().schema
    with (
        atomic_path(events) as partial,
        pq.ParquetWriter(partial, schema, write_statistics=False) as writer,
    ):
        for rows in _rows(exports.named("gp_clinical"), ids, withdrawn, audit):
            seen.append(rows.group_by(_PRACTICE).agg(last=real(pl.col("event_dt")).max()))
            coded = [
                rows.drop_nulls(name).select("id", system=pl.lit(key), code=name, date="event_dt")
                for name, key in _SYSTEMS.items()
                if name in rows.columns
            ]
            writer.write_table(shaped("gp_events", pl.concat(coded)).to_arrow())
            if len(seen) > 16:
                seen = [_latest(seen)]
    practices = _latest(seen).join(_left(exports, ids, withdrawn, audit), on=_PRACTICE, how="left")
    return shaped("practices", practices).sort(_PRACTICE)


def _latest(seen: Sequence[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(seen).group_by(_PRACTICE).agg(pl.max("last"))


def _left(exports: Exports, ids: pl.Series, withdrawn: pl.Series, audit: Audit) -> pl.DataFrame:
    """When each person last left a provider's practices; null while any registration is open."""
    nobody = pl.DataFrame(schema={"id": pl.Int64, "provider": pl.String, "deduct_date": pl.Date})
    blocks = _rows(exports.named("gp_registrations"), ids, withdrawn, audit)
    rows = pl.concat([nobody, *(block.select(nobody.columns) for block in blocks)])
    left = real(pl.col("deduct_date"))
    return rows.group_by(_PRACTICE).agg(left=pl.when(~left.has_nulls()).then(left.max()))


def _rows(
    tables: Sequence[LinkedTable], ids: pl.Series, withdrawn: pl.Series, audit: Audit
) -> Iterator[pl.DataFrame]:
    """Blocks of these people's rows, with id, provider and the table's other columns decoded."""
    read = 0
    for table in tables:
        places = {"id": table.eid} | table.columns
        decoders = {name: _decoder(name) for name in places}
        members = Membership(table, ids, withdrawn)
        blocks = read_blocks(table.header, list(places.values()))
        for block in progress(blocks, f"Reading {table.header.path.name}"):
            rows = _decoded(block, table, places, decoders)
            yield members.kept(rows.rename({"data_provider": "provider"}))
        if block.ends_mid_line:
            warn_of_cut_line(table.header.path, audit)
        members.account(audit)
        read += members.read
    if tables and not read:
        raise InputError(
            f"{tables[0].header.path}: there are no rows below the header. Export it again."
        )


def _decoded(
    block: Block, table: LinkedTable, places: dict[str, int], decoders: dict[str, Decoder]
) -> pl.DataFrame:
    """Texts repeat, so each is decoded once and its value is spread over the rows."""
    rows, columns, texts = (values.to_numpy() for values in block.cells)
    empty = len(block.texts)
    grid = np.full((len(places), len(block.lines)), empty, np.uint32)
    grid[columns, rows] = texts
    every = block.texts.extend_constant(None, 1)

    def column(name: str, indices: np.ndarray) -> pl.Series:
        used = np.zeros(empty + 1, bool)
        used[indices] = True

        def locate(at: int) -> str:
            row = int((indices == np.flatnonzero(used)[at]).argmax())
            return table.header.where(block.lines[row], places[name])

        values = decoders[name](Cells(every.filter(used), locate))
        return values.gather((used.cumsum(dtype=np.uint32) - 1)[indices]).alias(name)

    return pl.DataFrame(list(map(column, places, grid)))


def _decoder(name: str) -> Decoder:
    if name == "id":
        return lambda cells: cells.required().identifiers()
    if name == "data_provider":
        problem = "is not a data provider, which is 1, 2, 3 or 4. Export the table again."
        return lambda cells: cells.required().choice(_PROVIDERS, problem).cast(pl.String)
    return _read_codes if name in _SYSTEMS else _Dates()


def _read_codes(cells: Cells) -> pl.Series:
    """Five characters: without the term's digits or a label, and with any dots that were lost."""
    return cells.text.str.replace(r"(?s)\s.*", "").str.slice(0, 5).str.pad_end(5, ".")


class _Dates:
    """Decodes each text once, and in the same order of day and month in every block."""

    def __init__(self) -> None:
        self.texts, self.dates = pl.Series(dtype=pl.String), pl.Series(dtype=pl.Date)

    def __call__(self, cells: Cells) -> pl.Series:
        is_known = cells.text.is_in(self.texts.implode()).fill_null(True)
        fresh = (~is_known & cells.text.is_first_distinct()).arg_true()
        if len(fresh):
            texts = cells.text.gather(fresh)
            both = Cells(
                pl.concat([texts, self.texts.head(_WITNESSES)]),
                lambda at: cells.locate(fresh[min(at, len(fresh) - 1)]),
            )
            # The Data Portal writes the day first.
            dates = decode_dates({0: both}, day_first=True)[0].head(len(fresh))
            self.texts, self.dates = pl.concat([self.texts, texts]), pl.concat([self.dates, dates])
        return cells.text.replace_strict(self.texts, self.dates, default=None, return_dtype=pl.Date)
