import json
from pathlib import Path
from typing import Any

import yaml

from frailbank.aggregates import Aggregates
from frailbank.files.atomic import write_text
from frailbank.pipeline import receipts
from frailbank.report.labels import SYNTHETIC
from frailbank.report.page import write_page
from frailbank.report.settings import About, TableSettings

# Trying every list of a few ids would find the one that has a given checksum.
GUESSABLE_BYTES = 40


def run(
    summary: Path,
    settings: TableSettings,
    about: About,
    jobs: list[str],
    seeds: dict[str, int],
    out_page: Path,
    out_config: Path,
    out_provenance: Path,
) -> None:
    record = provenance(jobs) | {"seeds": seeds}
    write_page(
        Aggregates.read(summary),
        out_page,
        settings,
        about.model_copy(update={"provenance": record}),
    )
    heading = "# The settings behind these results, with every default written out.\n"
    heading += f"# {SYNTHETIC}\n" * about.synthetic
    text = yaml.safe_dump(about.settings, sort_keys=False, default_flow_style=None, width=100)
    write_text(out_config, heading + text)
    whole = {"version": 1, "analysis": about.analysis, "synthetic": about.synthetic} | record
    write_text(out_provenance, json.dumps(whole, indent=2) + "\n")


def provenance(jobs: list[str]) -> dict[str, Any]:
    """The checksums and versions as each job found them, which may be long before this one."""
    inputs: dict[str, str | None] = {}
    versions = {name: {version} for name, version in receipts.loaded_versions().items()}
    for receipt in filter(None, map(receipts.read, jobs)):
        inputs |= {path: _publishable(path, found) for path, found in receipt.raw.items()}
        for name, version in receipt.versions.items():
            versions.setdefault(name, set()).add(version)
    return {
        "packages": {name: ", ".join(sorted(used)) for name, used in sorted(versions.items())},
        "inputs": dict(sorted(inputs.items())),
    }


def _publishable(path: str, checksum: str | None) -> str | None:
    is_guessable = checksum and Path(path).stat().st_size < GUESSABLE_BYTES
    return "withheld, since it would reveal so short a file" if is_guessable else checksum
