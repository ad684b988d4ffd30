"""The sums that tie counts together, within tables and between them."""

from collections import defaultdict
from collections.abc import Hashable

import polars as pl

from frailbank.audit import FLOW, Audit
from frailbank.disclosure.suppression import Ledger

# The ledger's key for each row of each column of counts.
Keys = dict[str, list[Hashable]]
# By value: the counts to add, and those to take away.
_Sums = dict[int, tuple[list[Hashable], list[Hashable]]]

OUTCOMES = ("prevalent", "onsets", "healthy_deaths", "healthy_censored")
_DEATHS = {"incident_deaths": "onsets", "prevalent_deaths": "prevalent"}
_NOT_PEOPLE = ("variants",)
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


def enter_audit(ledger: Ledger, audit: Audit, flow: Keys, events: Keys) -> Keys:
    """Stages choose their own items, so an equality that happens to hold is taken to be known."""
    steps = flow.get("people", [])
    known = _known_sums(ledger, steps, events)
    left = {n: terms for n, terms in known.items() if terms[1]}
    excluded = dict(zip(map(str.casefold, audit.counts.get(FLOW, {})), steps, strict=False))

    def tie(keys: list[Hashable]) -> None:
        value = ledger.total(keys)
        if value in known:
            added, taken = known[value]
            ledger.relate(added, keys + taken)
        elif value >= ledger.min_count:
            known[value] = (keys, [])

    column = []
    for section, items in audit.counts.items():
        if section == FLOW or not items:
            continue
        if section in _NOT_PEOPLE:
            column += [ledger.add_plain(value) for value in items.values()]
            continue
        keys = [ledger.add(("audit", section, item), value) for item, value in items.items()]
        column += keys
        for (item, value), key in zip(items.items(), keys, strict=True):
            twin = excluded.get(item.casefold())
            if twin and ledger.total([twin]) == value:
                ledger.relate([twin], [key])
            else:
                tie([key])
        if sum(map(bool, items.values())) > 1:
            tie(keys)
            _relate_to_largest(ledger, keys, left)
    return {"count": column}


def _known_sums(ledger: Ledger, flow: list[Hashable], events: Keys) -> _Sums:
    """What a reader can work out from the flow and the events."""
    sums: list[tuple[list[Hashable], list[Hashable]]] = [([key], []) for key in flow]
    if events:
        cases, deaths = ["onsets", "prevalent"], [*_DEATHS, "healthy_deaths"]
        totals = (["people"], ["onsets"], ["prevalent"], cases, deaths)
        sums += [([key for name in names for key in events[name]], []) for names in totals]
    sums += [(flow[:1], flow[1:end]) for end in range(2, len(flow))]
    values = (ledger.total(added) - ledger.total(taken) for added, taken in sums)
    return {n: terms for n, terms in zip(values, sums, strict=True) if n >= ledger.min_count}


def _relate_to_largest(ledger: Ledger, keys: list[Hashable], left: _Sums) -> None:
    """As in: 1,000 read, 3 dropped, 997 kept. `left` has those left at each step of the flow."""
    largest, *rest = sorted(keys, key=lambda key: -ledger.total([key]))
    whole = ledger.total([largest])
    for key in rest:
        if (value := ledger.total([key])) and whole - value in left:
            added, taken = left[whole - value]
            ledger.relate([*added, key], [largest, *taken])
    if whole == ledger.total(rest):
        ledger.relate([largest], rest)
    elif 0 < (gap := whole - ledger.total(rest[:1])) < ledger.min_count <= whole:
        ledger.relate(
            [largest], rest[:1] + [key for key in rest[1:] if ledger.total([key]) == gap][:1]
        )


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
