"""A phenotype: the codes that make a case, the records to seek them in, and the exclusions."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from frailbank.cohort.codes import ICD9, ICD10, as_list, parse_icd, parse_numbers
from frailbank.cohort.fields import Fields
from frailbank.files.yaml import read_yaml
from frailbank.settings import Settings

T = TypeVar("T")

# A list whose order and repeats mean nothing, so that changing them reruns nothing.
Unordered = Annotated[
    tuple[T, ...], BeforeValidator(as_list), AfterValidator(lambda items: tuple(sorted(set(items))))
]
SelfReportCode = Annotated[int, Field(ge=1000, le=99999)]
Source = Literal["registry", "hospital", "self_report", "death_certificate"]


class Phenotype(Settings):
    version: Literal[1] = 1
    label: str = Field(min_length=1)
    sources: Unordered[Source]
    icd10: Annotated[tuple[str, ...], BeforeValidator(lambda c: parse_icd(c, ICD10))] = ()
    icd9: Annotated[tuple[str, ...], BeforeValidator(lambda c: parse_icd(c, ICD9))] = ()
    self_reported_cancer: Unordered[SelfReportCode] = ()
    self_reported_illness: Unordered[SelfReportCode] = ()
    exclude_behaviour: Annotated[
        tuple[str, ...], BeforeValidator(lambda codes: parse_numbers(codes, width=1))
    ] = ()
    exclude_histology: Annotated[
        tuple[str, ...], BeforeValidator(lambda codes: parse_numbers(codes, width=4))
    ] = ()
    hospital_diagnoses: Literal["any", "primary"] = "any"
    death_causes: Literal["underlying", "any"] = "underlying"
    registry_overrules_certificate: bool = True

    @model_validator(mode="before")
    @classmethod
    def _refuse_other_versions(cls, given: Any) -> Any:
        # Said first, since the keys of another version would only be called unknown.
        if not isinstance(given, dict):
            return given
        if str(given.get("version", 1)) != "1":
            raise ValueError(
                f"this is a version {given['version']!r} definition, and this frailbank reads "
                "version 1; upgrade frailbank, or write `version: 1`"
            )
        return given | {"version": 1}

    @model_validator(mode="after")
    def _require_codes_for_each_source(self) -> Self:
        if not self.sources:
            raise ValueError(
                "sources is empty; list any of registry, hospital, self_report, death_certificate"
            )
        keys = {
            "registry": ("icd10", "icd9"),
            "hospital": ("icd10", "icd9"),
            "self_report": ("self_reported_cancer", "self_reported_illness"),
            "death_certificate": ("icd10",),
        }
        for source in self.sources:
            if not any(getattr(self, key) for key in keys[source]):
                raise ValueError(
                    f"the source {source} has no codes; list some under {' or '.join(keys[source])}"
                )
        return self

    def fields(self) -> Fields:
        """Every field that a cohort of this phenotype is built from."""
        required = {
            31: "sex",
            34: "the year of birth",
            52: "the month of birth",
            53: "the date of recruitment",
            40000: "the date of death",
        }
        optional = {
            54: "censoring dates cannot differ by country",
            191: "follow-up cannot end at loss to follow-up",
            40007: "ages at death cannot refine birth dates",
        }
        for source in self.sources:
            fields = self._fields_of(source)
            required |= fields.required
            optional |= fields.optional
        return Fields(required, optional)

    def _fields_of(self, source: Source) -> Fields:
        required: dict[int, str] = {}
        optional: dict[int, str] = {}
        if source == "registry":
            required[40005] = "the dates of cancer registry records"
            required[40006 if self.icd10 else 40013] = "the codes of cancer registry records"
            optional[40008] = "ages at cancer diagnosis cannot refine birth dates"
            if self.icd10 and self.icd9:
                optional[40013] = "cancers registered under ICD-9 codes cannot be found"
            if self.exclude_histology:
                optional[40011] = "no tumour can be excluded by its histology"
            if self.exclude_behaviour:
                optional[40012] = "no tumour can be excluded by its behaviour"
        elif source == "hospital":
            codes, dates = (41270, 41280) if self.icd10 else (41271, 41281)
            required = {codes: "hospital diagnoses", dates: "the dates of hospital diagnoses"}
            if self.icd10 and self.icd9:
                optional[41271] = "hospital diagnoses under ICD-9 codes cannot be found"
                optional[41281] = "hospital diagnoses under ICD-9 codes cannot be dated"
        elif source == "self_report":
            if self.self_reported_cancer:
                required |= {20001: "self-reported cancers", 20006: "their years of diagnosis"}
            if self.self_reported_illness:
                required |= {20002: "self-reported illnesses", 20008: "their years of diagnosis"}
        else:
            required[40001] = "the underlying cause of death"
            if self.death_causes == "any":
                required[40002] = "contributory causes of death"
        return Fields(required, optional)


def read_phenotype(path: Path, overrides: Mapping[str, Any] | None = None) -> Phenotype:
    """Read a definition file. Each key of `overrides` replaces the file's key of that name."""
    source = f"{path} (with its overrides)" if overrides else str(path)
    return Phenotype.parse({**read_yaml(path), **(overrides or {})}, source)
