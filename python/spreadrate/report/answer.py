"""The headline, what the speed means, and how sure it is."""

from __future__ import annotations

import math

from spreadrate.analysis import Speed
from spreadrate.display import numbers
from spreadrate.report import words
from spreadrate.report.findings import OPPOSITE, Findings, Refusal, status_of
from spreadrate.report.outlook import final_range
from spreadrate.report.page import Block, Card, Cards, Headline, Omission, Section, blocks_of
from spreadrate.report.pictures import picture

_ANSWERS = {
    "declining": (
        "It does not spread",
        "a small population does not grow, so it cannot take new ground",
    ),
    "stationary": ("It stays where it is", "the population grows, but none of it moves"),
    "accelerating": (
        "It keeps speeding up",
        "the edge of the occupied area (the front) never settles to a steady speed",
    ),
}
_MEANINGS = {
    "spreading": (
        "The speed is how far the edge of the occupied area, called the front, moves in an "
        "average {step} once the invasion is under way. It is a long-run average, and any one "
        "{step} can be far from it. It is not the distance that a typical individual travels: "
        "the few that go farthest, and how fast they multiply, set the pace."
    ),
    "retreating": (
        "Dispersal is carried one way, as by a current or a prevailing wind, and at this edge "
        "the drift outruns the spread. That does not mean that the species is under control: "
        "the occupied area is moving the other way."
    ),
    "declining": (
        "To spread, the few individuals that reach new ground must more than replace themselves. "
        "Here they do not. Some may still turn up in new places, and a run of good years can "
        "bring gains for a while, but these do not last."
    ),
    "stationary": (
        "Spread needs both growth and movement, and nothing that carries on the life cycle moves "
        "in this model. If the real species does move, give the model its dispersal."
    ),
    "accelerating": (
        "The model allows rare journeys of any length, and they are common enough that the edge "
        "of the occupied area, called the front, leaps ever farther. No single speed describes "
        "that. Real journeys have a limit, so the longest possible one is the thing to find out."
    ),
}


def headline(findings: Findings) -> Headline:
    """The answer in a few words."""
    result, model, status = findings.speed, findings.model, findings.status
    if status in _ANSWERS:
        answer, reason = _ANSWERS[status]
        return Headline(status, answer, "", f"In this model, {reason}.")
    size, error, unit = abs(result.speed), result.standard_error, words.pace_unit(model)
    edge = f"{findings.settings.direction} edge" if _fronts_differ(findings) else "edge"
    verb = "advances" if status == "spreading" else "falls back"
    sentence = (
        f"In the long run, the {edge} of the occupied area (the front) {verb} by about "
        f"{words.length(model, 10 * size, 10 * error)} every {words.duration(model, 10)}."
    )
    if _fronts_differ(findings):
        sentence += f" {_other_front(findings)}"
    if status == "retreating":
        unit += ", backwards"
    return Headline(status, words.about(size, error), unit, sentence)


def meaning(findings: Findings) -> Section:
    """What the answer means."""
    result = findings.speed
    blocks: list[Block] = [_MEANINGS[findings.status].format(step=words.step(findings.model))]
    if isinstance(findings.other_front, Refusal):
        blocks.append(Omission(f"The opposite edge has no speed. {findings.other_front.reason}"))
    elif _fronts_differ(findings):
        blocks.append(
            f"Dispersal has a direction, so the two edges differ. This page is about the "
            f"{findings.settings.direction} one. {_other_front(findings)} For a page about "
            f'that one, set the direction to "{OPPOSITE[findings.settings.direction]}".'
        )
    details = blocks_of(result)
    if result.status == "spreading":
        caption = "The speed that a front of each steepness would have. The least of them is c*."
        details.append(picture(result, "Speed against the steepness of the front", caption))
    # Without a steady speed, the notes only say in symbols what the words above have said.
    (blocks if findings.status == "spreading" else details).extend(result.notes)
    return Section("speed", "What this means", _growth(result), blocks, details)


