"""The two sections that rest on simulating the landscape: the forecast and the spatial check."""

from __future__ import annotations

import dataclasses
import math

from spreadrate.display.numbers import counted, distance_unit, with_error
from spreadrate.display.view import Table
from spreadrate.model import Recorded
from spreadrate.report import words
from spreadrate.report.findings import CUT_SHORT, NO_FRONT, Findings, Refusal
from spreadrate.report.page import Block, Facts, Omission, Section, blocks_of
from spreadrate.report.pictures import picture
from spreadrate.spatial import Forecast, Validation

# A simulated speed within this share of the formula's is the same for any practical purpose.
CLOSE = 0.02
# The forecast's pace is pointed out if it differs from the long-run speed by this factor.
APART = 1.3


def forecast_section(findings: Findings) -> Section:
    """Where the front will be, and when it reaches the place of interest."""
    result, model = findings.forecast, findings.model
    key, title = "forecast", "The forecast"
    if isinstance(result, Refusal):
        if findings.status in NO_FRONT:
            return Section(key, title, result.reason)
        lead = "No forecast could be made for this model."
        return Section(key, title, lead, [Omission(result.reason)])
    runs, horizon = len(result.fronts), result.fronts.shape[1] - 1
    futures = "one future, as the years do not vary by chance,"
    caption = "The simulated advance of the front."
    if isinstance(model.environment, Recorded):
        futures = "one future, in which the recorded years come again,"
    elif runs > 1:
        futures = f"{runs:,} possible futures, each with its own run of years,"
        caption = "Half of the futures are ahead of the line. The bands show how much they differ."
    if result.distance is not None and result.chance_of_arrival(result.distance).any():
        caption += " The level line is the place of interest."
    blocks: list[Block] = [
        f"The computer played out {futures} from one small patch. The front is where abundance "
        f"falls to {result.settings['threshold']:.3g} per {model.distance_unit or 'distance unit'}"
        ". Another starting population, or another way to mark its edge, would shift these "
        "figures, and they leave out any error in the field data.",
        picture(
            dataclasses.replace(result, normal=None),
            f"The front's advance over {words.duration(model, horizon)}, as in the table below",
            caption,
            years=horizon,
        ),
        _positions(result),
    ]
    if findings.status == "accelerating":
        blocks.append(
            "These distances come from the very longest journeys, which field data can seldom "
            "measure. Take them as a sign of the risk, and not as a prediction."
        )
    if pace := other_pace(findings):
        blocks.append(
            f"{pace} A front takes time to settle: its first jump from a dense patch can put it "
            "ahead, and a slow start, or a wait for rare events, can hold it back. For plans "
            "over this span, go by the forecast."
        )
    if runs > 1 and final_range(result) is None:
        blocks.append('"No front" means that the population is by then too sparse everywhere.')
    if CUT_SHORT in result.notes:
        blocks.append(Omission(CUT_SHORT))
    notes = [note for note in result.notes if note not in (CUT_SHORT, *findings.speed.notes)]
    lead = " ".join(filter(None, [_advance(result), _arrival(result)]))
    return Section(key, title, lead, blocks, [*blocks_of(result), *notes])


def other_pace(findings: Findings) -> str:
    """A sentence, if the long-run speed is a poor guide to the span of the forecast."""
    result, speed = findings.forecast, findings.speed.speed
    if isinstance(result, Refusal) or findings.status != "spreading":
        return ""
    horizon = len(result.simulated.median) - 1
    pace = float(result.simulated.median[-1]) / horizon
    if pace <= 0 or 1 / APART < pace / speed < APART:
        return ""
    return (
        f"Over the first {words.duration(result.model, horizon)}, the simulated front averages "
        f"about {words.pace(result.model, pace)}, which is {'more' if pace > speed else 'less'} "
        "than the long-run speed."
    )


def final_range(result: Forecast) -> str | None:
    """The last year's interval: empty if its ends read alike, and None if it lacks a front."""
    lower, upper = result.simulated.lower[-1], result.simulated.upper[-1]
    if math.isinf(lower):
        return None
    digits = _digits(lower, upper)
    if upper < 0:  # the words around it say that the front falls back
        lower, upper = -upper, -lower
    low, high = (words.about(end, digits=digits) for end in (lower, upper))
    return "" if low == high else f"{low} to {high} {distance_unit(result.model)}"


def _digits(lower: float, upper: float) -> int:
    """Two figures, or three for an interval that two would blur."""
    return 3 if 0 < upper - lower < 0.2 * abs(upper) else 2


