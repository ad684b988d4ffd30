"""Write the tables of one analysis."""

from pathlib import Path

import polars as pl

from frailbank.aggregates import Aggregates
from frailbank.disclosure.publish import disclose
from frailbank.files.atomic import write_text
from frailbank.report import labels
from frailbank.report.formats import SUFFIXES, write_table, write_tsv
from frailbank.report.paper_tables import paper_tables
from frailbank.report.settings import About, TableSettings

# Users' scripts rely on these columns, in this order.
_FIT, _INTERVAL = ("stratum", "model", "transition"), ("ci_low", "ci_high")
COEFFICIENT_COLUMNS = (*_FIT, "term", "estimate", "se", *_INTERVAL)
_HAZARD_COLUMNS = (*_FIT, "age", "cumulative_hazard", *_INTERVAL)
# Lists what was written, so that a rerun into the same folder can clear what it does not replace.
README = "README.txt"


def write_tables(summary: Aggregates, folder: Path, settings: TableSettings, about: About) -> None:
    tables = disclose(summary, settings.min_count)
    for_reading = paper_tables(tables, settings, about)
    tables["coefficients"] = _leading(tables.get("coefficients"), COEFFICIENT_COLUMNS)
    tables["baseline_hazards"] = _hazards(tables.get("baseline_hazards"))
    tables["warnings"] = pl.DataFrame({"warning": warnings_of(summary)})

    names = [f"{name}.tsv" for name in tables]
    names += [name + suffix for name in for_reading for suffix in SUFFIXES]
    _clear_stale(folder, names)
    write_text(folder / README, _readme(sorted(names), settings, about))
    for name, table in tables.items():
        write_tsv(table, folder / f"{name}.tsv")
    for name, paper_table in for_reading.items():
        write_table(paper_table, folder / name)


def warnings_of(summary: Aggregates) -> list[str]:
    """The audit's warnings, after each failed fit that none of them explains."""
    warnings = summary.audit.warnings
    fits = summary.tables.get("fits", summary.tables.get("coefficients", pl.DataFrame()))
    failed = zip(labels.failures(fits), labels.describe_failures(fits), strict=True)
    unexplained = [
        text for (_, cause), text in failed if not any(cause in warning for warning in warnings)
    ]
    return unexplained + warnings


def _leading(table: pl.DataFrame | None, columns: tuple[str, ...]) -> pl.DataFrame:
    if table is None:
        return pl.DataFrame(schema=columns)
    return table.select(*columns, *(name for name in table.columns if name not in columns))


def _hazards(table: pl.DataFrame | None) -> pl.DataFrame:
    table = _leading(table, _HAZARD_COLUMNS)
    return table.select(*_HAZARD_COLUMNS, *(["status"] if labels.failures(table) else []))


def _readme(names: list[str], settings: TableSettings, about: About) -> str:
    paragraphs = [f"Tables written by frailbank for the analysis {about.analysis!r}."]
    if about.synthetic:
        paragraphs.append(labels.SYNTHETIC)
    if settings.min_count > 1:
        paragraphs.append(f"Counts from 1 to {settings.min_count - 1} are small. {labels.MASKING}")
    else:
        paragraphs.append("Masking is off (min_count is 1): small counts are shown.")
    return "\n\n".join([*paragraphs, "\n".join(names)]) + "\n"


def _clear_stale(folder: Path, names: list[str]) -> None:
    readme = folder / README
    if readme.is_file():
        earlier = set(readme.read_text(encoding="utf-8", errors="replace").splitlines())
        for path in folder.iterdir():
            if path.name in earlier and path.name not in names:
                path.unlink()
