"""What kernels share that are given as a law of distance: geometry and truncation."""

from __future__ import annotations

import dataclasses
import math
from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, IntArray, Values, first_index, position
from spreadrate.dispersal.geometry import check_geometry, direction_factor, direction_moments
from spreadrate.dispersal.kernel import Kernel
from spreadrate.dispersal.parameters import parameter
from spreadrate.dispersal.quadrature import in_batches, integrate, ladder
from spreadrate.errors import ModelError

# A truncation that keeps less than this is taken for a mistake of units.
MIN_KEPT = 1e-5
_LADDER = ladder(12)
# Distances are followed this far from the body, in log units: a factor of 1e150, whose square fits.
_REACH = 345.0


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class DistanceKernel(Kernel):
    """A law of the distance R, and a geometry that turns it into a displacement.

    On the line M(s) = E cosh(sR), and in the plane M(s) = E I₀(sR). A subclass gives the law;
    whatever has no closed form is integrated here, to about ten digits.
    """

    _lengths: ClassVar[tuple[str, ...]] = ("scale",)
    """The parameters that are in units of distance."""

    geometry: str = dataclasses.field(default=None, kw_only=True)  # type: ignore[assignment]
    max_distance: Values | None = dataclasses.field(default=None, kw_only=True)

    @abstractmethod
    def _log_density(self, y: FloatArray) -> FloatArray:
        """The log density of log R at `y`, before truncation."""

    @abstractmethod
    def _survival(self, r: Values) -> Values:
        """P(R > r), before truncation."""

    @property
    @abstractmethod
    def _body(self) -> tuple[Values, Values]:
        """A typical distance, and roughly the spread of log R about it."""

    @property
    def _decay_rate(self) -> Values:
        """The rate at which the tail falls exponentially before truncation; 0 if it is fat."""
        return 0.0

    @property
    def _power_at_zero(self) -> Values:
        """d, if the density of R is proportional to r^(d - 1) near 0."""
        return math.inf

    def _untruncated_cumulants(self, s: float) -> Any:
        """`_cumulants` for s ≥ 0. A family overrides this if it has a quicker way."""
        return self._integrated_cumulants(s)

    def _check(self, name: str, value: object, place: str) -> Values:
        return parameter(value, place)

    def __post_init__(self) -> None:
        family = type(self).__name__
        check_geometry(self.geometry, family)
        for name, value in self._fields().items():
            if name != "geometry" and not (name == "max_distance" and value is None):
                self._set(**{name: self._check(name, value, f"{family}, {name}")})
        self._check_shapes()
        if self.max_distance is None or self._unresolved:
            return
        if (little := np.asarray(self._kept) < MIN_KEPT).any():
            index = first_index(little)
            raise ModelError(
                f"{family}, max_distance{position(index)}: "
                f"{np.broadcast_to(self.max_distance, little.shape)[index]:g} cuts off nearly "
                "every disperser. Give it in the same unit as the other distances."
            )

    @property
    def _longest(self) -> Values:
        return math.inf if self.max_distance is None else self.max_distance

    @property
    def _kept(self) -> Values:
        with np.errstate(all="ignore"):
            return 1.0 if self.max_distance is None else 1 - self._survival(self.max_distance)

    @property
    def domain(self) -> tuple[Values, Values]:
        end = self._decay_rate if self.max_distance is None else math.inf
        return 0.0 - end, end

    @property
    def typical_distance(self) -> Values:
        length = np.minimum(self._body[0], self._longest)
        return length if np.ndim(length) else float(length)

    def _scaled(self, factor: Values) -> Self:
        lengths = (*self._lengths, *(() if self.max_distance is None else ("max_distance",)))
        return dataclasses.replace(self, **{name: getattr(self, name) * factor for name in lengths})

    def _cumulants(self, s: float) -> tuple[Values, Values, Values]:
        with np.errstate(all="ignore"):
            if self.max_distance is None:
                log_m, first, second = self._untruncated_cumulants(abs(s))
            else:
                log_m, first, second = self._integrated_cumulants(abs(s))
        return log_m, -first if s < 0 else first, second

    def density(self, x: ArrayLike) -> Values:
        distance = np.abs(np.asarray(x, dtype=float))
        with np.errstate(all="ignore"):
            r = np.clip(distance, self._body[0] * 1e-100, np.finfo(float).max)
            if self.geometry == "line":
                singular = self._power_at_zero < 1
                value = np.exp(self._log_density(np.log(r)) - np.log(r)) / 2
            else:
                singular = self._power_at_zero <= 1
                value = self._over_directions(r, tail=False)
            value = np.where((distance == 0) & singular, np.inf, value / self._kept)
        return np.where(distance > self._longest, 0.0, value)[()]

    def _tail(self, x: ArrayLike) -> FloatArray:
        distance = np.abs(np.asarray(x, dtype=float))
        with np.errstate(all="ignore"):
            r = np.clip(distance, np.finfo(float).tiny, np.finfo(float).max)
            if self.geometry == "line":
                cut = 0.0 if self.max_distance is None else self._survival(self.max_distance)
                beyond = np.maximum(self._survival(r) - cut, 0) / (2 * self._kept)
            else:
                beyond = self._over_directions(r, tail=True) / self._kept
        beyond = np.where(distance == 0, 0.5, beyond)
        return np.where(np.less(x, 0), 1 - beyond, beyond)

    def _flattened(self, shape: tuple[int, ...]) -> Self:
        """A trusted copy whose state-dependent parameters are columns, a row for each entry."""
        arrays = self._state_arrays().items()
        return self._with(**{k: np.broadcast_to(v, shape).reshape(-1, 1) for k, v in arrays})

    def _rows(self, rows: IntArray) -> Self:
        return self._with(**{name: array[rows] for name, array in self._state_arrays().items()})

    def _with(self, **changes: object) -> Self:
        copy = object.__new__(type(self))
        copy._set(**{**self._fields(), **changes})
        return copy

    def _breaks(self, count: int) -> FloatArray:
        """Values of log R that bracket everything that matters, a row for each of `count`."""
        length, spread = self._body
        top = np.log(self._longest)
        centre = np.minimum(np.log(length), top)
        top = top if self.max_distance is not None else centre + _REACH
        breaks = np.minimum(centre + spread * _LADDER + np.zeros((count, 1)), top)
        return np.concatenate([breaks, top + np.zeros((count, 1))], axis=1)

    def _integrated_cumulants(self, s: float) -> FloatArray:
        shape = self._state_shape
        flat = self._flattened(shape)
        found = in_batches(lambda rows: flat._rows(rows)._tilted(s, len(rows)), math.prod(shape))
        return found.reshape(3, *shape)

    def _tilted(self, s: float, count: int) -> FloatArray:
        """The cumulants of `count` flattened kernels, by quadrature over log R."""
        breaks = self._breaks(count)
        # Measuring from the highest break keeps the digits of a peak at the maximum distance.
        levels = self._log_density(breaks) + s * np.exp(breaks)
        highest = np.where(levels < np.inf, levels, -np.inf).argmax(axis=1)
        origin = np.take_along_axis(breaks, highest[:, None], axis=1)
        unit = np.exp(origin)

        def log_f(rows: IntArray, y: FloatArray) -> FloatArray:
            z = s * unit[rows]
            tilt = z * np.expm1(y) + np.log(direction_factor(z * np.exp(y), self.geometry))
            return np.asarray(self._rows(rows)._log_density(origin[rows] + y) + tilt)

        panels = integrate(log_f, breaks - origin, tilt=2.0)
        r = np.exp(panels.nodes)
        cosine, variance = direction_moments(s * unit[panels.owner] * r, self.geometry)
        mean = panels.mean(r * cosine)
        spread = panels.mean((r * cosine - mean[panels.owner, None]) ** 2 + r * r * variance)
        unit = unit[:, 0]
        log_m = panels.log_integral + s * unit - np.log(np.ravel(self._kept))
        return np.array([log_m, mean * unit, spread * unit * unit])

    def _over_directions(self, r: FloatArray, *, tail: bool) -> FloatArray:
        """The density or the tail of the marginal in the plane at r > 0, not yet renormalised."""
        shape = np.broadcast_shapes(np.shape(r), self._state_shape)
        flat = self._flattened(shape)
        log_x = np.log(np.broadcast_to(r, shape)).reshape(-1, 1)
        found = in_batches(lambda rows: flat._rows(rows)._marginal(log_x[rows], tail), len(log_x))
        return found.reshape(shape)

    def _marginal(self, log_x: FloatArray, tail: bool) -> FloatArray:
        # With R = x cosh t, the direction's inverse square root cancels.
        def log_f(rows: IntArray, t: FloatArray) -> FloatArray:
            y = log_x[rows] + t + np.log(0.5 + 0.5 * np.exp(-2 * t))
            weight = np.log(np.tanh(t) * np.arctan(np.sinh(t))) if tail else -y
            return np.asarray(self._rows(rows)._log_density(y) + weight)

        above = np.maximum(self._breaks(len(log_x)) - log_x, 0)
        breaks = above + np.log1p(np.sqrt(-np.expm1(-2 * above)))
        # The tail's integrand is 0 at t = 0, so give the first panel an end that shows its height.
        breaks = np.sort(np.hstack([breaks, np.minimum(breaks[:, -1:], 1.0)]), axis=1)
        return np.asarray(np.exp(integrate(log_f, breaks).log_integral) / math.pi)
