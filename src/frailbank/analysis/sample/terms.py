"""Match the names in a model's settings to the cohort's variables."""

from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from itertools import product

from pydantic import Field

from frailbank import limits
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.caveats.sample import INTERACTION_ALONE
from frailbank.covariates.recipes import Recipes
from frailbank.errors import InputError
from frailbank.files.header import name_key
from frailbank.models.histories import MEANINGS, TRANSITIONS
from frailbank.settings import Settings

# In brackets, since `weight` may well be a covariate.
STRATUM, WEIGHT = "(stratum)", "(weight)"
# The variable entry_age, which neither a lag nor another time scale moves.
ENTRY_AGE = "(entry age)"
HISTORY = ("entry_age", "onset_age", "exit_age", "died")


class Covariates(Settings):
    """Each transition's covariates. Those that are interactions are listed with their factors."""

    covariates: dict[str, tuple[str, ...]]
    interactions: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    def factors(self, covariate: str) -> tuple[str, ...]:
        return self.interactions.get(covariate, (covariate,))

    def inputs(self, transitions: Collection[str] = TRANSITIONS) -> list[str]:
        """Return the variables that these transitions use, each once."""
        used = (n for t, names in self.covariates.items() if t in transitions for n in names)
        return list(dict.fromkeys(factor for name in used for factor in self.factors(name)))


def further(columns: Sequence[str]) -> list[str]:
    """Return the columns other than the id, the follow-up and the variables' raw values."""
    return [name for name in columns if name not in ("id", *HISTORY) and "(raw " not in name]


def find_covariates(
    columns: Sequence[str], recipes: Recipes, settings: ModelSettings, audit: Audit
) -> tuple[Covariates, str | None]:
    """Return each transition's covariates, and the variable that defines the strata.

    A transition whose covariates are not given takes every further column of the table.
    """
    strata = None
    if settings.strata is not None:
        strata, *others = _variables(_known(columns, recipes), "strata", settings.strata)
        if others:
            raise InputError(f"strata: {settings.strata!r} is several variables; name one.")
    covariates: dict[str, tuple[str, ...]] = {}
    interactions: dict[str, tuple[str, ...]] = {}
    for t in TRANSITIONS:
        key, given = f"z{t}", getattr(settings, f"z{t}")
        given = [name for name in further(columns) if name != strata] if given is None else given
        found = find_terms(columns, recipes, key, given)
        _refuse_misuse(key, found, strata, audit)
        covariates[t] = tuple(map(":".join, found))
        interactions |= {":".join(factors): factors for factors in found if len(factors) > 1}
    return Covariates(covariates=covariates, interactions=interactions), strata


def find_terms(
    columns: Sequence[str], recipes: Recipes, key: str, names: Sequence[str]
) -> list[tuple[str, ...]]:
    """Return the factors of each covariate that the setting `key` names."""
    limits.TERMS.check(len(names), key)
    known = _known(columns, recipes)
    return [factors for name in names for factors in _factors(known, key, name)]


def _known(columns: Sequence[str], recipes: Recipes) -> dict[str, list[str]]:
    """Return the variables that each name stands for. An array's name stands for several."""
    known = {name: [name] for name in (*further(columns), *recipes)}
    for name, recipe in recipes.items():
        if recipe.group:
            known.setdefault(recipe.group, []).append(name)
    return known


def _factors(known: Mapping[str, list[str]], key: str, name: str) -> list[tuple[str, ...]]:
    """Return the factors of each covariate that `name` stands for. A column may be named a:b."""
    parts = [part.strip() for part in name.split(":")]
    is_column = name in known or any(":" in k and name_key(k) == name_key(name) for k in known)
    found: list[tuple[str, ...]] = [()]
    for part in [name] if is_column else parts:
        found = [(*some, one) for some, one in product(found, _variables(known, key, part))]
        limits.TERMS.check(len(found), key)
    return found


def _variables(known: Mapping[str, list[str]], key: str, name: str) -> list[str]:
    """Return the variables that a setting names, ignoring case and punctuation."""
    if name in known or name == "entry_age":
        return known.get(name, [name])
    if name in ("id", *HISTORY):
        raise InputError(f"{key}: {name!r} cannot be used; copy it to a column of another name.")
    by_key = {name_key(column): column for column in known}
    if name_key(name) in by_key and len(by_key) == len(known):
        return known[by_key[name_key(name)]]
    hint = f"Its further columns are: {', '.join(known) or 'none'}."
    if close := get_close_matches(name_key(name), by_key, n=1):
        hint = f"Did you mean {by_key[close[0]]!r}?"
    raise InputError(f"{key}: the cohort table has no column {name!r}. {hint}")


def _refuse_misuse(
    key: str, found: list[tuple[str, ...]], strata: str | None, audit: Audit
) -> None:
    sets = list(map(frozenset, found))
    for factors, own in zip(found, sets, strict=True):
        name = ":".join(factors)
        if strata in own:
            raise InputError(f"{key}: {strata!r} defines the strata, so it is constant in each.")
        if reserved := {"theta", STRATUM, WEIGHT, ENTRY_AGE} & own:
            raise InputError(f"A covariate cannot be called {reserved.pop()!r}. Rename the column.")
        if len(own) < len(factors) or sets.count(own) > 1:
            raise InputError(f"{key}: {name!r} repeats a variable; list it once.")
        if len(own) > 1 and any(own - {factor} not in sets for factor in own):
            audit.warn(INTERACTION_ALONE(variable=name, transition=MEANINGS[key.removeprefix("z")]))
