"""Warnings about predicted risks."""

from frailbank.caveats.kinds import note, warning

NOT_FOLLOWED = note(
    "No risk is given for {variable}, because the cohort was not followed over all those ages.",
    beside="risks",
    plural="ranges",
)
FEW_AT_RISK = note(
    "The risk for {variable} is in doubt, because {reason}.", beside="risks", plural="ranges"
)
NOT_IN_YEARS = warning("The fit's times are not years, so `years` counts in their unit too.")
SOME_IN_DOUBT = warning("Some predictions are empty or in doubt: {reason}. See the column 'note'.")
