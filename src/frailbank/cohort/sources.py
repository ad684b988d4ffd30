"""The sources of a phenotype. Each is an entry here, and a function of its name in `diagnoses`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from frailbank.cohort.fields import Fields
from frailbank.cohort.systems import SYSTEMS
from frailbank.records.catalogue import DIAGNOSES, PROCEDURES

if TYPE_CHECKING:
    from frailbank.cohort.definition import Phenotype

NO_RANKS = (
    "A definition has `hospital_diagnoses: primary`, but fields 41270 and 41271 do not say which "
    "diagnosis was primary. Add the hesin and hesin_diag tables to the records, with the column "
    "level, or write `hospital_diagnoses: any`."
)


@dataclass(frozen=True)
class Source:
    name: str  # in the audit
    words: str  # in the methods
    keys: tuple[str, ...]  # its code lists
    fields: Callable[["Phenotype"], Fields] = lambda _: Fields({}, {})
    censored_by: str | None = None  # the block of censoring dates that says where it ends
    table: str | None = None  # the tidy table whose dates show that
    follows_people: bool = True  # whether it can show an onset in the living, after recruitment


def _registry_fields(phenotype: "Phenotype") -> Fields:
    required = {
        40005: "the dates of cancer registry records",
        40006 if phenotype.icd10 else 40013: "the codes of cancer registry records",
    }
    optional = {40008: "ages at cancer diagnosis cannot refine birth dates"}
    if phenotype.icd10 and phenotype.icd9:
        optional[40013] = "cancers registered under ICD-9 codes cannot be found"
    if phenotype.exclude_histology:
        optional[40011] = "no tumour can be excluded by its histology"
    if phenotype.exclude_behaviour:
        optional[40012] = "no tumour can be excluded by its behaviour"
    return Fields(required, optional)


def _paired_fields(what: str, pairs: dict[str, tuple[int, int]]) -> Callable[["Phenotype"], Fields]:
    """The newer coding system is required, and the older optional beside it."""

    def fields(phenotype: "Phenotype") -> Fields:
        first, *older = (key for key in pairs if getattr(phenotype, key))
        optional = {
            field: f"{what} under {SYSTEMS[key].name} codes cannot be {lost}"
            for key in older
            for field, lost in zip(pairs[key], ("found", "dated"), strict=True)
        }
        codes, dates = pairs[first]
        return Fields({codes: what, dates: f"the dates of {what}"}, optional)

    return fields


def _self_report_fields(phenotype: "Phenotype") -> Fields:
    required: dict[int, str] = {}
    if phenotype.self_reported_cancer:
        required |= {20001: "self-reported cancers", 20006: "their years of diagnosis"}
    if phenotype.self_reported_illness:
        required |= {20002: "self-reported illnesses", 20008: "their years of diagnosis"}
    return Fields(required, {})


def _certificate_fields(phenotype: "Phenotype") -> Fields:
    others = {40002: "contributory causes of death"} if phenotype.death_causes == "any" else {}
    return Fields({40001: "the underlying cause of death"} | others, {})


# In order of precedence, for records of the same day.
SOURCES = {
    "registry": Source(
        "registry",
        "the cancer registry",
        ("icd10", "icd9"),
        _registry_fields,
        censored_by="registry",
        table="cancers",
    ),
    "hospital": Source(
        "hospital",
        "hospital records",
        ("icd10", "icd9"),
        _paired_fields("hospital diagnoses", DIAGNOSES),
        censored_by="hospital",
        table="hospital",
    ),
    "procedures": Source(
        "procedure",
        "hospital procedures",
        ("opcs4", "opcs3"),
        _paired_fields("procedures", PROCEDURES),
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
        _self_report_fields,
        follows_people=False,
    ),
    "death_certificate": Source(
        "death certificate",
        "death certificates",
        ("icd10",),
        _certificate_fields,
        follows_people=False,
    ),
}


def linked_sources(sources: Iterable[str]) -> list[str]:
    """The blocks of censoring dates that limit follow-up. That of deaths always does."""
    blocks = {SOURCES[name].censored_by for name in sources if name in SOURCES}
    return [*sorted(filter(None, blocks)), "death"]
