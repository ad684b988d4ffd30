"""Warnings about who is analysed, and on which terms."""

from frailbank.caveats.kinds import Kind, Weight, note, warning

_LOSS = (
    "{share} of the eligible people were excluded because a value is missing. Those who were "
    "analysed may differ from them, which would bias every estimate. Values are missing for "
    "{variable}, starting with the one that excluded most people. Check whether an empty cell "
    "means none, as it does for pack-years in people who never smoked."
)
MANY_LOST = Kind(Weight.PEOPLE_LOST, _LOSS)
SOME_LOST = warning(_LOSS)
FEW_LOST = note(
    "People with no value for {variable} were excluded. The participant flow counts them.",
    beside="participants",
)
