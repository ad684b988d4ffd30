"""Every figure of the exposure tables, against R's survival with delayed entry."""

from pathlib import Path

import polars as pl
import pytest
from numpy.testing import assert_allclose

from tests.exposures.people import analyse, cohort


@pytest.fixture(scope="module")
def analysed():
    return analyse(
        cohort(),
        since_onset=(2.0,),
        of=["smoking", "bmi", "bmi_curve", "bmi_band", "obese"],
        adjust={"Basic": ["sex"], "Full": ["score", "sex:score", "bmi"]},
        baseline_by=["centre"],
        subgroups=["sex", "centre"],
        joint=["sex"],
    )


@pytest.mark.parametrize("transition", ["12", "13", "23"])
def test_every_figure_agrees_with_r(analysed, run_r, transition):
    tables, people = analysed
    own = {name: table.filter(transition=transition) for name, table in tables.items()}
    values = ", ".join(map(str, own["dose_response"]["value"]))
    script = Path(__file__).with_name("peer.R").read_text()
    expected = run_r(people, f'transition <- "{transition}"; values <- c({values})\n{script}')
    own["dose_response"] = own["dose_response"].drop("value")
    found = [
        figure
        for table in own.values()
        for row in table.select(pl.col(pl.Float64, pl.Int64)).rows()
        for figure in row
        if figure is not None
    ]
    assert_allclose(found, expected, rtol=1e-4, atol=1e-7)


def test_rows_are_labelled_in_reading_order(analysed):
    tables, _ = analysed
    effects = tables["exposure_effects"].filter(transition="12", exposure="bmi_band")
    assert effects["adjustment", "by", "group"].unique(maintain_order=True).rows() == [
        ("Basic", None, None),
        ("Full", None, None),
        *(("Full", "sex", sex) for sex in ("female", "male")),
        *(("Full", "centre", centre) for centre in "abc"),
    ]
    assert list(effects["level"][:4]) == [
        "under 22",
        "22 to under 25",
        "25 to under 30",
        "30 or more",
    ]
    assert set(effects.filter(hazard_ratio=1)["level"]) == {"22 to under 25"}
    assert set(tables["exposure_tests"]["status"]) == {"ok"}
    tests = tables["exposure_tests"].filter(pl.col("test").is_in(["trend", "nonlinear"]))
    assert set(tests["exposure", "test"].rows()) == {
        ("smoking", "trend"),
        ("bmi_band", "trend"),
        ("bmi_curve", "nonlinear"),
    }
