"""Finding the front: the speed of each class of states, and the fastest of them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Literal, TypeAlias

from spreadrate.analysis import precision
from spreadrate.analysis.growth import PartGrowth, grow_parts
from spreadrate.analysis.life_cycle import Part
from spreadrate.analysis.search import SHEER, Axis, Minimum, minimise
from spreadrate.engine.estimator import Estimate, Estimator, Sampling
from spreadrate.engine.transform import Transformed
from spreadrate.model.model import Model

Status: TypeAlias = Literal["spreading", "declining", "stationary", "accelerating"]
_RANK = {"declining": 0, "stationary": 1, "spreading": 2, "accelerating": 3}

# λs is only shown beside the speed, so it needs fewer digits.
GROWTH_GOAL = 1e-3
# Relative to c*: a search without noise goes on until s* has about nine digits.
EXACT_TOLERANCE = 1e-18
ROUNDING = 1e-14
# In kernels' typical distances. Beyond this, years differ too much for a sketch to be believed.
STEEPEST_SKETCH = 30.0


@dataclasses.dataclass(frozen=True)
class Front:
    """The speed of a model, before anything is said about it. Other analyses start from this.

    Attributes:
        model: The model, on the nodes that were used if it varies continuously.
        growth: The class of states that sets the speed, with its estimator; None if none can live.
        s: s*; 0 if declining or accelerating, and inf if stationary or if the front is a step.
        s_measured: A finite s, strictly inside the domain, at which γ(s)/s is the speed.
        at_limit: Whether s* is at the end of the domain, where γ′(s*) is not c*.
    """

    model: Model
    status: Status
    growth: PartGrowth | None
    value: float = 0.0
    error: float = 0.0
    s: float = 0.0
    s_measured: float = 0.0
    at_limit: bool = False
    parts: Sequence[Part] = ()
    node_error: float = 0.0
    growth_node_error: float = 0.0

    @property
    def log_growth(self) -> Estimate:
        estimate = self.growth.estimate if self.growth else Estimate(-math.inf, 0.0)
        if not self.growth_node_error:
            return estimate
        return estimate._replace(error=math.hypot(estimate.error, self.growth_node_error))

    def with_node_error(self, error: float, growth_error: float = 0.0) -> Front:
        total = math.hypot(self.error, error)
        return dataclasses.replace(
            self, error=total, node_error=error, growth_node_error=growth_error
        )


def find_front(model: Model, rtol: float, sampling: Sampling, direction: str = "right") -> Front:
    """c* to a relative error of `rtol`, if the cap on effort allows. This issues no warnings."""

    def solve(nodes: Model, goal: float) -> Front:
        parts = grow_parts(Transformed(nodes, direction), sampling, GROWTH_GOAL)
        fronts = [_front_of(nodes, part, goal) for part in parts]
        if len(fronts) == 1:
            return fronts[0]
        nobody = Front(nodes, "declining", None)
        best = max(fronts, key=_order, default=nobody)
        return dataclasses.replace(best, parts=[each.part for each in parts])

    return precision.over_nodes(model, solve, rtol, relative=True)


def _order(front: Front) -> tuple[bool, float, int, float]:
    return front.status != "declining", front.value, _RANK[front.status], front.log_growth.gamma


def _front_of(model: Model, growth: PartGrowth, rtol: float) -> Front:
    kernels, estimator, estimate = growth.part.kernels, growth.estimator, growth.estimate
    parts = (growth.part,)
    if estimate.gamma <= 0 or (growth.undecided and estimate.error == 0):
        return Front(model, "declining", growth, parts=parts)
    if kernels.limit == 0:
        return Front(model, "accelerating", growth, math.inf, parts=parts)
    if kernels.reach == 0:
        return Front(model, "stationary", growth, s=math.inf, parts=parts)
    axis = Axis(kernels.limit, kernels.scale)
    if estimator.exact:
        minimum = minimise(estimator.measure, axis, estimate.gamma, EXACT_TOLERANCE)
    elif growth.undecided:
        # Near the threshold c* goes as √(log λs), and the error of log λs is all that matters.
        sketch_growth = estimator.sketch(0.0).gamma
        minimum = _sketched(estimator, axis, estimate.gamma, sketch_growth)
        faster = _sketched(estimator, axis, estimate.gamma + 2 * estimate.error, sketch_growth)
        minimum = minimum._replace(error=max(minimum.speed, faster.speed - minimum.speed) / 2)
    else:
        minimum = _sampled(estimator, axis, estimate.gamma, rtol)
    s = axis.s(minimum.t)
    return Front(
        model,
        "spreading",
        growth,
        minimum.speed,
        minimum.error if minimum.error > ROUNDING * abs(minimum.speed) else 0.0,
        math.inf if math.isinf(axis.limit) and s * axis.reach > SHEER else s,
        s,
        minimum.at_limit,
        parts,
    )


def _sketched(estimator: Estimator, axis: Axis, log_growth: float, sketch_growth: float) -> Minimum:
    """The minimum of the estimator's sketch, shifted to pass through the measured log λs."""

    def shifted(s: float) -> Estimate:
        sketch = estimator.sketch(s)
        return Estimate(sketch.gamma - sketch_growth + log_growth, sketch.slope)

    return minimise(shifted, axis, log_growth, 1e-4)


def _sampled(estimator: Estimator, axis: Axis, log_growth: float, rtol: float) -> Minimum:
    minimum = _sketched(estimator, axis, log_growth, estimator.sketch(0.0).gamma)
    if axis.s(minimum.t) * axis.reach > STEEPEST_SKETCH:
        minimum = minimum._replace(t=axis.t(STEEPEST_SKETCH / axis.reach), rise=0.0)
    while True:
        minimum = minimise(estimator.measure, axis, log_growth, 0.5 * rtol, minimum)
        goal = max(rtol * abs(minimum.speed), 1e-300)
        factor = precision.MARGIN * minimum.error / goal
        if minimum.error <= goal or not estimator.intensify(factor):
            return minimum
