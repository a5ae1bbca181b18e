"""What to target: where a small change counts most, and how large a change would be enough."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from spreadrate.analysis.sensitivity import Sensitivity
from spreadrate.display.numbers import with_error
from spreadrate.display.view import Table
from spreadrate.report import words
from spreadrate.report.findings import MOST_PARAMETERS, Findings, Refusal
from spreadrate.report.page import Bars, Block, Heading, Omission, Section, blocks_of
from spreadrate.studies import Control, Treatment

MOST_BARS = 6
NOT_ENOUGH = "not enough"


def targets(findings: Findings) -> Section:
    """The sensitivities and the control thresholds."""
    slopes, cuts = findings.sensitivity, findings.control
    blocks: list[Block] = []
    details: list[Block] = []
    if isinstance(cuts, Refusal):
        lead = "The changes that would stop the spread could not be worked out for this model."
        blocks.append(Omission(cuts.reason))
    elif not cuts.goals:
        lead = "The population takes no new ground, so there is no spread to slow or stop."
        if findings.status == "retreating":
            lead = "This edge does not advance. Any control belongs at the opposite one."
    else:
        lead = _easiest(cuts)
        blocks += _thresholds(cuts)
        details += blocks_of(cuts)
    blocks.append(Heading("Where a small change counts most"))
    if isinstance(slopes, Refusal):
        blocks.append(Omission(f"This could not be worked out. {slopes.reason}"))
    else:
        blocks += _slopes(slopes)
        details += [_elasticities(slopes), *slopes.notes]
    return Section("targets", "What to target", lead, blocks, details)


def _easiest(result: Control) -> str:
    """The smallest cut for each goal. Parameters are left out: their changes do not compare."""
    by_name: dict[str, list[str]] = {}
    for goal in result.goals:
        cuts = [t for t in result.treatments if t.goal == goal and t.kind != "parameter"]
        if best := max((t for t in cuts if t.possible), key=lambda t: t.value or 0, default=None):
            cut = f"about {_needed(best)}" if best.value else "100%"
            by_name.setdefault(best.name, []).append(f"by {cut} to {_goal(result, goal)}")
    if not by_name:
        return "No cut in a single rate is enough to stop the spread."
    parts = [f'"{name}" {", or ".join(amounts)}' for name, amounts in by_name.items()]
    return f"Cut {'; or '.join(parts)}. No other rate needs a smaller cut."


def _goal(result: Control, goal: str) -> str:
    if goal == "target":
        return f"get down to {result.goals[goal]:g} {words.pace_unit(result.model)}"
    return {"halve": "halve the speed", "stop": "stop the spread"}[goal]


def _needed(treatment: Treatment) -> str:
    if treatment.value is None:
        return NOT_ENOUGH
    if treatment.kind == "parameter":
        return words.about(treatment.value, treatment.error or 0.0, digits=3)
    return words.percent(1 - treatment.value)


def _thresholds(result: Control) -> list[Block]:
    goals = [f"To {_goal(result, goal)}" for goal in result.goals]
    cuts, values, futile = [], [], []
    for (kind, name), group in itertools.groupby(result.treatments, lambda t: (t.kind, t.name)):
        treatments = list(group)
        cells = [_needed(each) for each in treatments]
        if kind != "parameter":
            cuts.append((name, *cells))
        elif any(each.possible for each in treatments):
            values.append((name, f"{treatments[0].present:.4g}".replace("-", "−"), *cells))
        else:
            futile.append(f'"{name}"')
    blocks: list[Block] = [
        Table(("Cut this", *goals), cuts, "The cut needed in one thing alone, kept up every year"),
        "A cut of 20% turns a rate of 0.5 into 0.4, at every stage of life. The smallest cut need "
        "not be the cheapest, and each is only just enough, so allow a margin.",
    ]
    if values:
        title = "Or the value that one of the model's parameters must reach"
        blocks.append(Table(("Parameter", "Now", *goals), values, title))
    if any(NOT_ENOUGH in row for row in (*cuts, *values)):
        blocks.append(f'"{NOT_ENOUGH.capitalize()}" means that no change tried meets that goal.')
    if futile:
        blocks.append(f"No value tried of {words.joined(futile, 'or')} meets a goal on its own.")
    if (count := len(result.model.parameters)) > MOST_PARAMETERS:
        blocks.append(
            Omission(
                f"The model's {count:,} parameters are too many to try one by one here. "
                '"spreadrate control" tries any of them.'
            )
        )
    return [*blocks, *result.notes]


def _slopes(result: Sensitivity) -> list[Block]:
    both, model = result.both, result.model
    what = "the speed" if result.of == "speed" else "the factor of growth"
    rows = [(name, total, both.total_errors[name]) for name, total in both.totals.items()]
    if result.modes:
        distance = sum(mode.distance_elasticity for mode in result.modes)
        rows.append(("dispersal distance", distance, max(m.distance_error for m in result.modes)))
    blocks: list[Block] = [_bars(f"A 1% cut in this lowers {what} by", rows, len(rows))]
    if result.of == "growth":
        blocks.insert(0, "With no steady advance to slow, this shows what drives growth instead.")
    if model.states and model.mesh is None and model.state_count > 1:
        # Errors of one column's entries are correlated, so their sum is a safe bound.
        stages = [
            (f"{state}: {name}", total, error)
            for name, matrix in both.elasticities.items()
            for state, total, error in zip(
                model.states, matrix.sum(0), both.elasticity_errors[name].sum(0), strict=True
            )
            if total
        ]
        blocks.append(_bars("The same, for one stage at a time", stages, MOST_BARS))
    if len(model.years) > 1 and model._continuum is None:
        years = [
            (f"{year}: {name}", total, error)
            for name, totals in result.year_totals.items()
            for year, total, error in zip(
                result.year_names, totals, result.year_total_errors[name], strict=True
            )
            if total
        ]
        blocks.append(_bars("The same, in one type of year only", years, MOST_BARS))
    return blocks


def _bars(title: str, rows: Sequence[tuple[str, float, float]], most: int) -> Bars:
    largest = sorted(rows, key=lambda row: -abs(row[1]))[:most]
    if len(largest) < len(rows):
        title += f" (the {most} largest of {len(rows):,})"
    return Bars(title, [(n, value, words.percent(value / 100, e / 100)) for n, value, e in largest])


def _elasticities(result: Sensitivity) -> Table:
    kinds = (result.mean, result.spread, result.both)
    rows = [
        (name, *(with_error(kind.totals[name], kind.total_errors[name], 4) for kind in kinds))
        for name in result.totals
    ]
    title = f"Elasticity of {'c*' if result.of == 'speed' else 'λs'}"
    return Table(("Transition", "To its mean", "To its spread", "To both"), rows, title)
