import subprocess
import sys
from dataclasses import replace

import polars as pl

from frailbank.models.registry import MODELS
from frailbank.report.settings import TableSettings
from frailbank.report.tables import write_tables
from tests.analysis.cohorts import analyse, cohort
from tests.report.invented import ABOUT


def test_a_new_model_is_one_entry_and_its_rows_come_last(monkeypatch, tmp_path):
    new = replace(MODELS["cox3"], name="median", label="One knot", onset_knots=(0.5,), batch=9)
    monkeypatch.setitem(MODELS, new.name, new)
    people = cohort(800).with_columns(site=pl.int_range(pl.len()) % 2)
    write_tables(analyse(people, strata="site"), tmp_path, TableSettings(), ABOUT)
    last = pl.read_csv(tmp_path / "coefficients.tsv", separator="\t").tail(8)
    assert set(last["model"]) == {"median"}
    assert last["term"].to_list() == ["z1", "z2", "onset_age_std", "onset_spline_q1"] * 2
    assert "One knot" in (tmp_path / "table_1.md").read_text()


def test_what_the_workflow_reads_is_light_to_import():
    code = (
        "import sys, frailbank.models.registry, frailbank.report.outputs;"
        "print({'numpy', 'polars', 'numba', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
