import re
from itertools import combinations

import matplotlib
import numpy as np
import polars as pl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from frailbank.aggregates import Aggregates
from frailbank.disclosure.publish import disclose
from frailbank.report.figures import PLOTS, write_figures
from frailbank.report.outputs import FIGURE_FILES
from frailbank.report.plots import lettering
from frailbank.report.plots.style import BLUE, house_style
from frailbank.report.settings import FigureSettings, TableSettings
from tests.report.invented import ABOUT, AWKWARD, fail, invent

LONG = "a name that goes on for far longer than anyone would think to leave room for"


def draw(name, summary):
    return PLOTS[name].figure(disclose(summary, 5), ABOUT)


def words(figure):
    return [text.get_text() for owner in (figure, *figure.axes) for text in owner.texts]


def main_lines(axes, colour=BLUE):
    return [line for line in axes.lines if line.get_color() == colour]


def text_boxes(figure):
    texts = [*figure.texts, *(text for legend in figure.legends for text in legend.texts)]
    with house_style():
        renderer = FigureCanvasAgg(figure).get_renderer()
        figure.draw(renderer)
        for axes in figure.axes:
            texts += axes.texts
            for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
                low, high = sorted(axis.get_view_interval())
                ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
                texts += [axis.label, *(label for at, label in ticks if low <= at <= high)]
        return [(t.get_text(), t.get_window_extent(renderer)) for t in texts if t.get_text()]


@pytest.mark.parametrize("name", PLOTS)
@pytest.mark.parametrize(
    "summary",
    [
        pytest.param(lambda: fail(invent(), "male"), id="by sex, one fit failed"),
        pytest.param(lambda: invent([LONG], (*AWKWARD, LONG)), id="awkward names"),
    ],
)
def test_no_text_overlaps_or_leaves_the_page(name, summary):
    figure = draw(name, summary())
    boxes = text_boxes(figure)
    assert "Synthetic data: these are not results about real people." in words(figure)
    for text, box in boxes:
        assert figure.bbox.contains(*box.p0), text
        assert figure.bbox.contains(*box.p1), text
    for (first, one), (second, other) in combinations(boxes, 2):
        assert not one.padded(-0.6).overlaps(other.padded(-0.6)), (first, second)


def test_the_hazard_figure_is_the_papers():
    summary = invent()
    summary.tables["hazard_curves"] = summary.tables["hazard_curves"].with_columns(
        pl.col("cumulative_hazard") * pl.when(stratum="male").then(1.05).otherwise(1)
    )
    figure = draw("hazards", summary)
    titles = [text for text in words(figure) if text.startswith("(")]
    assert titles[:3] == [
        "(a) Women: healthy → disease",
        "(b) Men: healthy → disease",
        "(c) Women: healthy → death",
    ]
    cells = [(stratum, t) for t in ("12", "13", "23") for stratum in ("female", "male")]
    for axes, (stratum, t) in zip(figure.axes, cells, strict=True):
        rows = summary.tables["hazard_curves"].filter(
            stratum=stratum, transition=t, model="frailty"
        )
        (line,) = main_lines(axes)
        np.testing.assert_array_equal(line.get_xydata(), rows.select("age", "cumulative_hazard"))
        band = axes.collections[0].get_paths()[0].vertices[:, 1]
        assert (band.min(), band.max()) == (rows["ci_low"].min(), rows["ci_high"].max())
        assert len(axes.collections) == (4 if t == "23" else 2)


def test_without_a_bootstrap_there_are_no_bands_and_none_are_claimed():
    summary = invent(["all"])
    summary.tables["hazard_curves"] = summary.tables["hazard_curves"].with_columns(
        ci_low=None, ci_high=None
    )
    figure = draw("hazards", summary)
    assert not any(axes.collections for axes in figure.axes)
    assert "bootstrap" not in " ".join(words(figure))


def test_a_wild_curve_does_not_flatten_the_rest_and_the_figure_says_so():
    summary = invent(["all"])
    assert "off the scale" not in " ".join(words(draw("hazards", summary)))
    summary.tables["hazard_curves"] = summary.tables["hazard_curves"].with_columns(
        pl.col("cumulative_hazard") * pl.when(model="cox3").then(1000).otherwise(1)
    )
    figure = draw("hazards", summary)
    assert main_lines(figure.axes[2])[0].get_ydata().max() >= figure.axes[2].get_ylim()[1] / 4
    assert "off the scale" in " ".join(words(figure))


