"""Warnings about who is analysed, and on which terms."""

from frailbank.caveats.kinds import Kind, Weight, note, warning

_LOSS = (
    "{share} of the eligible people were excluded because a value is missing. Those who were "
    "analysed may differ from them, which would bias every estimate. Values are missing for "
    "{variable}, and the participant flow counts each. Check whether an empty cell "
    "means none, as it does for pack-years in people who never smoked."
)
MANY_LOST = Kind(Weight.PEOPLE_LOST, _LOSS)
SOME_LOST = warning(_LOSS)
FEW_LOST = note(
    "People with no value for {variable} were excluded. The participant flow counts them.",
    beside="participants",
)

REFERENCE_ABSENT = warning(
    "Nobody has the reference level of {variable}. The next level is the reference instead."
)
INTERACTION_ALONE = warning(
    "The model has the interaction {variable} without each of its parts. This assumes that a part "
    "has no effect where the other is zero, or at its reference level. List the parts too.",
    plural="interactions",
)

GAP_BEFORE_ENTRY = warning(
    "The first entry comes well after the minimum entry age. Neither the {table} nor the cohort "
    "gives a hazard of {event} in between. Raise the minimum entry age."
)
INCIDENCE_NOT_BY_SEX = warning(
    "The incidence table is not by sex, but is used for people of one sex. If its rates are for "
    "all persons, those for a disease of one sex are half what they should be."
)
SEXES_AVERAGED = warning(
    "The {table} is by sex, but the cohort has no column 'sex' with the values female and male. "
    "The rates of the two sexes are averaged."
)
