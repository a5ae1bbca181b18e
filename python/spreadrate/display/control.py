"""What would slow or stop the spread."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from spreadrate.display import figures, numbers
from spreadrate.display.model import heading
from spreadrate.display.view import Table, View, view
from spreadrate.errors import quoted_list
from spreadrate.studies.treatments import Control, Treatment

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 9
MARKERS = {"halve": "o", "target": "D", "stop": "s"}
CANNOT = "cannot"


def _by_lever(result: Control) -> list[list[Treatment]]:
    groups = itertools.groupby(result.treatments, lambda each: (each.kind, each.name))
    return [list(group) for _, group in groups]


def _goal_label(result: Control, goal: str) -> str:
    if goal == "target":
        return f"To reach {result.goals[goal]:g} {numbers.speed_unit(result.model)}"
    return f"To {goal}"


def _percent(share: float) -> str:
    """Three figures, and more rather than round a cut that leaves something up to 100%."""
    digits = 3 if not 0.9995 <= share < 1 else 1 - math.floor(math.log10(1 - share))
    return f"{100 * share:,.0f}%" if share >= 1 else f"{100 * share:#.{digits}g}%"


def _cell(treatment: Treatment) -> str:
    if treatment.value is None:
        return CANNOT
    if treatment.kind != "parameter":
        return _percent(1 - treatment.value)
    text = f"{treatment.value:.4g}"
    if (relative := treatment.relative_change) is None:
        return text
    return f"{text} ({'+' if relative > 0 else '-'}{_percent(abs(relative))})"


@view.register
def _(result: Control) -> View:
    speed = numbers.with_error(result.speed, result.standard_error)
    status = "" if result.status == "spreading" else f" ({result.status})"
    facts = [("Invasion speed c*", f"{speed} {numbers.speed_unit(result.model)}{status}")]
    if result.year_types is not None:
        facts.append(("Years treated", quoted_list(result.year_types)))
    goals = [_goal_label(result, goal) for goal in result.goals]
    cuts, values = [], []
    for group in _by_lever(result):
        first, cells = group[0], [_cell(each) for each in group]
        if first.kind != "parameter":
            cuts.append((first.name, *cells))
        else:
            tried = "{:.3g} to {:.3g}".format(*first.searched) if CANNOT in cells else ""
            values.append((first.name, f"{first.present:.4g}", *cells, tried))
    bounded = any(row[-1] for row in values)
    columns = ("Parameter", "Now", *goals, *(["Tried"] if bounded else []))
    tables = [
        Table(("Transition", *goals), cuts, "The cut needed in one thing alone"),
        Table(
            columns, [row[: len(columns)] for row in values], "The value needed of one parameter"
        ),
    ]
    notes = []
    if not all(each.possible for each in result.treatments):
        within = ", within the values tried" if bounded else ""
        notes.append(f'"{CANNOT}": no change to this alone meets the goal{within}.')
    return View(heading(result.model), facts, [table for table in tables if table.rows], notes)


@figures.figure.register(Control)
def _(result: Control, ax: Axes | None = None) -> Figure:
    """The cuts in one panel, then a panel for each parameter that can meet a goal."""
    groups = _by_lever(result)
    cuts = [group for group in groups if group[0].kind != "parameter"]
    others = [group for group in groups if group[0].kind == "parameter"]
    useful = [group for group in others if any(each.possible for each in group)]
    shown = [cuts] if cuts else []
    shown = (shown + [[group] for group in useful or ([] if cuts else others)])[:MOST_PANELS]
    if ax is not None or len(shown) <= 1:
        drawing, axes = figures.panel(ax)
        grid = [axes]
    else:
        columns = 2 if len(shown) in (2, 4) else 3
        rows = math.ceil(len(shown) / columns)
        drawing, grid = figures.panels(rows, columns, size=(3.7, 3.0), sharey=True)
        for unused in grid[len(shown) :]:
            unused.remove()
    if not shown:
        grid[0].text(0.5, 0.5, "There is no spread to control", ha="center")
        grid[0].set_axis_off()
    for axes, panel in zip(grid, shown, strict=False):
        _draw_panel(axes, result, panel)
    if ax is None and shown:
        _draw_key(drawing, result)
        treated = result.year_types
        years = f", treated in {quoted_list(treated, 4)}" if treated else ""
        drawing.suptitle(figures.literal(f"{result.model.name or 'Model'}{years}"))
    return drawing


def _draw_key(drawing: Figure, result: Control) -> None:
    from matplotlib.lines import Line2D

    marks = {"Now": ("o", "white")} if math.isfinite(result.speed) else {}
    marks |= {_goal_label(result, goal): (MARKERS[goal], "black") for goal in result.goals}
    handles = [
        Line2D([], [], color="black", linestyle="", marker=marker, markerfacecolor=face)
        for marker, face in marks.values()
    ]
    labels = [figures.literal(label) for label in marks]
    drawing.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)


def _draw_panel(axes: Axes, result: Control, groups: Sequence[Sequence[Treatment]]) -> None:
    is_cut = groups[0][0].kind != "parameter"
    for i, group in enumerate(groups):
        first = group[0]
        values, speeds = first._response.T
        if not is_cut and (ends := [each.value for each in group if each.value is not None]):
            reach = 1.6 * max(abs(end - first.present) for end in ends)
            near = np.abs(values - first.present) <= reach
            values, speeds = values[near], speeds[near]
        style = figures.line_style(i)
        finite = np.where(np.isfinite(speeds), speeds, np.nan)
        label = figures.literal(first.name) if is_cut else None
        axes.plot(100 * (1 - values) if is_cut else values, finite, label=label, **style)
        for each in group:
            if each.value is not None and each.speed is not None:
                x = 100 * (1 - each.value) if is_cut else each.value
                axes.plot(x, each.speed, MARKERS[each.goal], color=style["color"], clip_on=False)
    if math.isfinite(result.speed):
        now = 0 if is_cut else groups[0][0].present
        axes.plot(now, result.speed, "ko", markerfacecolor="white", clip_on=False)
    for speed in result.goals.values():
        axes.axhline(speed, color=figures.GREY, linewidth=0.6, linestyle=":", zorder=0)
    if math.isfinite(result.speed):
        axes.set_ylim(-0.04 * result.speed, 1.35 * result.speed)
    else:
        axes.set_title("The speed is infinite where no line is drawn", size="medium")
    axes.set_xlabel("Cut (%)" if is_cut else figures.literal(groups[0][0].name))
    if (spec := axes.get_subplotspec()) is None or spec.is_first_col():
        axes.set_ylabel(figures.literal(f"Invasion speed c* ({numbers.speed_unit(result.model)})"))
    if is_cut:
        axes.set_xlim(0, 100)
        axes.legend(frameon=False, fontsize="small", loc="upper right")
