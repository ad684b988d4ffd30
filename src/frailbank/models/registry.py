"""Every model, each in one entry. The workflow reads this, so it imports no numerical library."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from frailbank.models.families import Family

_COX, _FRAILTY = "frailbank.models.families:Cox", "frailbank.models.families:Frailty"


@dataclass(frozen=True)
class Model:
    name: str
    label: str
    family_path: str
    # The models of one job are fitted, saved and resampled together, on one sample.
    job: str
    # The arguments of the report's `Pen`. Colours are Okabe and Ito's.
    pen: dict[str, Any]
    transitions: tuple[str, ...] = ("12", "13", "23")
    subsample: bool = False
    # None, or else the age at onset is a covariate, with a spline's knots at these quantiles.
    onset_knots: tuple[float, ...] | None = None
    # Whether death after onset has bands of time since onset.
    banded: bool = False
    # Predictions come from the fit of least rank.
    rank: int = 9
    # In a table, all the rows of one batch come before any of the next.
    batch: int = 0
    # Its sentence in the methods paragraph.
    methods: str = ""

    @property
    def family(self) -> "type[Family]":
        """Its fit, refit and standard errors. Predictions need only the `Estimate`."""
        return resolve_name(self.family_path)

    @property
    def has_frailty(self) -> bool:
        return self.family_path != _COX

    @property
    def is_whole(self) -> bool:
        """Any other is `REFERENCE` in the transitions that it lacks."""
        return len(self.transitions) == 3


_ENTRIES = (
    REFERENCE := Model(
        "cox1",
        "Cox I",
        _COX,
        job="cox",
        pen={"colour": "#D55E00", "dashes": (4, 2), "marker": "s", "shade": 0.06},
        rank=2,
        methods="For comparison we fitted a Cox model to each transition (Cox I).",
    ),
    Model(
        "cox2",
        "Cox II",
        _COX,
        job="cox",
        pen={"colour": "#009E73", "dashes": (1, 1.3), "marker": "^", "shade": 0.04},
        transitions=("23",),
        onset_knots=(),
        methods="For death after onset, Cox II adds the standardized {time} at onset.",
    ),
    Model(
        "cox3",
        "Cox III",
        _COX,
        job="cox",
        pen={"colour": "#CC79A7", "dashes": (5, 1.5, 1, 1.5), "marker": "v", "shade": 0.04},
        transitions=("23",),
        onset_knots=(0.25, 0.5, 0.75),
        methods="Cox III also adds a linear spline with knots at its quartiles.",
    ),
    Model(
        "frailty_subsample",
        "Frailty (subsample)",
        _FRAILTY,
        job="frailty_subsample",
        # It runs so close to the whole cohort's that it shows only if broader, and underneath.
        pen={"colour": "#56B4E9", "dashes": (2.5, 1), "marker": "D", "shade": 0.04}
        | {"weight": 2.8, "layer": 1.8},
        subsample=True,
        rank=1,
    ),
    MAIN := Model(
        "frailty",
        "Frailty",
        _FRAILTY,
        job="frailty",
        pen={"colour": "#0072B2", "weight": 1.3, "shade": 0.2},
        rank=0,
    ),
    COX_WITH_BANDS := Model(
        "cox4",
        "Cox IV",
        _COX,
        job="cox",
        pen={"colour": "#E69F00", "dashes": (2, 1.5), "marker": "P", "shade": 0.04},
        transitions=("23",),
        banded=True,
        batch=1,
        methods="Cox IV adds to Cox I a hazard ratio of death for each band of time since onset.",
    ),
    BANDED := Model(
        "frailty_since_onset",
        "Frailty (time since onset)",
        "frailbank.models.families:FrailtySinceOnset",
        job="frailty",
        pen={"colour": "#000000", "dashes": (6, 1.5), "marker": "X", "shade": 0.08},
        banded=True,
        rank=3,
        batch=1,
        methods="A second frailty model let the hazard of death also depend on the time since "
        "onset. It was fitted by maximum likelihood in two stages, with a natural spline for the "
        "baseline hazard, and without the survival of cases who died on the day of onset. We "
        "claimed frailty only if that model rejected θ = 0 (one-sided, at 5%) and had a lower AIC "
        "than a model without frailty that adds an excess hazard to the background mortality.",
    ),
)
# In the order of a table's rows and columns.
MODELS = {model.name: model for model in _ENTRIES}


def main_model(subsample: bool) -> Model:
    return min((m for m in MODELS.values() if m.subsample == subsample), key=lambda m: m.rank)


def jobs(subsample: bool) -> dict[str, list[Model]]:
    """The models that an analysis fits, by job. The jobs on the whole sample come first."""
    found: dict[str, list[Model]] = {}
    for model in sorted(MODELS.values(), key=lambda model: model.subsample):
        if subsample or not model.subsample:
            found.setdefault(model.job, []).append(model)
    return found
