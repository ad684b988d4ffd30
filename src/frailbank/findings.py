"""What a check finds, where it goes on past each mistake."""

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
        """Several analyses may share a problem, which is told once."""
        self.problems = list(dict.fromkeys([*self.problems, *problems]))

    @contextmanager
    def collecting(self, prefix: str = "") -> Iterator[None]:
        """End the block at an `InputError`, each line of which is a problem."""
        try:
            yield
        except InputError as error:
            self.add(prefix + line for line in str(error).splitlines())
