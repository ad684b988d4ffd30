"""Guard the counts that imputation adds: of gaps, of incomplete cases, and in the imputed rows."""

from collections import defaultdict

import polars as pl

from frailbank.audit import FLOW
from frailbank.disclosure.columns import ABOUT, MASKED
from frailbank.disclosure.crossings import Key, Rows
from frailbank.disclosure.suppression import Ledger

IMPUTATION_TABLES = ("missing", "incomplete_characteristics")
# The columns that are equal in a row of the complete cases and in the same row of imputed data.
SAME_ROW = ("stratum", "transition", "exposure", "adjustment", "by", "group", "level")
_COMPLETE, _INCOMPLETE = "exposure_characteristics", "incomplete_characteristics"


def round_imputed_counts(table: pl.DataFrame, masked: pl.DataFrame, min_count: int) -> pl.DataFrame:
    """Return `masked` with the imputed rows' people and events rounded to twice `min_count`.

    An imputed count less the complete cases' is often small, in too many rows to search for others
    that would cover it. So that difference is rounded, and added to what is published of the
    complete cases' count, which is rounded too. A reader learns only the rounded difference.
    """
    if min_count == 1 or "imputed" not in table["data"]:
        return masked
    unit = 2 * min_count

    def rounded(count: int) -> int:
        return (count + min_count) // unit * unit

    def text(count: int, complete: int, shown: str) -> str:
        if not shown.lstrip(ABOUT).isdigit():
            return MASKED
        total = rounded(int(shown.lstrip(ABOUT))) + rounded(count - complete)
        if count and not total:
            return MASKED
        return f"{ABOUT}{total}" if shown.startswith(ABOUT) else str(total)

    keys = table.select(name for name in SAME_ROW if name in table.columns).rows()
    is_imputed = (table["data"] == "imputed").to_list()
    complete = {key: at for at, key in enumerate(keys) if not is_imputed[at]}
    for column in ("people", "events"):
        counts, texts = table[column].to_list(), masked[column].to_list()
        for at in (at for at in range(len(table)) if is_imputed[at]):
            other = complete.get(keys[at])
            known = (0, "0") if other is None else (counts[other], texts[other])
            texts[at] = text(counts[at], *known)
        masked = masked.with_columns(pl.Series(column, texts))
    return masked


def declare_imputation(ledger: Ledger, rows: Rows) -> None:
    """Tell the ledger that the complete and the incomplete cases make up the eligible."""
    if "missing" not in rows:
        return
    # By stratum and variable, the count of those with a value in each of the two tables.
    having: dict[tuple[str, str], dict[str, Key]] = defaultdict(dict)
    levels: dict[tuple[str, str], list[Key]] = defaultdict(list)
    for table in (_COMPLETE, _INCOMPLETE):
        for at, row in enumerate(rows[table]):
            if not row.get("exposure"):
                name, size = (row["stratum"], row["variable"]), (table, "group_size", at)
                ledger.relate([having[name].setdefault(table, size)], [size])
                if table == _INCOMPLETE:
                    levels[name].append((table, "people", at))
    for name, keys in levels.items():
        ledger.relate([having[name][_INCOMPLETE]], keys)

    missing: dict[str, list[Key]] = defaultdict(list)
    for at, row in enumerate(rows["missing"]):
        everyone = list(having[row["stratum"], "entry_age"].values())
        with_value = list(having[row["stratum"], row["variable"]].values())
        missing[row["variable"]].append(("missing", "missing", at))
        ledger.relate([("missing", "eligible", at)], everyone)
        ledger.relate(everyone, [*with_value, ("missing", "missing", at)])

    # The flow counts each incomplete case once, under the first variable that they lack.
    excluded = []
    for at, row in enumerate(rows.get(FLOW, [])):
        if (variable := row["item"].removeprefix("no value for ")) in missing:
            excluded.append((FLOW, "people", at))
            ledger.relate(missing[variable], excluded[-1:])
    if excluded:
        totals = [keys[_INCOMPLETE] for name, keys in having.items() if name[1] == "entry_age"]
        ledger.relate(totals, excluded)
