"""What a reader of the published tables knows."""

import numpy as np

from frailbank.aggregates import Aggregates
from frailbank.analysis import observed
from frailbank.analysis.sample import describe
from frailbank.analysis.sample.strata import select_sample
from frailbank.analysis.settings import ModelSettings
from frailbank.audit import Audit
from frailbank.covariates.definitions import of_variables


def limits(texts):
    """The least and the greatest value of each published count, where min_count is 5."""
    texts = list(texts)
    marks = {"<5": (1, 4), "masked": (5 if "<5" in texts else 1, np.inf)}

    def ends(text):
        margin = 9 if text.startswith("≈") else 0
        return int(text.lstrip("≈")) - margin, int(text.lstrip("≈")) + margin

    return np.transpose([marks.get(text) or ends(text) for text in texts])


def described(people, variables=None, **model):
    """The tables that need no fit."""
    audit = Audit()
    (stratum,) = select_sample(
        people, ModelSettings(**model), None, audit, variables=variables
    ).strata()
    describe.declare_sums(audit)
    observed.declare_sums(audit)
    tables = {
        "events": describe.events(stratum),
        "characteristics": describe.characteristics(stratum),
        "overall_characteristics": describe.overall_characteristics(stratum),
        "definitions": of_variables(stratum.selection.variables),
    }
    return Aggregates(tables | observed.observed(stratum), audit)
