"""The figures of one analysis: which there are, and writing them."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from matplotlib.figure import Figure

from frailbank.aggregates import Aggregates
from frailbank.disclosure.publish import Tables, disclose
from frailbank.report.outputs import FIGURES
from frailbank.report.plots import canvas, checks, estimates, flow, forest, risks
from frailbank.report.plots.style import house_style, save
from frailbank.report.settings import About, FigureSettings, TableSettings


@dataclass(frozen=True)
class Plot:
    draw: Callable[[Tables, About], Figure]
    caption: str
    # The table and the column that must hold something for there to be a figure.
    needs: tuple[str, str]

    def is_possible(self, tables: Tables) -> bool:
        name, column = self.needs
        return name in tables and tables[name][column].is_not_null().any()

    def figure(self, tables: Tables, about: About) -> Figure:
        with house_style():
            if self.is_possible(tables):
                return self.draw(tables, about)
            why = (
                f"{self.caption}: there is nothing to draw. It needs a model that was fitted, "
                "with covariates if it shows their effects, and enough events to be published."
            )
            notes = canvas.notes_on(tables.get("fits", pl.DataFrame()), about.synthetic, why)
            return canvas.sheet(0, notes)[0]


PLOTS = {
    "flow": Plot(flow.flow, "Participant flow", ("flow", "people")),
    "coefficients": Plot(
        forest.coefficients, "Coefficients of each model", ("coefficients", "estimate")
    ),
    "hazards": Plot(
        estimates.hazards,
        "Cumulative baseline hazards of each transition",
        ("hazard_curves", "cumulative_hazard"),
    ),
    "theta_profile": Plot(
        estimates.profile, "Profile in the frailty variance θ", ("theta_profile", "theta")
    ),
    "absolute_risk": Plot(
        risks.absolute_risk,
        "Absolute risk of onset, with death as a competing risk",
        ("absolute_risk", "risk"),
    ),
    "case_survival": Plot(
        risks.case_survival, "Survival after diagnosis", ("case_survival", "survival")
    ),
    "state_probabilities": Plot(
        risks.state_probabilities,
        "Probability of each state",
        ("state_probabilities", "probability"),
    ),
    "calibration": Plot(
        checks.calibration, "Predicted and observed risk of onset", ("calibration", "predicted")
    ),
    "survival_check": Plot(
        checks.survival_check,
        "Predicted and observed survival after diagnosis",
        ("survival_check", "survival"),
    ),
    "proportional_hazards": Plot(
        checks.proportional_hazards, "Check of proportional hazards", ("effect_by_age", "effect")
    ),
}


def write_figures(
    summary: Aggregates,
    folder: Path,
    settings: FigureSettings,
    masking: TableSettings,
    about: About,
) -> None:
    """Write exactly `FIGURE_FILES`. A figure with nothing to show says why."""
    tables = disclose(summary, masking.min_count)
    for name in FIGURES:
        save(PLOTS[name].figure(tables, about), folder / name, settings.dpi)
