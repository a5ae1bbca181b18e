"""A kernel stretched state by state, where its own parameters cannot hold the factor."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, Values
from spreadrate.dispersal.kernel import Kernel
from spreadrate.dispersal.parameters import StateFunction, on_mesh


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Scaled(Kernel):
    """M(s) = M₀(as). Only `Kernel.scaled` makes one, and only in two cases.

    Either `kernel` is observed distances and `factor` is an array, or one of them holds a function
    of state, and the scaling waits for a mesh.
    """

    kernel: Kernel
    factor: Values

    @property
    def domain(self) -> tuple[Values, Values]:
        lower, upper = self.kernel.domain
        return lower / self.factor, upper / self.factor

    @property
    def typical_distance(self) -> Values:
        return self.kernel.typical_distance * self.factor

    def density(self, x: ArrayLike) -> Values:
        return self.kernel.density(np.divide(x, self.factor)) / self.factor

    def _scaled(self, factor: Values) -> Kernel:
        return self.kernel.scaled(self.factor * factor)

    def _cumulants(self, s: float) -> tuple[Values, Values, Values]:
        factor = self.factor
        distinct, index = np.unique(np.ravel(factor), return_inverse=True)
        found = np.array([self.kernel._cumulants(s * each) for each in distinct.tolist()])
        log_m, first, second = found[index].T.reshape(3, *np.shape(factor))
        return log_m, first * factor, second * factor * factor

    def _tail(self, x: ArrayLike) -> FloatArray:
        return self.kernel._tail(np.divide(x, self.factor))

    def _left_tail(self, x: ArrayLike) -> FloatArray:
        return self.kernel._left_tail(np.divide(x, self.factor))

    @property
    def _unresolved(self) -> bool:
        return isinstance(self.factor, StateFunction) or self.kernel._unresolved

    def _resolved(self, offspring: FloatArray, parents: FloatArray) -> Any:
        kernel = self.kernel._on_mesh(parents, offspring)
        return kernel.scaled(on_mesh(self.factor, offspring, parents))

    @property
    def _state_shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.kernel._state_shape, np.shape(self.factor))

    def _map_states(self, change: Callable[[FloatArray], Any]) -> Any:
        return self.kernel.scaled(change(np.atleast_2d(self.factor)))

    def _cautions(self, s: float) -> tuple[str, ...]:
        return self.kernel._cautions(s * float(np.max(self.factor)))
