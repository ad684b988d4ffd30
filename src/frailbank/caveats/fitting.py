"""Warnings about how a model was fitted, and about its standard errors."""

from frailbank.caveats.kinds import conclusion, note, warning

FAILED = conclusion("The fit failed. The cause: {cause}.")
COMPARISON_FAILED = warning("A model that is fitted for comparison failed. The cause: {cause}.")
FEW_EVENTS = warning(
    "There are too few events for the number of terms, under {limit} for each. The estimates and "
    "their intervals are unreliable: use fewer terms, or fewer strata."
)
THIN_RISK_SET = warning(
    "Some early events occur while very few people are at risk. The cumulative hazard jumps there, "
    "and is unreliable at later ages. A higher minimum entry age would leave those events out."
)
COLLINEAR = warning(
    "The terms {variable} are nearly collinear. The fit is valid, but their separate coefficients "
    "mean little. Leave one of them out.",
    plural="terms",
)
NOT_ESTIMABLE = warning(
    "A level of {variable} has no events. Its effect is marked as not estimable, and the other "
    "coefficients come from the people in the other levels. To avoid this, merge levels."
)
REFERENCE_WITHOUT_EVENTS = warning(
    "The first level of {variable} cannot be the reference, because it lacks events. The first "
    "level that has events is the reference instead."
)
BASELINE_TOO_FAR = warning(
    "The baseline hazard is left empty, because covariates of zero lie too far from the data. "
    "Subtract a typical value from each covariate."
)
NO_LIFE_TABLE = warning(
    "No life table was given, so the hazard of death without the disease starts at the first "
    "entry, not at birth."
)

SOME_REPLICATES_FAILED = warning(
    "Some bootstrap replicates failed. The intervals come from the others, and may be too short."
)
MOST_REPLICATES_FAILED = conclusion(
    "Too many bootstrap replicates failed, so there are no bootstrap intervals."
)
FEW_REPLICATES = warning(
    "With only {replicates} bootstrap replicates the intervals are too short. Use at least 100, "
    "and 1,000 for publication."
)
NO_ANALYTIC_ERRORS = warning(
    "There are no analytic standard errors, because the equations are singular at the estimate. "
    "Try the bootstrap."
)
CROSS_FITTED = note(
    "The interval for the effect of {variable} on onset is widened to allow for cross-fitting. "
    "The intervals of risks, and of terms made from a score, are not, and may be too short.",
    beside="estimates",
)
