"""What the differences between years add to the speed."""

from __future__ import annotations

import math

from spreadrate.analysis.theory import Decomposition, Jump, expansion
from spreadrate.analysis.theory.decomposition import RECORD_START
from spreadrate.errors import quoted_list
from spreadrate.report import words
from spreadrate.report.findings import Findings, Refusal
from spreadrate.report.page import Bars, Block, Heading, Omission, Section, blocks_of

_CAUSES = {
    expansion.DEMOGRAPHY: "Survival, growth and reproduction vary",
    expansion.DISTANCE: "Dispersal distance varies",
    expansion.SHARE: "The mix of ways to disperse varies",
    expansion.SHARE_DISTANCE: "That mix varies together with distance",
    expansion.DEMOGRAPHY_SHARE: "That mix varies together with the rates",
    expansion.SHAPE: "The pattern of dispersal varies",
    expansion.AUTOCORRELATION: "The order in which years come",
    RECORD_START: "The start of the record",
}
_WITHOUT_SPEED = {
    "declining": "the population would decline",
    "stationary": "the population would stay where it is",
    "accelerating": "the spread would keep speeding up",
}
# A difference below this share of the speed is of no practical interest.
SLIGHT = 0.005


def variability(findings: Findings) -> Section:
    """The speed beside that in an unchanging average year, the causes, and any rare event."""
    result = findings.decomposition
    blocks: list[Block] = []
    details: list[Block] = []
    if len(findings.model.years) == 1:
        lead = "Every year is alike in this model, so variability adds nothing."
    elif isinstance(result, Refusal):
        lead = "The effect of variability could not be worked out for this model."
        blocks.append(Omission(result.reason))
    else:
        lead, blocks = _comparison(result), _causes(result)
        details += [*blocks_of(result), *_own_notes(result, findings)]
    if isinstance(jump := findings.jump, Refusal):
        blocks.append(Omission(f"The effect of rare events was not worked out. {jump.reason}"))
    else:
        blocks += _rare_events(jump)
        details += [Heading("Rare events"), *blocks_of(jump), *_own_notes(jump, findings)]
    return Section("variability", "What variability adds", lead, blocks, details)


def _own_notes(result: Decomposition | Jump, findings: Findings) -> list[str]:
    said = (*findings.speed.notes, *findings.speed.warnings)
    doubts = result.warnings if isinstance(result, Decomposition) else ()
    return [text for text in (*doubts, *result.notes) if text not in said]


def _comparison(result: Decomposition) -> str:
    model, mean = result.model, result.mean_speed
    motion = "advance" if mean > 0 else "fall back"
    outcome = _WITHOUT_SPEED.get(
        result.mean_status, f"the front would {motion} at about {words.pace(model, abs(mean))}"
    )
    average = f"if every year were average, {outcome}"
    if result.status != result.mean_status:
        return f"Differences between years change the outcome: {average}."
    if result.status != "spreading":
        return f"Differences between years do not change the outcome: even {average}."
    if min(mean, result.speed) <= 0:
        return f"For comparison, {average}."
    gain = result.speed - mean
    if abs(gain) <= max(SLIGHT * mean, 2 * result.standard_error):
        return "Taken together, differences between years make no clear difference to the speed."
    how = words.percent(abs(gain) / mean, result.standard_error / mean)
    how += " faster" if gain > 0 else " slower"
    if gain > mean:
        how = f"{words.about(result.speed / mean, result.standard_error / mean)} times as fast"
    return f"Differences between years make the spread about {how}: {average}."


def _causes(result: Decomposition) -> list[Block]:
    if result.remainder is None or result.status != "spreading":
        return [
            Omission(
                "There is no split by cause, since that needs a smooth front with a steady speed, "
                "both in the real years and in the average one."
            )
        ]
    least = 1e-9 * abs(result.mean_speed)
    terms = sorted(result.terms.items(), key=lambda item: -abs(item[1]))
    rows = [(_cause(name), term, words.signed(term)) for name, term in terms if abs(term) > least]
    if not rows:
        return [Omission("There is no split by cause, since nothing that affects speed varies.")]
    rest = words.signed(result.remainder, max(result.remainder_error, least))
    rows.append(("Left over, not assigned to a cause", result.remainder, rest))
    title = f"What each cause adds to the speed of advance, in {words.pace_unit(result.model)}"
    blocks: list[Block] = [
        "Ups and downs in survival and reproduction tend to slow a population. Ups and downs in "
        "dispersal tend to speed it up, most of all if it travels far in its productive years.",
        Bars(title, rows),
    ]
    if not result.reliable:
        blocks.append(
            "Much is left over, because the years differ too much for an exact split. Read the "
            "bars as a rough guide. The speed itself does not depend on them."
        )
    return blocks


def _cause(name: str) -> str:
    transition = name.removesuffix(" with distance")
    return _CAUSES.get(name, f'"{transition}" varies together with distance')


def _rare_events(jump: Jump) -> list[Block]:
    cause, model = jump.cause, jump.model
    if cause is None or jump.size <= 2 * jump.standard_error:
        return []
    share = words.percent(cause.frequency)
    if cause.kind == "year":
        what = f"years like {quoted_list(cause.year_types, 4)} ({share} of all)"
    else:
        what = f'the farthest-reaching dispersal of "{cause.transition}" ({share} of those moving)'
    if math.isinf(jump.speed_if_rare):
        outcome = "there is no steady speed"
    else:
        outcome = f"it is about {words.pace(model, jump.speed_if_rare, jump.standard_error)}"
    return [
        Heading("Long-distance events matter, however rare"),
        f"Without {what}, the long-run speed would be about "
        f"{words.pace(model, jump.speed_without, jump.standard_error)}. If such events happen at "
        f"all, even very rarely, {outcome}. In the long run, making them rarer helps much less "
        "than ending them.",
    ]
