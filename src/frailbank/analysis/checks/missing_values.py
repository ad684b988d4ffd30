"""One warning for everyone who was excluded for a missing value, at whichever step."""

from collections import Counter

from frailbank.audit import FLOW, Audit
from frailbank.caveats.sample import FEW_LOST, MANY_LOST, SOME_LOST

# Losing more than the first share is a warning, and more than the second changes every conclusion.
SOME, MANY = 0.1, 0.25
# The share is rounded to 5%. With fewer people than this, even that could reveal a small count.
FEWEST_FOR_A_PERCENTAGE = 400


def warn_of_missing_values(audit: Audit, analysed: int) -> None:
    """Warn of the share of the eligible who were lost. `audit` holds the whole participant flow."""
    lost: Counter[str] = Counter()
    for item, variable in audit.missing.items():
        lost[variable] += audit.counts[FLOW][item]
    eligible = analysed + lost.total()
    share = lost.total() / eligible
    # In the order of the flow, since an order by size would tell something of masked counts.
    names = [name for name, people in lost.items() if people]
    if share <= SOME:
        audit.warn(*(FEW_LOST(variable=name) for name in names))
        return
    kind, words = (MANY_LOST, "Over a quarter") if share > MANY else (SOME_LOST, "Over a tenth")
    if eligible >= FEWEST_FOR_A_PERCENTAGE:
        percent = 5 * round(20 * share)
        words = f"About {percent}%" if percent < 100 else "Over 95%"
    audit.warn(*(kind(share=words, variable=name) for name in names))
