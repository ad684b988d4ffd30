"""Masking, judged by a reader who tries every filling of the masked cells."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from frailbank.disclosure.suppression import Ledger


def publish(grid, min_count=5):
    """A table with its row totals, its column totals and its grand total."""
    whole = with_totals(np.array(grid))
    ledger = Ledger(dict(np.ndenumerate(whole)), min_count)
    last_row, last_column = np.array(whole.shape) - 1
    for row in range(last_row + 1):
        ledger.relate([(row, last_column)], [(row, column) for column in range(last_column)])
    for column in range(last_column + 1):
        ledger.relate([(last_row, column)], [(row, column) for row in range(last_row)])
    printed = ledger.solve()
    return [
        [printed[row, column] for column in range(last_column + 1)] for row in range(last_row + 1)
    ]


def with_totals(cells):
    cells = np.concatenate([cells, cells.sum(axis=-1, keepdims=True)], axis=-1)
    return np.concatenate([cells, cells.sum(axis=-2, keepdims=True)], axis=-2)


def fillings(grid, printed):
    """Every table near the true one that would have been printed the same."""
    marked = "<5" in np.ravel(printed)
    limits = {"<5": (1, 4), "masked": (5 if marked else 1, np.inf)}
    low, high = np.moveaxis(
        [[limits.get(t) or (int(t),) * 2 for t in row] for row in printed], 2, 0
    )
    choices = [
        [n for n in range(value - 4, value + 5) if low[at] <= n <= high[at]]
        for at, value in np.ndenumerate(grid)
    ]
    tables = with_totals(np.reshape(list(product(*choices)), (-1, *np.shape(grid))))
    return tables[((low <= tables) & (tables <= high)).all(axis=(1, 2))]


COUNTS = st.one_of(st.integers(0, 7), st.integers(0, 60))


@settings(max_examples=80)
@given(
    st.integers(2, 3).flatmap(lambda n: st.lists(st.tuples(*[COUNTS] * n), min_size=1, max_size=2))
)
def test_no_small_count_is_printed_or_can_be_worked_out(grid):
    printed, whole = publish(grid), with_totals(np.array(grid))
    possible = fillings(grid, printed)
    for (row, column), value in np.ndenumerate(whole):
        assert printed[row][column] in (str(value), "<5", "masked")
        if 1 <= value <= 4:
            assert printed[row][column] != str(value)
            assert len(set(possible[:, row, column])) > 1


def test_the_reader_sees_through_masking_of_the_small_count_alone():
    grid = [[3, 40]]
    assert set(fillings(grid, [["<5", "40", "43"], ["<5", "40", "43"]])[:, 0, 0]) == {3}
    assert set(fillings(grid, publish(grid))[:, 0, 0]) == {1, 2, 3, 4}


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        pytest.param([0, 5, 90], ["0", "5", "90", "95"], id="nothing small"),
        pytest.param([2, 30, 900], ["<5", "masked", "900", "932"], id="one partner"),
        pytest.param([2, 3, 900], ["<5", "<5", "900", "905"], id="two hide each other"),
        pytest.param([1, 1, 900], ["<5", "<5", "masked", "902"], id="two ones do not"),
        pytest.param([4, 4, 900], ["<5", "<5", "masked", "908"], id="nor two fours"),
        pytest.param([1, 5, 900], ["<5", "5", "masked", "906"], id="a five has none to spare"),
        pytest.param([1, 1, 1, 1], ["masked"] * 5, id="the mark itself would tell"),
    ],
)
def test_a_row_with_its_total(parts, expected):
    assert publish([parts])[0] == expected


def test_a_small_remainder_is_guarded_though_it_is_never_printed():
    ledger = Ledger({"cases": 20, "deaths": 18}, 5)
    ledger.relate(["cases"], ["deaths"])
    printed = ledger.solve()
    assert (printed["cases"], printed["deaths"]) == ("20", "masked")


def test_the_threshold_is_a_setting():
    assert publish([[7, 30, 900]], min_count=10)[0] == ["<10", "masked", "900", "937"]
    assert publish([[1, 2, 900]], min_count=1)[0] == ["1", "2", "900", "903"]
    # "<2" would say 1.
    assert publish([[1, 30, 900]], min_count=2)[0] == ["masked", "masked", "900", "931"]
