"""What drives the speed: stationary sequences, sensitivities, and comparisons of models."""

from spreadrate.analysis.sensitivity.comparison import Comparison, compare
from spreadrate.analysis.sensitivity.perturbation import Perturbation, perturb
from spreadrate.analysis.sensitivity.result import Sensitivity, sensitivity
from spreadrate.analysis.sensitivity.sequences import Stationary, stationary

__all__ = [
    "Comparison",
    "Perturbation",
    "Sensitivity",
    "Stationary",
    "compare",
    "perturb",
    "sensitivity",
    "stationary",
]
