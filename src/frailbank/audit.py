"""A stage's audit: what it counted, and what it warns of."""

import logging
from dataclasses import dataclass, field

from frailbank.messages import log

# In a notebook, warnings come as Python's own, and logging must not print them a second time.
log.addHandler(logging.NullHandler())

# The section that counts participants: its first item is everyone read, the rest are exclusions.
FLOW = "flow"


@dataclass
class Audit:
    """Counts by section and item, in the order of their first mention, and warnings.

    Both are published. Counts are masked on the way out and text is not, so an item or a warning
    never holds a participant's id, date or age, or a count of people.
    """

    counts: dict[str, dict[str, int]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def count(self, section: str, item: str, number: int) -> None:
        items = self.counts.setdefault(section, {})
        items[item] = items.get(item, 0) + int(number)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            log.warning(message)

    def extend(self, other: "Audit") -> None:
        """Add another stage's audit, without logging its warnings a second time."""
        for section, items in other.counts.items():
            for item, number in items.items():
                self.count(section, item, number)
        self.warnings += [text for text in other.warnings if text not in self.warnings]
