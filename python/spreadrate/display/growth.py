"""The stochastic growth rate, and each year type's growth rate beside it."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from spreadrate.analysis import GrowthRate
from spreadrate.display import figures, numbers
from spreadrate.display.model import heading
from spreadrate.display.view import View, view
from spreadrate.model import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_YEARS_SHOWN = 30


@view.register
def _(result: GrowthRate) -> View:
    error, unit = result.standard_error, f"per {result.model.time_unit}"
    growth = numbers.with_error(result.growth, result.growth * error)
    facts = [
        ("Growth rate λs", f"{growth} {unit}"),
        ("log λs", f"{numbers.with_error(result.log_growth, error)} {unit}"),
    ]
    return View(heading(result.model), facts)


@figures.figure.register(GrowthRate)
def _(result: GrowthRate, ax: Axes | None = None) -> Figure:
    from spreadrate.files.check import year_growth

    return draw_growth_rates(result.model, year_growth(result.model), result.growth, ax)


def draw_growth_rates(
    model: Model, rates: Sequence[float], overall: float, ax: Axes | None
) -> Figure:
    """A row for each year type; or, if they are many or have no names, their distribution."""
    possible = np.flatnonzero(model.frequencies)
    values, shares = np.array(rates)[possible], model.frequencies[possible]
    listed = len(possible) <= MAX_YEARS_SHOWN and model._continuum is None
    drawing, axes = figures.panel(ax, size=(6.0, 1.9 + 0.3 * len(possible) if listed else 3.6))
    if listed:
        names = [figures.literal(f"{model.year_names[i]:.30}") for i in possible]
        labels = [f"{name} ({100 * share:.3g}%)" for name, share in zip(names, shares, strict=True)]
        axes.plot(values, range(len(values)), "o", color=figures.BLUE, label="λ of the year type")
        axes.set_yticks(range(len(values)), labels)
        axes.set_ylim(len(values) - 0.5, -0.5)
        axes.set_ylabel("Year type (frequency)")
        axes.grid(axis="y", linewidth=0.4, color="0.85")
    else:
        axes.ecdf(values, weights=shares, color=figures.BLUE, label="λ of the year types")
        axes.set_ylabel("Share of years with this λ or less")
    axes.axvline(overall, linestyle="--", color=figures.VERMILION, label=f"λs = {overall:.4g}")
    axes.axvline(1, linestyle=":", color=figures.GREY, label="No growth")
    axes.set_xlabel(figures.literal(f"Growth rate (per {model.time_unit})"))
    axes.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), fontsize=9)
    if ax is None:
        drawing.suptitle(figures.literal(textwrap.fill(heading(model), 60)))
    return drawing
