"""Where derivatives are taken: at s* for the speed, and at s = 0 for the growth rate."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.analysis import precision
from spreadrate.analysis.explanations import front_notes
from spreadrate.analysis.front import Front, Status, find_front
from spreadrate.analysis.growth import (
    EXTINCTION_NOTE,
    PartGrowth,
    grow_parts,
    mesh_warnings,
)
from spreadrate.analysis.invasion import front_warnings
from spreadrate.analysis.life_cycle import Part, reducible_warnings
from spreadrate.engine.estimator import Sampling
from spreadrate.engine.lyapunov import estimator_for
from spreadrate.engine.sampled import FIRST_BURN_IN_LIMIT
from spreadrate.engine.stationary import BurnIn, Passes, measure_burn_in
from spreadrate.engine.transform import Transformed
from spreadrate.errors import ModelError, unknown_name
from spreadrate.model.environment import Periodic, Process
from spreadrate.model.model import Model

Quantity: TypeAlias = Literal["speed", "growth"]
QUANTITIES = ("speed", "growth")
# States outside the leading class are run in until they keep exp(-this) of their start.
E_FOLDS, FEWEST_YEARS = 25.0, 100
# A start that is remembered by more than this is pointed out.
REMEMBERED = 1e-3
# At a smooth minimum s γ′ = γ. A larger share of γ between them shows a corner.
CORNER = 1e-3


@dataclasses.dataclass(frozen=True)
class Point:
    """The quantity whose derivatives are sought, and the passes that give them.

    Attributes:
        model: The model, on the nodes that were used if it varies continuously.
        status: That of the speed; None if it was not asked for.
        value: c*, or log λs.
        part: The class of states that sets it.
        states: Those that the passes follow: all, if the others just follow that class.
    """

    model: Model
    of: Quantity
    status: Status | None
    value: float
    error: float
    passes: Passes
    part: Part
    states: Sequence[int]
    at_limit: bool
    notes: list[str]
    warnings: list[str]

    def __post_init__(self) -> None:
        if self.passes.kernels.years_keep_step:
            raise ModelError(
                "The Markov years cycle in step with the life cycle, so each cohort meets its own "
                "years for ever, and the sensitivities of the fastest cannot be picked out. Give "
                "a fixed round of years as Periodic, or model one cohort with a longer time step."
            )

    @property
    def s(self) -> float:
        return self.passes.s

    @property
    def unit(self) -> float:
        """What divides a derivative of `value` to make it relative: λs already is, as a log."""
        return self.value if self.of == "speed" else 1.0

    def relative(self, derivative: Any, error: Any) -> tuple[Any, Any]:
        """A derivative of `value` made relative, and its error, which includes that of c*."""
        if self.of == "growth":
            return derivative + 0.0, error
        ratio = derivative / self.value + 0.0  # without negative zeros
        return ratio, np.hypot(error, ratio * self.error) / abs(self.value)

    def embedded(self, matrix: FloatArray) -> FloatArray:
        """A matrix over the states followed, as one over all states."""
        size = self.model.state_count
        if len(self.states) == size:
            return matrix
        whole = np.zeros((size, size))
        whole[np.ix_(self.states, self.states)] = matrix
        return whole

    def links_cohorts(self) -> Any:
        """Which entries would join cohorts that random years drive apart."""
        phases, period = self.passes.phases, self.passes.period
        return (phases[:, None] - phases - 1) % period != 0

    def result_fields(self) -> dict[str, Any]:
        """What every result about this point says."""
        return {
            "of": self.of,
            "status": self.status,
            "value": self.value,
            "standard_error": self.error,
        }


def checked_quantity(of: object) -> Quantity:
    """The quantity to be differentiated."""
    if not isinstance(of, str) or of not in QUANTITIES:
        raise unknown_name("quantity", of, QUANTITIES, "of")
    return "speed" if of == "speed" else "growth"


def find_point(
    model: Model, of: Quantity, rtol: float, sampling: Sampling, direction: str
) -> Point:
    """The point for `of`; that for growth, with a warning, if there is no front to change."""
    status, refusal = None, []
    if of == "speed":
        front = find_front(model, rtol, sampling, direction)
        if front.status == "spreading" and front.growth is not None and front.value != 0:
            _refuse_corner(front, front.growth)
            notes, warnings = front_notes(front), front_warnings(front, rtol)
            notes += _reading_notes(front)
            passes, states = passes_over(front.model, front.growth, front.parts, front.s_measured)
            value, error, part = front.value, front.error, front.growth.part
            notes += pass_notes(model, passes, states)
            warnings += burn_in_warnings(passes)
            found = (value, error, passes, part, states, front.at_limit, notes, warnings)
            return Point(front.model, of, front.status, *found)
        status = front.status
        refusal = [
            f"c* has no sensitivity, because it is {'infinite' if front.value else '0'}: the model "
            f"is {status}. {' '.join(front_notes(front))} These results are for λs instead."
        ]
    growth, parts = leading_growth(model, rtol, sampling, direction)
    passes, states = passes_over(model, growth, parts, 0.0)
    warnings = [
        *refusal,
        *reducible_warnings(model, parts, growth.part, "growth rate"),
        *mesh_warnings(model, growth),
        *burn_in_warnings(passes),
    ]
    estimate, notes = growth.estimate, pass_notes(model, passes, states)
    found = (estimate.gamma, estimate.error, passes, growth.part, states, False, notes, warnings)
    return Point(model, "growth", status, *found)


def _refuse_corner(front: Front, growth: PartGrowth) -> None:
    """Periodic years can keep cohorts apart. γ(s) is then the larger of their two curves."""
    if not isinstance(front.model.environment, Periodic) or front.at_limit or math.isinf(front.s):
        return
    at = growth.estimator.measure(s := front.s_measured)
    if abs(s * at.slope - at.gamma) > CORNER * (abs(at.gamma) + growth.estimate.gamma):
        raise ModelError(
            f"s* = {s:.6g} is at a corner of γ(s), where two cohorts that never mix, and that meet "
            "different years, grow equally fast. The formulas for derivatives do not hold there. "
            "Model each cohort alone, or give the small rate at which they mix."
        )


def _reading_notes(front: Front) -> list[str]:
    if math.isinf(front.s):
        return [
            "The speed of a sheer step does not depend on the size of any rate. What is shown for "
            "rates is left over from taking a large s in place of an infinite one."
        ]
    if front.value < 0:
        return ["c* is negative, so a positive elasticity means a faster retreat."]
    return []


def leading_growth(
    model: Model, rtol: float, sampling: Sampling, direction: str
) -> tuple[PartGrowth, list[Part]]:
    """The class of states that grows fastest, and all the classes."""
    grown = grow_parts(Transformed(model, direction), sampling, rtol)
    best = max(grown, key=lambda each: each.estimate.gamma, default=None)
    if best is None or best.estimate.gamma == -math.inf:
        raise ModelError(
            f"{EXTINCTION_NOTE} So c* and λs are 0, and have no sensitivity or stationary "
            "structure. If some individuals do get through such years, give their rate."
        )
    return best, [each.part for each in grown]


def passes_over(
    model: Model, growth: PartGrowth, parts: Sequence[Part], s: float
) -> tuple[Passes, Sequence[int]]:
    """The passes at `s`, and their states: all, unless another class would outgrow this one."""
    estimator, part = growth.estimator, growth.part
    own = Passes(estimator, s, measure_burn_in(estimator, s))
    outside = model.state_count - len(part.states)
    if not outside or own.period > 1:
        return own, part.states
    whole = Transformed(model, part.kernels.direction)
    if s and s >= whole.limit:
        return own, part.states
    rivals = (estimator_for(p.kernels, estimator.sampling) for p in parts if p is not part)
    runner_up = max((rival.sketch(s).gamma for rival in rivals), default=-math.inf)
    lead = estimator.sketch(s).gamma - runner_up
    if lead * FIRST_BURN_IN_LIMIT < E_FOLDS:
        return own, part.states
    everyone = estimator_for(whole, estimator.sampling)
    # A class that some year wipes out has no growth rate, but may still last a long time.
    fading = max(math.ceil(E_FOLDS / lead), FEWEST_YEARS if len(parts) > 1 else 0)
    measured = max(own.burn_in, measure_burn_in(everyone, s))
    # Individuals can also pass through the other states one after another.
    burn_in = BurnIn(max(measured.years, fading) + min(outside, 50), measured.remembered)
    return Passes(everyone, s, burn_in, part.states), range(model.state_count)


def pass_notes(model: Model, passes: Passes, states: Sequence[int]) -> list[str]:
    """What the passes cover, where that is not the usual."""
    notes = precision.environment_notes(model, 0.0)
    if len(states) < model.state_count:
        notes.append("Only the leading class of states is followed. The others are given as 0.")
    if passes.period > 1:
        notes.append(
            f"The life cycle has {passes.period} cohorts that never mix, and one is followed. "
            "Chance drives their numbers ever further apart, so the sensitivity to an entry of 0 "
            "that would link them is given as infinite."
        )
        if isinstance(model.environment, Process):
            notes.append("The process is taken not to keep step with that cycle.")
    if model._continuum is not None:
        notes.append("Year types are nodes of the continuous variation, whose error is left out.")
    return notes


def absence_notes(point: Point, names: Iterable[str]) -> list[str]:
    """For those transitions that disperse but that some years lack, where an addition goes."""
    notes = []
    for name in names if point.s else ():
        present = [t for year in point.model.years for t in year.transitions if t.name == name]
        if len(present) < len(point.model.years) and any(t.dispersal for t in present):
            notes.append(
                f'Some years lack "{name}", so what is added to it there stays put. To have it '
                "disperse, give those years rates of 0 and a kernel."
            )
    return notes


def burn_in_warnings(passes: Passes) -> list[str]:
    """A warning if the passes did not forget their start."""
    years, remembered = passes.burn_in
    if remembered <= REMEMBERED:
        return []
    return [
        f"After {years:,} years, the population's structure still keeps {remembered:.1%} of a "
        "difference in its start, because some states barely mix. The standard errors do not "
        "cover that."
    ]
