"""The one way in which a tidy table becomes a table for reading."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import polars as pl

from frailbank.report import labels
from frailbank.report.formats import PaperTable, number, text_frame

Row = dict[str, Any]
Words = Callable[[Row], str]


def stratum(row: Row) -> str:
    return labels.stratum(row["stratum"])


def model(row: Row) -> str:
    return labels.model(row["model"])


def term(row: Row) -> str:
    return labels.term(row["term"])


def person_time(time: float | None) -> str:
    return f"{time:,.0f}" if time and time >= 100 else number(time, 1)


def grid(
    rows: Iterable[Row],
    side: Mapping[str, Words],
    cells: Callable[[Row], Mapping[str, str]],
    caption: str,
    notes: Sequence[str] = (),
    columns: Iterable[str] = (),
    **options: Any,
) -> PaperTable:
    """Return a table with one line for all the rows that have the same labels.

    `side` gives a row's labels, of which the first is the heading that its line stands under.
    `cells` gives what a row adds to its line, by column. `columns` are put first, in their order.
    """
    lines: dict[tuple[str, ...], dict[str, str]] = {}
    header = dict.fromkeys(columns, "")
    for row in rows:
        own = cells(row)
        header |= own
        lines.setdefault(tuple(words(row) for words in side.values()), {}).update(own)
    body = [[*key, *(line.get(name, "") for name in header)] for key, line in lines.items()]
    return PaperTable(
        text_frame(body, [*side, *header]), caption, notes, next(iter(side)), **options
    )


def in_order(table: pl.DataFrame, *columns: str) -> list[Row]:
    """Return the rows sorted by stratum, then by these columns, then by model."""
    places = [
        pl.col(name).replace_strict({value: at for at, value in enumerate(order)}, default=0)
        for name, order in (
            ("stratum", labels.distinct(table, "stratum")),
            ("model", labels.models_in(table)),
        )
    ]
    return table.sort(places[0], *columns, places[1], maintain_order=True).rows(named=True)
