"""Models from the literature, each with named parameters and its source."""

from collections.abc import Callable

from spreadrate.examples._calathea import calathea
from spreadrate.examples._pepperweed import pepperweed
from spreadrate.examples._unstructured import rare_years, two_modes
from spreadrate.model import Model

__all__ = ["calathea", "pepperweed", "rare_years", "two_modes"]

EXAMPLES: dict[str, Callable[[], Model]] = {
    "pepperweed": pepperweed,
    "calathea": calathea,
    "rare_years": rare_years,
    "two_modes": two_modes,
}
