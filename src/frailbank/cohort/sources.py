"""The kinds of record in which a phenotype can be sought. `diagnoses` reads each of them."""

from collections.abc import Iterable
from dataclasses import dataclass

NO_RANKS = (
    "A definition has `hospital_diagnoses: primary`, but fields 41270 and 41271 do not say which "
    "diagnosis was primary. Add the hesin and hesin_diag tables to the records, with the column "
    "level, or write `hospital_diagnoses: any`."
)


@dataclass(frozen=True)
class Source:
    name: str  # in the audit
    words: str  # in the methods
    keys: tuple[str, ...]  # the phenotype's code lists that it is matched against
    censored_by: str | None = None  # the block of censoring dates that says where it ends
    table: str | None = None  # the table of `Records` whose last dates should agree with that block
    follows_people: bool = True  # whether it can show an onset in the living, after recruitment


# In order of precedence, for records of the same day.
SOURCES = {
    "registry": Source(
        "registry",
        "the cancer registry",
        ("icd10", "icd9"),
        censored_by="registry",
        table="cancers",
    ),
    "hospital": Source(
        "hospital",
        "hospital records",
        ("icd10", "icd9"),
        censored_by="hospital",
        table="hospital",
    ),
    "procedures": Source(
        "procedure",
        "hospital procedures",
        ("opcs4", "opcs3"),
        censored_by="hospital",
        table="procedures",
    ),
    # These end by provider and not by country, so follow-up treats them apart.
    "primary_care": Source("primary care", "GP records", ("read2", "ctv3")),
    "dates": Source(
        "dates",
        "derived dates of diagnosis",
        ("date_fields", "date_columns"),
        censored_by="dates",
        table="dates",
    ),
    "self_report": Source(
        "self-report",
        "self-report",
        ("self_reported_cancer", "self_reported_illness"),
        follows_people=False,
    ),
    "death_certificate": Source(
        "death certificate",
        "death certificates",
        ("icd10",),
        follows_people=False,
    ),
}


def linked_sources(sources: Iterable[str]) -> list[str]:
    """Return the blocks of censoring dates that limit follow-up. Deaths always do."""
    blocks = {SOURCES[name].censored_by for name in sources if name in SOURCES}
    return [*sorted(filter(None, blocks)), "death"]
