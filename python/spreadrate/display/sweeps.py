"""Sweeps, as lines, as heat maps and as text."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from spreadrate.display import figures, numbers
from spreadrate.display.view import Table, View, view
from spreadrate.errors import ModelError, quoted_list, unknown_name
from spreadrate.studies.job import Row
from spreadrate.studies.outcomes import column_names

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

VALUES = ("speed", "growth", "s", "standard_error")
KINDS = ("lines", "heatmap")
MOST_LINES = 7
MOST_MARKED_POINTS = 15
MOST_ROWS = 60
# How a heat map shows the cells that its scale cannot, or should not.
HATCHES = {"declining": "////", "stationary": "----", "accelerating": "++", "failed": "xxxx"}
_CORNERS = np.array([[0, 1, 1, 0], [0, 0, 1, 1]])


def _columns(table: Any) -> tuple[list[str], dict[str, str]]:
    """The parameters' columns, and the column of each outcome."""
    if not hasattr(table, "attrs") or not {"speed", "status"} <= set(table.columns):
        raise ModelError(f"Expected the table that sweep gives, but got {table!r:.60}.")
    # A table that has been through a CSV file still has its parameters before the speed.
    before = list(table.columns[: list(table.columns).index("speed")])
    given, found = column_names(table.attrs.get("parameters", before))
    return [name for name in given.values() if name in table], found


def _labels(table: pd.DataFrame) -> dict[str, str]:
    model = table.attrs.get("model", {})
    distance, time = model.get("distance_unit"), model.get("time_unit", "time step")
    speed = f"{distance or 'distance units'}/{time}"
    return {
        "speed": f"Invasion speed c* ({speed})",
        "standard_error": f"Standard error of c* ({speed})",
        "s": f"Front steepness s* (per {distance or 'distance unit'})",
        "growth": f"Growth rate λs (per {time})",
    }


@view.register
def _(ready: View) -> View:
    """A DataFrame is not ours to register, so its view is made first and then shown."""
    return ready


def sweep_view(table: pd.DataFrame) -> View:
    """The table for a terminal, thinned if it is long."""
    parameters, found = _columns(table)
    count = min(len(table), MOST_ROWS)
    shown = table.iloc[np.linspace(0, len(table) - 1, count).round().astype(int)]
    outcomes = (Row(*values) for values in zip(*(shown[n] for n in found.values()), strict=True))
    rows = [
        (*(_text(shown[name].iloc[i]) for name in parameters), *_cells(row))
        for i, row in enumerate(outcomes)
    ]
    header = (*parameters, _labels(table)["speed"].removeprefix("Invasion speed "), "s*", "λs", "")
    name = table.attrs.get("model", {}).get("name") or "Model"
    title = f"{len(rows)} of them; --output saves all" if len(rows) < len(table) else ""
    heading = f"{name}: {numbers.counted(len(table), 'point')}"
    return View(heading, tables=[Table(header, rows, title, text_columns=0)])


def _cells(row: Row) -> tuple[str, ...]:
    if row.status == "failed":
        return "", "", "", row.status
    steepness = numbers.rounded(row.s, 0, digits=4) if row.status == "spreading" else ""
    speed = numbers.with_error(row.speed, row.standard_error)
    return speed, steepness, numbers.rounded(row.growth, 0, digits=4), row.status


