"""The model as it was understood."""

from __future__ import annotations

import numpy as np

from spreadrate.display.growth import MAX_YEARS_SHOWN
from spreadrate.display.numbers import counted, distance_unit
from spreadrate.display.view import Table
from spreadrate.errors import quoted_list
from spreadrate.files.check import YearCheck
from spreadrate.model import Independent, Markov, Model, Periodic, Recorded
from spreadrate.report import words
from spreadrate.report.findings import Findings
from spreadrate.report.page import Block, Facts, Section, blocks_of


def model_section(findings: Findings) -> Section:
    """What the model holds, for someone who knows the species to confirm."""
    model, years = findings.model, findings.check.years
    moving = dict.fromkeys(name for year in years for name in year.dispersal)
    facts = [
        ("Individuals", _individuals(model)),
        ("Rates", quoted_list(model.transition_names)),
        ("What disperses", quoted_list(moving) or "Nothing"),
        ("Years", _order(model)),
        ("Crowding", _crowding(model)),
    ]
    if model.distance_unit is None:
        facts.append(("Distances", "The model names no unit, so they are in that of its data."))
    facts.append(("Source", model.source or "The model names none."))
    blocks: list[Block] = [Facts(facts)]
    if model._continuum is None:
        blocks += _year_table(model, years)
    else:
        changes = [_change(rate) for rate in np.sort([year.growth for year in years])[[0, -1]]]
        blocks.append(
            f"The calculation stands {len(years):,} year types in for that variation. If one of "
            f"them came every {words.step(model)}, the population would change by between "
            f"{changes[0]} and {changes[1]} each time."
        )
    lead = "Everything on this page follows from this. Check that it fits the species you know."
    details = blocks_of(findings.check)
    return Section("model", "The model, as understood", lead, blocks, details)


def _individuals(model: Model) -> str:
    if model.mesh is not None:
        return f"Grouped by {model.mesh.label}, into {model.state_count:,} classes"
    if model.state_count == 1:
        return "All alike"
    names = f": {quoted_list(model.states)}" if model.states else ", not named"
    return f"{counted(model.state_count, 'stage')}{names}"


def _order(model: Model) -> str:
    if len(model.years) == 1:
        return "All alike"
    kinds = "Varying continuously" if model._continuum else counted(len(model.years), "type")
    environment = model.environment
    if isinstance(environment, Independent):
        return f"{kinds}, each drawn by chance, whatever came before"
    if isinstance(environment, Markov):
        return f"{kinds}, with chances that depend on the one before"
    if isinstance(environment, Periodic):
        return f"{kinds}, in a fixed cycle of {words.duration(model, len(environment.order))}"
    if isinstance(environment, Recorded):
        return f"{kinds}, in one recorded run of {words.duration(model, len(environment.sequence))}"
    return f"{kinds}, in an order drawn by the modeller's own rule"


def _crowding(model: Model) -> str:
    if model.density_dependence is None:
        return "Left out of this model"
    return f"{type(model.density_dependence).__name__}, in the forecast and the spatial check only"


def _change(growth: float) -> str:
    return f"{'+' if growth > 1 else '−' if growth < 1 else ''}{words.percent(abs(growth - 1))}"


def _year_table(model: Model, years: tuple[YearCheck, ...]) -> list[Block]:
    def distances(year: YearCheck) -> str:
        if not year.dispersal:
            return "none"
        typical = np.concatenate([np.ravel(k.typical_distance) for k in year.dispersal.values()])
        return " to ".join(dict.fromkeys(map(words.about, (typical.min(), typical.max()))))

    shown = years[:MAX_YEARS_SHOWN]
    rows = [(y.name, words.percent(y.frequency), _change(y.growth), distances(y)) for y in shown]
    if hidden := len(years) - len(shown):
        rows.append((f"and {hidden:,} more", "", "", ""))
    header = ("Year type", "How often", "Growth", f"Typical move ({distance_unit(model)})")
    return [
        Table(header, rows),
        f"Growth is the change in numbers per {words.step(model)} if that type came every time. "
        "The typical move gives only the rough scale of dispersal.",
    ]
