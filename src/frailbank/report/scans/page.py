"""A scan's report.html, whose table holds every row and can be searched and sorted offline."""

import gzip
import json
from base64 import b64encode
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any

import polars as pl

from frailbank.disclosure.publish import Tables
from frailbank.files.atomic import write_text
from frailbank.report import labels
from frailbank.report.contents import Item, Section
from frailbank.report.flow import flow_of
from frailbank.report.formats import PaperTable, cell, text_frame, with_interval
from frailbank.report.methods import methods
from frailbank.report.page import embedded_figure, render
from frailbank.report.published import Published
from frailbank.report.scans import words
from frailbank.report.scans.figures import can_draw
from frailbank.report.scans.marks import SMALLEST_P
from frailbank.report.scans.outputs import SCAN_FIGURES, AboutScan
from frailbank.report.scans.tables import named_rows
from frailbank.report.settings import TableSettings

_SCRIPT = Path(__file__).parents[1] / "templates/scan_table.js"


def write_scan_page(
    published: Published, scan: AboutScan, path: Path, settings: TableSettings
) -> None:
    """Write the report, with the figures that are in figures/, beside it."""
    tables, about, script = published.tables, published.about, _SCRIPT.read_text(encoding="utf-8")
    rows = named_rows(tables).sort("p_value", nulls_last=True, maintain_order=True)
    is_wide = rows["exposure"].n_unique() > rows["outcome"].n_unique()
    figures = [
        Item("figure", name, caption, embedded_figure(path.parent / f"figures/{name}.svg", caption))
        for name, caption in SCAN_FIGURES.items()
        if name != ("manhattan" if is_wide else "volcano") and can_draw(name, rows)
    ]
    flow = Item("flow", "flow", "Participant flow", flow_of(tables, about))
    lead = "An outcome's own rules may exclude more of them, as tables/scan_outcomes.tsv counts."
    sections = [
        Section("participants", "Participants", lead, [flow], [n.text for n in published.notes])
    ]
    if scan.frailty:
        sections.insert(0, Section("frailty", "Frailty", items=[_frailty(tables["scan_frailty"])]))
    paragraphs = methods(tables, settings.min_count, about)
    reporting = {"Reporting": paragraphs.pop("Reporting")}
    page = render(
        "scan.html",
        about=about,
        title=words.title(tables),
        warnings=published.warnings,
        findings=list(words.findings(tables, scan)),
        figures=Section("figures", "Figures", items=figures),
        transitions=[labels.HEADINGS[transition] for transition in scan.transitions],
        units=_units(tables),
        rows=_packed(rows),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        sections=sections,
        methods=paragraphs | {"Models": " ".join(words.models(tables, scan))} | reporting,
        supplement=_supplement(tables, published),
    )
    write_text(path, page)


def _units(tables: Tables) -> str:
    """Return a sentence on the increase that each hazard ratio is for."""
    numbers = tables["scan_exposures"].filter(status="ok").drop_nulls("per")
    if len(numbers) > 1 and numbers["per"].n_unique() == 1:
        return f"Hazard ratios are per {numbers['per'][0]}."
    parts = [
        f"{row['per']} of {row['label'] or row['exposure']}" for row in numbers.rows(named=True)
    ]
    return f"Hazard ratios are per {labels.listed(parts)}." if parts else ""


def _packed(rows: pl.DataFrame) -> str:
    """Return the table as compressed JSON, for scan_table.js.

    A column has its distinct `texts` in sorting order, and each row's `place` among them.
    """

    def column(name: str, values: pl.Series, text: Callable[[Any], str] | None = None) -> str:
        distinct = values.drop_nulls().unique().sort()
        if text is labels.count:
            distinct = distinct[distinct.cast(pl.Int64, strict=False).arg_sort(nulls_last=False)]
        places = values.replace_strict(distinct, range(len(distinct)), default=len(distinct))
        about = {"name": name, "isNumber": bool(text), "texts": list(map(text or str, distinct))}
        return f'{json.dumps(about)[:-1]}, "places": {json.dumps(places.to_list())}}}'

    def p_values(name: str) -> pl.Series:
        return rows[name].clip(SMALLEST_P).round_sig_figs(2)

    def rounded(ratios: pl.Series) -> pl.Series:
        return ratios.round(2).zip_with(ratios.is_between(0.1, 100), ratios.round_sig_figs(2))

    ratios = {"Hazard ratio": "hazard_ratio", "95% low": "ci_low", "95% high": "ci_high"}
    columns = [
        column("Outcome", rows["outcome_name"]),
        column("Exposure", rows["exposure_name"]),
        column("Transition", rows["transition"].replace(labels.HEADINGS)),
        column("People", rows["people"], labels.count),
        column("Events", rows["events"], labels.count),
        *(column(name, rounded(rows[key]), _ratio) for name, key in ratios.items()),
        column("p", p_values("p_value"), _p_value),
        column("q", p_values("q_value"), _p_value),
        column("Status", rows["status"]),
    ]
    packed = gzip.compress(f"[{','.join(columns)}]".encode(), compresslevel=3, mtime=0)
    return b64encode(packed).decode()


def _ratio(value: float) -> str:
    return f"{value:.2f}" if 0.1 <= value < 100 else f"{value:.2g}"


def _p_value(value: float | None) -> str:
    if value is None:
        return ""
    if value < 2 * SMALLEST_P:
        return f"<{SMALLEST_P:.0e}"
    return f"{value:.1e}" if value < 0.001 else f"{value:#.2g}"


def _frailty(table: pl.DataFrame) -> Item:
    fitted = table.filter(pl.col("status") != words.TOO_FEW).sort("p_theta_zero", nulls_last=True)
    rows = [
        [
            row["label"] if row["label"] == row["outcome"] else f"{row['outcome']} {row['label']}",
            with_interval(row["theta"], row["ci_low"], row["ci_high"], 2),
            _p_value(row["p_theta_zero"]),
            _p_value(row["q_value"]),
            cell(row["verdict"]),
            row["status"],
        ]
        for row in fitted.rows(named=True)
    ]
    frame = text_frame(rows, ["Outcome", "θ (95% CI)", "p for θ = 0", "q", "Verdict", "Status"])
    note = "“No evidence” does not rule frailty out: see how large a θ the interval allows."
    caption = "The frailty variance θ of each outcome with enough onsets and deaths after onset"
    return Item("table", "frailty", caption, PaperTable(frame, caption, [note]), len(rows) > 30)


def _supplement(tables: Tables, published: Published) -> Section:
    outcomes = tables["scan_outcomes"]
    lists: dict[str, Any] = {
        "Outcomes of one sex": {
            labels.stratum(sex): labels.distinct(outcomes.filter(sex=sex), "outcome")
            for sex in labels.distinct(outcomes, "sex")
        },
        "Outcomes left out for too few events": {
            labels.HEADINGS[transition]: own["outcome"].to_list()
            for (transition,), own in outcomes.filter(status=words.TOO_FEW).group_by(
                "transition", maintain_order=True
            )
        },
        "Versions, inputs and seeds": published.about.provenance,
        "Settings": published.about.settings,
    }
    items = [
        Item("list", str(at), name, lists[name]) for at, name in enumerate(lists) if lists[name]
    ]
    return Section("supplement", "Supplement", items=items)
