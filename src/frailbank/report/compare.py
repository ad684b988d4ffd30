"""What changed between two analyses: who is a case, and how far each estimate moved."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import polars as pl

from frailbank.disclosure.columns import MASKED
from frailbank.disclosure.suppression import Ledger
from frailbank.errors import InputError
from frailbank.report import labels
from frailbank.report.formats import PaperTable, number, text_frame, to_text
from frailbank.report.outputs import README
from frailbank.report.settings import TableSettings

_KEYS = ["stratum", "model", "transition", "term"]
_COEFFICIENTS = Path("tables/coefficients.tsv")
_CASE = pl.col("onset_age").is_not_null()
_PREVALENT = (pl.col("onset_age") <= pl.col("entry_age")).fill_null(False)
_TALLIES = {
    "people": pl.len(),
    "onsets": (_CASE & ~_PREVALENT).sum(),
    "prevalent": _PREVALENT.sum(),
}
_TALLY_NAMES = {"people": "People", "onsets": "Incident cases", "prevalent": "Prevalent cases"}
_IN_A, _IN_B = pl.col("id").is_not_null(), pl.col("id_b").is_not_null()
_WAS, _NOW = _CASE, pl.col("onset_age_b").is_not_null()
_CHANGES = {
    "Cases gained": _NOW & ~_WAS,
    "  not a case in A": _NOW & ~_WAS & _IN_A,
    "  not analysed in A": _NOW & ~_IN_A,
    "Cases lost": _WAS & ~_NOW,
    "  not a case in B": _WAS & ~_NOW & _IN_B,
    "  not analysed in B": _WAS & ~_IN_B,
    "Cases in both": _WAS & _NOW,
    "  with another age at onset": pl.col("onset_age") != pl.col("onset_age_b"),
    "  incident in one, prevalent in the other": _WAS
    & _NOW
    & (pl.col("prevalent") != pl.col("prevalent_b")),
    "People analysed in A alone": ~_IN_B,
    "People analysed in B alone": ~_IN_A,
}


@dataclass(frozen=True)
class Results:
    """A result folder. `cohort` is where its cohort table would be, if the workflow made it."""

    folder: Path
    cohort: Path | None

    @classmethod
    def find(cls, given: str, results: Path, derived: Path) -> Self:
        """`given` is a folder, or the name of one in `results`, which has `derived` beside it."""
        for folder in (Path(given), results / given):
            if (folder / _COEFFICIENTS).is_file():
                # Links are not followed: results/ may be one, to a disk that derived/ is not on.
                whole = Path(os.path.abspath(folder))  # noqa: PTH100
                if whole.parent.name != results.name:
                    return cls(folder, None)
                return cls(folder, whole.parents[1] / derived / whole.name / "cohort.parquet")
        names = sorted(path.parents[1].name for path in results.glob(f"*/{_COEFFICIENTS}"))
        known = f"one of {', '.join(names)}" if names else "run this in the study's folder"
        raise InputError(
            f"{given}: there is no {Path(given) / _COEFFICIENTS}, and no finished analysis of that "
            f"name in {results}/. Give a result folder, or {known}."
        )

    @property
    def readme(self) -> str:
        path = self.folder / "tables" / README
        return path.read_text("utf-8", errors="replace") if path.is_file() else ""

    @property
    def min_count(self) -> int:
        """The threshold that these results were masked at."""
        if stated := re.search(r"Counts from 1 to (\d+) are small", self.readme):
            return int(stated[1]) + 1
        return 1 if "Masking is off" in self.readme else TableSettings().min_count

    def coefficients(self) -> pl.DataFrame:
        path = self.folder / _COEFFICIENTS
        table = _read(path, [*_KEYS, "estimate", "se"]).with_columns(pl.col(_KEYS).fill_null(""))
        if table.select(_KEYS).is_duplicated().any():
            raise InputError(f"{path}: an estimate is listed twice. Write the results again.")
        try:
            return table.cast({"estimate": pl.Float64, "se": pl.Float64})
        except pl.exceptions.InvalidOperationError:
            raise InputError(
                f"{path}: estimate or se holds something other than numbers. "
                "Write the results again."
            ) from None

    def tallies(self) -> dict[str, str]:
        """The published counts, summed over the strata unless one of them is masked."""
        path = self.folder / "tables/events.tsv"
        if not path.is_file():
            return {}
        return {
            name: str(sum(map(int, counts))) if all(map(str.isdecimal, counts)) else MASKED
            for name, counts in _read(path, list(_TALLIES)).fill_null("").to_dict().items()
        }

    def people(self) -> pl.DataFrame | str:
        """The cohort, or why it cannot be had."""
        if self.cohort is None:
            return f"{self.folder} is not in a study's results/ folder, so it has no cohort table"
        try:
            with self.cohort.open("rb") as file:
                people = pl.read_parquet(file, columns=["id", "entry_age", "onset_age"])
        except (OSError, pl.exceptions.PolarsError):
            return f"the cohort table {os.path.relpath(self.cohort)} is missing or cannot be read"
        found = people.select(**_TALLIES).row(0, named=True)
        if any(n not in (str(found[name]), MASKED) for name, n in self.tallies().items()):
            return f"{os.path.relpath(self.cohort)} is from another run than {self.folder}"
        return people.select(pl.col("id").cast(pl.String), "onset_age", prevalent=_PREVALENT)


def describe_changes(a: Results, b: Results, min_count: int | None = None) -> str:
    parts = [
        f"A: {a.folder}\nB: {b.folder}",
        *_cases(a, b, min_count or max(a.min_count, b.min_count)),
    ]
    parts.append(to_text(_estimates(a.coefficients(), b.coefficients())))
    if labels.SYNTHETIC in a.readme + b.readme:
        parts.insert(1, labels.SYNTHETIC)
    return "\n\n".join(parts)


def _read(path: Path, columns: list[str]) -> pl.DataFrame:
    try:
        return pl.read_csv(path.read_bytes(), separator="\t", infer_schema=False).select(columns)
    except pl.exceptions.PolarsError:
        raise InputError(
            f"{path}: this is not a table with the columns {', '.join(columns)}. "
            "Write the results again."
        ) from None


def _cases(a: Results, b: Results, min_count: int) -> Iterator[str]:
    tallies = {
        (side, name): n
        for side, own in zip("AB", (a, b), strict=True)
        for name, n in own.tallies().items()
    }
    counts: dict[Any, int] = {key: int(n) for key, n in tallies.items() if n != MASKED}
    first, second = a.people(), b.people()
    reasons = [why for why in (first, second) if isinstance(why, str)]
    if len(counts) < 2 * len(_TALLIES) and min_count > 1 and not reasons:
        reasons = ["they would undo the masking of the results (--min-count 1 shows them)"]
    changes = {}
    if not (reasons or isinstance(first, str) or isinstance(second, str)):
        changes = count_changes(first, second)
    printed = tallies | _masked(counts | changes, min_count)
    notes = labels.masking_notes(printed.values())
    if len(tallies) == 2 * len(_TALLIES):
        rows = [
            [label, *(labels.count(printed[side, name]) for side in "AB")]
            for name, label in _TALLY_NAMES.items()
        ]
        yield to_text(PaperTable(text_frame(rows, [" ", "A", "B"]), "Analysed"))
    if reasons:
        yield f"Cases gained and lost cannot be counted: {'; '.join(dict.fromkeys(reasons))}."
    else:
        rows = [[label, labels.count(printed[label])] for label in changes]
        yield to_text(PaperTable(text_frame(rows, [" ", "People"]), "From A to B"))
    yield from notes


def _masked(counts: dict[Any, int], min_count: int) -> dict[Any, str]:
    """`counts` has the tallies by side and name, and perhaps the changes."""
    gained, new, joined, lost, cleared, gone, both, moved, crossed, a_alone, b_alone = _CHANGES
    (people_a, *cases_a), (people_b, *cases_b) = ([(s, name) for name in _TALLIES] for s in "AB")
    sums: list[tuple[list, list]] = [
        *(([("A", name)], [("B", name)]) for name in _TALLIES),
        (cases_a, cases_b),
        ([people_a], cases_a),
        ([people_b], cases_b),
        ([gained], [new, joined]),
        ([lost], [cleared, gone]),
        (cases_a, [lost, both]),
        (cases_b, [gained, both]),
        ([people_a, b_alone], [people_b, a_alone]),
        ([a_alone], [gone]),
        ([b_alone], [joined]),
        ([both], [moved]),
        ([both], [crossed]),
    ]
    ledger = Ledger(counts, min_count)
    for whole, parts in sums:
        if all(key in counts for key in whole + parts):
            ledger.relate(whole, parts)
    return ledger.solve()


def count_changes(a: pl.DataFrame, b: pl.DataFrame) -> dict[str, int]:
    """Both have id, onset_age and prevalent, which is never null."""
    both = a.join(b, on="id", how="full", suffix="_b")
    return both.select(**{label: who.sum() for label, who in _CHANGES.items()}).row(0, named=True)


def _estimates(a: pl.DataFrame, b: pl.DataFrame) -> PaperTable:
    before, after = (
        {tuple(row[key] for key in _KEYS): row for row in table.iter_rows(named=True)}
        for table in (a, b)
    )
    keys = list(before | after)
    fits = list(dict.fromkeys(key[:2] for key in keys))
    rows = [
        [
            f"{labels.stratum(key[0])}, {labels.model(key[1])}",
            labels.term(key[3]),
            key[2],
            *_movement(before.get(key), after.get(key)),
        ]
        for key in sorted(keys, key=lambda key: (fits.index(key[:2]), key[2]))
    ]
    header = ["Fit", "Term", "Transition", "A", "B", "B - A", "in SEs of A"]
    return PaperTable(text_frame(rows, header), "Estimates", group="Fit", part="Transition")


def _movement(a: dict[str, Any] | None, b: dict[str, Any] | None) -> list[str]:
    shown = ["absent" if row is None else number(row["estimate"]) or "failed" for row in (a, b)]
    if not (a and b) or a["estimate"] is None or b["estimate"] is None:
        return [*shown, "", ""]
    change = b["estimate"] - a["estimate"]
    if not change:
        return [*shown, "0", "0" if a["se"] else ""]
    slight = max(abs(a["estimate"]), abs(b["estimate"])) < 0.01
    moved = f"{change:+.1e}" if slight else f"{change:+.3f}"
    return [*shown, moved, f"{change / a['se']:+.2f}" if a["se"] else ""]
