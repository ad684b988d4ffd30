import re
from itertools import combinations
from math import e

import matplotlib
import numpy as np
import polars as pl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from PIL import Image, ImageFilter

from frailbank.aggregates import Aggregates
from frailbank.disclosure.publish import disclose
from frailbank.report.figures import draw as drawn
from frailbank.report.figures import write_figures
from frailbank.report.outputs import figure_files, figure_names
from frailbank.report.plots import canvas
from frailbank.report.plots.saving import save
from frailbank.report.plots.style import BLUE, house_style
from frailbank.report.settings import FigureSettings, TableSettings
from tests.report.invented import ABOUT, AWKWARD, changed, fail, invent

LONG = "a name that goes on for far longer than anyone would think to leave room for"


def draw(name, aggregates):
    return drawn(name, disclose(aggregates, 5), ABOUT)


def words(figure):
    texts = [text.get_text() for owner in (figure, *figure.axes) for text in owner.texts]
    return [line for text in texts for line in text.splitlines()]


def main_lines(axes, colour=BLUE):
    return [line for line in axes.lines if line.get_color() == colour]


def text_boxes(figure):
    texts = [*figure.texts, *(text for legend in figure.legends for text in legend.texts)]
    with house_style():
        renderer = FigureCanvasAgg(figure).get_renderer()
        figure.draw(renderer)
        for axes in figure.axes:
            texts += [t for t in axes.get_children() if isinstance(t, Text)]
            for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
                low, high = sorted(axis.get_view_interval())
                ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
                texts += [axis.label, *(label for at, label in ticks if low <= at <= high)]
        return [(t.get_text(), t.get_window_extent(renderer)) for t in texts if t.get_text()]


@pytest.mark.parametrize("name", figure_names(has_exposures=False))
@pytest.mark.parametrize(
    "aggregates",
    [
        pytest.param(lambda: fail(invent(), "male"), id="by sex, one fit failed"),
        pytest.param(lambda: invent([LONG], (*AWKWARD, LONG)), id="awkward names"),
    ],
)
def test_no_text_overlaps_or_leaves_the_page(name, aggregates):
    assert_no_text_overlaps(draw(name, aggregates()))


def assert_no_text_overlaps(figure):
    boxes = text_boxes(figure)
    assert "Synthetic data: these are not results about real people." in words(figure)
    for text, box in boxes:
        assert figure.bbox.contains(*box.p0), text
        assert figure.bbox.contains(*box.p1), text
    for (first, one), (second, other) in combinations(boxes, 2):
        assert not one.padded(-0.6).overlaps(other.padded(-0.6)), (first, second)


def test_a_forest_of_one_term_leaves_room_for_its_headings():
    test_no_text_overlaps_or_leaves_the_page("coefficients", lambda: invent(["all"], ["z"]))


def test_the_hazard_figure_is_the_papers():
    aggregates = invent()
    aggregates.tables["hazard_curves"] = aggregates.tables["hazard_curves"].with_columns(
        pl.col("cumulative_hazard") * pl.when(stratum="male").then(1.05).otherwise(1)
    )
    figure = draw("hazards", aggregates)
    titles = [axes.get_title("left") for axes in figure.axes]
    assert titles[:3] == [
        "(a) Women: onset",
        "(b) Men: onset",
        "(c) Women: death without the disease",
    ]
    cells = [(stratum, t) for t in ("12", "13", "23") for stratum in ("female", "male")]
    for axes, (stratum, t) in zip(figure.axes, cells, strict=True):
        rows = aggregates.tables["hazard_curves"].filter(
            stratum=stratum, transition=t, model="frailty"
        )
        (line,) = main_lines(axes)
        np.testing.assert_array_equal(line.get_xydata(), rows.select("age", "cumulative_hazard"))
        band = axes.collections[1].get_paths()[0].vertices[:, 1]
        assert (band.min(), band.max()) == (rows["ci_low"].min(), rows["ci_high"].max())
        assert len(axes.collections) == 2


def test_without_a_bootstrap_there_are_no_bands_and_none_are_claimed():
    aggregates = invent(["all"])
    aggregates.tables["hazard_curves"] = aggregates.tables["hazard_curves"].with_columns(
        ci_low=None, ci_high=None
    )
    figure = draw("hazards", aggregates)
    assert not any(axes.collections for axes in figure.axes)
    assert "bootstrap" not in " ".join(words(figure))


@pytest.mark.parametrize("factor", [1, 5, 1000])
def test_cox_iii_stays_on_the_figure_and_does_not_flatten_the_rest(factor):
    wild = pl.col("cumulative_hazard") * pl.when(model="cox3").then(factor).otherwise(1)
    axes = draw("hazards", changed(invent(["all"]), "hazard_curves", cumulative_hazard=wild)).axes[
        2
    ]
    heights = [axes.transData.transform(line.get_xydata())[-1, 1] for line in axes.lines]
    shares = (np.array(heights) - axes.bbox.y0) / axes.bbox.height
    assert len(shares) == 6
    assert 0.08 < shares.min() < shares.max() <= 1


