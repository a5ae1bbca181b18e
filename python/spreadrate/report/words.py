"""Numbers and units for a reader who is not a modeller."""

import math
from collections.abc import Sequence

from spreadrate.display.numbers import counted, distance_unit
from spreadrate.model import Model

_TIME_UNITS = {
    "yr": "year", "y": "year", "year": "year", "season": "season", "month": "month",
    "wk": "week", "week": "week", "d": "day", "day": "day", "generation": "generation",
}  # fmt: skip


def about(value: float, error: float = 0.0, digits: int = 2) -> str:
    """`value` to `digits` figures, or to one if its error is as large as a fifth of it."""
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if error > abs(value) / 5:
        digits = 1
    value = float(f"{value:.{digits}g}") + 0.0
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    if -7 <= magnitude <= 9:
        return f"{value:,.{max(0, digits - 1 - magnitude)}f}".replace("-", "−")
    return f"{value:.{digits - 1}e}".replace("-", "−")


def signed(value: float, error: float = 0.0) -> str:
    """A change, with its sign; "about 0" if the error could account for it."""
    if abs(value) <= 2 * error:
        return "about 0" if error else "0"
    return f"{'+' if value > 0 else ''}{about(value, error)}"


def percent(share: float, error: float = 0.0) -> str:
    """Two figures, and more rather than round a share that leaves something over to 100%."""
    digits = 2
    if 0.99 < share < 1:
        digits = -math.floor(math.log10(1 - share))
    text = about(100 * share, 100 * error, digits)
    return f"{text.rstrip('0').rstrip('.') if '.' in text and 'e' not in text else text}%"


def step(model: Model) -> str:
    """One time step, such as "year"."""
    return _TIME_UNITS.get(model.time_unit, model.time_unit)


def duration(model: Model, steps: float) -> str:
    """Such as "50 years". A unit whose plural we do not know is not given one."""
    if model.time_unit in _TIME_UNITS:
        return counted(math.ceil(steps), step(model))
    return f"{counted(math.ceil(steps), 'step')} ({model.time_unit})"


def length(model: Model, value: float, error: float = 0.0) -> str:
    """Such as "460 m"."""
    return f"{about(value, error)} {distance_unit(model)}"


def pace_unit(model: Model) -> str:
    """Such as "m per year"."""
    return f"{distance_unit(model)} per {step(model)}"


def pace(model: Model, value: float, error: float = 0.0) -> str:
    """Such as "8.5 m per year"."""
    return f"{about(value, error)} {pace_unit(model)}"


def joined(parts: Sequence[str], word: str = "and") -> str:
    """Such as "a, b and c"."""
    return f"{', '.join(parts[:-1])} {word} {parts[-1]}" if len(parts) > 1 else "".join(parts)
