"""report.html: one file that holds a whole analysis, with no script and nothing to fetch."""

import re
from base64 import b64encode
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from frailbank.aggregates import Aggregates
from frailbank.disclosure.publish import Tables
from frailbank.files.atomic import write_text
from frailbank.report import findings, labels
from frailbank.report.flow import flow_of
from frailbank.report.methods import CITATION, methods
from frailbank.report.outputs import FIGURES
from frailbank.report.paper_tables import paper_tables
from frailbank.report.published import publish
from frailbank.report.settings import About, TableSettings

_PIXELS_AN_INCH = 128


def write_page(aggregates: Aggregates, path: Path, settings: TableSettings, about: About) -> None:
    """It takes the figures that `write_figures` has put in figures/, beside it."""
    published = publish(aggregates, settings.min_count, about)
    tables, about = published.tables, published.about
    page = (
        _templates()
        .get_template("report.html")
        .render(
            about=about,
            synthetic=labels.SYNTHETIC,
            warnings=published.warnings,
            notes=published.notes,
            flow=flow_of(tables) if "flow" in tables else None,
            tables=paper_tables(tables, settings.digits, about),
            findings=list(findings.findings(tables, about)),
            findings_note=findings.notes(tables, about),
            figures=_figures(tables, path.parent / "figures"),
            methods=methods(tables, settings.min_count, about),
            citation=CITATION,
        )
    )
    write_text(path, page)


def _templates() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["minus"] = labels.minus
    return templates


def _figures(tables: Tables, folder: Path) -> dict[str, dict[str, object]]:
    """As images, since the ids in inline SVGs would clash. The flow is drawn in HTML, to reflow."""
    figures: dict[str, dict[str, object]] = {}
    for name, figure in FIGURES.items():
        if name != "flow" and figure.is_possible(tables):
            image = (folder / f"{name}.svg").read_bytes()
            points = re.findall(rb'(?:width|height)="([\d.]+)pt"', image)[:2]
            width, height = (round(float(side) * _PIXELS_AN_INCH / 72) for side in points)
            figures[name] = {
                "source": "data:image/svg+xml;base64," + b64encode(image).decode(),
                "caption": figure.caption,
                "width": width,
                "height": height,
            }
    return figures
