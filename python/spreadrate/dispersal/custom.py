"""A kernel from the user's own moment generating function."""

from __future__ import annotations

import dataclasses
import functools
import math
import pickle
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, IntArray, Values, float_array
from spreadrate.dispersal.kernel import Kernel, MgfOverflowError
from spreadrate.dispersal.parameters import parameter, pinned
from spreadrate.dispersal.quadrature import in_batches, integrate, ladder
from spreadrate.errors import ModelError

# Central differences of eighth order.
_OFFSETS = np.arange(-4, 5)
_FIRST = np.array([3, -32, 168, -672, 0, 672, -168, 32, -3]) / 840
_SECOND = np.array([-9, 128, -1008, 8064, -14350, 8064, -1008, 128, -9]) / 5040
_STEPS_TO_THE_END = 40
_MASS_TOLERANCE = 1e-6


@dataclasses.dataclass(frozen=True, eq=False, init=False, repr=False)
class Custom(Kernel):
    """A displacement on the line with your own M(s) = E exp(sX).

    Its derivatives are taken by finite differences, so the function must be smooth and accurate
    to nearly all its digits. It is called with one number at a time, inside the domain.

    Args:
        mgf: M(s).
        log_mgf: log M(s), in place of `mgf`. Prefer it: it does not overflow.
        domain: The ends (lower, upper) of the interval on which M is finite. They may be infinite.
        density: The density of X, taking an array. Only plots and the simulator need it.
    """

    _function: Callable[[float], Any]
    _is_log: bool
    _ends: tuple[float, float]
    _density: Callable[[FloatArray], Any] | None
    _factor: Values

    def __init__(
        self,
        mgf: Callable[[float], Any] | None = None,
        *,
        log_mgf: Callable[[float], Any] | None = None,
        domain: ArrayLike | None = None,
        density: Callable[[FloatArray], Any] | None = None,
    ) -> None:
        function = log_mgf if mgf is None else mgf
        if (mgf is None) == (log_mgf is None) or not callable(function):
            raise ModelError("Custom: give one function of s, as either `mgf` or `log_mgf`.")
        if density is not None and not callable(density):
            raise ModelError(f"Custom, density: expected a function, but got {density!r:.60}.")
        ends = np.empty(0) if domain is None else float_array(domain, "Custom, domain")
        if ends.shape != (2,) or not ends[0] <= 0 <= ends[1]:
            raise ModelError(
                f"Custom, domain: expected (lower, upper) around 0, but got {domain!r:.60}. Give "
                "the interval of s on which M(s) is finite; its ends may be -inf and inf."
            )
        self._set(_function=pinned(function), _density=pinned(density))
        self._set(_is_log=mgf is None, _factor=1.0)
        self._set(_ends=(float(ends[0]), float(ends[1])))
        self._check_law()

    def _check_law(self) -> None:
        # Formulas such as sinh(s)/s are 0/0 at s = 0 itself, so look beside it.
        for end in filter(None, self._ends):
            reach = math.copysign(min(abs(end), 1 / (self._length or 1)), end)
            if abs(log_mass := self._log_m(1e-8 * reach)) > _MASS_TOLERANCE:
                raise ModelError(
                    f"Custom: log M(s) is {log_mass:.6g} next to s = 0, but M(0) is 1 and log M(0) "
                    "is 0 for every kernel. Check whether the function is `mgf` or `log_mgf`."
                )
            for s in (0.2 * reach, 0.5 * reach, 0.9 * reach):
                if self._differences(s)[2] < -1e-6 / reach**2:
                    raise ModelError(
                        f"Custom: log M(s) is not convex at s = {s:.6g}, so it belongs to no "
                        "kernel. Check the formula and the domain."
                    )

    def _evaluate(self, s: float) -> float:
        """log M(s) as the user's function has it; NaN or infinite where that fails."""
        try:
            with np.errstate(all="ignore"):
                value = float_array(self._function(s), f"Custom, at s = {s:.6g}")
                if value.size != 1:
                    raise ModelError(f"Custom: the function returned {value.size} numbers, not 1.")
                return float(value.item() if self._is_log else np.log(value.item()))
        except OverflowError:
            return math.inf

    def _log_m(self, s: float) -> float:
        if not math.isfinite(value := self._evaluate(s) if s else 0.0):
            # An overflow on both sides of a ratio or a difference gives NaN.
            raise MgfOverflowError(
                f"Custom: log M(s) is {value} at s = {s:.6g}, inside the domain. Check the formula "
                "and the domain; if M(s) overflows, give `log_mgf` instead."
            )
        return value

    @functools.cached_property
    def _length(self) -> float:
        """About 1/s for the s at which |log M| reaches 1/2, or the domain ends."""

        def too_far(s: float) -> bool:
            sides = [math.copysign(s, end) for end in self._ends if end]
            inside = all(self._ends[0] < side < self._ends[1] for side in sides)
            return not (inside and all(abs(self._evaluate(side)) < 0.5 for side in sides))

        if not any(self._ends):
            return 1.0
        s = 1.0
        while s < 1e30 and not too_far(s):
            s *= 2
        while s > 1e-30 and too_far(s / 2):
            s /= 2
        return 1 / s if s < 1e30 else 0.0

    def _differences(self, s: float) -> tuple[float, float, float]:
        lower, upper = self._ends
        room = min(s - lower, upper - s)
        if not room > 0:
            return math.inf, math.inf, math.inf
        reach = min(room, max(abs(s), 1 / (self._length or 1)))
        # A power of two, and no less than the spacing of floats, makes every point exact.
        step = max(2.0 ** math.floor(math.log2(reach / _STEPS_TO_THE_END)), 2 * math.ulp(s))
        centre = min(max(s, lower + 5 * step), upper - 5 * step)
        value = self._log_m(s)
        rises = np.array([self._log_m(centre + int(k) * step) - value for k in _OFFSETS])
        return value, float(rises @ _FIRST) / step, float(rises @ _SECOND) / step / step

    @property
    def domain(self) -> tuple[Values, Values]:
        return self._ends[0] / self._factor, self._ends[1] / self._factor

    @property
    def typical_distance(self) -> Values:
        return self._length * self._factor

    def density(self, x: ArrayLike) -> Values:
        if self._density is None:
            raise ModelError(
                "Custom: this kernel has no density, which plots and the simulator need. "
                "Give one with `density=`."
            )
        points = np.asarray(np.divide(x, self._factor))
        with np.errstate(all="ignore"):
            values = float_array(self._density(points), "Custom, density")
        if values.shape != points.shape:
            raise ModelError(
                f"Custom, density: the function returned shape {values.shape} for displacements "
                f"of shape {points.shape}. Return one value for each."
            )
        if (bad := ~(values >= 0)).any():
            raise ModelError(
                f"Custom, density: the function returned {values[bad][0]:g} at "
                f"{points[bad][0]:.6g}. Return a number, 0 or more."
            )
        return values / self._factor

    def _scaled(self, factor: Values) -> Custom:
        return self._with_factor(self._factor * factor)

    def _with_factor(self, factor: Values) -> Self:
        copy = object.__new__(type(self))
        copy._set(**{**self.__dict__, "_factor": parameter(factor, "Custom.scaled, factor")})
        return copy

    def _map_states(self, change: Callable[[FloatArray], Any]) -> Self:
        if not np.ndim(self._factor):
            return self
        return self._with_factor(change(np.atleast_2d(self._factor)))

    def _cumulants(self, s: float) -> tuple[Values, Values, Values]:
        factor = self._factor
        found = [self._differences(float(point)) for point in np.ravel(s * factor)]
        log_m, first, second = np.transpose(found).reshape(3, *np.shape(factor))
        return log_m, first * factor, np.maximum(second, 0) * factor * factor

    def _tail(self, x: ArrayLike) -> FloatArray:
        return self._beyond(np.asarray(x, dtype=float), 1)

    def _left_tail(self, x: ArrayLike) -> FloatArray:
        return self._beyond(-np.asarray(x, dtype=float), -1)

    def _beyond(self, x: FloatArray, sign: int) -> FloatArray:
        column, rungs = x.reshape(-1, 1), ladder(30) * self.typical_distance

        def batch(rows: IntArray) -> FloatArray:
            breaks = np.maximum(rungs, column[rows])
            panels = integrate(lambda _, y: np.log(self.density(sign * y)), breaks)
            return np.exp(panels.log_integral)

        return in_batches(batch, x.size).reshape(x.shape)

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle refuses lambdas, and the pinned copy of any function.
        import cloudpickle

        return _unpickle_custom, (cloudpickle.dumps(self.__dict__),)

    def __repr__(self) -> str:
        lower, upper = self.domain
        return f"Custom(domain=({np.max(lower):.6g}, {np.min(upper):.6g}))"


def _unpickle_custom(state: bytes) -> Custom:
    kernel = object.__new__(Custom)
    kernel._set(**pickle.loads(state))
    return kernel
