"""Code lists as people download them: OpenCodelists, HDR UK, CALIBER, or a code a line."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator

from frailbank.cohort.codes import as_list, parse_codes
from frailbank.cohort.systems import SYSTEMS, System
from frailbank.errors import InputError
from frailbank.settings import Settings

if TYPE_CHECKING:
    from frailbank.files.tables import Table

# The usual names of the column of codes, the likeliest first.
_CODE_COLUMNS = (
    *(
        "code",
        "icd10code",
        "icd10_code",
        "icd10",
        "icd9code",
        "icd9_code",
        "icd9",
        "icd_code",
        "icd",
    ),
    *("opcs4code", "opcs4_code", "opcs4", "opcs3", "opcs_code", "opcs"),
    *("readcode", "read_code", "read_2", "read2", "ctv3id", "ctv3code", "ctv3_code", "ctv3"),
    *("read_3", "read3", "codes", "coding", "id"),
)
_SYSTEM_COLUMNS = (
    *("coding_system", "coding_system_name", "code_system", "code_type", "codetype"),
    *("vocabulary", "vocabulary_id", "terminology"),
)
Texts = Annotated[tuple[str, ...], BeforeValidator(lambda given: [*map(str, as_list(given))])]


class CodeFile(Settings):
    file: Path
    column: str | None = None
    where: dict[str, Texts] = {}  # noqa: RUF012 (pydantic copies it)


def with_files_read(entries: Any, system: System) -> list[Any]:
    """A list's entries, with the codes of each `{file: ...}` in its place."""
    return [
        code
        for entry in as_list(entries)
        for code in (_codes(entry, system) if isinstance(entry, dict) else [entry])
    ]


def with_files_in(folder: Path, entries: Any) -> Any:
    """A file that lies beside its definition is found from anywhere."""
    if isinstance(entries, list):
        return [with_files_in(folder, entry) for entry in entries]
    if isinstance(entries, dict) and (beside := folder / str(entries.get("file"))).is_file():
        return entries | {"file": beside}
    return entries


def _codes(entry: dict[str, Any], system: System) -> list[str]:
    # Polars is slow to import, and most definitions name no file.
    from frailbank.files.tables import read_grid, read_table

    given = CodeFile.parse(entry, "a code list's file")
    path = given.file.expanduser()
    lines = [[cell for cell in row if cell] for row in read_grid(path) if any(row)]
    is_bare = not given.column and {len(row) for row in lines} == {1}
    if is_bare and _is_code(lines[0][0], system):
        return [row[0] for row in lines]
    table = read_table(path, [given.column or _CODE_COLUMNS, *given.where])
    column = given.column or _code_column(table, system)
    chosen = table.text(column).is_not_null()
    if systems := table.find(*_SYSTEM_COLUMNS):
        names = table.text(systems).fill_null("")
        chosen &= names.is_in([name for name in names.unique() if system in _named(name)])
    elif not _may_hold(column, system):
        raise InputError(f"{path}: by its name, the column {column!r} is not of {system.name}")
    for name, values in given.where.items():
        chosen &= table.text(name).is_in(values).fill_null(False)
    if not chosen.any():
        found = f"; its {systems} is {', '.join(names.unique().sort())}" if systems else ""
        raise InputError(f"{path}: no row that was asked for holds {system.name} codes{found}")
    codes = table.text(column)
    wrong = [code for code in codes.filter(chosen).unique() if not _is_code(code, system)]
    table.refuse(column, chosen & codes.is_in(wrong), f"is not a code of {system.name}. Correct it")
    return codes.filter(chosen).to_list()


def _code_column(table: "Table", system: System) -> str:
    """The column that is named for this system, or else for none, or else for another."""
    found = [column for name in _CODE_COLUMNS if (column := table.find(name))]
    return min(found, key=lambda column: (system not in _named(column), bool(_named(column))))


def _may_hold(column: str, system: System) -> bool:
    """B27 is mastectomy in OPCS-4 and mononucleosis in ICD-10. `Readcode` may be either version."""
    named = _named(column)
    is_either = {one.form for one in (*named, system)} == {"read"} and not re.search(r"\d", column)
    return not named or system in named or is_either


def _named(name: str) -> list[System]:
    plain = re.sub(r"[\W_]", "", name.lower())
    return [s for s in SYSTEMS.values() if s.aliases and re.search(s.aliases, plain)]


def _is_code(text: str, system: System) -> bool:
    if system.form == "exact":
        return text.isdigit()
    try:
        return bool(parse_codes(text, system)) and text.lower() not in _CODE_COLUMNS
    except ValueError:
        return False
