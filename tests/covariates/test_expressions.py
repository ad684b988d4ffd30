from datetime import date, datetime

import polars as pl
import pytest

from frailbank.covariates.expressions.functions import FUNCTIONS
from frailbank.covariates.expressions.syntax import parse
from frailbank.covariates.recipes import Recipe, evaluate
from frailbank.errors import InputError

PEOPLE = pl.DataFrame(
    {
        "id": ["1000001", "1000002", "1000003"],
        "a": [1.0, 4, None],
        "kg": [1.0, 0, None],
        "smoker": [1.0, 0, None],
        "s": ["it's", "no", None],
        "band": ["under 25", "25 or more", "unknown"],
        "odd name": [True, False, None],
        "ill": [True, False, None],
        "l": [[1, 2], [3], None],
        "d": [date(2010, 6, 1), date(2008, 1, 31), None],
        "worn": [datetime(2010, 6, 11, 12), datetime(2008, 3, 1), None],
        "iso": ["2010-06-01", "2008-01-31", None],
        "british": ["01/06/2010", "31/01/2008", None],
    }
)
RECIPES = {
    "s": Recipe(levels={"it's": [1], "no": [0]}),
    "band": Recipe(cuts=[25], missing="unknown"),
    "kg": Recipe(unit="kg"),
}
CALLS = {
    **dict.fromkeys(["lower", "upper", "length"], "s"),
    **dict.fromkeys(["pow", "power", "mod", "greatest", "least", "coalesce"], "a, 2"),
    **dict.fromkeys(["ifnull", "nullif"], "a, 2"),
    **dict.fromkeys(["left", "right", "substr"], "s, 1"),
    **dict.fromkeys(["concat", "starts_with", "ends_with"], "s, 'o'"),
    **{"if": "a > 1, 1, 0", "array_contains": "l, 1", "array_length": "l"},
    **{"date": "'2010-01-01'", "date_part": "'year', d"},
}
FIRST, SECOND = [True, False, None], [False, True, None]


def values(text, people=PEOPLE):
    return evaluate(text, people, RECIPES).to_list()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("CASE WHEN s = 'it''s' THEN 0 ELSE a END", [0, 4, None]),
        ("CASE a WHEN 1 THEN 'one' ELSE 0 END", ["one", "0", "0"]),
        ('not "odd name" AND a BETWEEN 2 AND 4e0', SECOND),
        ("s NOT IN ('no')", FIRST),
        ("CAST(a AS INT) / 2 - -.5", [1, 2.5, None]),
        ("'select; --' = 'select; --'", [True] * 3),
        ("(a > 0) + (a > 2)", [1, 2, None]),
        ("a > 2 = true", SECOND),
        ("s || CAST(a AS INT)", ["it's1", "no4", None]),
        ("s ILIKE 'I_''%' AND s NOT LIKE '%.%'", FIRST),
        ("SUBSTR(s, 2, 2)", ["t'", "o", None]),
        ("+".join(["a"] * 600), [600, 2400, None]),
        # Chains
        ("1 <= a < 4", FIRST),
        ("5 > a > 1", SECOND),
        # Numbers that are not finite, or that do not fit an integer
        ("LN(a - 2) > 0", [None, True, None]),
        ("a / (a - 1) > 1", [None, True, None]),
        ("1 / (1 / (a - 1))", [None, 3, None]),
        ("COALESCE(SQRT(2 - a), 9)", [1, 9, 9]),
        ("POWER(10, 12)", [1e12] * 3),
        ("100000 * 100000", [1e10] * 3),
        # Flags
        ("ill <> 'yes'", SECOND),
        ("ill = 1", FIRST),
        ("NOT smoker AND a > 0", SECOND),
        # Dates
        ("d < DATE '2009-01-01'", SECOND),
        ("d > '2009-1-1'", FIRST),
        ("'2008-01-01' <= d < '2009-01-01'", SECOND),
        ("worn - d", [10.5, 30, None]),
        ("d - '2008-01-01'", [882, 30, None]),
        ("worn <= '2010-06-11'", [True, True, None]),
        ("worn < d + 11", FIRST),
        ("iso = d", [True, True, None]),
        ("DATE(british, '%d/%m/%Y') > '2009-01-01'", FIRST),
        # Levels are in their own order, not the alphabet's.
        ("band > 'under 25'", SECOND),
        ("id <> 1000002", [True, False, True]),
    ],
    ids=lambda given: str(given)[:40],
)
def test_expressions_worked_by_hand(text, expected):
    assert values(text) == expected


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_a_function_sees_one_person_at_a_time(name):
    text = f"{name}({CALLS.get(name, 'a')})"
    assert values(text) == [values(text, PEOPLE[row])[0] for row in range(3)]


