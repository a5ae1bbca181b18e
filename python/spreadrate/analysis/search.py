"""The search for s*, the minimum of c(s) = γ(s)/s.

γ is convex, so the excess f(s) = s γ′(s) - γ(s) rises from -γ(0), and s* is its root. The search
follows log((f + γ(0)) / γ(0)) against the log of s, or its logit if the domain ends. That is nearly
a straight line for small s, for Gaussian kernels and beside a pole, so few secant steps are needed.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

from spreadrate.dispersal.kernel import MgfOverflowError
from spreadrate.engine.estimator import Estimate

# The search comes within exp(-30), or 1e-13, of the end of the domain.
NEAREST_TO_LIMIT = 30.0
# In kernels' typical distances: where the search ends, and beyond which a front is a sheer step.
STEEPEST, SHEER = 1e9, 1e4
MAX_STEPS = 200
# In t. If c(s) still falls this near to where M(s) overflows, s* is out of reach.
CLOSEST_TO_OVERFLOW = 0.01
MAX_RETREATS = 12
# A smooth curve rises by 1 or 2 for each unit of t. A plateau or a kink predicts nothing.
FLATTEST_RISE, STEEPEST_RISE = 0.5, 3.0


@dataclasses.dataclass(frozen=True)
class Axis:
    """A coordinate t for s that has no units, and that stretches the end of the domain."""

    limit: float
    reach: float

    def s(self, t: float) -> float:
        if math.isinf(self.limit):
            return math.exp(t) / self.reach
        return self.limit / (1 + math.exp(-t))

    def t(self, s: float) -> float:
        return math.log(s * self.reach if math.isinf(self.limit) else s / (self.limit - s))

    @property
    def end(self) -> float:
        return math.log(STEEPEST) if math.isinf(self.limit) else NEAREST_TO_LIMIT


class Minimum(NamedTuple):
    """The least c(s), and what another search of a similar curve needs to start from it."""

    speed: float
    error: float
    t: float
    rise: float
    at_limit: bool = False


class _Point(NamedTuple):
    t: float
    s: float
    estimate: Estimate
    excess: float
    excess_error: float
    height: float

    @property
    def speed(self) -> float:
        return self.estimate.gamma / self.s


def minimise(
    evaluate: Callable[[float], Estimate],
    axis: Axis,
    log_growth: float,
    tolerance: float,
    near: Minimum | None = None,
) -> Minimum:
    """Minimise γ(s)/s to a relative `tolerance`, or to the noise of `evaluate` if that is larger.

    The error covers that of γ, that of γ′, and what is left of the search.
    """
    t = near.t if near else axis.t(min(math.sqrt(log_growth) / axis.reach, axis.limit / 2))
    trusted = near is not None and near.rise >= FLATTEST_RISE
    rise = min(near.rise, STEEPEST_RISE) if near and trusted else 1.5
    below = above = previous = None
    stride, widths = 2.0, [math.inf, math.inf]
    ceiling = math.inf
    for _ in range(MAX_STEPS):
        point, overflowed = _computable(evaluate, axis, t, log_growth, below)
        t, ceiling = point.t, min(ceiling, overflowed)
        if point.excess_error > max(0.3 * log_growth, abs(point.excess) / 2):
            return _lost_in_noise(point, below, rise)
        below, above = (point, above) if point.excess < 0 else (below, point)
        if previous is not None:
            rise = max((point.height - previous.height) / (t - previous.t), 1e-6)
            trusted = abs(t - previous.t) < 0.7
        step = -point.height / rise
        # Drift can bring the speed to 0, so the tolerance is also relative to growth alone.
        allowed = tolerance * max(abs(point.speed), log_growth / point.s)
        if trusted and abs(step) < 0.1 and abs(point.height) < 0.2:
            gain, noise = _newton_gain(point, axis, step, min(rise, STEEPEST_RISE) * log_growth)
            if gain <= max(allowed, noise) or abs(axis.s(t + step) - point.s) < 4e-16 * point.s:
                error = math.hypot(noise, gain / 2)
                return Minimum(point.speed - gain, error, min(t + step, axis.end), rise)
        if above is None:
            if ended := _at_the_end(point, axis, allowed, rise):
                return ended
        elif below is not None:
            best = min(below, above, key=lambda each: each.speed)
            gap = max(best.speed - _least_possible(below, above), 0.0)
            noise = best.estimate.error / best.s
            widths.append(above.t - below.t)
            if widths[-1] < 1e-3 and (gap <= max(allowed, noise) or widths[-1] < 1e-12):
                return Minimum(best.speed, math.hypot(noise, gap), best.t, rise)
            if not below.t < t + step < above.t or widths[-1] > widths[-3] / 2 > 0.05:
                step = (below.t + above.t) / 2 - t
        if abs(step) > stride:
            step, stride = math.copysign(stride, step), min(2 * stride, 16)
        if t + step >= ceiling > t + CLOSEST_TO_OVERFLOW:
            step = (ceiling - t) / 2
        previous, t = point, min(t + step, axis.end)
        if t == point.t:
            break
    # The bracket, or failing that the tangent, still bounds what was not found.
    return Minimum(point.speed, (point.estimate.error + abs(point.excess)) / point.s, t, rise)


def _computable(
    evaluate: Callable[[float], Estimate],
    axis: Axis,
    t: float,
    log_growth: float,
    below: _Point | None,
) -> tuple[_Point, float]:
    """The point at `t`, or a lower one if M(s) overflows there, and the least t that overflowed."""
    overflowed = math.inf
    for _ in range(MAX_RETREATS):
        try:
            return _evaluated(evaluate, axis, t, log_growth), overflowed
        except MgfOverflowError:
            if below is not None and t - below.t < 2 * CLOSEST_TO_OVERFLOW:
                raise
            overflowed, t = t, t - 0.5 if below is None else (below.t + t) / 2
    return _evaluated(evaluate, axis, t, log_growth), overflowed


def _evaluated(
    evaluate: Callable[[float], Estimate], axis: Axis, t: float, log_growth: float
) -> _Point:
    s = axis.s(t)
    estimate = evaluate(s)
    # Only noise or rounding can put the excess below its value at 0.
    excess = max(s * estimate.slope - estimate.gamma, (1e-9 - 1) * log_growth)
    error = math.hypot(s * estimate.slope_error, estimate.error)
    return _Point(t, s, estimate, excess, error, math.log1p(excess / log_growth))


def _lost_in_noise(point: _Point, below: _Point | None, rise: float) -> Minimum:
    """All that can be said at a point where γ′ is too noisy to show the way."""
    unknown = (abs(point.excess) + point.excess_error) / point.s
    if below is not None:  # all steeper fronts move at least at that point's γ′
        unknown = min(unknown, abs(point.speed - below.speed - below.excess / below.s))
        point = min(point, below, key=lambda each: each.speed)
    return Minimum(
        point.speed, math.hypot(point.estimate.error / point.s, unknown / 2), point.t, rise
    )


def _newton_gain(point: _Point, axis: Axis, step: float, steepness: float) -> tuple[float, float]:
    """How far c(s) falls over a step to the root, and the noise in the speed that this gives."""
    estimate, s = point.estimate, point.s
    gain = abs(point.excess * (axis.s(point.t + step) / s - 1)) / (2 * s)
    shift_per_excess = (1 - s / axis.limit) / steepness  # relative to s
    from_slope = shift_per_excess * point.excess_error * (abs(point.excess) + point.excess_error)
    return gain, math.hypot(estimate.error, from_slope) / s


def _at_the_end(point: _Point, axis: Axis, allowed: float, rise: float) -> Minimum | None:
    """The minimum, if c(s) is still falling but has nowhere left to fall."""
    noise = point.estimate.error / point.s
    if math.isfinite(axis.limit):
        return Minimum(point.speed, noise, point.t, rise, True) if point.t >= axis.end else None
    # All steeper fronts move at γ′(s) or faster.
    gap = -point.excess / point.s
    if point.s * axis.reach > SHEER and (gap <= max(allowed, noise) or point.t >= axis.end):
        return Minimum(point.speed - gap, math.hypot(noise, gap), point.t, rise)
    return None


def _least_possible(below: _Point, above: _Point) -> float:
    """The least c(s) of any convex γ with these two tangents: c at the place where they cross."""
    low, high = (point.speed + point.excess / point.s for point in (below, above))
    return low - below.excess * (high - low) / (above.excess - below.excess)