@pytest.mark.parametrize(
    "name", ["hazards", "coefficients", "theta_profile", "absolute_risk", "calibration"]
)
def test_a_failed_fit_is_named_on_the_figure(name):
    assert "Frailty failed for Men: theta has no finite estimate." in words(
        draw(name, fail(invent(), "male"))
    )


def test_the_profile_marks_the_estimate_and_the_other_solution_where_the_axis_says():
    axes = draw("theta_profile", invent(["all"])).axes[0]
    ticks = dict(
        zip(axes.get_xticks(), (t.get_text() for t in axes.get_xticklabels()), strict=True)
    )
    marks = {
        line.get_mfc(): line.get_xydata()[0] for line in axes.lines if line.get_marker() == "o"
    }
    assert (ticks[marks[BLUE][0]], marks[BLUE][1]) == ("2", 0)
    assert (ticks[marks["white"][0]], marks["white"][1]) == ("0", -5)


def test_each_row_of_the_forest_has_its_own_label_point_and_figures():
    figure = draw("coefficients", invent(["all"]))
    axes = figure.axes[0]
    assert main_lines(axes)[0].get_xydata().tolist() == [[0.6, 1], [0.61, 3]]
    assert {text.get_position()[1]: text.get_text() for text in axes.texts}[
        3
    ] == "0.61 (0.49, 0.73)"
    for row, expected in enumerate(
        [["G-score", "Cox I"], ["Frailty"], ["E-score", "Cox I"], ["Frailty"]]
    ):
        y = figure.transFigure.inverted().transform(axes.transData.transform((0, row)))[1]
        assert [
            t.get_text() for t in figure.texts if np.isclose(t.get_position()[1], y)
        ] == expected


def test_risks_are_the_frailty_models_in_per_cent():
    summary = invent(["all"])
    summary.tables["absolute_risk"] = summary.tables["absolute_risk"].with_columns(
        pl.col("risk") * pl.when(model="cox1").then(2).otherwise(1)
    )
    axes = draw("absolute_risk", summary).axes[0]
    np.testing.assert_allclose(axes.lines[0].get_ydata(), [5, 6])
    assert [label.get_text() for label in axes.get_xticklabels()] == ["50", "60"]


def test_a_masked_tenth_is_not_drawn():
    summary = invent(["all"])
    few = pl.when(tenth=1).then(2).otherwise("onsets")
    summary.tables["calibration"] = summary.tables["calibration"].with_columns(onsets=few)
    drawn = main_lines(draw("calibration", summary).axes[0])[0].get_xdata()
    np.testing.assert_allclose(drawn, 5 + np.arange(2, 11) / 2)


def test_files_are_the_same_every_time_and_exactly_those_declared(tmp_path):
    summary = Aggregates(invent(["all"], only=["hazard_curves"]).tables)
    first, second = tmp_path / "a", tmp_path / "b"
    write_figures(summary, first, FigureSettings(dpi=100), TableSettings(), ABOUT)
    with matplotlib.rc_context({"font.size": 20, "savefig.bbox": "tight", "text.usetex": True}):
        write_figures(summary, second, FigureSettings(dpi=100), TableSettings(), ABOUT)
    assert sorted(path.name for path in first.iterdir()) == sorted(FIGURE_FILES)
    assert all(path.read_bytes() == (second / path.name).read_bytes() for path in first.iterdir())
    with Image.open(first / "hazards.png") as image:
        assert round(image.width / 100 * 25.4) == 180
    pdf = (first / "hazards.pdf").read_bytes()
    assert re.findall(rb"/FontFile2|/Type3|/CreationDate", pdf) == [b"/FontFile2"]


def test_a_figure_with_nothing_to_draw_says_why():
    text = " ".join(words(draw("theta_profile", fail(invent(["all"]), "all"))))
    assert "nothing to draw" in text
    assert "Frailty failed: theta has no finite estimate." in text


def test_a_notebook_shows_a_figure_without_pyplot():
    assert draw("theta_profile", invent(["all"]))._repr_png_().startswith(b"\x89PNG")


def test_lettering():
    assert lettering.line("$5 to $10\n年", 9) == r"\$5 to \$10 (U+5E74)"
    short = lettering.line(f"{LONG} = yes", 1.5)
    assert re.fullmatch(r"a name .*….*= yes", short)
    assert 1.3 < lettering.width(short) <= 1.5
