"""The curves γ(s) and γ(s)/s."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, float_array
from spreadrate._records import Plotted, Result
from spreadrate.analysis import precision
from spreadrate.analysis.front import Front, Status, find_front
from spreadrate.analysis.invasion import front_warnings
from spreadrate.dispersal.kernel import MgfOverflowError
from spreadrate.engine.estimator import Estimate, Sampling
from spreadrate.engine.lyapunov import estimator_for
from spreadrate.engine.transform import Transformed
from spreadrate.errors import ModelError, warn
from spreadrate.model.model import Model, check_model

POINTS = 60


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Curves(Result, Plotted):
    """The growth and speed of exponential fronts exp(-s x), for a range of steepness s.

    Attributes:
        s: The steepnesses, per distance.
        gamma: γ(s); inf where some possible year's M(s) is, or its logarithm is above 1e80.
        standard_error: The numerical error of each γ(s).
        speeds: c(s) = γ(s)/s.
        speed: c*, the least of these over all s, as `speed` gives it.
        s_star: Where that is.
        s_limit: The end of the domain of s.
        status: As in `speed`.
        model: The model.
    """

    _display = "speed"

    s: FloatArray
    gamma: FloatArray
    standard_error: FloatArray
    speeds: FloatArray
    speed: float
    s_star: float
    s_limit: float
    status: Status
    model: Model


def curves(
    model: Model,
    *,
    s: ArrayLike | None = None,
    rtol: float = 1e-4,
    seed: int = 0,
    threads: int | None = None,
    direction: str = "right",
    max_years: int = precision.DEFAULT_MAX_YEARS,
) -> Curves:
    """γ(s) and γ(s)/s, whose minimum is the invasion speed.

    Args:
        model: The model.
        s: The steepnesses, 0 or more. By default, a range that shows the minimum.
        rtol: The standard error sought in each γ(s), which is a relative error in its growth.
        seed: The seed of the random years, which all s share.
        threads: How many to use; by default, all cores.
        direction: "right" or "left".
        max_years: The cap on effort for each s.
    """
    model = check_model(model)
    rtol = precision.checked_rtol(rtol)
    sampling = precision.checked_sampling(seed, threads, max_years)
    given = None if s is None else _checked_steepnesses(s)
    front = find_front(model, rtol, sampling, direction)
    kernels = front.growth.part.kernels if front.growth else Transformed(model, direction)
    points = _showing_the_minimum(front, kernels) if given is None else given
    gamma, errors = _along(points, front, kernels, sampling, rtol)
    with np.errstate(divide="ignore", invalid="ignore"):
        speeds = np.where(gamma == 0, 0.0, gamma / points)
    warnings = front_warnings(front, rtol)
    if errors.max() > rtol:
        warnings.append(f"Some γ(s) have errors of up to {errors.max():.2g}: raise max_years.")
    for warning in warnings:
        warn(warning)
    notes = precision.environment_notes(model, 0.0)
    if model._continuum is not None:
        notes.append("The errors of γ(s) leave out that of discretising the continuous variation.")
    return Curves(
        s=points,
        gamma=gamma,
        standard_error=errors,
        speeds=speeds,
        speed=front.value,
        s_star=front.s,
        s_limit=kernels.limit,
        status=front.status,
        model=model,
        settings=precision.settings_of(rtol, sampling, direction=direction),
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _checked_steepnesses(s: ArrayLike) -> FloatArray:
    points = np.atleast_1d(float_array(s, "s"))
    if points.ndim > 1 or points.size == 0 or not np.all((points >= 0) & (points < math.inf)):
        raise ModelError(
            f"s: expected a list of finite numbers, 0 or more, not {s!r:.60}. "
            'For the other front, give direction="left".'
        )
    return points


def _showing_the_minimum(front: Front, kernels: Transformed) -> FloatArray:
    scale = 1 / kernels.scale if 0 < kernels.scale < math.inf else 1.0
    end = 2.5 * (front.s if 0 < front.s < math.inf else 4 * scale if front.s else scale)
    if not 0 < kernels.limit <= end:
        return np.linspace(0, _short_of_overflow(kernels, end, front.s_measured), POINTS)
    # Points crowd towards a pole, where the curve turns.
    nearest = min(0.01, (1 - front.s / kernels.limit) / 10) if front.s < math.inf else 0.01
    even = np.linspace(0, 0.9, POINTS - 15, endpoint=False)
    return kernels.limit * np.concatenate([even, 1 - np.geomspace(0.1, max(nearest, 1e-13), 15)])


def _short_of_overflow(kernels: Transformed, end: float, safe: float) -> float:
    for _ in range(20):
        try:
            kernels.finite_at(end)
            return end
        except MgfOverflowError:
            end = (end + safe) / 2
    return safe


def _along(
    points: FloatArray, front: Front, kernels: Transformed, sampling: Sampling, goal: float
) -> tuple[FloatArray, FloatArray]:
    estimator = estimator_for(kernels, sampling)

    def at(s: float) -> Estimate:
        if front.log_growth.gamma == -math.inf:
            return front.log_growth
        if not kernels.finite_at(s):
            return Estimate(math.inf, 0.0)
        return precision.measured(estimator, min(s, (1 - 1e-15) * kernels.limit), lambda _: goal)

    estimates = np.array([at(s) for s in points.tolist()])
    return estimates[:, 0].copy(), estimates[:, 2].copy()
