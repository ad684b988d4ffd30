"""Read code lists as people download them: OpenCodelists, HDR UK, CALIBER, or one code a line."""

import re
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator

from frailbank.cohort.codes import ONLY, as_list, parse_codes
from frailbank.cohort.systems import System, is_other_system, system_called, system_mentioned
from frailbank.errors import InputError
from frailbank.settings import Settings

if TYPE_CHECKING:
    from frailbank.files.tables import Table

# The usual names of the column of codes, the likeliest first.
_CODE_COLUMNS = (
    *("code", "icd10code", "icd10_code", "icd_10_code", "icd10", "icd_10"),
    *("icd9code", "icd9_code", "icd_9_code", "icd9", "icd_9", "icd_code", "icd"),
    *("opcs4code", "opcs4_code", "opcs4", "opcs_4", "opcs3", "opcs_code", "opcs"),
    *("readcode", "read_code", "read_2", "read2", "read_v2", "readv2", "read"),
    *("ctv3id", "ctv3code", "ctv3_code", "ctv3", "read_3", "read3", "read_v3", "readv3"),
    *("codes", "coding", "id"),
)
_SYSTEM_COLUMNS = (
    *("coding_system", "coding_system_name", "code_system", "code_type", "codetype"),
    *("vocabulary", "vocabulary_id", "vocab_id", "vocab", "terminology"),
)
_ICD_OR_OPCS = r"^[A-Z]\d\d\d?$"
_MOST_SHOWN = 12
Texts = Annotated[tuple[str, ...], BeforeValidator(lambda given: [*map(str, as_list(given))])]


class CodeFile(Settings):
    file: Path
    column: str | None = None
    where: dict[str, Texts] = {}  # noqa: RUF012 (pydantic copies it)
    exact: bool = False  # whether an ICD or OPCS code matches without its subdivisions


def with_files_read(entries: Any, system: System) -> list[Any]:
    """Return a list's entries, with each `{file: ...}` replaced by that file's codes."""
    return [
        code
        for entry in as_list(entries)
        for code in (_file_codes(entry, system) if isinstance(entry, dict) else [entry])
    ]


def with_files_in(folder: Path, entries: Any) -> Any:
    """Return the entries with a full path for each file that lies in the definition's folder."""
    if isinstance(entries, list):
        return [with_files_in(folder, entry) for entry in entries]
    if isinstance(entries, dict) and (beside := folder / str(entries.get("file"))).is_file():
        return entries | {"file": beside}
    return entries


def _file_codes(entry: dict[str, Any], system: System) -> list[str]:
    given = CodeFile.parse(entry, "a code list's file")
    table, column = _read(given, system)
    if not len(table):
        raise InputError(f"{table.path}: there are no rows below the header. Download it again.")
    system_column = _system_column(table, column, given)
    table = _rows_where(table, given.where)
    table = table.filter(table.text(column).is_not_null())
    if system_column:
        table = _rows_of_system(table, column, system_column, system, given)
    else:
        _require_system(table, column, system)
    if not len(table):
        raise InputError(f"{table.path}: no row that was asked for holds {system.name} codes")
    cells = table.text(column)
    wrong = [cell for cell in cells.unique() if not _holds_codes(cell, system)]
    table.refuse(column, cells.is_in(wrong), f"is not a code of {system.name}. Correct it")
    codes = [code for cell in cells for code in _split(cell, system)]
    if len(set(codes)) > 1 and all(re.fullmatch(r"\d{3}\.0", code) for code in codes):
        raise InputError(
            f"{table.path}: every code ends in .0, as if a program had saved them as numbers. "
            f"Write {codes[0][:3]} for the whole category, or {codes[0][:3]}0 for its subdivision."
        )
    if given.exact and system.form == "tree":
        return [code if code.endswith(("*", ONLY)) else code + ONLY for code in codes]
    return codes


def _read(given: CodeFile, system: System) -> tuple["Table", str]:
    """Return the file as a table, and the name of its column of codes."""
    # Polars is slow to import, and most definitions name no file.
    import polars as pl

    from frailbank.files.cells import MISSING
    from frailbank.files.header import name_key
    from frailbank.files.tables import Table, read_grid, read_table

    path = given.file.expanduser()
    grid = enumerate(read_grid(path), start=1)
    lines = {number: [cell for cell in row if cell] for number, row in grid if any(row)}
    if not given.where and {len(row) for row in lines.values()} == {1}:
        # A single column may have no header, or one with a space in it, such as "Read code".
        names = [name_key(given.column)] if given.column else _CODE_COLUMNS
        header = next((n for n, (cell,) in lines.items() if name_key(cell) in names), 0)
        cells = {n: cell for n, (cell,) in lines.items() if n > header and cell not in MISSING}
        if header or (not given.column and _holds_codes(next(iter(cells.values()), ""), system)):
            name = lines[header][0] if header else "code"
            frame = pl.DataFrame({name: list(cells.values())}, schema={name: pl.String})
            return Table(path, frame, pl.Series(list(cells), dtype=pl.UInt32)), name
    table = read_table(path, [given.column or _CODE_COLUMNS, *given.where])
    if given.column:
        return table, table.find(given.column) or given.column
    # Prefer a column that is named for this system, and then one that is named for none.
    found = [column for name in _CODE_COLUMNS if (column := table.find(name))]
    named = {column: system_mentioned(column) for column in found}
    return table, min(found, key=lambda column: (named[column] != system, bool(named[column])))


