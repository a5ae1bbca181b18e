"""Studies that need many speeds: sweeps, uncertainty and control."""

from spreadrate.studies.intervals import UncertainInput, Uncertainty, uncertainty
from spreadrate.studies.sweeps import open_study, plot_sweep, sweep
from spreadrate.studies.treatments import Control, Treatment, control

__all__ = [
    "Control",
    "Treatment",
    "UncertainInput",
    "Uncertainty",
    "control",
    "open_study",
    "plot_sweep",
    "sweep",
    "uncertainty",
]
