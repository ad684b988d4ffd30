"""The settings of the two scores. `risk_factors` translates each term into variables."""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from frailbank.cohort.definition import Unordered
from frailbank.covariates.variables import Combine, Position
from frailbank.records.catalogue import Slot
from frailbank.settings import Settings

Name = Annotated[str, Field(min_length=1)]
Sex = Literal["female", "male"]


class Level(Settings):
    """One category of a term: the people who gave any of `codes` and are of `sex`."""

    name: Name
    codes: Unordered[StrictInt] = ()
    sex: Sex | None = None

    @model_validator(mode="after")
    def _require_a_condition(self) -> Self:
        if not self.codes and not self.sex:
            raise ValueError(f"the level {self.name!r} needs codes, a sex, or both")
        return self


class Term(Settings):
    """A risk factor: yes or no if it has `codes`, categories if it has `levels`, else a number.

    A person takes the last level that fits them, and is the reference if none does. With `sex`, the
    term is zero in the other sex; a term with nothing but `sex` is the indicator of that sex.
    """

    name: Name
    fields: Unordered[Annotated[StrictInt, Field(gt=0)]] = ()
    codes: Unordered[StrictInt] = ()
    levels: tuple[Level, ...] = ()
    sex: Sex | None = None
    # The codes that are no answer. By default, those of each field's coding.
    unknown: Unordered[StrictInt] | None = None
    instance: Position = 0
    array: Position | None = None
    combine: Combine | None = None
    recode: dict[float, float | None] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _require_one_kind(self) -> Self:
        coded = self.codes or any(level.codes for level in self.levels)
        names = [level.name for level in self.levels]
        if self.codes and self.levels:
            raise ValueError(f"the term {self.name!r} has both codes and levels; keep one")
        if not self.fields and (coded or not (self.sex or self.levels)):
            raise ValueError(f"the term {self.name!r} needs fields, such as [50]")
        if self.is_numeric and len(self.fields) > 1:
            raise ValueError(f"the term {self.name!r} has no codes, so it takes a single field")
        if (self.combine or self.recode) and not self.is_numeric:
            raise ValueError(f"the term {self.name!r} is not a number; remove combine and recode")
        if 31 in self.fields:
            raise ValueError(f"the term {self.name!r} reads field 31; write `sex: female` instead")
        if len(set(names)) < len(names):
            raise ValueError(f"the term {self.name!r} has two levels of one name")
        return self

    @property
    def is_numeric(self) -> bool:
        return bool(self.fields) and not self.codes and not self.levels

    @property
    def slots(self) -> list[Slot]:
        return [Slot(field, self.instance, self.array) for field in self.fields]

    @property
    def columns(self) -> list[str]:
        """The names of its coefficients."""
        return [f"{self.name}: {level.name}" for level in self.levels] or [self.name]


# The terms are those of the paper's Table S1. It names no fields, so the mapping is ours.
PAPER_TERMS = (
    # Bowel cancer belongs to the second group of illnesses, which has its own non-answers.
    Term(name="family_history", fields=(20107, 20110, 20111), codes=(4,), unknown=(-21, -23)),
    Term(name="height", fields=(50,)),
    Term(name="bmi", fields=(21001,)),
    Term(name="ever_smoked", fields=(20116,), codes=(1, 2)),
    Term(
        name="alcohol",
        fields=(1558,),
        levels=(
            Level(name="light frequent", codes=(3,)),
            Level(name="very frequent", codes=(1, 2)),
        ),
    ),
    Term(name="physical_activity", fields=(6164,), codes=(2, 3)),
    Term(
        name="education",
        fields=(6138,),
        levels=(
            Level(name="below high school", codes=(-7,)),
            Level(name="high school", codes=(2, 3, 4)),
            Level(name="higher vocational", codes=(5, 6)),
            Level(name="college or university", codes=(1,)),
        ),
    ),
    Term(name="aspirin", fields=(6154,), codes=(1,)),
    Term(name="ibuprofen", fields=(6154,), codes=(2,)),
    Term(
        name="sex_and_hormones",
        fields=(2814,),
        levels=(
            Level(name="female, no hormones", sex="female"),
            Level(name="female, hormones", sex="female", codes=(1,)),
        ),
    ),
)


class ScoreSettings(Settings):
    cross_fit: bool = False
    folds: int = Field(default=5, ge=2, le=100)
    transform: Literal["quantile", "standardize"] = "quantile"


class EScoreSettings(ScoreSettings):
    terms: tuple[Term, ...] = Field(default=PAPER_TERMS, min_length=1)
    unanswered: Literal["reference", "exclude"] = "reference"
    missing_number: Literal["exclude", "mean"] = "exclude"

    @model_validator(mode="after")
    def _refuse_repeated_names(self) -> Self:
        names = Counter(term.name for term in self.terms)
        names.update(column for term in self.terms if term.levels for column in term.columns)
        for name, uses in names.items():
            if uses > 1:
                raise ValueError(f"two terms are named {name!r}; rename one")
        return self

    @property
    def slots(self) -> list[Slot]:
        return list(dict.fromkeys(slot for term in self.terms for slot in term.slots))


class GScoreSettings(ScoreSettings):
    weights: Literal["refit", "keep"] = "refit"
    # What kept weights are. Left out, they are logs, unless the list says that they are ratios.
    weight_scale: Literal["log", "ratio"] | None = None
    missing_dosage: Literal["mean", "exclude"] = "mean"

    @model_validator(mode="after")
    def _refuse_cross_fitting_kept_weights(self) -> Self:
        if self.cross_fit and self.weights == "keep":
            raise ValueError("cross_fit needs `weights: refit`; kept weights are not fitted at all")
        return self
