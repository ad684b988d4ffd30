"""A table for reading, the text of its figures, and tables as TSV or for a terminal."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby, takewhile
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import polars as pl

from frailbank.files.atomic import write_text
from frailbank.report import escape, labels

FAILED = "failed"
_FIGURES = re.compile(
    r"[-+<≈]?\d[-+\d.,e%() to*†‡]*|masked|failed|not estimable|absent|1 .reference.|see the curve|"
)


class Line(NamedTuple):
    """A line of a table. A "group" and a "part" are headings, with one cell that spans the rest."""

    kind: Literal["header", "group", "part", "row"]
    cells: list[str]


class Subheading(list[str]):
    is_subheading = True


@dataclass(frozen=True)
class Section:
    heading: str
    detail: str
    rows: list[list[str]]


@dataclass(frozen=True)
class PaperTable:
    """A table for reading. All its text is plain, and is escaped for each format.

    Runs of rows with one value in the column `group` stand under that value as a heading, which
    `details` can follow with a sentence. The column `part` holds transitions: a TSV keeps it, and
    elsewhere each run of one stands under its name in `headings`. The columns `stubs` are left
    blank where they repeat the row above, except in a TSV.
    """

    frame: pl.DataFrame
    caption: str
    notes: Sequence[str] = ()
    group: str | None = None
    details: Mapping[str, str] = field(default_factory=dict)
    part: str | None = None
    stubs: Sequence[str] = ()
    headings: Mapping[str, str] = field(default_factory=lambda: labels.HEADINGS)

    @property
    def header(self) -> list[str]:
        return [name for name in self.frame.columns if name not in (self.group, self.part)]

    @cached_property
    def sections(self) -> list[Section]:
        rows = self.frame.iter_rows(named=True)
        return [
            Section(heading, self.details.get(heading, ""), list(self._lines(run)))
            for heading, run in groupby(rows, lambda row: cell(row.get(self.group or "")))
        ]

    def _lines(self, rows: Iterable[dict[str, Any]]) -> Iterator[list[str]]:
        header = self.header
        for part, run in groupby(rows, lambda row: row.get(self.part or "")):
            if part:
                yield Subheading([self.headings[part]] + [""] * (len(header) - 1))
            above: dict[str, Any] = {}
            for row in run:
                is_repeated = {name: row[name] == above.get(name) for name in self.stubs}
                repeated = list(takewhile(is_repeated.get, self.stubs))
                yield ["" if name in repeated else cell(row[name]) for name in header]
                above = row

    @property
    def rows(self) -> list[list[str]]:
        return [row for section in self.sections for row in section.rows]

    @property
    def body(self) -> list[list[str]]:
        """The rows that are not headings."""
        return [row for row in self.rows if not isinstance(row, Subheading)]

    @cached_property
    def lines(self) -> list[Line]:
        """Every line below the header. A table of everyone has no heading to say so."""
        lines = []
        for section in self.sections:
            heading = "" if section.heading == labels.stratum("all") else section.heading
            if text := ": ".join(filter(None, [heading, section.detail])):
                lines.append(Line("group", [labels.capital(text)]))
            for row in section.rows:
                is_heading = isinstance(row, Subheading)
                lines.append(Line("part", row[:1]) if is_heading else Line("row", row))
        return lines

    def without_failed_models(self) -> Self:
        """Return the table without the cells of a model that failed, which one note names."""
        names = [name for name in self.header if self.frame[name].dtype == pl.String]
        named = " ".join(note.partition(f" {FAILED}")[0] for note in self.notes if FAILED in note)
        failed = [name for name in names if name in named and FAILED in self.frame[name]]
        if not failed:
            return self
        frame = self.frame.with_columns(
            pl.when(~pl.col(name).is_in(["", FAILED]).all().over(self.group or 0))
            .then(name)
            .otherwise(pl.lit(""))
            for name in failed
        )
        frame = frame.drop(name for name in failed if (frame[name] == "").all())
        figures = [name for name in self.header[1:] if name in frame.columns]
        return replace(self, frame=frame.remove(pl.all_horizontal(True, pl.col(figures) == "")))

    @property
    def numeric(self) -> list[bool]:
        """Which columns hold figures, and so are set to the right."""
        rows = self.rows
        return [
            at > len(self.stubs) and all(_FIGURES.fullmatch(row[at]) for row in rows)
            for at in range(len(self.header))
        ]


def text_frame(rows: list[list[str]], header: list[str]) -> pl.DataFrame:
    return pl.DataFrame(rows, schema=dict.fromkeys(header, pl.String), orient="row")


def number(value: float | None, digits: int = 3) -> str:
    """Return a value to fixed decimals, or with an exponent if it is very small or very large."""
    if value is None or math.isnan(value):
        return ""
    if value and not 10 ** -(digits + 1) <= abs(value) < 1e6:
        return f"{value:.{max(digits - 2, 1)}e}"
    return f"{value:z.{digits}f}"


def with_error(value: float | None, se: float | None, digits: int) -> str:
    if value is None or se is None:
        return number(value, digits)
    return "{} ({})".format(*_alike([value, se], se, digits))


def with_interval(
    value: float | None, low: float | None, high: float | None, digits: int, between: str = " to "
) -> str:
    if value is None or low is None or high is None:
        return number(value, digits)
    middle, *ends = _alike([value, low, high], (high - low) / 2, digits)
    return f"{middle} ({between.join(ends)})"


def marked(text: str, row: dict[str, Any]) -> str:
    """Return a fit's figures with their marks, or the reason that it has none."""
    if text:
        return text + labels.marks(row)
    return labels.NOT_ESTIMABLE if row["status"].startswith(labels.NOT_ESTIMABLE) else FAILED


