"""Join like caveats into one message each, and put the weightiest first."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from frailbank.caveats.kinds import Caveat, Kind, Weight

# A longer list is also counted, and a very long one is cut short.
MOST_UNCOUNTED, MOST_LISTED = 3, 12


@dataclass(frozen=True)
class Message:
    """What a reader is told of one or more like caveats."""

    kind: Kind
    text: str

    @property
    def is_note(self) -> bool:
        return self.kind.weight == Weight.NOTE

    @property
    def changes_a_conclusion(self) -> bool:
        return self.kind.weight <= Weight.CONCLUSION


@dataclass(frozen=True)
class _Scope:
    """Every combination of these has the caveat."""

    variables: tuple[str, ...]
    transitions: tuple[str, ...]
    models: tuple[str, ...]
    strata: tuple[str, ...]
    figure: str | None


def join(caveats: Iterable[Caveat]) -> list[Message]:
    """Return the messages for these caveats, by weight and then in the order that they arose."""
    alike: dict[tuple[Kind, str], list[_Scope]] = defaultdict(list)
    for caveat in dict.fromkeys(caveats):
        subjects = (caveat.variable, caveat.transition, caveat.model, caveat.stratum)
        variables, transitions, models, strata = (_as_tuple(name) for name in subjects)
        scope = _Scope(variables, transitions, models, strata, caveat.figure)
        alike[caveat.kind, caveat.text].append(scope)

    messages = []
    for (kind, text), scopes in alike.items():
        for field in ("variables", "transitions", "models", "strata"):
            scopes = _merge(scopes, field)
        places: dict[tuple[str, ...], list[str]] = defaultdict(list)
        for scope in scopes:
            places[scope.variables].append(_describe_place(scope))
        for variables, described in places.items():
            where = "; ".join(filter(None, described))
            worded = text.replace("{where}", f" ({where})" if where else "")
            worded = worded.replace("{variable}", _list_names(variables, kind.plural))
            messages.append(Message(kind, worded))
    return sorted(messages, key=lambda message: message.kind.weight)


def _merge(scopes: list[_Scope], field: str) -> list[_Scope]:
    """Merge the scopes that differ in `field` alone, so that no new combination is implied."""
    merged: dict[_Scope, tuple[str, ...]] = defaultdict(tuple)
    for scope in scopes:
        merged[_with(scope, field, ())] += getattr(scope, field)
    return [_with(scope, field, names) for scope, names in merged.items()]


def _with(scope: _Scope, field: str, names: Any) -> _Scope:
    return replace(scope, **{field: names})


def _as_tuple(name: str | None) -> tuple[str, ...]:
    return (name,) if name else ()


def _describe_place(scope: _Scope) -> str:
    parts = [
        _list_names(scope.transitions, "transitions"),
        _label_names(scope.models, "model", "models"),
        _label_names(scope.strata, "stratum", "strata"),
    ]
    return ": ".join(filter(None, [", ".join(filter(None, parts)), scope.figure]))


def _label_names(names: Sequence[str], singular: str, plural: str) -> str:
    if not names or len(names) > MOST_UNCOUNTED:
        return _list_names(names, plural)
    return f"{singular if len(names) == 1 else plural} {_list_names(names, plural)}"


def _list_names(names: Sequence[str], plural: str) -> str:
    shown = list(names[:MOST_LISTED])
    if len(names) > MOST_LISTED:
        shown.append(f"{len(names) - MOST_LISTED} more")
    listed = " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
    return f"{len(names)} {plural} ({listed})" if len(names) > MOST_UNCOUNTED else listed
