"""The sums that tie a Summary's counts together, within its tables and between them."""

from collections import defaultdict
from collections.abc import Hashable
from itertools import permutations

import polars as pl

from frailbank.audit import FLOW, Audit
from frailbank.report.suppression import Ledger

# The ledger's key for each row of each column of counts.
Keys = dict[str, list[Hashable]]

OUTCOMES = ("prevalent", "onsets", "healthy_deaths", "healthy_censored")
_DEATHS = {"incident_deaths": "onsets", "prevalent_deaths": "prevalent"}
_GROUPS = {
    "disease_free": ("healthy_deaths", "healthy_censored"),
    "incident": ("onsets",),
    "prevalent": ("prevalent",),
}


def enter_events(ledger: Ledger, events: pl.DataFrame) -> Keys:
    columns = ("people", *OUTCOMES[:-1], *_DEATHS)
    for row in events.iter_rows(named=True):
        key = {
            name: ledger.add(_event(row["stratum"], name), row[name], total=name == "people")
            for name in columns
        }
        outcomes = [key[name] for name in OUTCOMES[:-1]]
        ledger.relate([key["people"]], outcomes, rest=_event(row["stratum"], OUTCOMES[-1]))
        for deaths, cases in _DEATHS.items():
            ledger.relate([key[cases]], [key[deaths]])
    return {name: [_event(stratum, name) for stratum in events["stratum"]] for name in columns}


def enter_flow(ledger: Ledger, counts: dict[str, int], events: Keys) -> Keys:
    """Everyone read, each exclusion, and last those who are left."""
    read, *excluded = counts.values()
    keys = [ledger.add((FLOW, at), n, total=at == 0) for at, n in enumerate(counts.values())]
    keys.append(ledger.add((FLOW, "left"), read - sum(excluded), total=True))
    ledger.relate(keys[:1], keys[1:])
    if events:
        ledger.relate(keys[-1:], events["people"])
    return {"people": keys}


def enter_audit(ledger: Ledger, audit: Audit, elsewhere: list[Hashable]) -> Keys:
    """Stages choose their own items, so any sum that happens to hold is taken to be known."""
    same = {ledger.total([key]): key for key in elsewhere}

    def enter(name: Hashable, value: int, total: bool = False) -> Hashable:
        key = same.setdefault(value, name) if value >= ledger.min_count else name
        return ledger.add(key, value, total=total)

    keys = []
    for section, items in audit.counts.items():
        if section == FLOW or not items:
            continue
        row = [enter(("audit", section, item), value) for item, value in items.items()]
        keys += row
        largest, *rest = sorted(row, key=lambda key: -ledger.total([key]))
        if ledger.total([largest]) == ledger.total(rest) and len(rest) > 1:
            ledger.relate([largest], rest)
        else:
            ledger.relate([enter(("audit", section), ledger.total(row), total=True)], row)
        _relate_differences(ledger, row)
    return {"count": keys}


def _relate_differences(ledger: Ledger, keys: list[Hashable]) -> None:
    """As in: 1,000 read, 3 dropped, 997 kept."""
    value = {key: ledger.total([key]) for key in keys}
    small = {n: key for key, n in value.items() if 0 < n < ledger.min_count}
    large = [key for key, n in value.items() if n >= ledger.min_count]
    for whole, part in permutations(large, 2):
        if value[whole] - value[part] in small:
            ledger.relate([whole], [part, small[value[whole] - value[part]]])


def enter_characteristics(ledger: Ledger, table: pl.DataFrame, strata: list[str]) -> Keys:
    """`group_size` is the count that a level's percentage is taken of."""
    rows = table.select("stratum", "group", "variable", "level", "people").rows()
    levels: dict[tuple[str, str, str], list[Hashable]] = defaultdict(list)
    for at, (stratum, group, variable, level, people) in enumerate(rows):
        if level is not None:
            levels[stratum, group, variable].append(ledger.add(("level", at), people))

    sizes: dict[tuple[str, str, int], Hashable] = {}

    def size(stratum: str, group: str, people: int) -> Hashable:
        if (stratum, group, people) not in sizes:
            key = ledger.add(("group", stratum, group, people), people, total=True)
            sizes[stratum, group, people] = key
            if stratum in strata and group in _GROUPS:
                ledger.relate([key], [_event(stratum, name) for name in _GROUPS[group]])
        return sizes[stratum, group, people]

    totals = {name: size(*name[:2], ledger.total(keys)) for name, keys in levels.items()}
    for name, keys in levels.items():
        ledger.relate([totals[name]], keys)
    keys_by_column: Keys = {"people": [], "group_size": []}
    for at, (stratum, group, variable, level, people) in enumerate(rows):
        whole = size(stratum, group, people) if level is None else totals[stratum, group, variable]
        keys_by_column["people"].append(whole if level is None else ("level", at))
        keys_by_column["group_size"].append(whole)
    return keys_by_column


def enter_calibration(ledger: Ledger, table: pl.DataFrame, strata: list[str]) -> Keys:
    keys: Keys = {"people": [], "onsets": []}
    curves: dict[tuple, Keys] = defaultdict(lambda: {"people": [], "onsets": []})
    for row in table.iter_rows(named=True):
        for name in keys:
            # Models rank people much alike, so a count that two share is masked in both.
            key = ("tenth", row["stratum"], row["years"], row["tenth"], name, row[name])
            keys[name].append(ledger.add(key, row[name] or 0, total=name == "people"))
            curves[row["stratum"], row["years"], row["model"]][name].append(key)
        ledger.relate(keys["people"][-1:], keys["onsets"][-1:])
    for (stratum, _, _), curve in curves.items():
        for name, outcomes in (("people", OUTCOMES[1:]), ("onsets", OUTCOMES[1:2])):
            if stratum in strata:
                ledger.relate([_event(stratum, outcome) for outcome in outcomes], curve[name])
    return keys


def _event(stratum: str, column: str) -> Hashable:
    return ("events", stratum, column)
