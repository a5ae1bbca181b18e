"""Speeds, and the curves behind them."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING

import numpy as np

from spreadrate.analysis import Curves, Speed, curves
from spreadrate.display import figures, numbers
from spreadrate.display.model import heading
from spreadrate.display.view import Table, View, view
from spreadrate.errors import ModelWarning

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_ROWS = 12


@view.register
def _(result: Speed) -> View:
    model = result.model
    value = f"{numbers.with_error(result.speed, result.standard_error)} {numbers.speed_unit(model)}"
    if result.settings["direction"] == "left":
        value += ", to the left"
    if result.status != "spreading":
        value += f" ({result.status})"
    facts = [("Invasion speed c*", value)]
    if result.status == "spreading":
        steepness = numbers.rounded(result.s, 0, digits=4)
        facts.append(("Front steepness s*", f"{steepness} {numbers.steepness_unit(model)}"))
    growth = numbers.rounded(result.growth, result.growth * result.log_growth_error)
    facts.append(("Growth rate λs", f"{growth} per {model.time_unit}"))
    return View(heading(model), facts)


@view.register
def _(result: Curves) -> View:
    model = result.model
    shown = np.unique(np.linspace(0, len(result.s) - 1, MAX_ROWS).round().astype(int))
    rows = [
        (
            f"{result.s[i]:.6g}",
            numbers.with_error(result.gamma[i], result.standard_error[i]),
            numbers.rounded(result.speeds[i], 0),
        )
        for i in map(int, shown)
    ]
    header = (
        f"s ({numbers.steepness_unit(model)})",
        "γ(s)",
        f"γ(s)/s ({numbers.speed_unit(model)})",
    )
    title = f"{len(rows)} of {len(result.s)} points" if len(rows) < len(result.s) else ""
    facts = [("Invasion speed c*", f"{numbers.rounded(result.speed, 0)} ({result.status})")]
    return View(heading(model), facts, [Table(header, rows, title, text_columns=0)])


@figures.figure.register(Speed)
def _(result: Speed, ax: Axes | None = None) -> Figure:
    settings = {name: result.settings[name] for name in ("seed", "direction", "max_years")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)  # the result has already given them
        drawn = curves(result.model, rtol=max(result.settings["rtol"], 1e-3), **settings)
    return _draw_curves(drawn, result.speed, ax)


@figures.figure.register(Curves)
def _(result: Curves, ax: Axes | None = None) -> Figure:
    return _draw_curves(result, result.speed, ax)


def _draw_curves(result: Curves, speed: float, ax: Axes | None) -> Figure:
    """γ(s) beside γ(s)/s; on the user's axes, γ(s)/s alone."""
    if ax is None:
        drawing, (growth_axes, speed_axes) = figures.panels(1, 2)
        drawing.suptitle(figures.literal(heading(result.model)))
        _draw_growth(growth_axes, result, speed)
    else:
        drawing, speed_axes = figures.panel(ax)
    _draw_speeds(speed_axes, result, speed)
    return drawing


def _draw_growth(axes: Axes, result: Curves, speed: float) -> None:
    _draw_line(axes, result, result.gamma, "γ(s)")
    axes.set_ylabel(figures.literal(f"Growth γ(s) (per {result.model.time_unit})"))
    if result.status == "spreading" and math.isfinite(result.s_star):
        ends = np.array([0, result.s.max()])
        axes.plot(ends, speed * ends, "--", color=figures.VERMILION, label="Tangent of slope c*")
        axes.plot(result.s_star, speed * result.s_star, "o", color=figures.VERMILION)
        if speed > 0:
            axes.set_ylim(0, min(axes.get_ylim()[1], 3 * speed * result.s_star))
        axes.legend(frameon=False, loc="upper left")


def _draw_speeds(axes: Axes, result: Curves, speed: float) -> None:
    _draw_line(axes, result, result.speeds, None)
    unit = figures.literal(numbers.speed_unit(result.model))
    axes.set_ylabel(f"Speed γ(s)/s ({unit})")
    label = f"No front: {result.status}"
    if result.status == "spreading":
        label = f"c* = {speed:.4g} {unit}"
        axes.axhline(speed, linestyle="--", linewidth=1, color=figures.VERMILION)
        if math.isfinite(result.s_star):
            axes.plot(result.s_star, speed, "o", color=figures.VERMILION)
        scale = max(abs(speed), result.gamma[0] / min(result.s_star, result.s.max() or 1))
        if 0 < scale < math.inf:
            axes.set_ylim(speed - scale, speed + 2 * scale)
    elif result.status == "accelerating":
        label = "No finite speed: γ(s) is infinite for all s > 0"
    axes.text(0.5, 0.08, label, transform=axes.transAxes, horizontalalignment="center")


def _draw_line(axes: Axes, result: Curves, values: np.ndarray, label: str | None) -> None:
    order = np.argsort(result.s)
    order = order[np.isfinite(values[order])]
    axes.plot(result.s[order], values[order], color=figures.BLUE, label=label)
    if 0 < result.s_limit <= 1.05 * result.s.max():
        axes.axvline(result.s_limit, linestyle=":", color=figures.GREY, label="End of the domain")
    axes.set_xlim(0, 1.04 * result.s.max() or 1)
    axes.set_xlabel(figures.literal(f"Front steepness s ({numbers.steepness_unit(result.model)})"))
