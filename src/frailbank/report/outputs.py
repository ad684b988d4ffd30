"""The files that the writers write, whatever the data. The workflow declares them from here."""

from collections.abc import Collection

from frailbank.disclosure.columns import TABLES

README = "README.txt"
PAPER_SUFFIXES = (".tsv", ".md", ".tex")
FIGURE_KINDS = ("pdf", "png")
PAPER_TABLES = ("table_1", "table_baseline", "table_flow", "table_s1", "table_s2_s3", "table_truth")
FIGURES = (
    *("flow", "coefficients", "hazards", "theta_profile"),
    *("absolute_risk", "case_survival", "state_probabilities"),
    *("calibration", "survival_check", "proportional_hazards"),
)
# What only some analyses have, and the tables that come with it. The first is its own.
PARTS = {
    "e_score": ("e_score_weights", "table_s1", "score_summaries", "score_concordance"),
    "g_score": (
        *("g_score_weights", "table_s2_s3", "variant_fates"),
        *("score_summaries", "score_concordance"),
    ),
    "truth": ("truth", "table_truth"),
}

FIGURE_FILES = tuple(f"{name}.{kind}" for name in FIGURES for kind in FIGURE_KINDS)
SENSITIVITY_FILES = (README, *(f"sensitivity.{kind}" for kind in ("tsv", *FIGURE_KINDS)))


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
