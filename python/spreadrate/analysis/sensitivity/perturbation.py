"""The effect on c*, or λs, of a perturbation kernel that the user gives."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from spreadrate._checks import FloatArray, read_only
from spreadrate._records import Result
from spreadrate.analysis import precision
from spreadrate.analysis.front import Status
from spreadrate.analysis.search import SHEER
from spreadrate.analysis.sensitivity import averaging
from spreadrate.analysis.sensitivity.change import Change, checked_change
from spreadrate.analysis.sensitivity.entries import log_mgf, year_transitions
from spreadrate.analysis.sensitivity.point import (
    Point,
    Quantity,
    absence_notes,
    checked_quantity,
    find_point,
)
from spreadrate.engine.estimator import mean_and_error
from spreadrate.engine.stationary import Passes
from spreadrate.engine.stationary_gradient import Gradient
from spreadrate.engine.stationary_paired import PairedGammas
from spreadrate.engine.transform import Transformed
from spreadrate.errors import ModelError, warn
from spreadrate.model.model import Model, check_model
from spreadrate.model.year import Transition, Year

# Relative steps for second derivatives, in ε and in s.
STEP = 1e-3
# Second derivatives, good to second order in the step: {multiple of the step: weight}.
CENTRAL, ONE_SIDED = {-1: 1.0, 0: -2.0, 1: 1.0}, {0: 2.0, 1: -5.0, 2: 4.0, 3: -1.0}
CENTRAL_SLOPE, ONE_SIDED_SLOPE = {-1: -0.5, 1: 0.5}, {0: -1.5, 1: 2.0, 2: -0.5}


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Perturbation(Result):
    """Derivatives in ε, for kernels H_t + ε C_t. The change is about ε first + ε² second / 2.

    Attributes:
        of: "speed" or "growth". It is "growth" if c* was asked for but is 0 or infinite.
        status: The status of the speed; None if it was not asked for.
        value: c*, or log λs, at ε = 0.
        standard_error: Its standard error.
        s: s*, or 0 for growth.
        noise: Whether the change is multiplied by random noise of mean 0.
        first: The first derivative of `value`; 0 for noise.
        first_error: Its standard error.
        second: The second derivative. None if ε of either sign would make some rate negative.
        second_error: Its standard error.
        model: The model.
    """

    _display = "sensitivity_changes"

    of: Quantity
    status: Status | None
    value: float
    standard_error: float
    s: float
    noise: bool
    first: float
    first_error: float
    second: float | None
    second_error: float | None
    model: Model


def perturb(
    model: Model,
    change: Change,
    *,
    noise: bool = False,
    of: str = "speed",
    rtol: float = 1e-4,
    elasticity_rtol: float = 1e-3,
    seed: int = 0,
    threads: int | None = None,
    direction: str = "right",
    max_years: int = precision.DEFAULT_MAX_YEARS,
) -> Perturbation:
    """The first and second derivatives of c*, or log λs, when H_t becomes H_t + ε C_t.

    With a_t = ⟨v_(t+1), C_t w_t⟩ / ⟨v_(t+1), H_t w_t⟩ at s*, the first is E[a_t] / s* (Ellner &
    Schreiber 2012, equation 12). For noise, the first is 0 and the second is -E[a_t²] / s*
    (equation 13). Otherwise s* moves, which equation 11 leaves out, and the second is

        [γ_εε - (γ_sε - γ_ε/s)² / γ_ss] / s,

    from differences of γ on common random years.

    Args:
        model: The model.
        change: The rates added to each transition named, which disperse as it does. Each is one
            matrix for all years, a list with one for each year type, or a mapping from some year
            types' names, and may be negative. Or a function of s that returns the transformed
            kernel C(s) in any of those forms. States with labels are matched by name.
        noise: Whether C_t is the change times z_t, where the z_t have mean 0 and variance 1, and
            are independent of each other and of the years.
        of: "speed" for c*, or "growth" for log λs.
        rtol: The standard error sought for c*, or λs, relative to it.
        elasticity_rtol: The relative standard error sought for the leading derivative.
        seed: The seed of the random years. The same seed gives the same bits on any threads.
        threads: How many to use; by default, all cores.
        direction: "right" or "left". A function is given s ≥ 0 for either.
        max_years: The cap on effort: the most random years that one estimate averages over.
    """
    model, quantity = check_model(model), checked_quantity(of)
    if not isinstance(noise, bool):
        raise ModelError(f"noise: expected True or False, but got {noise!r:.60}.")
    change = checked_change(model, change)
    rtol, goal = precision.checked_rtol(rtol), averaging.checked_precision(elasticity_rtol)
    sampling = precision.checked_sampling(seed, threads, max_years)
    point = find_point(model, quantity, rtol, sampling, direction)

    def relative(means: averaging.Readings, errors: averaging.Readings) -> float:
        # Changes of opposite sign may cancel, so their gross effect sets the scale.
        key, scale = ("noise", "noise") if noise else ("first", "gross")
        return float(errors[key] / abs(means[scale])) if errors[key] else 0.0

    found = averaging.average(point, lambda at: _Reader(point, at, change), relative, goal)
    notes = [*point.notes, *absence_notes(point, () if callable(change) else change)]
    second: tuple[float, float] | None
    if noise:
        first, second = (0.0, 0.0), (float(found.means["noise"]), float(found.errors["noise"]))
    else:
        first = float(found.means["first"]), float(found.errors["first"])
        second = _second_derivative(point, found, change)
        if second is None:
            notes.append("There is no second derivative: any ε but 0 makes some rate negative.")
    warnings = [*point.warnings, *found.warnings, *_unfollowed_warnings(point, change)]
    for warning in warnings:
        warn(warning)
    return Perturbation(
        **point.result_fields(),
        s=found.s,
        noise=noise,
        first=first[0],
        first_error=first[1],
        second=None if second is None else second[0],
        second_error=None if second is None else second[1],
        model=model,
        settings=precision.settings_of(rtol, sampling, elasticity_rtol=goal, direction=direction),
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _unfollowed_warnings(point: Point, change: Change) -> list[str]:
    given: Any = [change(point.s)] if callable(change) else change.values()
    followed = point.embedded(np.ones((len(point.states),) * 2)) > 0
    if not any(matrices[:, ~followed].any() for matrices in given):
        return []
    return [
        "Part of the change concerns states outside the leading class, and is left out. If it "
        "links them to that class, it may have a large effect: compare two speeds instead."
    ]


def _dispersed(passes: Passes, name: str, matrices: Any, s: float) -> FloatArray:
    """M(s) ∘ matrix in each possible year type, in the operators' units."""
    result: FloatArray = np.empty(matrices.shape)
    for year, transition in enumerate(year_transitions(passes, name)):
        factor = passes.in_core_units(year, log_mgf(transition, passes.kernels.sign * s))
        result[year] = matrices[year] * np.where(matrices[year] != 0, factor, 0.0)
    return result


