import csv
import io
import re
import shutil
import subprocess

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from frailbank.report import escape
from frailbank.report.formats import (
    PaperTable,
    number,
    text_frame,
    to_text,
    to_tsv,
    with_error,
    with_interval,
    write_tsv,
)
from frailbank.report.markup import to_latex, to_markdown
from tests.report.invented import AWKWARD

TEXT = st.text(st.sampled_from("\\{}$&#%_^~[]*|<>`\"'=+-@\t\n\r ab1θ中"), max_size=12)
TABLE = PaperTable(
    text_frame([["Men", "θ", "-1.50"], ["Men", "a_b", "<5"]], ["Sex", "Term", "Value"]),
    "Caption",
    ["A note."],
    group="Sex",
)


def test_markdown():
    assert to_markdown(TABLE) == (
        "**Caption**\n\n"
        "| Term    | Value |\n"
        "| ------- | ----: |\n"
        "| **Men** |       |\n"
        "| θ       | -1.50 |\n"
        "| a_b     |    <5 |\n\n"
        "A note.\n"
    )


def test_latex():
    lines = to_latex(TABLE).splitlines()
    assert {r"$\theta$ & $-$1.50 \\", r"a\_b & $<$5 \\", r"Term & Value \\"} <= set(lines)


def test_text():
    assert to_text(TABLE) == "Caption\n  Term  Value\nMen\n  θ     -1.50\n  a_b      <5\nA note."


def test_a_long_latex_table_continues_in_another_float_and_loses_no_row():
    rows = [[f"rs{n}", "1"] for n in range(72)]
    text = to_latex(PaperTable(text_frame(rows, ["Variant", "z"]), "Weights"))
    assert re.findall(r"^rs\d+", text, re.MULTILINE) == [row[0] for row in rows]
    assert re.findall(r"\\caption\{(.*?)\}", text) == ["Weights", "Weights (continued)"]


def test_tsv_keeps_eight_digits_and_leaves_the_unknown_empty(tmp_path):
    frame = pl.DataFrame({"x": [-1 / 3, None, float("nan"), -0.0], "ok": [True, False, None, True]})
    write_tsv(frame, tmp_path / "t.tsv")
    assert (tmp_path / "t.tsv").read_text() == "x\tok\n-0.33333333\ttrue\n\tfalse\n\t\n0\ttrue\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (number(-0.0004), "0.000"),
        (number(3e-7), "3.0e-07"),
        (with_error(-0.00001, 0.139, 3), "0.000 (0.139)"),
        (with_error(0.00052, 0.0002, 3), "0.0005 (0.0002)"),
        (with_error(1.5, None, 3), "1.500"),
        (with_interval(0.0, 0.0, 0.0, 2), "0.00 (0.00 to 0.00)"),
        (with_interval(3e-12, 1e-12, 5e-12, 2), "3.00e-12 (1.00e-12 to 5.00e-12)"),
    ],
)
def test_figures_keep_what_matters(text, expected):
    assert text == expected


@given(TEXT, TEXT)
def test_a_spreadsheet_sees_text_and_no_formula(name, value):
    table = PaperTable(text_frame([[value, "x"]], [name, "other"]), "")
    header, row = csv.reader(io.StringIO(to_tsv(table)), delimiter="\t")
    for written, given_text in ((header[0], name), (row[0], value)):
        assert written in (escape.one_line(given_text), "'" + escape.one_line(given_text))
        assert re.fullmatch(r"-1+", written) or not written.lstrip().startswith(tuple("=+-@"))


def test_a_negative_estimate_is_not_taken_for_a_formula():
    assert escape.spreadsheet("-0.003 (0.139)") == "-0.003 (0.139)"
    assert escape.spreadsheet("-2+cmd|x") == "'-2+cmd|x"


@given(TEXT)
def test_markdown_has_no_markup_left(text):
    bare = re.sub(r"\\.", "", escape.markdown(text))
    assert not re.search(r"[\\`*\[\]|~$#\n]|<(?!\d)|\b_|_\b", bare)


@given(TEXT)
def test_latex_has_no_command_but_ours(text):
    ours = r"\\[&%$#_{}]|\\text(backslash|ascii[a-z]+)\{\}|\$([-<>|]|\\theta)\$|\{[][*]\}"
    assert re.fullmatch(r"[-'=+@() A-Za-z0-9]*", re.sub(ours, "", escape.latex(text)))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_with_no_package(tmp_path):
    rows = [[name, name, "-1.0"] for name in AWKWARD]
    table = PaperTable(
        text_frame(rows, ["a", "b", "c"]), AWKWARD[0], AWKWARD, "a", dict.fromkeys(AWKWARD, "%")
    )
    document = rf"\documentclass{{article}}\begin{{document}}{to_latex(table)}\end{{document}}"
    (tmp_path / "t.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-draftmode", "-interaction=nonstopmode", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
