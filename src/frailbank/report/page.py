"""report.html: one file that holds a whole analysis, with no script and nothing to fetch."""

from base64 import b64encode
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from frailbank.aggregates import Aggregates
from frailbank.disclosure.publish import Tables, disclose
from frailbank.files.atomic import write_text
from frailbank.report import labels
from frailbank.report.figures import PLOTS
from frailbank.report.flow import flow_of
from frailbank.report.methods import CITATION, methods_paragraph
from frailbank.report.page_tables import page_tables
from frailbank.report.paper_tables import paper_tables
from frailbank.report.plots.style import render
from frailbank.report.settings import About, TableSettings

_PIXELS_AN_INCH = 128


def write_page(aggregates: Aggregates, path: Path, settings: TableSettings, about: About) -> None:
    tables = disclose(aggregates, settings.min_count)
    page = (
        _templates()
        .get_template("report.html")
        .render(
            about=about,
            synthetic=labels.SYNTHETIC,
            version=version("frailbank"),
            warnings=aggregates.audit.warnings,
            flow=flow_of(tables) if "flow" in tables else None,
            tables=paper_tables(tables, settings, about)
            | page_tables(tables, settings.digits, about),
            figures=_figures(tables, about),
            methods=methods_paragraph(tables, settings.min_count, about),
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


def _figures(tables: Tables, about: About) -> dict[str, dict[str, object]]:
    """As images, since the ids in inline SVGs would clash. The flow is drawn in HTML, to reflow."""
    figures: dict[str, dict[str, object]] = {}
    for name, plot in PLOTS.items():
        if name != "flow" and plot.is_possible(tables):
            figure = plot.figure(tables, about)
            width, height = (round(side * _PIXELS_AN_INCH) for side in figure.get_size_inches())
            figures[name] = {
                "source": "data:image/svg+xml;base64," + b64encode(render(figure, "svg")).decode(),
                "caption": plot.caption,
                "width": width,
                "height": height,
            }
    return figures
