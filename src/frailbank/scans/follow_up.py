"""Each outcome's follow-up, for the people of a scan."""

import numpy as np
import polars as pl

from frailbank.analysis.sample.follow_up import on_study, with_follow_up
from frailbank.analysis.sample.terms import HISTORY
from frailbank.analysis.settings import FollowUpSettings
from frailbank.audit import Audit
from frailbank.models.histories import Histories
from frailbank.scans.outcomes import FoundOutcomes

_ROW = "(row)"
# Someone who is not in an outcome's cohort enters and leaves at 0, and so is never at risk.
_ABSENT = (0.0, np.nan, 0.0, False)


class FollowUps:
    """The outcomes' histories, with a row for each of `people`, after any lag."""

    def __init__(
        self, found: FoundOutcomes, people: pl.DataFrame, settings: FollowUpSettings
    ) -> None:
        self._people, self._settings = people, settings
        self._listed = {row["outcome"]: row for row in found.listed.iter_rows(named=True)}
        rows = people.select("id").with_row_index(_ROW)
        cases, others = (table.join(rows, on="id").drop("id") for table in found[1:])
        self._no_cases = cases.drop("outcome").clear()
        self._cases = cases.partition_by("outcome", as_dict=True, include_key=False)
        self._others = {
            number: self._placed(
                others.filter(follow_up=number), [np.full(len(people), value) for value in _ABSENT]
            )
            for number in found.listed["follow_up"].drop_nulls().unique()
        }

    def of(self, outcome: str) -> Histories:
        columns = [*map(np.copy, self._others[self._listed[outcome]["follow_up"]])]
        cases = self._cases.get((outcome,), self._no_cases)
        absent = np.append(cases[_ROW], np.flatnonzero(~self.can_have(outcome))).astype(np.intp)
        for column, value in zip(columns, _ABSENT, strict=True):
            column[absent] = value
        entry, onset, exit, died = self._placed(cases.drop_nulls("entry_age"), columns)
        return Histories(entry, onset, exit, died)

    def can_have(self, outcome: str) -> np.ndarray:
        """Return whether each person is of a sex that the outcome applies to."""
        sex = self._listed[outcome]["sex"]
        return (self._people["sex"] == sex).to_numpy() if sex else np.ones(len(self._people), bool)

    def _placed(self, table: pl.DataFrame, columns: list[np.ndarray]) -> list[np.ndarray]:
        """Write the follow-up that is modelled into its people's rows of `columns`."""
        table = table.with_columns(pl.col("died").cast(pl.Boolean))
        table = with_follow_up(table, self._settings, Audit())
        if self._settings.time == "study":
            table = on_study(table, self._settings.lag)
        for column, name in zip(columns, HISTORY, strict=True):
            column[table[_ROW].to_numpy()] = table[name].to_numpy()
        return columns
