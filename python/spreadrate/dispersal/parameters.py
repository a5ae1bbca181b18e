"""Kernel parameters: numbers, arrays over states, or functions that wait for an IPM's mesh."""

from __future__ import annotations

import inspect
import math
import types
from collections.abc import Callable
from typing import Any, Literal, NoReturn, TypeAlias

import numpy as np

from spreadrate._checks import FloatArray, Values, first_index, float_array, position
from spreadrate.errors import ModelError

Rule: TypeAlias = Literal["above 0", "0 or more", "from 0 to 1", "of either sign"]
_ALLOWED: dict[Rule, Callable[[FloatArray], Any]] = {
    "above 0": lambda values: values > 0,
    "0 or more": lambda values: values >= 0,
    "from 0 to 1": lambda values: (values >= 0) & (values <= 1),
    "of either sign": lambda values: True,
}


class StateFunction:
    """A parameter that has no values until `on_mesh` gives it states. It refuses arithmetic."""

    def __init__(self, on_mesh: Callable[[FloatArray, FloatArray], Values], place: str) -> None:
        self.on_mesh = on_mesh
        self.place = place

    def refuse(self, *_: object, **__: object) -> NoReturn:
        raise ModelError(
            f"{self.place}: it is a function of state, which needs the mesh of an integral "
            "projection model. Use this kernel in an IPM, or give a number for each state."
        )

    __array__ = __array_ufunc__ = __float__ = __neg__ = __abs__ = __pow__ = __rpow__ = refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = refuse
    __truediv__ = __rtruediv__ = __lt__ = __le__ = __gt__ = __ge__ = refuse

    def __repr__(self) -> str:
        return "<function of state>"


def parameter(value: object, place: str, rule: Rule = "above 0") -> Values:
    """A checked parameter: a float, a read-only array, or a `StateFunction` standing in for one."""
    if type(value) is float and 0 < value < math.inf and rule != "from 0 to 1":
        return value
    if isinstance(value, StateFunction) or callable(value):
        waiting: Any = (
            value if isinstance(value, StateFunction) else _waiting(pinned(value), place, rule)
        )
        return waiting  # type: ignore[no-any-return]
    array = float_array(value, place)
    if array.ndim > 2 or array.size == 0:
        raise ModelError(
            f"{place}: an array of shape {array.shape} cannot broadcast to "
            "(offspring state, parent state). Give a number, a list or a matrix."
        )
    if (bad := _breaks(array, rule)).any():
        index = first_index(bad)
        raise ModelError(
            f"{place}{position(index)}: {array[index]:g} is not allowed. "
            f"Give a finite number, {rule}."
        )
    return float(array.item()) if array.size == 1 else array


def on_mesh(value: Any, offspring: FloatArray, parents: FloatArray) -> Any:
    """`value` at these states if it is a function of state; otherwise `value` itself."""
    return value.on_mesh(offspring, parents) if isinstance(value, StateFunction) else value


def derived(formula: Callable[..., Any], *values: Any) -> Any:
    """`formula(*values)`, put off until there is a mesh if any of them is a function of state."""
    waiting = next((value for value in values if isinstance(value, StateFunction)), None)
    if waiting is None:
        return formula(*values)
    return StateFunction(
        lambda offspring, parents: formula(*(on_mesh(v, offspring, parents) for v in values)),
        waiting.place,
    )


def pinned(function: Any) -> Any:
    """`function`, with the variables that it refers to fixed at their present values.

    Functions are called again when the mesh is refined. A lambda written in a loop over years
    would by then see only the last year's values.
    """
    if not isinstance(function, types.FunctionType):
        return function
    try:
        cells = tuple(types.CellType(cell.cell_contents) for cell in function.__closure__ or ())
    except ValueError:  # a variable that has no value yet
        return function
    copy = types.FunctionType(
        function.__code__, dict(function.__globals__), None, function.__defaults__, cells
    )
    copy.__kwdefaults__, copy.__name__ = function.__kwdefaults__, function.__name__
    return copy


def _breaks(values: FloatArray, rule: Rule) -> Any:
    return ~(np.isfinite(values) & _ALLOWED[rule](values))


def _waiting(function: Callable[..., Any], place: str, rule: Rule) -> StateFunction:
    of_both = _argument_count(function, place) == 2

    def evaluate(offspring: FloatArray, parents: FloatArray) -> Values:
        states = np.meshgrid(offspring, parents, indexing="ij") if of_both else (parents.copy(),)
        try:
            with np.errstate(all="ignore"):
                returned = function(*states)
        except ModelError:
            raise
        except (TypeError, ValueError, ArithmeticError) as error:
            raise ModelError(
                f"{place}: the function failed on an array of states ({error}). "
                "Write it with NumPy, such as np.maximum in place of max."
            ) from error
        values = float_array(returned, place)
        if values.shape not in ((), states[0].shape):
            raise ModelError(
                f"{place}: the function returned shape {values.shape} for states of shape "
                f"{states[0].shape}. Return one value for each state."
            )
        if (bad := _breaks(spread := np.broadcast_to(values, states[0].shape), rule)).any():
            index = first_index(bad)
            where = f"parent state {parents[index[-1]]:.6g}"
            if of_both:
                where = f"offspring state {offspring[index[0]]:.6g} and {where}"
            raise ModelError(
                f"{place}: the function returned {spread[index]:g} at {where}. "
                f"Return a finite number, {rule}."
            )
        # A parameter that ignores one of the states needs n kernels, not n².
        for axis in range(values.ndim if of_both else 0):
            if (values == (first := values.take([0], axis=axis))).all():
                values = first
        return parameter(values, place, rule)

    return StateFunction(evaluate, place)


def _argument_count(function: Callable[..., Any], place: str) -> int:
    if isinstance(function, np.ufunc):
        return function.nin
    try:
        signature = inspect.signature(function)
    except ValueError:
        return 1
    for count in (1, 2):
        try:
            signature.bind(*range(count))
        except TypeError:
            continue
        return count
    raise ModelError(
        f"{place}: the function takes {signature}. "
        "Give a function of the parent's state, or of (offspring state, parent state)."
    )
