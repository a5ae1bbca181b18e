"""The picture of a dispersal kernel."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from spreadrate._checks import PROBABILITY_TOLERANCE, FloatArray
from spreadrate.dispersal import Custom, Empirical, Kernel
from spreadrate.display.figures import figure, line_style, literal, panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_CURVES = 4
MAX_STEMS = 60
BINS = 42
# The plot leaves out this much of each tail, on linear and on logarithmic axes.
HIDDEN, HIDDEN_ON_LOG = 5e-3, 1e-6


@figure.register(Kernel)
def _(
    kernel: Kernel, *, ax: Axes | None = None, log: bool = False, distance_unit: str | None = None
) -> Figure:
    curves = _representatives(kernel)
    if isinstance(kernel, Custom) and kernel._density is None:
        return _generating_function(curves, ax, distance_unit)
    ends = np.array([_extent(each, log) for each in curves.values()])
    low, high = ends[:, 0].min(), ends[:, 1].max()
    drawing, axes = panel(ax)
    only_points = all(map(_is_a_few_points, curves.values()))
    stems = axes if only_points else None
    for index, (label, each) in enumerate(curves.items()):
        style = line_style(index)
        places, chances = each._point_masses()
        if len(places) > MAX_STEMS or _has_arcsines(each):
            edges = np.linspace(low, high, BINS)
            mass = -np.diff(each._tail(edges))
            if len(places) <= MAX_STEMS:
                mass -= np.histogram(places, edges, weights=chances)[0]
            axes.stairs(np.maximum(mass, 0) / np.diff(edges), edges, label=label, lw=1.5, **style)
        elif not _is_a_few_points(each):
            # An even count of points steps over a singularity in the middle.
            x = np.linspace(low, high, 600)
            axes.plot(x, each.density(x), label=label, **style)
        if 0 < len(places) <= MAX_STEMS:
            stems = stems or _stem_axes(axes)
            stems.vlines(places, 0, chances, lw=1, label=label if only_points else "", **style)
            stems.plot(places, chances, "o", color=style["color"], markersize=4)
    if stems is not None and not only_points:
        stems.set_ylim(0, 1.05)
    if log:
        axes.set_yscale("log")
        top = axes.get_ylim()[1]
        axes.set_ylim(bottom=max(axes.get_ylim()[0], top * HIDDEN_ON_LOG / 100))
    else:
        axes.set_ylim(bottom=0)
    unit = literal(distance_unit or "distance units")
    axes.set(
        xlim=(low, high),
        xlabel=f"Displacement ({unit})",
        ylabel=f"Density (per {literal(distance_unit or 'distance unit')})",
    )
    if only_points:
        axes.set_ylabel("Probability")
    _finish(axes, curves)
    return drawing


def _is_a_few_points(kernel: Kernel) -> bool:
    chances = kernel._point_masses()[1]
    return len(chances) <= MAX_STEMS and bool(chances.sum() > 1 - PROBABILITY_TOLERANCE)


def _finish(axes: Axes, curves: dict[str, Kernel]) -> None:
    if len(curves) > 1 and axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, fontsize="small")


def _stem_axes(axes: Axes) -> Axes:
    stems = axes.twinx()
    stems.set_ylabel("Probability of a point (●)")
    stems.spines["top"].set_visible(False)
    return stems


def _has_arcsines(kernel: Kernel) -> bool:
    """Whether the density has a spike at every observed distance, and so is better binned."""
    modes = (getattr(mode, "kernel", mode) for _, mode in kernel._modes())
    return any(isinstance(mode, Empirical) and mode.geometry == "plane" for mode in modes)


def _representatives(kernel: Kernel) -> dict[str, Kernel]:
    """The scalar kernels of a few states, from the first to the last, by label."""
    rows, columns = (1, 1, *kernel._state_shape)[-2:]
    count = MAX_CURVES // 2 if rows > 1 and columns > 1 else MAX_CURVES
    curves = {}
    for parent in np.unique(np.linspace(0, columns - 1, count).round().astype(int)):
        for offspring in np.unique(np.linspace(0, rows - 1, count).round().astype(int)):
            parts = [f"parent state {parent + 1}"] * (columns > 1)
            parts += [f"offspring state {offspring + 1}"] * (rows > 1)
            curves[", ".join(parts).capitalize()] = kernel._at(int(offspring), int(parent))
    return curves


def _extent(kernel: Kernel, log: bool) -> tuple[float, float]:
    """The range of displacements to show. A fat tail is followed only so far."""
    length = float(kernel.typical_distance) or 1.0
    reach = length * np.linspace(-1, 1, 401) * (60 if log else 12)
    hidden = HIDDEN_ON_LOG if log else HIDDEN
    left: FloatArray = reach[kernel._left_tail(reach) <= hidden]
    right: FloatArray = reach[kernel._tail(reach) <= hidden]
    low, high = left.max(initial=reach[0]), right.min(initial=reach[-1])
    margin = 0.05 * (high - low) or length
    return float(low - margin), float(high + margin)


def _generating_function(curves: dict[str, Kernel], ax: Axes | None, unit: str | None) -> Figure:
    """log M(s), for a kernel of which nothing else is known."""
    drawing, axes = panel(ax)
    for index, (label, kernel) in enumerate(curves.items()):
        reach = 2 / (float(kernel.typical_distance) or 1.0)
        lower, upper = map(float, kernel.domain)
        s = 0.98 * np.linspace(max(lower, -reach), min(upper, reach), 200)
        axes.plot(s, kernel.log_mgf(s), label=label, **line_style(index))
    axes.set(xlabel=f"Steepness s (per {literal(unit or 'distance unit')})", ylabel="log M(s)")
    _finish(axes, curves)
    return drawing
