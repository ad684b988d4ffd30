"""Write the tables for reading as one Word document and one Excel workbook."""

import io
import zipfile
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import docx
import xlsxwriter
from docx.enum.section import WD_ORIENT
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt

from frailbank.files.atomic import atomic_path
from frailbank.report.escape import one_line
from frailbank.report.formats import Line, PaperTable

# Both formats record when they were made. With a fixed date, equal tables make equal files.
_CREATED = datetime(2000, 1, 1)
_FONT, _POINTS = "Arial", 8
# In mm: an A4 page, its margins, a character, and the space between two columns.
_SHORT_SIDE, _LONG_SIDE, _MARGIN, _CHARACTER, _PADDING = 210, 297, 18, 1.5, 4.2
# A longer label is wrapped.
_WIDEST_LABEL = 38


def write_docx(tables: Sequence[PaperTable], path: Path) -> None:
    """Write each table on a page of its own, which lies on its side if the table is wide."""
    document = docx.Document()
    properties = document.core_properties
    properties.author, properties.comments = "frailbank", ""
    properties.created = properties.modified = _CREATED
    styles = _paragraph_styles(document)
    for number, table in enumerate(tables, 1):
        section = document.sections[0] if number == 1 else document.add_section()
        widths = _fit_page(section, [_PADDING + _CHARACTER * n for n in _column_widths(table)])
        document.add_paragraph(one_line(f"Table {number}. {table.caption}"), styles["title"])
        _add_table(document, table, widths, styles)
        if table.notes:
            document.add_paragraph(one_line(" ".join(table.notes)), styles["note"])
    file = io.BytesIO()
    document.save(file)
    with (
        atomic_path(path) as partial,
        zipfile.ZipFile(file) as dated,
        zipfile.ZipFile(partial, "w") as undated,
    ):
        for name in dated.namelist():
            undated.writestr(zipfile.ZipInfo(name), dated.read(name), zipfile.ZIP_DEFLATED)


def _column_widths(table: PaperTable) -> list[int]:
    """Return each column's width in characters. A header is wrapped to suit its column."""
    return [
        min(max(*map(len, [*name.split(), *cells]), 3), _WIDEST_LABEL)
        for name, *cells in zip(table.header, *table.body, strict=True)
    ]


def _fit_page(section: Any, widths: list[float]) -> list[float]:
    """Turn the page if the columns need it, and return their widths on it."""
    is_wide = sum(widths) > _SHORT_SIDE - 2 * _MARGIN
    across, down = (_LONG_SIDE, _SHORT_SIDE) if is_wide else (_SHORT_SIDE, _LONG_SIDE)
    section.orientation = WD_ORIENT.LANDSCAPE if is_wide else WD_ORIENT.PORTRAIT
    section.page_width, section.page_height = Mm(across), Mm(down)
    section.left_margin = section.right_margin = Mm(_MARGIN)
    section.top_margin = section.bottom_margin = Mm(_MARGIN)
    return [width * (across - 2 * _MARGIN) / sum(widths) for width in widths]


def _paragraph_styles(document: Any) -> dict[str, Any]:
    """Add named styles, so that an author can change the look of every table at once."""
    styles = {}
    for name in ("title", "note", "text", "figure", "header", "header figure", "group", "part"):
        style = styles[name] = document.styles.add_style(f"Table {name}", WD_STYLE_TYPE.PARAGRAPH)
        style.font.name, style.font.size = _FONT, Pt(_POINTS + 2 * (name == "title"))
        style.font.bold = name in ("title", "header", "header figure", "group")
        style.font.italic = name == "part"
        layout = style.paragraph_format
        layout.line_spacing = 1
        layout.space_before = Pt(5 if name in ("note", "group", "part") else 1)
        layout.space_after = Pt(6 if name == "title" else 1)
        layout.keep_with_next = name in ("title", "group", "part")
        if name.endswith("figure"):
            layout.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    return styles


def _add_table(
    document: Any, table: PaperTable, widths: list[float], styles: Mapping[str, Any]
) -> None:
    grid = document.add_table(0, len(widths))
    grid.autofit = False
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Mm(width)
    lines, numeric = [Line("header", table.header), *table.lines], table.numeric
    for at, line in enumerate(lines):
        row = grid.add_row()
        cells = row.cells
        if line.kind in ("group", "part"):
            cells = [cells[0].merge(cells[-1])]
        for cell, text, is_figure in zip(cells, line.cells, numeric, strict=False):
            kind = {"row": "text"}.get(line.kind, line.kind)
            if is_figure:
                kind = "header figure" if line.kind == "header" else "figure"
            paragraph = cell.paragraphs[0]
            # By its id, since python-docx would search all the styles again for each cell.
            paragraph._p.style = styles[kind].style_id
            paragraph.add_run(one_line(text))
            if at in (0, len(lines) - 1):
                _rule(cell, ["top", "bottom"] if at == 0 else ["bottom"])
        # A row stays on one page, and the header is repeated on each.
        for name in ("w:cantSplit", "w:tblHeader")[: 2 if at == 0 else 1]:
            row._tr.get_or_add_trPr().append(OxmlElement(name))


def _rule(cell: Any, sides: list[str]) -> None:
    """Draw lines along a cell. python-docx has no method for borders."""
    borders = OxmlElement("w:tcBorders")
    for side in sides:
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}))
    cell._tc.get_or_add_tcPr().append(borders)


def write_xlsx(tables: Mapping[str, PaperTable], path: Path) -> None:
    """Write a sheet for each table. Every cell is text, so none becomes a formula or a date."""
    with (
        atomic_path(path) as partial,
        xlsxwriter.Workbook(partial, {"in_memory": True}) as workbook,
    ):
        workbook.set_properties({"author": "frailbank", "created": _CREATED})

        def style(**options: Any) -> Any:
            return workbook.add_format({"num_format": "@", "valign": "top", **options})

        header = {"bold": True, "top": 1, "bottom": 1, "text_wrap": True}
        styles = {
            "header": (style(**header), style(**header, align="right")),
            "row": (style(), style(align="right")),
            "group": (style(bold=True),),
            "part": (style(italic=True),),
        }
        for number, (name, table) in enumerate(tables.items(), 1):
            sheet = workbook.add_worksheet(f"{number} {name.removeprefix('table_')}"[:31])
            sheet.write_string(0, 0, one_line(f"Table {number}. {table.caption}"), *styles["group"])
            lines, numeric = [Line("header", table.header), *table.lines], table.numeric
            for at, line in enumerate(lines, 2):
                for column, text in enumerate(line.cells):
                    sheet.write_string(
                        at, column, one_line(text), styles[line.kind][numeric[column]]
                    )
            for at, note in enumerate(table.notes, len(lines) + 3):
                sheet.write_string(at, 0, one_line(note))
            for column, width in enumerate(_column_widths(table)):
                sheet.set_column(column, column, width + 3)
            sheet.freeze_panes(3, 0)
            sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
