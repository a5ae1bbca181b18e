"""What slightly variable distances add to a model whose demography varies by any amount."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from spreadrate._checks import FloatArray, IntArray
from spreadrate.analysis.front import find_front
from spreadrate.analysis.theory.expansion import MomentsAt
from spreadrate.analysis.theory.mean_year import MeanYear
from spreadrate.engine.estimator import Estimator, Sampling, mean_and_error
from spreadrate.engine.stationary import Passes, measure_burn_in
from spreadrate.errors import ModelError
from spreadrate.model.environment import Recorded

MIN_YEARS, MAX_YEARS = 2048, 32_768
# The vectors that are kept hold about this many numbers.
KEPT_NUMBERS = 2_000_000


@dataclasses.dataclass(frozen=True)
class VariableDistance:
    """The effect of variable distance on top of all the model's other variation.

    This is Ellner & Schreiber's (2012) equations 17 and 18, or F.5 and F.6 if distances depend on
    state. Only the variation of the distances needs to be small. They are taken to be drawn
    afresh each year, independently of everything else.

    Attributes:
        constant_speed: c* with every distance held at its mean, and all else as in the model.
        s: s* of that model.
        gain: What is added because M(s) is convex in the distance.
        loss: What is lost because H(s) varies more; it is negative.
        effect: Their sum, which is never negative.
        standard_error: The numerical error of `effect`.
        predicted: `constant_speed` plus `effect`.
        remainder: The model's exact c* less `predicted`. It holds what is beyond second order, and
            all that comes from the distances' correlation with other things or other years.
    """

    constant_speed: float
    s: float
    gain: float
    loss: float
    effect: float
    standard_error: float
    predicted: float
    remainder: float


class _Sequences(NamedTuple):
    """Each is (block, time, ...): a year's type, the v that follows it and the w before it."""

    years: IntArray
    values: FloatArray
    structures: FloatArray


def variable_distance(
    mean: MeanYear, speed: float, rtol: float, sampling: Sampling, direction: str
) -> VariableDistance | None:
    """The effect; None if no distance varies, or c* at mean distances has no smooth minimum."""
    if not any(mode.distance_varies for mode in mean.modes):
        return None
    front = find_front(mean.at_mean_distance(), rtol, sampling, direction)
    if front.growth is None or front.status != "spreading" or front.at_limit or front.s == math.inf:
        return None
    part, s = front.growth.part, front.s
    moments, patterns = MomentsAt(part.kernels.sign * s), _distance_patterns(mean)
    try:
        years, values, structures = _stationary(front.growth.estimator, s)
    except ModelError:
        return None  # the rates are too far apart for floating point
    with np.errstate(all="ignore"):
        means = np.zeros((len(mean.order.years), 2))
        weights, scatter = np.zeros(len(means)), np.zeros(years.shape)
        for row, year in enumerate(mean.order.years):
            if (when := years == year).any():
                kernels = _kernels(mean, row, moments, patterns)
                inside = np.ix_(part.states, part.states)
                v, w = values[when], structures[when]
                whole, convex, *linear = (np.sum((v @ k[inside]) * w, axis=1) for k in kernels)
                gain, loss = convex / whole, -np.square(linear / whole).sum(axis=0) / 2
                means[row], weights[row] = (gain.mean(), loss.mean()), mean.order.frequencies[row]
                scatter[when] = gain + loss - means[row].sum()
    # Weighting each year type by its known frequency removes the luck of how often it came up.
    gain, loss = (weights @ means / (weights.sum() * s)).tolist()
    if not math.isfinite(effect := gain + loss):
        return None
    error = mean_and_error(scatter.mean(axis=1))[1] / s if len(years) > 1 else 0.0
    error = math.hypot(error, mean.order.error_of_mean(means.sum(axis=1)) / s)
    predicted = front.value + effect
    return VariableDistance(front.value, s, gain, loss, effect, error, predicted, speed - predicted)


def _distance_patterns(mean: MeanYear) -> list[list[tuple[Any, Any]]]:
    """The yearly departures of all distances, as a few uncorrelated patterns of unit variance.

    A pattern has a stretch and a shift for each mode. Sums of squares over the patterns are
    expectations over the years, and there are usually far fewer of them.
    """
    series = [
        np.array(np.broadcast_arrays(*(getattr(year, name) for year in mode.years)))
        for mode in mean.modes
        for name in ("stretch", "shift")
    ]
    # Each series is brought to one scale, so that the units of distance cannot hide any of them.
    flat = [each.reshape(len(each), -1) / (np.abs(each).max() or 1) for each in series]
    root = np.sqrt(mean.order.frequencies)
    left, sizes, _ = np.linalg.svd(root[:, None] * np.hstack(flat), full_matrices=False)
    patterns = []
    for weights in left.T[sizes > 1e-7 * sizes[0]] * root:
        found = [np.tensordot(weights, each, 1) for each in series]
        patterns.append(list(zip(found[::2], found[1::2], strict=True)))
    return patterns


def _kernels(
    mean: MeanYear, year: int, moments: MomentsAt, patterns: list[list[tuple[Any, Any]]]
) -> FloatArray:
    """One year's H⁰, its mean second-order change, and its first-order change by each pattern."""
    kernels = np.zeros((2 + len(patterns), *mean.transitions[0].matrix.shape))
    users = ((each.matrices[year], mode) for each in mean.transitions for mode in each.modes)
    for index, (matrix, mode) in enumerate(users):
        own = moments(mode, mode.years[year].shape)
        rates = matrix * (mode.share + mode.years[year].share)
        kernels[0] += rates * own.value
        if mode.distance_varies:
            kernels[1] += rates * sum(own.quadratic(*pattern[index]) for pattern in patterns)
            for kernel, pattern in zip(kernels[2:], patterns, strict=True):
                kernel += rates * own.linear(*pattern[index])
    return kernels


def _stationary(estimator: Estimator, s: float) -> _Sequences:
    """The stationary sequences of one cohort. Random years come in nearly independent blocks."""
    kernels = estimator.kernels
    passes = Passes(estimator, s, burn_in := measure_burn_in(estimator, s))
    blocks, period = 1, int(passes.phases.max()) + 1
    if isinstance(record := kernels.model.environment, Recorded):
        length = len(record.sequence) - record.burn_in
    elif passes.order is not None:
        passes.start = passes.one_cohort()
        length = period * len(passes.order)
    else:
        wanted = min(max(KEPT_NUMBERS // kernels.model.state_count, MIN_YEARS), MAX_YEARS)
        blocks = min(max(wanted // (2 * burn_in.years + 1), 4), 32)
        length = period * math.ceil(wanted / (blocks * period))
    run, first = passes.one_run(blocks * length, burn_in.years)
    found = passes.sequences(run, first, blocks * length)
    return _Sequences(
        kernels.possible[run[first : first + blocks * length]].reshape(blocks, length),
        found.values[1:].reshape(blocks, length, -1),
        found.structures[:-1].reshape(blocks, length, -1),
    )
