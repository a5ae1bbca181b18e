"""Years, environments and the builders that turn other descriptions into a `Model`."""

from spreadrate.model.environment import (
    Environment,
    Independent,
    Markov,
    Periodic,
    Process,
    Recorded,
)
from spreadrate.model.model import Model
from spreadrate.model.year import Transition, Year

__all__ = [
    "Environment",
    "Independent",
    "Markov",
    "Model",
    "Periodic",
    "Process",
    "Recorded",
    "Transition",
    "Year",
]
