"""Which estimates are set beside which true values."""

import polars as pl

from frailbank.analysis.inference.truth import beside_truth

TRUTH = """stratum	transition	term	truth
all		theta	2
all	12	x	0.5
all	23	x	0.3
all	23	since_onset 0-1	2.5
all	23	since_onset 1-5	1.6
"""


def compared(tmp_path, model, bands, truth=TRUTH):
    (tmp_path / "truth.tsv").write_text(truth)
    terms = [("12", "x"), ("23", "x"), *(("23", f"since_onset {band}") for band in bands)]
    terms += [(None, "theta")] * model.startswith("frailty")
    fit = pl.DataFrame(terms, ["transition", "term"], orient="row").with_columns(
        stratum=pl.lit("all"), model=pl.lit(model), status=pl.lit("converged")
    )
    fit = fit.with_columns(estimate=1.0, se=0.5, ci_low=0.0, ci_high=2.0)
    return beside_truth(fit, tmp_path / "truth.tsv")["truth", "covered"].rows()


def test_a_band_has_the_effect_of_the_true_band_that_holds_it(tmp_path):
    found = compared(tmp_path, "frailty_since_onset", ["0-0.5", "0.5-1", "1-5", "5-10"])
    assert [truth for truth, _ in found] == [0.5, 0.3, 2.5, 2.5, 1.6, 0, 2]
    assert [covered for _, covered in found] == [True, True, False, False, True, True, True]


def test_a_model_is_not_held_to_a_truth_that_it_cannot_have(tmp_path):
    unheld = [(0.5, True), (0.3, None), (2, None)]
    assert compared(tmp_path, "frailty", []) == unheld
    assert compared(tmp_path, "frailty_since_onset", ["0-1", "1-3"]) == unheld
    assert compared(tmp_path, "cox4", ["0-1", "1-5"])[1:] == [(0.3, None), (2.5, None), (1.6, None)]


def test_without_frailty_a_cox_model_is_held_to_the_truth(tmp_path):
    found = compared(tmp_path, "cox4", ["0-1", "1-5"], TRUTH.replace("theta\t2", "theta\t0"))
    assert found[1:] == [(0.3, True), (2.5, False), (1.6, True)]
