"""The invasion speed, c*."""

from __future__ import annotations

import dataclasses

from spreadrate._records import Plotted, Result
from spreadrate.analysis import precision
from spreadrate.analysis.explanations import cohort_warnings, front_notes, kernel_warnings
from spreadrate.analysis.front import Front, Status, find_front
from spreadrate.analysis.growth import growth_factor, mesh_warnings, sign_warnings
from spreadrate.analysis.life_cycle import reducible_warnings
from spreadrate.errors import warn
from spreadrate.model.model import Model, check_model


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Speed(Result, Plotted):
    """How fast a population spreads in the long run. `plot()` shows γ(s)/s and its minimum.

    Attributes:
        speed: c*, in distance per time step; 0 if declining or stationary, and inf if
            accelerating. It is negative if drift makes this front retreat.
        standard_error: The numerical error of `speed`, from random years, their start, the search
            and any discretised variation. It says nothing of the error in the model's rates.
        s: s*, the steepness of the front, per distance. It is 0 if declining or accelerating, and
            inf if stationary or if the front is a sheer step.
        status: "spreading", "declining", "stationary" or "accelerating".
        growth: λs, the stochastic growth rate. `growth_rate` can give more digits.
        log_growth: log λs; -inf if extinction is certain.
        log_growth_error: Its standard error.
        converged: Whether the precision sought was reached.
        years_simulated: How many random years the estimate averages over.
        model: The model.
    """

    _display = "speed"

    speed: float
    standard_error: float
    s: float
    status: Status
    growth: float
    log_growth: float
    log_growth_error: float
    converged: bool
    years_simulated: int
    model: Model


def speed(
    model: Model,
    *,
    rtol: float = 1e-4,
    seed: int = 0,
    threads: int | None = None,
    direction: str = "right",
    max_years: int = precision.DEFAULT_MAX_YEARS,
) -> Speed:
    """The invasion speed c* = min γ(s)/s (Ellner & Schreiber 2012).

    γ(s) is the long-run log growth rate under the transformed kernels H(s) = Σ M(s) ∘ A. This is
    the speed of a front that is pulled by its sparse leading edge: it assumes no Allee effect, a
    habitat that is the same everywhere, and years that are the same along the whole front.

    Args:
        model: The model.
        rtol: The standard error sought, relative to the speed. The result says if it was not
            reached.
        seed: The seed of the random years. The same seed gives the same bits on any threads.
        threads: How many to use; by default, all cores.
        direction: "right" or "left". The two fronts differ only if dispersal drifts.
        max_years: The cap on effort: the most random years that one estimate averages over.
    """
    model = check_model(model)
    rtol = precision.checked_rtol(rtol)
    sampling = precision.checked_sampling(seed, threads, max_years)
    front = find_front(model, rtol, sampling, direction)
    warnings = front_warnings(front, rtol)
    for warning in warnings:
        warn(warning)
    return Speed(
        speed=front.value,
        standard_error=front.error,
        s=front.s,
        status=front.status,
        growth=growth_factor(front.log_growth.gamma),
        log_growth=front.log_growth.gamma,
        log_growth_error=front.log_growth.error,
        converged=_converged(front, rtol),
        years_simulated=front.growth.estimator.years if front.growth else 0,
        model=model,
        settings=precision.settings_of(rtol, sampling, direction=direction),
        notes=(*front_notes(front), *precision.environment_notes(model, front.node_error)),
        warnings=tuple(warnings),
    )


def front_warnings(front: Front, rtol: float) -> list[str]:
    """All that needs attention about a speed."""
    if front.growth is None or front.log_growth.gamma == float("-inf"):
        return []
    warnings = [
        *reducible_warnings(front.model, front.parts, front.growth.part, "speed"),
        *mesh_warnings(front.model, front.growth),
        *sign_warnings(front.log_growth.gamma, front.log_growth.error),
        *kernel_warnings(front),
        *cohort_warnings(front),
    ]
    if not _converged(front, rtol):
        reached = front.error / abs(front.value) if front.value else float("inf")
        shortfall = precision.Shortfall(reached, rtol, front.node_error / front.error)
        warnings.append(shortfall.sentence(front.model, front.growth.estimator.years))
    return warnings


def _converged(front: Front, rtol: float) -> bool:
    # A front that stands still has no speed to be relative to; its kernels give the scale.
    floor = 1e-8 * front.growth.part.kernels.scale if front.error and front.growth else 0.0
    return front.error <= rtol * abs(front.value) or abs(front.value) + front.error <= floor
