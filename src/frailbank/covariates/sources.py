"""Where variables come from: fields, the user's own tables, medical history and the cohort."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from frailbank.audit import Audit
from frailbank.caveats.variables import TABLE_OF_OTHER_IDS
from frailbank.cohort.days import DAYS_PER_YEAR
from frailbank.cohort.phenotype import had_by
from frailbank.covariates.recipes import Recipe, raw_name
from frailbank.covariates.variables import Code, Variable, as_text, in_order, members, no_such
from frailbank.errors import InputError, with_error_context
from frailbank.files.header import name_key
from frailbank.records.dictionary import SHIPPED, Dictionary
from frailbank.records.own_tables import own_columns, read_own_tables
from frailbank.records.showcase import Field
from frailbank.records.special_codes import is_blank_for_none, special_codes

# Each application has its own ids, drawn from one range, so about a tenth coincide by chance.
_CHANCE = 0.2


def joined(people: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
    """Return the other columns of `table`, in a row for each of `people`."""
    ids = people.select("id")
    if ids.schema["id"] != table.schema["id"]:
        ids, table = ids.cast(pl.String), table.cast({"id": pl.String})
    if ids["id"].equals(table["id"]):
        return table.drop("id")
    return ids.join(table, on="id", how="left", maintain_order="left", validate="m:1").drop("id")


def require_same_ids(path: Path, ids: pl.Series, participants: pl.Series) -> float:
    """Refuse ids from another application, and return the share that match.

    The share is of the shorter list, since either may be a subset of the other.
    """
    shorter, longer = sorted([ids.cast(pl.String), participants.cast(pl.String)], key=len)
    share = int(shorter.is_in(longer.implode()).sum()) / max(len(shorter), 1)
    if share < _CHANCE:
        raise InputError(
            f"{path}: {f'only {share:.0%}' if share else 'none'} of its ids match the "
            "participants'. It is likely from another application, as each has its own ids. Use "
            "a file with the ids of this one."
        )
    return share


def own_values(
    paths: Sequence[Path],
    columns: Mapping[str, str],
    cohort: pl.DataFrame,
    participants: pl.Series | None,
    withdrawn: pl.Series,
    audit: Audit,
) -> list[pl.Series]:
    """Return the `columns` that come from inputs.tables, each named after its variable."""
    offered = set(map(name_key, own_columns(paths)))
    wanted = {}
    for name, column in columns.items():
        if not column_of(cohort, column):
            wanted[name] = column
        elif name_key(column) in offered:
            raise InputError(
                f"The column {column!r} is in both the cohort and inputs.tables. Rename one."
            )
    found: dict[str, pl.Series] = {}
    for path, table in read_own_tables(paths, sorted({*wanted.values()}), withdrawn, audit).items():
        if participants is not None and require_same_ids(path, table["id"], participants) < 0.5:
            audit.warn(TABLE_OF_OTHER_IDS(variable=path.name))
        found |= joined(cohort, table).to_dict()
    return [found[column].alias(name) for name, column in wanted.items()]


def history(cohort: pl.DataFrame, births: pl.DataFrame, onsets: pl.DataFrame) -> pl.Series:
    """Return whether each person had a phenotype on or before the day of entry."""
    days = (cohort["entry_age"] * DAYS_PER_YEAR).round().cast(pl.Int32)
    entry = (joined(cohort, births)["born"].cast(pl.Int32) + days).cast(pl.Date)
    return had_by(onsets, cohort.select("id", date=entry))


def column_of(cohort: pl.DataFrame, name: str) -> str | None:
    """Return the cohort's column of this name, ignoring case and punctuation."""
    close = [c for c in cohort.columns if name_key(c) == name_key(name)]
    return name if name in close else close[0] if len(close) == 1 else None


