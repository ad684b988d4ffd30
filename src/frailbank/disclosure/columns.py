"""Every table that may be published, and what each of its columns is. Nothing else is written."""

from typing import NamedTuple

MASKED = "masked"
# The mark of a count that is given only roughly, as in "≈1230".
ABOUT = "≈"


class Column(NamedTuple):
    is_count: bool = False
    is_printed: bool = True
    # The counts of its row. If any of them is masked, the figure is left empty.
    rests_on: tuple[str, ...] = ()
    # Where one of several counts must be masked, this one is, since it only adds up or cuts others.
    gives_way: bool = False
    # It counts the people whom its row describes, so the row's figures are withheld at zero too.
    is_size: bool = False


class Curve(NamedTuple):
    """Between two points that are shown, no `running` count changes by a small number.

    The first of those counts is masked at any other point, and with it all that rests on it.
    """

    keys: list[str]
    running: list[str]


Columns = dict[str, Column]


def plain(names: str) -> Columns:
    """Declare labels, settings, and estimates from the whole sample. These are never masked."""
    return dict.fromkeys(names.split(), Column())


def counts(names: str, gives_way: bool = False) -> Columns:
    """Declare counts of people or records. Their sums are declared too: see `Audit.relate`."""
    return dict.fromkeys(names.split(), Column(is_count=True, gives_way=gives_way))


def figures(names: str, on: str) -> Columns:
    """Declare figures that are withheld if any of the counts `on` is masked."""
    return dict.fromkeys(names.split(), Column(rests_on=tuple(on.split())))


def unprinted(names: str) -> Columns:
    """Declare counts that serve only to tell which figures rest on too few people."""
    return dict.fromkeys(names.split(), Column(is_count=True, is_printed=False))


def sizes(names: str, is_printed: bool = True, gives_way: bool = False) -> Columns:
    """Declare counts of the people whom a row describes."""
    column = Column(is_count=True, is_printed=is_printed, gives_way=gives_way, is_size=True)
    return dict.fromkeys(names.split(), column)


def _on_events(names: str) -> Columns:
    return figures(names, on="events") | unprinted("events")


_HAZARDS = (
    plain("stratum model transition age")
    | _on_events("cumulative_hazard ci_low ci_high")
    | plain("status")
)
_GROUP = "stratum transition variable level"
_WEIGHTS = plain("estimate se z p_value status")
_DESCRIPTION = (
    plain("variable level")
    | counts("people")
    | figures("mean sd percent", on="people group_size singled_out")
    | unprinted("group_size singled_out")
)
_EXPOSURE = "stratum transition data exposure"

