"""Choose who in a cohort table is analysed, and count who is not."""

from difflib import get_close_matches

import polars as pl

from frailbank import limits
from frailbank.analysis.sample.design import distinct_columns
from frailbank.analysis.sample.mortality import INCIDENCE_TABLE, Cells, life_table_cells
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import FLOW, Audit, cells, counted
from frailbank.errors import InputError
from frailbank.files.header import name_key
from frailbank.models.histories import TRANSITIONS
from frailbank.records.columns import refuse_sampling_weights
from frailbank.settings import Settings

# In brackets, since `weight` may well be a covariate.
STRATUM, WEIGHT = "(stratum)", "(weight)"
SECTION = "analysis"
HISTORY = ("entry_age", "onset_age", "exit_age", "died")
# Sums of squares overflow beyond this.
MAX_VALUE = 1e100
HALF_A_DAY = 0.5 / 365.25

_ENTRY, _ONSET, _EXIT, _DIED = map(pl.col, HISTORY)


class Selection(Settings):
    """The model's settings, as they came out for one cohort."""

    covariates: dict[str, tuple[str, ...]]
    strata: str | None
    life_tables: dict[str, Cells]
    incidence_tables: dict[str, Cells]
    subsampled: bool = False


def select_people(
    cohort: pl.DataFrame,
    settings: ModelSettings,
    life_table: pl.DataFrame | None,
    audit: Audit,
    incidence_table: pl.DataFrame | None = None,
) -> tuple[pl.DataFrame, Selection]:
    strata = None if settings.strata is None else _column(cohort, "strata", settings.strata)
    covariates = _covariates(cohort, settings, strata)
    columns = distinct_columns(covariates)
    cohort = cohort.with_columns(_DIED.cast(pl.Boolean), pl.col(pl.Float64).fill_nan(None))
    cohort = _with_follow_up(cohort, settings, audit)
    cohort = _complete(cohort, covariates, strata, audit)
    if cohort.is_empty():
        counts = [f"{item}: {n}" for item, n in audit.counts.get(FLOW, {}).items()]
        raise InputError(f"No one is left to analyse ({'; '.join(counts)}).")
    cohort = cohort.with_columns(stratum_names(cohort, strata))
    _refuse_many_categories(cohort[STRATUM].alias(strata or ""), "strata")
    for name in columns:
        _refuse_many_categories(cohort[name], "categories")
        if cohort[name].dtype.is_float() and (cohort[name].abs() > MAX_VALUE).any():
            raise InputError(f"Column {name!r} has values too large to work with. Rescale it.")
    terms = {
        name: cohort[name].n_unique() - 1 for name in columns if cohort[name].dtype == pl.String
    }
    for t, names in covariates.items():
        limits.TERMS.check(sum(terms.get(name, 1) for name in names), f"z{t}")

    by_stratum = dict(sorted(cohort.partition_by(STRATUM, as_dict=True).items()))
    life_tables, incidence_tables = {}, {}
    for (name,), part in by_stratum.items():
        below = part, settings.first_age, audit
        if life_table is not None:
            life_tables[name] = life_table_cells(life_table, *below)
        if incidence_table is not None:
            incidence_tables[name] = life_table_cells(incidence_table, *below, INCIDENCE_TABLE)
    # In an order of their own, so that the order of the rows changes no random draw. It is five
    # times faster to sort each stratum apart, and by one column first.
    order = [*HISTORY, *columns, "id"]
    people = pl.concat(
        part.select(STRATUM, *order).sort(order[0]).sort(order) for part in by_stratum.values()
    )
    return people, Selection(
        covariates=covariates,
        strata=strata,
        life_tables=life_tables,
        incidence_tables=incidence_tables,
    )


def stratum_names(people: pl.DataFrame, column: str | None) -> pl.Series:
    if column is None:
        return pl.repeat("all", len(people), eager=True).alias(STRATUM)
    names = people[column].cast(pl.String).alias(STRATUM)
    return names.str.strip_suffix(".0") if people[column].dtype.is_float() else names


def _covariates(
    cohort: pl.DataFrame, settings: ModelSettings, strata: str | None
) -> dict[str, tuple[str, ...]]:
    default = [name for name in _further(cohort) if name != strata]
    covariates = {}
    for t in TRANSITIONS:
        given = getattr(settings, f"z{t}")
        names = default if given is None else [_column(cohort, f"z{t}", name) for name in given]
        limits.TERMS.check(len(names), f"z{t}")
        if given is None:
            refuse_sampling_weights(cohort, names)
        if strata in names:
            raise InputError(f"z{t}: {strata!r} defines the strata, so it is constant in each.")
        if reserved := {"theta", STRATUM, WEIGHT}.intersection(names):
            raise InputError(f"A covariate cannot be called {reserved.pop()!r}. Rename the column.")
        covariates[t] = tuple(names)
    return covariates


