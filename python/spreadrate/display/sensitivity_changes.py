"""Perturbations, and comparisons of two models."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from spreadrate.analysis.sensitivity import Comparison, Perturbation
from spreadrate.display import figures, numbers
from spreadrate.display.model import heading
from spreadrate.display.sensitivity import status_facts, value_fact
from spreadrate.display.view import Table, View, view

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@view.register
def _(result: Perturbation) -> View:
    first = numbers.with_error(result.first, result.first_error, digits=6)
    facts = [
        *status_facts(result),
        value_fact(result),
        ("First derivative", first + (" (noise of mean 0)" if result.noise else "")),
    ]
    if result.second is not None and result.second_error is not None:
        second = numbers.with_error(result.second, result.second_error, digits=5)
        facts.append(("Second derivative", second))
    return View(heading(result.model), facts)


def _quantity(result: Comparison) -> tuple[str, str]:
    model = result.models[0]
    if result.of == "speed":
        return "c*", numbers.speed_unit(model)
    return "log λs", f"per {model.time_unit}"


@view.register
def _(result: Comparison) -> View:
    name, unit = _quantity(result)
    labels = (f"First {name}", f"Second {name}", "Difference")
    values = (*result.values, result.difference)
    errors = (*result.value_errors, result.standard_error)
    facts = [
        (label, f"{numbers.with_error(value, error)} {unit}")
        for label, value, error in zip(labels, values, errors, strict=True)
    ]
    distinct = abs(result.difference) > 3 * result.standard_error + 1e-12 * abs(result.values[0])
    rows = [
        (
            factor,
            numbers.with_error(value, result.contribution_errors[factor], digits=5),
            f"{round(value / result.difference, 3) + 0.0:.1%}" if distinct else "",
        )
        for factor, value in sorted(result.contributions.items(), key=lambda item: -abs(item[1]))
    ]
    title = " against ".join(dict.fromkeys(map(heading, reversed(result.models))))
    return View(title, facts, [Table(("Factor", f"Contribution ({unit})", "Share"), rows)])


@figures.figure.register(Comparison)
def _(result: Comparison, ax: Axes | None = None) -> Figure:
    drawing, axes = figures.panel(ax, size=(6.0, 3.8))
    steps = sorted(result.contributions.items(), key=lambda item: -item[1])
    changes = np.array([change for _, change in steps])
    levels = result.values[0] + np.concatenate([[0], np.cumsum(changes)])
    places = np.arange(len(steps) + 2)
    ends = axes.bar(places[[0, -1]], result.values, color=figures.GREY, width=0.7)
    axes.bar_label(ends, [f"{value:.4g}" for value in result.values], padding=2)
    colours = [figures.BLUE if change >= 0 else figures.VERMILION for change in changes]
    bottoms = np.minimum(levels[:-1], levels[1:])
    bars = axes.bar(places[1:-1], np.abs(changes), bottom=bottoms, color=colours, width=0.7)
    axes.bar_label(bars, [f"{change:+.3g}" if change else "0" for change in changes], padding=2)
    axes.hlines(levels, places[:-1] - 0.35, places[1:] + 0.35, color="black", linewidth=0.6)
    labels = ["first", *(figures.literal(name) for name, _ in steps), "second"]
    axes.set_xticks(places, labels, rotation=30, ha="right", rotation_mode="anchor")
    name, unit = _quantity(result)
    axes.set_ylabel(figures.literal(f"{name} ({unit})"))
    low, high = min(levels.min(), 0), max(levels.max(), 0)
    room = 0.1 * (high - low) or 1
    axes.set_ylim(low - room * (low < 0), high + room)
    return drawing
