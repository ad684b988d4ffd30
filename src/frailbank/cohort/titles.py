"""The titles of codes, so that the audit shows what a code list has matched."""

import csv
import re
from functools import cache

from frailbank.bundle import bundled
from frailbank.cohort.systems import SYSTEMS
from frailbank.records.showcase import shipped_field, shipped_labels


def title_of(key: str, code: str) -> str | None:
    """Return the title of a code in the system `key`, or None if we do not know it."""
    system = SYSTEMS[key]
    if key == "date_fields":
        return shipped_field(int(code)).title or None
    if system.form == "read":
        return _read_titles().get((key, code))
    if system.coding is None:
        return None
    labels = shipped_labels(system.coding)
    label = labels.get(code) or labels.get(code.removesuffix("X"))
    # UK Biobank's labels of ICD and OPCS codes begin with the code.
    return re.sub(r"^\S+ ", "", label) if label and system.form == "tree" else label


@cache
def _read_titles() -> dict[tuple[str, str], str]:
    lines = bundled("resources/read_codes.tsv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader((line for line in lines if not line.startswith("#")), delimiter="\t")
    return {(key, row["code"]): row["title"] for row in rows for key in row["systems"].split()}
