"""Growth rates, speeds, and what drives them."""

from spreadrate.analysis.growth import GrowthRate, growth_rate
from spreadrate.analysis.invasion import Speed, speed
from spreadrate.analysis.speed_curves import Curves, curves

__all__ = ["Curves", "GrowthRate", "Speed", "curves", "growth_rate", "speed"]
