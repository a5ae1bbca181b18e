"""Invasion speeds of structured populations whose demography and dispersal vary between years.

The public API is what this module lists in `__all__`. Modules below it are private.
"""

import importlib
from typing import TYPE_CHECKING

from spreadrate._version import __version__ as __version__
from spreadrate.errors import ModelError as ModelError
from spreadrate.errors import ModelWarning as ModelWarning

# Each is imported on first use, so that `spreadrate --help` does not wait for NumPy.
_PUBLIC = {
    "dispersal": (
        "Cauchy Custom DispersalFit Drift Empirical ExponentialPower Gamma Gaussian Histogram "
        "Kernel Laplace Lognormal Mixture Stay TwoDt Uniform Wald Weibull fit_dispersal"
    ),
    "model": "Environment Independent Markov Model Periodic Process Recorded Transition Year",
    "model.builders": "Flow Mesh continuous_model crossed_model two_state",
    "model.density": "Allee BevertonHolt Ceiling DensityDependence DensityFunction Ricker",
    "analysis": "Curves GrowthRate Speed curves growth_rate speed",
    "analysis.convergence": "MeshCheck check_mesh",
    "analysis.sensitivity": (
        "Comparison Perturbation Sensitivity Stationary compare perturb sensitivity stationary"
    ),
    "analysis.theory": "Decomposition Jump decompose jump",
    "spatial": "Forecast Release Simulation Snapshot Validation forecast simulate validate",
    "studies": (
        "Control Treatment UncertainInput Uncertainty control open_study plot_sweep sweep "
        "uncertainty"
    ),
    "files": "load",
    "files.readers": (
        "Compadre Distances Matrix read_compadre read_distances read_matrices read_matrix "
        "split_matrix"
    ),
    "report": "write_report",
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names.split()}

if TYPE_CHECKING:
    from spreadrate import examples as examples
    from spreadrate.analysis import *  # noqa: F403
    from spreadrate.analysis.convergence import *  # noqa: F403
    from spreadrate.analysis.sensitivity import *  # noqa: F403
    from spreadrate.analysis.theory import *  # noqa: F403
    from spreadrate.dispersal import *  # noqa: F403
    from spreadrate.files import *  # noqa: F403
    from spreadrate.files.readers import *  # noqa: F403
    from spreadrate.model import *  # noqa: F403
    from spreadrate.model.builders import *  # noqa: F403
    from spreadrate.model.density import *  # noqa: F403
    from spreadrate.report import *  # noqa: F403
    from spreadrate.spatial import *  # noqa: F403
    from spreadrate.studies import *  # noqa: F403
else:
    __all__ = sorted([*_HOME, "ModelError", "ModelWarning", "examples"])

    def __getattr__(name: str) -> object:
        if name == "examples":
            return importlib.import_module("spreadrate.examples")
        if name not in _HOME:
            raise AttributeError(f"module 'spreadrate' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"spreadrate.{_HOME[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
