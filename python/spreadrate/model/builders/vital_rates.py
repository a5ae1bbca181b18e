"""Calling a user's vital-rate functions, and checking what they return."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from spreadrate._checks import FloatArray, first_index, number
from spreadrate.errors import ModelError

Rate: TypeAlias = float | Callable[[FloatArray], Any]
"""A number, or a vectorised function of the current state."""


@dataclasses.dataclass(frozen=True)
class VitalRate:
    """One named factor of a flow. With `complement`, the factor is 1 minus the rate."""

    name: str
    rate: Rate
    is_probability: bool = False
    complement: bool = False

    def at(self, points: FloatArray, place: str) -> FloatArray:
        """The factor at each current state."""
        place = f"{place}, {described(self.name, self.rate)}"
        if callable(self.rate):
            with user_code(place):
                returned = self.rate(points)
            values = shaped(returned, points.shape, place, "one value for each state")
        else:
            values = np.full(points.shape, number(self.rate, place))
        check_rates(values, place, points if callable(self.rate) else None)
        if self.is_probability and values.max() > 1:
            index = int(np.argmax(values > 1))
            where = f", at state {points[index]:.6g}" if callable(self.rate) else ""
            raise ModelError(
                f"{place}{where}: {values[index]:.6g} is above 1.\n"
                "It is a probability; if it is a linear predictor, apply the inverse link."
            )
        return 1 - values if self.complement else values


def described(role: str, function: object) -> str:
    """A function's role, and its own name if it has a different one."""
    own = getattr(function, "__name__", role)
    return role if own in (role, "<lambda>") else f"{role} (function {own})"


@contextlib.contextmanager
def user_code(place: str) -> Iterator[None]:
    """Say where a user's function failed. Overflow and NaN are left to the check of its values."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (TypeError, ValueError, ArithmeticError, IndexError) as error:
        if isinstance(error, ModelError):
            raise ModelError(f"{place}: {error}") from error
        raise ModelError(
            f"{place}: calling it raised {type(error).__name__}: {error}\n"
            "It is called with arrays of states: use numpy.exp, numpy.where and numpy.maximum, "
            "not math.exp, if and max."
        ) from error


def shaped(returned: object, shape: tuple[int, ...], place: str, wanted: str) -> FloatArray:
    """What a function returned, as real numbers of this shape. A constant is repeated."""
    try:
        values = np.asarray(returned)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "biuf":
        raise ModelError(f"{place}: it returned {returned!r:.60}. It must return {wanted}.")
    values = values.astype(np.float64, copy=False)
    if values.shape == shape:
        return values
    stretches = values.ndim == len(shape) == 2 and all(
        length in (1, needed) for length, needed in zip(values.shape, shape, strict=True)
    )
    if values.ndim and not stretches:
        raise ModelError(
            f"{place}: it returned shape {values.shape} for states of shape {shape}. "
            f"It must return {wanted}."
        )
    return np.broadcast_to(values, shape)


def check_rates(
    values: FloatArray, place: str, now: FloatArray | None, following: FloatArray | None = None
) -> None:
    """Refuse NaN, infinite and negative values, naming the first state at which they occur."""
    if values.min() >= 0 and values.max() < math.inf:
        return
    index = first_index(~((values >= 0) & (values < math.inf)))
    if now is not None:
        place += f", at state {now[index[-1]]:.6g}"
    if following is not None:
        place += f", next state {following[index[0]]:.6g}"
    if -math.inf < values[index] < 0:
        raise ModelError(
            f"{place}: {values[index]:.6g} is negative.\n"
            "Rates must be 0 or more; if a fitted line crosses 0, use numpy.maximum(..., 0)."
        )
    raise ModelError(
        f"{place}: {values[index]} is not a finite number.\n"
        "Check its parameters, and that it is defined over the whole mesh."
    )