def _rows_where(table: "Table", where: dict[str, tuple[str, ...]]) -> "Table":
    """Return the rows that `where` asks for, and refuse a value that none of them has."""
    kept = table
    for name, values in where.items():
        is_wanted = kept.text(name).is_in(values) | kept.cells(name).plain().is_in(values)
        kept = kept.filter(is_wanted.fill_null(False))
    for name, values in where.items():
        # A value that is in no row at all is the likelier mistake, so it is named first.
        if absent := [value for value in values if value not in _values(table, name)]:
            present = sorted(table.text(name).drop_nulls().unique())
            close = get_close_matches(absent[0], present, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else f"It has {_shown(present)}."
            raise InputError(f"{table.path}: no row has {absent[0]!r} in column {name!r}. {hint}")
    for name, values in where.items():
        if absent := [value for value in values if value not in _values(kept, name)]:
            raise InputError(
                f"{table.path}: no row with {absent[0]!r} in column {name!r} meets the rest of "
                "`where`. Correct the other conditions, or remove that value."
            )
    return kept


def _values(table: "Table", name: str) -> set[str]:
    return {*table.text(name), *table.cells(name).plain()}


def _system_column(table: "Table", code_column: str, given: CodeFile) -> str | None:
    """Return the column that gives each row's coding system, known by its name or its values."""
    if named := table.find(*_SYSTEM_COLUMNS):
        return named
    found = []
    for column in table.columns:
        values = table.text(column).drop_nulls().unique()
        # A field number is the name of a system only in a column that is known to hold systems.
        names = [value for value in values if not value.isdigit()]
        # Words such as "Vision" name a system, but are as likely to name a group of diseases.
        others = [name for name in names if re.match("(?i)icd|snomed", name) and len(name) < 20]
        is_system = any(map(system_called, names)) or any(map(is_other_system, others))
        if column != code_column and is_system:
            found.append(column)
    if len(found) > 1:
        found = [column for column in found if column in map(table.find, given.where)] or found
    if len(found) > 1:
        raise InputError(
            f"{table.path}: the columns {_shown(found)} each name coding systems. Say which rows "
            f"to take, for example with `where: {{{found[0]}: ...}}`."
        )
    return found[0] if found else None


def _rows_of_system(
    table: "Table", column: str, system_column: str, system: System, given: CodeFile
) -> "Table":
    """Return the rows of one system, and refuse a row that could be of it but does not say."""
    names = table.text(system_column).fill_null("")
    present = sorted(names.unique())
    own = [name for name in present if system_mentioned(name) == system]
    unknown = [name for name in present if not system_mentioned(name) and not is_other_system(name)]
    if system_column in map(table.find, given.where):
        own += unknown
    else:
        cells = table.text(column)
        possible = [
            cell for cell in cells.filter(names.is_in(unknown)) if _holds_codes(cell, system)
        ]
        table.refuse(
            system_column,
            names.is_in(unknown) & cells.is_in(possible),
            f"is not a known coding system, and the row's code could be one of {system.name}. "
            f"Correct it, or list the values to take in `where: {{{system_column}: [...]}}`",
        )
    if present and not own:
        raise InputError(
            f"{table.path}: no row that was asked for holds {system.name} codes; its "
            f"{system_column} is {_shown(present)}"
        )
    return table.filter(names.is_in(own))


def _require_system(table: "Table", column: str, system: System) -> None:
    """Refuse codes of another system, which may look alike: B27 is in both ICD-10 and OPCS-4."""
    named = system_mentioned(column)
    # `Readcode` may hold either version.
    is_either = named and named.form == system.form == "read" and not re.search(r"\d", column)
    if is_other_system(column) or (named and named != system and not is_either):
        raise InputError(
            f"{table.path}: by its name, the column {column!r} is not of {system.name}"
        )
    codes = table.text(column)
    # In a list that keeps the dots of its Read codes, G30 is not short for G30.. but is ICD-10.
    if system.form == "read" and not named and codes.str.contains(r"^.{4}\.").any():
        table.refuse(
            column,
            codes.str.contains(_ICD_OR_OPCS),
            "could be an ICD or OPCS code among Read codes. Add a column `coding_system`, or give "
            "every Read code its five characters",
        )


def _split(cell: str, system: System) -> list[str]:
    """Return the codes in a cell, which may list several, each with a remark in brackets."""
    if system.form != "exact" and re.fullmatch(r"\w+,\d\d?", cell):
        cell = cell.replace(",", ".")  # A decimal comma.
    parts = re.split(r"[,;|\n]", re.sub(r"\([^()]*\)", "", cell))
    codes = [part.strip() for part in parts if part.strip()]
    if system.form == "read":
        return codes
    # Some programs save 1530 as 1530.0. After three digits, .0 is part of the code.
    return [re.sub(r"^(\d{4,})\.0$", r"\1", code) for code in codes]


def _holds_codes(cell: str, system: System) -> bool:
    codes = _split(cell, system)
    if system.form == "exact":
        return bool(codes) and all(map(str.isdigit, codes))
    try:
        return bool(parse_codes(codes, system))
    except ValueError:
        return False


def _shown(values: list[str]) -> str:
    text = ", ".join(values[:_MOST_SHOWN])
    return f"{text} and others" if len(values) > _MOST_SHOWN else text
