"""The results of `frailbank check`, which collects problems and does not stop at the first."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from frailbank.audit import Audit
from frailbank.errors import InputError


@dataclass
class Findings:
    facts: list[str] = field(default_factory=list)  # what was read, for the user to recognise
    problems: list[str] = field(default_factory=list)
    audit: Audit = field(default_factory=Audit)  # for its warnings

    def add(self, problems: Iterable[str]) -> None:
        """Add these problems. One that several analyses share is listed once."""
        self.problems = list(dict.fromkeys([*self.problems, *problems]))

    @contextmanager
    def collecting(self, prefix: str = "") -> Iterator[None]:
        """Catch an `InputError` from the block, and add each of its lines as a problem."""
        try:
            yield
        except InputError as error:
            self.add(prefix + line for line in str(error).splitlines())
