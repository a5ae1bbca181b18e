"""The full model in space: simulation, validation of c*, and forecasts."""

from spreadrate.spatial.forecasting import Forecast, forecast
from spreadrate.spatial.simulation import Simulation, Snapshot, simulate
from spreadrate.spatial.start import Release
from spreadrate.spatial.validation import Validation, validate

__all__ = [
    "Forecast",
    "Release",
    "Simulation",
    "Snapshot",
    "Validation",
    "forecast",
    "simulate",
    "validate",
]
