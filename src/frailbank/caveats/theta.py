"""What is said about frailty: the verdict, and warnings about theta and time since onset."""

from frailbank.caveats.kinds import conclusion, note, warning

FRAILTY, AMBIGUOUS, NO_EVIDENCE = "frailty", "ambiguous", "no evidence"
# The report's findings, the warning, the terminal and the README all use these words.
VERDICTS = {
    FRAILTY: "There is evidence of frailty",
    AMBIGUOUS: "These data cannot tell frailty from an excess over background mortality",
    NO_EVIDENCE: "These data neither show frailty nor rule it out",
}


def describe_size(verdict: str, theta: float, low: float, high: float, is_open: bool) -> str:
    """Return what goes with a verdict. `is_open` if the interval ends where the search did."""
    upper = f"{high:.2f} or more" if is_open else f"{high:.2f}"
    if verdict == NO_EVIDENCE:
        return f"theta is {theta:.2f}, and could be as large as {upper}"
    return f"theta is {theta:.2f}, with a 95% interval of {low:.2f} to {upper}"


VERDICT = conclusion("{verdict}. {reason}")
TIME_MATTERS = (
    "The risk of death depends on the time since onset, which the paper's model can mistake for "
    "frailty. Take theta and survival after diagnosis from the model frailty_since_onset."
)
TIME_EXPLAINS = (
    "The risk of death depends on the time since onset, which explains some of the paper's theta. "
    "Take theta and survival after diagnosis from the model frailty_since_onset."
)
PAPER_OVERSTATES = (
    "The paper's model rejects theta = 0, but it does not allow for time since onset. Take theta "
    "from the model frailty_since_onset."
)
TIME_NOT_FITTED = conclusion(
    "The risk of death depends on the time since onset, with p < {limit}. This model can mistake "
    'that for frailty, and it distorts the predicted survival. Pass since_onset="auto" to fit().'
)
DEATHS_ON_DAY_OF_ONSET = conclusion(
    "Over a twentieth of the deaths after onset are on the day of onset. They inflate the theta of "
    "the paper's model. Cases that are known only from a death certificate have this effect, and "
    "the model frailty_since_onset leaves them out of survival."
)
RIVAL_FAILED = warning(
    "The rival model without frailty could not be fitted, so frailty cannot be claimed."
)

INCONCLUSIVE = conclusion(
    "The search for theta was inconclusive. A better fit may lie beyond the values searched."
)
SEVERAL_SOLUTIONS = warning("There are several solutions for theta. The likeliest is reported.")
HIGHER_AT_END = warning(
    "The likelihood is higher where the search for theta ends than at the estimate. A larger theta "
    "may fit better."
)
OPEN_INTERVAL = note(
    "The interval for theta may reach past the end of the search.", beside="estimates"
)
REPLICATES_AT_LIMIT = note(
    "In some bootstrap replicates theta reached its limit of {limit:g}.", beside="estimates"
)
FLAT_PROFILE = note(
    "The data say little about theta. Quote its interval, not its standard error.",
    beside="estimates",
)
NEAR_ZERO = note(
    "Theta lies too near 0 to have an analytic standard error. Its interval does not need one.",
    beside="estimates",
)
