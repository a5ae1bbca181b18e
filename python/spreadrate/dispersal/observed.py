"""Kernels that are the observations themselves: a sample of distances, or a histogram."""

from __future__ import annotations

import dataclasses
import functools
import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, Values, float_array, read_only
from spreadrate.dispersal.geometry import check_geometry, discrete_cumulants, tilted
from spreadrate.dispersal.kernel import Kernel
from spreadrate.dispersal.parameters import parameter
from spreadrate.dispersal.quadrature import gauss_legendre
from spreadrate.dispersal.scaled import Scaled
from spreadrate.errors import ModelError, warn

# A speed is called fragile if the FEW longest distances supply over FRAGILE_SHARE of M(s*) - 1.
FEW = 5
FRAGILE_SHARE = 0.25
# Within a bin, distances that add less than exp(-this) of what its far end adds are left out.
_DROP = 40.0
_BLOCK = 1 << 20


def observations(values: object, place: str, geometry: str) -> FloatArray:
    """A list of finite distances, in which NaN marks those that are missing."""
    array = float_array(values, place)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1 or np.isnan(array).all():
        raise ModelError(f"{place}: expected a list of distances, but got {values!r:.60}.")
    if np.isinf(array).any():
        raise ModelError(
            f"{place}, entry {np.isinf(array).argmax() + 1}: it is infinite. Give a finite number."
        )
    if geometry != "signed" and (negative := array < 0).any():
        raise ModelError(
            f"{place}, entry {negative.argmax() + 1}: {array[negative][0]:g} is negative, but a "
            'distance is 0 or more. If these are displacements, give geometry="signed".'
        )
    return array


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Observed(Kernel):
    """What samples and histograms share."""

    geometry: str = dataclasses.field(default=None, kw_only=True)  # type: ignore[assignment]

    @property
    def domain(self) -> tuple[Values, Values]:
        return -math.inf, math.inf

    def _state_arrays(self) -> dict[str, FloatArray]:
        return {}

    def _scaled(self, factor: Values) -> Kernel:
        return Scaled(self, factor) if np.ndim(factor) else self._stretched(float(factor))

    @abstractmethod
    def _stretched(self, factor: float) -> Kernel:
        """The same observations, all multiplied by one factor."""


