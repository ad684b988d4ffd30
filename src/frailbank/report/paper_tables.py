"""Every table for reading. Those of `PAPER_TABLES` are also written as files."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from frailbank.disclosure.publish import Tables
from frailbank.report.formats import PaperTable
from frailbank.report.layouts import (
    baseline,
    checks,
    estimates,
    exposures,
    imputation,
    participants,
)
from frailbank.report.settings import About

# Each with the published table that it needs.
LAYOUTS: dict[str, tuple[str, Callable[[Tables, int, About], PaperTable]]] = {
    "table_1": ("coefficients", estimates.table_1),
    "table_baseline": ("characteristics", baseline.with_every_column),
    "table_flow": ("flow", participants.flow),
    "table_s1": ("e_score_weights", partial(checks.weights, score="e_score")),
    "table_s2_s3": ("g_score_weights", partial(checks.weights, score="g_score")),
    "table_truth": ("truth", estimates.truth),
    "table_hazard_ratios": ("coefficients", estimates.hazard_ratios),
    "table_rates": ("rates", participants.rates),
    "table_exposures": ("exposure_effects", exposures.by_adjustment),
    "table_subgroups": ("exposure_effects", exposures.by_subgroup),
    "table_joint": ("joint_effects", exposures.joint),
    "baseline": ("characteristics", baseline.for_a_paper),
    "added_value": ("added_value", exposures.added_value),
    "missing": ("missing", imputation.missing),
    "incomplete_cases": ("missing", imputation.complete_and_incomplete),
    "missing_information": ("missing_information", imputation.missing_information),
    "imputation_chains": ("imputation_chains", imputation.chains),
    "coefficients": ("coefficients", partial(estimates.table_1, repeat=False)),
    "cox_models": ("coefficients", estimates.cox_models),
    "fits": ("fits", estimates.fits),
    "absolute_risk": ("absolute_risk", estimates.risks),
    "since_onset_test": ("since_onset_test", checks.since_onset),
    "calibration_tests": ("calibration_tests", checks.calibration),
    "concordance": ("concordance", checks.concordance),
    "proportional_hazards": ("proportional_hazards", checks.proportional_hazards),
    "score_concordance": ("score_concordance", checks.score_concordance),
    "audit": ("audit", checks.audit),
    "variant_fates": ("variant_fates", checks.variant_fates),
}


def paper_tables(
    tables: Tables, digits: int, about: About, names: Iterable[str] = LAYOUTS
) -> dict[str, PaperTable]:
    """Return those of `names` that have something to show."""
    wanted = {name: LAYOUTS[name] for name in names}
    made = {n: lay(tables, digits, about) for n, (needs, lay) in wanted.items() if needs in tables}
    return {
        name: replace(table, headings=about.headings)
        for name, table in made.items()
        if not table.frame.is_empty()
    }
