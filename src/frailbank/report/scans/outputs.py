"""The files that a scan writes, and what its report must know. The workflow reads this."""

from frailbank.analysis.settings import FrailtySettings
from frailbank.report.outputs import FIGURE_KINDS, README
from frailbank.report.settings import About
from frailbank.settings import Settings

SCAN_FIGURES = {
    "manhattan": "Every test, by outcome",
    "volcano": "Hazard ratios against their p-values",
    "onset_and_death": "Onset against death after onset",
    "qq": "The p-values against those expected by chance",
}
SCAN_FIGURE_FILES = tuple(f"{name}.{kind}" for name in SCAN_FIGURES for kind in FIGURE_KINDS)
SCAN_TABLE_NAMES = (
    *("scan", "scan_outcomes", "scan_exposures", "scan_frailty"),
    *("flow", "audit", "definitions", "warnings", "notes"),
)
SCAN_TABLE_FILES = (README, *(f"{name}.tsv" for name in SCAN_TABLE_NAMES))


class AboutScan(Settings):
    about: About
    adjust: tuple[str, ...]
    transitions: tuple[str, ...]
    min_events: int
    frailty: FrailtySettings | None = None
