"""A user's table with a row for each person and thousands of measurements, such as Olink's."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from frailbank import limits
from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.files.blocks import Block, read_blocks, warn_of_cut_line
from frailbank.files.cells import Cells, has_decimal_commas
from frailbank.files.header import Header, name_key, read_header
from frailbank.files.tables import Table, column_names
from frailbank.records.ids import EID_NAMES, ID_NAMES, read_eids, require_one_row_each
from frailbank.records.own_tables import is_bookkeeping, without_withdrawn

_ROW = "(row)"


class WideHeader(NamedTuple):
    """The place of the ids, and the name of each measurement by its place."""

    header: Header
    ids: int
    names: dict[int, str]


def read_wide_header(path: Path) -> WideHeader:
    """Read the header. The entity in a name such as `olink_instance_0.hla_dra` is dropped."""

    def lacking(keys: Sequence[str]) -> list[str]:
        return [] if any(key in ID_NAMES or key.endswith("_eid") for key in keys) else ["eid"]

    header = read_header(path, lacking)
    named, written = set(column_names(header)), header.names
    entities = [name[: -len("eid")] for name in written if name.lower().endswith(".eid")]
    entity = re.compile("^(" + "|".join(map(re.escape, entities)) + ")")
    names = {at: entity.sub("", name) for at, name in enumerate(written) if name in named}
    keys = {at: name_key(name) for at, name in names.items()}
    ids = [at for wanted in (*EID_NAMES, "id") for at in keys if keys[at] == wanted]
    ids += [at for at in keys if keys[at].endswith("_eid")]
    if {"protein_id", "result"} <= {*keys.values()} or {"pgs", "sum"} <= {*keys.values()}:
        raise InputError(
            f"{path}: this table has a row for each person and measurement. Reshape it to one row "
            "for each person, with a column for each measurement."
        )
    is_plink = "iid" in keys.values()
    kept = {
        at: name
        for at, name in names.items()
        if at not in ids and not (is_plink and is_bookkeeping(name))
    }
    seen = set()
    for name in kept.values():
        if name in seen:
            raise InputError(f"{path}: the column {name!r} appears twice. Remove or rename one.")
        seen.add(name)
    if not kept:
        raise InputError(f"{path}: the table has no column but the ids. Export it again.")
    return WideHeader(header, ids[0], kept)


def read_wide_table(
    path: Path, withdrawn: pl.Series, audit: Audit
) -> tuple[pl.DataFrame, list[str]]:
    """Return `id` and the numeric columns as Float32, and the names of the columns of text.

    Only numbers are ever held, so a table takes 4 bytes a cell.
    """
    header, id_place, names = read_wide_header(path)
    places, rows = list(names), 0
    ids, lines, parts = [], [], []
    texts, first_errors = np.zeros(len(places), int), dict[int, InputError]()
    for block in read_blocks(header, [*places, id_place]):
        rows += len(block.lines)
        limits.TABLE_CELLS.check(rows * len(places), path)
        row, column, text = (values.to_numpy() for values in block.cells)
        numbers = block.texts.cast(pl.Float32, strict=False).to_numpy()[text]
        values = np.full((len(places) + 1, len(block.lines)), np.nan, np.float32)
        values[column, row] = numbers
        is_odd = ~np.isfinite(numbers) & (column < len(places))
        for j in np.unique(column[is_odd]).tolist():
            try:
                values[j] = _numbers(_cells(block, header, j, places[j]))
            except InputError as error:
                first_errors.setdefault(j, error)
                texts[j] += np.sum(is_odd & (column == j))
        ids.append(_cells(block, header, len(places), id_place).text)
        lines.append(block.lines)
        parts.append(values[:-1])
    if block.ends_mid_line:
        warn_of_cut_line(path, audit)

    frame = pl.DataFrame({"eid": pl.concat(ids)}).with_row_index(_ROW)
    table = without_withdrawn(Table(path, frame, pl.concat(lines)), withdrawn, audit)
    if not len(table):
        raise InputError(f"{path}: there is no participant's row below the header. Save it again.")
    eids, kept = read_eids(table, "eid"), table.frame[_ROW].to_numpy()
    require_one_row_each(table, "eid", eids)
    columns, of_text = [eids], []
    for j, name in enumerate(names.values()):
        whole = np.concatenate([part[j] for part in parts])
        if j not in first_errors:
            columns.append(pl.Series(name, whole[kept], nan_to_null=True))
        elif texts[j] > np.isfinite(whole).sum():
            of_text.append(name)
        else:
            raise first_errors[j]
    return pl.DataFrame(columns), of_text


def _cells(block: Block, header: Header, column: int, place: int) -> Cells:
    own = block.cells.filter(column=column)
    text = pl.repeat(None, len(block.lines), dtype=pl.String, eager=True)
    text = text.scatter(own["row"], block.texts.gather(own["text"]))
    has_commas = has_decimal_commas(header.separator, [text])
    return Cells(text, lambda row: header.where(block.lines[row], place), has_commas)


def _numbers(cells: Cells) -> np.ndarray:
    numbers = cells.numbers(
        "is not a number, as most of this column is. Correct it, or empty it if it is missing."
    ).cast(pl.Float32)
    cells.refuse(numbers.is_infinite(), "is too large to work with. Correct or rescale it.")
    return numbers.to_numpy()
