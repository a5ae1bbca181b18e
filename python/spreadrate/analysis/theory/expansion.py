"""The change in c* to second order in the fluctuations about the mean year.

A year's kernel is H = H⁰ + A + B, where A is linear in the year's departures and B is quadratic.
Then s* Δc* = E⟨v, Bw⟩/λ₀ - Var⟨v, Aw⟩/(2λ₀²), plus a term for the order of the years (Ellner &
Schreiber 2012, sections 5.3 and 5.4). Each term gathers what one pair of sources adds to both.
"""

from __future__ import annotations

import collections
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spreadrate._checks import Values
from spreadrate.analysis.theory.mean_year import MeanTransition, MeanYear, Mode
from spreadrate.analysis.theory.perron import Perron, covariance
from spreadrate.dispersal import Kernel
from spreadrate.engine.estimator import Sampling

DEMOGRAPHY = "demographic variance"
DISTANCE = "distance variance"
SHARE = "mode-share variance"
SHARE_DISTANCE = "mode share with distance"
DEMOGRAPHY_SHARE = "demography with mode share"
SHAPE = "kernel shape"
AUTOCORRELATION = "autocorrelation"


class Moments(NamedTuple):
    """A mode's M(s), and s and s² times the first two derivatives of log M without its drift."""

    value: Values
    slope: Values
    curvature: Values
    s: float

    def linear(self, stretch: Values, shift: Values) -> Values:
        """The first-order change in M when distances grow by a share `stretch`, and drift."""
        return self.value * (self.slope * stretch + self.s * shift)

    def quadratic(self, stretch: Values, shift: Values) -> Values:
        """The second-order change."""
        rise = self.slope * stretch + self.s * shift
        return self.value * (rise * rise + self.curvature * stretch * stretch) / 2


class MomentsAt:
    """The moments of modes at one signed s, each found once.

    They are 0 outside a kernel's domain. At s*, that concerns only entries that carry nobody.
    """

    def __init__(self, s: float) -> None:
        self._s = s
        self._found: dict[tuple[int, int], Moments] = {}

    def __call__(self, mode: Mode, shape: Kernel) -> Moments:
        if (key := (id(mode), id(shape))) not in self._found:
            s = self._s
            log_m, first, second = shape._cumulants_or_infinity(s)
            with np.errstate(all="ignore"):
                parts = (np.exp(log_m + s * mode.shift), s * first, s * s * second)
            value, slope, curvature = (np.where(np.isfinite(p), p, 0.0)[()] for p in parts)
            self._found[key] = Moments(value, slope, curvature, s)
        return self._found[key]

    def mean(self, transition: MeanTransition) -> Values:
        """M(s) of a transition in the mean year."""
        return sum((mode.share * self(mode, mode.kernel).value for mode in transition.modes), 0.0)


class Expansion(NamedTuple):
    """The terms, in units of speed.

    Attributes:
        error: The standard error of the mean speed plus the terms, if the environment is sampled.
    """

    terms: dict[str, float]
    error: float
    cohorts: int


class _Factors(NamedTuple):
    """What each source adds to a transition's M(s) in one year."""

    share: Any
    distance: Any
    shape: Any
    distance_squared: Any
    share_distance: Any
    shape_with_others: Any


def expand(
    mean: MeanYear, s: float, speed: float, states: Sequence[int], sampling: Sampling
) -> Expansion | None:
    """The terms about the mean year's front; None if its kernel is beyond floating point.

    Args:
        mean: The model.
        s: s* of the mean year, negative for the front that faces left.
        speed: c* of the mean year.
        states: The class of states that sets it.
        sampling: For the engine.
    """
    moments, order = MomentsAt(s), mean.order
    multipliers = [moments.mean(transition) for transition in mean.transitions]
    kernel: Any = sum(t.matrix * m for t, m in zip(mean.transitions, multipliers, strict=True))
    perron = Perron.of(kernel, states, sampling)
    if perron is None or not math.isclose(
        math.log(perron.eigenvalue), abs(s) * speed, abs_tol=1e-6
    ):
        return None

    shape = (len(order.years), len(perron.cohorts))
    rates = np.zeros((len(mean.transitions), *shape))
    shares, distances, shapes = np.zeros((3, *shape))
    direct: dict[str, float] = collections.defaultdict(float)
    responses = []
    for year, frequency in enumerate(order.frequencies):
        whole = np.zeros_like(kernel)
        for j, transition in enumerate(mean.transitions):
            matrix, factors = transition.matrix, _factors(transition, year, moments)
            change = transition.matrices[year] - matrix
            for growths, base, factor in (
                (rates[j], change, multipliers[j]),
                (shares, matrix, factors.share),
                (distances, matrix, factors.distance),
                (shapes, matrix, factors.shape),
            ):
                if np.any(factor):
                    growths[year] += perron.growth(linear := base * factor)
                    whole += linear
            for name, base, factor in (
                (DISTANCE, matrix, factors.distance_squared),
                (SHARE_DISTANCE, matrix, factors.share_distance),
                (SHAPE, matrix, factors.shape_with_others),
                (_with_distance(transition), change, factors.distance),
                (DEMOGRAPHY_SHARE, change, factors.share),
                (SHAPE, change, factors.shape),
            ):
                if np.any(factor):
                    direct[name] += frequency * perron.growth(base * factor).mean()
        responses.append(perron.response(whole))

    demography = rates.sum(axis=0)
    others = demography + shares + distances
    pairs = [
        (DEMOGRAPHY, demography, demography / 2),
        (DISTANCE, distances, distances / 2),
        (SHARE, shares, shares / 2),
        *((_with_distance(t), rates[j], distances) for j, t in enumerate(mean.transitions)),
        (SHARE_DISTANCE, shares, distances),
        (DEMOGRAPHY_SHARE, demography, shares),
        (SHAPE, shapes, shapes / 2 + others),
    ]
    terms = {name: direct[name] for name, _, _ in pairs}
    for name, first, second in pairs:
        terms[name] -= covariance(first, second, order)
    terms[AUTOCORRELATION], error = perron.autocorrelation(responses, order)
    error = math.hypot(error, order.error_of_mean((others + shapes).mean(axis=1)))
    # What is left when a term's two parts cancel is rounding.
    floor = 1e-13 * max(map(abs, [*direct.values(), *terms.values()]))
    in_speed = {k: float(term / abs(s)) if abs(term) > floor else 0.0 for k, term in terms.items()}
    if not all(map(math.isfinite, in_speed.values())):
        return None
    return Expansion(in_speed, error / abs(s), len(perron.cohorts))


def _with_distance(transition: MeanTransition) -> str:
    return f"{transition.name} with distance"


def _factors(transition: MeanTransition, year: int, moments: MomentsAt) -> _Factors:
    totals: list[Any] = [0.0] * len(_Factors._fields)
    for mode in transition.modes:
        share, stretch, shift, shape = mode.years[year]
        usual, own = moments(mode, mode.kernel), moments(mode, shape)
        linear, reshaped = usual.linear(stretch, shift), own.value - usual.value
        parts = _Factors(
            share=share * usual.value,
            distance=mode.share * linear,
            shape=mode.share * reshaped,
            distance_squared=mode.share * usual.quadratic(stretch, shift),
            share_distance=share * linear,
            shape_with_others=share * reshaped + mode.share * (own.linear(stretch, shift) - linear),
        )
        totals = [total + part for total, part in zip(totals, parts, strict=True)]
    return _Factors(*totals)
