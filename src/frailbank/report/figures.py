"""The figures of one analysis: which there are, and writing them."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from frailbank.aggregates import Aggregates
from frailbank.disclosure.publish import Tables, disclose
from frailbank.errors import InputError
from frailbank.report.plots import checks, estimates, flow, forest, risks
from frailbank.report.plots.style import KINDS, house_style, save
from frailbank.report.settings import About, FigureSettings, TableSettings


@dataclass(frozen=True)
class Plot:
    draw: Callable[[Tables, About], Figure]
    caption: str
    # The table and the column that must hold something for there to be a figure.
    needs: tuple[str, str] | None

    def is_possible(self, tables: Tables) -> bool:
        if self.needs is None:
            return True
        name, column = self.needs
        return name in tables and tables[name][column].is_not_null().any()

    def figure(self, tables: Tables, about: About) -> Figure:
        with house_style():
            return self.draw(tables, about)


PLOTS = {
    "flow": Plot(flow.flow, "Participant flow", ("flow", "people")),
    "coefficients": Plot(
        forest.coefficients, "Coefficients of each model", ("coefficients", "estimate")
    ),
    "hazards": Plot(estimates.hazards, "Cumulative baseline hazards of each transition", None),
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
    """Write each figure that the tables allow, and remove any other left by an earlier run."""
    tables = disclose(summary, masking.min_count)
    for name, plot in PLOTS.items():
        if plot.is_possible(tables):
            save(plot.figure(tables, about), folder / name, settings.dpi)
        else:
            for kind in KINDS:
                (folder / f"{name}.{kind}").unlink(missing_ok=True)


def plot_hazards(summary: Aggregates, about: About) -> Figure:
    return _plot("hazards", summary, about)


def plot_profile(summary: Aggregates, about: About) -> Figure:
    return _plot("theta_profile", summary, about)


def plot_coefficients(summary: Aggregates, about: About) -> Figure:
    return _plot("coefficients", summary, about)


def _plot(name: str, summary: Aggregates, about: About) -> Figure:
    """These three hold no counts, and so need no masking."""
    tables = {name: table for name, table in summary.tables.items() if not table.is_empty()}
    if not PLOTS[name].is_possible(tables):
        raise InputError(f"There is no {name} to plot, because no model that gives it was fitted.")
    return PLOTS[name].figure(tables, about)
