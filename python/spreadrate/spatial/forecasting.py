"""Where the front will be, and when it will arrive."""

from __future__ import annotations

import dataclasses
import functools
import math
import statistics
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spreadrate._checks import FloatArray, number, read_only, whole_number
from spreadrate._records import Frozen, Plotted, Result
from spreadrate.analysis.explanations import front_notes
from spreadrate.analysis.invasion import front_warnings
from spreadrate.errors import ModelError
from spreadrate.model import Model, Recorded
from spreadrate.model.model import check_model
from spreadrate.spatial.diagnosis import issuing_warnings
from spreadrate.spatial.simulation import Crowding, simulate_quietly
from spreadrate.spatial.start import Start
from spreadrate.spatial.theory import Theory, is_random
from spreadrate.spatial.verdicts import is_pulled

Value = TypeVar("Value", float, FloatArray)

YEARS, MOST_YEARS = 50, 500
REPLICATES, FEWEST_REPLICATES = 200, 20
WORK = 1e11
"""The multiplications that the default replicates may take: a few seconds."""
CLOSE = 0.1
"""Two forecasts differ if any of their three numbers differ by this share of the median."""


@dataclasses.dataclass(frozen=True, eq=False)
class Band(Frozen, Generic[Value]):
    """A median, and the ends of a central interval."""

    lower: Value
    median: Value
    upper: Value


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Forecast(Result, Plotted):
    """What `forecast` found. Positions are advances since year 0, and arrays start with year 0.

    The intervals cover the chance order of years, not errors in the rates or kernels.

    Attributes:
        speed: c*.
        yearly_sd: σ/s*. The normal approximation's standard deviation is this times √t.
        level: The probability within each interval.
        simulated: The `Band` of the replicates' positions in each year.
        normal: That of the normal approximation; None unless the model spreads at a finite speed.
        distance: The distance whose year of arrival was asked for, or None.
        simulated_arrival: The `Band` of the first year at `distance`; inf if after the last year.
        normal_arrival: That of the normal approximation.
        differ: Whether the two forecasts differ, in the last year or in the arrival.
        verdict: Which to use, in words.
    """

    _display = "forecast"

    model: Model
    speed: float
    yearly_sd: float | None
    level: float
    simulated: Band[FloatArray]
    normal: Band[FloatArray] | None
    distance: float | None
    simulated_arrival: Band[float] | None
    normal_arrival: Band[float] | None
    differ: bool
    verdict: str
    _fronts: FloatArray

    @property
    def fronts(self) -> FloatArray:
        """Each replicate's advance in each year; -inf where nothing reached the threshold."""
        return self._fronts

    def chance_of_arrival(self, distance: float) -> FloatArray:
        """For each year, the share of replicates that have reached `distance` by then."""
        reached = np.maximum.accumulate(self._fronts, axis=1) >= number(distance, "distance")
        return np.asarray(reached.mean(axis=0))


