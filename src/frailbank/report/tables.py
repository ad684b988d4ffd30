"""Write the tables of one analysis."""

from pathlib import Path

import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.disclosure.columns import ABOUT, TABLES, header
from frailbank.disclosure.publish import without_approximations
from frailbank.files.atomic import write_text
from frailbank.report import labels
from frailbank.report.documents import write_docx, write_xlsx
from frailbank.report.formats import PaperTable, text_frame, write_tsv
from frailbank.report.markup import write_table
from frailbank.report.outputs import PAPER_TABLES, PARTS, README, table_files, table_names
from frailbank.report.paper_tables import paper_tables
from frailbank.report.published import publish
from frailbank.report.settings import About, TableSettings

# In the order of a paper.
_IN_DOCUMENTS = (
    *("baseline", "table_exposures", "table_subgroups", "table_joint", "added_value"),
    *("missing", "incomplete_cases", "missing_information"),
    *("table_hazard_ratios", "table_rates", "table_flow", "table_1"),
    *("table_s1", "table_s2_s3", "table_truth"),
)
_NOTHING = PaperTable(text_frame([], ["Nothing to show"]), "This table is empty")


def write_tables(
    aggregates: Aggregates, folder: Path, settings: TableSettings, about: About
) -> None:
    """Write exactly `table_files` in `folder`, and the Word and Excel files beside it.

    A table with nothing to show has its header.
    """
    published = publish(aggregates, settings.min_count, about)
    about = published.about
    for_reading = paper_tables(
        published.tables, settings.digits, about, {*PAPER_TABLES, *_IN_DOCUMENTS}
    )
    tables = without_approximations(published.tables)
    tables["warnings"] = pl.DataFrame({"warning": [one.text for one in published.warnings]})
    notes = [(note.kind.beside, note.text) for note in published.notes]
    tables["notes"] = pl.DataFrame(notes, schema=header("notes"), orient="row")
    parts = [part for part, (own, *_) in PARTS.items() if own in aggregates.tables]
    for stale in set(table_files(PARTS)).difference(table_files(parts)):
        (folder / stale).unlink(missing_ok=True)
    write_text(folder / README, _readme(sorted(table_files(parts)[1:]), settings, about))
    for name in table_names(parts):
        if name not in TABLES:
            write_table(for_reading.get(name, _NOTHING), folder / name)
            continue
        table = tables.get(name, pl.DataFrame(schema=header(name)))
        if name == "baseline_hazards" and not labels.describe_failures(table):
            table = table.drop("status")
        write_tsv(table, folder / f"{name}.tsv")
    shown = {n: for_reading[n].without_failed_models() for n in _IN_DOCUMENTS if n in for_reading}
    write_docx(list(shown.values()), folder.with_name(f"{folder.name}.docx"))
    write_xlsx(shown, folder.with_name(f"{folder.name}.xlsx"))


def _readme(names: list[str], settings: TableSettings, about: About) -> str:
    paragraphs = [f"Tables written by frailbank for the analysis {about.analysis!r}."]
    if about.synthetic:
        paragraphs.append(labels.SYNTHETIC)
    if settings.min_count > 1:
        paragraphs.append(f"Counts from 1 to {settings.min_count - 1} are small. {labels.MASKING}")
        paragraphs.append(
            f"In the tables for reading, a count marked {ABOUT} is given roughly. It differs from "
            f"the true count by less than {2 * settings.min_count}."
        )
    else:
        paragraphs.append("Masking is off (min_count is 1): small counts are shown.")
    return "\n\n".join([*paragraphs, "\n".join(names)]) + "\n"