@pytest.mark.parametrize(
    "text",
    [
        "a IN (SELECT a FROM read_csv('FILE'))",
        "a IN (sElEcT a\nFrOm 'FILE')",
        "EXISTS (FROM read_csv('FILE'))",
        "a IN (TABLE read_csv('FILE'))",
        "(WITH t AS (VALUES (1)) TABLE t)",
        "read_csv('FILE')",
        "\"read_parquet\" ('FILE')",
        "a IN (SEL/**/ECT a FROM read_csv('FILE'))",
        "s = '\\'' OR a IN (SELECT a FROM read_csv('FILE')) -- '",
        "a > 0; COPY t TO 'FILE'",
        "a > 0) OR (a < 0",
        "__import__('os')",
        "a / avg(a)",
        "COLUMNS('.*')",
        "",
    ],
    ids=lambda text: text[:30],
)
def test_what_would_reach_beyond_a_row_is_refused(text, tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("a\n1\n")
    with pytest.raises(InputError):
        values(text.replace("FILE", str(path)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a > 1 s", "cannot be read from 's'"),
        ("a > 1 & ill", "Write AND"),
        ("a ^ 2", r"POWER\(x, 2\)"),
        ("a > 1 -- large", "cannot be read"),
        ("CASE WHEN ill THEN 1", "Close CASE with END"),
        ("(a > 1", "brackets do not pair up"),
        ("s = 'no", "quote is not closed"),
        ("ROUND(a, 1, 2)", "wrong number of arguments"),
        ("aa > 1", "no variable 'aa'; did you mean 'a'"),
        ('s = "no"', "no variable 'no'"),
        ("a = 'x'", "a is a number, but 'x' is text.*without quotes"),
        ("smoker = 'yes'", "write 1 for 'yes'"),
        ("ill = 'maybe'", "Write ill alone, or NOT ill"),
        ("s = 0", "Write a level in single quotes"),
        ("s + 1", "cannot be used as a number"),
        ("a = 1 OR 2", r"IN \(1, 2\)"),
        ("NOT kg", "A condition is needed"),
        ("a <> NULL", "IS NOT NULL"),
        ("1 < a > 2", "must run one way"),
        ("l = 1", r"ARRAY_CONTAINS\(l, 1\)"),
        ("l + 1", "`combine` or `array`"),
        ("ARRAY_CONTAINS(l, 'x')", "each value of l is a number"),
        ("d > 2015", r"DATE_PART\('year', d\) > 2015"),
        ("d > 2015-06-01", "in quotes: '2015-06-01'"),
        ("d > 01/06/2015", "d is a date"),
        ("d > '01/06/2015'", "is not a date. Write the year, month and day"),
        ("d > '2015-02-30'", "is not a date"),
        ("d / 2", "subtract another date"),
        ("(worn - d) / 86400000000", "is in days"),
        ("CASE WHEN ill THEN d ELSE 0 END", "d is a date, but 0 is a number"),
        ("s = 'No'", "s has no level 'No'; it has it's, no"),
        ("'x' <> s", "no level 'x'"),
        ("s NOT IN ('no', 'never')", "no level 'never'"),
        ("CASE s WHEN 'yes' THEN 1 END", "no level 'yes'"),
        ("band >= '25'", "no level '25'"),
        ("-(" * 600 + "a" + ")" * 600, "nested too deeply"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_refused_before_any_value_is_read(text, message):
    with pytest.raises(InputError, match=message):
        values(text, PEOPLE.clear(1))


def test_dates_held_as_text_are_not_ordered_by_the_alphabet():
    assert values("british > '2009-01-01'") == FIRST
    assert values("british >= iso") == [True, True, None]
    with pytest.raises(InputError, match="could have the day or the month first"):
        values("british > '2009-01-01'", PEOPLE[0])
    with pytest.raises(InputError, match="Write the year, month and day"):
        values("british > '01/01/2009'")


def test_a_name_may_begin_with_a_keyword():
    names = ["income", "is_male", "Notes", "casein", "nulliparous", "order", "date", "ENDO", "âge"]
    assert parse(" + ".join(names)).names == names


def test_an_expression_lists_its_variables_and_literals():
    expression = parse("LN(b) > 2.5 AND \"odd name\" IS NULL OR s IN ('x', 'y') OR b < 0")
    assert expression.names == ["b", "odd name", "s"]
    assert sorted(expression.names_used_for_value) == ["b", "s"]
    assert expression.literals == ["2.5", "'x'", "'y'", "0"]
