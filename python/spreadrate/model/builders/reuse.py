"""Evaluating a distribution once, when many quadrature nodes have the same one.

On a grid of nodes, a growth function that uses one random parameter recurs for every value of the
others, and making a `scipy.stats` distribution is most of the cost of a year.
"""

from __future__ import annotations

import contextlib
import contextvars
import types
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar

import numpy as np

MAX_KEPT = 128
_LIBRARIES = ("math", "numpy", "scipy")
_kept: contextvars.ContextVar[dict[Hashable, Any] | None] = contextvars.ContextVar(
    "kept", default=None
)

Made = TypeVar("Made")


@contextlib.contextmanager
def reusing() -> Iterator[None]:
    """Within this block, and no longer, `reused` remembers what it has made."""
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)


def reused(make: Callable[[], Made], source: object, *details: Hashable) -> Made:
    """`make()`, or what it gave before for the same `source` and `details`."""
    kept = _kept.get()
    if kept is None or (identity := _identity(source)) is None:
        return make()
    if (key := (identity, *details)) in kept:
        return kept[key]  # type: ignore[no-any-return]
    made = make()
    if len(kept) < MAX_KEPT:
        kept[key] = made
    return made


def _identity(source: Any) -> Hashable | None:
    """What decides a distribution or a function's values; None if any of that could change.

    A function qualifies if it refers to nothing but numbers, NumPy and SciPy.
    """
    if type(source).__name__ == "rv_continuous_frozen":
        values = [*source.args, *source.kwds.values()]
        head: Hashable = source
    elif isinstance(source, types.FunctionType):
        head = code = source.__code__
        nested = any(isinstance(constant, types.CodeType) for constant in code.co_consts)
        if nested or source.__kwdefaults__ or {"random", "rvs"} & set(code.co_names):
            return None
        try:
            values = [cell.cell_contents for cell in source.__closure__ or ()]
        except ValueError:  # a variable that has no value yet
            return None
        values += source.__defaults__ or ()
        values += (source.__globals__[name] for name in code.co_names if name in source.__globals__)
    else:
        return None
    return (head, *values) if all(map(_is_constant, values)) else None


def _is_constant(value: object) -> bool:
    if isinstance(value, types.ModuleType):
        return value.__name__.partition(".")[0] in _LIBRARIES and "random" not in value.__name__
    standard_law = type(value).__module__ == "scipy.stats._continuous_distns"
    return standard_law or isinstance(value, int | float | np.ufunc)
