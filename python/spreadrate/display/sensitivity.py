"""Tables of sensitivities."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spreadrate.analysis.sensitivity import Perturbation, Sensitivity
from spreadrate.display import numbers
from spreadrate.display.model import heading
from spreadrate.display.sensitivity_plots import ranked_parameters, state_names, symbol
from spreadrate.display.view import Table, View, view

MAX_ENTRIES, MAX_YEARS = 8, 12


class _Entry(NamedTuple):
    size: float
    transition: str
    row: int
    column: int


def value_fact(result: Sensitivity | Perturbation) -> tuple[str, str]:
    """The quantity whose derivatives follow."""
    value = numbers.with_error(result.value, result.standard_error)
    if result.of == "growth":
        return "Growth, log λs", f"{value} per {result.model.time_unit}"
    side = ", to the left" if result.settings["direction"] == "left" else ""
    return "Invasion speed c*", f"{value} {numbers.speed_unit(result.model)}{side}"


def status_facts(result: Sensitivity | Perturbation) -> list[tuple[str, str]]:
    """A line that says so, if the speed was asked for and has no derivatives."""
    if result.of == "speed" or result.status is None:
        return []
    return [("Invasion speed c*", f"has no sensitivity: the model is {result.status}")]


def _elasticity(value: float, error: float) -> str:
    return f"{round(value, 4) + 0.0:.4f}" + (f" ± {error:.4f}" if error >= 5e-5 else "")


@view.register
def _(result: Sensitivity) -> View:
    tables = [_totals(result), _years(result), _entries(result), _modes(result), _named(result)]
    notes = [f"An elasticity of 2 means that 1% more of that thing gives 2% more {symbol(result)}."]
    reasons: dict[str, list[str]] = {}
    for name, reason in result.skipped.items():
        reasons.setdefault(reason, []).append(name)
    notes += [f"No derivative for {', '.join(names)}: {why}." for why, names in reasons.items()]
    if sides := [f"{k} (from {p.side})" for k, p in result.parameters.items() if p.side != "both"]:
        notes.append(f"On a boundary, so taken on one side: {', '.join(sides)}.")
    facts = [*status_facts(result), value_fact(result)]
    return View(heading(result.model), facts, [table for table in tables if table.rows], notes)


def _totals(result: Sensitivity) -> Table:
    kinds = (result.mean, result.spread, result.both)
    rows = [
        (name, *(_elasticity(kind.totals[name], kind.total_errors[name]) for kind in kinds))
        for name in result.totals
    ]
    header = ("Transition", "Mean", "Spread", "Both")
    return Table(header, rows, f"Total elasticity of {symbol(result)}")


def _years(result: Sensitivity) -> Table:
    names, totals, errors = result.year_names, result.year_totals, result.year_total_errors
    shown = list(range(len(names))) if len(names) > 1 and result.model._continuum is None else []
    title = "By year type (both)"
    if len(shown) > MAX_YEARS:
        shown = np.argsort(-np.abs(np.sum(list(totals.values()), axis=0)))[:MAX_YEARS].tolist()
        title += f": the largest {MAX_YEARS} of {len(names)}"
    rows = [(names[y], *(_elasticity(totals[k][y], errors[k][y]) for k in totals)) for y in shown]
    return Table(("Year type", *totals), rows, title)


def _entries(result: Sensitivity) -> Table:
    entries = []
    if result.model.mesh is None:  # one cell of a mesh means nothing alone
        for name, matrix in result.elasticities.items():
            for flat in np.argsort(-np.abs(matrix), axis=None)[:MAX_ENTRIES].tolist():
                entries.append(_Entry(abs(matrix.flat[flat]), name, *divmod(flat, len(matrix))))
    states = state_names(result.model)
    rows = [
        (
            name,
            states[j],
            states[i],
            numbers.rounded(result.sensitivities[name][i, j], 0, digits=4),
            _elasticity(result.elasticities[name][i, j], result.elasticity_errors[name][i, j]),
        )
        for size, name, i, j in sorted(entries, reverse=True)[:MAX_ENTRIES]
        if size > 0
    ]
    header = ("Transition", "From", "To", "Sensitivity", "Elasticity")
    return Table(header, rows, "Entries with the largest elasticity (mean)", text_columns=3)


def _modes(result: Sensitivity) -> Table:
    moving = [mode.transition for mode in result.modes]
    rows = [
        (
            mode.transition,
            f"{mode.number}: {mode.kernel}",
            _elasticity(mode.distance_elasticity, mode.distance_error),
            _elasticity(mode.share_elasticity, mode.share_error)
            if moving.count(mode.transition) > 1
            else "",
        )
        for mode in result.modes
    ]
    return Table(("Transition", "Mode", "Distance", "Share"), rows, "Elasticity to dispersal", 2)


def _named(result: Sensitivity) -> Table:
    rows = [
        (
            each.label,
            f"{each.value:.6g}",
            numbers.with_error(each.sensitivity, each.sensitivity_error, digits=5),
            _elasticity(each.elasticity, each.elasticity_error),
        )
        for each in ranked_parameters(result)
    ]
    return Table(("Parameter", "Value", "Sensitivity", "Elasticity"), rows, "Named parameters")
