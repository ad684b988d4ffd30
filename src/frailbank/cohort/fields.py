"""The UK Biobank fields that a step reads, and what their absence means."""

from collections.abc import Collection
from typing import NamedTuple

from frailbank.audit import Audit
from frailbank.errors import InputError


class Fields(NamedTuple):
    """Field numbers: the required with what each is for, the optional with what is lost without."""

    required: dict[int, str]
    optional: dict[int, str]

    def errors(self, present: Collection[int]) -> list[str]:
        return [
            f"The records lack field {field}, which is needed for {purpose}. "
            "Add it to the export; `frailbank fields` lists all that a config needs."
            for field, purpose in self.required.items()
            if field not in present
        ]

    def warnings(self, present: Collection[int]) -> list[str]:
        return [
            f"The records lack field {field}, so {loss}."
            for field, loss in self.optional.items()
            if field not in present
        ]

    def check(self, present: Collection[int], audit: Audit) -> None:
        if errors := self.errors(present):
            raise InputError("\n".join(errors))
        for warning in self.warnings(present):
            audit.warn(warning)