def ratio(row: dict[str, Any], between: str = " to ") -> str:
    """Return a coefficient's hazard ratio, or θ, with its interval."""
    ratios = ("hazard_ratio", "hazard_ratio_low", "hazard_ratio_high")
    value, low, high = (
        row[n] for n in (ratios if row["transition"] else ("estimate", *labels.INTERVAL))
    )
    if value is None and row["estimate"] is not None:
        return "too extreme"
    return marked(with_interval(value, low, high, 2, between), row)


def rate(row: dict[str, Any]) -> str:
    return with_interval(row["rate"], row["ci_low"], row["ci_high"], 1 + ((row["rate"] or 0) < 10))


def _alike(values: list[float], spread: float, digits: int) -> list[str]:
    """Return the values to equal decimals, and enough of them to show the spread."""
    if 0 < spread < 1:
        digits = max(digits, math.ceil(-math.log10(spread)))
    if digits > 8 or not all(abs(value) < 1e6 for value in values):
        return [f"{value:.2e}" for value in values]
    return [f"{value:z.{digits}f}" for value in values]


def cell(value: Any) -> str:
    if value is None or isinstance(value, float):
        return number(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value)


def write_tsv(frame: pl.DataFrame, path: Path) -> None:
    """Write a table for programs, with 8 significant digits. A null is an empty cell."""
    write_text(path, _tsv(frame.columns, frame.iter_rows()))


def to_tsv(table: PaperTable) -> str:
    if not table.details or table.group is None:
        return _tsv(table.frame.columns, table.frame.iter_rows())
    rows, group, table = [], table.group, replace(table, part=None)
    for section in table.sections:
        detail = [[section.detail] + [""] * (len(table.header) - 1)] if section.detail else []
        rows += [[section.heading, *row] for row in detail + section.rows]
    return _tsv([group, *table.header], rows)


def _tsv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    return "".join("\t".join(map(_tsv_field, row)) + "\n" for row in (header, *rows))


def _tsv_field(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:z.8g}"
    if isinstance(value, int):
        return str(value).lower()
    text = escape.spreadsheet(str(value))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def to_text(table: PaperTable) -> str:
    """Return the table as text for a terminal."""
    rows = [table.header, *table.rows]
    padded = iter("  ".join(line) for line in aligned(rows, table.numeric))
    lines = [table.caption, "  " + next(padded)]
    for section in table.sections:
        lines += [section.heading] if section.heading else []
        lines += ["  " + next(padded) for _ in section.rows]
    return "\n".join(escape.one_line(line).rstrip() for line in [*lines, *table.notes])


def aligned(rows: list[list[str]], numeric: list[bool]) -> list[list[str]]:
    """Return the cells padded to their column's width, with figures to the right."""
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    layout = list(zip(widths, numeric, strict=True))
    return [
        [t.rjust(w) if right else t.ljust(w) for t, (w, right) in zip(row, layout, strict=True)]
        for row in rows
    ]
