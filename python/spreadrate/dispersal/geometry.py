"""How a distance becomes a displacement along the line of spread."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.errors import ModelError, unknown_name

_MEANINGS = {
    "line": "each distance is travelled left or right along the line of spread, as on a coast",
    "plane": "each is travelled in a uniformly random direction, and only a part of it advances "
    "the front",
    "signed": "the values are displacements already, negative to the left",
}
# Beyond this, the slope of I₁/I₀ is more accurate from its asymptotic series.
_ASYMPTOTIC = 300.0


def check_geometry(geometry: object, place: str, *, signed: bool = False) -> str:
    """`geometry`, if it is "line" or "plane", or "signed" where that makes sense."""
    legal = [name for name in _MEANINGS if signed or name != "signed"]
    if geometry is None:
        choices = "".join(f'\n  geometry="{name}": {_MEANINGS[name]}.' for name in legal)
        raise ModelError(
            f"{place}: the geometry is missing. Distances are not displacements, and the speed "
            f"depends on how one becomes the other, so there is no default. Choose:{choices}"
        )
    if not isinstance(geometry, str) or geometry not in legal:
        raise unknown_name("geometry", geometry, legal, place)
    return geometry


def direction_factor(z: FloatArray, geometry: str) -> FloatArray:
    """E exp(z (C - 1)) for z ≥ 0, where C is the cosine of the direction.

    Times exp(z), this is cosh z on the line and I₀(z) in the plane.
    """
    if geometry == "signed":
        return np.ones_like(z)
    if geometry == "line":
        return 0.5 + 0.5 * np.exp(-2 * z)
    from scipy.special import i0e

    return np.asarray(i0e(z))


def direction_moments(z: FloatArray, geometry: str) -> tuple[Any, Any]:
    """The mean and variance of C, when directions are weighted by exp(zC)."""
    if geometry == "signed":
        return 1.0, 0.0
    if geometry == "line":
        small = np.exp(-2 * z)
        return np.tanh(z), 4 * small / (1 + small) ** 2
    from scipy.special import i0e, i1e

    z = np.maximum(z, 1e-150)
    mean, x = i1e(z) / i0e(z), 1 / np.maximum(z, _ASYMPTOTIC)
    series = x * x * (1 / 2 + x * (1 / 4 + x * (3 / 8 + x * (25 / 32 + x * 65 / 32))))
    return mean, np.where(z < _ASYMPTOTIC, 1 - mean / z - mean * mean, series)


def tilted(
    distances: FloatArray, chances: FloatArray, s: float, geometry: str
) -> tuple[float, FloatArray]:
    """log M(s) for finitely many distances, and the share of M(s) that comes from each."""
    z = distances * (s if geometry == "signed" else abs(s))
    terms = chances * np.exp(z - (top := z.max())) * direction_factor(z, geometry)
    return float(top + math.log(total := terms.sum())), terms / total


def discrete_cumulants(
    distances: FloatArray, chances: FloatArray, s: float, geometry: str
) -> tuple[float, float, float]:
    """log M(s) and its first two derivatives, for finitely many distances."""
    log_m, shares = tilted(distances, chances, s, geometry)
    cosine, variance = direction_moments(abs(s) * distances, geometry)
    mean = float(np.sum(shares * distances * cosine))
    spread = np.sum(shares * ((distances * cosine - mean) ** 2 + distances**2 * variance))
    return log_m, -mean if s < 0 and geometry != "signed" else mean, float(spread)