def _further(cohort: pl.DataFrame) -> list[str]:
    return [name for name in cohort.columns if name not in ("id", *HISTORY)]


def _column(cohort: pl.DataFrame, key: str, name: str) -> str:
    """The further column that a setting names, whatever its case and punctuation."""
    further = _further(cohort)
    if name in further:
        return name
    if name in cohort.columns:
        raise InputError(f"{key}: {name!r} cannot serve here; copy it to a column of another name.")
    by_key = {name_key(column): column for column in further}
    if name_key(name) in by_key and len(by_key) == len(further):
        return by_key[name_key(name)]
    hint = f"Its further columns are: {', '.join(further) or 'none'}."
    if close := get_close_matches(name_key(name), by_key, n=1):
        hint = f"Did you mean {by_key[close[0]]!r}?"
    raise InputError(f"{key}: the cohort table has no column {name!r}. {hint}")


def _with_follow_up(cohort: pl.DataFrame, settings: ModelSettings, audit: Audit) -> pl.DataFrame:
    cohort = _exclude(cohort, _EXIT <= _ENTRY, "no follow-up time", audit)
    if settings.lag:
        cohort = cohort.with_columns(_ENTRY + settings.lag)
        cohort = _exclude(cohort, _EXIT <= _ENTRY, "follow-up ended within the lag", audit)
    if settings.first_age is not None:
        late = cohort.select((settings.first_age > _ENTRY).sum()).item()
        delayed, left = (
            "entry delayed to the minimum entry age",
            "left before the minimum entry age",
        )
        _note(audit, delayed, late)
        audit.relate([counted(SECTION, delayed)], [counted(FLOW, left)])
        cohort = cohort.with_columns(_ENTRY.clip(settings.first_age))
        cohort = _exclude(cohort, _EXIT <= _ENTRY, left, audit)
    if settings.incident_only:
        cohort = _exclude(cohort, _ONSET <= _ENTRY, "prevalent case", audit)

    # With no time between the two, the death would fall in no risk set and be lost.
    at_death = _DIED & (_ONSET == _EXIT)
    moved = "onset at death, moved half a day earlier"
    _note(audit, moved, cohort.select(at_death.sum()).item())
    audit.relate([cells("events", "incident_deaths")], [counted(SECTION, moved)])
    earlier = _EXIT - ((_EXIT - _ENTRY) / 2).clip(upper_bound=HALF_A_DAY)
    return cohort.with_columns(onset_age=pl.when(at_death).then(earlier).otherwise(_ONSET))


def _complete(
    cohort: pl.DataFrame, covariates: dict[str, tuple[str, ...]], strata: str | None, audit: Audit
) -> pl.DataFrame:
    """Leave out people with a missing value, in a way that does not depend on their outcome."""
    at_entry = {*covariates["12"], *covariates["13"], strata}
    for name in distinct_columns(covariates) + ([strata] if strata else []):
        missing = cohort[name].is_null()
        if not missing.any():
            continue
        if missing.all():
            raise InputError(f"Column {name!r} is empty. Fill it, or leave it out of the model.")
        is_case = cohort["onset_age"].is_not_null()
        if (missing | is_case).all():
            if name in at_entry:
                raise InputError(
                    f"Column {name!r} has values for cases alone, so it can be a covariate of "
                    "transition 23 only. List the covariates of 12 and 13 without it."
                )
            if (missing & is_case).any():
                raise InputError(
                    f"Column {name!r} has values for cases alone, and is empty for some of them. "
                    "Leaving those out would understate onset: fill it in, say with a category "
                    "'unknown'."
                )
            continue
        audit.warn(f"People with no value for {name!r} are left out; the flow table counts them.")
        cohort = _exclude(cohort, pl.col(name).is_null(), f"no value for {name}", audit)
    return cohort


def _refuse_many_categories(values: pl.Series, kind: str) -> None:
    if values.dtype == pl.String and values.n_unique() > limits.CATEGORIES.most:
        raise InputError(
            f"Column {values.name!r} would make {values.n_unique():,} {kind}, and the limit is "
            f"{limits.CATEGORIES.most}. {limits.CATEGORIES.fix}"
        )


def _exclude(cohort: pl.DataFrame, who: pl.Expr, reason: str, audit: Audit) -> pl.DataFrame:
    kept = cohort.filter(~who.fill_null(False))
    if len(kept) < len(cohort):
        audit.count(FLOW, reason, len(cohort) - len(kept))
    return kept


def _note(audit: Audit, item: str, people: int) -> None:
    if people:
        audit.count(SECTION, item, people)
