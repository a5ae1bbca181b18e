"""One year's demography and dispersal, as a sum of named transitions."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, check_state_count, first_index, float_array, read_only
from spreadrate._records import Frozen
from spreadrate.dispersal.fit import DispersalFit
from spreadrate.dispersal.kernel import Kernel, check_kernel
from spreadrate.errors import ModelError, quoted_list, unknown_name, warn
from spreadrate.model.origin import OnMesh

# Published matrices are rounded, so their columns often sum to a little over 1.
SURVIVAL_LIMIT = 1.001


def rate_matrix(values: Any, place: str, states: Sequence[str] | None = None) -> FloatArray:
    """A read-only square matrix of finite rates, 0 or more. A number is a 1 by 1 matrix."""
    shape = getattr(values, "shape", (len(values),) if isinstance(values, Sequence) else ())
    check_state_count(max(shape, default=1), place)
    matrix = float_array(values.toarray() if hasattr(values, "toarray") else values, place)
    if matrix.size == 1 and matrix.ndim < 2:
        matrix = matrix.reshape(1, 1)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ModelError(
            f"{place}: the shape is {matrix.shape}. "
            "Give a square matrix, with one row and one column for each state."
        )
    if not (matrix.min() >= 0 and matrix.max() < math.inf):
        row, column = first_index(~((matrix >= 0) & (matrix < math.inf)))
        value = matrix[row, column]
        place = f"{place}, row {state_label(row, states)}, column {state_label(column, states)}"
        if -math.inf < value < 0:
            raise ModelError(
                f"{place}: {value:g} is negative.\n"
                "Rates must be 0 or more; if this is rounding, set it to 0."
            )
        raise ModelError(
            f"{place}: {value} is not a finite number.\n"
            "Give the rate, or 0 if this transition does not happen."
        )
    return matrix


def state_label(index: int, states: Sequence[str] | None) -> str:
    """A state's name in quotes, or its number, counting from 1."""
    return f'"{states[index]}"' if states else str(index + 1)


def state_names(names: Any, place: str) -> tuple[str, ...]:
    """Distinct names, one for each state."""
    if isinstance(names, str) or not hasattr(names, "__iter__"):
        raise ModelError(f"{place}: expected a list of state names, but got {names!r:.60}.")
    result = tuple(str(name) for name in names)
    if len(set(result)) < len(result):
        repeated = sorted({name for name in result if result.count(name) > 1})
        raise ModelError(f"{place}: {quoted_list(repeated)} names two states. Rename one.")
    return result


def check_dispersal(dispersal: Kernel, size: int, place: str) -> None:
    """Refuse what is not a kernel for a matrix of `size` states."""
    shape = check_kernel(dispersal, f"{place}, dispersal")._state_shape
    if any(length not in (1, size) for length in shape):
        raise ModelError(
            f"{place}: the dispersal parameters have shape {shape}, but the matrix has "
            f"{size} states. They must broadcast to (offspring state, parent state)."
        )


def _labelled(values: Any, place: str) -> tuple[Any, tuple[str, ...] | None]:
    """A matrix and its state names, if it is a DataFrame with labels or was read from a file."""
    if not hasattr(values, "columns"):
        states = getattr(values, "states", None)
        return values, None if states is None else state_names(states, place)
    rows, columns = [str(row) for row in values.index], [str(name) for name in values.columns]
    numbered = [str(i) for i in range(len(columns))]
    if len(rows) != len(columns) or rows == columns == numbered:
        return values, None
    if numbered in (rows, columns) and sorted(rows) != sorted(columns):
        return values, state_names(columns if rows == numbered else rows, place)
    states = state_names(columns, place)
    if sorted(rows) != sorted(columns):
        raise ModelError(
            f"{place}: the rows are {quoted_list(rows)} but the columns are "
            f"{quoted_list(columns)}. Use the same labels, or pass `.to_numpy()` to ignore them."
        )
    return values.iloc[[rows.index(state) for state in states]], states


