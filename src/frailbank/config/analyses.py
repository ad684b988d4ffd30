"""The settings of one analysis."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, StrictInt, field_validator, model_validator

from frailbank import limits
from frailbank.analysis.settings import FrailtySettings, Incidence, ModelSettings, SummarySettings
from frailbank.bundle import bundled
from frailbank.cohort.codes import as_list
from frailbank.cohort.definition import Phenotype, read_phenotype
from frailbank.cohort.needs import Needs
from frailbank.cohort.settings import CohortSettings
from frailbank.config.inputs import File
from frailbank.covariates.expressions.syntax import parse
from frailbank.covariates.settings import EScoreSettings, GScoreSettings
from frailbank.covariates.variables import (
    Conditions,
    Variable,
    Variables,
    columns_read,
    expanded,
    in_order,
    members,
)
from frailbank.errors import InputError
from frailbank.exposures.settings import ExposureSettings, factors
from frailbank.files.header import name_key
from frailbank.genotypes.settings import MatchSettings
from frailbank.records.catalogue import Slot
from frailbank.report.settings import FigureSettings, TableSettings
from frailbank.settings import Settings, within

NAME = r"[A-Za-z0-9][A-Za-z0-9_-]*"
# Folders of derived/ and results/ that belong to no analysis.
RESERVED = ("dosages", "records", "sensitivity", "simulation")
PHENOTYPES = Path("config/phenotypes")
SHIPPED_VARIANTS = "crc"
# The number of censored people that the paper samples.
SUBSAMPLE = 20_000
# The kinship at which third-degree relatives begin, and with them UK Biobank's file.
THIRD_DEGREE = 0.044


class GScore(GScoreSettings):
    # There is no default, so that no other disease is scored with colorectal cancer's SNPs.
    variants: str
    matching: MatchSettings = MatchSettings()

    @property
    def variants_file(self) -> Path | None:
        return None if self.variants == SHIPPED_VARIANTS else Path(self.variants).expanduser()


class Frailty(Incidence, FrailtySettings):
    incidence_table: File | None = None
    # `frailty: false` is short for this.
    fit: StrictBool = True


class Analysis(Settings):
    extends: str | None = None
    phenotype: Phenotype | None = None
    cohort: CohortSettings = CohortSettings()
    variables: Variables = Field(default_factory=dict)
    include: Conditions = Field(default_factory=dict)
    unrelated: StrictBool | Annotated[float, Field(gt=0, lt=0.5)] = False
    e_score: EScoreSettings | None = None
    g_score: GScore | None = None
    exposures: ExposureSettings | None = None
    model: ModelSettings = ModelSettings()
    frailty: Frailty = Frailty()
    subsample: Annotated[StrictInt, Field(ge=0)] = 0
    bootstrap: Annotated[StrictInt, Field(ge=0), within(limits.REPLICATES)] = 100
    seed: Annotated[StrictInt, Field(ge=0)] = 1
    summary: SummarySettings = SummarySettings()
    tables: TableSettings = TableSettings()
    figures: FigureSettings = FigureSettings()
    export: tuple[Literal["csv", "dta"], ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_stray_impute(cls, given: Any) -> Any:
        if isinstance(given, dict) and "impute" in given:
            raise ValueError("impute belongs under exposures, whose tables it applies to")
        return given

    @field_validator("e_score", "g_score", mode="before")
    @classmethod
    def _accept_a_switch(cls, given: Any) -> Any:
        if given is None:
            raise ValueError("is empty; write true, false, or the score's settings")
        return ({} if given else None) if isinstance(given, bool) else given

    @field_validator("exposures", mode="before")
    @classmethod
    def _accept_bare_exposures(cls, given: Any) -> Any:
        return {"of": given} if isinstance(given, str | list) else None if given is False else given

    @field_validator("export", mode="before")
    @classmethod
    def _accept_one_format(cls, given: Any) -> Any:
        return ["csv"] if given is True else as_list(given or ())

    @field_validator("frailty", mode="before")
    @classmethod
    def _accept_no_frailty(cls, given: Any) -> Any:
        return {"fit": given} if isinstance(given, bool) else given

    @field_validator("cohort", mode="before")
    @classmethod
    def _read_the_censoring_event(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "censor_at" not in given:
            return given
        return given | {"censor_at": load_phenotype(given["censor_at"])}

    @field_validator("variables", mode="before")
    @classmethod
    def _read_the_histories(cls, given: Any) -> Any:
        def read(block: Any) -> Any:
            if not isinstance(block, dict) or "before_entry" not in block:
                return block
            return block | {"before_entry": load_phenotype(block["before_entry"])}

        return {k: read(block) for k, block in given.items()} if isinstance(given, dict) else given

    @property
    def sources(self) -> dict[str, Variable]:
        """The source of each variable, without its recoding or transformation."""
        keys = ("field", "instance", "array", "column", "before_entry")
        return {
            name: Variable(**{key: getattr(one, key) for key in keys})
            for name, one in sorted(expanded(self.variables).items())
            if one.field or one.column or one.before_entry
        }

    @property
    def columns(self) -> dict[str, str]:
        return {name: one.column for name, one in self.variables.items() if one.column}

    @property
    def histories(self) -> list[Phenotype]:
        found = (one.before_entry for one in self.sources.values())
        return list(dict.fromkeys(filter(None, found)))

    @property
    def named_in_conditions(self) -> list[str]:
        return [name for text in self.include.values() for name in parse(text).names]

    @property
    def used_variables(self) -> list[str]:
        """The variables behind the model, the exposures and the conditions."""
        model = self.model
        listed = [*(model.z12 or ()), *(model.z13 or ()), *(model.z23 or ()), model.strata or ""]
        listed += self.exposures.names if self.exposures else []
        keys = {name_key(part) for term in listed for part in factors(term)}
        named = [
            member
            for group, variable in self.variables.items()
            for member in members(group, variable)
            if {name_key(group), name_key(member)} & keys
        ]
        return in_order(expanded(self.variables), [*named, *self.named_in_conditions])

    def read_by(self, reader: str) -> Self:
        """Return the analysis with one reader's variables alone.

        Those of the illness-death models ("variables") are gathered apart from those that only
        the "exposures" use, so that a new subgroup refits none of these models.
        """
        if not self.exposures:
            return self if reader == "variables" else self.model_copy(update={"variables": {}})
        models = self.model_copy(update={"exposures": None})
        used = set(models.used_variables)
        own = {
            name: one
            for name, one in self.variables.items()
            if used.isdisjoint(members(name, one)) == (reader == "exposures")
        }
        return models.model_copy(update={"variables": own})

    @property
    def measured(self) -> dict[str, Slot]:
        """The field behind each risk factor, and behind each variable that is used."""
        variables = expanded(self.variables)
        used = [name for name in self.used_variables if variables[name].field]
        terms = self.e_score.terms if self.e_score else ()
        slots = {term.name: slot for term in terms for slot in term.slots}
        return slots | {name: variables[name].slot for name in used}

    @property
    def cohort_columns(self) -> list[str] | None:
        """The columns of a cohort table that the analysis uses, or None for all of them."""
        used = self.model.columns
        exposures = self.exposures.names if self.exposures else []
        named = None if used is None else [*used, *exposures, *self.named_in_conditions]
        return columns_read(named, self.variables)

    @property
    def deciding_variables(self) -> dict[str, Variable]:
        """The variables that decide who is eligible.

        With `unrelated` that is all of them, since the relative who has every value is kept.
        """
        used = set(in_order(expanded(self.variables), self.named_in_conditions))
        return {
            name: one
            for name, one in self.variables.items()
            if self.unrelated or used.intersection(members(name, one))
        }

    @property
    def imputations(self) -> int:
        return self.exposures.impute if self.exposures else 0

    @property
    def least_kinship(self) -> float:
        return THIRD_DEGREE if self.unrelated is True else self.unrelated

    def slots(self, reader: str) -> list[Slot]:
        """Return the fields that `reader` needs, which is as in `read_by`, or "e_score"."""
        if reader == "e_score":
            return self.e_score.slots if self.e_score else []
        sources = self.read_by(reader).sources.values()
        return list(dict.fromkeys(one.slot for one in sources if one.field))

    @property
    def needs(self) -> Needs:
        assert self.phenotype
        return Needs.of(self.phenotype, self.cohort)

    @property
    def scores(self) -> dict[str, EScoreSettings | GScore]:
        scores = {"g_score": self.g_score, "e_score": self.e_score}
        return {name: score for name, score in scores.items() if score}

    @property
    def definition(self) -> Phenotype:
        """The phenotype without its label, so that changing the label reruns nothing."""
        assert self.phenotype
        return self.phenotype.model_copy(update={"label": "the disease"})

    @property
    def transitions(self) -> tuple[str, ...]:
        """Those that exist. Nothing follows a death, and nothing competes with every death."""
        if self.phenotype and self.phenotype.is_death:
            return ("12",) if self.phenotype.is_any_death else ("12", "13")
        return ("12", "13", "23")

    def with_exposure_terms(self, strata: str | None = None) -> Self:
        """Give the exposures' terms to each transition for which none are listed.

        `strata` is the default, but only for a model that lists terms of its own.
        """
        if not self.exposures:
            return self
        given, keys = _chosen(self.model), ("z12", "z13", "z23")
        strata = given.get("strata", None if given.keys().isdisjoint(keys) else strata)
        terms = dict.fromkeys(keys, self.exposures.model_terms(self.variables, strata))
        return self.model_copy(
            update={"model": ModelSettings(**terms | given | {"strata": strata})}
        )

    def with_record_defaults(self) -> Self:
        """Fill in the paper's model, where the cohort is built from raw records."""
        model = {
            "z12": tuple(self.scores),
            "z13": tuple(self.scores),
            "z23": ("g_score",) if self.g_score else (),
            "strata": "sex",
            "min_entry_age": self.cohort.min_entry_age,
        }
        first = self.cohort.min_entry_age + self.model.lag
        ages = tuple(age for age in (40, 50, 60, 70) if age >= first) or None
        risks = {"risk_ages": ages, "risk_years": 10, "risk_until_age": 75}
        risks = risks if self.model.time == "age" else {}
        filled = {
            "model": ModelSettings(**model | _chosen(self.with_exposure_terms("sex").model)),
            "summary": SummarySettings(**risks | _chosen(self.summary)),
            "subsample": self.subsample if "subsample" in self.model_fields_set else SUBSAMPLE,
        }
        return self.model_copy(update=filled)._without_absent_transitions()

    def _without_absent_transitions(self) -> Self:
        if "23" in self.transitions:
            return self
        absent = {f"z{t}": () for t in ("13", "23") if t not in self.transitions}
        changes: dict[str, Any] = {
            "model": self.model.model_copy(update=absent | {"since_onset": ()}),
            "frailty": self.frailty.model_copy(update={"fit": False}),
        }
        if self.exposures:
            kept = tuple(t for t in self.exposures.transitions if t in self.transitions)
            changes["exposures"] = self.exposures.model_copy(update={"transitions": kept})
        return self.model_copy(update=changes)


