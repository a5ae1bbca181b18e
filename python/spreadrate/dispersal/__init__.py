"""Dispersal kernels: the moment generating function, its domain, and the density."""

from spreadrate.dispersal.custom import Custom
from spreadrate.dispersal.drift import Drift
from spreadrate.dispersal.exponential_tails import Gamma, Wald
from spreadrate.dispersal.fat_tails import Cauchy, Lognormal, TwoDt
from spreadrate.dispersal.fit import DispersalFit, fit_dispersal
from spreadrate.dispersal.kernel import Kernel
from spreadrate.dispersal.line import Gaussian, Laplace, Stay, Uniform
from spreadrate.dispersal.mixture import Mixture
from spreadrate.dispersal.observed import Empirical, Histogram
from spreadrate.dispersal.stretched import ExponentialPower, Weibull

__all__ = [
    "Cauchy",
    "Custom",
    "DispersalFit",
    "Drift",
    "Empirical",
    "ExponentialPower",
    "Gamma",
    "Gaussian",
    "Histogram",
    "Kernel",
    "Laplace",
    "Lognormal",
    "Mixture",
    "Stay",
    "TwoDt",
    "Uniform",
    "Wald",
    "Weibull",
    "fit_dispersal",
]
