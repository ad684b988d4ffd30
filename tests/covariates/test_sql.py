import polars as pl
import pytest

from frailbank.covariates.recipes import Recipe, evaluate
from frailbank.covariates.sql import FUNCTIONS
from frailbank.errors import InputError

PEOPLE = pl.DataFrame(
    {
        "a": [1.0, 4, None],
        "s": ["it's", "no", None],
        "odd name": [True, False, None],
        "l": [[1, 2], [3], None],
        "d": pl.Series(["2010-06-01", "2008-01-31", None]).str.to_date(),
    }
)
RECIPES = {"s": Recipe(levels={"it's": [1], "no": [0]})}
CALLS = {
    **dict.fromkeys(["lower", "upper", "length"], "s"),
    **dict.fromkeys(["pow", "power", "mod", "greatest", "least", "coalesce"], "a, 2"),
    **dict.fromkeys(["ifnull", "nullif"], "a, 2"),
    **dict.fromkeys(["left", "right", "substr"], "s, 1"),
    **dict.fromkeys(["concat", "starts_with", "ends_with"], "s, 'o'"),
    **{"if": "a > 1, 1, 0", "cast": "a AS INT", "array_contains": "l, 1", "array_length": "l"},
    **{"date": "'2010-01-01'", "date_part": "'year', d"},
}


def values(text, people=PEOPLE):
    return evaluate(text, people, RECIPES).to_list()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("CASE WHEN s = 'it''s' THEN 0 ELSE a END", [0, 4, None]),
        ('not "odd name" AND a BETWEEN 2 AND 4e0', [False, True, None]),
        ("s NOT IN ('no')", [True, False, None]),
        ("CAST(a AS INT) / 2 - -.5", [1, 2.5, None]),
        ("LN(a - 1) > 0", [False, True, None]),
        ("LN(a - 1) * 0", [None, 0, None]),
        ("d < DATE '2009-01-01'", [False, True, None]),
        ("'select; --' = 'select; --'", [True] * 3),
    ],
)
def test_expressions_worked_by_hand(text, expected):
    assert values(text) == expected


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_a_function_sees_one_person_at_a_time(name):
    text = f"{name}({CALLS.get(name, 'a')})"
    assert values(text) == [values(text, PEOPLE[row])[0] for row in range(3)]


def test_polars_alone_would_open_a_file(tmp_path):
    """The reason for the guard: what parses depends on whether the file is there."""
    path = tmp_path / "mine.csv"
    text = f"a IN (SELECT a FROM read_csv('{path}'))"
    with pytest.raises((OSError, pl.exceptions.PolarsError)):
        pl.sql_expr(text)
    path.write_text("a\n1\n")
    pl.sql_expr(text)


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
        "s = $$'$$ OR a IN (SELECT a FROM read_csv('FILE')) OR s = $$'$$",
        "`a` > 0",
        "a > 0; COPY t TO 'FILE'",
        "a > 0) OR (a < 0",
        "__import__('os')",
        "a / avg(a)",
        "COLUMNS('.*')",
        "+".join(["a"] * 5000),
        "",
    ],
    ids=lambda text: text[:30],
)
def test_what_could_reach_beyond_a_row_never_gets_to_polars(text, tmp_path, monkeypatch):
    path = tmp_path / "mine.csv"
    path.write_text("a\n1\n")
    monkeypatch.setattr(pl, "sql_expr", lambda text: pytest.fail(f"polars was given {text}"))
    with pytest.raises(InputError):
        values(text.replace("FILE", str(path)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a > 1 s", "cannot be worked out"),
        ("a = 'x'", "cannot compare string with numeric"),
        ("aa > 1", "no variable 'aa'; did you mean 'a'"),
        ("s = 'No'", "s has no level 'No'; it has it's, no"),
        ("'x' <> s", "no level 'x'"),
        ("s NOT IN ('no', 'never')", "no level 'never'"),
        ("(" * 400 + "a" + ")" * 400, "cannot be worked out"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=message):
        values(text)
