"""The full model in space, with its fronts tracked."""

from __future__ import annotations

import dataclasses
import importlib
import inspect
import math
import numbers
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, IntArray, check_memory, number, read_only, whole_number
from spreadrate._output import PathLike
from spreadrate._records import Frozen, Plotted, Result
from spreadrate.engine import native
from spreadrate.engine.spatial import Runs, invade, yearly_work
from spreadrate.engine.spatial_streams import streamed_years
from spreadrate.engine.transform import direction_sign
from spreadrate.errors import ModelError
from spreadrate.model import Model
from spreadrate.model.density import (
    Allee,
    DensityDependence,
    DensityFunction,
    check_density_dependence,
    state_weights,
)
from spreadrate.model.model import check_model
from spreadrate.spatial.diagnosis import (
    edge_year,
    issuing_warnings,
    simulation_notes,
    simulation_warnings,
)
from spreadrate.spatial.grid import Scales
from spreadrate.spatial.layout import USUAL_HEIGHT, Layout, Planner, check_domain
from spreadrate.spatial.start import (
    Release,
    Start,
    UsualStart,
    check_start,
    starting_densities,
    usual_structure,
)
from spreadrate.spatial.theory import Theory, draw_years

Crowding: TypeAlias = DensityDependence | Literal["model"] | None
DEFAULT_THRESHOLD = 0.01
"""As a share of the scale of density dependence, or of a density of 1."""


@dataclasses.dataclass(frozen=True, eq=False)
class Snapshot(Frozen):
    """The population in one year, in individuals per unit of distance.

    Attributes:
        x: The centres of the cells that were being kept.
        abundance: The weighted sum over states, in each cell.
        states: The (state, cell) densities, if `keep_states` asked for them.
    """

    year: int
    x: FloatArray
    abundance: FloatArray
    states: FloatArray | None


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation(Result, Plotted):
    """What `simulate` found. Arrays over years start with year 0.

    If `replicates` was given, they have one row for each replicate. `plot(kind=...)` draws
    "front", "profiles" or "image"; by default, all that the snapshots allow.

    Attributes:
        front: How far from 0, in the chosen direction, abundance last reaches the threshold. It is
            -inf in a year when it reaches it nowhere.
        opposite_front: The same in the other direction; None if that side was not kept.
        log_total: The logarithm of the number of individuals; None if not all were kept.
        sequence: The year types that were used, as indices into `model.years`.
        snapshots: The profiles of the first replicate, in the years asked for.
        predicted: c*, for comparison.
        cell_size: The width of a cell.
        cells: The most cells that were kept at once.
        grid_error: About how much the cells and window change the speed, relatively.
        edge_year: The first year in which a front was at the edge of a fixed domain, or None.
    """

    _display = "spatial"

    model: Model
    front: FloatArray
    opposite_front: FloatArray | None
    log_total: FloatArray | None
    sequence: IntArray
    snapshots: tuple[Snapshot, ...]
    predicted: float
    threshold: float
    density_dependence: DensityDependence | None
    cell_size: float
    cells: int
    grid_error: float
    edge_year: int | None
    _shoulder: FloatArray
    _sinking: FloatArray
    _yearly_work: float

    def save_gif(self, path: PathLike, *, frames_per_second: float = 12) -> Path:
        """Save the snapshots as an animation, and return its path."""
        rate = number(frames_per_second, "frames_per_second", above=0)
        # By name, as for views and plots: the display layer depends on this one.
        animation = importlib.import_module(f"spreadrate.display.{self._display}_animation")
        return Path(animation.save_gif(self, path, rate))


