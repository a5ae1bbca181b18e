"""Tails that fall as exp(-(r/b)^k): thin for k > 1, exponential for k = 1 and fat for k < 1."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from spreadrate._checks import FloatArray, Values
from spreadrate.dispersal.distance import DistanceKernel
from spreadrate.dispersal.exponential_tails import Gamma
from spreadrate.dispersal.geometry import direction_factor
from spreadrate.dispersal.kernel import OVERFLOW
from spreadrate.dispersal.quadrature import in_batches

# When (r/b)^k at the tilted peak passes this, rounding costs quadrature more digits than Laplace's
# approximation loses.
_LAPLACE_LIMIT = 1e7
# With a shape next to 1, the peak must also stand this far, in log units, above the body.
_PEAKED = 1e3
_POWERS = np.arange(0.0, 192.0, 2.0)
_LAST_TERM = 1e-18


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class StretchedTail(DistanceKernel):
    """A generalised gamma distance, with density proportional to r^(d - 1) exp(-(r/b)^k)."""

    if TYPE_CHECKING:

        @property
        def scale(self) -> Values: ...

        @property
        def shape(self) -> Values: ...

    @property
    def _decay_rate(self) -> Values:
        rate = np.where(self.shape == 1, 1 / self.scale, np.where(self.shape > 1, np.inf, 0.0))
        return rate if rate.ndim else float(rate)

    @property
    def _body(self) -> tuple[Values, Values]:
        spread = 1 / self.shape
        return self.scale * np.maximum(self._power_at_zero * spread, 1) ** spread, spread

    def _log_density(self, y: FloatArray) -> FloatArray:
        y = y - np.log(self.scale)
        return np.asarray(self._log_constant + self._power_at_zero * y - np.exp(self.shape * y))

    @property
    def _log_constant(self) -> Values:
        from scipy.special import gammaln

        return np.log(self.shape) - gammaln(self._power_at_zero / self.shape)

    def _survival(self, r: Values) -> Values:
        from scipy.special import gammaincc

        return gammaincc(self._power_at_zero / self.shape, np.power(r / self.scale, self.shape))

    def _untruncated_cumulants(self, s: float) -> Any:
        shape = self._state_shape
        flat = self._flattened(shape)
        k, scale = (np.broadcast_to(value, shape).ravel() for value in (self.shape, self.scale))
        height = (s * scale / k) ** (k / (k - 1))
        distant = (k > 1) & (height > _LAPLACE_LIMIT) & ((k - 1) * height > _PEAKED)
        found = np.full((3, len(k)), np.inf)
        if (rows := np.flatnonzero(k == 1)).size:
            exponential = Gamma(1.0, scale[rows], geometry=self.geometry)
            found[:, rows] = exponential._untruncated_cumulants(s).reshape(3, -1)
        if (rows := np.flatnonzero(distant)).size:
            found[:, rows] = np.reshape(flat._rows(rows)._about_the_peak(s), (3, -1))
        if (rows := np.flatnonzero((k > 1) & ~distant)).size:
            found[:, rows] = in_batches(lambda i: flat._rows(rows[i])._series(s), len(rows))
        if (rows := np.flatnonzero(np.isnan(found[0]))).size:
            found[:, rows] = flat._rows(rows)._integrated_cumulants(s).reshape(3, -1)
        return found.reshape(3, *shape)

    def _series(self, s: float) -> FloatArray:
        """The cumulants from M's power series, whose terms are all positive; NaN if it is slow."""
        from scipy.special import gammaln

        k, d, n = self.shape, self._power_at_zero, _POWERS
        z = np.reshape(np.maximum(s * self.scale, 1e-100), (-1, 1))
        if self.geometry == "line":
            divisors = gammaln(n + 1)
        else:
            divisors = n * math.log(2) + 2 * gammaln(n / 2 + 1)
        terms = n * np.log(z) + (gammaln((d + n) / k) - gammaln(d / k) - divisors)
        top = terms.max(axis=1, keepdims=True)
        shares = np.exp(terms - top)
        total = shares.sum(axis=1, keepdims=True)
        mean = (shares * n).sum(axis=1, keepdims=True) / total
        spread = (shares * (n - mean) ** 2).sum(axis=1, keepdims=True) / total - mean
        length = self.scale / z
        found = np.hstack([top + np.log(total), mean * length, spread * length * length])
        return np.where(shares[:, -1] < _LAST_TERM, found.T, np.nan)

    def _about_the_peak(self, s: float) -> FloatArray:
        """The cumulants by Laplace's approximation, held at a ceiling above `OVERFLOW`."""
        k, d = self.shape, self._power_at_zero
        log_peak = np.minimum(np.log(s * self.scale / k) / (k - 1), math.log(1e20 * OVERFLOW) / k)
        height, peak = np.exp(k * log_peak), self.scale * np.exp(log_peak)
        log_m = (k - 1) * height + self._log_constant + (d - k / 2) * log_peak
        log_m += 0.5 * np.log(2 * math.pi / (k * (k - 1)))
        log_m += np.log(direction_factor(k * height, self.geometry))
        power = (d - (k if self.geometry == "plane" else k / 2)) / (k - 1)
        slope = peak + power / s
        return np.array([log_m, slope, (peak / (k - 1) - power / s) / s])

    def _fat_tail_reason(self) -> str:
        return (
            f"with a shape below 1 ({np.min(self.shape):.4g}) its tail falls more slowly than any "
            "exponential"
        )


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Weibull(StretchedTail):
    """A Weibull distance: P(R > r) = exp(-(r/b)^k). A shape below 1 is a fat tail.

    Shape 2 is the Rayleigh distance, whose marginal in the plane is `Gaussian` with sd b / √2.

    Args:
        shape: k.
        scale: b, a distance.
        geometry: "line" or "plane". There is no default.
        max_distance: If given, the law is that of the distances that are no longer than this.
    """

    shape: Values
    scale: Values

    @property
    def _power_at_zero(self) -> Values:
        return self.shape


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ExponentialPower(StretchedTail):
    """A displacement on the line with density proportional to exp(-|x/b|^k).

    Shape 1 is `Laplace`, shape 2 is `Gaussian` with sd b / √2, and below 1 the tail is fat.

    Args:
        scale: b, a distance.
        shape: k.
        max_distance: If given, the law is that of the displacements no longer than this.
    """

    scale: Values
    shape: Values
    geometry: str = dataclasses.field(default="line", init=False, repr=False)

    @property
    def _power_at_zero(self) -> Values:
        return 1.0
