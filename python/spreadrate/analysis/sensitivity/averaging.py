"""Averaging anything that is linear in the gradient of γ, until it is precise enough."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from spreadrate._checks import FloatArray, number
from spreadrate.analysis import precision
from spreadrate.analysis.search import Axis
from spreadrate.analysis.sensitivity.point import Point
from spreadrate.engine.stationary import Passes
from spreadrate.engine.stationary_gradient import Gradient, Gradients
from spreadrate.engine.stationary_paired import PROCESS_SHARE
from spreadrate.errors import ModelError

Readings: TypeAlias = dict[Hashable, Any]

FIRST_BATCHES = 16
# Along the search's axis: how far away the second s is, which shows how results depend on s.
NUDGE = 0.02


class Reader(Protocol):
    """What is wanted from gradients at one s."""

    probes: FloatArray | None

    def read(self, gradient: Gradient) -> Readings:
        """Numbers or arrays, each an unbiased estimate."""


class Averages(NamedTuple):
    """Means and standard errors, and s* as the same years place it."""

    means: Readings
    errors: Readings
    s: float
    s_error: float
    years: int
    warnings: list[str]


def checked_precision(elasticity_rtol: float) -> float:
    """The relative standard error sought for elasticities."""
    if (value := number(elasticity_rtol, "elasticity_rtol", above=0)) >= 1:
        raise ModelError(f"elasticity_rtol: {value:g} is 100% or more. Give a value such as 1e-3.")
    return value


def check_progress(progress: object) -> None:
    if progress is not None and not callable(progress):
        raise ModelError(f"progress: expected a function of (done, total), not {progress!r:.60}.")


def relative_error(elasticity: Any, error: Any, small: float) -> float:
    """The largest relative error, where an elasticity below `small` counts as that size."""
    return float(np.max(error / np.maximum(np.abs(elasticity), small)))


def shortfall_warning(what: str, reached: float, sought: float) -> str:
    return (
        f"The precision sought (elasticity_rtol={sought:g}) was not reached for {what}: the "
        f"relative standard error is {reached:.2g}. Raise max_years, or ask for less."
    )


class _Moments:
    """Running means, and squares about the first batch, which keeps their digits."""

    def __init__(self) -> None:
        self.count = 0
        self._first: Readings = {}
        self._sums: Readings = {}
        self._squares: Readings = {}

    def add(self, readings: Readings) -> None:
        self.count += 1
        if self.count == 1:
            self._first = readings
            self._sums = {key: 0.0 * value for key, value in readings.items()}
            self._squares = {key: 0.0 * value for key, value in readings.items()}
            return
        for key, value in readings.items():
            deviation = value - self._first[key]
            self._sums[key] += deviation
            deviation *= deviation
            self._squares[key] += deviation

    def summary(self) -> tuple[Readings, Readings]:
        count = self.count
        means = {key: self._first[key] + total / count for key, total in self._sums.items()}
        # As in `mean_and_error`, widened so that 1.96 errors make a 95% interval.
        factor = (1 + 1.35 / (count - 1)) / math.sqrt(count * (count - 1)) if count > 1 else 0.0
        errors = {
            key: factor * np.sqrt(np.maximum(self._squares[key] - total * total / count, 0))
            for key, total in self._sums.items()
        }
        return means, errors


class _Slope:
    """γ′(s), from a gradient."""

    def __init__(self, passes: Passes) -> None:
        kernels = passes.kernels
        self._terms = []
        for dispersal, (log_m, slope) in zip(
            kernels.dispersals, kernels.log_mgfs(passes.s)[1:], strict=True
        ):
            for year, name in dispersal.users:
                matrix = kernels.model.years[kernels.possible[year]][name].matrix
                self._terms.append((year, matrix, passes.in_core_units(year, log_m) * slope))

    def __call__(self, gradient: Gradient) -> float:
        return sum(inner(gradient.entries[y], *factors) for y, *factors in self._terms)


def inner(entries: FloatArray, matrix: FloatArray, factor: Any) -> float:
    """Σ entries ∘ matrix ∘ factor. It avoids BLAS, whose sums depend on its threads."""
    if np.ndim(factor):
        return float(np.einsum("ij,ij", entries * factor, matrix))
    return float(np.einsum("ij,ij", entries, matrix) * factor)


def average(
    point: Point,
    make_reader: Callable[[Passes], Reader],
    relative: Callable[[Readings, Readings], float],
    goal: float,
) -> Averages:
    """Average batches until `relative(means, errors)` is within `goal`, or effort runs out.

    An error in s* moves c* only in second order, but moves its derivatives in first order. So each
    batch also says how far s is from the root of s γ′ - γ, and its readings are moved there. Their
    scatter then covers the error of s* too.
    """
    passes = point.passes
    reader = make_reader(passes)
    gradients = Gradients(passes, reader.probes)
    sampled = gradients.years > 0
    recentring = None
    if sampled and point.of == "speed" and not point.at_limit:
        recentring = _recentring(point, gradients, reader, make_reader)
    share = 1 if passes.law is not None else PROCESS_SHARE
    most = passes.estimator.sampling.max_years * share / max(gradients.years, 1)
    moments, wanted = _Moments(), FIRST_BATCHES
    while True:
        for gradient in gradients.batches(moments.count + 1, wanted + 1):
            readings = {**reader.read(gradient), "s": point.s}
            if recentring is not None:
                excess = point.s * (recentring.slope(gradient) - point.value)
                for key, rate in recentring.rates.items():
                    readings[key] -= excess * rate
            moments.add({**readings, "weights": gradient.weights.copy()})
        means, errors = moments.summary()
        reached = relative(means, errors)
        wanted = int(min(moments.count * (precision.MARGIN * reached / goal) ** 2 + 1, most))
        if reached <= goal or wanted <= moments.count:
            break
    warnings = [shortfall_warning("the entries", reached, goal)] if reached > goal else []
    for key, rate in recentring.rates.items() if recentring else ():
        errors[key] = np.hypot(errors[key], rate * point.s * point.error)  # c* is in every excess
    if sampled:
        warnings += _unseen_warnings(point, means["weights"])
    years = moments.count * gradients.years
    return Averages(means, errors, float(means["s"]), float(errors["s"]), years, warnings)


class _Recentring(NamedTuple):
    """γ′(s), and how fast each reading changes with the excess s γ′ - γ, as s moves."""

    slope: _Slope
    rates: Readings


def _recentring(
    point: Point, gradients: Gradients, reader: Reader, make_reader: Callable[[Passes], Reader]
) -> _Recentring | None:
    """Batch 0, at s and at a point nearby, is spent on this."""
    passes, kernels = point.passes, point.part.kernels
    axis = Axis(kernels.limit, kernels.reach)
    nearby = Passes(
        passes.estimator, axis.s(axis.t(point.s) - NUDGE), passes.burn_in, passes.leading
    )
    other_reader, slope = make_reader(nearby), _Slope(passes)
    (here,) = gradients.batches(0, 1)
    (there,) = Gradients(nearby, other_reader.probes, like=gradients).batches(0, 1)
    rise = (slope(here) - _Slope(nearby)(there)) * (point.s + nearby.s) / 2
    if not rise > 1e-6 * abs(point.value * point.s):  # c(s) is flat, as at a sheer step
        return None
    before, after = {**other_reader.read(there), "s": nearby.s}, {**reader.read(here), "s": point.s}
    return _Recentring(slope, {key: (after[key] - before[key]) / rise for key in after})


def _unseen_warnings(point: Point, weights: FloatArray) -> list[str]:
    kernels = point.passes.kernels
    # The outermost nodes of continuous variation are too light to matter.
    if (
        point.model._continuum is not None
        or not (unseen := weights < kernels.frequencies / 3).any()
    ):
        return []
    name = point.model.year_names[kernels.possible[unseen.argmax()]]
    return [
        f'Runs of the year type "{name}" are too rare to have been sampled well. Its part of each '
        "sensitivity is approximate, and the standard errors do not cover that."
    ]
