"""Continuous distributions under R's names for their arguments."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from spreadrate.errors import ModelError


@dataclasses.dataclass(frozen=True)
class Family:
    """A family of distributions.

    Attributes:
        r_name: What follows d, p and q in R's functions.
        arguments: Their names in R's order, with R's default or None.
        scipy: The name in `scipy.stats` and the arguments there: shapes, location and scale.
        extras: Further arguments that R's functions lack, with defaults.
    """

    r_name: str
    arguments: Mapping[str, float | None]
    scipy: Callable[..., tuple[Any, ...]]
    extras: Mapping[str, float] = dataclasses.field(default_factory=dict)


# Beyond these shapes, SciPy's iterations may not end. They give NaN, like a negative shape.
SHAPE_RANGE = (1e-30, 1e12)
_PLACED = {"location": 0.0, "scale": 1.0}
_UNIT = {"min": 0.0, "max": 1.0}
FAMILIES = {
    "normal": Family("norm", {"mean": 0.0, "sd": 1.0}, lambda mean, sd: ("norm", mean, sd)),
    "truncated_normal": Family(
        "truncnorm",
        {"a": -math.inf, "b": math.inf, "mean": 0.0, "sd": 1.0},
        lambda a, b, mean, sd: ("truncnorm", (a - mean) / sd, (b - mean) / sd, mean, sd),
    ),
    "lognormal": Family(
        "lnorm", {"meanlog": 0.0, "sdlog": 1.0}, lambda m, sd: ("lognorm", sd, 0, np.exp(m))
    ),
    "gamma": Family(
        "gamma",
        {"shape": None, "rate": 1.0, "scale": 1.0},
        lambda shape, rate, scale: ("gamma", shape, 0, scale / rate),
    ),
    "beta": Family(
        "beta",
        {"shape1": None, "shape2": None},
        lambda a, b, low, high: ("beta", a, b, low, high - low),
        _UNIT,
    ),
    "uniform": Family("unif", _UNIT, lambda low, high: ("uniform", low, high - low)),
    "exponential": Family("exp", {"rate": 1.0}, lambda rate: ("expon", 0, 1 / rate)),
    "weibull": Family(
        "weibull", {"shape": None, "scale": 1.0}, lambda k, scale: ("weibull_min", k, 0, scale)
    ),
    "logistic": Family("logis", _PLACED, lambda at, scale: ("logistic", at, scale)),
    "cauchy": Family("cauchy", _PLACED, lambda at, scale: ("cauchy", at, scale)),
    "t": Family("t", {"df": None}, lambda df, at, scale: ("t", df, at, scale), _PLACED),
}


def check_rate_or_scale(given: Mapping[str, object]) -> None:
    """Refuse a gamma distribution that has both, as R does."""
    if "rate" in given and "scale" in given:
        raise ModelError("it has both a rate and a scale. Give one of them.")


class Law:
    """One distribution, with the methods of a frozen `scipy.stats` one, but far quicker to make."""

    def __init__(self, family: str, arguments: list[Any]) -> None:
        self.family = family
        with np.errstate(all="ignore"):
            self._name, *self._arguments = FAMILIES[family].scipy(*map(np.asarray, arguments))
        if self._name != "truncnorm":  # whose first arguments are limits
            low, high = SHAPE_RANGE
            shapes = self._arguments[:-2]
            self._arguments[:-2] = [np.where((low < k) & (k < high), k, np.nan) for k in shapes]

    def pdf(self, x: Any) -> Any:
        return self.call("pdf", x)

    def cdf(self, x: Any) -> Any:
        return self.call("cdf", x)

    def sf(self, x: Any) -> Any:
        return self.call("sf", x)

    def ppf(self, p: Any) -> Any:
        return self.quantile("ppf", p)

    def isf(self, p: Any) -> Any:
        return self.quantile("isf", p)

    def support(self) -> Any:
        return self.call("support")

    def quantile(self, method: str, p: Any) -> Any:
        with warnings.catch_warnings():
            # When its search gives up, SciPy only warns, and returns its last guess.
            warnings.filterwarnings("error", "Error in function", RuntimeWarning)
            return self.call(method, p)

    def call(self, method: str, *points: Any) -> Any:
        """A method of `scipy.stats`. Invalid arguments give NaN."""
        with np.errstate(all="ignore"):
            if quick := _QUICK.get((self._name, method)):
                location, scale = self._arguments
                scale = np.where(scale > 0, scale, np.nan)
                return quick((points[0] - location) / scale, scale)
            from scipy import stats

            if (self._name, method) == ("beta", "pdf"):  # SciPy's can abort the process
                return np.exp(self.call("logpdf", *points))
            try:
                return getattr(getattr(stats, self._name), method)(*points, *self._arguments)
            except (ArithmeticError, RecursionError, RuntimeWarning, SystemError) as error:
                raise ModelError(
                    f"the {self.family} distribution cannot be computed for such extreme "
                    "arguments. Check their values."
                ) from error

    def __repr__(self) -> str:
        return f"<{self.family} distribution>"


def _normal_density(score: Any, scale: Any) -> Any:
    exponent = np.asarray(-0.5 * np.square(score))
    # Beyond this the density is below 1e-304, and exp is many times slower.
    density = np.exp(exponent, out=np.zeros_like(exponent), where=~(exponent < -700))
    return density / (scale * math.sqrt(2 * math.pi))


def _normal_below(score: Any) -> Any:
    from scipy.special import ndtr

    return ndtr(score)


# Nearly every model uses these, and scipy.stats is slow both to import and to call.
_QUICK: dict[tuple[str, str], Callable[[Any, Any], Any]] = {
    ("norm", "pdf"): _normal_density,
    ("norm", "cdf"): lambda score, _: _normal_below(score),
    ("norm", "sf"): lambda score, _: _normal_below(-score),
    ("logistic", "cdf"): lambda score, _: 1 / (1 + np.exp(-score)),
}
