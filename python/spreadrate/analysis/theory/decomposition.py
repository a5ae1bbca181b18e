"""Why c* differs from the speed in the mean year."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import float_array
from spreadrate._records import Plotted, Result
from spreadrate.analysis import precision
from spreadrate.analysis.explanations import front_notes
from spreadrate.analysis.front import Front, Status, find_front
from spreadrate.analysis.invasion import front_warnings
from spreadrate.analysis.theory.expansion import Expansion, expand
from spreadrate.analysis.theory.mean_year import MeanYear
from spreadrate.analysis.theory.small_variance import SmallVariance, small_variance
from spreadrate.analysis.theory.variable_distance import VariableDistance, variable_distance
from spreadrate.analysis.theory.year_order import YearOrder
from spreadrate.engine.estimator import Sampling
from spreadrate.errors import ModelError, warn
from spreadrate.model.environment import Periodic, Process, Recorded
from spreadrate.model.model import Model, check_model

RECORD_START = "start of the record"
# A remainder is large if it is more than this share of the largest term.
LARGE_REMAINDER = 0.2


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Decomposition(Result, Plotted):
    """c* = `mean_speed` + the sum of `terms` + `remainder`. `plot()` shows this as a waterfall.

    Attributes:
        speed: The exact c*, as `speed` gives it.
        standard_error: Its numerical error.
        status: As in `speed`.
        mean_speed: c* if every year were the mean year.
        mean_s: s* in the mean year, at which the terms are found.
        mean_status: The status in the mean year.
        terms: What each kind of variation adds to the speed, to second order. It is empty if the
            theory does not apply, and a note then says why.
        predicted: `mean_speed` plus the terms; None if there are none.
        remainder: `speed` less `predicted`: all that is beyond second order. None likewise.
        remainder_error: The numerical error of `remainder`.
        reliable: Whether there are terms, and the remainder is small beside them.
        small_variance: The approximation of γ(s) and its exact value, for each steepness.
        variable_distance: The effect of variable distance without assuming that demography varies
            little; None if no distance varies, or there is no smooth front at the mean distances.
        mean_model: The model whose every year is the mean year.
        model: The model.
    """

    _display = "theory"

    speed: float
    standard_error: float
    status: Status
    mean_speed: float
    mean_s: float
    mean_status: Status
    terms: Mapping[str, float]
    predicted: float | None
    remainder: float | None
    remainder_error: float
    reliable: bool
    small_variance: tuple[SmallVariance, ...]
    variable_distance: VariableDistance | None
    mean_model: Model
    model: Model


def decompose(
    model: Model,
    *,
    s: ArrayLike | None = None,
    rtol: float = 1e-4,
    seed: int = 0,
    threads: int | None = None,
    direction: str = "right",
    max_years: int = precision.DEFAULT_MAX_YEARS,
) -> Decomposition:
    """Split the difference between c* and the speed in the mean year by its causes.

    The mean year has each transition's mean matrix, and each dispersal mode's mean share and mean
    distance. The terms are those of Ellner & Schreiber (2012), sections 5.2 to 5.4, extended to
    any transitions, kernels and order of years. They hold for small fluctuations: their error is of
    third order. The exact c* is always given too, with a warning if the terms miss it widely.

    Args:
        model: The model.
        s: The steepnesses at which to approximate γ(s). By default, 0 and s*.
        rtol: The standard error sought in the exact speed, relative to it.
        seed: The seed of the random years.
        threads: How many to use; by default, all cores.
        direction: "right" or "left".
        max_years: The cap on effort: the most random years that one estimate averages over.
    """
    model = check_model(model)
    rtol = precision.checked_rtol(rtol)
    sampling = precision.checked_sampling(seed, threads, max_years)
    front = find_front(model, rtol, sampling, direction)
    steepnesses = _steepnesses(s, front)
    order = YearOrder(front.model, sampling.seed)
    mean = MeanYear(front.model, order)
    base = find_front(mean.constant(), rtol, sampling, direction)
    expansion = _expansion(mean, base, sampling)
    notes = [*front_notes(front), *precision.environment_notes(model, front.node_error)]
    warnings = front_warnings(front, rtol)
    terms, predicted, remainder, error, doubts = {}, None, None, front.error, []
    if isinstance(expansion, str):
        notes.append(f"There are no terms: {expansion}.")
    else:
        terms = dict(expansion.terms)
        if isinstance(record := model.environment, Recorded):
            repeated = mean.constant(Recorded([0] * len(record.sequence), record.burn_in))
            terms[RECORD_START] = find_front(repeated, rtol, sampling, direction).value - base.value
        predicted = base.value + math.fsum(terms.values())
        remainder = front.value - predicted
        error = math.hypot(front.error, base.error, expansion.error)
        doubts = _doubts(front, base, terms, remainder, error)
        notes += _reading_notes(front, base, expansion)
    warnings += doubts
    approximations = []
    if front.growth is not None and math.isfinite(front.log_growth.gamma):
        approximations = [
            small_variance(front.growth, order, x, rtol, sampling) for x in steepnesses
        ]
    for warning in warnings:
        warn(warning)
    return Decomposition(
        speed=front.value,
        standard_error=front.error,
        status=front.status,
        mean_speed=base.value,
        mean_s=base.s,
        mean_status=base.status,
        terms=terms,
        predicted=predicted,
        remainder=remainder,
        remainder_error=error,
        reliable=bool(terms) and not doubts,
        small_variance=tuple(each for each in approximations if each is not None),
        variable_distance=variable_distance(mean, front.value, rtol, sampling, direction),
        mean_model=base.model,
        model=model,
        settings=precision.settings_of(
            rtol, sampling, direction=direction, s=None if s is None else tuple(steepnesses)
        ),
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _steepnesses(given: ArrayLike | None, front: Front) -> Sequence[float]:
    if given is None:
        return [0.0, front.s_measured] if 0 < front.s < math.inf else [0.0]
    points: list[float] = np.ravel(float_array(given, "s")).tolist()
    limit = front.growth.part.kernels.limit if front.growth else math.inf
    for s in points:
        if not (s == 0 or 0 < s < limit):
            allowed = f"from 0 up to, but not including, {limit:.6g}" if limit else "of 0"
            raise ModelError(f"s: {s:g} is outside the domain of γ(s). Give values {allowed}.")
    return points


def _expansion(mean: MeanYear, base: Front, sampling: Sampling) -> Expansion | str:
    """The terms, or why there are none."""
    if base.growth is None or base.status == "declining":
        return "the population does not grow in the mean year, so there is no front to start from"
    if base.status == "stationary":
        return "nothing disperses in the mean year, so there is no front to start from"
    if base.status == "accelerating":
        return "the mean year has no finite speed to start from"
    if math.isinf(base.s):
        return "the mean year's front is a sheer step, whose speed is no smooth function of rates"
    if base.at_limit and any(mode.distance_varies or mode.shape_varies for mode in mean.modes):
        return (
            "in the mean year s* is at the end of its domain. A year with a longer tail moves that "
            "end, which changes c* in proportion to the variation, and not to its square"
        )
    part = base.growth.part
    expansion = expand(mean, part.kernels.sign * base.s_measured, base.value, part.states, sampling)
    return expansion or "the mean year's rates span too many orders of magnitude"


def _doubts(
    front: Front, base: Front, terms: Mapping[str, float], remainder: float, error: float
) -> list[str]:
    if front.status != "spreading":
        return [
            f"The model is {front.status}, although the mean year spreads. No sum of small terms "
            "describes that: read them only as the directions in which variation pushes."
        ]
    assert base.growth is not None
    largest = max(map(abs, terms.values()))
    rounding = 1e-9 * (abs(base.value) + base.growth.part.kernels.reach)
    if abs(remainder) <= LARGE_REMAINDER * largest + 3 * error + rounding:
        return []
    advice = ""
    if front.growth is not None and front.growth.part.kernels.limit <= base.s:
        advice = " The longest tail of any year holds s* below that of the mean year: see jump."
    return [
        f"The remainder is large: second-order theory gives c* = {front.value - remainder:.4g}, "
        f"but it is {front.value:.4g}. The variation is too large for the sizes of the terms to "
        f"be trusted; the exact c* is not affected.{advice}"
    ]


def _reading_notes(front: Front, base: Front, expansion: Expansion) -> list[str]:
    notes, environment = [], front.model.environment
    if isinstance(environment, Process):
        notes.append(
            "The mean year and the terms are estimated from years drawn from the process. The "
            "error of the remainder covers that."
        )
    if isinstance(environment, Recorded):
        notes.append("The particular years at the two ends of the record add to the remainder.")
    if (
        isinstance(environment, Periodic)
        and math.gcd(len(environment.order), expansion.cohorts) > 1
    ):
        notes.append(
            "The life cycle is strictly cyclic and in step with the years, so cohorts meet "
            "different years. The terms are their average, but the best cohort sets c*."
        )
    if front.growth and base.growth and not isinstance(environment, Recorded):
        own, in_mean = (list(each.part.states) for each in (front.growth, base.growth))
        if own != in_mean:
            notes.append("The terms concern another group of states than the one that sets c*.")
    return notes
