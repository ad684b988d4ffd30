"""The wording of warnings about the E-score and the G-score."""

from frailbank.caveats.kinds import conclusion, note, warning

NOT_CROSS_FITTED = note(
    "The {score} has no out-of-fold concordance, because without one of the folds {reason}.",
    beside="scores",
)
TERMS_LEFT_OUT = warning(
    "The {score} leaves out {variable}, for which this cohort cannot estimate a weight. The table "
    "of weights says why.",
    plural="terms",
)
OVERFITTED = conclusion(
    "There are fewer than {limit} onsets for each weight of {variable}, so the effect on onset is "
    "much overstated. Set `cross_fit: true` to correct this.",
    plural="scores",
)
ONSETS_IN_ONE_SEX = warning(
    "Nearly every onset is in a {sex}, so the weights of {variable} partly measure sex. For a "
    "disease of one sex, write `sex: {sex}` in the phenotype.",
    plural="scores",
)
WEIGHTS_LIKE_RATIOS = warning(
    "The G-score's weights lie around 1, as odds ratios do and logs do not. {fix}"
)