@dataclasses.dataclass(frozen=True, eq=False, init=False, repr=False)
class Transition(Frozen):
    """One way in which this year's individuals give rise to next year's.

    Args:
        name: What it is, such as "survival". Results are reported under this name.
        matrix: The rates. Columns are the state now, and rows the state next year.
        dispersal: How far those who make this transition move; None if they stay put.

    Attributes:
        states: The labels that came with the matrix, if any.
    """

    name: str
    matrix: FloatArray
    dispersal: Kernel | None
    states: tuple[str, ...] | None
    _origin: OnMesh | None = None

    def __init__(self, name: str, matrix: ArrayLike, dispersal: Kernel | None = None) -> None:
        if not isinstance(name, str) or not name:
            raise ModelError(
                f'Transition: the first argument is a name, such as "survival", not {name!r:.60}.'
            )
        self._fill(name, matrix, dispersal, f'Transition "{name}"')

    def _fill(self, name: str, matrix: object, dispersal: Kernel | None, place: str) -> Transition:
        values, states = _labelled(matrix, place)
        rates = rate_matrix(values, place, states)
        if dispersal is not None:
            check_dispersal(dispersal, len(rates), place)
        self._set(name=name, matrix=rates, dispersal=dispersal, states=states)
        return self

    def _with(self, **changes: object) -> Transition:
        """A copy with trusted changes, which shares the matrix unless that is replaced."""
        copy = object.__new__(Transition)
        copy._set(**{**self.__dict__, **changes})
        return copy

    def _in_order(self, states: tuple[str, ...], place: str) -> Transition:
        """This transition with its labelled states in the given order."""
        if self.states is None or self.states == states:
            return self
        if sorted(self.states) != sorted(states):
            raise ModelError(
                f"{place}, {self.name}: its states are {quoted_list(self.states)}, but elsewhere "
                f"they are {quoted_list(states)}. Use the same names throughout."
            )
        order = [self.states.index(state) for state in states]
        matrix = read_only(self.matrix[np.ix_(order, order)])
        dispersal = self.dispersal and self.dispersal._map_states(lambda a: take_states(a, order))
        return self._with(matrix=matrix, dispersal=dispersal, states=states)

    def __repr__(self) -> str:
        size = len(self.matrix)
        return f"Transition({self.name!r}, <{size} by {size}>, dispersal={self.dispersal!r})"


def take_states(array: FloatArray, states: Any) -> FloatArray:
    """The part of a two-dimensional, possibly broadcast, array that concerns these states."""
    rows = array[states] if array.shape[0] > 1 else array
    return np.ascontiguousarray(rows[:, states] if array.shape[1] > 1 else rows)


