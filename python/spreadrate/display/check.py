"""How a model was understood."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from spreadrate.display import figures, numbers
from spreadrate.display.growth import MAX_YEARS_SHOWN, draw_growth_rates
from spreadrate.display.model import dispersers, heading
from spreadrate.display.view import LINE_WIDTH, Table, View, view
from spreadrate.files.check import ModelCheck
from spreadrate.model import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_STATES_SHOWN = 12


@view.register
def _(result: ModelCheck) -> View:
    model = result.model
    growth = numbers.rounded(result.growth, result.growth * result.log_growth_error)
    facts = {
        "States": repr(model.mesh) if model.mesh else ", ".join(model.states or ["not named"]),
        "Transitions": ", ".join(result.transitions),
        "Parameters": ", ".join(f"{name}={value}" for name, value in model.parameters.items()),
        "Density dependence": repr(model.density_dependence) if model.density_dependence else "",
        "Files": ", ".join(result.files),
        "Growth rate λs": f"{growth} per {model.time_unit}",
    }
    tables = [_year_table(result)]
    if model.state_count <= MAX_STATES_SHOWN:
        tables.append(_mean_matrix(model))
    indent = max(len(label) for label, value in facts.items() if value) + 3
    shown = [(label, _wrapped(value, indent)) for label, value in facts.items() if value]
    return View(heading(model), shown, tables, [f"Source: {model.source}"] if model.source else [])


def _wrapped(text: str, indent: int) -> str:
    lines = textwrap.wrap(text, LINE_WIDTH - indent, break_long_words=False, break_on_hyphens=False)
    return ("\n" + " " * indent).join(lines)


def _year_table(result: ModelCheck) -> Table:
    rows = [
        (each.name, f"{each.frequency:.4g}", numbers.rounded(each.growth, 0), dispersers(year))
        for each, year in zip(result.years[:MAX_YEARS_SHOWN], result.model.years, strict=False)
    ]
    if hidden := len(result.years) - len(rows):
        rows.append((f"and {hidden} more", "", "", ""))
    return Table(("Year type", "Frequency", "λ", "What disperses"), rows, text_columns=4)


def _mean_matrix(model: Model) -> Table:
    """The whole matrix, averaged over years, with a mark on the entries that disperse."""
    staying, moving = np.zeros((2, model.state_count, model.state_count))
    for share, year in zip(model.frequencies, model.years, strict=True):
        for transition in year.transitions:
            total = staying if transition.dispersal is None else moving
            total += share * transition.matrix

    def entry(stays: float, moves: float) -> str:
        if not moves:
            return f"{stays:.3g} " if stays else ". "
        return f"{stays:.3g}+{moves:.3g}*" if stays else f"{moves:.3g}*"

    states = model.states or [""] * model.state_count
    rows = [
        (f"{i + 1} {state:.20}", *map(entry, staying[i], moving[i]))
        for i, state in enumerate(states)
    ]
    header = ("To \\ from", *(f"{i + 1} " for i in range(model.state_count)))
    return Table(header, rows, "Mean matrix (* disperses)")


@figures.figure.register(ModelCheck)
def _(result: ModelCheck, ax: Axes | None = None) -> Figure:
    return draw_growth_rates(
        result.model, [year.growth for year in result.years], result.growth, ax
    )
