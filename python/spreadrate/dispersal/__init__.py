"""Dispersal kernels: the moment generating function, its domain, and the density."""

from spreadrate.dispersal.drift import Drift
from spreadrate.dispersal.kernel import Kernel
from spreadrate.dispersal.line import Gaussian, Laplace, Stay, Uniform
from spreadrate.dispersal.mixture import Mixture

__all__ = ["Drift", "Gaussian", "Kernel", "Laplace", "Mixture", "Stay", "Uniform"]
