"""The sums among the counts of missing values, of incomplete cases, and of the imputed tables."""

from collections import defaultdict

from frailbank.audit import FLOW
from frailbank.disclosure.crossings import FLAGS, Key, Rows
from frailbank.disclosure.suppression import Ledger

IMPUTATION_TABLES = ("missing", "incomplete_characteristics")
_COMPLETE, _INCOMPLETE = "exposure_characteristics", "incomplete_characteristics"


def is_of_imputation(key: Key, rows: Rows) -> bool:
    """Return whether a count is there only with `impute`. It gives way to the complete cases'."""
    table, _, at = key
    return table in IMPUTATION_TABLES or rows[table][at].get("data") == "imputed"


def declare_imputation(ledger: Ledger, rows: Rows) -> None:
    """Tell the ledger that the complete and the incomplete cases make up the eligible."""
    if "missing" not in rows:
        return
    # By stratum and variable, the count in each group of those with a value, and with each level.
    having: dict[tuple[str, str], dict[str, Key]] = defaultdict(dict)
    levels: dict[tuple[str, str, str], list[Key]] = defaultdict(list)
    own: dict[tuple[str, str], list[Key]] = defaultdict(list)
    for table in (_COMPLETE, _INCOMPLETE):
        for at, row in enumerate(rows[table]):
            if not row.get("exposure"):
                name, size = (row["stratum"], row["variable"]), (table, "group_size", at)
                ledger.relate([having[name].setdefault(table, size)], [size])
                levels[*name, row["level"]].append((table, "people", at))
                if table == _INCOMPLETE:
                    own[name].append((table, "people", at))
    for name, keys in own.items():
        ledger.relate([having[name][_INCOMPLETE]], keys)

    missing: dict[str, list[Key]] = defaultdict(list)
    for at, row in enumerate(rows["missing"]):
        everyone = list(having[row["stratum"], "entry_age"].values())
        with_value = list(having[row["stratum"], row["variable"]].values())
        missing[row["variable"]].append(("missing", "missing", at))
        ledger.relate([("missing", "eligible", at)], everyone)
        ledger.relate(everyone, [*with_value, ("missing", "missing", at)])
    _relate_to_flow(ledger, rows, missing, having)
    _relate_to_imputed(ledger, rows, levels)


def _relate_to_flow(
    ledger: Ledger,
    rows: Rows,
    missing: dict[str, list[Key]],
    having: dict[tuple[str, str], dict[str, Key]],
) -> None:
    """The flow counts each incomplete case once, under the first variable that they lack."""
    excluded = []
    for at, row in enumerate(rows.get(FLOW, [])):
        if (name := row["item"].removeprefix("no value for ")) in missing:
            excluded.append((FLOW, "people", at))
            ledger.relate(missing[name], excluded[-1:])
    if excluded:
        totals = [keys[_INCOMPLETE] for (_, name), keys in having.items() if name == "entry_age"]
        ledger.relate(totals, excluded)


def _relate_to_imputed(
    ledger: Ledger, rows: Rows, levels: dict[tuple[str, str, str], list[Key]]
) -> None:
    """Those at risk in the imputed tables are a part of the eligible, in all and in each level."""
    has_gaps = {(row["stratum"], row["variable"]) for row in rows["missing"] if row["missing"]}
    at_risk: dict[tuple, list[Key]] = defaultdict(list)
    for at, row in enumerate(rows.get("exposure_effects", [])):
        if row["data"] == "imputed":
            model = row["transition"], row["exposure"], row["adjustment"]
            whole, level = ("entry_age", None), (row["exposure"], row["level"])
            for variable, value in [(row["by"], row["group"])] if row["by"] else (whole, level):
                if (row["stratum"], variable) not in has_gaps:
                    group = row["stratum"], variable, value and FLAGS.get(value, value)
                    at_risk[group, model].append(("exposure_effects", "people", at))
    for (group, _), keys in at_risk.items():
        if levels[group]:
            ledger.relate(levels[group], keys)
