"""Which tables, figures and notes go in the report's main part, and which in its supplement."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from frailbank.report.flow import Flow
from frailbank.report.formats import PaperTable
from frailbank.report.published import Published

# A table with more lines than this is folded, until the reader opens it.
MOST_LINES = 48


class Plan(NamedTuple):
    """A section, with its items as "table name" or "figure name", and the topics of its notes."""

    id: str
    heading: str
    items: str
    topics: Sequence[str] = ()
    lead: str = ""


class Item(NamedTuple):
    kind: str  # "table", "figure", "flow" or "list"
    name: str
    caption: str
    content: Any
    is_folded: bool = False


@dataclass
class Section:
    id: str
    heading: str
    lead: str = ""
    items: list[Item] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


_PARTICIPANTS = Plan(
    "participants", "Participants", "flow flow, table baseline", ["participants", "variables"]
)
_WITH_EXPOSURES = [
    _PARTICIPANTS,
    Plan(
        "results",
        "Results",
        "table table_exposures, figure {forest}, figure dose_response, table table_joint",
        ["exposures"],
    ),
]
_WITHOUT_EXPOSURES = [
    _PARTICIPANTS,
    Plan(
        "results",
        "Results",
        "table table_hazard_ratios, figure observed_curves, figure since_onset",
        ["estimates"],
    ),
]
# It has whatever the main part does not.
_SUPPLEMENT = [
    Plan(
        "exposures",
        "More on the exposures",
        "figure exposures, table table_subgroups, table added_value",
    ),
    Plan(
        "missing",
        "Missing values",
        "table missing, table incomplete_cases, table missing_information, table imputation_chains",
    ),
    Plan(
        "observed",
        "Events and follow-up",
        "table table_rates, figure states, figure observed_curves, table table_baseline",
    ),
    Plan(
        "estimates",
        "Every model's estimates",
        "figure coefficients, table table_hazard_ratios, table coefficients, table cox_models, "
        "table table_truth",
        ["estimates"],
    ),
    Plan("hazards", "Baseline hazards", "figure hazards", ["hazards"]),
    Plan(
        "frailty",
        "Frailty",
        "table since_onset_test, figure since_onset, figure theta_profile, table fits",
        lead="θ measures how strongly an early onset goes with an early death, beyond what the "
        "covariates explain. At θ = 0 the model is three separate Cox models. A flat profile means "
        "that the data say little about θ.",
    ),
    Plan(
        "risks",
        "Absolute risks",
        "figure absolute_risk, table absolute_risk, figure case_survival, "
        "figure state_probabilities",
        ["risks"],
    ),
    Plan(
        "checks",
        "Checks of the models",
        "figure calibration, figure survival_check, table calibration_tests, table concordance, "
        "table proportional_hazards, figure proportional_hazards",
        ["checks"],
        "Each check allows for delayed entry, and uses the people that the model was fitted to.",
    ),
    Plan(
        "scores",
        "Scores",
        "table score_concordance, table table_s1, table table_s2_s3, table variant_fates",
        ["scores"],
    ),
    Plan("audit", "Code lists and audit", "list code_lists, table audit", ["records"]),
    Plan("provenance", "Provenance", "list provenance, list settings"),
]
_LISTS = {
    "code_lists": "Code lists",
    "provenance": "Versions, inputs and seeds",
    "settings": "Settings",
}


def contents(
    tables: Mapping[str, PaperTable],
    images: Mapping[str, Any],
    flow: Flow | None,
    published: Published,
) -> tuple[list[Section], list[Section]]:
    """Return the sections of the main part and of the supplement. Nothing is shown twice."""
    unplaced = {("table", name): (table.caption, table) for name, table in tables.items()}
    unplaced |= {("figure", name): (image.caption, image) for name, image in images.items()}
    for name, caption in _LISTS.items():
        if values := getattr(published.about, name):
            unplaced["list", name] = (caption, values)
    if flow:
        unplaced["flow", "flow"] = ("Participant flow", flow)  # type: ignore[assignment]
    if "baseline" in tables and set(tables["baseline"].header) == set(
        tables["table_baseline"].header
    ):
        del unplaced["table", "table_baseline"]
    notes = list(published.notes)
    # Imputation doubles the exposures' tables, which should not hide them.
    most_lines = MOST_LINES * (2 if "missing" in published.tables else 1)
    forest = "subgroups" if "subgroups" in images else "exposures"

    def fill(plans: Sequence[Plan], prefix: str) -> list[Section]:
        sections, numbers = [], Counter[str]()
        for plan in plans:
            section = Section(plan.id, plan.heading, plan.lead)
            for kind, name in map(str.split, plan.items.format(forest=forest).split(", ")):
                if (kind, name) in unplaced:
                    caption, content = unplaced.pop((kind, name))
                    if kind != "list":
                        word = "Table" if kind == "table" else "Figure"
                        numbers[word] += 1
                        caption = f"{word} {prefix}{numbers[word]}. {caption}"
                    is_long = kind == "table" and len(content.lines) > most_lines
                    section.items.append(Item(kind, name, caption, content, is_long))
            for note in [note for note in notes if note.kind.beside in plan.topics]:
                section.notes.append(note.text)
                notes.remove(note)
            if section.items or section.notes:
                sections.append(section)
        return sections

    paper = fill(_WITH_EXPOSURES if "table_exposures" in tables else _WITHOUT_EXPOSURES, "")
    supplement = fill(_SUPPLEMENT, "S")
    if notes:
        supplement.append(Section("notes", "Other notes", notes=[note.text for note in notes]))
    return paper, supplement