def _advance(result: Forecast) -> str:
    model, median = result.model, result.simulated.median
    when = f"After {words.duration(model, len(median) - 1)}"
    if math.isinf(median[-1]):
        return f"{when}, the simulated population is usually too sparse to have a front."
    digits = _digits(result.simulated.lower[-1], result.simulated.upper[-1])
    far = f"{words.about(abs(median[-1]), digits=digits)} {distance_unit(model)}"
    motion = "advanced" if median[-1] >= 0 else "fallen back"
    sentence = f"{when}, expect the front to have {motion} about {far}"
    if (span := final_range(result)) is None:
        return f"{sentence}, though in some futures the population all but vanishes."
    if span:
        return f"{sentence} ({span} in {words.percent(result.level)} of simulated futures)."
    return f"{sentence}."


def _arrival(result: Forecast) -> str:
    if result.distance is None or (band := result.simulated_arrival) is None:
        return ""
    model, horizon = result.model, result.fronts.shape[1] - 1
    place = f"a place {result.distance:,.10g} {distance_unit(model)} ahead"
    if math.isinf(band.median):
        chance = result.chance_of_arrival(result.distance)[-1]
        if not chance:
            return f"It does not reach {place} in that time."
        return f"Only {words.percent(chance)} of the futures reach {place} in that time."
    sentence = f"It reaches {place} in about {words.duration(model, band.median)}"
    if band.lower == band.upper:
        return f"{sentence}."
    latest = f"over {horizon:,}" if math.isinf(band.upper) else f"{band.upper:,.0f}"
    return f"{sentence} ({band.lower:,.0f} to {latest})."


def _positions(result: Forecast) -> Table:
    from matplotlib.ticker import MaxNLocator

    model, band = result.model, result.simulated
    columns = {"Advance": band.median}
    title = f"The front's advance, in {distance_unit(model)}"
    if len(result.fronts) > 1:
        columns = {"Low": band.lower, "Middle": band.median, "High": band.upper}
        title += f". {words.percent(result.level)} of futures lie between low and high"

    def row(year: int) -> list[str]:
        digits = _digits(band.lower[year], band.upper[year]) if band.lower[year] > -math.inf else 2
        places = (column[year] for column in columns.values())
        cells = ("no front" if math.isinf(x) else words.about(x, digits=digits) for x in places)
        return [words.duration(model, year), *cells]

    horizon = len(band.median) - 1
    ticks = MaxNLocator(6, steps=[1, 2, 5], integer=True).tick_values(0, horizon)
    years = [*(int(tick) for tick in ticks if 0 < tick < horizon), horizon]
    return Table(("After", *columns), [row(year) for year in years], title)


def spatial_check(findings: Findings) -> Section:
    """Whether a simulated front does what the formula says."""
    result, model = findings.validation, findings.model
    key, title = "check", "The spatial check"
    if isinstance(result, Refusal):
        lead = "This model could not be simulated, so the answer has had no second check."
        return Section(key, title, lead, [Omission(result.reason)])
    runs, years = result.settings["replicates"], result.settings["years"]
    blocks: list[Block] = [
        "The answer comes from a formula. To test it, the computer also followed the population "
        f"across a landscape, in {counted(runs, 'run')} of {words.duration(model, years)}. This "
        "checks the calculation. It cannot tell whether the model is true to nature.",
    ]
    facts = [("Verdict", result.verdict)]
    if findings.speed.status == "spreading" and math.isfinite(result.standard_error):
        unit = words.pace_unit(model)
        simulated = with_error(result.simulated, result.standard_error, digits=4)
        predicted = with_error(result.predicted, 0, digits=4)
        facts[:0] = [("Formula", f"{predicted} {unit}"), ("Simulation", f"{simulated} {unit}")]
    blocks.append(Facts(facts))
    if findings.status not in NO_FRONT:
        caption = "Simulated fronts run parallel to the dashed line if the formula is right."
        if findings.status == "accelerating":
            caption = "A front that keeps speeding up curves upwards."
        description = "The position of the simulated front over time"
        # Past the edge of the landscape, a front only seems to stop.
        shown = result.simulation.edge_year or years
        blocks.append(picture(result.simulation, description, caption, years=shown, kind="front"))
    return Section(key, title, _verdict(result), blocks, blocks_of(result))


def contradicts(result: Validation) -> bool:
    """Whether the simulation is at odds with the formula, by enough to matter in practice."""
    return result.conclusive and not result.agrees and _difference(result) > CLOSE


def _difference(result: Validation) -> float:
    comparable = 0 < abs(result.predicted) < math.inf
    return abs(result.simulated / result.predicted - 1) if comparable else math.inf


def _verdict(result: Validation) -> str:
    if result.agrees:
        return "A separate simulation of the spread agrees with the answer."
    if result.conclusive and not contradicts(result):
        gap = words.percent(_difference(result))
        return f"A separate simulation differs from the answer, but only by about {gap}."
    if not result.conclusive:
        return "A separate simulation could neither confirm nor rule out the answer."
    return "A separate simulation does not match the answer. For planning, prefer the simulation."