def _perturbation_kernels(point: Point, passes: Passes, change: Change, s: float) -> FloatArray:
    """C(s) in each possible year type, in the operators' units."""

    def followed(matrices: Any) -> FloatArray:
        every_year = np.broadcast_to(matrices, (len(point.model.years), *matrices.shape[1:]))
        states = np.array(point.states)
        return np.asarray(every_year[np.ix_(passes.kernels.possible, states, states)])

    if callable(change):
        given = enumerate(followed(change(s)))
        kernels = np.array([matrix * passes.in_core_units(year) for year, matrix in given])
    else:
        kernels = np.sum([_dispersed(passes, k, followed(c), s) for k, c in change.items()], axis=0)
    if not np.isfinite(kernels).all():
        raise ModelError(
            "change: it adds to a rate of 0 whose dispersal kernel is longer than any in use, so "
            "c* would jump and has no derivative. Compare the two speeds instead."
        )
    if (kernels * point.links_cohorts()).any():
        raise ModelError(
            "change: it links cohorts of a cyclic life cycle that never mix. Chance drives their "
            "numbers ever further apart, so the derivative is infinite. Compare two speeds instead."
        )
    return np.ascontiguousarray(kernels)


class _Reader:
    def __init__(self, point: Point, passes: Passes, change: Change) -> None:
        self._kernels = _perturbation_kernels(point, passes, change, passes.s)
        self.probes: FloatArray | None = self._kernels
        self._s = passes.s or 1.0

    def read(self, gradient: Gradient) -> averaging.Readings:
        terms = gradient.entries * self._kernels
        return {
            "first": terms.sum() / self._s,
            "gross": np.abs(terms).sum() / self._s,
            "noise": -gradient.squares.sum() / self._s,
            "by_year": np.abs(terms).sum(axis=(1, 2)),
        }