# Users' scripts rely on these columns, in this order.
TABLES: dict[str, Columns] = {
    "flow": plain("step item") | counts("people"),
    "audit": plain("section item") | counts("count"),
    "warnings": plain("warning"),
    "notes": plain("topic note"),
    "definitions": plain("kind name definition label unit per"),
    "events": plain("stratum")
    | counts("people onsets prevalent healthy_deaths incident_deaths prevalent_deaths"),
    "characteristics": plain("stratum group") | _DESCRIPTION,
    "overall_characteristics": plain("stratum") | _DESCRIPTION,
    "coefficients": plain("stratum model transition term estimate se ci_low ci_high p_value")
    | plain("status hazard_ratio hazard_ratio_low hazard_ratio_high se_analytic se_kind"),
    "covariance": plain("stratum model transition term other_transition other_term covariance"),
    "baseline_hazards": _HAZARDS,
    "hazard_curves": _HAZARDS,
    "landmark_hazards": plain("stratum model transition landmark") | _HAZARDS,
    "fits": plain("stratum model status law iterations max_score log_likelihood theta")
    | plain("kendall_tau kendall_tau_low kendall_tau_high p_theta_zero solutions life_table")
    | plain("replicates failed_replicates replicates_at_limit")
    | plain("since_onset incidence_table theta_searched intervals"),
    "since_onset_test": plain("stratum bands theta theta_since_onset chi2 df p_value")
    | plain("matters explains p_theta_zero aic_lead verdict"),
    "since_onset_curve": plain("stratum model years hazard_ratio ci_low ci_high status"),
    "theta_profile": plain("stratum model theta score log_likelihood kind"),
    "truth": plain("stratum model transition term truth estimate se ci_low ci_high covered status"),
    "absolute_risk": plain("stratum model profile horizon from_age to_age")
    | _on_events("risk ci_low ci_high")
    | plain("note"),
    # Its ages are chosen among those of the onsets.
    "case_survival": plain("stratum model profile")
    | figures("onset_age", on="onsets")
    | plain("years")
    | figures("survival ci_low ci_high", on="onsets events")
    | unprinted("onsets events")
    | plain("note"),
    "state_probabilities": plain("stratum model from_age age state")
    | _on_events("probability ci_low ci_high")
    | plain("note"),
    "calibration": plain("stratum model years tenth")
    | counts("people onsets")
    | figures("predicted", on="people")
    | figures("observed ci_low ci_high", on="people onsets"),
    "survival_check": plain("stratum group source years")
    | figures("survival ci_low ci_high", on="at_risk deaths all_deaths")
    | sizes("at_risk", is_printed=False)
    | unprinted("deaths all_deaths"),
    "calibration_tests": plain("stratum model check chi2 df p_value"),
    "concordance": plain("stratum model transition") | _on_events("concordance"),
    "proportional_hazards": plain("stratum transition term chi2 df p_value"),
    "effect_by_age": plain("stratum transition term")
    | _on_events("age effect ci_low ci_high")
    | plain("overall"),
    "e_score_weights": plain("term") | _WEIGHTS,
    "g_score_weights": plain("variant rsid effect_allele") | _WEIGHTS,
    "score_summaries": plain("score sex group")
    | figures("mean sd", on="people")
    | unprinted("people"),
    "score_concordance": plain("score in_sample out_of_fold folds"),
    "variant_fates": plain("variant rsid chromosome position effect_allele other_allele fate")
    | plain("record record_alleles frequency call_rate"),
    "rates": plain("stratum transition")
    | sizes("people", gives_way=True)
    | counts("events", gives_way=True)
    | figures("person_years", on="people")
    | figures("rate ci_low ci_high", on="people events")
    | figures("median_at_risk median_follow_up", on="people"),
    "observed_curves": plain(f"{_GROUP} time")
    | figures("estimate ci_low ci_high", on="at_risk events later")
    | unprinted("at_risk events later"),
    "numbers_at_risk": plain(f"{_GROUP} time")
    | counts("at_risk", gives_way=True)
    | unprinted("events uncensored"),
    "exposure_characteristics": plain("stratum exposure group") | _DESCRIPTION,
    # `guard_exposures` adds the unprinted counts of the tables below.
    "exposure_effects": plain(f"{_EXPOSURE} adjustment by group level")
    | counts("people", gives_way=True)
    | counts("events")
    | figures("person_years", on="fewest_people")
    | figures("hazard_ratio ci_low ci_high p_value", on="fewest")
    | plain("status")
    | unprinted("fewest fewest_people"),
    "exposure_tests": plain(f"{_EXPOSURE} adjustment test by")
    | figures("statistic", on="fewest")
    | plain("df")
    | figures("p_value", on="fewest")
    | plain("status")
    | unprinted("fewest"),
    "dose_response": plain(f"{_EXPOSURE} value")
    | figures("hazard_ratio ci_low ci_high", on="fewest")
    | unprinted("fewest"),
    "joint_effects": plain(f"{_EXPOSURE} level by group")
    | counts("people", gives_way=True)
    | counts("events")
    | figures("hazard_ratio ci_low ci_high", on="fewest")
    | figures("reri reri_low reri_high", on="fewest_of_four")
    | unprinted("fewest fewest_of_four"),
    "added_value": plain("stratum transition exposure")
    | figures("c_without c_with difference ci_low ci_high", on="fewest")
    | plain("data")
    | unprinted("fewest"),
    "missing": plain("stratum variable")
    | counts("missing", gives_way=True)
    | figures("percent", on="missing eligible")
    | unprinted("eligible"),
    "incomplete_characteristics": plain("stratum") | _DESCRIPTION,
    "missing_information": plain("stratum transition exposure level fraction"),
    "imputation_chains": plain("stratum variable method imputations cycles r_hat settled"),
}
CURVES = {
    "survival_check": Curve(["stratum", "group", "source"], ["deaths"]),
    "observed_curves": Curve(_GROUP.split(), ["events"]),
    # A fall in the number at risk, less the curve's events, would count those censored.
    "numbers_at_risk": Curve(_GROUP.split(), ["at_risk", "events", "uncensored"]),
}
# Tables of means, with the columns that are equal in the groups that make up one whole.
MEANS = {
    "characteristics": ["stratum", "variable"],
    "exposure_characteristics": ["stratum", "exposure", "variable"],
}


def header(table: str) -> list[str]:
    return [name for name, column in TABLES[table].items() if column.is_printed]
