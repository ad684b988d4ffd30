"""The UK Biobank fields that a step reads, and what their absence means."""

from collections.abc import Collection
from typing import NamedTuple

from frailbank.audit import Audit
from frailbank.errors import InputError
from frailbank.records.faults import Faults


class Fields(NamedTuple):
    """Field numbers: the required with what each is for, the optional with what is lost without."""

    required: dict[int, str]
    optional: dict[int, str]

    def plus(self, other: "Fields") -> "Fields":
        required = self.required | other.required
        optional = self.optional | other.optional
        return Fields(required, {n: loss for n, loss in optional.items() if n not in required})

    def errors(self, present: Collection[int], faults: Faults | None = None) -> list[str]:
        """A field that is there and cannot be read is an error, even if it is optional."""
        faults = faults or {}
        damaged = [faults[field] for field in (*self.required, *self.optional) if field in faults]
        return [*dict.fromkeys(damaged)] + [
            f"The records lack field {field}, which is needed for {purpose}. "
            "Add it to the export; `frailbank fields` lists all that a config needs."
            for field, purpose in self.required.items()
            if field not in present and field not in faults
        ]

    def warnings(self, present: Collection[int]) -> list[str]:
        return [
            f"The records lack field {field}, so {loss}."
            for field, loss in self.optional.items()
            if field not in present
        ]

    def check(self, present: Collection[int], audit: Audit, faults: Faults | None = None) -> None:
        if errors := self.errors(present, faults):
            raise InputError("\n".join(errors))
        for warning in self.warnings(present):
            audit.warn(warning)
