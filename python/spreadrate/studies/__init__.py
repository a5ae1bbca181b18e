"""Studies that need many speeds: sweeps, uncertainty and control."""

from spreadrate.studies.sweeps import open_study, plot_sweep, sweep

__all__ = ["open_study", "plot_sweep", "sweep"]
