"""The figures of one analysis: which there are, and writing them."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import polars as pl
from matplotlib.figure import Figure

from frailbank.aggregates import Aggregates
from frailbank.disclosure.publish import Tables, disclose
from frailbank.limits import LONGEST_LIFE
from frailbank.report.outputs import FIGURES
from frailbank.report.plots import canvas, checks, estimates, flow, forest, risks
from frailbank.report.plots.style import house_style, save
from frailbank.report.settings import About, FigureSettings, TableSettings


class Plot(NamedTuple):
    draw: Callable[[Tables, About], Figure]
    # The table and the column that must hold something for there to be a figure.
    needs: str
    caption: str

    def is_possible(self, tables: Tables) -> bool:
        name, column = self.needs.split(".")
        return name in tables and tables[name][column].is_not_null().any()

    def figure(self, tables: Tables, about: About) -> Figure:
        ages = (table["age"] for table in tables.values() if "age" in table.columns)
        if any((age > LONGEST_LIFE).any() for age in ages):
            about = about.model_copy(update={"in_years": False})
        with house_style():
            if self.is_possible(tables):
                return canvas.laid_out(self.draw(tables, about))
            why = (
                f"{self.caption}: there is nothing to draw. It needs a model that was fitted, "
                "with covariates if it shows their effects, and enough events to be published."
            )
            notes = canvas.notes_on(tables.get("fits", pl.DataFrame()), about.synthetic, why)
            return canvas.laid_out(canvas.sheet(0, notes))


_PLOTS = (
    Plot(flow.flow, "flow.people", "Participant flow"),
    Plot(forest.coefficients, "coefficients.estimate", "Coefficients of each model"),
    Plot(estimates.hazards, "hazard_curves.cumulative_hazard", "Cumulative baseline hazards"),
    Plot(estimates.theta_profile, "theta_profile.theta", "Profile in the frailty variance θ"),
    Plot(risks.absolute_risk, "absolute_risk.risk", "Risk of onset, with death competing"),
    Plot(risks.case_survival, "case_survival.survival", "Survival after diagnosis"),
    Plot(risks.state_probabilities, "state_probabilities.probability", "Probability of each state"),
    Plot(checks.calibration, "calibration.predicted", "Predicted and observed risk of onset"),
    Plot(checks.survival_check, "survival_check.survival", "Predicted and observed survival"),
    Plot(checks.proportional_hazards, "effect_by_age.effect", "Check of proportional hazards"),
)
PLOTS = {plot.draw.__name__: plot for plot in _PLOTS}


def write_figures(
    aggregates: Aggregates,
    folder: Path,
    settings: FigureSettings,
    masking: TableSettings,
    about: About,
) -> None:
    """Write exactly `FIGURE_FILES`. A figure with nothing to show says why."""
    tables = disclose(aggregates, masking.min_count)
    for name in FIGURES:
        save(PLOTS[name].figure(tables, about), folder / name, settings.dpi)