def _second_derivative(
    point: Point, found: averaging.Averages, change: Change
) -> tuple[float, float] | None:
    """The corrected equation 11, with its standard error."""
    passes = point.passes
    largest = float(np.max(found.means["by_year"] / passes.kernels.frequencies))
    if largest <= 0:  # the change may still link states in a new loop, which needs two steps
        largest = 1.0
    if (second := _differenced(point, change, found.s, STEP / largest)) is None:
        return None
    value, error = second
    if passes.estimator.exact:
        return value, 0.0
    # Common years leave little scatter, so the errors of s* and of the step are often the larger.
    others = (found.s - found.s_error, STEP / largest), (found.s, STEP / largest / 2)
    moved = [_differenced(point, change, *other) for other in others]
    return value, math.hypot(error, *(each[0] - value for each in moved if each))


def _differenced(point: Point, change: Change, s: float, step: float) -> tuple[float, float] | None:
    """The second derivative at this s, from steps of this size in ε, and its sampling error."""
    passes = point.passes
    sheer = math.isinf(passes.kernels.limit) and s * passes.kernels.scale > SHEER
    moves = point.of == "speed" and not point.at_limit and not sheer
    s_step = STEP * min(s, point.part.kernels.limit - s)
    places = [s, s - s_step, s + s_step] if moves else [s]
    pairs = [
        (_kernels(passes, at), _perturbation_kernels(point, passes, change, at)) for at in places
    ]

    def allowed(size: float) -> bool:
        return all((kernels + size * added >= 0).all() for kernels, added in pairs)

    curvature, slope = CENTRAL, CENTRAL_SLOPE
    if not (allowed(step) and allowed(-step)):
        curvature, slope = ONE_SIDED, ONE_SIDED_SLOPE
        if not allowed(3 * step) and not allowed(3 * (step := -step)):
            return None
    paired = PairedGammas(passes.estimator.sampling)
    gammas = {
        (place, k): paired(_plain_model(passes, kernels + k * step * added), 0.0)
        for place, (kernels, added) in enumerate(pairs)
        for k in (curvature if place == 0 else {0, *slope})
    }

    def difference(place: int, stencil: Mapping[int, float]) -> FloatArray:
        changes = (w * (gammas[place, k] - gammas[place, 0]) for k, w in stencil.items())
        return np.asarray(sum(changes))

    seconds = difference(0, curvature) / step / step
    if moves:
        here, below, above = (difference(place, slope) / step for place in range(3))
        pull = (above - below) / (2 * s_step) - here / s
        bend = (gammas[1, 0] - 2 * gammas[0, 0] + gammas[2, 0]) / s_step**2
        if bend.mean() > 0:
            # pull²/bend, made linear in each replicate so that their scatter gives its error.
            shift = pull.mean() / bend.mean()
            seconds -= 2 * shift * pull - shift**2 * bend
    return mean_and_error(seconds / (s or 1))


def _kernels(passes: Passes, s: float) -> FloatArray:
    """H(s) in each possible year type, in the operators' units."""
    absent = np.zeros((passes.kernels.model.state_count,) * 2)
    parts = []
    for name in passes.kernels.model.transition_names:
        rates = [absent if t is None else t.matrix for t in year_transitions(passes, name)]
        parts.append(_dispersed(passes, name, np.array(rates), s))
    return np.asarray(np.sum(parts, axis=0))


def _plain_model(passes: Passes, kernels: FloatArray) -> Transformed:
    """A model without dispersal whose log λs is the γ of these kernels."""
    model = passes.kernels.model
    template = Transition("all", 0.0)
    years = [Year._trusted([template._with(matrix=read_only(k))], None) for k in kernels]
    index = np.minimum(passes.kernels.renumbered(range(len(model.years))), len(years) - 1)
    return Transformed(model._with(years=tuple(years[i] for i in index), _continuum=None))
