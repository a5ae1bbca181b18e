"""Views and plots of simulations and validations."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.display.figures import BLUE, GREY, VERMILION, figure, literal, panel, panels
from spreadrate.display.model import heading
from spreadrate.display.numbers import counted, distance_unit, rounded, speed_unit, with_error
from spreadrate.display.view import View, view
from spreadrate.errors import ModelError, unknown_name
from spreadrate.model import Model
from spreadrate.spatial import Simulation, Validation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PROFILES = 8
MAX_REPLICATES_DRAWN = 30
IMAGE_COLUMNS = 800
DECADES_BELOW_THRESHOLD = 3


def length(value: float) -> str:
    """A distance to four figures, without an exponent; "none" for a front that does not exist."""
    if math.isinf(value):
        return "none" if value < 0 else "∞"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}"


def time_label(model: Model) -> str:
    """The label of an axis of time."""
    return f"Time ({literal(model.time_unit)})"


def distance_label(model: Model, quantity: str) -> str:
    """The label of an axis of distance."""
    return f"{quantity} ({literal(distance_unit(model))})"


def abundance_label(model: Model) -> str:
    """The label of an axis of density."""
    return f"Abundance (per {literal(model.distance_unit or 'distance unit')})"


def drawable(values: FloatArray) -> FloatArray:
    """`values` with gaps where they are infinite."""
    return np.where(np.isfinite(values), values, np.nan)


def abundance_limits(simulation: Simulation) -> tuple[float, float]:
    """The range of a logarithmic axis that shows the front and the peak."""
    peak = min(max(float(each.abundance.max()) for each in simulation.snapshots), 1e250)
    return simulation.threshold / 10**DECADES_BELOW_THRESHOLD, 2 * max(peak, simulation.threshold)


def occupied(simulation: Simulation) -> tuple[float, float]:
    """The stretch of the line on which some snapshot can be seen."""
    floor = abundance_limits(simulation)[0]
    seen = np.concatenate([each.x[each.abundance >= floor] for each in simulation.snapshots])
    places = seen if seen.size else simulation.snapshots[0].x
    return float(places.min() - simulation.cell_size), float(places.max() + simulation.cell_size)


def require_snapshots(simulation: Simulation, count: int, what: str) -> None:
    """Refuse to draw `what` from fewer than `count` snapshots."""
    if len(simulation.snapshots) < count:
        raise ModelError(
            f"{what} needs at least {counted(count, 'snapshot')}. "
            "Simulate with snapshots=60, for example."
        )


def _run_facts(simulation: Simulation) -> list[tuple[str, str]]:
    model, fronts = simulation.model, np.atleast_2d(simulation.front)
    cells = f"{simulation.cells:,}, each {simulation.cell_size:.3g} {distance_unit(model)}"
    return [
        ("Runs", f"{len(fronts):,} of {fronts.shape[1] - 1:,} {model.time_unit}"),
        ("Density dependence", repr(simulation.density_dependence or "none").strip("'")),
        ("Cells", cells),
    ]


@view.register
def _(simulation: Simulation) -> View:
    model = simulation.model

    def final(fronts: FloatArray) -> str:
        ends = np.sort(np.atleast_2d(fronts)[:, -1])
        middle = ends[(len(ends) - 1) // 2]
        text = f"{length(middle)} {distance_unit(model)}" if math.isfinite(middle) else "none"
        spread = f" (median; {length(ends[0])} to {length(ends[-1])})"
        return text + spread if len(ends) > 1 else text

    sides = ["right", "left"][:: 1 if simulation.settings["direction"] == "right" else -1]
    facts = [(f"Final front, {sides[0]}", final(simulation.front))]
    if simulation.opposite_front is not None:
        facts.append((f"Final front, {sides[1]}", final(simulation.opposite_front)))
    facts.append(
        ("Predicted speed c*", f"{rounded(simulation.predicted, 0, 3)} {speed_unit(model)}")
    )
    facts.append(("Front threshold", f"{simulation.threshold:.4g}"))
    return View(heading(model), facts + _run_facts(simulation))


@view.register
def _(validation: Validation) -> View:
    unit = speed_unit(validation.model)
    simulated = with_error(validation.simulated, validation.standard_error)
    raw = with_error(validation.raw_speed, validation.raw_standard_error, digits=5)
    facts = [
        ("Predicted speed", f"{with_error(validation.predicted, 0, digits=5)} {unit}"),
        ("Simulated speed", f"{simulated} {unit}"),
        ("Raw slope", f"{raw} {unit}"),
        *_run_facts(validation.simulation),
    ]
    return View(heading(validation.model), facts, notes=[validation.verdict])


def _draw_fronts(simulation: Simulation, axes: Axes, predicted: float | None = None) -> None:
    fronts = np.atleast_2d(simulation.front)[:MAX_REPLICATES_DRAWN]
    speed = simulation.predicted if predicted is None else predicted
    times = np.arange(fronts.shape[1])
    style = {"linewidth": 1.6} if len(fronts) == 1 else {"linewidth": 0.8, "alpha": 0.7}
    lines = axes.plot(times, drawable(fronts).T, color=BLUE, **style)  # type: ignore[arg-type]
    lines[0].set_label("Simulated")
    if math.isfinite(speed):
        origin = fronts[0, 0] if math.isfinite(fronts[0, 0]) else 0.0
        axes.plot(times, origin + speed * times, "--", color=VERMILION, label="Predicted")
    if simulation.edge_year is not None:
        axes.axvline(simulation.edge_year, color=GREY, linestyle=":", label="Edge reached")
    axes.set(xlabel=time_label(simulation.model), ylabel=distance_label(simulation.model, "Front"))
    axes.set_xlim(0, times[-1])
    axes.legend(frameon=False)


def _draw_profiles(simulation: Simulation, axes: Axes) -> None:
    from matplotlib import colormaps

    require_snapshots(simulation, 1, "A plot of profiles")
    stride = math.ceil(len(simulation.snapshots) / MAX_PROFILES)
    shown = simulation.snapshots[::-stride][::-1]
    low, high = abundance_limits(simulation)
    for snapshot, shade in zip(shown, np.linspace(0.85, 0, len(shown)), strict=True):
        abundance = np.clip(snapshot.abundance, low / 10, high)
        axes.plot(snapshot.x, abundance, color=colormaps["viridis"](shade), label=snapshot.year)
    axes.axhline(simulation.threshold, color=GREY, linestyle=":", linewidth=1)
    model = simulation.model
    axes.set(xlabel=distance_label(model, "Position"), ylabel=abundance_label(model))
    axes.set(yscale="log", ylim=(low, high), xlim=occupied(simulation))
    axes.legend(title=time_label(model), frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))


def _draw_image(simulation: Simulation, axes: Axes) -> None:
    from matplotlib.colors import LogNorm

    require_snapshots(simulation, 2, "A space-time image")
    low, high = abundance_limits(simulation)
    x = np.linspace(*occupied(simulation), IMAGE_COLUMNS)
    sign = 1 if simulation.settings["direction"] == "right" else -1
    # What lies behind a following window is unknown, not empty.
    behind = np.nan if simulation.opposite_front is None else low
    left, right = (behind, low)[::sign]
    rows = [
        np.interp(x, each.x, np.clip(each.abundance, low, high), left, right)
        for each in simulation.snapshots
    ]
    times = [each.year for each in simulation.snapshots]
    mesh = axes.pcolormesh(
        x, times, rows, norm=LogNorm(low, high), cmap="cividis", shading="nearest", rasterized=True
    )
    front = drawable(np.atleast_2d(simulation.front)[0])
    axes.plot(sign * front, np.arange(len(front)), color="white", linewidth=1)
    model = simulation.model
    axes.set(xlabel=distance_label(model, "Position"), ylabel=time_label(model))
    axes.set(xlim=(x[0], x[-1]), ylim=(times[0], times[-1]))
    axes.figure.colorbar(mesh, ax=axes, label=abundance_label(model))


DRAWINGS = {"front": _draw_fronts, "profiles": _draw_profiles, "image": _draw_image}


@figure.register(Simulation)
def _(simulation: Simulation, *, kind: str | None = None, ax: Axes | None = None) -> Figure:
    if kind is None and ax is None:
        kinds = list(DRAWINGS)[: 1 + min(len(simulation.snapshots), 2)]
        drawing, grid = panels(1, len(kinds))
    elif (kind := kind or "front") in DRAWINGS:
        drawing, axes = panel(ax)
        kinds, grid = [kind], [axes]
    else:
        raise unknown_name("kind of plot", kind, DRAWINGS)
    for name, axes in zip(kinds, grid, strict=True):
        DRAWINGS[name](simulation, axes)
    return drawing


@figure.register(Validation)
def _(validation: Validation) -> Figure:
    corrected = validation._corrected
    comparable = corrected is not None and math.isfinite(validation.predicted)
    drawing, grid = panels(1, 1 + comparable)
    _draw_fronts(validation.simulation, grid[0], validation.predicted)
    if corrected is not None and comparable:
        times = np.arange(corrected.shape[1])
        raw = validation.simulation.front
        for fronts, label, colour, width in (
            (raw, "As simulated", "#BBBBBB", 0.7),
            (corrected, "Corrected for years and lag", BLUE, 1.2),
        ):
            leads = drawable(fronts[:MAX_REPLICATES_DRAWN]) - validation.predicted * times
            grid[1].plot(times, leads.T, color=colour, linewidth=width)[0].set_label(label)
        grid[1].set(xlabel=time_label(validation.model), xlim=(0, times[-1]))
        grid[1].set_ylabel(distance_label(validation.model, "Lead over prediction"))
        grid[1].set_title("Level if the prediction is right", fontsize="medium")
        grid[1].legend(frameon=False)
    return drawing
