"""The normal distribution, which is most models' growth, without SciPy's cost for each call."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from spreadrate._checks import FloatArray, Values


@dataclasses.dataclass(frozen=True)
class Normal:
    """Its parameters are trusted, and may have one value for each current state."""

    loc: Values = 0.0
    scale: Values = 1.0

    def pdf(self, x: FloatArray) -> FloatArray:
        exponent = -0.5 * np.square((x - self.loc) / self.scale)
        # Beyond this the density is below 1e-260, and exp is many times slower.
        density = np.exp(exponent, out=np.zeros_like(exponent), where=exponent > -600)
        return np.asarray(density / (self.scale * math.sqrt(2 * math.pi)))

    def cdf(self, x: FloatArray) -> FloatArray:
        from scipy.special import ndtr

        return np.asarray(ndtr((x - self.loc) / self.scale))

    def sf(self, x: FloatArray) -> FloatArray:
        return self.cdf(2 * self.loc - x)


def quickened(distribution: Any) -> Any:
    """A `Normal` in place of a valid `scipy.stats.norm`; any other distribution as it is."""
    if type(getattr(distribution, "dist", None)).__name__ != "norm_gen":
        return distribution
    given = Normal(*distribution.args, **distribution.kwds)
    loc, scale = np.asarray(given.loc, dtype=float), np.asarray(given.scale, dtype=float)
    valid = np.isfinite(loc).all() and np.isfinite(scale).all() and (scale > 0).all()
    return Normal(loc, scale) if valid else distribution
