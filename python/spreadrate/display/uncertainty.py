"""The uncertainty of a speed, kept apart from its numerical error."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from spreadrate.display import figures, numbers
from spreadrate.display.model import heading
from spreadrate.display.view import Table, View, view
from spreadrate.studies.intervals import Uncertainty

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_INPUTS_DRAWN = 12


def _text(value: float, result: Uncertainty) -> str:
    """A speed, to the digits that the width of the interval leaves it."""
    width = result.upper - result.lower
    if not (0 < width < math.inf and math.isfinite(value) and value):
        return numbers.with_error(value, 0, digits=3)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(width)) + 2
    return numbers.rounded(value, 0, digits=max(digits, 2))


def _span(lower: float, upper: float, result: Uncertainty) -> str:
    return f"{_text(lower, result)} to {_text(upper, result)}"


def _share(share: float, count: int) -> str:
    """No number of draws shows that something is certain."""
    if share in (0, 1):
        return f"{'all' if share else 'none'} of {count:,} draws"
    places = max(0, math.ceil(-math.log10(100 * min(share, 1 - share))) + 1)
    return f"{100 * share:.{places}f}% of {count:,} draws"


@view.register
def _(result: Uncertainty) -> View:
    unit, level = numbers.speed_unit(result.model), f"{100 * result.level:g}% interval"
    status = "" if result.status == "spreading" else f" ({result.status})"
    facts = [
        ("Invasion speed c*", f"{_text(result.speed, result)} {unit}{status}"),
        (level, f"{_span(result.lower, result.upper, result)} {unit}"),
        ("Spreads in", _share(result.probability_of_spread, result.count)),
    ]
    if accelerating := result.probabilities.get("accelerating"):
        facts.append(("Accelerates in", f"{_share(accelerating, result.count)} (infinite speed)"))
    rows = [(each.name, _span(each.lower, each.upper, result)) for each in result.inputs]
    table = Table(("Input", f"{level} ({unit})"), rows, "If one input alone were uncertain")
    note = "The interval is what the data leave unknown."
    if result.standard_error:
        note += (
            f" The numerical error of c*, {result.standard_error:.1g} {unit}, is that of the "
            "computation alone, and is no measure of ecological certainty."
        )
    if len(rows) == 1:
        facts.append(("Uncertain input", rows[0][0]))
    return View(heading(result.model), facts, [table] if len(rows) > 1 else [], [note])


@figures.figure.register(Uncertainty)
def _(result: Uncertainty, ax: Axes | None = None) -> Figure:
    """The speeds of the draws, beside the ranking of the inputs; on the user's axes, alone."""
    if ax is not None or len(result.inputs) < 2:
        drawing, axes = figures.panel(ax)
        _draw_speeds(axes, result)
    else:
        drawing, (left, right) = figures.panels(1, 2)
        _draw_speeds(left, result)
        _draw_inputs(right, result)
    if ax is None:
        drawing.suptitle(figures.literal(result.model.name or "Model"))
    return drawing


def _speed_label(result: Uncertainty) -> str:
    return figures.literal(f"Invasion speed c* ({numbers.speed_unit(result.model)})")


def _draw_speeds(axes: Axes, result: Uncertainty) -> None:
    moving = result.speeds[np.isfinite(result.speeds) & (result.speeds != 0)]
    if len(moving):
        bins = min(max(round(math.sqrt(len(moving))), 5), 40)
        spread = np.ptp(moving) or abs(moving[0])
        limits = moving.min() - 1e-6 * spread, moving.max() + 1e-6 * spread
        weights = np.full(len(moving), 100 / result.count)
        axes.hist(moving, bins, range=limits, weights=weights, color=figures.SKY, edgecolor="white")
    if still := float(np.mean(result.speeds == 0)):
        label = f"No spread ({still:.1%})"
        axes.plot([0, 0], [0, 100 * still], lw=5, color="black", solid_capstyle="butt", label=label)
    if math.isfinite(result.speed):
        label = f"Estimate, {_text(result.speed, result)}"
        axes.axvline(result.speed, ymax=0.72, color=figures.VERMILION, label=label)
    label = f"{100 * result.level:g}% interval, {_span(result.lower, result.upper, result)}"
    for i, end in enumerate(filter(math.isfinite, (result.lower, result.upper))):
        axes.axvline(end, ymax=0.72, color=figures.GREY, linestyle="--", label=None if i else label)
    if infinite := float(np.isinf(result.speeds).mean()):
        axes.plot([], [], " ", label=f"Infinite speed, not drawn ({infinite:.1%})")
    axes.set_ylim(0, 1.4 * axes.get_ylim()[1])
    axes.set(xlabel=_speed_label(result), ylabel="Share of draws (%)")
    axes.legend(frameon=False, fontsize="small", loc="upper right")


def _draw_inputs(axes: Axes, result: Uncertainty) -> None:
    shown = result.inputs[:MOST_INPUTS_DRAWN]
    spans = [(result.lower, result.upper), *((each.lower, each.upper) for each in shown)]
    edge = 1.1 * max(filter(math.isfinite, np.ravel(spans)), default=1.0) or 1.0
    for row, (lower, upper) in enumerate(spans):
        colour = figures.BLUE if row else figures.GREY
        ends = np.minimum([lower, upper], edge)
        axes.plot(ends, [row, row], color=colour, linewidth=7, solid_capstyle="butt")
        if math.isinf(upper):
            axes.plot(edge, row, ">", color=colour, markersize=12)
    if math.isfinite(result.speed):
        axes.axvline(result.speed, color=figures.VERMILION)
    names = ["all together", *(figures.literal(each.name) for each in shown)]
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel=_speed_label(result), ylim=(len(names) - 0.5, -0.5))
    axes.set_title(f"{100 * result.level:g}% interval from each input alone", size="medium")