def test_death_after_onset_is_drawn_from_its_landmark_where_there_is_one():
    aggregates = invent()
    later = aggregates.tables["hazard_curves"].filter(pl.col("age") >= 50, transition="23")
    aggregates.tables["landmark_hazards"] = later.filter(stratum="male").with_columns(landmark=50.0)
    women, men = draw("hazards", aggregates).axes[4:]
    assert [main_lines(axes)[0].get_xdata()[0] for axes in (women, men)] == [40, 50]
    assert men.get_ylabel() == "H₀₂₃ from age 50"


def test_the_state_diagram_and_the_numbers_at_risk_are_those_published():
    aggregates = changed(invent(["all"]), "events", prevalent_deaths=3, incident_deaths=47)
    shown = set(words(draw("states", aggregates)))
    assert {"950 at entry", "50 at entry", "100", "11.1 per 1,000", "200", "masked"} <= shown
    assert "100 per 1,000" not in shown
    axes = draw("observed_curves", invent(["all"])).axes[1]
    rows = ["At risk", "no", "80", "75", "70", "yes", "20", "15", "10"]
    assert [text.get_text() for text in axes.texts] == rows


def test_survival_comes_from_the_banded_model_only_where_the_bands_matter():
    aggregates = changed(invent(), "since_onset_test", matters=pl.col("stratum") == "male")
    figure = draw("case_survival", aggregates)
    assert "Frailty for Women and Frailty (time since onset) for Men" in " ".join(words(figure))
    assert [len(main_lines(axes)[0].get_xdata()) for axes in figure.axes] == [2, 2]


def test_forty_covariates_are_all_drawn_for_the_main_model():
    figure = draw("coefficients", invent(["all"], [f"z{n}" for n in range(40)]))
    assert [len(main_lines(axes)[0].get_xdata()) for axes in figure.axes] == [40, 40, 40, 1]
    assert figure.get_figheight() < 20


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
    assert axes.get_xscale() == "log"
    np.testing.assert_allclose(main_lines(axes)[0].get_xydata(), [[e**0.6, 1], [e**0.61, 4]])
    rows = {}
    for text, box in sorted(text_boxes(figure), key=lambda found: found[1].x0):
        if axes.bbox.y0 < box.y0 + box.height / 2 < axes.bbox.y1:
            _, row = axes.transData.inverted().transform((box.x0, box.y0 + box.height / 2))
            rows.setdefault(round(row), []).append(text)
    assert [rows[at] for at in (0, 1, 3, 4)] == [
        ["G-score", "Cox I", "1.65 (1.49, 1.82)"],
        ["Frailty", "1.82 (1.62, 2.05)"],
        ["E-score", "Cox I", "1.67 (1.50, 1.84)"],
        ["Frailty", "1.84 (1.63, 2.08)"],
    ]
    assert "100 events" in words(figure)


@pytest.mark.parametrize("name", ["observed_curves", "coefficients"])
def test_a_saved_figure_is_what_matplotlib_itself_would_save(name, tmp_path):
    figure = draw(name, invent(["all"]))
    with house_style():
        figure.savefig(tmp_path / "own.png", dpi=200)
    save(figure, tmp_path / "saved", 200)

    def blurred(name):
        # Lines may be snapped to the next pixel, but a missing or misplaced mark shows.
        with Image.open(tmp_path / f"{name}.png") as image:
            return np.asarray(image.convert("L").filter(ImageFilter.BoxBlur(8)), int)

    assert np.abs(blurred("own") - blurred("saved")).max() < 25
    assert "Synthetic data" in (tmp_path / "saved.svg").read_text()


def test_risks_are_in_per_cent():
    aggregates = invent(["all"])
    axes = draw("absolute_risk", aggregates).axes[0]
    np.testing.assert_allclose(axes.lines[0].get_ydata(), [5, 6])
    assert [label.get_text() for label in axes.get_xticklabels()] == ["50", "60"]


def test_a_masked_tenth_is_not_drawn():
    aggregates = invent(["all"])
    few = pl.when(tenth=1).then(2).otherwise("onsets")
    aggregates.tables["calibration"] = aggregates.tables["calibration"].with_columns(onsets=few)
    points = main_lines(draw("calibration", aggregates).axes[0])[0].get_xdata()
    np.testing.assert_allclose(points, 5 + np.arange(2, 11) / 2)


def test_files_are_the_same_every_time_and_exactly_those_declared(tmp_path):
    aggregates = Aggregates(invent(["all"], only=["hazard_curves"]).tables)
    first, second = tmp_path / "a", tmp_path / "b"
    write_figures(aggregates, first, FigureSettings(dpi=100), TableSettings(), ABOUT)
    with matplotlib.rc_context({"font.size": 20, "savefig.bbox": "tight", "text.usetex": True}):
        write_figures(aggregates, second, FigureSettings(dpi=100), TableSettings(), ABOUT)
    assert sorted(path.name for path in first.iterdir()) == sorted(figure_files(False))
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


def test_any_name_can_be_drawn_and_a_long_one_keeps_both_ends():
    assert canvas.short("$5 to $10\n年", 40) == "$5 to $10 (U+5E74)"
    assert canvas.short(f"{LONG} = yes", 14) == "a name … = yes"
