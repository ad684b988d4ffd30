"""The settings of a scan. The workflow reads them, so this imports no numerical library."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictInt, model_validator

from frailbank.cohort.codes import ONLY, as_list, parse_codes
from frailbank.cohort.definition import Phenotype, Unordered
from frailbank.cohort.sources import SOURCES
from frailbank.cohort.systems import SYSTEMS
from frailbank.settings import Settings

# In transition 23, a scan adjusts for the bands of time since onset that end at these years.
SINCE_ONSET = (1.0, 5.0)
# The false discovery rate below which the report calls an association a discovery.
DISCOVERY = 0.05
# The name of a cohort table's one outcome.
DISEASE = "disease"
_WITH_ICD10 = [name for name, source in SOURCES.items() if "icd10" in source.keys]


def _icd10_codes(given: Any) -> Any:
    if [str(entry).lower() for entry in as_list(given)] == ["all"]:
        return "all"
    codes = parse_codes(given, SYSTEMS["icd10"])
    if not codes or any(code.endswith(ONLY) for code in codes):
        raise ValueError("should be `all`, or codes and ranges such as [I21, C00-C97]")
    return codes


def _field_numbers(given: Any) -> Any:
    numbers: set[int] = set()
    for entry in as_list(given):
        span = re.fullmatch(r"(\d{1,6})(?: *[-\N{EN DASH}] *(\d{1,6}))?", str(entry).strip())
        if not span or int(span[2] or span[1]) < int(span[1]):
            raise ValueError(f"{entry!r} is not a field's number, or a range such as 23400-23648")
        numbers.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    return sorted(numbers)


UserFile = Annotated[Path, AfterValidator(Path.expanduser)]


class CodedOutcomes(Settings):
    """Outcomes that are ICD-10 codes or, with `map`, the phecodes that those codes map to."""

    icd10: Annotated[Literal["all"] | tuple[str, ...], BeforeValidator(_icd10_codes)] | None = None
    map: UserFile | None = None
    labels: UserFile | None = None
    sources: Unordered[str] = ("hospital", "registry")
    hospital_diagnoses: Literal["any", "primary"] = "any"
    death_causes: Literal["underlying", "any"] = "underlying"

    @model_validator(mode="after")
    def _require_codes_or_a_map(self) -> Self:
        if bool(self.icd10) == bool(self.map):
            raise ValueError("give either `icd10`, as in `icd10: all`, or the `map` of phecodes")
        if self.labels and not self.map:
            raise ValueError("labels has no effect without map; remove it")
        if not self.sources or not set(self.sources) <= set(_WITH_ICD10):
            raise ValueError(
                f"sources should list those with ICD-10 codes: {', '.join(_WITH_ICD10)}"
            )
        return self

    @property
    def template(self) -> Phenotype:
        """The phenotype that each outcome is a copy of, apart from its codes and its sex."""
        rules = self.model_dump(include={"sources", "hospital_diagnoses", "death_causes"})
        return Phenotype(label="the outcomes", icd10=("I21",), **rules)


class Columns(Settings):
    """Exposures that are every column of a table, or many fields. Each is fitted per SD."""

    table: UserFile | None = None
    fields: Annotated[tuple[int, ...], BeforeValidator(_field_numbers)] = ()
    instance: Annotated[StrictInt, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _require_one_source(self) -> Self:
        if bool(self.table) == bool(self.fields):
            raise ValueError("give either `table` or `fields`, or else a list of variables")
        if self.instance and self.table:
            raise ValueError("instance has no effect without fields; remove it")
        return self
