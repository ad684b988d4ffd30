"""Write a table for reading as Markdown and as LaTeX."""

import math
from collections.abc import Sequence
from pathlib import Path

from frailbank.files.atomic import write_text
from frailbank.report import escape
from frailbank.report.formats import PaperTable, Subheading, aligned, to_tsv
from frailbank.report.outputs import PAPER_SUFFIXES

# A longer LaTeX table continues in another float, so that it needs no package.
_ROWS_ON_A_PAGE = 44
# A LaTeX column with more characters than this is wrapped.
_WIDEST_COLUMN = 44
# And a table with more is set in smaller type.
_WIDEST_TABLE = 100


def write_table(table: PaperTable, stem: Path) -> None:
    """Write `stem` with each of `PAPER_SUFFIXES`."""
    for suffix, render in zip(PAPER_SUFFIXES, (to_tsv, to_markdown, to_latex), strict=True):
        write_text(stem.with_name(stem.name + suffix), render(table))


def to_markdown(table: PaperTable) -> str:
    """Return Markdown. A cell cannot span columns, so a section with details has its own grid."""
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
    header, *body = aligned(rows, numeric)
    rule = ["-" * (len(t) - 1) + "-:"[right] for t, right in zip(header, numeric, strict=True)]
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, rule, *body))


def to_latex(table: PaperTable) -> str:
    """Return LaTeX floats that need no package."""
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
