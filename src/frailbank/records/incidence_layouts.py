"""Tables of incidence as their publishers lay them out, each brought to a row a band and sex."""

import re
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from frailbank.errors import InputError
from frailbank.files.cells import MISSING
from frailbank.files.header import name_key
from frailbank.files.tables import Table
from frailbank.records.rates import PERIODS, SEXES, is_band

Grid = list[list[str]]
# A set of rates: for each column of the long table, its place in the file or its one value.
Block = dict[str, int | str]

_PER = r"(_(per|x)_.*)?"
# The heading of each column that is read, less any word for a sex.
_HEADINGS = {
    "age": r"x|ages?(_(range|group|band|years|at_diagnosis|recode.*))?",
    "sex": "sex|gender",
    "period": "|".join([*PERIODS, "year_of_diagnosis", "diagnosis_year"]),
    "code": r"icd_?(10)?(_code)?|site_code",
    "site": r"(cancer_)?site(_description|_recode.*)?|cancer(_type)?|disease",
    "type": "type_of_rate",
    "hazard": "hazard",
    "rate": rf"((crude|age_specific)_)?(incidence_rates?|rates?|incidence){_PER}|per_\d.*",
    "cases": r"cases|count|new_cases|number_of_cases",
    "population": r"pop|population|person_years",
}
# Headings or bands that mark a publisher who gives every rate per 100,000, and may not say so:
# Cancer Research UK, NHS England and SEER.
_HOUSE_STYLES = ({"age_range", "rates"}, {"age_at_diagnosis", "type_of_rate"}, {"05_09_years"})
_MOST_TITLE_ROWS = 100
_CI5_GROUPS = [*(f"{age}-{age + 4}" for age in range(0, 85, 5)), "85+", "unknown"]


@dataclass(frozen=True)
class Layout:
    table: Table  # its columns are among the keys of `_HEADINGS`
    words: str  # the titles, headings and notes, which may state the unit
    is_per_100_000: bool = False


def find_layout(path: Path, grid: Grid) -> Layout | None:
    rows = {number: cells for number, cells in enumerate(grid, start=1) if any(cells)}
    if rows and all(map(_is_ci5_row, rows.values())):
        return _ci5(path, rows)
    for number, heading in list(rows.items())[:_MOST_TITLE_ROWS]:
        if blocks := _down(path, heading) or _across(heading):
            return _below(path, rows, number, blocks)
    return None


def _below(path: Path, rows: dict[int, list[str]], header: int, blocks: list[Block]) -> Layout:
    heading, body, words = rows[header], {}, []
    for row, cells in rows.items():
        if row > header and any(cells[len(heading) :]):
            raise InputError(f"{path}, row {row}: it has more cells than the header. Correct it.")
        # A note fills the first column alone.
        if row > header and (any(cells[1:]) or is_band(pl.Series(cells[:1]))[0]):
            body[row] = cells + [""] * len(heading)
        else:
            words += cells
    table = _long(path, body, blocks)
    keys = {_sexless(cell)[1] for cell in [*heading, *table.text("age").drop_nulls().unique()]}
    return Layout(table, "\n".join(words), any(style <= keys for style in _HOUSE_STYLES))


def _sexless(heading: str) -> tuple[str | None, str]:
    """`Female Rates` is the female sex's `rates`."""
    words = name_key(heading).split("_")
    sexes = [word for word in words if word in SEXES and len(word) > 1]
    if len(sexes) != 1:
        return None, "_".join(words)
    return SEXES[sexes[0]], "_".join(word for word in words if word not in sexes) or "rate"


def _places(heading: list[str]) -> dict[tuple[str | None, str], list[int]]:
    places: dict[tuple[str | None, str], list[int]] = {}
    for at, (sex, key) in enumerate(map(_sexless, heading)):
        for name, pattern in _HEADINGS.items():
            if re.fullmatch(pattern, key):
                places.setdefault((sex, name), []).append(at)
    return places


def _down(path: Path, heading: list[str]) -> list[Block]:
    """A row for each band. The sexes are in a column, or each has columns of its own."""
    places = _places(heading)
    blocks: list[Block] = []
    for sex in ("female", "male", None):
        own = {name: at for (of, name), at in places.items() if of == sex}
        shared = {name: at for (of, name), at in places.items() if of is None}
        rated = {"hazard", "rate"} & own.keys() or {"cases", "population"} <= own.keys()
        if rated and "age" in shared and (sex or not blocks):
            labels = {n: shared[n] for n in ("age", "period", "code", "site") if n in shared}
            for name, (at, *others) in (own | labels).items():
                # SEER numbers its bands in one column, and spells them out in the next.
                if others and name != "age":
                    raise InputError(
                        f"{path}: the columns {heading[at]!r} and {heading[others[0]]!r} could "
                        f"both be the {name}. Keep one, or put the sex in each heading."
                    )
            block: Block = {name: at[-1] for name, at in (labels | own).items()}
            blocks.append(block | {"sex": sex} if sex else block)
    return blocks


def _across(heading: list[str]) -> list[Block]:
    """A column for each band, as the ONS has them."""
    ages = is_band(pl.Series(heading, dtype=pl.String)).arg_true().to_list()
    if sum(not heading[at].isdigit() for at in ages) < 3:
        return []
    labels: Block = {
        name: at[0]
        for (sex, name), at in _places(heading).items()
        if not sex and name in ("sex", "period", "code", "site")
    }
    # The column of sexes may have no heading.
    for at in range(ages[0]):
        if not heading[at]:
            labels.setdefault("sex", at)
    return [labels | {"age": heading[at], "rate": at} for at in ages]


def _long(path: Path, body: dict[int, list[str]], blocks: list[Block]) -> Table:
    def column(source: int | str) -> list[str | None]:
        cells = (row[source] if isinstance(source, int) else source for row in body.values())
        return [None if cell in MISSING else cell for cell in cells]

    frames = [
        pl.DataFrame(
            {name: column(source) for name, source in block.items()},
            schema=dict.fromkeys(block, pl.String),
        )
        # A label that is merged over several rows stands in the first alone.
        .with_columns(
            pl.col("^(code|site|period)$").forward_fill(), row=pl.Series(list(body), dtype=pl.Int64)
        )
        for block in blocks
    ]
    frame = pl.concat(frames, how="diagonal")
    return Table(path, frame.drop("row"), frame["row"])


def _is_ci5_row(cells: list[str]) -> bool:
    """Sex, site, age group, cases and person-years, under no header."""
    return (
        len(cells) == 5
        and all(re.fullmatch(r"\d+(\.\d*)?", cell) for cell in cells)
        and cells[0] in ("1", "2")
        and cells[2].isdigit()
        and 1 <= int(cells[2]) <= len(_CI5_GROUPS)
    )


def _ci5(path: Path, rows: dict[int, list[str]]) -> Layout:
    spelt = {
        number: ["male" if sex == "1" else "female", site, _CI5_GROUPS[int(group) - 1], *counts]
        for number, (sex, site, group, *counts) in rows.items()
    }
    places: Block = {"sex": 0, "code": 1, "age": 2, "cases": 3, "population": 4}
    return Layout(_long(path, spelt, [places]), "")
