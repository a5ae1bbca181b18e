"""Laws of distance with no generating function. Spread accelerates unless they are truncated."""

from __future__ import annotations

import dataclasses
import math
from typing import Self

import numpy as np

from spreadrate._checks import FloatArray, Values
from spreadrate.dispersal.distance import DistanceKernel
from spreadrate.dispersal.parameters import parameter

_SLOWLY = "more slowly than any exponential"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Lognormal(DistanceKernel):
    """A distance whose natural logarithm is normal. The parameters are those of R's `dlnorm`.

    Args:
        meanlog: The mean of log R. The median distance is exp(meanlog).
        sdlog: The standard deviation of log R.
        geometry: "line" or "plane". There is no default.
        max_distance: If given, the law is that of the distances that are no longer than this.
    """

    _lengths = ()

    meanlog: Values
    sdlog: Values

    def _check(self, name: str, value: object, place: str) -> Values:
        return parameter(value, place, "of either sign" if name == "meanlog" else "above 0")

    def _scaled(self, factor: Values) -> Self:
        longest = None if self.max_distance is None else self.max_distance * factor
        meanlog = self.meanlog + np.log(factor)
        return dataclasses.replace(self, meanlog=meanlog, max_distance=longest)

    @property
    def _body(self) -> tuple[Values, Values]:
        return np.exp(self.meanlog), self.sdlog

    def _log_density(self, y: FloatArray) -> FloatArray:
        level = np.log(self.sdlog * math.sqrt(2 * math.pi))
        return np.asarray(-0.5 * ((y - self.meanlog) / self.sdlog) ** 2 - level)

    def _survival(self, r: Values) -> Values:
        from scipy.special import ndtr

        return ndtr((self.meanlog - np.log(r)) / self.sdlog)

    def _fat_tail_reason(self) -> str:
        return f"a lognormal tail falls {_SLOWLY}"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class TwoDt(DistanceKernel):
    """The distance of the 2Dt kernel (Clark et al. 1999): P(R > r) = (1 + r²/a²)^-p.

    With geometry "plane" this is the 2Dt itself, whose marginal is Student's t with 2p degrees of
    freedom.

    Args:
        scale: a, a distance. Clark's u is a².
        shape: p.
        geometry: "line" or "plane". There is no default.
        max_distance: If given, the law is that of the distances that are no longer than this.
    """

    scale: Values
    shape: Values

    @property
    def _body(self) -> tuple[Values, Values]:
        return self.scale / np.sqrt(self.shape), 0.5

    @property
    def _power_at_zero(self) -> Values:
        return 2.0

    def _log_density(self, y: FloatArray) -> FloatArray:
        y = 2 * (y - np.log(self.scale))
        return np.asarray(np.log(2 * self.shape) + y - (self.shape + 1) * np.logaddexp(0, y))

    def _survival(self, r: Values) -> Values:
        return np.asarray(np.exp(-self.shape * np.logaddexp(0, 2 * np.log(r / self.scale))))

    def _fat_tail_reason(self) -> str:
        return f"the 2Dt's tail falls as a power of distance, {_SLOWLY}"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Cauchy(DistanceKernel):
    """A half-Cauchy distance, with density 2 / (πa (1 + r²/a²)). On the line it is the Cauchy law.

    The bivariate Cauchy law is another one: `TwoDt` with shape 1/2 in the plane.

    Args:
        scale: a, the median distance.
        geometry: "line" or "plane". There is no default.
        max_distance: If given, the law is that of the distances that are no longer than this.
    """

    scale: Values

    @property
    def _body(self) -> tuple[Values, Values]:
        return self.scale, 1.0

    @property
    def _power_at_zero(self) -> Values:
        return 1.0

    def _log_density(self, y: FloatArray) -> FloatArray:
        y = y - np.log(self.scale)
        return np.asarray(math.log(2 / math.pi) - np.logaddexp(y, -y))

    def _survival(self, r: Values) -> Values:
        return np.asarray(np.arctan2(self.scale, r) * (2 / math.pi))

    def _fat_tail_reason(self) -> str:
        return f"a Cauchy tail falls as a power of distance, {_SLOWLY}"
