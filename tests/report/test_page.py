"""report.html in a real browser."""

import shutil
from contextlib import contextmanager

import pytest

from frailbank.caveats.kinds import conclusion, note, warning
from frailbank.report.figures import write_figures
from frailbank.report.page import write_page as write_alone
from frailbank.report.settings import About, FigureSettings, TableSettings
from tests.report.exposed import exposed
from tests.report.invented import ABOUT, AWKWARD, fail, invent


def write_page(aggregates, path, settings, about):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("frailbank.report.plots.saving.FIGURE_KINDS", ["svg"])
        write_figures(aggregates, path.parent / "figures", FigureSettings(), settings, about)
    write_alone(aggregates, path, settings, about)
    shutil.rmtree(path.parent / "figures")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    parts = {
        "code_lists": {"icd10": ["C19", "C20"], "exclusions": {"behaviours": [0, 1]}},
        "settings": {"terms": [{"field": 50}], "strata": None, "cross_fit": False},
        "provenance": {"inputs": {"data/" + "long" * 30: "sha256:" + "0f" * 32}},
    }
    write_page(fail(invent(), "male"), path, TableSettings(), ABOUT.model_copy(update=parts))
    return path


@contextmanager
def opened(browser, path, width=1280):
    """The page, and a list of what went wrong or was asked for while it loaded."""
    context = browser.new_context(viewport={"width": width, "height": 800}, offline=True)
    page, problems = context.new_page(), []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on(
        "request", lambda request: request.is_navigation_request() or problems.append(request.url)
    )
    page.goto(path.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    yield page, problems
    context.close()


@pytest.mark.parametrize("width", [1280, 360])
def test_it_loads_alone_with_no_error_and_no_request_and_fits_the_screen(browser, whole, width):
    assert [path.name for path in whole.parent.iterdir()] == ["report.html"]
    with opened(browser, whole, width) as (page, problems):
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 12
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert problems == []


def test_a_missing_file_would_be_noticed(browser, tmp_path):
    (tmp_path / "page.html").write_text('<img src="missing.png">')
    with opened(browser, tmp_path / "page.html") as (_, problems):
        assert any("missing.png" in problem for problem in problems)


def test_the_findings_come_first_and_every_part_is_there(browser, whole):
    with opened(browser, whole) as (page, _):
        headings = page.locator("h2").all_inner_texts()
        assert headings == ["Findings", "Participants", "Results", "Methods", "Supplement"]
        assert page.locator("#supplement > details > summary").all_inner_texts() == [
            *("Events and follow-up", "Every model's estimates", "Baseline hazards", "Frailty"),
            *("Absolute risks", "Checks of the models", "Scores", "Code lists and audit"),
            "Provenance",
        ]
        assert page.locator(".warnings li").all_inner_texts() == [
            "Model frailty (stratum male) failed: theta has no finite estimate.",
            "The profile in theta is flat.",
        ]
        assert "Synthetic data" in page.inner_text("header")
        links = page.evaluate("[...document.links].map(a => !!document.querySelector(a.hash))")
        assert links == [True] * len(headings)
        for part, text in {
            "#findings p": "Women. Of 1,000 people",
            "#table-coefficients thead": "Term Cox I Frailty Frailty (time since onset)",
            "#table-cox_models thead": "Term Cox I Cox II Cox III Cox IV",
            "#figure-flow": "Withdrawn 70",
            "#table-fits": "Kendall's tau (95% interval) 0.500 (0.400 to 0.600)",
            "#table-absolute_risk": "G-score p90 6.0 (5.4 to 6.6) 7.0 (6.3 to 7.7)",
            "#table-proportional_hazards": "All terms 0.320 (1.0, 1)",
            "#table-score_concordance": "G-score 0.620 0.600 5",
            "#audit": "icd10 C19, C20",
            "#provenance": "cross_fit false",
        }.items():
            assert text in " ".join(page.inner_text(part).split())


def test_the_paper_is_short_and_puts_each_warning_and_note_in_its_place(browser, tmp_path):
    aggregates = exposed(only=["coefficients", "fits", "concordance"])
    aggregates.audit.warn(
        note("Of the exposure.", beside="exposures")(),
        note("Of the checks.", beside="checks")(),
        conclusion("Half the people were lost.")(),
    )
    write_page(aggregates, tmp_path / "report.html", TableSettings(), ABOUT)
    with opened(browser, tmp_path / "report.html") as (page, _):
        lines = page.inner_text("#findings").split("\n")
        assert lines[:2] == ["Findings", "Half the people were lost."]
        assert lines[-1] == "The profile in theta is flat."
        assert "Of the exposure." in page.inner_text("#results")
        assert "Of the checks." in page.inner_text("#checks")
        assert page.locator("#results figcaption").first.inner_text().startswith("Table 1. Hazard")
        page.reload()
        assert page.locator("#table-table_exposures").is_visible()
        assert not page.locator("#table-concordance").is_visible()
        assert page.evaluate("document.documentElement.scrollHeight") < 8 * 800


def test_names_stay_text_and_parts_that_do_not_apply_are_left_out(browser, tmp_path):
    name = AWKWARD[0]
    aggregates = invent([name], AWKWARD, only=["events", "coefficients", "concordance"])
    aggregates.audit.counts = {"flow": {name: 1000}}
    aggregates.audit.caveats = [warning("{name}")(name=name)]
    about = About(
        analysis=f"</title>{name}", synthetic=False, disease=f'"{name}', settings={name: [name]}
    )
    write_page(aggregates, tmp_path / "report.html", TableSettings(), about)
    with opened(browser, tmp_path / "report.html", 360) as (page, problems):
        assert problems == []
        assert page.locator("b, script, img:not([src^=data])").count() == 0
        assert page.title().startswith(about.analysis)
        assert all(term in page.inner_text("#table-coefficients") for term in AWKWARD)
        assert page.locator("#frailty, #risks, #scores, #audit, .synthetic").count() == 0


def test_the_same_aggregates_give_the_same_page(tmp_path):
    for name in ("a.html", "b.html"):
        write_page(invent(["all"], only=["hazard_curves"]), tmp_path / name, TableSettings(), ABOUT)
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()