@issuing_warnings
def forecast(
    model: Model,
    *,
    years: int | None = None,
    distance: float | None = None,
    level: float = 0.95,
    replicates: int | None = None,
    start: Start = "release",
    density_dependence: Crowding = "model",
    threshold: float | None = None,
    weights: ArrayLike | None = None,
    domain: tuple[float, float] | None = None,
    cell_size: float | None = None,
    direction: str = "right",
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Forecast:
    """The distribution of the front's advance in each year, and of the year it reaches `distance`.

    It is given twice: from simulated replicates, and from the normal approximation of Ellner &
    Schreiber (2012), with mean c* t and variance σ² t / s*². Here σ² is the long-run variance of
    log growth under H(s*), which allows for serial correlation. The approximation knows nothing
    of the start, the threshold or the front's lag, so over decades the replicates are the better.

    Args:
        model: Any model that `simulate` takes.
        years: How far ahead. By default 50, or up to 500 if the front needs that to arrive.
        distance: How far ahead of the present front the place of interest lies.
        level: The probability within each interval.
        replicates: By default 200; fewer if they are costly, and 1 if the years are not random.
        start: The population now. For this and the other arguments, see `simulate`.
    """
    model = check_model(model)
    if not 0 < number(level, "level") < 1:
        raise ModelError(f"level: {level:g} is not allowed. Give a probability, such as 0.9.")
    if distance is not None:
        distance = number(distance, "distance", above=0)
    if replicates is not None:
        replicates = whole_number(replicates, "replicates", minimum=1)
    theory = Theory.of(model, 2e-3, direction, seed, threads)
    speed = theory.front.value
    z = statistics.NormalDist().inv_cdf((1 + level) / 2)

    sd = theory.yearly_sd() if theory.spreading else None
    normal = normal_arrival = None
    if sd is not None and distance is not None:
        normal_arrival = Band(*(_normal_arrival(distance, speed, k * sd) for k in (z, 0, -z)))
    horizon = _horizon(model, years, normal_arrival)
    if sd is not None:
        t = np.arange(horizon + 1.0)
        normal = Band(*(read_only(speed * t + k * sd * np.sqrt(t)) for k in (-z, 0, z)))

    run = functools.partial(
        simulate_quietly,
        model,
        years=horizon,
        start=start,
        density_dependence=density_dependence,
        threshold=threshold,
        weights=weights,
        domain=domain,
        cell_size=cell_size,
        direction=direction,
        seed=seed,
        threads=threads,
    )
    if not is_random(model):
        replicates = 1
    elif replicates is None:
        affordable = int(WORK / (horizon * run()._yearly_work)) // 10 * 10
        replicates = min(max(affordable, FEWEST_REPLICATES), REPLICATES)
    simulation = run(replicates=replicates, progress=progress)
    origin = simulation.front[0, 0]
    fronts = simulation.front - (origin if math.isfinite(origin) else 0.0)

    simulated = Band(*map(read_only, _quantiles(fronts, level)))
    arrival = None
    notes = [*(front_notes(theory.front) if theory.spreading else ()), *simulation.notes]
    if distance is not None:
        reached = fronts >= distance
        first = np.where(reached.any(axis=1), reached.argmax(axis=1), math.inf)
        arrival = Band(*map(float, _quantiles(first, level)))
        if late := int(np.isinf(first).sum()):
            notes.append(
                f"In {100 * late / replicates:.3g}% of runs, the front had not arrived by the end."
            )
    apart = _far_apart(_ends(simulated), _ends(normal)) if normal else np.ones(1, dtype=bool)
    differ = bool(apart[-1])
    if arrival and normal_arrival and math.isfinite(arrival.upper):
        differ = differ or bool(_far_apart(_ends(arrival), np.ceil(_ends(normal_arrival))))
    pulled = is_pulled(simulation.density_dependence)
    return Forecast(
        model=model,
        speed=speed,
        yearly_sd=sd,
        level=level,
        simulated=simulated,
        normal=normal,
        distance=distance,
        simulated_arrival=arrival,
        normal_arrival=normal_arrival,
        differ=differ,
        verdict=_difference(simulated, normal, pulled) if differ else _likeness(apart),
        _fronts=fronts,
        settings={
            **simulation.settings,
            "density_dependence": simulation.density_dependence,
            "threshold": simulation.threshold,
            "cell_size": simulation.cell_size,
        },
        notes=tuple(notes),
        warnings=(*front_warnings(theory.front, theory.rtol), *simulation.warnings),
    )


def _normal_arrival(distance: float, pace: float, spread: float) -> float:
    """The t at which pace t + spread √t first equals `distance`."""
    discriminant = spread * spread + 4 * pace * distance
    if discriminant < 0 or (denominator := spread + math.sqrt(discriminant)) <= 0:
        return math.inf
    return (2 * distance / denominator) ** 2


def _horizon(model: Model, years: int | None, arrival: Band[float] | None) -> int:
    if years is not None:
        return whole_number(years, "years", minimum=1)
    wanted = YEARS
    if arrival is not None and arrival.lower < MOST_YEARS:
        # The lag makes real fronts later than the approximation.
        wanted = max(wanted, 10 * math.ceil(min(1.25 * arrival.upper + 20, MOST_YEARS) / 10))
    if isinstance(model.environment, Recorded):
        return min(wanted, len(model.environment.sequence))
    return wanted


def _quantiles(values: FloatArray, level: float) -> FloatArray:
    """Order statistics, since interpolating fails on infinities."""
    shares = [(1 - level) / 2, 0.5, (1 + level) / 2]
    return np.quantile(values, shares, axis=0, method="inverted_cdf")


def _ends(band: Band[Any]) -> FloatArray:
    return np.array([band.lower, band.median, band.upper])


def _far_apart(simulated: FloatArray, normal: FloatArray) -> NDArray[np.bool_]:
    """For each year, whether the (lower, median, upper) rows of two forecasts differ."""
    finite = np.isfinite(simulated).all(axis=0)
    values = np.where(finite, simulated, 0.0)
    return np.asarray(~finite | (np.abs(values - normal).max(axis=0) > CLOSE * np.abs(values[1])))


def _likeness(apart: NDArray[np.bool_]) -> str:
    since = int(np.flatnonzero(apart).max(initial=0)) + 1
    return (
        f"From year {since} on, the normal approximation is within {CLOSE:.0%} of the simulation."
    )


def _difference(simulated: Band[FloatArray], normal: Band[FloatArray] | None, pulled: bool) -> str:
    if normal is None:
        return "The normal approximation does not apply to this model. Use the simulation."
    if not pulled:
        reason = "it assumes that the rates are at their best at low density, and they are not"
    elif simulated.median[-1] < 0.6 * normal.median[-1]:
        reason = (
            "c* is far above the pace of these years, as it is when a rare year or rare, long "
            "dispersal sets it, or while a slow population is still building up"
        )
    else:
        reason = "it leaves out the start and the front's lag, which matter over this span"
    return f"The two forecasts differ. Use the simulation, not the normal approximation: {reason}."
