"""Write a table as TSV, Markdown and LaTeX."""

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
from frailbank.report.outputs import PAPER_SUFFIXES

# A longer LaTeX table continues in another float, so that it needs no package.
_ROWS_ON_A_PAGE = 44
# A LaTeX column with more characters than this is wrapped.
_WIDEST_COLUMN = 44
# And a table with more is set in smaller type.
_WIDEST_TABLE = 100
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
        failed = [name for name in names if FAILED in self.frame[name]]
        if not failed or not any(FAILED in note for note in self.notes):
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
    """Fixed decimals, unless they would hide the value or run very long."""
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
    """The figures of a fit, with the marks that they need."""
    if text:
        return text + labels.marks(row)
    return labels.NOT_ESTIMABLE if row["status"].startswith(labels.NOT_ESTIMABLE) else FAILED


def ratio(row: dict[str, Any], between: str = " to ") -> str:
    """A coefficient's hazard ratio, or θ, with its interval."""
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
    """To the same places, and enough of them that the spread is not rounded away."""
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


def write_table(table: PaperTable, stem: Path) -> None:
    """Write `stem` with each of `PAPER_SUFFIXES`."""
    for suffix, render in zip(PAPER_SUFFIXES, (to_tsv, to_markdown, to_latex), strict=True):
        write_text(stem.with_name(stem.name + suffix), render(table))


def write_tsv(frame: pl.DataFrame, path: Path) -> None:
    """A table for programs: a header, then rows with 8 significant digits. Null is empty."""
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
    """For a terminal."""
    rows = [table.header, *table.rows]
    aligned = iter("  ".join(line) for line in _aligned(rows, table.numeric))
    lines = [table.caption, "  " + next(aligned)]
    for section in table.sections:
        lines += [section.heading] if section.heading else []
        lines += ["  " + next(aligned) for _ in section.rows]
    return "\n".join(escape.one_line(line).rstrip() for line in [*lines, *table.notes])


def _aligned(rows: list[list[str]], numeric: list[bool]) -> list[list[str]]:
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    layout = list(zip(widths, numeric, strict=True))
    return [
        [t.rjust(w) if right else t.ljust(w) for t, (w, right) in zip(row, layout, strict=True)]
        for row in rows
    ]


def to_markdown(table: PaperTable) -> str:
    """A cell cannot span columns, so a section with a sentence to it has a grid of its own."""
    parts = [f"**{escape.markdown(table.caption)}**"]
    grids: list[tuple[str, list[list[str]]]] = []
    for section in table.sections:
        heading = f"**{escape.markdown(section.heading.strip())}**"
        if section.detail or not grids:
            grids.append((section.detail and f"{heading}: {escape.markdown(section.detail)}", []))
        if section.heading and not section.detail:
            grids[-1][1].append([heading] + [""] * (len(table.header) - 1))
        for row in section.rows:
            first, *rest = map(escape.markdown, row)
            grids[-1][1].append([f"*{first}*" if isinstance(row, Subheading) else first, *rest])
    header = [escape.markdown(name) for name in table.header]
    for lead, rows in grids or [("", [])]:
        parts += filter(None, [lead, _markdown_grid([header, *rows], table.numeric)])
    return "\n\n".join([*parts, *map(escape.markdown, table.notes)]) + "\n"


def _markdown_grid(rows: list[list[str]], numeric: list[bool]) -> str:
    header, *body = _aligned(rows, numeric)
    rule = ["-" * (len(t) - 1) + "-:"[right] for t, right in zip(header, numeric, strict=True)]
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, rule, *body))


def to_latex(table: PaperTable) -> str:
    """Floats to \\input, which need no package."""
    span = rf"\multicolumn{{{len(table.header)}}}"
    pages: list[list[str]] = [[]]
    room = max(_ROWS_ON_A_PAGE // math.ceil(max(_widths(table)) / _WIDEST_COLUMN), 1)
    for section in table.sections:
        lines = [_latex_row(row) for row in section.rows]
        if section.detail:
            lines.insert(0, rf"{span}{{p{{.95\linewidth}}}}{{{escape.latex(section.detail)}}} \\")
        if section.heading:
            heading = rf"{span}{{l}}{{\textbf{{{escape.latex(section.heading)}}}}} \\"
            lines.insert(0, rf"\noalign{{\smallskip}}{heading}")
        # A section that would fit on a page is not split.
        if len(lines) <= room < len(pages[-1]) + len(lines):
            pages.append([])
        for line in lines:
            if len(pages[-1]) == room:
                pages.append([])
            pages[-1].append(line)
    return "\n".join(_latex_float(table, page, at > 0) for at, page in enumerate(pages))


def _latex_row(row: Sequence[str]) -> str:
    if isinstance(row, Subheading):
        return rf"\multicolumn{{{len(row)}}}{{l}}{{\emph{{{escape.latex(row[0])}}}}} \\"
    return " & ".join(map(escape.latex, row)) + r" \\"


def _latex_float(table: PaperTable, body: list[str], continued: bool) -> str:
    caption = escape.latex(table.caption + (" (continued)" if continued else ""))
    notes = escape.latex(" ".join(table.notes))
    size = "scriptsize" if sum(_widths(table)) > _WIDEST_TABLE else "footnotesize"
    lines = [
        r"\begin{table}[htbp]",
        rf"\centering\{size}\setlength{{\tabcolsep}}{{4pt}}",
        rf"\caption{{{caption}}}\smallskip",
        # A table that is wider than the text spreads into both margins.
        rf"\makebox[\linewidth]{{\begin{{tabular}}{{{_latex_columns(table)}}}",
        r"\hline",
        _latex_row(table.header),
        r"\hline",
        *body,
        r"\hline",
        r"\end{tabular}}",
        *([rf"\par\smallskip\parbox{{.95\linewidth}}{{{notes}}}"] if notes else []),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _widths(table: PaperTable) -> list[int]:
    return [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]


def _latex_columns(table: PaperTable) -> str:
    return "".join(
        "r" if right else r"p{18em}" if width > _WIDEST_COLUMN else "l"
        for right, width in zip(table.numeric, _widths(table), strict=True)
    )
