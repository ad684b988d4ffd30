"""The `exposures` block of a config. The workflow reads it, so it imports no numerical library."""

from collections.abc import Iterable, Mapping
from itertools import accumulate
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictInt, model_validator

from frailbank import limits
from frailbank.analysis.settings import Covariates
from frailbank.cohort.codes import as_list
from frailbank.covariates.variables import Variable, members
from frailbank.settings import Settings, within

UNADJUSTED = "Unadjusted"
# What `impute: true` stands for.
IMPUTATIONS = 20


def _named_adjustments(given: Any) -> Any:
    """Accept a plain list as one adjustment. An inherited one is removed by making it null."""
    if isinstance(given, dict):
        given = {str(name): names for name, names in given.items() if names is not None}
    elif given:
        given = {"Adjusted": given}
    return given or {UNADJUSTED: ()}


def _as_imputations(given: Any) -> Any:
    if given is None or isinstance(given, bool):
        return IMPUTATIONS if given else 0
    if given == 1:
        raise ValueError(f"one imputation gives no standard errors; ask for {IMPUTATIONS}, say")
    return given


Imputations = Annotated[
    StrictInt, Field(ge=0), BeforeValidator(_as_imputations), within(limits.IMPUTATIONS)
]
Names = Annotated[Covariates, BeforeValidator(as_list)]
Transitions = Annotated[
    tuple[Literal["12", "13", "23"], ...],
    BeforeValidator(lambda given: [str(transition) for transition in as_list(given)]),
    AfterValidator(lambda given: tuple(sorted(set(given)))),
    Field(min_length=1),
]


class ExposureSettings(Settings):
    """Which exposures to study, what to adjust them for, and in which subgroups."""

    of: Annotated[Names, Field(min_length=1)]
    adjust: Annotated[dict[str, Names], BeforeValidator(_named_adjustments)] = Field(
        default_factory=dict, validate_default=True
    )
    baseline_by: Names = ()
    subgroups: Names = ()
    joint: Names = ()
    transitions: Transitions = ("12", "13", "23")
    impute: Imputations = 0
    cycles: Annotated[StrictInt, Field(ge=5), within(limits.IMPUTATIONS)] = 10

    @model_validator(mode="after")
    def _refuse_an_exposure_as_baseline(self) -> Self:
        for key in ("of", "joint"):
            for name in set(getattr(self, key)).intersection(self.baseline_by):
                raise ValueError(
                    f"{name!r} is under both {key} and baseline_by, where each of its levels has "
                    "a baseline hazard of its own and so no hazard ratio; remove one of the two"
                )
        return self

    @property
    def adjustments(self) -> dict[str, tuple[str, ...]]:
        """Each adjustment's covariates, with those of all the adjustments before it."""
        so_far = accumulate(self.adjust.values())
        return {
            name: tuple(dict.fromkeys(names))
            for name, names in zip(self.adjust, so_far, strict=True)
        }

    @property
    def last_adjustment(self) -> str:
        return list(self.adjust)[-1]

    @property
    def names(self) -> list[str]:
        """Every variable and interaction that is named, each once."""
        covariates = self.adjustments[self.last_adjustment]
        groups = (*self.baseline_by, *self.subgroups, *self.joint)
        return list(dict.fromkeys((*self.of, *covariates, *groups)))

    def model_terms(self, variables: Mapping[str, Variable], strata: str | None) -> tuple[str, ...]:
        """Return the terms of the illness-death models: the exposures and the last adjustment.

        Two forms of one measurement would be collinear, so only the first is taken.
        """

        def written_out(names: Iterable[str]) -> list[str]:
            arrays = (members(name, variables.get(name, Variable())) for name in names)
            return list(dict.fromkeys(member for array in arrays for member in array))

        exposures: list[str] = []
        for name in written_out(self.of):
            if not any(same_measurement(name, other, variables) for other in exposures):
                exposures.append(name)
        covariates = [
            name
            for name in written_out(self.adjustments[self.last_adjustment])
            if ":" in name or not any(same_measurement(name, x, variables) for x in exposures)
        ]
        return tuple(name for name in (*exposures, *covariates) if strata not in factors(name))


def factors(name: str, columns: Iterable[str] = ()) -> list[str]:
    """Return the variables of an interaction such as a:b, or else the one variable."""
    return [name] if name in columns else [part.strip() for part in name.split(":")]


def same_measurement(one: str, other: str, variables: Mapping[str, Variable]) -> bool:
    """Return whether two variables are forms of one thing, as BMI, its bands and its spline are.

    They are if one is derived from the other alone, or if both only reshape the same number.
    """
    if one in _ancestors(other, variables) or other in _ancestors(one, variables):
        return True
    source = _number_behind(one, variables)
    return source is not None and source == _number_behind(other, variables)


def _ancestors(name: str, variables: Mapping[str, Variable]) -> list[str]:
    inputs = variables[name].inputs if name in variables else []
    return [name, *(_ancestors(inputs[0], variables) if len(inputs) == 1 else [])]


def _number_behind(name: str, variables: Mapping[str, Variable]) -> object:
    """Return what identifies a variable's source, or None if it picks some of a source's codes."""
    variable = variables.get(name, Variable())
    if variable.levels or variable.before_entry:
        return None
    if variable.of:
        return _number_behind(variable.of, variables)
    if variable.field:
        return variable.field, variable.instance, variable.array, variable.combine
    return ("sql", variable.sql) if variable.sql else variable.column or name
