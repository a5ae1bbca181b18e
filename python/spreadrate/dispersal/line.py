"""Kernels that are given directly as displacements on the line."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, Values
from spreadrate.dispersal.kernel import Kernel
from spreadrate.dispersal.parameters import parameter

# Below this value of |as|, the uniform kernel's closed forms cancel and its series do not.
_SERIES_LIMIT = 0.02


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

    def _scaled(self, factor: Values) -> Laplace:
        return Laplace(self.mean_distance * factor)

    def _cumulants(self, s: float) -> tuple[Values, Values, Values]:
        length = self.mean_distance
        x = length * s
        room = (1 - x) * (1 + x)  # keeps its digits near the pole, unlike 1 - x²
        if isinstance(room, float):
            room = room or math.ulp(1.0)  # x may round to 1 at the last float inside the domain
        log_m = -math.log(room) if isinstance(room, float) else -np.log(room)
        ratio = length / room
        return log_m, 2 * x * ratio, 2 * (1 + x * x) * ratio * ratio

    def _tail(self, x: ArrayLike) -> FloatArray:
        beyond = 0.5 * np.exp(-np.abs(x) / self.mean_distance)
        return np.where(np.less(x, 0), 1 - beyond, beyond)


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
        z = np.divide(x, self.sd)
        return np.exp(-0.5 * z * z) / (self.sd * math.sqrt(2 * math.pi))

    def _scaled(self, factor: Values) -> Gaussian:
        return Gaussian(self.sd * factor)

    def _cumulants(self, s: float) -> tuple[Values, Values, Values]:
        x = self.sd * s
        return 0.5 * x * x, self.sd * x, self.sd * self.sd

    def _tail(self, x: ArrayLike) -> FloatArray:
        from scipy.special import ndtr

        return np.asarray(ndtr(np.negative(x) / self.sd))


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Uniform(Kernel):
    """Any displacement from -a to a is equally likely: M(s) = sinh(as) / (as).

    Args:
        half_width: a, the longest distance.
    """

    half_width: Values

    def __post_init__(self) -> None:
        self._set(half_width=parameter(self.half_width, "Uniform, half_width"))

    @property
    def domain(self) -> tuple[Values, Values]:
        return -math.inf, math.inf

    @property
    def typical_distance(self) -> Values:
        return self.half_width / 2

    def density(self, x: ArrayLike) -> Values:
        return np.asarray(np.where(np.abs(x) <= self.half_width, 0.5 / self.half_width, 0.0))[()]

    def _scaled(self, factor: Values) -> Uniform:
        return Uniform(self.half_width * factor)

    def _cumulants(self, s: float) -> tuple[Values, Values, Values]:
        width = self.half_width
        z = np.abs(width * s)
        near, far = np.minimum(z, _SERIES_LIMIT), np.maximum(z, _SERIES_LIMIT)
        square, gap = near * near, -np.expm1(-2 * far)
        log_m, first, second = np.where(
            z < _SERIES_LIMIT,
            [
                square * (1 / 6 - square * (1 / 180 - square / 2835)),
                near * (1 / 3 - square * (1 / 45 - square * 2 / 945)),
                1 / 3 - square * (1 / 15 - square * 2 / 189),
            ],
            [
                far + np.log(gap / (2 * far)),
                2 / gap - 1 - 1 / far,
                (1 / far) ** 2 - 4 * np.exp(-2 * far) / gap**2,
            ],
        )
        return log_m, math.copysign(1, s) * width * first, width * width * second

    def _tail(self, x: ArrayLike) -> FloatArray:
        return np.asarray(np.clip((self.half_width - np.asarray(x)) / (2 * self.half_width), 0, 1))


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Stay(Kernel):
    """No movement: M(s) = 1. As a mode of a `Mixture`, it is the share that stays put."""

    @property
    def domain(self) -> tuple[Values, Values]:
        return -math.inf, math.inf

    @property
    def typical_distance(self) -> Values:
        return 0.0

    def density(self, x: ArrayLike) -> Values:
        return np.zeros(np.shape(x))

    def _scaled(self, factor: Values) -> Stay:
        return self

    def _cumulants(self, s: float) -> tuple[Values, Values, Values]:
        return 0.0, 0.0, 0.0

    def _tail(self, x: ArrayLike) -> FloatArray:
        return np.where(np.less(x, 0), 1.0, 0.0)

    def _point_masses(self) -> tuple[FloatArray, FloatArray]:
        return np.zeros(1), np.ones(1)
