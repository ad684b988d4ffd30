"""The names of the files of results. They depend on the settings, and never on the data."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from frailbank.disclosure.columns import TABLES

README = "README.txt"
# Beside the folder tables/.
DOCUMENTS = ("tables.docx", "tables.xlsx")
PAPER_SUFFIXES = (".tsv", ".md", ".tex")
FIGURE_KINDS = ("pdf", "png", "svg")
PAPER_TABLES = (
    *("table_1", "table_baseline", "table_flow", "table_s1", "table_s2_s3", "table_truth"),
    *("table_hazard_ratios", "table_rates", "table_exposures", "table_subgroups", "table_joint"),
)


class Figure(NamedTuple):
    module: str  # of plots/, with a function of the figure's name
    # The table and the column that must hold something for there to be a figure.
    needs: str
    caption: str

    def is_possible(self, tables: Mapping[str, Any]) -> bool:
        name, column = self.needs.split(".")
        return name in tables and column in tables[name] and tables[name][column].count() > 0


# Only an analysis with exposures has these.
EXPOSURE_FIGURES = {
    "exposures": Figure("exposures", "exposure_effects.ci_low", "Hazard ratios of the exposures"),
    "subgroups": Figure("exposures", "exposure_effects.by", "Hazard ratios by subgroup"),
    "dose_response": Figure("exposures", "dose_response.hazard_ratio", "Dose-response curves"),
}
FIGURES = EXPOSURE_FIGURES | {
    "flow": Figure("flow", "flow.people", "Participant flow"),
    "coefficients": Figure("coefficients", "coefficients.estimate", "Hazard ratios of each model"),
    "hazards": Figure(
        "estimates", "hazard_curves.cumulative_hazard", "Cumulative baseline hazards"
    ),
    "theta_profile": Figure(
        "estimates", "theta_profile.theta", "Profile in the frailty variance θ"
    ),
    "absolute_risk": Figure("risks", "absolute_risk.risk", "Risk of onset, with death competing"),
    "case_survival": Figure(
        "risks", "case_survival.survival", "Predicted survival after diagnosis"
    ),
    "state_probabilities": Figure(
        "risks", "state_probabilities.probability", "Probability of each state"
    ),
    "calibration": Figure("checks", "calibration.predicted", "Predicted and observed risk"),
    "survival_check": Figure(
        "checks", "survival_check.survival", "Predicted and observed survival"
    ),
    "proportional_hazards": Figure(
        "checks", "effect_by_age.effect", "Check of proportional hazards"
    ),
    "states": Figure("observed", "rates.events", "States and transitions"),
    "observed_curves": Figure(
        "observed", "observed_curves.estimate", "Observed incidence and survival"
    ),
    "since_onset": Figure(
        "since_onset", "since_onset_curve.hazard_ratio", "Hazard ratio of death by time since onset"
    ),
}
# The optional parts of an analysis, and their tables. The first table tells that a part is there.
PARTS = {
    "e_score": ("e_score_weights", "table_s1", "score_summaries", "score_concordance"),
    "g_score": (
        *("g_score_weights", "table_s2_s3", "variant_fates"),
        *("score_summaries", "score_concordance"),
    ),
    "truth": ("truth", "table_truth"),
    "exposures": (
        *("exposure_effects", "exposure_tests", "dose_response", "joint_effects", "added_value"),
        *("exposure_characteristics", "table_exposures", "table_subgroups", "table_joint"),
    ),
    "imputation": (
        "missing",
        "incomplete_characteristics",
        "missing_information",
        "imputation_chains",
    ),
}

SENSITIVITY_FILES = (README, *(f"sensitivity.{kind}" for kind in ("tsv", *FIGURE_KINDS)))


def figure_names(has_exposures: bool) -> list[str]:
    return [name for name in FIGURES if has_exposures or name not in EXPOSURE_FIGURES]


def figure_files(has_exposures: bool) -> list[str]:
    return [f"{name}.{kind}" for name in figure_names(has_exposures) for kind in FIGURE_KINDS]


def table_names(parts: Collection[str]) -> list[str]:
    """`parts` are those of `PARTS` that the analysis has."""
    optional = {name for names in PARTS.values() for name in names}
    lacking = optional.difference(*(PARTS[part] for part in parts))
    return [name for name in (*TABLES, *PAPER_TABLES) if name not in lacking]


def table_files(parts: Collection[str]) -> list[str]:
    return [README] + [
        name + suffix
        for name in table_names(parts)
        for suffix in (PAPER_SUFFIXES if name in PAPER_TABLES else [".tsv"])
    ]
