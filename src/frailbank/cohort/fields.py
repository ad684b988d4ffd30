"""The UK Biobank fields that a phenotype needs, and what happens if one was not exported."""

from collections.abc import Collection
from functools import reduce
from typing import NamedTuple

from frailbank.audit import Audit
from frailbank.caveats.cohort import MISSING_FIELD
from frailbank.caveats.kinds import Caveat
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.systems import SYSTEMS
from frailbank.errors import InputError
from frailbank.records.catalogue import DIAGNOSES, PROCEDURES
from frailbank.records.faults import Faults


class Fields(NamedTuple):
    """Required fields with their purpose, and optional ones with what is lost without them."""

    required: dict[int, str]
    optional: dict[int, str]

    def plus(self, other: "Fields") -> "Fields":
        required = self.required | other.required
        optional = self.optional | other.optional
        return Fields(required, {n: loss for n, loss in optional.items() if n not in required})

    def errors(self, present: Collection[int], faults: Faults | None = None) -> list[str]:
        """Return an error for each missing required field, and for each unreadable field."""
        faults = faults or {}
        damaged = [faults[field] for field in (*self.required, *self.optional) if field in faults]
        return [*dict.fromkeys(damaged)] + [
            f"The records lack field {field}, which is needed for {purpose}. "
            "Add it to the export; `frailbank fields` lists all that a config needs."
            for field, purpose in self.required.items()
            if field not in present and field not in faults
        ]

    def warnings(self, present: Collection[int]) -> list[Caveat]:
        return [
            MISSING_FIELD(field=field, consequence=loss)
            for field, loss in self.optional.items()
            if field not in present
        ]

    def check(self, present: Collection[int], audit: Audit, faults: Faults | None = None) -> None:
        if errors := self.errors(present, faults):
            raise InputError("\n".join(errors))
        audit.warn(*self.warnings(present))


_EVERY_COHORT = Fields(
    {
        31: "sex",
        34: "the year of birth",
        52: "the month of birth",
        53: "the date of recruitment",
        40000: "the date of death",
    },
    {
        54: "censoring dates cannot differ by country",
        40007: "ages at death cannot refine birth dates",
    },
)


def fields_of(phenotype: Phenotype) -> Fields:
    """Return the fields from which a cohort of this phenotype is built."""
    by_source = (_source_fields(source, phenotype) for source in phenotype.sources)
    return reduce(Fields.plus, by_source, _EVERY_COHORT)


def _source_fields(source: str, phenotype: Phenotype) -> Fields:
    match source:
        case "registry":
            return _registry_fields(phenotype)
        case "hospital":
            return _paired_fields(phenotype, "hospital diagnoses", DIAGNOSES)
        case "procedures":
            return _paired_fields(phenotype, "procedures", PROCEDURES)
        case "self_report":
            return _self_report_fields(phenotype)
        case "death_certificate":
            return _certificate_fields(phenotype)
    # GP records and dates are read separately, and `Needs` checks them.
    return Fields({}, {})


def _registry_fields(phenotype: Phenotype) -> Fields:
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


def _paired_fields(phenotype: Phenotype, what: str, pairs: dict[str, tuple[int, int]]) -> Fields:
    """Require the codes and dates of the newest system listed. Those of older ones are optional."""
    newest, *older = (key for key in pairs if getattr(phenotype, key))
    optional = {
        field: f"{what} under {SYSTEMS[key].name} codes cannot be {lost}"
        for key in older
        for field, lost in zip(pairs[key], ("found", "dated"), strict=True)
    }
    codes, dates = pairs[newest]
    return Fields({codes: what, dates: f"the dates of {what}"}, optional)


def _self_report_fields(phenotype: Phenotype) -> Fields:
    required: dict[int, str] = {}
    if phenotype.self_reported_cancer:
        required |= {20001: "self-reported cancers", 20006: "their years of diagnosis"}
    if phenotype.self_reported_illness:
        required |= {20002: "self-reported illnesses", 20008: "their years of diagnosis"}
    return Fields(required, {})


def _certificate_fields(phenotype: Phenotype) -> Fields:
    if phenotype.is_any_death:
        return Fields({}, {})
    others = {40002: "contributory causes of death"} if phenotype.death_causes == "any" else {}
    return Fields({40001: "the underlying cause of death"} | others, {})
