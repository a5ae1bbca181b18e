"""The families that can be fitted to distances, and their maximum likelihood."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.dispersal.distance import DistanceKernel
from spreadrate.dispersal.exponential_tails import Gamma, Wald
from spreadrate.dispersal.fat_tails import Cauchy, Lognormal, TwoDt
from spreadrate.dispersal.kernel import Kernel
from spreadrate.dispersal.line import Gaussian, Laplace
from spreadrate.dispersal.stretched import ExponentialPower, Weibull

# A difference of two tail probabilities below this share of them is mostly rounding.
_CANCELLED = 1e-9
_LOG_LENGTHS = (-60.0, 60.0)


@dataclasses.dataclass(frozen=True)
class Family:
    """A law of distance in terms of a typical length and a shape, which are nearly independent.

    Attributes:
        law: Takes the length, the shape and the geometry.
        shapes: The range of shapes searched; None if the family has no shape.
        first_shape: A shape to start from, given the standard deviation of log distance.
    """

    law: Callable[[float, float, str], DistanceKernel]
    shapes: tuple[float, float] | None = None
    first_shape: Callable[[float], float] = lambda spread: 1.0


def _gaussian(sd: float, _: float, geometry: str) -> DistanceKernel:
    if geometry == "line":
        return ExponentialPower(sd * math.sqrt(2), 2.0)
    return Weibull(2.0, sd * math.sqrt(2), geometry=geometry)


FAMILIES = {
    "exponential": Family(lambda r, _, g: Gamma(1.0, r, geometry=g)),
    "gaussian": Family(_gaussian),
    "gamma": Family(lambda r, k, g: Gamma(k, r / k, geometry=g), (1e-2, 1e6), lambda sd: sd**-2),
    "weibull": Family(lambda r, k, g: Weibull(k, r, geometry=g), (1e-2, 1e3), lambda sd: 1 / sd),
    "wald": Family(lambda r, k, g: Wald(r, k * r, geometry=g), (1e-12, 1e6), lambda sd: sd**-2),
    "exponential_power": Family(lambda r, k, _: ExponentialPower(r * k ** (1 / k), k), (0.05, 100)),
    "lognormal": Family(
        lambda r, k, g: Lognormal(math.log(r), k, geometry=g), (1e-3, 1e2), lambda sd: sd
    ),
    "two_dt": Family(lambda r, k, g: TwoDt(r * math.sqrt(k), k, geometry=g), (1e-2, 1e3)),
    "cauchy": Family(lambda r, _, g: Cauchy(r, geometry=g)),
}


class Estimate(NamedTuple):
    """One family fitted to one sample. `law` is that of the dispersers who move."""

    kernel: Kernel
    law: DistanceKernel
    staying: float
    log_likelihood: float
    settled: bool


def estimate(name: str, distances: FloatArray, geometry: str, resolution: float | None) -> Estimate:
    """The maximum-likelihood fit of a family.

    Without a `resolution` the distances are exact, and zeros are a share that stays put. With one,
    each stands for the interval that rounds to it, zeros included.
    """
    from scipy.optimize import minimize
    from scipy.special import xlogy

    family = FAMILIES[name]
    logs = np.log(distances[distances > 0])
    # Searching in the sample's own unit makes the result independent of the user's.
    unit = math.exp(logs.mean())
    moved = distances if resolution else distances[distances > 0]
    values, counts = np.unique(moved / unit, return_counts=True)
    terms = _interval_terms(values, resolution / unit) if resolution else _exact_terms(values)

    def law_at(point: FloatArray) -> DistanceKernel:
        return family.law(math.exp(point[0]), math.exp(point[-1]), geometry)

    def cost(point: FloatArray) -> float:
        value = -float(np.sum(counts * terms(law_at(point)))) / moved.size
        return value if math.isfinite(value) else 1e300

    start, bounds = np.zeros(1), np.array([_LOG_LENGTHS])
    if family.shapes is not None:
        start = np.log([1.0, np.clip(family.first_shape(float(logs.std())), *family.shapes)])
        bounds = np.array([_LOG_LENGTHS, np.log(family.shapes)])
    steps = np.vstack([0 * start, np.diag(np.where(start + 0.3 > bounds[:, 1], -0.3, 0.3))])
    options: Any = {"initial_simplex": start + steps, "xatol": 1e-7, "fatol": 1e-11, "maxfev": 800}
    with np.errstate(all="ignore"):
        found = minimize(cost, start, method="Nelder-Mead", bounds=bounds.tolist(), options=options)
    settled = bool(found.success) and bool((np.abs(bounds - found.x[:, None]) > 1e-2).all())
    law = law_at(found.x)._scaled(unit)
    zeros = distances.size - moved.size
    staying = zeros / distances.size
    log_likelihood = -moved.size * (found.fun + (0 if resolution else math.log(unit)))
    log_likelihood += float(xlogy(zeros, staying)) + moved.size * math.log1p(-staying)
    length = math.exp(found.x[0]) * unit
    kernel: Kernel = law
    if name == "gaussian":
        kernel = Gaussian(length)
    elif name == "exponential" and geometry == "line":
        kernel = Laplace(length)
    kernel = kernel.staying(staying) if zeros else kernel
    return Estimate(kernel, law, staying, float(log_likelihood), settled)


def _exact_terms(values: FloatArray) -> Callable[[DistanceKernel], FloatArray]:
    logs = np.log(values)
    return lambda law: law._log_density(logs) - logs


def _interval_terms(values: FloatArray, width: float) -> Callable[[DistanceKernel], FloatArray]:
    low, high = np.maximum(values - width / 2, np.finfo(float).tiny), values + width / 2
    densities = _exact_terms((low + high) / 2)

    def terms(law: DistanceKernel) -> FloatArray:
        chance = (reached := law._survival(low)) - law._survival(high)
        midpoint_rule = densities(law) + np.log(high - low)
        return np.where(chance > _CANCELLED * reached, np.log(chance), midpoint_rule)

    return terms