@issuing_warnings
def simulate(
    model: Model,
    *,
    years: int,
    start: Start = "release",
    density_dependence: Crowding = "model",
    domain: tuple[float, float] | None = None,
    follow: bool | None = None,
    cell_size: float | None = None,
    threshold: float | None = None,
    weights: ArrayLike | None = None,
    snapshots: int | Iterable[int] = (),
    keep_states: bool = False,
    replicates: int | None = None,
    direction: str = "right",
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Simulation:
    """Run n(x, t + 1) = Σ ∫ k(x - y) ∘ f(N(y, t)) A n(y, t) dy, summed over transitions.

    Densities are continuous, so there is no demographic chance, and the habitat is uniform. The
    predicted front steepness only sets the resolution; no prediction steers the front.

    Args:
        model: Any model whose kernels have a density or a sample.
        years: How long to run.
        start: "release" or a `Release`; "half-line", which fills all of the line behind 0; or your
            own densities on `domain`, as a function of position or an array, of shape (cell,) or
            (state, cell).
        density_dependence: In place of the model's own; None for none.
        domain: (left, right), beyond which individuals are lost. By default there is no edge.
        follow: Keep only a window around the front, so that memory does not grow with distance.
            A `domain` is then only where the start lies. By default, True for runs of more than
            200 years that have no domain.
        cell_size: By default, fine enough to change the speed by less than about 0.01%.
        threshold: The abundance that marks the front. By default, 1% of the scale of density
            dependence, or 0.01 if there is none.
        weights: How much each state counts towards abundance. By default, the weights of density
            dependence, or 1.
        snapshots: The years in which to keep the profile, or how many evenly spaced ones to keep.
        keep_states: Keep every state's profile in the snapshots, not only the abundance.
        replicates: How many runs to make, each with its own years. By default, one.
        direction: The front to report, and to follow: "right" or "left".
        seed: Replicate i has the same years whatever the threads and other settings.
        threads: By default, all cores. They share the replicates.
        progress: Called with the years done and their total.
    """
    model = check_model(model)
    years = whole_number(years, "years", minimum=1)
    count = 1 if replicates is None else whole_number(replicates, "replicates", minimum=1)
    check_memory(112.0 * count * years, "Keeping the fronts", "Ask for fewer years or replicates")
    workers = min(native.thread_count(threads), count)
    domain = check_domain(domain)
    initial = check_start(start, domain is not None)
    kept_years = _snapshot_years(snapshots, years)
    crowding = chosen_crowding(model, density_dependence)
    size, scale = model.state_count, crowding.scale if crowding else 1.0
    regulated, local = (
        crowding._applied_to(model.transition_names, size) if crowding else ((), np.ones(size))
    )
    level = DEFAULT_THRESHOLD * scale if threshold is None else threshold
    level = number(level, "threshold", above=0)
    counted = local if weights is None else state_weights(weights, "weights", size)
    if follow not in (None, True, False):
        raise ModelError(f"follow: expected True or False, but got {follow!r:.60}.")
    if progress is not None and not callable(progress):
        raise ModelError(f"progress: expected a function (done, total), not {progress!r:.60}.")

    theory = Theory.of(model, 1e-2, direction, seed, threads)
    sign = direction_sign(direction)
    structure = usual_structure(model)
    streamed = streamed_years(model, regulated)
    scales = Scales(streamed, model.frequencies, structure, theory.s, sign)
    streams = max(len(year.streams) for year in streamed)
    snapshot_rows = len(kept_years) * (3 + size * keep_states)
    usual = UsualStart(structure, scale / (float(local @ structure) or 1.0), scales.typical)
    planner = Planner(
        scales=scales,
        years=years,
        speed=theory.front.value if theory.spreading else 0.0,
        start=initial,
        sign=sign,
        domain=domain,
        follow=follow,
        cell_size=None if cell_size is None else number(cell_size, "cell_size", above=0),
        crowded_above=math.log(usual.density * counted.max()) - math.log(level)
        if crowding
        else None,
        pushed=isinstance(crowding, Allee | DensityFunction),
        bytes_per_cell=8.0 * (workers * (size + 2 * streams + 3) + snapshot_rows),
    )
    sequences = draw_years(model, years, count, seed)
    for attempt in planner.attempts():
        layout, densities = _laid_out(attempt, usual, level / counted.max())
        runs = invade(
            streamed,
            layout.grid.lattices,
            layout.window,
            densities[:, ::sign],
            sequences,
            mirrored=sign < 0,
            crowding=crowding,
            crowding_weights=local,
            weights=counted,
            threshold=level,
            snapshots=kept_years,
            keep_states=bool(keep_states),
            threads=workers,
            progress=progress,
        )
        if (edge := edge_year(runs, layout, scales)) is None:
            break

    whole = layout.window.kind != "following" and not layout.window.filled
    rows = 0 if replicates is None else slice(None)
    pictures = _snapshots(runs, layout, sign, kept_years)
    return Simulation(
        model=model,
        front=_distance(runs.front, layout, sign)[rows],
        opposite_front=-_distance(runs.rear, layout, sign)[rows] if whole else None,
        log_total=runs.log_total[rows] + math.log(layout.grid.cell_size) if whole else None,
        sequence=sequences[rows],
        snapshots=pictures,
        predicted=theory.front.value,
        threshold=level,
        density_dependence=crowding,
        cell_size=layout.grid.cell_size,
        cells=layout.cells if layout.window.kind == "fixed" else runs.widest,
        grid_error=layout.grid.error + layout.window_error,
        edge_year=edge,
        _shoulder=_distance(runs.shoulder, layout, sign),
        _sinking=runs.sinking.copy(),
        _yearly_work=yearly_work(streamed, layout.grid.lattices, runs.widest),
        settings={
            "years": years,
            "start": start if isinstance(start, str | Release) else "profile",
            "domain": attempt.domain,
            "follow": layout.window.kind == "following",
            "weights": None if weights is None else counted,
            "replicates": replicates,
            "direction": direction,
            "seed": seed,
        },
        notes=simulation_notes(runs, theory.front.status),
        warnings=simulation_warnings(runs, layout, scales, edge, [p.abundance for p in pictures]),
    )


simulate_quietly: Callable[..., Simulation] = inspect.unwrap(simulate)
"""`simulate`, for callers that decide for themselves which of its warnings apply."""


def chosen_crowding(model: Model, choice: Crowding) -> DensityDependence | None:
    """The density dependence that a `density_dependence=` argument stands for."""
    if isinstance(choice, str) and choice == "model":
        return model.density_dependence
    return check_density_dependence(choice, "density_dependence")


def _snapshot_years(snapshots: int | Iterable[int], years: int) -> list[int]:
    if isinstance(snapshots, numbers.Number) or not isinstance(snapshots, Iterable):
        count = min(whole_number(snapshots, "snapshots"), years + 1)
        return sorted({round(year) for year in np.linspace(years, 0, count)})
    chosen = sorted({whole_number(year, "snapshots") for year in snapshots})
    if chosen and chosen[-1] > years:
        raise ModelError(
            f"snapshots: year {chosen[-1]} is after the last. Give years from 0 to {years}."
        )
    return chosen


def _laid_out(plan: Planner, usual: UsualStart, unit: float) -> tuple[Layout, FloatArray]:
    """The layout and the densities of year 0. `unit` is the density at the threshold."""
    layout = plan.layout()
    size = layout.grid.cell_size
    densities = starting_densities(plan.start, usual, layout.centres, size, plan.sign)
    height = math.log(densities.max()) - math.log(unit)
    if abs(height) > 250 * math.log(10):
        raise ModelError(
            f"start: its peak, {densities.max():g}, is more than 250 powers of ten from the "
            "threshold. Cap the start, or give a threshold nearer to it."
        )
    if layout.window.kind == "following" and height > USUAL_HEIGHT and not plan.start_above:
        return _laid_out(dataclasses.replace(plan, start_above=height), usual, unit)
    return layout, densities


def _distance(cells: FloatArray, layout: Layout, sign: int) -> FloatArray:
    """From cells of the core to distance from 0 in the chosen direction."""
    edge = layout.left if sign > 0 else -layout.right
    return edge + (cells + 0.5) * layout.grid.cell_size


def _snapshots(runs: Runs, layout: Layout, sign: int, years: list[int]) -> tuple[Snapshot, ...]:
    snapshots = []
    for year, (first, padded) in zip(years, runs.profiles, strict=True):
        rows = padded[:, : layout.cells] if layout.window.kind == "fixed" else padded
        x = sign * _distance(first + np.arange(rows.shape[1], dtype=float), layout, sign)
        x, rows = read_only(x[::sign]), read_only(rows[:, ::sign])
        snapshots.append(Snapshot(year, x, rows[0], rows[1:] if len(rows) > 1 else None))
    return tuple(snapshots)
