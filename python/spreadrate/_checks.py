"""Checks of numbers and arrays, shared by constructors and file readers."""

import math
import numbers
import os
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spreadrate.errors import ModelError

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.int64]
Values: TypeAlias = float | FloatArray
"""One number for all states, or an array that broadcasts to (offspring state, parent state)."""

MAX_STATES = 5000
DEFAULT_MEMORY_LIMIT_GB = 8.0
PROBABILITY_TOLERANCE = 1e-9


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Lock an array that we own, and return it."""
    array.flags.writeable = False
    return array


def float_array(values: object, place: str) -> FloatArray:
    """A read-only copy of `values` as real numbers."""
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        raise ModelError(f"{place}: some entries are masked. Fill them in first.")
    try:
        given = np.asarray(values)
        if values is not None and given.dtype.kind in "biufO":
            return read_only(np.array(given, dtype=np.float64, order="C"))
    except (TypeError, ValueError, OverflowError):
        pass
    raise ModelError(
        f"{place}: expected real numbers, in rows of equal length, but got {values!r:.60}."
    )


def number(value: object, place: str, *, above: float | None = None) -> float:
    """One finite real number, optionally greater than `above`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ModelError(f"{place}: expected a number, but got {value!r:.60}.")
    result = float(value)
    if not math.isfinite(result):
        raise ModelError(f"{place}: {result} is not allowed. Give a finite number.")
    if above is not None and result <= above:
        raise ModelError(f"{place}: {result:g} is too small. Give a number above {above:g}.")
    return result


def whole_number(value: object, place: str, *, minimum: int = 0) -> int:
    """One integer, `minimum` or more. A float such as 1e6 is accepted if it is whole."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise ModelError(f"{place}: expected a whole number, {minimum} or more, not {value!r:.60}.")
    return int(value)


def position(index: tuple[int, ...]) -> str:
    """Where an entry of an array is, in words, ready to follow the array's name."""
    if len(index) == 2:
        return f", row {index[0] + 1}, column {index[1] + 1}"
    return f", entry {index[0] + 1}" if index else ""


def first_index(mask: NDArray[np.bool_]) -> tuple[int, ...]:
    """The index of the first true entry."""
    return tuple(int(i) for i in np.unravel_index(np.argmax(mask), mask.shape))


def probability_vector(values: object, place: str) -> FloatArray:
    """Probabilities that sum to 1."""
    array = float_array(values, place)
    if array.ndim != 1 or array.size == 0:
        raise ModelError(f"{place}: expected a list of probabilities, but got {values!r:.60}.")
    bad = ~((array >= 0) & (array <= 1 + PROBABILITY_TOLERANCE))
    if bad.any():
        index = first_index(bad)
        raise ModelError(
            f"{place}{position(index)}: {array[index]:g} is not a probability. "
            "Give a number from 0 to 1."
        )
    total = float(array.sum())
    if abs(total - 1) > PROBABILITY_TOLERANCE:
        raise ModelError(
            f"{place}: the probabilities sum to {total:.10g}, not 1.\n"
            "If this is rounding, or they are weights, divide them by their sum."
        )
    return read_only(array / total)


def check_state_count(count: int, place: str) -> None:
    """Refuse a model with too many states. Call this before allocating its matrices."""
    if count > MAX_STATES:
        raise ModelError(
            f"{place}: {count:,} states are more than the limit of {MAX_STATES:,}. "
            "Use a coarser mesh or fewer classes."
        )


def check_memory(size: float, task: str, remedy: str) -> None:
    """Refuse a `task` that needs `size` bytes, if that is over the limit. Call this first."""
    setting = os.environ.get("SPREADRATE_MEMORY_GB")
    try:
        limit = DEFAULT_MEMORY_LIMIT_GB if setting is None else float(setting)
    except ValueError:
        limit = math.nan
    if not limit > 0:
        raise ModelError(f'SPREADRATE_MEMORY_GB is "{setting}". Set it to a number of gigabytes.')
    if size > limit * 1e9:
        raise ModelError(
            f"{task} needs about {size / 1e9:,.3g} GB, more than the limit of {limit:g} GB.\n"
            f"{remedy}, or raise the limit with the environment variable SPREADRATE_MEMORY_GB."
        )