def _chosen(settings: Settings) -> dict[str, Any]:
    """Return the keys that the user set. A null means the default, but for `strata`, none."""
    given = settings.model_dump(exclude_unset=True)
    return {key: value for key, value in given.items() if value is not None or key == "strata"}


def check_name(name: str, others: list[str]) -> None:
    """Refuse a name that cannot be the name of the analysis's folders."""
    if not re.fullmatch(NAME, name) or len(name) > 60:
        raise InputError(
            "the name becomes a folder's name, so use up to 60 letters, digits, - and _, "
            "starting with a letter or digit"
        )
    if name.lower() in RESERVED:
        raise InputError(f"the names {', '.join(RESERVED)} are reserved; choose another")
    if [other.lower() for other in others].count(name.lower()) > 1:
        raise InputError("another analysis differs from this in letter case alone; rename one")


def find_phenotype(name: str) -> Path:
    """Return a phenotype's file. A bare name is looked up in the study, then in the package."""
    if re.fullmatch(NAME, name):
        places = [PHENOTYPES / f"{name}.yaml", bundled(f"{PHENOTYPES}/{name}.yaml")]
    else:
        places = [Path(name).expanduser()]
    for path in places:
        if path.is_file():
            return path
    shipped = sorted(path.stem for path in bundled(str(PHENOTYPES)).glob("*.yaml"))
    raise InputError(
        f"phenotype: there is no file {places[0]}; "
        f"give the path of a definition, or one of {', '.join(shipped)}"
    )


def load_phenotype(given: Any) -> Any:
    """Read the file that a `phenotype` block names, if any, under the block's other keys."""
    given = {"file": given} if isinstance(given, str) else given
    if not isinstance(given, dict) or "file" not in given:
        return given
    overrides = {key: value for key, value in given.items() if key != "file"}
    return read_phenotype(find_phenotype(str(given["file"])), overrides)
