"""Elasticity surfaces, and parameters ranked by their elasticity."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.analysis.sensitivity import Sensitivity
from spreadrate.analysis.sensitivity.entries import KINDS, Entries
from spreadrate.display import figures
from spreadrate.display.model import heading
from spreadrate.errors import ModelError, unknown_name
from spreadrate.model import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WHATS = ("all", "entries", "parameters")
MAX_LABELLED_STATES, MAX_BARS = 20, 20
# A surface is cropped to the cells that hold all but this share of it at each edge.
CROPPED = 5e-4


class Ranked(NamedTuple):
    """A parameter, or the complement of a probability."""

    label: str
    value: float
    sensitivity: float
    sensitivity_error: float
    elasticity: float
    elasticity_error: float


def symbol(result: Any) -> str:
    """What a result's elasticities are of."""
    return "c*" if result.of == "speed" else "λs"


def state_names(model: Model) -> tuple[str, ...]:
    """The states' names, or their numbers from 1."""
    return model.states or tuple(str(i + 1) for i in range(model.state_count))


def mesh_of(model: Model) -> tuple[FloatArray, FloatArray, str] | None:
    """Points, widths and label, if the states are the cells of one continuous variable."""
    mesh = model.mesh
    if mesh is None or len(set(mesh.classes)) > 1 or not (np.diff(mesh.points) > 0).all():
        return None
    return mesh.points, mesh.widths, figures.literal(mesh.label)


def ranked_parameters(result: Sensitivity) -> list[Ranked]:
    """Parameters and complements, with the largest elasticity first."""
    rows = []
    for name, p in result.parameters.items():
        slope, error = p.sensitivity, p.sensitivity_error
        rows.append(Ranked(name, p.value, slope, error, p.elasticity, p.elasticity_error))
        if p.complement_elasticity is not None and p.complement_error is not None:
            rest = p.complement_elasticity, p.complement_error
            rows.append(Ranked(f"1 - {name}", 1 - p.value, -slope, error, *rest))
    return sorted(rows, key=lambda row: -abs(row.elasticity))


@figures.figure.register(Sensitivity)
def _(result: Sensitivity, what: str = "all", kind: str = "mean", ax: Axes | None = None) -> Figure:
    if what not in WHATS:
        raise unknown_name("plot", what, WHATS, "what")
    if kind not in KINDS:
        raise unknown_name("kind of change", kind, KINDS, "kind")
    if what == "parameters" and not result.parameters:
        raise ModelError("There are no parameters to plot. Ask for them with parameters=True.")
    entries: Entries = getattr(result, kind)
    # With one state, a surface is one number.
    names: list[str | None] = [*entries.totals] if result.model.state_count > 1 else [None]
    names = [] if what == "parameters" else names
    count = len(names) + (what != "entries" and bool(result.parameters))
    if ax is None:
        columns = min(count, 3)
        drawing, axes = figures.panels(math.ceil(count / columns), columns, size=(4.8, 4.0))
        drawing.suptitle(figures.literal(heading(result.model)), wrap=True)
    elif count == 1:
        drawing, axes = figures.panel(ax)[0], [ax]
    else:
        raise ModelError(
            f'ax: this plot has {count} panels. Leave it out, or use what="parameters".'
        )
    for name, each in zip(names, axes, strict=False):
        if name is None:
            rows = [(k, entries.totals[k], entries.total_errors[k]) for k in entries.totals]
            _draw_bars(each, rows, f"Elasticity of {symbol(result)} ({kind})")
        else:
            _draw_surface(each, result, entries, name, kind)
    if count > len(names):
        ranked = (row for row in ranked_parameters(result) if row.value != 0)
        rows = [(row.label, row.elasticity, row.elasticity_error) for row in ranked]
        _draw_bars(axes[count - 1], rows[:MAX_BARS], f"Elasticity of {symbol(result)}")
    for unused in axes[count:]:
        unused.set_visible(False)
    return drawing


def _draw_surface(axes: Axes, result: Sensitivity, entries: Entries, name: str, kind: str) -> None:
    values, model = entries.elasticities[name], result.model
    label = f"Elasticity of {symbol(result)}"
    if (mesh := mesh_of(model)) is not None:
        places, widths, variable = mesh
        sizes = np.abs(values)
        values, label = values / np.outer(widths, widths), f"{label} per unit area"
        axes.set(xlabel=f"Now: {variable}", ylabel=f"Next year: {variable}")
    else:
        places = np.arange(1.0, model.state_count + 1)
        axes.set(xlabel="State now", ylabel="State next year")
    peak = float(np.abs(values).max()) or 1.0
    signed = values.min() < -1e-3 * peak
    image = axes.pcolormesh(
        places,
        places,
        values,
        shading="nearest",
        cmap="RdBu" if signed else "Blues",
        vmin=-peak if signed else 0,
        vmax=peak,
        rasterized=True,
    )
    axes.figure.colorbar(image, ax=axes, label=label)
    axes.spines[["top", "right"]].set_visible(True)
    axes.set_title(figures.literal(f"{name}: total {entries.totals[name]:.3g} ({kind})"))
    if mesh is None:
        axes.invert_yaxis()  # as a matrix is written
        if model.state_count <= MAX_LABELLED_STATES:
            names = [figures.literal(state) for state in state_names(model)]
            slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
            axes.set_xticks(places, names, **(slant if model.states else {}))
            axes.set_yticks(places, names)
    elif sizes.any():
        axes.set(xlim=occupied(places, sizes.sum(axis=0)), ylim=occupied(places, sizes.sum(axis=1)))


def occupied(places: FloatArray, sizes: FloatArray) -> tuple[float, float]:
    """The stretch of `places` that holds nearly all of `sizes`, with a small margin."""
    low, high = np.searchsorted(np.cumsum(sizes) / sizes.sum(), [CROPPED, 1 - CROPPED])
    return float(places[max(low - 3, 0)]), float(places[min(high + 3, len(places) - 1)])


def _draw_bars(axes: Axes, rows: list[tuple[str, float, float]], label: str) -> None:
    values = [value for _, value, _ in rows]
    colours = [figures.BLUE if value >= 0 else figures.VERMILION for value in values]
    errors = [1.96 * error for _, _, error in rows]
    bars = axes.barh(range(len(rows)), values, xerr=errors, color=colours, height=0.7)
    axes.bar_label(bars, [f"{round(value, 3) + 0.0:.3f}" for value in values], padding=3, size=8)
    axes.set_yticks(range(len(rows)), [figures.literal(name) for name, _, _ in rows])
    axes.invert_yaxis()
    axes.axvline(0, color="black", linewidth=0.8)
    axes.margins(x=0.2)
    axes.set_xlabel(label)
