"""Sensitivities to named parameters, by finite differences of γ on common random years."""

from __future__ import annotations

import dataclasses
import math
import numbers
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.analysis import precision
from spreadrate.analysis.life_cycle import parts_of
from spreadrate.analysis.sensitivity.averaging import Averages, relative_error
from spreadrate.analysis.sensitivity.point import Point
from spreadrate.engine.estimator import mean_and_error
from spreadrate.engine.stationary_paired import PairedGammas
from spreadrate.engine.transform import Transformed
from spreadrate.errors import ModelError, ModelWarning, unknown_name
from spreadrate.model.environment import Independent, Markov, Periodic, Process, Recorded
from spreadrate.model.model import Model

# Steps, relative to the parameter. One that changes the chances of years changes which years are
# drawn, and a short step would magnify those few changes.
STEP, STEP_FROM_ZERO, ENVIRONMENT_STEP = 1e-4, 1e-6, 0.02
# An end of the domain of s that moves further than this over a step has jumped.
JUMP = 0.05
# Elasticities from the two sides that differ by more than this, and by half, meet at a corner.
CORNER = 0.01
# First derivatives, good to second order in the step: {multiple of the step: weight}.
STENCILS = ({-1: -0.5, 0: 0.0, 1: 0.5}, {0: -1.5, 1: 2.0, 2: -0.5}, {0: 1.5, -1: -2.0, -2: 0.5})
SIDES = ("both", "above", "below")
TRIAL_YEARS = 16_384
# What a model's own function may raise for a value that it cannot take.
REFUSALS = (ValueError, TypeError, ArithmeticError, LookupError, AssertionError)


@dataclasses.dataclass(frozen=True)
class Parameter:
    """The effect of one named parameter θ.

    Attributes:
        value: θ.
        sensitivity: ∂c*/∂θ, or ∂log λs/∂θ.
        sensitivity_error: Its standard error.
        elasticity: The relative change in c*, or λs, per relative change in θ; 0 if θ is 0.
        elasticity_error: Its standard error.
        complement_elasticity: The same for 1 - θ, if θ is a probability; otherwise None.
        complement_error: Its standard error.
        side: "both", or "above" or "below" if θ is on a boundary and can move only that way.
    """

    value: float
    sensitivity: float
    sensitivity_error: float
    elasticity: float
    elasticity_error: float
    complement_elasticity: float | None
    complement_error: float | None
    side: str


class Differences(NamedTuple):
    """The parameters that have a derivative, why the rest have none, and the worst precision."""

    found: dict[str, Parameter]
    skipped: dict[str, str]
    reached: dict[str, float]


class _NoDerivativeError(Exception):
    """Why a parameter has no derivative on one side."""


def checked_names(model: Model, given: object, place: str) -> list[str]:
    """Parameter names: all for True, none for False or None, or those given."""
    if given is None or isinstance(given, bool):
        return list(model.parameters) if given else []
    if not isinstance(given, Iterable):
        raise ModelError(f"{place}: expected a list of parameter names, but got {given!r:.60}.")
    names = [given] if isinstance(given, str) else list(given)
    for name in names:
        if not isinstance(name, str) or name not in model.parameters:
            raise unknown_name("parameter", name, model.parameters, place)
    return list(dict.fromkeys(names))


def differentiate(
    model: Model,
    point: Point,
    located: Averages,
    names: Sequence[str],
    probabilities: Sequence[str],
    goal: float,
    progress: Callable[[int, int], None] | None,
) -> Differences:
    """The derivatives of c*, or log λs, to these parameters of `model`."""
    result = Differences({}, {}, {})
    for done, name in enumerate(names):
        if progress is not None:
            progress(done, len(names))
        value = model.parameters[name]
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            result.skipped[name] = "it is not a number"
            continue
        if not math.isfinite(value := float(value)):
            result.skipped[name] = "it is not finite"
            continue
        try:
            slope, error, side, reached = _Varied(model, name, point, located).derivative(goal)
        except _NoDerivativeError as reason:
            result.skipped[name] = str(reason)
            continue
        elasticity, complement = (
            [*map(float, point.relative(slope * scale, error * abs(scale)))]
            for scale in (value, value - 1)
        )
        is_probability = name in probabilities or _is_probability(model, name, value)
        result.found[name] = Parameter(
            value=value,
            sensitivity=slope,
            sensitivity_error=error,
            elasticity=elasticity[0],
            elasticity_error=elasticity[1],
            complement_elasticity=complement[0] if is_probability else None,
            complement_error=complement[1] if is_probability else None,
            side=side,
        )
        result.reached[name] = reached
    if progress is not None and names:
        progress(len(names), len(names))
    return result


