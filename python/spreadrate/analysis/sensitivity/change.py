"""The change that a user gives to `perturb`, checked and put in the model's order."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, float_array
from spreadrate.errors import ModelError, quoted_list, unknown_name
from spreadrate.model.model import Model
from spreadrate.model.year import _labelled

Matrices: TypeAlias = ArrayLike | Mapping[str, ArrayLike]
Change: TypeAlias = Mapping[str, Matrices] | Callable[[float], Matrices]

# A second derivative holds the square of a change, which must fit in floating point.
SMALLEST, LARGEST = 1e-100, 1e100


def checked_change(model: Model, change: Any) -> Change:
    """The same change, with each item as an array of (1 or year types, states, states)."""
    if callable(change):
        return lambda s: checked_matrices(model, change(s), f"change({s:.6g})")
    if not isinstance(change, Mapping) or not change:
        raise ModelError(
            'change: expected matrices by transition, such as {"fecundity": matrix}, or a '
            f"function of s, but got {change!r:.60}."
        )
    checked = {}
    for name, values in change.items():
        if name not in model.transition_names:
            raise unknown_name("transition", name, model.transition_names, "change")
        checked[name] = checked_matrices(model, values, f'change["{name}"]')
    if (size := max(np.abs(each).max() for each in checked.values())) and not (
        SMALLEST <= size <= LARGEST
    ):
        raise ModelError(
            f"change: its largest entry is {size:g}, outside {SMALLEST:g} to {LARGEST:g}. "
            "Rescale it: only its pattern matters, since ε sets its size."
        )
    return checked


def checked_matrices(model: Model, values: object, place: str) -> FloatArray:
    """One matrix, a list of them, or some by year type, as (1 or year types, states, states)."""
    size, types = model.state_count, len(model.years)
    if isinstance(values, Mapping):
        values = _by_year_type(model, values, place)
    if isinstance(values, list | tuple):
        values = [_in_model_order(model, each, place) for each in values]
    array = float_array(_in_model_order(model, values, place), place)
    if size == 1 and array.ndim < 2:
        array = array.reshape(-1, 1, 1)
    if array.shape not in ((size, size), (1, size, size), (types, size, size)):
        raise ModelError(
            f"{place}: the shape is {array.shape}. Give one {size} by {size} matrix, or "
            f"{types}, one for each year type."
        )
    if not np.isfinite(array).all():
        raise ModelError(f"{place}: some entries are not finite. Give 0 where nothing changes.")
    if model._continuum is not None and array.size > size * size:
        raise ModelError(
            f"{place}: this model varies continuously, so its year types are not fixed. Give one "
            "matrix for all years, or make the change a named parameter."
        )
    return array.reshape(-1, size, size)


def _by_year_type(model: Model, given: Mapping[Any, object], place: str) -> FloatArray:
    """Year types that are not named do not change."""
    names, size = model.year_names, model.state_count
    matrices = np.zeros((len(names), size, size))
    for name, values in given.items():
        if name not in names:
            raise unknown_name("year type", name, names, place)
        own = checked_matrices(model, values, where := f'{place}, year type "{name}"')
        if len(own) > 1:
            raise ModelError(f"{where}: it holds {len(own)} matrices. Give one.")
        matrices[names.index(name)] = own[0]
    return matrices


def _in_model_order(model: Model, values: Any, place: str) -> Any:
    """A matrix with labels has its states matched by name, as in a `Year`."""
    values, states = _labelled(values, place)
    if states is None or model.states is None:
        return values
    if sorted(states) != sorted(model.states):
        raise ModelError(
            f"{place}: its states are {quoted_list(states)}, but the model's are "
            f"{quoted_list(model.states)}. Use the same names, or none."
        )
    order = [states.index(state) for state in model.states]
    return float_array(values, place)[np.ix_(order, order)]
