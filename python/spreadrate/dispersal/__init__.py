"""Dispersal kernels: the moment generating function, its domain, and the density."""

from spreadrate.dispersal.kernel import Kernel
from spreadrate.dispersal.line import Gaussian, Laplace
from spreadrate.dispersal.mixture import Mixture

__all__ = ["Gaussian", "Kernel", "Laplace", "Mixture"]
