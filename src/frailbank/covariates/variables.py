"""The settings of a study's variables and of its conditions of eligibility."""

import re
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    StrictInt,
    StringConstraints,
    model_serializer,
    model_validator,
)

from frailbank import limits
from frailbank.cohort.codes import as_list
from frailbank.cohort.definition import FieldNumber, Phenotype
from frailbank.covariates.expressions.syntax import parse
from frailbank.errors import InputError
from frailbank.records.catalogue import Slot
from frailbank.settings import Settings, within

SOURCES = ("field", "column", "before_entry", "sql", "of")
_TRANSFORMATIONS = ("levels", "categorical", "cuts", "quantiles", "spline", "standardize")
_RESERVED = ("id", "entry_age", "onset_age", "exit_age", "died", "theta")


def as_text(code: Any) -> str:
    """Return a code or a level's name as text, which YAML may have read as a number."""
    return (
        str(code).lower() if isinstance(code, bool) else re.sub(r"^(-?\d+)\.0$", r"\1", f"{code}")
    )


def _require_sql(text: str) -> str:
    parse(text)
    return text


def _positions(given: Any) -> Any:
    span = re.fullmatch(r"(\d{1,4}) *- *(\d{1,4})", given) if isinstance(given, str) else None
    if isinstance(given, str) and not (span and int(span[1]) <= int(span[2])):
        raise ValueError(f"should be a position, or a range such as 1-10; found {given!r}")
    return list(range(int(span[1]), int(span[2]) + 1)) if span else given


def _named(given: Any) -> Any:
    """Drop the null entries, which is how an analysis removes one that it inherits."""
    if not isinstance(given, dict):
        return {} if given is None else given
    return {as_text(name): entry for name, entry in given.items() if entry is not None}


Code = float | str
Codes = Annotated[tuple[Code, ...], BeforeValidator(as_list), Field(min_length=1)]
Position = Annotated[StrictInt, Field(ge=0)]
Expression = Annotated[str, AfterValidator(_require_sql)]
Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Combine = Literal["mean", "min", "max", "sum", "first", "last", "count"]


