"""The columns from which missing values are predicted: the models' terms, and the outcomes."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np
import polars as pl

from frailbank import limits
from frailbank.covariates.recipes import Recipe, kind_of, raw_name
from frailbank.errors import FitError
from frailbank.exposures.at_risk import AtRisk
from frailbank.exposures.design import Coding, ExposureDesign
from frailbank.exposures.settings import factors
from frailbank.imputation.draws import Matrix, cross_products
from frailbank.imputation.gaps import Choices, Target, Variables, origins_of
from frailbank.models.hazards import Floats, Integers
from frailbank.models.histories import TRANSITIONS, Histories

# The names of the blocks of columns that are not variables.
_INTERCEPT, _OUTCOMES, _AGES = "(intercept)", "(outcomes)", "(ages)"


@dataclass(frozen=True)
class _Block:
    """Neighbouring columns: the terms of one variable, or the products of several blocks' terms."""

    columns: range
    # The targets that it is made from. It cannot predict these, and it changes when they do.
    made_from: set[str]
    # The targets that it may predict.
    serves: set[str]


class Predictors:
    """The matrix of predictors before any value is imputed, and how to bring it up to date.

    Numbers are standardized, and a value that is missing is 0.
    """

    def __init__(
        self,
        variables: Variables,
        targets: Sequence[Target],
        design: ExposureDesign,
        histories: Histories,
    ) -> None:
        self._variables, self._targets = variables, targets
        self._origins = {t.name: origins_of(variables.recipes, t.name) for t in targets}
        self._blocks: dict[tuple[str, ...], _Block] = {}
        self._codings = _codings(variables, design)
        self._scales: dict[tuple[str, int], tuple[float, float]] = {}
        table, everything = variables.table, {target.name for target in targets}
        # These stay empty for some people, to whom they do not apply.
        self._partial = {name for name in self._codings if self._stays_empty(name)}

        terms = {
            _INTERCEPT: [np.ones(len(table), dtype=bool)],
            _OUTCOMES: outcome_terms(histories, design.since_onset),
            _AGES: _age_terms(table, histories),
        } | {name: self._terms(name, table) for name in self._codings}
        # A source such as pack-years would tell who never smoked, but only among the donors.
        barred = {_INTERCEPT, *self._partial.difference(design.variables, design.groups)}
        for name, own in terms.items():
            self._add((name,), len(own), set() if name in barred else everything)
        for names in _interactions(design):
            self._add_product(names, everything)
            for name in names:
                others = (other for other in names if other != name)
                self._add_product((*others, _OUTCOMES), self._made_from(name))

        self.matrix = np.empty((len(table), self._width()), dtype=np.float32)
        main = np.array([column for own in terms.values() for column in own], dtype=np.float32)
        self.matrix[:, : len(main)] = main.T
        for names in self._blocks:
            if len(names) > 1:
                self._multiply(self.matrix, names)
        self.products = cross_products(self.matrix)

    def column_of(self, target: Target) -> int:
        """Return the column that holds a target that is a number."""
        return self._blocks[target.name,].columns[0]

    def serving(self, target: Target, waiting: Sequence[Target] = ()) -> Integers:
        """Return the columns that may predict a target, while `waiting` are not yet imputed."""
        barred = {target.name, *(other.name for other in waiting)}
        blocks = (block for block in self._blocks.values() if target.name in block.serves)
        columns = [j for block in blocks if not block.made_from & barred for j in block.columns]
        return np.array(columns, dtype=np.intp)

    def changing(self, target: Target) -> Integers:
        """Return the columns that are made from a target."""
        blocks = (block for block in self._blocks.values() if target.name in block.made_from)
        return np.array([j for block in blocks for j in block.columns], dtype=np.intp)

    def update(self, rows: Matrix, target: Target, choices: Choices) -> None:
        """Rewrite the `rows` of a target's recipients, after donors were chosen for them."""
        for names, block in self._blocks.items():
            if target.name not in block.made_from:
                continue
            columns = slice(block.columns.start, block.columns.stop)
            if len(names) > 1:
                self._multiply(rows, names)
            elif (source := self._variables.only_source(names[0])) is None:
                table = self._variables.filled(names, choices, target.recipients)
                rows[:, columns] = np.transpose(self._terms(names[0], table))
            elif source in choices:
                # The same raw value gives the same terms, so the donor's can be copied.
                rows[:, columns] = self.matrix[choices[source][target.recipients], columns]

    def _terms(self, name: str, table: pl.DataFrame) -> list[np.ndarray]:
        """Return a variable's columns. The first table that is given sets their scales."""
        coding = self._codings[name]
        columns = list(coding.terms(table).values())
        if coding.levels and any(t.name == name and t.categories is None for t in self._targets):
            columns.insert(0, coding.recipe.numbers(table[raw_name(name)]).to_numpy())
        for k, column in enumerate(columns):
            if column.dtype != bool:
                if (name, k) not in self._scales:
                    self._scales[name, k] = _centre_and_scale(column)
                centre, scale = self._scales[name, k]
                columns[k] = np.nan_to_num((column - centre) / scale).astype(np.float32)
        return [*columns, table[name].is_null().to_numpy()] if name in self._partial else columns

    def _stays_empty(self, name: str) -> bool:
        is_empty = self._variables.table[name].is_null().to_numpy()
        sources = self._variables.sources_of(name)
        for target in self._targets:
            for source in target.gaps.keys() & sources:
                is_empty = is_empty & ~target.gaps[source]
        return bool(is_empty.any())

    def _made_from(self, *names: str) -> set[str]:
        origins = origins_of(self._variables.recipes, *names)
        return {name for name, own in self._origins.items() if own & origins}

    def _width(self) -> int:
        return sum(len(block.columns) for block in self._blocks.values())

    def _add(self, names: tuple[str, ...], width: int, serves: set[str]) -> None:
        columns = range(self._width(), self._width() + width)
        self._blocks[names] = _Block(columns, self._made_from(*names), set(serves))

    def _add_product(self, names: tuple[str, ...], serves: set[str]) -> None:
        names = tuple(sorted(names))
        if names in self._blocks:
            self._blocks[names].serves.update(serves)
        elif serves - self._made_from(*names):
            self._add(names, prod(len(self._blocks[name,].columns) for name in names), serves)

    def _multiply(self, rows: Matrix, names: tuple[str, ...]) -> None:
        combinations = product(*(self._blocks[name,].columns for name in names))
        for column, parts in zip(self._blocks[names].columns, combinations, strict=True):
            rows[:, column] = prod(rows[:, j] for j in parts)