def _text(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def sweep_figure(
    table: pd.DataFrame,
    x: str | None,
    by: str | None,
    value: str,
    kind: str | None,
    ax: Axes | None,
) -> Figure:
    """See `plot_sweep`."""
    parameters, found = _columns(table)
    labels = _labels(table)
    if kind is not None and kind not in KINDS:
        raise unknown_name("kind", kind, KINDS, "plot_sweep")
    if table.empty or not parameters:
        raise ModelError("plot_sweep: the table has no rows, or no parameters, to draw.")
    axes_values = {name: _coordinates(table[name]) for name in parameters}
    levels = {name: len(set(each)) for name, each in axes_values.items()}
    x, by = check_drawable(levels, value, x, by)
    groups = axes_values[by] if by else np.zeros(len(table))
    kind = kind or ("heatmap" if len(set(groups)) > MOST_LINES else "lines")
    if kind == "heatmap" and by is None:
        raise ModelError('plot_sweep: a heat map needs two parameters that vary. Use "lines".')
    drawing, axes = figures.panel(ax, size=(5.6, 4.0))
    data = axes_values[x], groups, table[found[value]].to_numpy(float), table["status"].to_numpy()
    if kind == "lines":
        _draw_lines(axes, *data, by, figures.literal(labels[value]))
    else:
        _draw_map(axes, *data, value, figures.literal(labels[value]))
        axes.set_ylabel(figures.literal(str(by)))
    axes.set_xlabel(figures.literal(x))
    if ax is None and (name := table.attrs.get("model", {}).get("name")):
        drawing.suptitle(figures.literal(name))
    return drawing


def check_drawable(
    levels: dict[str, int], value: str, x: str | None = None, by: str | None = None
) -> tuple[str, str | None]:
    """The parameters to draw, given how many values each one has."""
    if value not in VALUES:
        raise unknown_name("value to plot", value, VALUES)
    for name in (x, by):
        if name is not None and name not in levels:
            raise unknown_name("parameter", name, levels, "plot_sweep")
    if x is not None and x == by:
        raise ModelError(f'plot_sweep: `x` and `by` are both "{x}". Give two parameters.')
    others = sorted((name for name in levels if name not in (x, by)), key=lambda n: -levels[n])
    if x is None:
        x, by = (others.pop(0), by) if others else (str(by), None)
    varying = [name for name in others if levels[name] > 1]
    by = by or (varying.pop(0) if varying else None)
    if varying:
        raise ModelError(
            f'A plot shows two parameters, but {quoted_list(varying)} varies as well as "{x}" and '
            f'"{by}". Keep the rows with one value of it.'
        )
    return x, by


def _coordinates(values: pd.Series[Any]) -> np.ndarray:
    if values.dtype.kind in "iuf" and np.isfinite(values).all():
        return values.to_numpy(float)
    return np.array([figures.literal(_text(value)) for value in values])


def _levels(values: np.ndarray) -> list[Any]:
    """Numbers in order of size, and words in order of appearance."""
    distinct = list(dict.fromkeys(values.tolist()))
    return sorted(distinct) if values.dtype.kind == "f" else distinct


def _draw_lines(
    axes: Axes,
    x: np.ndarray,
    groups: np.ndarray,
    y: np.ndarray,
    status: np.ndarray,
    by: str | None,
    label: str,
) -> None:
    numeric = x.dtype.kind == "f"
    for i, group in enumerate(_levels(groups)):
        rows = np.flatnonzero(groups == group)
        rows = rows[np.argsort(x[rows], kind="stable")] if numeric else rows
        style: Any = figures.line_style(i) | ({} if numeric else {"linestyle": ""})
        finite = np.where(np.isfinite(y[rows]), y[rows], np.nan)
        axes.plot(
            x[rows],
            finite,
            marker=figures.MARKERS[i % len(figures.MARKERS)],
            markersize=4,
            markevery=1 if len(rows) <= MOST_MARKED_POINTS else max(len(rows) // 8, 1),
            label=_text(group) if by else None,
            **style,
        )
    edges = (("infinite", np.isinf(y), 1, "^"), ("failed", status == "failed", 0, "x"))
    for name, chosen, height, marker in edges:
        if chosen.any():
            place: Any = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(x[chosen], np.full(chosen.sum(), height), f"k{marker}", label=name, **place)
    axes.set_ylabel(label)
    if numeric and _is_geometric(_levels(x)):
        axes.set_xscale("log")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(title=by and figures.literal(by), frameon=False)


def _is_geometric(levels: list[float]) -> bool:
    """Whether the values span decades, and are more evenly spaced in their logarithms."""
    if len(levels) < 3 or levels[0] <= 0 or levels[-1] < 50 * levels[0]:
        return False
    steps, log_steps = np.diff(levels), np.diff(np.log(levels))
    return bool(log_steps.std() / log_steps.mean() < steps.std() / steps.mean())


def _edges(axis: Any, levels: list[Any]) -> np.ndarray:
    """The limits of the cells along one axis, which is given the scale or labels to match."""
    if isinstance(levels[0], str) or len(levels) == 1:
        axis.set_ticks(range(len(levels)), [_text(level) for level in levels])
        return np.arange(len(levels) + 1) - 0.5
    if geometric := _is_geometric(levels):
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    centres = np.log(levels) if geometric else np.array(levels)
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    edges: np.ndarray = (padded[:-1] + padded[1:]) / 2
    return np.exp(edges) if geometric else edges


def _draw_map(
    axes: Axes,
    x: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
    status: np.ndarray,
    value: str,
    label: str,
) -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    across, up = _levels(x), _levels(y)
    special = {n: hatch for n, hatch in HATCHES.items() if value != "growth" or n == "failed"}
    z = np.where(np.isin(status, list(special)) | ~np.isfinite(z), np.nan, z)
    handles: list[Any] = []
    if len(across) * len(up) > 4 * len(z) and x.dtype.kind == y.dtype.kind == "f":
        # The rows of a table need not fill a grid.
        image: Any = axes.scatter(x, y, c=z, s=16, cmap="viridis")
        for name, marker in zip(HATCHES, "1+2x", strict=True):
            if name in special and (chosen := status == name).any():
                handles += axes.plot(x[chosen], y[chosen], f"k{marker}", label=name)
    else:
        cells = _positions(y, up), _positions(x, across)
        edges = _edges(axes.xaxis, across), _edges(axes.yaxis, up)
        grid = np.full((len(up), len(across)), np.nan)
        grid[cells] = z
        image = axes.pcolormesh(*edges, grid, cmap="viridis", rasterized=True)
        for name, hatch in special.items():
            if (chosen := status == name).any():
                style: Any = {"hatch": hatch, "edgecolor": figures.GREY, "linewidth": 0}
                row, column = (np.array(each)[chosen, None] for each in cells)
                corners = edges[0][column + _CORNERS[0]], edges[1][row + _CORNERS[1]]
                axes.add_collection(PolyCollection(list(np.dstack(corners)), fc="none", **style))
                handles.append(Patch(facecolor="white", label=name, **style))
    axes.figure.colorbar(image, ax=axes, label=label)
    if handles:
        place: Any = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": len(handles)}
        axes.legend(handles=handles, frameon=False, **place)


def _positions(values: np.ndarray, levels: list[Any]) -> list[int]:
    position = {level: i for i, level in enumerate(levels)}
    return [position[value] for value in values.tolist()]
