"""A phenotype: the codes that make a case, the records to seek them in, and the exclusions."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from frailbank.cohort.code_files import with_files_in, with_files_read
from frailbank.cohort.codes import as_list, parse_codes, parse_numbers, without_covered
from frailbank.cohort.sources import SOURCES
from frailbank.cohort.systems import SYSTEMS
from frailbank.files.yaml import read_yaml
from frailbank.settings import Settings

T = TypeVar("T")

# A list whose order and repeats mean nothing, so that changing them reruns nothing.
Unordered = Annotated[
    tuple[T, ...], BeforeValidator(as_list), AfterValidator(lambda items: tuple(sorted(set(items))))
]
SelfReportCode = Annotated[int, Field(ge=1000, le=99999)]
FieldNumber = Annotated[int, Field(gt=0)]
CODE_LISTS = tuple(key for key, system in SYSTEMS.items() if system.aliases)


def _lower(given: Any) -> Any:
    return given.lower() if isinstance(given, str) else given


def _source(name: str) -> str:
    if name not in SOURCES:
        close = get_close_matches(name.lower(), SOURCES, n=1)
        hint = f" (did you mean {close[0]!r}?)" if close else ""
        raise ValueError(f"should be one of {', '.join(SOURCES)}; found {name!r}{hint}")
    return name


class Phenotype(Settings):
    version: Literal[1] = 1
    label: str = Field(min_length=1)
    sources: Unordered[Annotated[str, AfterValidator(_source)]]
    icd10: tuple[str, ...] = ()
    icd9: tuple[str, ...] = ()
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
    sex: Annotated[Literal["female", "male"], BeforeValidator(_lower)] | None = None
    opcs4: tuple[str, ...] = ()
    opcs3: tuple[str, ...] = ()
    read2: tuple[str, ...] = ()
    ctv3: tuple[str, ...] = ()
    date_fields: Unordered[FieldNumber] = ()
    date_columns: Unordered[str] = ()

    @model_validator(mode="before")
    @classmethod
    def _refuse_other_versions(cls, given: Any) -> Any:
        # Checked first, or the new keys of a later version would be reported as unknown.
        if not isinstance(given, dict):
            return given
        if str(given.get("version", 1)) != "1":
            raise ValueError(
                f"this is a version {given['version']!r} definition, and this frailbank reads "
                "version 1; upgrade frailbank, or write `version: 1`"
            )
        return given | {"version": 1}

    @field_validator(*CODE_LISTS, mode="before")
    @classmethod
    def _read_codes(cls, given: Any, about: ValidationInfo) -> Any:
        system = SYSTEMS[str(about.field_name)]
        entries = with_files_read(given, system)
        return entries if system.form == "exact" else parse_codes(entries, system)

    @model_validator(mode="after")
    def _require_codes_for_each_source(self) -> Self:
        if not self.sources:
            raise ValueError(f"sources is empty; list any of {', '.join(SOURCES)}")
        for source in () if self.is_death else self.sources:
            keys = SOURCES[source].keys
            if not any(getattr(self, key) for key in keys):
                raise ValueError(
                    f"the source {source} has no codes; list some under {' or '.join(keys)}"
                )
        others = [key for key in CODE_LISTS if getattr(self, key)]
        if self.is_any_death and others:
            raise ValueError(f"death certificates have no {others[0]} codes; list some under icd10")
        return self

    @property
    def is_death(self) -> bool:
        """Whether the outcome is a death, as it is when certificates are the only source."""
        return self.sources == ("death_certificate",)

    @property
    def is_any_death(self) -> bool:
        return self.is_death and not self.icd10

    def codes(self, key: str) -> tuple[str, ...]:
        """Return a list's codes, less any that another covers. Empty if no source reads it."""
        if not any(key in SOURCES[source].keys for source in self.sources):
            return ()
        listed = tuple(map(str, getattr(self, key)))
        return listed if SYSTEMS[key].form == "exact" else without_covered(listed)


def read_phenotype(path: Path, overrides: Mapping[str, Any] | None = None) -> Phenotype:
    """Read a definition file. Each key of `overrides` replaces the file's key of that name."""
    source = f"{path} (with its overrides)" if overrides else str(path)
    given = {key: with_files_in(path.parent, value) for key, value in read_yaml(path).items()}
    return Phenotype.parse({**given, **(overrides or {})}, source)