class _Varied:
    """A model as a function of one parameter, near its value."""

    def __init__(self, model: Model, name: str, point: Point, located: Averages) -> None:
        self._model, self._name, self._point, self._located = model, name, point, located
        self._value = float(model.parameters[name])
        self._short_step = STEP * abs(self._value) or STEP_FROM_ZERO
        self._base = self._leading_part(model)

    def derivative(self, goal: float) -> tuple[float, float, str, float]:
        """The derivative, its error, the side on which it was taken, and its relative error."""
        step, stencil, side, terms = self._stencil()
        gammas = PairedGammas(self._point.passes.estimator.sampling)
        s, s_error = self._located.s, self._located.s_error

        def speeds(s: float) -> FloatArray:
            # By the envelope theorem c(s) can stand for c*, at any s that moves smoothly.
            found = np.array(
                [gammas(kernels, s * ratio) / (s * ratio or 1) for kernels, ratio in terms]
            )
            return np.asarray((found - found[1]) / step)

        def slopes(speeds: FloatArray) -> FloatArray:
            return np.asarray(np.einsum("k,kr->r", stencil, speeds))

        slope, error = mean_and_error(slopes(nearby := speeds(s)))
        scale = abs((self._value or 1) / self._point.unit)
        bend, bend_error = mean_and_error(nearby[0] + nearby[2])
        if step == self._short_step and abs(bend) > max(
            CORNER / scale, abs(slope) / 2, 5 * bend_error
        ):
            raise _NoDerivativeError("the model has a step or a corner there")
        from_s = abs(float(slopes(speeds(s - s_error)).mean()) - slope) if s_error else 0.0
        while (reached := relative_error(slope * scale, error * scale, 1.0)) > goal:
            if not gammas.intensify(precision.MARGIN * reached / goal):
                break
            slope, error = mean_and_error(slopes(speeds(s)))
        return slope, math.hypot(error, from_s), side, reached

    def _stencil(self) -> tuple[float, list[float], str, list[tuple[Transformed, float]]]:
        step = self._step()
        built: dict[int, tuple[Transformed, float] | _NoDerivativeError] = {0: (self._base, 1.0)}
        for side, stencil in zip(SIDES, STENCILS, strict=True):
            terms = []
            for multiple in stencil:
                if multiple not in built:
                    try:
                        built[multiple] = self._moved(multiple * step)
                    except _NoDerivativeError as reason:
                        built[multiple] = reason
                if isinstance(term := built[multiple], _NoDerivativeError):
                    break
                terms.append(term)
            else:
                return step, list(stencil.values()), side, terms
        reasons = [str(built[k]) for k in (1, -1, 2, -2) if isinstance(built.get(k), Exception)]
        raise _NoDerivativeError(min(reasons, key=lambda reason: "refuses" in reason))

    def _step(self) -> float:
        value, short = self._value, self._short_step
        long = ENVIRONMENT_STEP * (min(value, 1 - value) if 0 < value < 1 else abs(value) or 1)
        known_law = isinstance(self._model.environment, Independent | Markov)
        if known_law and self._model.state_count == 1:
            return short
        for change in (long, -long):
            try:
                other = self._rebuilt(change)
            except _NoDerivativeError:
                continue
            return short if same_years(self._model, other) else long
        return short

    def _rebuilt(self, change: float) -> Model:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ModelWarning)  # the model has given its own
                return self._model.with_parameters(**{self._name: self._value + change})
        except REFUSALS as error:
            if isinstance(self._model.parameters[self._name], numbers.Integral):
                raise _NoDerivativeError("the model refuses all but whole numbers") from error
            raise _NoDerivativeError(f"the model refuses values beside it ({error})") from error

    def _moved(self, change: float) -> tuple[Transformed, float]:
        """The changed model, and the factor by which its s is moved."""
        model = self._rebuilt(change)
        if model.state_count != self._model.state_count:
            raise _NoDerivativeError("it changes the number of states")
        fixed_order = isinstance(model.environment, Periodic | Recorded)
        if fixed_order and not same_years(self._model, model):
            raise _NoDerivativeError("it changes the order of years, which has no small steps")
        kernels, s = self._leading_part(model), self._located.s
        if s == 0 or kernels.limit == self._base.limit:
            return kernels, 1.0
        # Keeping s/limit fixed follows a pole, however near, and an s* that is on the limit.
        if abs((ratio := kernels.limit / self._base.limit) - 1) < JUMP:
            return kernels, ratio
        if kernels.limit <= s or self._point.at_limit:
            raise _NoDerivativeError("c* jumps, as a longer kernel comes into or out of use")
        return kernels, 1.0

    def _leading_part(self, model: Model) -> Transformed:
        leading = set(self._point.part.states)
        parts = parts_of(Transformed(model, self._point.part.kernels.direction))
        overlapping = [part for part in parts if not leading.isdisjoint(part.states)]
        if not overlapping:
            raise _NoDerivativeError("it breaks the life cycle")
        return max(overlapping, key=lambda part: len(leading.intersection(part.states))).kernels


def same_years(first: Model, second: Model) -> bool:
    """Whether two models turn the same random numbers into the same years."""
    one, other = first.environment, second.environment
    if type(one) is not type(other) or not np.array_equal(first.frequencies, second.frequencies):
        return False
    if isinstance(one, Process):  # two functions can be told apart only by what they draw
        drawn = [each._draw(np.random.default_rng(0), TRIAL_YEARS) for each in (one, other)]
        return np.array_equal(drawn[0], drawn[1])
    laws = ("rows", "order", "sequence", "burn_in")
    return all(np.array_equal(getattr(one, law, 0), getattr(other, law, 0)) for law in laws)


def _is_probability(model: Model, name: str, value: float) -> bool:
    """Whether the model objects to this parameter below 0 and above 1, as it does to a chance."""

    def objects(trial: float) -> bool:
        try:
            with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
                warnings.simplefilter("always")
                model.with_parameters(**{name: trial})
        except REFUSALS:
            return True
        return any("survival cannot be above 1" in str(each.message) for each in caught)

    return 0 < value < 1 and objects(1.5) and objects(-0.5)
