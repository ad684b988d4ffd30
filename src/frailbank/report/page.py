"""report.html: a short paper with its supplement, in one file that has nothing to fetch.

Another kind of report can use `render`, `embedded_figure`, templates/page.html and parts.html.
"""

import re
from base64 import b64encode
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from frailbank.aggregates import Aggregates
from frailbank.disclosure.publish import Tables
from frailbank.files.atomic import write_text
from frailbank.report import findings, labels
from frailbank.report.contents import contents
from frailbank.report.flow import flow_of
from frailbank.report.methods import CITATION, methods
from frailbank.report.outputs import FIGURES
from frailbank.report.paper_tables import paper_tables
from frailbank.report.published import publish
from frailbank.report.settings import About, TableSettings

_PIXELS_AN_INCH = 124


class Image(NamedTuple):
    caption: str
    source: str
    width: int
    height: int


def write_page(aggregates: Aggregates, path: Path, settings: TableSettings, about: About) -> None:
    """Write the report, with the figures that `write_figures` has put in figures/, beside it."""
    published = publish(aggregates, settings.min_count, about)
    tables, about = published.tables, published.about
    for_reading = {
        name: table.without_failed_models()
        for name, table in paper_tables(tables, settings.digits, about).items()
    }
    # The flow is drawn in HTML, so that it fits a narrow screen.
    flow = flow_of(tables, about) if "flow" in tables else None
    images = {
        name: embedded_figure(path.parent / "figures" / f"{name}.svg", figure.caption)
        for name, figure in FIGURES.items()
        if name != "flow" and figure.is_possible(tables)
    }
    paper, supplement = contents(for_reading, images, flow, published)
    page = render(
        "report.html",
        about=about,
        title=_title(published.tables, about),
        warnings=[one for one in published.warnings if not findings.repeats(one, tables)],
        findings=list(findings.findings(tables, about)),
        findings_note=findings.notes(tables, about),
        paper=paper,
        supplement=supplement,
        methods=methods(tables, settings.min_count, about),
        citation=CITATION if labels.has_frailty(tables) else "",
    )
    write_text(path, page)


def render(template: str, **values: Any) -> str:
    """Return a page from templates/. Every value is escaped, so users' text stays text."""
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["minus"] = labels.minus
    return templates.get_template(template).render(synthetic=labels.SYNTHETIC, **values)


def embedded_figure(path: Path, caption: str) -> Image:
    """Return an SVG file as an image within the page. Inline, the ids of several would clash."""
    image = path.read_bytes()
    points = re.findall(rb'(?:width|height)="([\d.]+)pt"', image)[:2]
    width, height = (round(float(side) * _PIXELS_AN_INCH / 72) for side in points)
    return Image(caption, "data:image/svg+xml;base64," + b64encode(image).decode(), width, height)


def _title(tables: Tables, about: About) -> str:
    is_named = about.disease != "disease"
    if "exposure_effects" in tables:
        names = labels.distinct(tables["exposure_effects"], "exposure")
        exposures = list(dict.fromkeys(labels.variable(name, tables) for name in names))
        subject = labels.listed(exposures) if len(exposures) <= 4 else f"{len(names)} exposures"
        return labels.capital(f"{subject}, and the risk of {about.disease}")
    if about.outcome == "death":
        return f"The risk of {about.disease}"
    return f"Illness-death analysis of {about.disease}" if is_named else "Illness-death analysis"
