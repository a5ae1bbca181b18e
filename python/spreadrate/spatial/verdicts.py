"""Whether a simulation confirms a prediction, and why not."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.errors import quoted_list
from spreadrate.model import Recorded
from spreadrate.model.density import DensityDependence
from spreadrate.spatial.front_speed import Slope, mean_slope, slopes
from spreadrate.spatial.simulation import Simulation

STILL = Slope(0.0, 0.0, 0.0)
UNKNOWN = Slope(0.0, math.inf, math.inf)
CLEAR_ACCELERATION = 1.25
FEW_OCCURRENCES = 10


@dataclasses.dataclass(frozen=True)
class Finding:
    """The corrected and raw speeds of a simulation, and what they say of the prediction."""

    speed: Slope
    raw: Slope
    agrees: bool = False
    conclusive: bool = True
    verdict: str = ""
    corrected: FloatArray | None = None


def is_pulled(crowding: DensityDependence | None) -> bool:
    """Whether the rates are at their best, and as given, when density is low."""
    if crowding is None:
        return True
    factors = crowding.factor(crowding.scale * np.append(0, np.geomspace(1e-6, 10, 50)))
    return bool(abs(factors[0] - 1) < 1e-9 and factors.max() < 1 + 1e-9)


def judged(
    finding: Finding, simulation: Simulation, claim: float, theory: float, tolerance: float
) -> Finding:
    """`finding`, with the verdict on a `claim` about a model whose c* is `theory`."""
    found = finding.speed
    size = abs(claim if math.isfinite(claim) and claim else theory) or 1.0
    difference = found.value - claim
    if abs(difference) > max(tolerance * size, found.margin):
        if math.isinf(claim) or claim == 0:
            how = f"moves at a steady {found.value:.4g}"
        elif found.value * claim <= 0 or abs(found.value) < 1e-3 * size:
            how = "stalls, or moves the other way"
        else:
            side = "faster" if difference > 0 else "slower"
            how = f"is {_percent(difference / size)} {side} than predicted"
        own = abs(found.value - theory) <= max(tolerance * abs(theory), found.margin)
        reason = f"It does match the model's c*, {theory:.5g}." if own else _reason(simulation)
        return dataclasses.replace(finding, verdict=f"Disagrees: the front {how}. {reason}")
    if found.margin > 2 * tolerance * size:
        verdict = (
            f"Cannot tell: the simulated speed could be off by {_percent(found.margin / size)}. "
            + (_rare_years(simulation) or _coarse(simulation, tolerance) or _longer_run(simulation))
        )
        return dataclasses.replace(finding, conclusive=False, verdict=verdict)
    verdict = (
        f"Agrees: the front moves at the predicted speed, to {_percent(difference / size)} "
        f"(standard error {_percent(found.error / size)})."
    )
    return dataclasses.replace(finding, agrees=True, verdict=verdict)


def lost_front(simulation: Simulation) -> Finding:
    """The finding when a population that should spread fell below the threshold everywhere."""
    if not is_pulled(simulation.density_dependence):
        verdict = f"Disagrees: the population does not persist. {_reason(simulation)}"
        return Finding(STILL, STILL, verdict=verdict)
    verdict = (
        "Cannot tell: at times the population is everywhere below the threshold that marks the "
        "front. Use `simulate` with a lower threshold, or weaker density dependence."
    )
    return Finding(UNKNOWN, UNKNOWN, conclusive=False, verdict=verdict)


def without_speed(simulation: Simulation, status: str, claim: float) -> Finding:
    """The finding for a model that is declining, stationary or accelerating."""
    fronts = simulation.front[:, : max(simulation.edge_year or 10**18, 3)]
    alive = np.isfinite(fronts[:, -1])
    fronts = np.where(np.isfinite(fronts), fronts, 0.0)
    late = mean_slope(np.where(alive, slopes(fronts, 0.5, 1), 0.0))
    found = late
    if status == "accelerating":
        early = float(slopes(fronts, 0.125, 0.5).mean())
        seen = late.value > CLEAR_ACCELERATION * early > 0
        what = f"the front speeds up, from {early:.3g} to {late.value:.3g} within the run"
        found = Slope(math.inf, 0.0, 0.0) if seen else late
    elif status == "declining":
        seen, what = not alive.any(), "the population dies away, and no front lasts"
    else:
        seen = abs(late.value) * fronts.shape[1] <= simulation.cell_size
        what = "the front stays where it starts"
        found = STILL if seen else late
    if seen:
        agrees = claim == (math.inf if status == "accelerating" else 0)
        return Finding(
            found, late, agrees, verdict=f"{'Agrees' if agrees else 'Disagrees'}: {what}."
        )
    verdict = f"the model is {status}, but this did not show in {fronts.shape[1] - 1:,} steps."
    if is_pulled(simulation.density_dependence):
        verdict = f"Cannot tell: {verdict} {_longer_run(simulation)}"
        return Finding(found, late, conclusive=False, verdict=verdict)
    return Finding(found, late, verdict=f"Disagrees: {verdict} {_reason(simulation)}")


def _reason(simulation: Simulation) -> str:
    if not is_pulled(simulation.density_dependence):
        return (
            "c* assumes that the rates are at their best at low density. With this density "
            "dependence they are not, as under an Allee effect: rely on the simulation."
        )
    return _rare_years(simulation) or (
        "Rare, long dispersal or a slow life cycle can take far longer than this run to set the "
        "pace. Try more years; over shorter spans, rely on `forecast`."
    )


def _rare_years(simulation: Simulation) -> str:
    model = simulation.model
    if model._continuum is not None:
        return ""
    expected = model.frequencies * simulation.sequence.shape[1]
    pairs = zip(model.year_names, expected, strict=True)
    rare = [name for name, count in pairs if 0 < count < FEW_OCCURRENCES]
    if not rare or isinstance(model.environment, Recorded):
        return ""
    return (
        f"c* allows for {quoted_list(rare, 3)}, too rare to have its long-run effect in a run of "
        "this length. Over such spans, rely on `forecast`."
    )


def _coarse(simulation: Simulation, tolerance: float) -> str:
    if simulation.grid_error <= tolerance:
        return ""
    return "The cells or the cut in the leading edge cause this, so more years will not help."


def _longer_run(simulation: Simulation) -> str:
    if simulation.edge_year is not None:
        return "The front reached the edge of the domain first. Use `simulate` with a wider one."
    if simulation.model._continuum is not None and math.isinf(simulation.predicted):
        return "The simulated years may lack the extremes that cause it."
    if isinstance(simulation.model.environment, Recorded):
        return "For a longer run, repeat the record with Periodic."
    return "Ask for more years or replicates."


def _percent(share: float) -> str:
    value = abs(100 * share)
    return f"{value:.0f}%" if value >= 10 else f"{max(value, 0.001):.2g}%"
