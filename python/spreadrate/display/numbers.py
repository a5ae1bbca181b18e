"""Numbers rounded by their error, and their units."""

import math

from spreadrate.model import Model

# An error this small, relative to the value, is rounding and is not shown.
NEGLIGIBLE_ERROR = 1e-9


def with_error(value: float, error: float, digits: int = 7) -> str:
    """The value to the place that its error allows; to `digits` figures if it is exact."""
    if not math.isfinite(value):
        return "∞" if value > 0 else "-∞"
    if error <= NEGLIGIBLE_ERROR * abs(value):
        return f"{value:.{digits}g}"
    if math.isinf(error):
        return f"{value:.3g} ± ∞"
    magnitude = math.floor(math.log10(max(abs(value), error)))
    if not -6 <= magnitude <= 8:
        unit = 10.0**magnitude
        return f"({with_error(value / unit, error / unit)})e{magnitude}"
    places = _places(error)
    shown = max(places, 0)
    return f"{round(value, places) + 0.0:.{shown}f} ± {round(error, places):.{shown}f}"


def rounded(value: float, error: float, digits: int = 5) -> str:
    """The value alone, to at most `digits` figures, and fewer if its error calls for that."""
    if math.isinf(value):
        return with_error(value, error)
    if error > 0 and value != 0:
        digits = max(1, min(digits, math.ceil(math.log10(abs(value) / min(error, abs(value))))))
    return f"{value:#.{digits}g}".replace(".e", "e").rstrip(".") if value else "0"


def _places(error: float) -> int:
    """Decimal places that show one digit of the error, or two if the first is a 1 or a 2."""
    exponent = math.floor(math.log10(error))
    return -exponent + (1 if error < 2.95 * 10.0**exponent else 0)


def distance_unit(model: Model) -> str:
    """The model's unit of distance, or words that stand in for one."""
    return model.distance_unit or "distance units"


def speed_unit(model: Model) -> str:
    """Such as "m/yr"."""
    return f"{distance_unit(model)}/{model.time_unit}"


def steepness_unit(model: Model) -> str:
    """Such as "per m"."""
    return f"per {model.distance_unit or 'distance unit'}"


def counted(count: int, noun: str) -> str:
    """Such as "1 state" or "1,500 states"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
