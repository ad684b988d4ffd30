import numpy as np
import polars as pl
import pytest

from frailbank.analysis.checks.missing_values import warn_of_missing_values
from frailbank.audit import Audit
from frailbank.caveats.kinds import conclusion
from tests.analysis.cohorts import analyse, cohort


def test_losing_most_people_a_little_to_each_variable_is_said_first():
    rng, table = np.random.default_rng(0), cohort(2500)
    gappy = {
        f"x{k}": pl.Series(rng.normal(size=2500)).set(pl.Series(rng.random(2500) < 0.04), None)
        for k in range(30)
    }
    table = table.with_columns(**gappy)
    assert len(table.drop_nulls(list(gappy))) / 2500 == pytest.approx(0.3, abs=0.02)
    warnings = analyse(table, z13=[], z23=[], since_onset="none").audit.warnings
    assert warnings[0].startswith("About 70% of the eligible people were excluded")
    assert "30 variables (x0, x1," in warnings[0]
    assert not any("missing" in text for text in warnings[1:])


@pytest.mark.parametrize(
    ("lost", "analysed", "opening"),
    [(150, 850, "About 15%"), (997, 3, "Over 95%"), (3, 17, "Over a tenth"), (7, 3, "Over a quar")],
)
def test_the_share_is_too_coarse_to_reveal_a_small_count(lost, analysed, opening):
    audit = Audit()
    audit.count_missing("no value for bmi", "bmi", lost)
    warn_of_missing_values(audit, analysed)
    assert audit.warnings[0].startswith(opening)


def test_losses_at_several_steps_add_up_and_outrank_earlier_warnings():
    earlier, audit = Audit(), Audit()
    earlier.warn(conclusion("Something else is wrong.")())
    earlier.count_missing("not known: adult", "age", 200)
    audit.extend(earlier)
    audit.count_missing("no value for bmi", "bmi", 200)
    warn_of_missing_values(audit, analysed=600)
    assert audit.warnings[0].startswith("About 40%")
    assert "missing for age and bmi," in audit.warnings[0]


def test_a_small_loss_is_only_a_note():
    audit = Audit()
    audit.count_missing("no value for bmi", "bmi", 50)
    warn_of_missing_values(audit, analysed=950)
    assert not audit.warnings
    assert "no value for bmi" in audit.notes[0]
