"""What changed between two analyses: who is a case, and how far each estimate moved."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import polars as pl

from frailbank.errors import InputError
from frailbank.report import labels
from frailbank.report.formats import PaperTable, number, text_frame, to_text
from frailbank.report.outputs import README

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
    def synthetic(self) -> bool:
        readme = self.folder / "tables" / README
        return readme.is_file() and labels.SYNTHETIC.encode() in readme.read_bytes()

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
            name: str(sum(map(int, counts))) if all(map(str.isdecimal, counts)) else labels.MASKED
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
        if any(n not in (str(found[name]), labels.MASKED) for name, n in self.tallies().items()):
            return f"{os.path.relpath(self.cohort)} is from another run than {self.folder}"
        return people.select(pl.col("id").cast(pl.String), "onset_age", prevalent=_PREVALENT)


def describe_changes(a: Results, b: Results) -> str:
    parts = [f"A: {a.folder}\nB: {b.folder}", *_cases(a, b)]
    parts.append(to_text(_estimates(a.coefficients(), b.coefficients())))
    if a.synthetic or b.synthetic:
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


def _cases(a: Results, b: Results) -> Iterator[str]:
    before, after = a.tallies(), b.tallies()
    if before and after:
        rows = [
            [label, labels.count(before[name]), labels.count(after[name])]
            for name, label in _TALLY_NAMES.items()
        ]
        yield to_text(PaperTable(text_frame(rows, [" ", "A", "B"]), "Analysed"))
    first, second = a.people(), b.people()
    if isinstance(first, str) or isinstance(second, str):
        reasons = dict.fromkeys(why for why in (first, second) if isinstance(why, str))
        yield f"Cases gained and lost cannot be counted: {'; '.join(reasons)}."
        return
    rows = [[label, f"{n:,}"] for label, n in count_changes(first, second).items()]
    note = "These counts are not masked. Check them before they leave the server."
    yield to_text(PaperTable(text_frame(rows, [" ", "People"]), "From A to B", [note]))


def count_changes(a: pl.DataFrame, b: pl.DataFrame) -> dict[str, int]:
    """Both have id, onset_age and prevalent, which is never null."""
    both = a.join(b, on="id", how="full", suffix="_b")
    in_a, in_b = pl.col("id").is_not_null(), pl.col("id_b").is_not_null()
    was, now = _CASE, pl.col("onset_age_b").is_not_null()
    changes = {
        "Cases gained": now & ~was,
        "  not a case in A": now & ~was & in_a,
        "  not analysed in A": now & ~in_a,
        "Cases lost": was & ~now,
        "  not a case in B": was & ~now & in_b,
        "  not analysed in B": was & ~in_b,
        "Cases in both": was & now,
        "  with another age at onset": pl.col("onset_age") != pl.col("onset_age_b"),
        "  incident in one, prevalent in the other": was
        & now
        & (pl.col("prevalent") != pl.col("prevalent_b")),
        "People analysed in A alone": ~in_b,
        "People analysed in B alone": ~in_a,
    }
    return both.select(**{label: who.sum() for label, who in changes.items()}).row(0, named=True)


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
    return PaperTable(text_frame(rows, header), "Estimates", group="Fit")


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
