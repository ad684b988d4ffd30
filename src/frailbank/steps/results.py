"""Each step imports its own writer, since the tables need not wait for matplotlib."""

import json
from pathlib import Path

import yaml

from frailbank.aggregates import Aggregates
from frailbank.config.layout import JOB_FILE, OUT_OF_DATE
from frailbank.disclosure.ids import Ids
from frailbank.files.atomic import write_text
from frailbank.report.labels import SYNTHETIC
from frailbank.report.settings import About, FigureSettings, TableSettings
from frailbank.steps.fingerprints import changed_during_run, versions

# Trying every list of a few ids would find the one that has a given checksum.
GUESSABLE_BYTES = 40


def tables(
    aggregates: Path, settings: TableSettings, about: About, out: list[Path], documents: list[Path]
) -> None:
    """Write the folder of tables, and the `documents` that `write_tables` puts beside it."""
    from frailbank.report.tables import write_tables

    write_tables(Aggregates.read(aggregates), out[0].parent, settings, about)


def figures(
    aggregates: Path,
    settings: FigureSettings,
    tables: TableSettings,
    about: About,
    out: list[Path],
) -> None:
    from frailbank.report.figures import write_figures

    write_figures(Aggregates.read(aggregates), out[0].parent, settings, tables, about)


def report(
    aggregates: Path,
    settings: TableSettings,
    about: About,
    fingerprints: dict[Path, str | None],
    seeds: dict[str, int],
    root: Path,
    folders: list[Path],
    page: Path,
    config: Path,
    provenance: Path,
) -> None:
    from frailbank.report.page import write_page

    about = with_provenance(about, [root / folder for folder in folders], fingerprints, seeds)
    write_page(Aggregates.read(aggregates), page, settings, about)
    write_provenance(about, config, provenance)


def with_provenance(
    about: About, folders: list[Path], fingerprints: dict[Path, str | None], seeds: dict[str, int]
) -> About:
    """Add the versions, the seeds, and the checksums of what the jobs in `folders` read."""
    _require_same_inputs(folders, fingerprints)
    ids = Ids.in_settings({"inputs": list(map(str, fingerprints))})
    inputs = {
        ids.hide(str(path)): _publishable(path, found) for path, found in fingerprints.items()
    }
    record = {"packages": versions(), "inputs": inputs, "seeds": seeds}
    return about.model_copy(update={"provenance": record})


def write_provenance(about: About, config: Path, provenance: Path) -> None:
    heading = "# The settings behind these results, with every default written out.\n"
    heading += f"# {SYNTHETIC}\n" * about.synthetic
    text = yaml.safe_dump(about.settings, sort_keys=False, default_flow_style=None, width=100)
    write_text(config, heading + text)
    whole = {"version": 1, "analysis": about.analysis, "synthetic": about.synthetic}
    write_text(provenance, json.dumps(whole | about.provenance, indent=2) + "\n")


def sensitivity(
    aggregates: list[Path],
    names: list[str],
    settings: FigureSettings,
    synthetic: bool,
    out: list[Path],
) -> None:
    from frailbank.report.sensitivity import write_sensitivity

    found = dict(zip(names, map(Aggregates.read, aggregates), strict=True))
    write_sensitivity(found, out[0].parent, settings, synthetic)
    out[0].with_name(OUT_OF_DATE).unlink(missing_ok=True)


def _require_same_inputs(folders: list[Path], fingerprints: dict[Path, str | None]) -> None:
    """Stop if a file was replaced after an earlier job read it, as its checksum would mislead."""
    for job_file in filter(Path.exists, (folder / JOB_FILE for folder in folders)):
        for name, as_read in json.loads(job_file.read_bytes())["fingerprints"].items():
            if as_read != fingerprints[Path(name)]:
                raise changed_during_run(name)


def _publishable(path: Path, checksum: str | None) -> str | None:
    is_guessable = checksum and path.stat().st_size < GUESSABLE_BYTES
    return "withheld, since it would reveal so short a file" if is_guessable else checksum
