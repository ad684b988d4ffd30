"""What the report and the terminal say about frailty, from one stratum's tables."""

from collections.abc import Iterator

import polars as pl

from frailbank.caveats.theta import TIME_EXPLAINS, TIME_MATTERS, VERDICTS, describe_size
from frailbank.disclosure.publish import Tables
from frailbank.models.registry import BANDED, MAIN
from frailbank.report import labels
from frailbank.report.formats import marked, ratio


def verdict(tables: Tables) -> str | None:
    """Return the verdict with the size of theta, if the model with time since onset was fitted."""
    tests = tables.get("since_onset_test", pl.DataFrame())
    if tests.is_empty() or tests["verdict"].item() is None:
        return None
    found, theta = tests["verdict"].item(), _theta(tables, BANDED.name)
    searched = tables["fits"].filter(model=BANDED.name)["theta_searched"].item()
    figures = theta["estimate"], theta["ci_low"], theta["ci_high"]
    size = describe_size(found, *figures, is_open=theta["ci_high"] >= searched)
    return f"{VERDICTS[found]}: {marked(size, theta)}."


def frailty_sentences(tables: Tables) -> Iterator[str]:
    """Yield the verdict, and then how the paper's model compares."""
    paper = _theta(tables, MAIN.name)
    if paper.get("estimate") is None:
        return
    if not (sentence := verdict(tables)):
        yield (
            f"In the paper's model, θ is {ratio(paper)}. That model can mistake high mortality "
            "after diagnosis for frailty, and there is no fit with time since onset to check it."
        )
        return
    test = tables["since_onset_test"].row(0, named=True)
    yield sentence.replace("theta", "θ")
    if test["matters"]:
        reason = TIME_EXPLAINS if test["explains"] else TIME_MATTERS
        yield reason.replace("theta", "θ").replace(BANDED.name, BANDED.label)
    elif test["p_value"] is not None:
        p_value = labels.p_equals(test["p_value"])
        yield f"The risk of death does not clearly depend on the time since onset ({p_value})."
    yield f"The paper's model, which leaves that time out, gives θ = {ratio(paper)}."


def _theta(tables: Tables, model: str) -> dict:
    rows = tables["coefficients"].filter(model=model, term="theta")
    return rows.row(0, named=True) if len(rows) else {}
