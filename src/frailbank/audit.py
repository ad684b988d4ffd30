"""A step's audit: its counts, the sums that hold among them, and its warnings."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from frailbank.caveats.joining import Message, join
from frailbank.caveats.kinds import Caveat, Kind
from frailbank.messages import log, log_caveat

# In a notebook, warnings come as Python's own, and logging must not print them a second time.
log.addHandler(logging.NullHandler())

# The section that counts participants: its first item is everyone read, the rest are exclusions.
FLOW = "flow"

Cells = dict[str, Any]
Sum = dict[str, Any]


def cells(table: str, *columns: str, **where: str | float | list[str]) -> Cells:
    """Select the counts in these columns of a published table, in the rows with these values."""
    values = {name: v if isinstance(v, list) else [v] for name, v in where.items()}
    return {"table": table, "columns": list(columns), "where": values}


def counted(section: str, *items: str) -> Cells:
    """Select these items of a section of the audit, or all of the section."""
    where = {"item": list(items)} if items else {}
    if section == FLOW:
        return cells(FLOW, "people", **where)
    return cells("audit", "count", section=section, **where)


READ = cells(FLOW, "people", step="read")
ANALYSED = cells(FLOW, "people", step="analysed")
# Those still in the flow at the moment when a sum is declared.
LEFT = cells(FLOW, "people", step="left")


@dataclass
class Audit:
    """Counts by section and item, in the order of their first mention, and warnings.

    Both are published. Counts are masked on the way out and text is not, so an item or a warning
    never holds a participant's id, date or age, or a count of people.
    """

    counts: dict[str, dict[str, int]] = field(default_factory=dict)
    caveats: list[Caveat] = field(default_factory=list)
    sums: list[Sum] = field(default_factory=list)
    not_people: list[list[str]] = field(default_factory=list)
    sought: list[list[str]] = field(default_factory=list)
    # The items of the flow that count missing values, each with the variable that is missing.
    missing: dict[str, str] = field(default_factory=dict)

    def count(self, section: str, item: str, number: int, *, people: bool = True) -> None:
        """Add to a count.

        A count of `people`, or of their records, is masked when small, and is assumed to be a part
        of those still in the flow.
        """
        items = self.counts.setdefault(section, {})
        items[item] = items.get(item, 0) + int(number)
        if not people:
            self.not_people.append([section, item])
        elif section != FLOW:
            self.relate([LEFT], [counted(section, item)])

    def count_missing(self, item: str, variable: str, number: int) -> None:
        """Count, in the flow, people who are excluded because `variable` is missing."""
        self.count(FLOW, item, number)
        self.missing[item] = variable

    def seek(self, where: str, *items: str) -> None:
        """Declare a section or a table, and items of it, that are absent if there is nobody.

        A sum may name these. If it names anything else that is absent, nothing is published.
        """
        self.sought += [[where], *([where, item] for item in items)]

    def relate(
        self, whole: Sequence[Cells], parts: Sequence[Cells], by: Sequence[str] = ()
    ) -> None:
        """Declare that a reader can take `parts` from `whole`, for each value of the columns `by`.

        What is left over, whether nobody or a number never printed, is guarded like any count.
        """
        step = self._last_step()
        self.sums.append({"whole": [*whole], "parts": [*parts], "by": [*by], "step": step})

    def warn(self, *caveats: Caveat) -> None:
        """Record and log each warning or note that is new."""
        for caveat in caveats:
            if caveat not in self.caveats:
                self.caveats.append(caveat)
                log_caveat(caveat)

    def has(self, kind: Kind) -> bool:
        """Return whether a caveat of this kind was recorded."""
        return any(caveat.kind == kind for caveat in self.caveats)

    @property
    def messages(self) -> list[Message]:
        """The warnings and then the notes, with like ones joined."""
        return join(self.caveats)

    @property
    def warnings(self) -> list[str]:
        """The text of each warning, starting with those that change a conclusion."""
        return [message.text for message in self.messages if not message.is_note]

    @property
    def notes(self) -> list[str]:
        """The text of each note."""
        return [message.text for message in self.messages if message.is_note]

    def extend(self, other: "Audit") -> None:
        """Add the next step's audit, without logging its warnings a second time."""
        self.sums += [known | {"step": known["step"] or self._last_step()} for known in other.sums]
        self.not_people += other.not_people
        self.sought += other.sought
        for section, items in other.counts.items():
            own = self.counts.setdefault(section, {})
            own |= {item: own.get(item, 0) + number for item, number in items.items()}
        self.missing |= other.missing
        self.caveats += [caveat for caveat in other.caveats if caveat not in self.caveats]

    def _last_step(self) -> str | None:
        return next(reversed(self.counts.get(FLOW, {})), None)