def _growth(result: Speed) -> str:
    model, rate, error = result.model, result.log_growth, result.log_growth_error
    if rate == -math.inf:
        return "The population is certain to die out."
    start = "Where it has room, the population"
    if abs(rate) <= 2 * error + 1e-12:
        return f"{start} neither clearly grows nor clearly shrinks."
    if rate >= math.log(2):
        factor = words.about(result.growth, result.growth * error)
        return f"{start} multiplies about {factor} times per {words.step(model)}."
    change = words.percent(abs(math.expm1(rate)), result.growth * error)
    sentence = f"{start} {'grows' if rate > 0 else 'shrinks'} by about {change}"
    if (steps := math.log(2) / abs(rate)) < 2:
        return f"{sentence} per {words.step(model)}."
    time = words.duration(model, round(float(f"{steps:.2g}")))
    return (
        f"{sentence} per {words.step(model)}, and so {'doubles' if rate > 0 else 'halves'} in "
        f"about {time}."
    )


def _fronts_differ(findings: Findings) -> bool:
    this, other = findings.speed, findings.other_front
    if isinstance(other, Refusal):
        return False
    margin = 4 * math.hypot(this.standard_error, other.standard_error) + 0.01 * abs(this.speed)
    return this.status != other.status or abs(this.speed - other.speed) > margin


def _other_front(findings: Findings) -> str:
    other = findings.other_front
    assert not isinstance(other, Refusal)
    pace = words.pace(other.model, abs(other.speed), other.standard_error)
    motions = {
        "spreading": f"advances at about {pace}",
        "retreating": f"falls back at about {pace}",
        "accelerating": "keeps speeding up",
    }
    return f"The opposite edge {motions.get(status_of(other), 'does not advance')}."


def certainty(findings: Findings) -> Section:
    """The numerical error, and apart from it the two kinds of ecological uncertainty."""
    lead = "The answer is only as good as the field data. The error of the calculation is separate."
    cards = [_data(findings), _chance(findings), _numerical(findings)]
    assumptions = (
        "The answer also assumes that the habitat is the same everywhere, that a good or bad year "
        "is so along the whole front, and that a few individuals on their own do at least as well "
        "as those in a crowd. Barriers, transport by people, and trouble in finding mates can "
        "each change the outcome a great deal."
    )
    return Section("certainty", "How sure is it?", lead, [Cards(cards), assumptions])


def _numerical(findings: Findings) -> Card:
    result, model = findings.speed, findings.model
    if result.status == "spreading":
        what, unit = "speed", words.pace_unit(model)
        value, error = result.speed, result.standard_error
    else:
        what, unit = "factor of growth", f"per {words.step(model)}"
        value, error = result.growth, result.growth * result.log_growth_error
    size = "Negligible"
    if error > 1e-6 * abs(value):
        size = f"± {words.about(error, digits=1)} {unit}"
        text = f"The {what} is {numbers.with_error(value, error)} {unit} (one standard error)."
    else:
        text = f"The {what} is {value:.6g} {unit}, with an error below a millionth of that."
    if not result.converged:
        text += " That is short of the precision that was asked for."
    if model.mesh is not None:
        text += " The error from grouping individuals into classes is not counted."
    return Card("numerical", "The calculation", size, f"{text} This says nothing about nature.")


def _chance(findings: Findings) -> Card:
    title, result, model = "The luck of the years", findings.forecast, findings.model
    if isinstance(result, Refusal):
        return Card("ecological", title, "Not measured", "There is no forecast to measure it by.")
    if len(result.fronts) == 1:
        text = "The model's years do not vary by chance. Real years do."
        return Card("ecological", title, "Not in this model", text)
    if (span := final_range(result)) is None:
        text = "In some simulated futures no front is left. See the forecast."
        return Card("ecological", title, "Very large", text)
    text = (
        f"How far the front moves in {words.duration(model, result.fronts.shape[1] - 1)}, in "
        f"{words.percent(result.level)} of simulated futures. Nobody knows which years will come."
    )
    if not span:
        text = "Most simulated futures end in nearly the same place. Real years may vary more."
    return Card("ecological", title, span or "Slight in this model", text)


def _data(findings: Findings) -> Card:
    text = (
        "Every rate and distance is taken as exact here. Their error often matters most, and "
        '"spreadrate uncertainty" can measure it.'
    )
    result = findings.sensitivity
    if not isinstance(result, Refusal):
        name = max(result.both.totals, key=lambda each: abs(result.both.totals[each]))
        effect = words.percent(abs(result.both.totals[name]) / 100)
        what = "speed" if result.of == "speed" else "factor of growth"
        text += f' An error of just 1% in "{name}" moves the {what} by about {effect}.'
    return Card("ecological", "The field data", "Not measured", text)
