"""Does a real front move at the predicted speed?"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable

import numpy as np

from spreadrate._checks import FloatArray, number, whole_number
from spreadrate._records import Plotted, Result
from spreadrate.analysis.explanations import front_notes
from spreadrate.analysis.invasion import front_warnings
from spreadrate.errors import ModelError
from spreadrate.model import Model, Process, Recorded
from spreadrate.model.density import DensityDependence
from spreadrate.model.model import check_model
from spreadrate.spatial import verdicts
from spreadrate.spatial.diagnosis import issuing_warnings
from spreadrate.spatial.front_speed import lag, mean_slope, roughness, settled_speed, slopes
from spreadrate.spatial.simulation import (
    DEFAULT_THRESHOLD,
    Crowding,
    Simulation,
    chosen_crowding,
    simulate_quietly,
)
from spreadrate.spatial.theory import Theory, is_random
from spreadrate.spatial.verdicts import Finding

MIN_YEARS = 8
REPLICATES = 6
WORK = 1e11
"""The multiplications that a run of default length may take: a few seconds."""
PILOT_YEARS = 20


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Validation(Result, Plotted):
    """What `validate` found.

    Attributes:
        predicted: The speed that was tested.
        simulated: The front's slope, corrected for the years that it met and for its lag.
        standard_error: That of `simulated`, including the grid and the finite run.
        raw_speed: The mean slope of the front over the last three quarters of the run.
        raw_standard_error: The part of its error that comes from the replicates' scatter.
        agrees: Whether the simulation confirms the prediction.
        conclusive: False if the run could neither confirm nor refute it.
        verdict: The same in words, with the likely reason for any disagreement.
    """

    _display = "spatial"

    model: Model
    predicted: float
    simulated: float
    standard_error: float
    raw_speed: float
    raw_standard_error: float
    agrees: bool
    conclusive: bool
    verdict: str
    _simulation: Simulation
    _corrected: FloatArray | None

    @property
    def simulation(self) -> Simulation:
        """The runs themselves."""
        return self._simulation


@issuing_warnings
def validate(
    model: Model,
    *,
    predicted: float | None = None,
    years: int | None = None,
    replicates: int | None = None,
    density_dependence: Crowding = "model",
    tolerance: float = 0.005,
    cell_size: float | None = None,
    direction: str = "right",
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Validation:
    """Simulate fronts from a half-filled line, and compare their speed with the prediction.

    Two corrections are made to the front's slope. The luck of the years, (L(t) - γ t)/s*, where L
    is log growth under H(s*) along the same years, has mean 0, so removing it cuts the scatter
    without moving the answer. The logarithmic lag, (a/s*) log t, is added back. Neither uses
    `predicted`, and neither acts on the simulation.

    The prediction agrees if it is within `tolerance`, or within the 99% margin of error, and that
    margin is itself no more than twice `tolerance`. A model that declines, is stationary or
    accelerates agrees if its simulated front is seen to do so.

    Args:
        model: Any model that `simulate` takes.
        predicted: The speed to test. By default, c* from `speed`.
        years: The length of each run. By default it is chosen to take a few seconds, and is made
            four times as long if that does not settle the matter.
        replicates: By default 6, or 1 if the years are not random.
        density_dependence: In place of the model's own; None for none.
        tolerance: The relative difference that does not matter.
        cell_size: By default, chosen from the kernels.
        direction: Which front: "right" or "left".
        seed: The seed of the random years.
        threads: By default, all cores.
        progress: Called with the years done and their total.
    """
    model = check_model(model)
    tolerance = number(tolerance, "tolerance", above=0)
    if predicted is not None and not (isinstance(predicted, float) and predicted == math.inf):
        predicted = number(predicted, "predicted")
    random = is_random(model)
    count = REPLICATES if replicates is None else replicates
    count = whole_number(count, "replicates", minimum=2 if random else 1) if random else 1
    rtol = 2e-3 if isinstance(model.environment, Process) else 1e-4
    theory = Theory.of(model, rtol, direction, seed, threads)
    front = theory.front
    run = functools.partial(
        simulate_quietly,
        model,
        start="half-line",
        density_dependence=density_dependence,
        cell_size=cell_size,
        direction=direction,
        seed=seed,
        threads=threads,
    )
    crowding = chosen_crowding(model, density_dependence)
    threshold = _threshold(theory, crowding)
    claim = front.value if predicted is None else predicted

    for length in _lengths(model, theory, years, count, run):
        simulation = run(years=length, replicates=count, threshold=threshold, progress=progress)
        if not theory.spreading:
            finding = verdicts.without_speed(simulation, front.status, claim)
        elif _is_lost(simulation):
            finding = verdicts.lost_front(simulation)
        else:
            luck, error = theory.luck(simulation.sequence)
            claim_error = front.error if predicted is None else 0.0
            finding = _measured(simulation, theory, luck, math.hypot(error, claim_error))
            finding = verdicts.judged(finding, simulation, claim, front.value, tolerance)
        # A front that should move at c* and does not may only be slow to settle.
        surprising = theory.spreading and predicted is None and verdicts.is_pulled(crowding)
        if finding.agrees or (finding.conclusive and not surprising):
            break

    # An accelerating front is meant to run off the edge.
    expected = front.status == "accelerating" and simulation.edge_year is not None
    problems = [w for w in simulation.warnings if not (expected and "edge of the domain" in w)]
    return Validation(
        model=model,
        predicted=claim,
        simulated=finding.speed.value,
        standard_error=finding.speed.error,
        raw_speed=finding.raw.value,
        raw_standard_error=finding.raw.error,
        agrees=finding.agrees,
        conclusive=finding.conclusive,
        verdict=finding.verdict,
        _simulation=simulation,
        _corrected=finding.corrected,
        settings={
            "years": length,
            "replicates": count,
            "density_dependence": simulation.density_dependence,
            "tolerance": tolerance,
            "cell_size": simulation.cell_size,
            "direction": direction,
            "seed": seed,
        },
        notes=tuple(front_notes(front)),
        warnings=(*front_warnings(front, rtol), *problems),
    )


def _is_lost(simulation: Simulation) -> bool:
    """Whether there is no lasting front in the years that the slope is fitted to."""
    fitted = np.s_[:, simulation.sequence.shape[1] // 4 :]
    seen = np.isfinite(simulation.front[fitted])
    if not verdicts.is_pulled(simulation.density_dependence):
        return not seen.all()
    return not (seen.any() and np.isfinite(simulation._shoulder[fitted]).all())


def _threshold(theory: Theory, crowding: DensityDependence | None) -> float:
    """Well below the equilibrium, which for a slow grower may be as low as K log λs."""
    growth = theory.front.log_growth.gamma
    if crowding is None:
        return DEFAULT_THRESHOLD
    return crowding.scale * min(DEFAULT_THRESHOLD, growth / 10 if growth > 0 else 1)


def _lengths(
    model: Model, theory: Theory, years: int | None, count: int, run: Callable[..., Simulation]
) -> list[int]:
    """The lengths of run to try in turn."""
    if years is not None:
        return [whole_number(years, "years", minimum=MIN_YEARS)]
    record = len(model.environment.sequence) if isinstance(model.environment, Recorded) else 10**9
    if record < MIN_YEARS:
        raise ModelError(
            f"Recorded: {record} years are too few to measure a front's speed. "
            "Repeat the record with Periodic, or draw from it with Independent."
        )
    if theory.spreading:
        # The lag, which is what needs time, shrinks as 1/(γ t).
        wanted = min(max((500 if count > 1 else 1500) / theory.pace, 1000), 40_000)
        # The window, and so the work in a year, grows with about the root of the run's length.
        pilot = run(years=min(PILOT_YEARS, record))._yearly_work
        affordable = (WORK / count / pilot * math.sqrt(4 * PILOT_YEARS)) ** (2 / 3)
        wanted = max(min(wanted, affordable), 100)
    elif theory.front.status == "declining":
        wanted = min(max(20 / max(-theory.front.log_growth.gamma, 1e-6), 100), 2000)
    else:
        wanted = 100
    length = int(float(f"{wanted:.2g}"))
    return sorted({min(length, record), min(4 * length, record)})


def _measured(
    simulation: Simulation, theory: Theory, luck: FloatArray, known_error: float
) -> Finding:
    s = theory.s
    pulled = verdicts.is_pulled(simulation.density_dependence)
    # Bad years can sink everything below the threshold. One low enough to stay under every crash
    # would lie far down the leading edge, which runs fast for thousands of years as it forms.
    fronts = simulation._shoulder - simulation._sinking / s if pulled else simulation.front
    raw = mean_slope(slopes(fronts))
    crowded = simulation.density_dependence is not None
    rough = roughness(luck, s, theory.pace) if crowded and pulled else 0.0
    # A front that is pushed from behind does not follow the luck of its leading edge.
    if len(fronts) > 1 and slopes(fronts - luck).std() > slopes(fronts).std():
        luck = np.zeros(fronts.shape)
    corrected = fronts - luck
    if pulled:
        corrected = corrected + lag(fronts.shape[1] - 1, s, crowded)
    error = math.hypot(known_error, simulation.grid_error * raw.value)
    return Finding(settled_speed(corrected, s, rough, error), raw, corrected=corrected)
