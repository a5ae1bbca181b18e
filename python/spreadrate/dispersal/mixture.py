"""Several modes of dispersal, each with its share of the dispersers."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import PROBABILITY_TOLERANCE, FloatArray, Values, first_index, position
from spreadrate.dispersal.kernel import Kernel, check_kernel
from spreadrate.dispersal.parameters import StateFunction, on_mesh, parameter
from spreadrate.errors import ModelError


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Mixture(Kernel):
    """Each disperser uses one of several modes: M(s) = Σ pᵢ Mᵢ(s).

    A mode with any positive share limits the domain of s; a mode with share 0 is ignored.

    Args:
        kernels: The modes.
        weights: Their shares pᵢ, which sum to 1. Each may depend on state.
    """

    kernels: Sequence[Kernel]
    weights: Sequence[Values]

    def __post_init__(self) -> None:
        try:
            kernels, weights = tuple(self.kernels), tuple(self.weights)
        except TypeError:
            raise ModelError("Mixture: give a list of kernels and a list of weights.") from None
        if not kernels or len(kernels) != len(weights):
            raise ModelError(
                f"Mixture: there are {len(kernels)} kernels and {len(weights)} weights. "
                "Give at least one kernel, and one weight for each."
            )
        self._set(
            kernels=tuple(
                check_kernel(kernel, f"Mixture, kernel {i}") for i, kernel in enumerate(kernels, 1)
            ),
            weights=tuple(
                parameter(weight, f"Mixture, weight {i}", "0 or more")
                for i, weight in enumerate(weights, 1)
            ),
        )
        if self._unresolved:
            return
        self._check_shapes()
        total = np.asarray(sum(self.weights))
        if (wrong := np.abs(total - 1) > PROBABILITY_TOLERANCE).any():
            index = first_index(wrong)
            raise ModelError(
                f"Mixture{position(index)}: the weights sum to {total[index]:.10g}, not 1. "
                "Divide them by their sum."
            )

    @functools.cached_property
    def _used(self) -> tuple[tuple[Values, Kernel], ...]:
        pairs = zip(self.weights, self.kernels, strict=True)
        return tuple((weight, kernel) for weight, kernel in pairs if np.any(weight))

    @property
    def domain(self) -> tuple[Values, Values]:
        lower: Any = -np.inf
        upper: Any = np.inf
        for weight, kernel in self._used:
            low, high = kernel.domain
            lower = np.maximum(lower, np.where(weight > 0, low, -np.inf))
            upper = np.minimum(upper, np.where(weight > 0, high, np.inf))
        return (lower, upper) if np.ndim(lower) or np.ndim(upper) else (float(lower), float(upper))

    @property
    def typical_distance(self) -> Values:
        return sum((weight * kernel.typical_distance for weight, kernel in self._used), 0.0)

    def density(self, x: ArrayLike) -> Values:
        return sum((weight * kernel.density(x) for weight, kernel in self._used), 0.0)

    def _scaled(self, factor: Values) -> Mixture:
        return Mixture([kernel.scaled(factor) for kernel in self.kernels], self.weights)

    def _cumulants(self, s: float) -> tuple[Values, Values, Values]:
        with np.errstate(all="ignore"):
            modes = []
            for weight, kernel in self._used:
                if np.ndim(weight):
                    # Where its share is 0, a mode may be outside its own domain.
                    own = kernel._cumulants_or_infinity(s)
                    log_m, first, second = (np.where(weight > 0, part, 0) for part in own)
                else:
                    log_m, first, second = kernel._cumulants(s)  # type: ignore[assignment]
                modes.append((log_m + np.log(weight), first, second))
            total = functools.reduce(np.logaddexp, (mode[0] for mode in modes))
            tilted = [(np.exp(log_m - total), first, second) for log_m, first, second in modes]
            mass = sum(share for share, _, _ in tilted)
            mean = sum(share * first for share, first, _ in tilted) / mass
            spread = sum(p * (second + np.square(first - mean)) for p, first, second in tilted)
            return total, mean, spread / mass

    def _log_mgf_at(self, s: float, derivative: int) -> FloatArray:
        if derivative or s == 0:
            return super()._log_mgf_at(s, derivative)
        # Each mode knows whether its own domain is closed.
        with np.errstate(all="ignore"):
            terms = (
                np.where(w > 0, k._log_mgf_at(s, 0) + np.log(w), -np.inf) for w, k in self._used
            )
            return np.broadcast_to(functools.reduce(np.logaddexp, terms), self._state_shape)

    def _tail(self, x: ArrayLike) -> FloatArray:
        return np.asarray(sum(weight * kernel._tail(x) for weight, kernel in self._used))

    def _left_tail(self, x: ArrayLike) -> FloatArray:
        return np.asarray(sum(weight * kernel._left_tail(x) for weight, kernel in self._used))

    @property
    def _unresolved(self) -> bool:
        waiting = any(isinstance(weight, StateFunction) for weight in self.weights)
        return waiting or any(kernel._unresolved for kernel in self.kernels)

    def _resolved(self, offspring: FloatArray, parents: FloatArray) -> Self:
        return dataclasses.replace(
            self,
            kernels=[kernel._on_mesh(parents, offspring) for kernel in self.kernels],
            weights=[on_mesh(weight, offspring, parents) for weight in self.weights],
        )

    @property
    def _state_shape(self) -> tuple[int, ...]:
        shapes = [kernel._state_shape for kernel in self.kernels]
        return np.broadcast_shapes(*shapes, *(np.shape(weight) for weight in self.weights))

    def _map_states(self, change: Callable[[FloatArray], Any]) -> Self:
        return dataclasses.replace(
            self,
            kernels=[kernel._map_states(change) for kernel in self.kernels],
            weights=[change(np.atleast_2d(w)) if np.ndim(w) else w for w in self.weights],
        )

    def _modes(self) -> tuple[tuple[Values, Kernel], ...]:
        return tuple(
            (weight * share, mode)
            for weight, kernel in zip(self.weights, self.kernels, strict=True)
            for share, mode in kernel._modes()
        )

    def _point_masses(self) -> tuple[FloatArray, FloatArray]:
        masses = [(weight, *kernel._point_masses()) for weight, kernel in self._used]
        return (
            np.concatenate([places for _, places, _ in masses]),
            np.concatenate([weight * chances for weight, _, chances in masses]),
        )

    def _fat_tail_reason(self) -> str:
        fat = (k for _, k in self._used if not all(np.all(end) for end in k.domain))
        return "; ".join(f"in its mode {kernel!r}, {kernel._fat_tail_reason()}" for kernel in fat)

    def _cautions(self, s: float) -> tuple[str, ...]:
        return tuple(caution for _, kernel in self._used for caution in kernel._cautions(s))
