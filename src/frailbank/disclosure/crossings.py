"""The sums among counts that divide people by variables: levels, subgroups and joint cells.

The baseline and exposure tables count the same people in many ways. Each count is identified here
by whom it counts, so the sums between them follow, whichever tables they are printed in.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from frailbank.disclosure.suppression import Ledger

# A table, a column and a row.
Key = tuple[str, str, int]
Rows = dict[str, list[dict]]

CROSSED_TABLES = (
    "overall_characteristics",
    "exposure_characteristics",
    "exposure_effects",
    "joint_effects",
)
# The baseline tables show a true-or-false variable as 0 and 1.
_FLAGS = {"no": "0", "yes": "1"}
# Among any people, a reader can take the second measures from the first.
_PARTS = [
    (["at risk 12"], ["at risk 13"]),
    (["at risk 12"], ["events 12"]),
    (["at risk 13"], ["events 13"]),
    (["at risk 23"], ["events 23"]),
    (["at risk 12"], ["events 12", "events 13"]),
    (["at risk 23"], ["events 12"]),
    (["everyone"], ["at risk 12"]),
    (["everyone"], ["at risk 13"]),
    (["everyone"], ["at risk 23"]),
    (["everyone", "events 12"], ["at risk 12", "at risk 23"]),
    (["everyone"], ["disease_free", "incident", "prevalent"]),
    (["incident"], ["events 12"]),
    (["disease_free"], ["events 13"]),
    (["disease_free", "incident"], ["at risk 12"]),
    (["disease_free", "incident"], ["at risk 13"]),
    (["incident", "prevalent"], ["at risk 23"]),
]


class _Who(NamedTuple):
    """The people of a stratum who have these levels of these variables."""

    stratum: str
    levels: frozenset[tuple[str, str]]

    @classmethod
    def of(cls, row: dict, *columns: tuple[str, str]) -> "_Who":
        """`columns` name a row's column that holds a variable, and the one that holds its level."""
        pairs = ((row.get(variable), row.get(level, "")) for variable, level in columns)
        levels = ((name, _FLAGS.get(level, level)) for name, level in pairs if name and level)
        return cls(row["stratum"], frozenset(levels))

    def without(self, variable: str) -> "_Who":
        return _Who(self.stratum, frozenset(pair for pair in self.levels if pair[0] != variable))


def declare_crossings(ledger: Ledger, rows: Rows) -> None:
    """Tell the ledger which counts are the same, and which are the margins of others."""
    if rows.keys().isdisjoint(CROSSED_TABLES):
        return
    # One key stands for each count. Where two tables are of different people, each has its own.
    counts: dict[tuple[_Who, str], dict[str, Key]] = defaultdict(dict)
    for source, who, measure, key in _counts(rows):
        for other in counts[who, measure].values():
            ledger.relate([other], [key])
        counts[who, measure].setdefault(source, key)

    divisions: dict[tuple[_Who, str], dict[tuple[str, str], list[Key]]] = defaultdict(dict)
    for (who, measure), keys in counts.items():
        for variable, _ in sorted(who.levels):
            for source, key in keys.items():
                ways = divisions[who.without(variable), measure]
                ways.setdefault((variable, source), []).append(key)
    for whole, ways in divisions.items():
        # A margin that is not printed is still the total of each way of dividing it.
        printed = [[key] for key in counts.get(whole, {}).values()][:1]
        first, *others = printed + sorted(ways.values(), key=ledger.total, reverse=True)
        for parts in others:
            ledger.relate(first, parts)

    one = {count: next(iter(keys.values())) for count, keys in counts.items()}
    for who in dict.fromkeys(who for who, _ in counts):
        for larger, smaller in _PARTS:
            if all((who, measure) in one for measure in larger + smaller):
                ledger.relate([one[who, m] for m in larger], [one[who, m] for m in smaller])


def _counts(rows: Rows) -> Iterator[tuple[str, _Who, str, Key]]:
    """Yield the people that each count is drawn from, whom it counts, its measure and its key."""
    for table in ("rates", "exposure_effects", "joint_effects"):
        for at, row in enumerate(rows.get(table, [])):
            source, transition = row.get("data", "models"), row["transition"]
            if source == "imputed":  # `round_imputed_counts` guards these.
                continue
            who = _Who.of(row, ("exposure", "level"), ("by", "group"))
            yield source, who, f"at risk {transition}", (table, "people", at)
            yield source, who, f"events {transition}", (table, "events", at)
    for table in ("characteristics", "overall_characteristics", "exposure_characteristics"):
        source = "complete" if table == "exposure_characteristics" else "models"
        for at, row in enumerate(rows.get(table, [])):
            measure = row["group"] if table == "characteristics" else "everyone"
            group = _Who.of(row, ("exposure", "group"))
            if row["variable"] != "entry_age":
                # Those who have a value are a part of the group, and the rest lack one.
                group = group._replace(levels=group.levels | {(f"has {row['variable']}", "")})
            who = _Who.of(row, ("exposure", "group"), ("variable", "level"))
            yield source, group if row["level"] is None else who, measure, (table, "people", at)
            yield source, group, measure, (table, "group_size", at)
