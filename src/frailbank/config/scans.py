"""The `scans` block of a config: what each scan inherits, and what it tests."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Field, StrictInt, field_validator

from frailbank.analysis.settings import FollowUpSettings, FrailtySettings
from frailbank.cohort.codes import as_list
from frailbank.cohort.definition import Phenotype
from frailbank.cohort.needs import Needs
from frailbank.cohort.settings import CohortSettings
from frailbank.config.analyses import Analysis, load_phenotype
from frailbank.config.inheritance import inherit, lineage
from frailbank.config.inputs import Inputs
from frailbank.covariates.variables import expanded, members, no_such
from frailbank.errors import InputError
from frailbank.exposures.settings import Names, Transitions, factors
from frailbank.scans.settings import CodedOutcomes, Columns
from frailbank.settings import Settings

Blocks = dict[str, dict[str, Any]]
T = TypeVar("T", bound=Settings)

# The keys that a scan takes from an analysis, and may change as one analysis changes another's.
INHERITED = ("cohort", "variables", "include", "unrelated", "model", "tables", "figures")
# Everyone who can be followed to death is in the cohort of this outcome, and so of any other.
_DEATH = {"label": "death", "sources": ["death_certificate"]}
_JOBS = 8
_OUTCOME_FORMS = "write `{icd10: all}`, `{icd10: [I21, C00-C97]}`, `{map: FILE}` or `[crc, mi]`"


class ScanKeys(Settings):
    """A scan's block as it is written. The `INHERITED` keys are validated as an analysis's."""

    extends: Any = None
    outcomes: Any = None
    exposures: Any
    adjust: Names = ()
    transitions: Transitions = ("12", "23")
    min_events: Annotated[StrictInt, Field(ge=1)] = 50
    frailty: Any = False
    jobs: Annotated[StrictInt, Field(ge=1, le=1000)] | None = None
    cohort: Any = None
    variables: Any = None
    include: Any = None
    unrelated: Any = None
    model: FollowUpSettings = FollowUpSettings()
    tables: Any = None
    figures: Any = None

    @field_validator("adjust", mode="before")
    @classmethod
    def _refuse_nested_adjustments(cls, given: Any) -> Any:
        if isinstance(given, dict):
            raise ValueError("a scan has one adjustment; list its variables, as in [sex, bmi]")
        return given


class Scan(Settings):
    """A scan's settings. `people` is an analysis of death, whose rules find who is eligible.

    The outcomes are `codes`, or `phenotypes`, or with neither, the one of a cohort table. The
    exposures are `columns` or `variables`.
    """

    people: Analysis
    cohort: CohortSettings
    codes: CodedOutcomes | None
    phenotypes: dict[str, Phenotype]
    columns: Columns | None
    variables: tuple[str, ...]
    adjust: tuple[str, ...]
    transitions: tuple[str, ...]
    min_events: int
    frailty: FrailtySettings | None
    jobs: int

    @property
    def follow_up(self) -> FollowUpSettings:
        return FollowUpSettings(
            **self.people.model.model_dump(include={*FollowUpSettings.model_fields})
        )

    @property
    def diseases(self) -> list[Phenotype]:
        """The listed phenotypes, or one that stands for all the coded outcomes."""
        return [self.codes.template] if self.codes else list(self.phenotypes.values())

    @property
    def needs(self) -> list[Needs]:
        return [Needs.of(disease, self.cohort) for disease in self.diseases]

    @property
    def every_phenotype(self) -> list[Phenotype]:
        """The diseases, and any event that censors."""
        return list(dict.fromkeys(one for needs in self.needs for one in needs.phenotypes))

    @property
    def files(self) -> dict[str, Path]:
        """The user's files that the scan names, by their keys."""
        named = {
            "outcomes.map": self.codes and self.codes.map,
            "outcomes.labels": self.codes and self.codes.labels,
            "exposures.table": self.columns and self.columns.table,
        }
        return {key: path for key, path in named.items() if isinstance(path, Path)}


