"""The waterfall of a decomposition, and the curves behind a jump."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from spreadrate.analysis import curves
from spreadrate.analysis.theory import Decomposition, Jump
from spreadrate.display import figures, numbers
from spreadrate.display.model import heading
from spreadrate.errors import ModelWarning

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def steps(result: Decomposition) -> list[tuple[str, float]]:
    """The terms that are not 0, with labels."""
    least = 1e-12 * abs(result.mean_speed)
    return [(k[0].upper() + k[1:], term) for k, term in result.terms.items() if abs(term) > least]


def waterfall(result: Decomposition, ax: Axes | None = None) -> Figure:
    """From the speed in the mean year, term by term, to the exact c*."""
    changes = steps(result)
    remainder = result.speed - result.mean_speed if result.remainder is None else result.remainder
    if math.isfinite(remainder):
        changes.append(("Remainder" if result.terms else "Not explained", remainder))
    labels = ["Mean year", *(label for label, _ in changes), "Exact c*"]
    drawing, axes = figures.panel(ax, size=(6.8, 1.3 + 0.42 * len(labels)))
    level = result.mean_speed
    _draw_total(axes, 0, level, result.mean_status)
    for row, (_, change) in enumerate(changes, 1):
        style: dict[str, Any] = {"color": figures.BLUE if change > 0 else figures.VERMILION}
        if math.isfinite(remainder) and row == len(changes):
            style = {"facecolor": "white", "edgecolor": figures.GREY, "hatch": "////"}
        axes.barh(row, change, 0.6, level, **style)
        axes.plot([level] * 2, [row - 1, row + 0.3], color=figures.GREY, linewidth=0.7, zorder=0)
        _label(axes, max(level, level + change), row, f"{change:+.3g}".replace("-", "−"))
        level += change
    last = len(labels) - 1
    if math.isfinite(remainder):
        axes.plot([level] * 2, [last - 1, last], color=figures.GREY, linewidth=0.7, zorder=0)
    _draw_total(axes, last, result.speed, result.status)
    axes.use_sticky_edges = False
    low, high = axes.dataLim.intervalx if np.isfinite(axes.dataLim.intervalx).all() else (0, 1)
    span = max(high - low, 1e-3 * abs(high)) or 1
    axes.set_xlim(low - 0.06 * span, high + 0.25 * span)
    axes.set_yticks(range(len(labels)), [figures.literal(label) for label in labels])
    axes.set_ylim(last + 0.6, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.locator_params(axis="x", nbins=6)
    axes.set_xlabel(figures.literal(f"Invasion speed ({numbers.speed_unit(result.model)})"))
    if ax is None:
        drawing.suptitle(figures.literal(heading(result.model)))
    return drawing


def _draw_total(axes: Axes, row: int, speed: float, status: str) -> None:
    """A point and not a bar, since the axis need not start at 0."""
    if math.isinf(speed):
        place = axes.get_yaxis_transform()
        axes.text(0.98, row, "no finite speed", transform=place, ha="right", va="center")
        return
    axes.plot(speed, row, "D", color="black", markersize=6)
    _label(axes, speed, row, f"{speed:.5g}" if status == "spreading" else f"0 ({status})")


def _label(axes: Axes, x: float, row: int, text: str) -> None:
    axes.annotate(text, (x, row), (7, 0), textcoords="offset points", va="center", fontsize=9)


def jump_curves(result: Jump, ax: Axes | None = None) -> Figure:
    """γ(s)/s with and without the cause, and the end of the domain that it sets."""
    drawing, axes = figures.panel(ax, size=(6.4, 4.2))
    settings = {name: result.settings[name] for name in ("seed", "direction", "max_years")}
    cause, shown = result.cause, [("The model", result.model)]
    if cause is not None:
        shown.append((f"Without the {cause.kind}", result.model_without))
    for index, (label, model) in enumerate(shown):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelWarning)  # the result has already given them
            drawn = curves(model, rtol=max(result.settings["rtol"], 1e-3), **settings)
            if index and cause and 0 < cause.s_limit < math.inf:
                points = np.union1d(drawn.s, cause.s_limit * np.linspace(0.05, 1.5, 30))
                drawn = curves(model, s=points, rtol=1e-3, **settings)
        order = np.argsort(drawn.s)
        order = order[np.isfinite(drawn.speeds[order])]
        style = figures.line_style(index)
        if drawn.status != "spreading":
            label += f" ({drawn.status})"
        axes.plot(drawn.s[order], drawn.speeds[order], label=label, **style)
        if drawn.status == "spreading" and math.isfinite(drawn.s_star):
            axes.plot(drawn.s_star, drawn.speed, figures.MARKERS[index], color=style["color"])
    if cause is not None and 0 < cause.s_limit < math.inf:
        label = f"Steepest front that the {cause.kind} allows"
        axes.axvline(cause.s_limit, linestyle=":", color=figures.GREY, label=label)
        if result.size > 0:
            _draw_jump(axes, result, cause.s_limit)
    speeds = [c for c in (result.speed, result.speed_without, result.speed_if_rare) if c < math.inf]
    if scale := max(map(abs, speeds), default=0.0):
        axes.set_ylim(min(0, 1.2 * min(speeds)), max(speeds) + 1.2 * scale)
    axes.set_xlim(left=0)
    axes.set_xlabel(figures.literal(f"Front steepness s ({numbers.steepness_unit(result.model)})"))
    axes.set_ylabel(figures.literal(f"Speed γ(s)/s ({numbers.speed_unit(result.model)})"))
    axes.legend(loc="upper right", edgecolor="none", framealpha=0.9)
    if ax is None:
        drawing.suptitle(figures.literal(heading(result.model)))
    return drawing


def _draw_jump(axes: Axes, result: Jump, limit: float) -> None:
    low, high = result.speed_without, result.speed_if_rare
    axes.axhline(low, color=figures.GREY, linewidth=0.7, zorder=0)
    arrow = {"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 3}
    axes.annotate("", (limit, high), (limit, low), arrowprops=arrow)
    # Above and to the right of the arrow's head is the one place that both curves leave free.
    axes.annotate(f"Jump of {result.size:.3g}", (limit, high), (9, 0), textcoords="offset points")