def outcome_terms(histories: Histories, since_onset: Sequence[float]) -> list[np.ndarray]:
    """Return each transition's event and cumulative hazard, and who was a case at entry.

    The hazard is Nelson and Aalen's, summed over a person's own time at risk, and so from entry.
    After onset it allows for the bands of time since onset, as the models do.
    """
    size, columns = len(histories.entry), list[np.ndarray]()
    for transition in TRANSITIONS:
        at_risk = AtRisk.of(histories, transition, since_onset)
        risk_sets, risk = at_risk.risk_sets, np.ones(len(at_risk.person))
        if at_risk.bands:
            with suppress(FitError):
                risk = np.exp(at_risk.risk_scores({}, at_risk.fit({})))
        jumps = risk_sets.event_weights(np.ones(len(risk))) / risk_sets.at_risk(risk)
        columns.append(np.bincount(at_risk.person[risk_sets.events], minlength=size) > 0)
        columns.append(np.bincount(at_risk.person, risk_sets.expected_events(risk, jumps), size))
    return [*columns, histories.onset <= histories.entry]


def _age_terms(table: pl.DataFrame, histories: Histories) -> list[np.ndarray]:
    """Return the age at entry, its square, and the decades spent ill before entry.

    Only survivors enter, so these tell how strongly a person was selected.
    """
    age = table["entry_age"].to_numpy()
    centre, scale = _centre_and_scale(age)
    decades_ill = np.nan_to_num(histories.entry - histories.onset).clip(0) / 10
    return [(age - centre) / scale, ((age - centre) / scale) ** 2, decades_ill]


def _codings(variables: Variables, design: ExposureDesign) -> dict[str, Coding]:
    """Code the models' variables as the models do, and add their sources and sex."""
    table, codings = variables.table, design.variables | design.groups
    others = variables.sources_of(*codings)
    if "sex" in table.columns and not table["sex"].has_nulls():
        others.append("sex")
    for name in others:
        kind = kind_of(table[name].dtype)
        is_name = kind == "text" and table[name].drop_nulls().n_unique() > limits.CATEGORIES.most
        if name not in codings and kind != "other" and not is_name:
            codings[name] = Coding.of(table, name, design.recipes.get(name, Recipe()))
    return codings


def _interactions(design: ExposureDesign) -> Iterator[tuple[str, ...]]:
    """Yield each set of variables whose joint effect is in some model."""
    for name in design.settings.adjustments[design.settings.last_adjustment]:
        if len(parts := factors(name, design.variables)) > 1:
            yield tuple(parts)
    for exposure in design.settings.of:
        for by in (*design.subgroups(exposure), *design.joint(exposure)):
            yield exposure, by.name


def _centre_and_scale(values: Floats) -> tuple[float, float]:
    """Return the mean and the SD, or for two values what makes them 0 and 1."""
    known = values[~np.isnan(values)]
    if not len(known):
        return 0.0, 1.0
    low, high = known.min(), known.max()
    if np.all((known == low) | (known == high)):
        return low, high - low or 1.0
    return known.mean(), known.std()
