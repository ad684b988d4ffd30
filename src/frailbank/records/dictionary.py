"""What is known of each field: from the user's dictionary files, and failing that the schema."""

import csv
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from frailbank.errors import InputError
from frailbank.files.text import file_format, read_text
from frailbank.records import showcase
from frailbank.records.showcase import Field, Kind, Row

_SHOWCASE_KINDS: dict[str, Kind] = {
    **dict.fromkeys(["integer", "continuous"], "number"),
    **{"categorical single": "category", "categorical multiple": "choices"},
    **{"date": "date", "time": "time"},
}
_PLATFORM_KINDS: dict[str, Kind] = {"date": "date", "datetime": "time", "string": "text"}
_PLATFORM_NAME = re.compile(r"p(\d+)(?:_i(\d+))?(?:_a(\d+))?")


@dataclass(frozen=True)
class Dictionary:
    """With no files of the user's, it holds what is shipped."""

    fields: Mapping[int, Field] = field(default_factory=dict)
    codings: Mapping[int, Mapping[str, str]] = field(default_factory=dict)

    def __getitem__(self, number: int) -> Field:
        """A field that is in no dictionary is of the kind `unknown`."""
        found = self.fields.get(number) or showcase.shipped_field(number)
        coding = found.coding or showcase.former_coding(number)
        return replace(found, coding=coding, own_labels=self.codings.get(coding or 0, {}))

    def titles(self, numbers: Iterable[int] | None = None) -> dict[int, str]:
        """Of these fields, or else of all."""
        every = {*showcase.shipped_numbers(), *self.fields} if numbers is None else numbers
        return {n: (self.fields.get(n) or showcase.shipped_field(n)).title for n in sorted(every)}


SHIPPED = Dictionary()


def read_dictionary(paths: Sequence[Path]) -> Dictionary:
    """Read tables of fields and of codings, from the Showcase or `dx`. A later file prevails."""
    fields: dict[int, Field] = {}
    codings: dict[int, dict[str, str]] = {}
    for path in paths:
        names, rows = _read(path)
        try:
            if reader := next((read for mark, read in _READERS.items() if mark in names), None):
                fields |= {found.number: found for found in reader(rows)}
            elif "meaning" in names:
                for coding, labels in showcase.labels_by_coding(_codes(rows, path)).items():
                    codings[coding] = codings.get(coding, {}) | labels
            elif "entity_title" not in names:  # `dx` writes this third file beside the other two.
                raise InputError(
                    f"{path}: this is no dictionary; its header begins {names[:4]}. Give the "
                    "Showcase's field.txt, Data_Dictionary_Showcase.tsv or Codings.tsv, or the "
                    "files of `dx extract_dataset -ddd`."
                )
        except InputError:
            raise
        except (KeyError, ValueError) as error:
            problem = f"it lacks the column {error}" if isinstance(error, KeyError) else error
            raise InputError(
                f"{path}: the dictionary is damaged: {problem}. Download it again."
            ) from None
    return Dictionary(fields, codings)


def _read(path: Path) -> tuple[list[str], list[Row]]:
    text = read_text(path) if file_format(path) == "text" else ""
    if re.match(r'[^"\n]*\t', text):
        # The Showcase quotes nothing, and the notes on its fields hold stray quotes.
        grid = list(csv.reader(text.split("\n"), delimiter="\t", quoting=csv.QUOTE_NONE))
    else:
        from frailbank.files.tables import read_grid

        grid = read_grid(path)
    header, *below = [cells for cells in grid if any(cells)] or [[]]
    names = [name.strip().lower() for name in header]
    return names, [dict(zip(names, map(str.strip, cells), strict=False)) for cells in below]


def _codes(rows: Sequence[Row], path: Path) -> Iterator[Row]:
    for row in rows:
        if "value" in row:
            coding, code = row["coding"], row["value"]
        elif "coding_name" in row:
            coding, code = row["coding_name"].removeprefix("data_coding_"), row["code"]
        else:  # The Showcase names a single coding only in the file's name, as coding19.tsv.
            coding, code = re.sub(r"\D", "", path.stem) or path.name, row["coding"]
        if coding.isdigit() or "coding_name" not in row:
            yield {"coding": coding, "value": code, "meaning": row["meaning"]}


def _showcase_fields(rows: Sequence[Row]) -> Iterator[Field]:
    """This table counts instances and positions, and does not say where they start."""
    for row in rows:
        number, kind = int(row["fieldid"]), _SHOWCASE_KINDS.get(row["valuetype"].lower(), "text")
        known = showcase.shipped_field(number)
        instances, arrays = int(row["instances"]), int(row["array"])
        instanced = instances > 1 or (known.kind != "unknown" and known.instances)
        arrayed = (arrays > 1 or known.arrays) and showcase.has_array_columns(number, kind)
        yield Field(
            number,
            row["field"],
            kind,
            _coding(row["coding"]),
            _span(known.instances, instances) if instanced else (),
            _span(known.arrays, arrays) if arrayed else (),
            row["units"].removesuffix("NA"),
        )


def _span(known: Sequence[int], count: int) -> tuple[int, ...]:
    start = min(known, default=0)
    return tuple(range(start, start + count))


def _platform_fields(rows: Sequence[Row]) -> Iterator[Field]:
    """This table has a row for each column."""
    columns = defaultdict(list)
    for row in rows:
        if name := _PLATFORM_NAME.fullmatch(row["name"]):
            columns[int(name[1])].append((row, name))
    for number, found in columns.items():
        row = found[0][0]
        coding, kind = _coding(row["coding_name"]), _PLATFORM_KINDS.get(row["type"], "number")
        if row["is_multi_select"] or showcase.shipped_field(number).kind == "choices":
            kind = "choices"
        elif coding and kind in ("number", "text") and not row["is_sparse_coding"]:
            kind = "category"
        instances, arrays = (
            tuple(sorted({int(name[part]) for _, name in found if name[part]})) for part in (2, 3)
        )
        title = re.sub(r"( \| (Instance|Array) \d+)+$", "", row["title"])
        yield Field(number, title, kind, coding, instances, arrays, row["units"])


def _coding(text: str) -> int | None:
    digits = re.search(r"\d+", text)
    return (int(digits[0]) or None) if digits else None


# By a column that tells each table from the others.
_READERS: dict[str, Callable[[Sequence[Row]], Iterator[Field]]] = {
    "field_id": lambda rows: map(showcase.field_from_schema, rows),
    "fieldid": _showcase_fields,
    "is_multi_select": _platform_fields,
}
