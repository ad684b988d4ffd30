import polars as pl

from frailbank.report import sensitivity
from frailbank.report.settings import FigureSettings
from tests.report.invented import FAILURE, fail, invent
from tests.report.test_figures import words


def family():
    lagged = invent(terms=["g_score"])
    lagged.tables["coefficients"] = lagged.tables["coefficients"].with_columns(
        pl.col("estimate") + 0.05
    )
    return {"main": invent(), "lag": lagged, "other_law": fail(invent(), "male")}


def test_the_table_holds_every_estimate_of_every_analysis(tmp_path):
    analyses = family()
    sensitivity.write_sensitivity(analyses, tmp_path, FigureSettings(dpi=72), synthetic=True)
    assert sorted(path.suffix for path in tmp_path.glob("sensitivity.*")) == [
        ".pdf",
        ".png",
        ".svg",
        ".tsv",
    ]
    assert "Synthetic data" in (tmp_path / "README.txt").read_text()
    table = pl.read_csv(tmp_path / "sensitivity.tsv", separator="\t")
    assert len(table) == sum(
        len(aggregates.tables["coefficients"]) for aggregates in analyses.values()
    )
    assert table.filter(term="theta", stratum="male", model="frailty").select(
        "analysis", "estimate", "status"
    ).rows() == [
        ("main", 2.0, "ok"),
        ("lag", 2.05, "ok"),
        ("other_law", None, FAILURE),
    ]


def test_the_forest_sets_the_frailty_fits_side_by_side():
    figure = sensitivity.plot_sensitivity(sensitivity.side_by_side(family()), synthetic=True)
    women, men = (
        [text.get_text().split()[0] for text in axes.texts[-3:]] for axes in figure.axes[-2:]
    )
    assert (women, men) == (["2.00", "2.05", "2.00"], ["2.00", "2.05"])
    assert {"main", "lag", "other_law"} <= set(words(figure))
    assert "other_law: Frailty failed for Men: theta has no finite estimate." in words(figure)


def test_an_analysis_without_strata_is_drawn_beside_one_with_them():
    table = sensitivity.side_by_side({"main": invent(["male"]), "pooled": invent(["all"])})
    figure = sensitivity.plot_sensitivity(table, synthetic=False)
    assert {"Men", "Everyone"} <= set(words(figure))
