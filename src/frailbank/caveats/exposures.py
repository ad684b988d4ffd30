"""Warnings and notes about the exposures' models."""

from frailbank.caveats.kinds import conclusion, note, warning

NOT_ESTIMATED = warning(
    "Some hazard ratios of {variable} could not be estimated. The column `status` of "
    "exposure_effects.tsv says why. Merge levels, or adjust for less.",
    plural="exposures",
)
NONE_ESTIMATED = conclusion(
    "No hazard ratio of {variable} could be estimated under the last adjustment. The column "
    "`status` of exposure_effects.tsv says why.",
    plural="exposures",
)
OTHER_PEOPLE = warning(
    "The exposure tables are not of the people that the participant flow ends with. That flow is "
    "of the illness-death models, which need other variables. The audit counts the difference. To "
    "analyse the same people in both, give them the same variables."
)
SUBGROUP_NOT_ESTIMATED = note(
    "Some hazard ratios within the groups of {variable} could not be estimated.",
    beside="exposures",
)
GROUP_UNKNOWN = note(
    "People with no value for {variable} are in the main results, but not in those by its groups.",
    beside="exposures",
)
COVARIATE_SKIPPED = note(
    "Some terms of {variable} could not be estimated, because a level has no events or because "
    "they add nothing to the other terms. The rest of each model was fitted.",
    beside="exposures",
)
NOT_FOR_ITSELF = note(
    "{exposure} was not adjusted for {variable}, since an exposure is never adjusted for a form "
    "of itself.",
    beside="exposures",
)
NUMBER_NOT_CROSSED = note(
    "There are no joint groups for {variable}, since only an exposure with levels has any.",
    beside="exposures",
    plural="exposures",
)