class Variable(Settings):
    """A variable's settings: one source, any recoding, and at most one transformation.

    With no source, it is the cohort table's column of its own name.
    """

    field: FieldNumber | None = None
    instance: Position | Literal["all"] = 0
    array: Annotated[Position | tuple[Position, ...] | None, BeforeValidator(_positions)] = None
    column: str | None = None
    before_entry: Phenotype | None = None
    sql: Expression | None = None
    of: str | None = None

    recode: dict[float, float | None] = Field(default_factory=dict)
    combine: Combine | None = None
    missing: Code | None = None

    levels: Annotated[dict[str, Codes], BeforeValidator(_named), within(limits.CATEGORIES)] = Field(
        default_factory=dict
    )
    categorical: bool = False
    cuts: Annotated[tuple[float, ...], BeforeValidator(as_list), within(limits.CATEGORIES)] = ()
    quantiles: Annotated[StrictInt, Field(ge=2), within(limits.CATEGORIES)] | None = None
    spline: Annotated[StrictInt, Field(ge=3, le=7)] | None = None
    standardize: bool = False
    reference: Annotated[str, BeforeValidator(as_text)] | None = None

    label: Words | None = None  # what tables and figures call it
    unit: Words | None = None  # by default that of its field
    per: Annotated[float, Field(gt=0)] | None = None  # its hazard ratio is for this many units

    @model_validator(mode="after")
    def _refuse_conflicts(self) -> Self:
        for keys, fix in (
            (SOURCES, "keep one"),
            (_TRANSFORMATIONS, "make a second variable `of` this one"),
        ):
            if len(given := [key for key in keys if getattr(self, key)]) > 1:
                raise ValueError(f"has both {given[0]} and {given[1]}; {fix}")
        if not self.field and (self.instance or self.array is not None or self.combine):
            raise ValueError("instance, array and combine have no effect without a field")
        if self.combine and self.array is not None and self.instance != "all":
            raise ValueError("combine takes every array position; remove array")
        if any(low >= high for low, high in pairwise(self.cuts)):
            raise ValueError("cuts should rise from each to the next, as in [25, 30]")
        if self.reference and (self.spline or self.standardize):
            raise ValueError("a number has no reference level; remove reference")
        if self.per and (self.has_categories or self.spline or self.standardize):
            raise ValueError(
                "per applies to a plain number, not to categories, a spline or a standardized "
                "number; remove per"
            )
        if self.reference and self.declared and self.reference not in self.declared:
            raise ValueError(
                f"the reference {self.reference!r} is not one of {', '.join(self.declared)}"
            )
        owners: dict[str, str] = {name: name for name in self.levels}
        for name, codes in self.levels.items():
            for code in map(as_text, codes):
                if owners.setdefault(code, name) != name:
                    raise ValueError(f"{code} stands for both {owners[code]!r} and {name!r}")
        return self

    @model_serializer(mode="wrap")
    def _without_defaults(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        fields = type(self).model_fields
        return {
            key: value
            for key, value in dump(self).items()
            if getattr(self, key) != fields[key].get_default(call_default_factory=True)
        }

    @property
    def slot(self) -> Slot:
        assert self.field
        assert not isinstance(self.array, tuple)
        return Slot(self.field, None if self.instance == "all" else self.instance, self.array)

    @property
    def inputs(self) -> list[str]:
        """The variables that it is derived from."""
        return parse(self.sql).names if self.sql else [self.of] if self.of else []

    @property
    def has_categories(self) -> bool:
        return bool(
            self.levels or self.categorical or self.cuts or self.quantiles or self.reference
        )

    @property
    def missing_level(self) -> str | None:
        """`missing`, where it names a level and is not a value to fill in."""
        codes = [code for codes in self.levels.values() for code in codes]
        is_level = isinstance(self.missing, str) and self.missing not in codes
        return str(self.missing) if is_level and self.has_categories else None

    @property
    def declared(self) -> list[str]:
        """Its levels in order, where the settings alone give them."""
        names = list(self.levels) or [f"Q{k + 1}" for k in range(self.quantiles or 0)]
        if cuts := [f"{cut:.10g}" for cut in self.cuts]:
            between = [f"{low} to under {high}" for low, high in pairwise(cuts)]
            names = [f"under {cuts[0]}", *between, f"{cuts[-1]} or more"]
        return list(dict.fromkeys(filter(None, [*names, self.missing_level]))) if names else []


def members(name: str, variable: Variable) -> dict[str, Variable]:
    """Return the variable, or one for each position if its `array` is a range."""
    if not isinstance(variable.array, tuple):
        return {name: variable}
    return {f"{name}{at}": variable.model_copy(update={"array": at}) for at in variable.array}


def expanded(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    return {k: v for name, given in variables.items() for k, v in members(name, given).items()}


def in_order(variables: Mapping[str, Variable], names: Iterable[str]) -> list[str]:
    """Return the named variables and all that they come from, each after its inputs."""
    graph: dict[str, list[str]] = {}
    waiting = [name for name in names if name in variables]
    while waiting:
        name = waiting.pop()
        graph[name] = [other for other in variables[name].inputs if other in variables]
        waiting += [other for other in graph[name] if other not in graph]
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        circle = " <- ".join(error.args[1])
        raise InputError(f"a variable comes from itself ({circle}); rename one") from None


def columns_read(used: Iterable[str] | None, variables: Mapping[str, Variable]) -> list[str] | None:
    """Return the cohort table's columns that these terms and variables read, or None for all."""
    if used is None:
        return None
    named = [*used, *(other for one in variables.values() for other in one.inputs)]
    own = [one.column or name for name, one in variables.items() if not one.sql and not one.of]
    parts = [[part for part in name.split(":") if part.strip() not in variables] for name in named]
    return [*filter(None, map(":".join, parts)), *own]


def no_such(name: str, known: Collection[str]) -> str:
    close = get_close_matches(name.lower(), known, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"there are {', '.join(known) or 'none'}"
    return f"there is no variable {name!r}; {hint}"


def _require_names(variables: dict[str, Variable]) -> dict[str, Variable]:
    seen = set()
    for group, variable in variables.items():
        for name in {group, *members(group, variable)}:
            if name in _RESERVED or ":" in name or not re.match(r"\w", name):
                raise ValueError(f"a variable cannot be called {name!r}; rename it")
            if name in seen:
                raise ValueError(f"two variables are called {name!r}; rename one")
            seen.add(name)
    in_order(expanded(variables), seen)
    return variables


Variables = Annotated[dict[str, Variable], BeforeValidator(_named), AfterValidator(_require_names)]
Conditions = Annotated[dict[str, Expression], BeforeValidator(_named)]


class Defined(Settings):
    """The variables that `frailbank fit` and the library are given for a cohort table."""

    variables: Variables = Field(default_factory=dict)

    @classmethod
    def of(cls, variables: Any, categorical: Any, reference: Any, source: str) -> Variables:
        """`categorical` and `reference` are short for variables with those keys."""
        if not isinstance(reference or {}, Mapping):
            raise InputError(f"{source}: reference should be like {{'smoking': 'never'}}")
        short: dict[str, Any] = {name: {"categorical": True} for name in as_list(categorical)}
        short |= {name: {"reference": level} for name, level in (reference or {}).items()}
        found = cls.parse({"variables": variables}, source).variables
        if twice := short.keys() & found.keys():
            raise InputError(f"{source}: {twice.pop()!r} is defined twice; define it once")
        for name, variable in found.items():
            if variable.field or variable.before_entry:
                raise InputError(f"{source}: {name!r} needs raw records, and so the workflow")
        return cls.parse({"variables": found | short}, source).variables
