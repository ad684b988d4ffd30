"""Warnings from the checks of a model against its data."""

from frailbank.caveats.kinds import note, warning

MISFIT = warning(
    "The model does not match {what} as observed, with p < {limit}. Read the model checks before "
    "you use its predictions."
)
NOT_PROPORTIONAL = warning(
    "The hazards are not proportional, with p < {limit}. The coefficients are averages over age."
)
HAZARDS_PAST_FOLLOW_UP = note(
    "Baseline hazards are left empty at ages past the end of follow-up.", beside="hazards"
)
