"""The reader of delimited text against Python's csv module, compiled and not."""

import csv
import io
from unittest.mock import patch

import polars as pl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from frailbank.errors import InputError
from frailbank.files import blocks, tokens
from frailbank.files.header import Header

CELLS = st.sampled_from(["", "", "", "", "NA", "C187"]) | st.text('ab,\t"\n\\é ', max_size=12)


@st.composite
def tables(draw):
    width = draw(st.integers(2, 30))
    row = st.lists(CELLS, min_size=width - 1, max_size=width - 1)
    rows = [
        [*cells, f"r{n}"] for n, cells in enumerate(draw(st.lists(row, min_size=1, max_size=6)))
    ]
    wanted = draw(st.lists(st.integers(0, width - 1), min_size=1, max_size=5, unique=True))
    dialect = {
        "delimiter": draw(st.sampled_from(",\t")),
        "quoting": draw(st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])),
        "lineterminator": draw(st.sampled_from(["\n", "\r\n"])),
    }
    assume(not any(is_like_two_rows(row, dialect) for row in rows))
    return rows, wanted, dialect


def is_like_two_rows(row, dialect):
    """Whether a line break in a quoted cell cannot be told from a pair of stray quotes."""
    csv.writer(text := io.StringIO(), **dialect).writerow(row)
    lines = [line for line in text.getvalue().split("\n") if len(line) > 1][:2]
    widths = [line.count(dialect["delimiter"]) + 1 for line in lines]
    return widths == [len(row)] * 2 and not lines[0].startswith('"')


def read(path, rows, width, wanted, dialect, compiled):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, **dialect).writerows([["name"] * width, *rows])
    header = Header(path, "text", ("name",) * width, 1, dialect["delimiter"])
    # Tiny reads and blocks have edges everywhere, and in a tiny table the texts collide.
    with (
        patch.object(tokens, "_SMALL_FILE", 0 if compiled else 1 << 30),
        patch.multiple(blocks, _READ_BYTES=37, _BLOCK_CELLS=8, _RECENT_TEXTS=2, MAX_ROW_BYTES=4096),
    ):
        names = list(map(str, wanted))
        return pl.concat(block.dense(names) for block in blocks.read_blocks(header, wanted)).rows()


@pytest.mark.parametrize("compiled", [False, True])
@settings(max_examples=100)
@given(table=tables())
def test_the_wanted_cells_come_back_as_they_were_written(tmp_path_factory, compiled, table):
    rows, wanted, dialect = table
    path = tmp_path_factory.getbasetemp() / "cells.csv"
    texts = [[row[column].strip() for column in wanted] for row in rows]
    expected = [tuple(None if text in ("", "NA") else text for text in row) for row in texts]
    assert read(path, rows, len(rows[0]), wanted, dialect, compiled) == expected


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("cell", ['["a, b","c"]', '5"', '"', 'a\\b "c"', 'two\n"lines"'])
@pytest.mark.parametrize("wanted", [[0, 1, 3], [3]])
def test_quotes_that_are_escaped_with_a_backslash(tmp_path, compiled, cell, wanted):
    dialect = {"delimiter": ",", "quoting": csv.QUOTE_ALL, "doublequote": False, "escapechar": "\\"}
    rows = [["x", cell, "y", "z"]] * 3
    expected = [tuple(row[column] for column in wanted) for row in rows]
    assert read(tmp_path / "t.csv", rows, 4, wanted, dialect, compiled) == expected


@pytest.mark.parametrize("compiled", [False, True])
@settings(max_examples=50)
@given(table=tables(), longer=st.booleans())
def test_a_ragged_row_is_found_even_in_unwanted_columns(tmp_path_factory, compiled, table, longer):
    rows, wanted, dialect = table
    path, width = tmp_path_factory.getbasetemp() / "ragged.csv", len(rows[0])
    rows[-1] = ["", *rows[-1]] if longer else rows[-1][1:]
    line = 2 + sum(1 + "".join(row).count("\n") for row in rows[:-1])
    with pytest.raises(InputError, match=f"row {line}: .* this row has {len(rows[-1])}\\."):
        read(path, rows, width, wanted, dialect, compiled)


def read_notes(path, notes, separator, wanted, compiled):
    rows = [[str(number), "code", note, ""] for number, note in enumerate(notes)]
    dialect = {"delimiter": separator, "quoting": csv.QUOTE_NONE, "quotechar": None}
    return read(path, rows, 4, wanted, dialect, compiled)


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(
    "notes",
    [
        ['"ask again', "", "", 'height 6"', ""],
        ['"ask again', 'height 6"'],
        ['"never closed', "", ""],
        ['"A" levels', '"', '"', 'said "no"'],
    ],
)
def test_stray_quotes_in_unwanted_text_between_tabs_lose_no_row(tmp_path, compiled, notes):
    found = read_notes(tmp_path / "t.txt", notes, "\t", [0, 1], compiled)
    assert found == [(str(number), "code") for number in range(len(notes))]


@pytest.mark.parametrize(("separator", "wanted"), [(",", [0]), (",", [0, 2]), ("\t", [0, 2])])
def test_other_stray_quotes_that_would_swallow_rows_are_refused(tmp_path, separator, wanted):
    with pytest.raises(InputError, match="row 3: a quote is left open or is out of place"):
        read_notes(tmp_path / "t.txt", ["", '"ask again', "", '6"'], separator, wanted, False)
