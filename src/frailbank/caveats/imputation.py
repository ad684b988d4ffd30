"""Warnings and notes about multiple imputation."""

from frailbank.caveats.kinds import note, warning

TOO_FEW = warning(
    "{given} imputations are too few for the information that is missing. With another seed, the "
    "imputed intervals could be noticeably wider or narrower. Set `impute: {enough}`."
)
NOT_SETTLED = warning(
    "The imputations of {variable} did not settle. Raise `cycles` under exposures, or leave out a "
    "variable that nearly repeats another."
)
DOES_NOT_APPLY = warning(
    "Some people have no value for {variable} although they gave an answer, or because it does not "
    "apply to them. That was not imputed, so they are left out of the imputed tables too. Give "
    "them a value or a level. If their code means unknown, recode it to null."
)
CURVE_FLATTENED = warning(
    "Over a tenth of {variable} was imputed. Imputation takes its effect to be linear, so any "
    "curvature is understated in the imputed tables. Judge its shape from the complete cases.",
    plural="exposures",
)
NO_STRATUM = warning(
    "The imputed tables leave out people whose stratum is unknown, and any stratum without "
    "complete cases. The audit counts them."
)
COMPLETE_CASES_ONLY = note(
    "These models use the complete cases alone. Only the exposures' tables have imputed values.",
    beside="estimates",
)
NOTHING_TO_IMPUTE = note(
    "There was no value to impute, so the imputed tables repeat those of the complete cases.",
    beside="exposures",
)