@dataclasses.dataclass(frozen=True, eq=False, init=False, repr=False)
class Year(Frozen):
    """One type of year. Its transformed kernel is H(s) = Σ M(s) ∘ A, over its transitions.

    This form is the paper's plant model, in which only offspring disperse. Use `Year.of` for
    any other. `year["survival"]` gives a transition by name.

    Args:
        survival: P, the survival and growth of those who stay put. A matrix, or a number.
        fecundity: F, the offspring per parent.
        dispersal: How far offspring move.
        name: A name for messages and tables.
    """

    transitions: tuple[Transition, ...]
    name: str | None

    def __init__(
        self,
        survival: ArrayLike | None = None,
        fecundity: ArrayLike | None = None,
        dispersal: Kernel | None = None,
        name: str | None = None,
    ) -> None:
        place = year_place(name)
        if fecundity is None and dispersal is not None:
            raise ModelError(
                f"{place}: there is a dispersal kernel but no fecundity for it to move. "
                "Give `fecundity`, or use Year.of(Transition(...)) to move other transitions."
            )
        parts = (("survival", survival, None), ("fecundity", fecundity, dispersal))
        transitions = [
            object.__new__(Transition)._fill(label, matrix, kernel, f"{place}, {label}")
            for label, matrix, kernel in parts
            if matrix is not None
        ]
        self._fill(transitions, name)

    @classmethod
    def of(cls, *transitions: Transition, name: str | None = None) -> Year:
        """A year made of any transitions, each of which may disperse in its own way."""
        return object.__new__(cls)._fill(transitions, name)

    @classmethod
    def from_fit(
        cls, fit: DispersalFit, *, survival: Any = None, fecundity: Any
    ) -> tuple[Year, ...]:
        """One year type for each year of distances, in which offspring move by that year's kernel.

        `survival` and `fecundity` are each one matrix for all years, or a dictionary with a matrix
        for each. If the fit had no years, the result is one year type, with the pooled kernel.
        """
        if not isinstance(fit, DispersalFit):
            raise ModelError(
                f"Year.from_fit: expected the result of fit_dispersal, but got {fit!r:.60}."
            )
        survivals = fit._for_each_year(survival, "Year.from_fit, survival")
        fecundities = fit._for_each_year(fecundity, "Year.from_fit, fecundity")
        return tuple(
            cls(survivals[name], rates, fit.kernels.get(name, fit.kernel), name=name)
            for name, rates in fecundities.items()
        )

    @classmethod
    def _trusted(cls, transitions: Sequence[Transition], name: str | None) -> Year:
        """A year derived from checked ones, without checking or warning again."""
        year = object.__new__(cls)
        year._set(transitions=tuple(transitions), name=name)
        return year

    def _fill(self, transitions: Sequence[Transition], name: str | None) -> Year:
        place = year_place(name)
        if not transitions:
            raise ModelError(f"{place}: it is empty. Give at least one transition.")
        seen: set[str] = set()
        for transition in transitions:
            if not isinstance(transition, Transition):
                raise ModelError(f"{place}: expected a Transition, but got {transition!r:.60}.")
            if transition.name in seen:
                raise ModelError(f'{place}: two transitions are "{transition.name}". Rename one.')
            seen.add(transition.name)
            if len(transition.matrix) != len(transitions[0].matrix):
                raise ModelError(
                    f"{place}: {transition.name} has {len(transition.matrix)} rows and columns, "
                    f"but {transitions[0].name} has {len(transitions[0].matrix)}. "
                    "Give every matrix the same states."
                )
            if transition.name == "survival":
                _warn_of_excess_survival(transition, place)
        if states := next((each.states for each in transitions if each.states), None):
            transitions = [each._in_order(states, place) for each in transitions]
        self._set(transitions=tuple(transitions), name=None if name is None else str(name))
        return self

    @property
    def matrix(self) -> FloatArray:
        """The whole projection matrix, H(0)."""
        total: FloatArray = np.sum([each.matrix for each in self.transitions], axis=0)
        return read_only(total)

    def __getitem__(self, name: str) -> Transition:
        for transition in self.transitions:
            if transition.name == name:
                return transition
        legal = (each.name for each in self.transitions)
        raise unknown_name("transition", name, legal, year_place(self.name))

    def __repr__(self) -> str:
        return f"Year.of({', '.join(map(repr, self.transitions))}, name={self.name!r})"


def year_place(name: str | None) -> str:
    """How a message names a year."""
    return "Year" if name is None else f'Year "{name}"'


def _warn_of_excess_survival(survival: Transition, place: str) -> None:
    with np.errstate(over="ignore"):
        totals = survival.matrix.sum(axis=0)
    if totals[column := int(totals.argmax())] <= SURVIVAL_LIMIT:
        return
    if survival._origin is not None:
        warn(
            f"{place}, survival, at state {survival._origin.mesh.points[column]:.6g}: it sums to "
            f"{totals[column]:.4g}, but survival cannot be above 1. Check whether the kernel "
            "includes reproduction, or the mesh is too coarse for the growth distribution."
        )
    else:
        warn(
            f"{place}, survival, column {state_label(column, survival.states)}: it sums to "
            f"{totals[column]:.4g}, but survival cannot be above 1. Check whether the matrix is "
            "transposed (columns are the state now), or includes reproduction."
        )
