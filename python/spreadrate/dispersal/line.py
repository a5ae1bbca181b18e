"""Kernels that are given directly as displacements on the line."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import Values
from spreadrate.dispersal.kernel import Kernel, parameter


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Laplace(Kernel):
    """An exponential distance, left or right with equal chance: M(s) = 1 / (1 - L²s²).

    Args:
        mean_distance: L, the mean absolute displacement.
    """

    mean_distance: Values

    def __post_init__(self) -> None:
        self._set(mean_distance=parameter(self.mean_distance, "Laplace, mean_distance"))

    @property
    def domain(self) -> tuple[Values, Values]:
        return -1 / self.mean_distance, 1 / self.mean_distance

    @property
    def typical_distance(self) -> Values:
        return self.mean_distance

    def density(self, x: ArrayLike) -> Values:
        return np.exp(-np.abs(x) / self.mean_distance) / (2 * self.mean_distance)

    def scaled(self, factor: Values) -> Laplace:
        return Laplace(self.mean_distance * factor)

    def _cumulants(self, s: float) -> tuple[Values, Values, Values]:
        length = self.mean_distance
        x = length * s
        room = (1 - x) * (1 + x)  # keeps its digits near the pole, unlike 1 - x²
        log_m = -math.log(room) if isinstance(room, float) else -np.log(room)
        ratio = length / room
        return log_m, 2 * x * ratio, 2 * (1 + x * x) * ratio * ratio


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Gaussian(Kernel):
    """A normal displacement with mean 0: M(s) = exp(σ²s² / 2).

    Args:
        sd: σ, the standard deviation along the line. The mean distance is σ √(2/π).
    """

    sd: Values

    def __post_init__(self) -> None:
        self._set(sd=parameter(self.sd, "Gaussian, sd"))

    @property
    def domain(self) -> tuple[Values, Values]:
        return -math.inf, math.inf

    @property
    def typical_distance(self) -> Values:
        return self.sd

    def density(self, x: ArrayLike) -> Values:
        return np.exp(-0.5 * (np.asarray(x) / self.sd) ** 2) / (self.sd * math.sqrt(2 * math.pi))

    def scaled(self, factor: Values) -> Gaussian:
        return Gaussian(self.sd * factor)

    def _cumulants(self, s: float) -> tuple[Values, Values, Values]:
        x = self.sd * s
        return 0.5 * x * x, self.sd * x, self.sd * self.sd
