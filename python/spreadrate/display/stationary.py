"""The population's structure at the front, beside its structure behind it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.analysis.sensitivity import Stationary
from spreadrate.display import figures, numbers
from spreadrate.display.model import heading
from spreadrate.display.sensitivity_plots import (
    MAX_LABELLED_STATES,
    mesh_of,
    occupied,
    state_names,
)
from spreadrate.display.view import Table, View, view

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_ROWS = 12
QUANTILES = (0.1, 0.9)


@view.register
def _(result: Stationary) -> View:
    model = result.model
    facts = [
        (
            "Steepness s",
            f"{numbers.rounded(result.s, 0, digits=4)} {numbers.steepness_unit(model)}",
        ),
        ("Years", f"{len(result.years):,}, after a burn-in of {result.burn_in:,}"),
    ]
    names, mesh = state_names(model), mesh_of(model)
    groups = np.array_split(np.arange(model.state_count), min(model.state_count, MAX_ROWS))
    if mesh is not None:
        names = tuple(f"{point:.3g}" for point in mesh[0])
    pairs = (result.structure, result.value), (result.structure_behind, result.value_behind)
    shares = [w.mean(axis=0) for w, _ in pairs] + [(v * w).mean(axis=0) for w, v in pairs]
    rows = [
        (
            " to ".join(dict.fromkeys((names[group[0]], names[group[-1]]))),
            *(f"{share[group].sum():.4f}" for share in shares),
        )
        for group in groups
    ]
    label = model.mesh.label if model.mesh is not None and mesh is not None else "State"
    header = (label, "Number, front", "Number, behind", "Value, front", "Value, behind")
    table = Table(header, rows, "Mean share of the population, and of its reproductive value")
    return View(heading(model), facts, [table])


@figures.figure.register(Stationary)
def _(result: Stationary, ax: Axes | None = None) -> Figure:
    """Structure beside reproductive value; on the user's axes, structure alone."""
    if ax is None:
        drawing, (ax, value_axes) = figures.panels(1, 2)
        drawing.suptitle(figures.literal(heading(result.model)))
        held = result.value * result.structure, result.value_behind * result.structure_behind
        _draw_shares(value_axes, result, held, "Share of reproductive value")
    else:
        drawing, _ = figures.panel(ax)
    _draw_shares(ax, result, (result.structure, result.structure_behind), "Share of individuals")
    ax.set_ylim(top=1.3 * ax.get_ylim()[1])  # room for the legend
    ax.legend(frameon=False, title="Mean, and 80% of years", alignment="left", loc="upper right")
    return drawing


def _draw_shares(
    axes: Axes, result: Stationary, shares: tuple[FloatArray, FloatArray], label: str
) -> None:
    model = result.model
    unit = figures.literal(numbers.steepness_unit(model))
    names = f"At the front (s = {result.s:.3g} {unit})", "Behind it (s = 0)"
    mesh = mesh_of(model)
    places, widths, variable = mesh or (np.arange(1.0, model.state_count + 1), 1.0, "State")
    as_bars = mesh is None and model.state_count <= MAX_LABELLED_STATES
    for index, (yearly, name) in enumerate(zip(shares, names, strict=True)):
        mean, (low, high) = yearly.mean(axis=0) / widths, np.quantile(yearly / widths, QUANTILES, 0)
        style = figures.line_style(index)
        if as_bars:
            beside, hatch = places + 0.4 * index - 0.2, "//" if index else None
            axes.bar(beside, mean, 0.4, color=style["color"], hatch=hatch, ec="white", label=name)
            axes.vlines(beside, low, high, color="black", linewidth=1)
        else:
            axes.fill_between(places, low, high, color=style["color"], alpha=0.2, linewidth=0)
            axes.plot(places, mean, label=name, **style)
    if as_bars:
        states = [figures.literal(state) for state in state_names(model)]
        axes.set_xticks(places, states, rotation=45, ha="right", rotation_mode="anchor")
    else:
        axes.set_xlim(occupied(places, np.mean(shares, axis=(0, 1))))
    axes.set_ylim(bottom=0)
    axes.set(xlabel=variable, ylabel=f"{label}, per unit" if mesh else label)
