"""One job of the workflow, and the recipe that decides whether it must run again."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from frailbank.pipeline import receipts
from frailbank.pipeline.code import code_hash


def job_name(rule: str, wildcards: dict[str, str]) -> str:
    return "/".join([rule, *(wildcards[key] for key in sorted(wildcards))])


@dataclass(eq=False)
class Job:
    """A rule with its wildcards. The rule shares its name with its module in `steps`."""

    rule: str
    wildcards: dict[str, str]
    # The step's arguments, but for the files that the rule passes.
    settings: dict[str, Any]
    # The jobs whose outputs it reads, and the raw files that its settings name.
    needs: list["Job"]
    raw: list[Path]
    withdrawals: Path | None

    @property
    def name(self) -> str:
        return job_name(self.rule, self.wildcards)

    def does_the_same_as(self, other: "Job") -> bool:
        return (self.rule, self.settings, self.needs) == (other.rule, other.settings, other.needs)

    @cached_property
    def upstream(self) -> list["Job"]:
        """Every job that this one builds on, at any remove, the earliest first."""
        return list(dict.fromkeys(job for need in self.needs for job in (*need.upstream, need)))

    @cached_property
    def recipe(self) -> str:
        """All that the outputs depend on, as text that equal settings always give."""
        recipe = {
            "job": self.name,
            "settings": self.settings,
            "code": code_hash(self.rule),
            "needs": [job.name for job in self.needs],
            "raw": [*self.raw, *filter(None, [self.withdrawals])],
            "withdrawals": self.withdrawals,
        }
        return json.dumps(to_jsonable_python(recipe), separators=(",", ":"))

    def is_done(self) -> bool:
        receipt = receipts.read(self.name)
        return receipt is not None and receipt.is_for(self.recipe)
