"""The long-run speed that a finite run of a front implies.

A pulled front is at X(t) = L(t)/s* - (a/s*) log t + O(1), where L is the log growth under H(s*)
along the years that it met. So X/t is slow by the lag, and scattered by the luck of the years.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from spreadrate._checks import FloatArray

LAG_WITH_CROWDING = 1.5
LAG_WITHOUT_CROWDING = 0.5
LAG_DOUBT = 0.15
"""Over finite runs, fitted values of a fall up to this far from the limit."""
LAG_PER_ROUGHNESS = 0.6
"""Random years make a crowded front lag more (Mallein & Miłoś, arXiv:1507.08835). In simulations
with `roughness` from 1 to 15, the fitted a rose by 0.1 to 0.9 times the roughness."""
BATCHES = 32
CONFIDENCE = 0.99


@dataclasses.dataclass(frozen=True)
class Slope:
    """A mean slope, its standard error, and how far off it could be at `CONFIDENCE`."""

    value: float
    error: float
    margin: float


def slopes(positions: FloatArray, first: float = 0.25, last: float = 1.0) -> FloatArray:
    """The least-squares slope of each row, between these shares of the run."""
    span = positions.shape[-1] - 1
    begin = min(int(first * span), span - 1)
    part = positions[..., begin : max(int(last * span), begin + 1) + 1]
    times = np.arange(part.shape[-1]) - (part.shape[-1] - 1) / 2
    # Not a matrix product, whose last bits depend on the number of threads.
    return np.asarray(((part - part[..., :1]) * times).sum(axis=-1) / (times * times).sum())


def mean_slope(values: FloatArray, bias: float = 0.0) -> Slope:
    """The mean of the replicates' slopes. `bias` is a systematic error to allow for as well."""
    from scipy.special import stdtrit

    count = len(values)
    if count == 1:
        return Slope(float(values[0]), bias, 2 * bias)
    error = float(values.std(ddof=1)) / math.sqrt(count)
    quantile = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
    margin = math.hypot(quantile * error, 2 * bias)
    return Slope(float(values.mean()), math.hypot(error, bias), margin)


def lag(years: int, s: float, crowded: bool) -> FloatArray:
    """(a/s) log t, for years 0 to `years`."""
    size = LAG_WITH_CROWDING if crowded else LAG_WITHOUT_CROWDING
    return size / s * np.log(np.maximum(np.arange(years + 1), 1))


def roughness(luck: FloatArray, s: float, pace: float) -> float:
    """The yearly variance of log growth at the leading edge, as a share of its mean, `pace`."""
    batch = max((luck.shape[1] - 1) // BATCHES, 1)
    return float(np.mean((s * (luck[:, batch:] - luck[:, :-batch])) ** 2)) / batch / pace


def settled_speed(corrected: FloatArray, s: float, rough: float, known_error: float) -> Slope:
    """The speed of fronts from which the luck and the lag have been removed.

    Its error covers the replicates' scatter, the doubt in the lag, any sign that the slope is
    still changing, and `known_error`. `rough` is the `roughness` of a crowded front's years.
    """
    years = corrected.shape[1] - 1
    share = math.hypot(LAG_DOUBT, LAG_PER_ROUGHNESS * rough) / LAG_WITH_CROWDING
    doubt = share * float(slopes(lag(years, s, crowded=True)))
    change = mean_slope(slopes(corrected, 0.5, 1) - slopes(corrected, 0.25, 0.5))
    unsettled = abs(change.value) - change.margin
    return mean_slope(slopes(corrected), math.hypot(max(doubt, unsettled), known_error))