def with_sources(
    cohort: pl.DataFrame,
    variables: Mapping[str, Variable],
    values: pl.DataFrame | None = None,
    dictionary: Dictionary = SHIPPED,
) -> tuple[pl.DataFrame, dict[str, Recipe]]:
    """Return the cohort with a column of raw values for each variable, and their recipes.

    The raw values come from `values` or, failing that, from the cohort table's own columns.
    """
    found = {} if values is None else joined(cohort, values).to_dict()
    recipes, raw = {}, []
    renamed: dict[str, Any] = {}
    for group, given in variables.items():
        for name, variable in members(group, given).items():
            with with_error_context(f"variables.{name}"):
                column = None
                if name in found:
                    raw.append(found[name].alias(raw_name(name)))
                elif not variable.inputs and not variable.sql:
                    column = column_of(cohort, variable.column or name)
                    if column is None:
                        raise InputError(no_such(variable.column or name, cohort.columns))
                    raw.append(cohort[column].alias(raw_name(name)))
                    renamed[column] = renamed.get(column) or (not variable.column and name)
                if name in cohort.columns and name != column:
                    raise InputError("the cohort has a column of this name; rename the variable")
                recipes[name] = recipe_for(name, variable, dictionary, group)
    for name in in_order(recipes, recipes):
        recipe = recipes[name]
        if recipe.of in recipes and not recipe.unit:
            recipes[name] = recipe.model_copy(update={"unit": recipes[recipe.of].unit})
    # A variable takes the place of its own column, however that was spelt.
    names = {column: name for column, name in renamed.items() if name}
    return cohort.with_columns(raw).rename(names), recipes


def recipe_for(
    name: str, variable: Variable, dictionary: Dictionary, group: str | None = None
) -> Recipe:
    """Return a variable's recipe, with what the dictionary says of its field."""
    known = dict(variable, before_entry=None, origin=_origin(name, variable, dictionary))
    if group not in (None, name):
        known["group"] = group
        known["label"] = variable.label and f"{variable.label} {variable.array}"
    if variable.field:
        field = dictionary[variable.field]
        known |= _coding(variable, field)
        if variable.combine != "count":
            known["unit"] = variable.unit or field.units or None
    return Recipe(**known)


def _coding(variable: Variable, field: Field) -> dict[str, Any]:
    """Return the parts of a recipe that come from the field's coding.

    A level may list a code by its label, and may list a code that would otherwise be missing.
    """
    by_label = {label.casefold(): code for code, label in field.labels.items()}

    def code_of(given: Code) -> Code:
        code = by_label.get(str(given).casefold())
        if code is None or as_text(given) in field.labels:
            return given
        return code if field.is_text else float(code)

    levels = {name: tuple(map(code_of, codes)) for name, codes in variable.levels.items()}
    listed = {code for codes in levels.values() for code in codes}
    special = special_codes(field)
    known: dict[str, Any] = {
        "levels": levels,
        "unanswered": sorted(special.non_answers - listed),
        "none": sorted(special.none),
        "is_coding_known": special.is_complete,
        # At a later visit, a list is also empty for everyone who did not attend.
        "is_blank_for_none": is_blank_for_none(field) and variable.instance in (0, "all"),
    }
    is_number = not variable.has_categories or variable.cuts or variable.quantiles
    if is_number and variable.combine != "count":
        known["special"] = {c: new for c, new in special.values.items() if c not in variable.recode}
        labelled = (code for code in known["special"] if as_text(code) in field.labels)
        known["meanings"] = {code: field.labels[as_text(code)] for code in labelled}
    if field.coding and variable.combine != "count":
        known["coded"] = field.kind
    if variable.has_categories and not variable.declared and not variable.recode:
        uses = Counter(field.labels.values())
        known["labels"] = labels = {c: text for c, text in field.labels.items() if uses[text] == 1}
        known["reference"] = labels.get(variable.reference or "", variable.reference)
    return known


def _origin(name: str, variable: Variable, dictionary: Dictionary) -> str:
    if variable.before_entry:
        return f"a record of {variable.before_entry.label} on or before the day of entry"
    if not variable.field:
        return variable.sql or variable.of or f"the column {variable.column or name}"
    field = dictionary[variable.field]
    words = f"{field} in {field.units}" if field.units else str(field)
    if variable.instance == "all":
        words += " at every instance"
    elif variable.instance or len(field.instances) > 1:
        words += f" at instance {variable.instance}" if variable.instance else " at recruitment"
    return words + ("" if variable.array is None else f", array position {variable.array}")
