"""Dispersal that is carried one way, by wind or a river."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, Values
from spreadrate.dispersal.kernel import Kernel, check_kernel
from spreadrate.dispersal.parameters import StateFunction, on_mesh, parameter


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Drift(Kernel):
    """Another kernel, with every displacement moved by d: M(s) = exp(ds) M₀(s).

    The two fronts then have different speeds, and the upstream one may retreat.

    Args:
        kernel: The dispersal that there would be without drift.
        shift: d. It is to the right if positive, and to the left if negative.
    """

    kernel: Kernel
    shift: Values

    def __post_init__(self) -> None:
        check_kernel(self.kernel, "Drift, kernel")
        self._set(shift=parameter(self.shift, "Drift, shift", "of either sign"))
        self._check_shapes()

    @property
    def domain(self) -> tuple[Values, Values]:
        return self.kernel.domain

    @property
    def typical_distance(self) -> Values:
        return self.kernel.typical_distance + np.abs(self.shift)

    def density(self, x: ArrayLike) -> Values:
        return self.kernel.density(np.subtract(x, self.shift))

    def _scaled(self, factor: Values) -> Drift:
        return Drift(self.kernel.scaled(factor), self.shift * factor)

    def _cumulants(self, s: float) -> tuple[Values, Values, Values]:
        log_m, first, second = self.kernel._cumulants(s)
        return log_m + self.shift * s, first + self.shift, second

    def _log_mgf_at(self, s: float, derivative: int) -> FloatArray:
        added = (self.shift * s, self.shift, 0 * self.shift)[derivative]
        return np.asarray(self.kernel._log_mgf_at(s, derivative) + added)

    def _tail(self, x: ArrayLike) -> FloatArray:
        return self.kernel._tail(np.subtract(x, self.shift))

    def _left_tail(self, x: ArrayLike) -> FloatArray:
        return self.kernel._left_tail(np.subtract(x, self.shift))

    @property
    def _unresolved(self) -> bool:
        return isinstance(self.shift, StateFunction) or self.kernel._unresolved

    def _resolved(self, offspring: FloatArray, parents: FloatArray) -> Self:
        kernel = self.kernel._on_mesh(parents, offspring)
        return type(self)(kernel, on_mesh(self.shift, offspring, parents))

    @property
    def _state_shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.kernel._state_shape, np.shape(self.shift))

    def _map_states(self, change: Callable[[FloatArray], Any]) -> Self:
        shift = change(np.atleast_2d(self.shift)) if np.ndim(self.shift) else self.shift
        return type(self)(self.kernel._map_states(change), shift)

    def _modes(self) -> tuple[tuple[Values, Kernel], ...]:
        modes = self.kernel._modes()
        if modes[0][1] is self.kernel:
            return ((1.0, self),)
        return tuple((share, Drift(mode, self.shift)) for share, mode in modes)

    def _point_masses(self) -> tuple[FloatArray, FloatArray]:
        places, chances = self.kernel._point_masses()
        return places + self.shift, chances

    def _fat_tail_reason(self) -> str:
        return self.kernel._fat_tail_reason()

    def _cautions(self, s: float) -> tuple[str, ...]:
        return self.kernel._cautions(s)