def _summed(term: Callable[[FloatArray], Any], x: ArrayLike, weights: FloatArray) -> FloatArray:
    """`term(column of x) @ weights`, in blocks that bound the memory."""
    column = np.asarray(x, dtype=float).reshape(-1, 1)
    blocks = np.array_split(column, 1 + column.size * weights.size // _BLOCK)
    with np.errstate(all="ignore"):
        return np.concatenate([term(block) @ weights for block in blocks]).reshape(np.shape(x))


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Empirical(Observed):
    """Each disperser moves as one of these observations did.

    M(s) is the sample mean of cosh(sr) on the line, I₀(sr) in the plane, or exp(sx) if signed.
    Nothing goes beyond the longest observation, so the speed tends to be too low; a result says so
    when it rests on the few longest. Missing values (NaN) are dropped, with a warning.

    Args:
        distances: The observations.
        geometry: "line", "plane", or "signed" for displacements. There is no default.
    """

    distances: FloatArray

    def __post_init__(self) -> None:
        check_geometry(self.geometry, "Empirical", signed=True)
        given = observations(self.distances, "Empirical, distances", self.geometry)
        if missing := int(np.isnan(given).sum()):
            warn(f"Empirical: dropped {missing:,} of {given.size:,} distances as missing.")
        self._set(distances=read_only(given[~np.isnan(given)]))

    @functools.cached_property
    def _law(self) -> tuple[FloatArray, FloatArray]:
        values, counts = np.unique(self.distances, return_counts=True)
        return values, counts / self.distances.size

    @property
    def typical_distance(self) -> Values:
        return float(np.abs(self.distances).mean())

    def density(self, x: ArrayLike) -> Values:
        """In the plane, a sum of arcsine laws. Otherwise 0: there are only point masses."""
        if self.geometry != "plane":
            return np.zeros(np.shape(x))[()]
        r, chances = self._law

        def arcsine(x: FloatArray) -> FloatArray:
            return np.where(np.abs(x) < r, 1 / (np.sqrt(r - x) * np.sqrt(r + x)), 0)

        return _summed(arcsine, x, chances / math.pi)[()]

    def _stretched(self, factor: float) -> Empirical:
        return Empirical(self.distances * factor, geometry=self.geometry)

    def _cumulants(self, s: float) -> tuple[Values, Values, Values]:
        return discrete_cumulants(*self._law, s, self.geometry)

    def _point_masses(self) -> tuple[FloatArray, FloatArray]:
        r, chances = self._law
        if self.geometry == "signed":
            return r, chances
        if self.geometry == "plane":
            return r[r == 0], chances[r == 0]
        places, index = np.unique(np.concatenate([0.0 - r, r]), return_inverse=True)
        return places, np.asarray(np.bincount(index, np.tile(chances / 2, 2)), dtype=float)

    def _tail(self, x: ArrayLike) -> FloatArray:
        if self.geometry != "plane":
            return _beyond(*self._point_masses(), x)
        r, chances = self._law

        def angle(x: FloatArray) -> FloatArray:
            return np.asarray(np.arccos(np.clip(np.nan_to_num(x / r, nan=1.0), -1, 1)))

        return _summed(angle, x, chances / math.pi)

    def _left_tail(self, x: ArrayLike) -> FloatArray:
        if self.geometry != "signed":
            return super()._left_tail(x)
        places, chances = self._law
        return _beyond(-places[::-1], chances[::-1], np.negative(x))

    def _cautions(self, s: float) -> tuple[str, ...]:
        count = self.distances.size
        reach = np.sort(self.distances * (math.copysign(1, s) if self.geometry == "signed" else 1))
        if not (math.isfinite(s) and reach[-1] > 0):
            return ()
        log_m, shares = tilted(reach, np.full(count, 1 / count), abs(s), self.geometry)
        gains = np.maximum(shares - math.exp(-log_m) / count, 0)
        if not (supplied := gains[-FEW:].sum()) > FRAGILE_SHARE * gains.sum():
            return ()
        return (
            f"The speed rests on the {min(FEW, count)} longest of {count:,} observed distances (up "
            f"to {reach[-1]:.4g}), which supply {supplied / gains.sum():.0%} of what dispersal "
            "adds to M(s*). A larger sample would probably reach farther and give a higher speed: "
            "compare with a fitted kernel.",
        )


def _beyond(places: FloatArray, chances: FloatArray, x: ArrayLike) -> FloatArray:
    above = np.append(np.cumsum(chances[::-1])[::-1], 0.0)
    return np.asarray(above[np.searchsorted(places, np.asarray(x, dtype=float), side="right")])


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Histogram(Observed):
    """Binned observations. Within a bin, every distance is equally likely.

    Args:
        edges: The n + 1 increasing limits of the bins.
        counts: The n numbers, or shares, of all dispersers that fell in each bin. Seeds per unit
            of trap area are not these: multiply them by the area of each ring first.
        geometry: "line", "plane", or "signed" for displacements. There is no default.
    """

    edges: FloatArray
    counts: FloatArray

    def __post_init__(self) -> None:
        check_geometry(self.geometry, "Histogram", signed=True)
        edges = observations(self.edges, "Histogram, edges", self.geometry)
        counts = float_array(self.counts, "Histogram, counts")
        if counts.shape != (len(edges) - 1,):
            raise ModelError(
                f"Histogram: there are {len(edges)} edges and {counts.size} counts. "
                "Give a list of counts, and one more edge than counts."
            )
        if (bad := ~(np.diff(edges) > 0)).any():
            i = int(bad.argmax())
            raise ModelError(
                f"Histogram, edges, entry {i + 2}: {edges[i + 1]:g} follows {edges[i]:g}. "
                "Give increasing numbers."
            )
        parameter(counts if counts.size else 0, "Histogram, counts", "0 or more")
        if not counts.any():
            raise ModelError("Histogram, counts: every bin is empty. Give at least one count.")
        self._set(edges=edges, counts=counts)

    @functools.cached_property
    def _bins(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The near end, far end and height of each occupied bin."""
        used = self.counts > 0
        heights = self.counts / self.counts.sum() / np.diff(self.edges)
        return self.edges[:-1][used], self.edges[1:][used], heights[used]

    @property
    def typical_distance(self) -> Values:
        low, high, heights = self._bins
        return float(heights @ (high * np.abs(high) - low * np.abs(low)) / 2)

    def density(self, x: ArrayLike) -> Values:
        low, high, heights = self._bins
        if self.geometry == "signed":
            return _summed(lambda x: 1.0 * ((low <= x) & (x < high)), x, heights)[()]
        if self.geometry == "line":
            return _summed(lambda x: 0.5 * ((low <= x) & (x < high)), np.abs(x), heights)[()]

        def marginal(x: FloatArray) -> FloatArray:
            far, near = (np.maximum(r, x) for r in (high, low))
            far, near = (r + np.sqrt(r - x) * np.sqrt(r + x) for r in (far, near))
            return np.where(x < high, np.log(far / near), 0)

        return _summed(marginal, np.abs(x), heights / math.pi)[()]

    def _stretched(self, factor: float) -> Histogram:
        return Histogram(self.edges * factor, self.counts, geometry=self.geometry)

    def _nodes(self, s: float) -> tuple[FloatArray, FloatArray]:
        """Distances and chances, a row to a bin, that give M and its derivatives at this s."""
        low, high, heights = (part[:, None] for part in self._bins)
        nodes, weights = gauss_legendre(32)
        span = np.minimum(high - low, _DROP / abs(s)) if s else high - low
        leftward = s < 0 and self.geometry == "signed"
        return low + span * nodes if leftward else high - span * nodes, heights * span * weights

    def _cumulants(self, s: float) -> tuple[Values, Values, Values]:
        return discrete_cumulants(*self._nodes(s), s, self.geometry)

    def _tail(self, x: ArrayLike) -> FloatArray:
        low, high, heights = self._bins
        if self.geometry == "signed":
            return _summed(lambda x: np.clip(high - x, 0, high - low), x, heights)

        def advance(x: FloatArray) -> Any:
            if self.geometry == "line":
                return np.clip(high - x, 0, high - low) / 2
            return (_angle_integral(high, x) - _angle_integral(low, x)) / math.pi

        beyond = _summed(advance, np.abs(x), heights)
        return np.where(np.less(x, 0), 1 - beyond, beyond)

    def _left_tail(self, x: ArrayLike) -> FloatArray:
        if self.geometry != "signed":
            return super()._left_tail(x)
        low, high, heights = self._bins
        return _summed(lambda x: np.clip(x - low, 0, high - low), x, heights)

    def _cautions(self, s: float) -> tuple[str, ...]:
        low, high, heights = self._bins
        if len(heights) < 2 or not math.isfinite(s):
            return ()
        last = 0 if s < 0 and self.geometry == "signed" else -1
        supplied = tilted(*self._nodes(s), s, self.geometry)[1][last].sum()
        held = heights[last] * (high[last] - low[last])
        if supplied < max(FRAGILE_SHARE, 2 * held):
            return ()
        return (
            f"The speed rests on the histogram's farthest bin ({low[last]:.4g} to "
            f"{high[last]:.4g}), which holds {100 * held:.2g}% of the dispersers but supplies "
            f"{supplied:.0%} of M(s*). Any that went beyond it would raise the speed.",
        )


def _angle_integral(r: FloatArray, x: FloatArray) -> FloatArray:
    """The integral of arccos(x/ρ) over ρ from x to r, or 0 if r is the nearer."""
    logarithmic = np.where(x > 0, x * np.arccosh(r / x), 0)
    return np.where(r > x, np.maximum(r * np.arccos(x / r) - logarithmic, 0), 0)
