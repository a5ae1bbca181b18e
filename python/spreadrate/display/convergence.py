"""The view and the picture of a mesh check."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from spreadrate.analysis.convergence import MeshCheck, MeshTrial
from spreadrate.display.figures import COLOURS, GREY, MARKERS, figure, panel
from spreadrate.display.model import heading
from spreadrate.display.numbers import speed_unit, with_error
from spreadrate.display.view import Table, View, view
from spreadrate.model.builders.eviction import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Smaller changes than this are drawn at this.
SMALLEST = 1e-8


@view.register
def _(check: MeshCheck) -> View:
    mesh = check.trials[0].mesh
    verdict = "yes" if check.converged else "no"
    facts = [
        ("Converged", f"{verdict} (tolerance {percent(check.settings['max_change'])})"),
        ("Rule", f"{mesh.rule}, with eviction {mesh.eviction}"),
        ("Evicted below", percent(check.eviction_below)),
        ("Evicted above", percent(check.eviction_above)),
        ("Narrower than a cell", percent(check.too_narrow)),
    ]
    header = (
        "Mesh",
        "Limits",
        "States",
        "λs",
        "Change",
        f"c* ({speed_unit(check.model)})",
        "Change",
    )
    rows = [_row(trial, given=i == 0) for i, trial in enumerate(check.trials)]
    return View(heading(check.model), facts, [Table(header, rows, text_columns=2)])


def _row(trial: MeshTrial, *, given: bool) -> tuple[str, ...]:
    return (
        trial.name,
        _limits(trial),
        f"{len(trial.mesh.points):,}",
        f"{trial.growth:.6g}",
        "" if given else _change(trial.growth_change),
        with_error(trial.speed, trial.speed_error, digits=6),
        "" if given else _change(trial.speed_change),
    )


def _limits(trial: MeshTrial) -> str:
    return f"{trial.mesh.lower:.3g} to {trial.mesh.upper:.3g}"


def _change(change: float) -> str:
    return f"{round(100 * change, 4) + 0.0:+.4f}%" if math.isfinite(change) else "status"


@figure.register(MeshCheck)
def _(check: MeshCheck, ax: Axes | None = None) -> Figure:
    drawing, axes = panel(ax, size=(5.6, 3.0))
    trials = check.trials[1:]
    series = {
        r"Growth rate $\lambda_s$": [trial.growth_change for trial in trials],
        "Speed $c^*$": [trial.speed_change for trial in trials],
    }
    for i, (label, changes) in enumerate(series.items()):
        heights = np.arange(len(trials)) + (0.12 if i else -0.12)
        sizes = np.clip(np.abs(changes), SMALLEST, 10)
        axes.hlines(heights, SMALLEST / 2, sizes, color=COLOURS[i], linewidth=0.8)
        axes.plot(sizes, heights, MARKERS[i], color=COLOURS[i], label=label)
    axes.axvline(check.settings["max_change"], color=GREY, linestyle="--", label="Tolerance")
    labels = [f"{t.name.capitalize()}\n{_limits(t)}, {t.mesh.size} points" for t in trials]
    axes.set_yticks(range(len(trials)), labels)
    axes.set_xscale("log")
    axes.set_xlim(SMALLEST / 2, max(1.0, axes.get_xlim()[1]))
    axes.set_ylim(max(len(trials), 1) - 0.5, -0.5)
    axes.set_xlabel("Relative change from the mesh as given")
    axes.legend(frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 1), columnspacing=1.0)
    return drawing