def read_scan(
    name: str,
    scans: Blocks,
    analyses: Blocks,
    inputs: Inputs,
    read_analysis: Callable[[dict[str, Any], Inputs], Analysis],
) -> Scan:
    """Return a scan with what it inherits. `read_analysis` validates an analysis's block."""
    names = lineage(name, analyses | scans)
    parent = inherit([analyses[one] for one in names if one not in scans])
    own = _parsed(ScanKeys, {k: v for one in names for k, v in scans.get(one, {}).items()}, "")
    blocks = [parent, *(scans[one] for one in names if one in scans)]
    block = inherit([{key: one[key] for key in INHERITED if key in one} for one in blocks])

    codes, phenotypes = _outcomes(own.outcomes, inputs)
    columns, variables = _exposures(own.exposures, inputs)
    terms = list(dict.fromkeys([*own.adjust, *variables]))
    follow_up = _only(block.get("model"), FollowUpSettings)
    block["model"] = follow_up | dict.fromkeys(("z12", "z13", "z23"), terms) | {"strata": None}
    whole = _parsed(Analysis, block, "")
    if inputs.records:
        _require_variables({"exposures": variables, "adjust": own.adjust}, whole)
        rules = {key: value for key, value in block.get("cohort", {}).items() if key != "censor_at"}
        block |= {"phenotype": _DEATH, "cohort": rules}
    used = set(whole.used_variables)
    block["variables"] = {
        name: block["variables"][name]
        for name, variable in whole.variables.items()
        if used.intersection(members(name, variable))
    }
    if own.min_events < whole.tables.min_count:
        raise InputError(
            f"min_events: should be at least tables.min_count, {whole.tables.min_count}, since "
            "an estimate from fewer events cannot be published"
        )
    frailty = None
    if own.frailty is not False:
        changes = {} if own.frailty is True else own.frailty
        if not isinstance(changes, dict):
            raise InputError(f"frailty: should be true or false; found {changes!r}")
        given = _only(parent.get("frailty"), FrailtySettings) | changes
        frailty = _parsed(FrailtySettings, given, "frailty")
    is_small = not codes and not columns and not frailty
    return Scan(
        people=read_analysis(block, inputs),
        cohort=whole.cohort,
        codes=codes,
        phenotypes=phenotypes,
        columns=columns,
        variables=variables,
        adjust=own.adjust,
        transitions=own.transitions,
        min_events=own.min_events,
        frailty=frailty,
        jobs=own.jobs or (1 if is_small else _JOBS),
    )


def _outcomes(given: Any, inputs: Inputs) -> tuple[CodedOutcomes | None, dict[str, Phenotype]]:
    if not inputs.records:
        if given is not None:
            raise InputError("outcomes: a cohort table has one outcome; remove this key")
        return None, {}
    if not given or given == "all":
        raise InputError(f"outcomes: a scan needs its own outcomes; {_OUTCOME_FORMS}")
    if isinstance(given, dict):
        return _parsed(CodedOutcomes, given, "outcomes"), {}
    phenotypes = {}
    for entry in as_list(given):
        try:
            phenotype = _parsed(Phenotype, load_phenotype(entry), "")
        except InputError as error:
            hint = f". For codes, {_OUTCOME_FORMS}" if "there is no file" in str(error) else ""
            raise InputError(f"outcomes: {str(error).removeprefix('phenotype: ')}{hint}") from None
        file = entry if isinstance(entry, str) else isinstance(entry, dict) and entry.get("file")
        name = Path(file).stem if file and "label" not in _as_block(entry) else phenotype.label
        if name in phenotypes:
            raise InputError(f"outcomes: {name!r} is listed twice; give one a `label` of its own")
        phenotypes[name] = phenotype
    return None, phenotypes


def _exposures(given: Any, inputs: Inputs) -> tuple[Columns | None, tuple[str, ...]]:
    if isinstance(given, dict):
        columns = _parsed(Columns, given, "exposures")
        if columns.fields and not inputs.records:
            raise InputError("exposures.fields needs raw records, and the input is a cohort table")
        return columns, ()
    names = as_list(given)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(
            "exposures: should be a list of variables, `{table: FILE}` or "
            f"`{{fields: [23400-23648]}}`; found {given!r}"
        )
    return None, tuple(dict.fromkeys(names))


def _require_variables(lists: dict[str, tuple[str, ...]], analysis: Analysis) -> None:
    known = [
        "sex",
        "entry_age",
        *dict.fromkeys([*analysis.variables, *expanded(analysis.variables)]),
    ]
    for key, terms in lists.items():
        for name in (part for term in terms for part in factors(term)):
            if name in ("g_score", "e_score"):
                raise InputError(
                    f"{key}: {name} is fitted to one disease, so a scan cannot use it. Compute the "
                    "score beforehand, as with `plink2 --score`, and make its column a variable."
                )
            if name not in known:
                hint = " For a file, write `{table: FILE}`." if Path(name).suffix else ""
                raise InputError(f"{key}: {no_such(name, known).rstrip('.')}{hint and '.' + hint}")


def _as_block(given: Any) -> dict[str, Any]:
    return given if isinstance(given, dict) else {}


def _only(given: Any, settings: type[Settings]) -> dict[str, Any]:
    return {key: value for key, value in _as_block(given).items() if key in settings.model_fields}


def _parsed(settings: type[T], given: Any, key: str) -> T:
    try:
        return settings.parse(given, key)
    except InputError as error:
        lines = (line.removeprefix(": ") for line in str(error).splitlines())
        raise InputError("\n".join(lines)) from None
