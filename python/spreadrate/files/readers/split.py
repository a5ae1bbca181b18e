"""Splitting a whole projection matrix into survival and fecundity."""

import dataclasses
import numbers
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from spreadrate._checks import FloatArray, first_index, read_only
from spreadrate.errors import ModelError, quoted_list, warn
from spreadrate.files.readers.matrices import read_matrix
from spreadrate.files.readers.matrix import Matrix, match_labels
from spreadrate.files.readers.names import find, key
from spreadrate.model.year import rate_matrix, state_label

State = int | str

# A survival matrix printed to fewer digits than the whole one may exceed it by rounding.
_ROUNDING = 1e-6
_KEYWORD = re.compile(r"(rows?|columns?|cols?|entry|entries)\b[\s:=]*(.*)", re.IGNORECASE)
_SPAN = re.compile(r"(\d{1,5})\s*[-:–]\s*(\d{1,5})")


def split_matrix(
    matrix: Any,
    *,
    rows: State | Iterable[State] | None = None,
    columns: State | Iterable[State] | None = None,
    entries: Iterable[tuple[State, State]] | None = None,
    survival: Any = None,
) -> tuple[Matrix, Matrix]:
    """Split a whole matrix into (survival, fecundity), given which entries are reproduction.

    States are given by label, or by number counting from 1; "2-4" is a run of numbers. Every
    entry in `rows`, in `columns` or among `entries` is reproduction, whole.

    Args:
        matrix: The whole matrix, from `read_matrix` or as an array.
        rows: The offspring's states.
        columns: The parents' states, if they do nothing but reproduce.
        entries: Pairs (row, column). Either may be "*", for all.
        survival: The survival matrix, in place of the others. What is left is reproduction.
    """
    whole = _as_matrix(matrix, "The matrix")
    pairs = [(row, "*") for row in _several(rows)] + [("*", c) for c in _several(columns)]
    pairs += _pairs(entries)
    if bool(pairs) == (survival is not None):
        raise ModelError(
            f"{whole.source}: say which entries are reproduction, with rows, columns or entries "
            '(such as "row 1" or "1,6; 2,6"), or else give the survival matrix.'
        )
    if pairs:
        mask = np.zeros(whole.shape, bool)
        for row, column in pairs:
            mask[np.ix_(_indices(row, whole), _indices(column, whole))] = True
        parts = np.where(mask, 0.0, whole.values), np.where(mask, whole.values, 0.0)
    else:
        parts = _remainder(whole, _as_matrix(survival, "The survival matrix")._like(whole))
    kept, offspring = (dataclasses.replace(whole, values=read_only(part)) for part in parts)
    return kept, offspring


def parse_split(text: str) -> dict[str, Any]:
    """The arguments of `split_matrix` for text such as "row 1", "columns 5, 6" or "1,6; 2,6".

    Semicolons part the clauses. A label that has a comma or a semicolon goes in double quotes.
    """
    result: dict[str, list[Any]] = {}
    if not isinstance(text, str):
        raise ModelError(f'Reproduction: expected text such as "row 1", but got {text!r:.60}.')
    for clause in _items(text, ";"):
        match = _KEYWORD.fullmatch(clause)
        word, rest = (match[1].lower(), match[2]) if match else ("entries", clause)
        states = [item.strip('"') for item in _items(rest.strip("()[]"), ",")]
        if word.startswith("entr") and len(states) == 2:
            result.setdefault("entries", []).append(tuple(states))
        elif not word.startswith("entr") and states and not any(map(_KEYWORD.fullmatch, states)):
            result.setdefault("rows" if word.startswith("row") else "columns", []).extend(states)
        else:
            result.clear()
            break
    if not result:
        raise ModelError(
            f'"{text:.100}" does not say which entries are reproduction.\nWrite "row 1", '
            '"columns 5, 6", "row seedling", or entries as row,column: "1,6; 2,6" or "1,4-6".'
        )
    return result


def _items(text: str, separator: str) -> list[str]:
    items = re.findall(rf'(?:"[^"]*"|[^{separator}])+', text)
    return [item.strip() for item in items if item.strip()]


def _as_matrix(given: Any, place: str) -> Matrix:
    if isinstance(given, Matrix):
        return given
    if hasattr(given, "columns"):
        return read_matrix(given)
    return Matrix(rate_matrix(given, place), None, place)


def _several(states: Any) -> list[Any]:
    if states is None:
        return []
    return (
        list(states) if isinstance(states, Iterable) and not isinstance(states, str) else [states]
    )


def _pairs(entries: Any) -> list[Any]:
    pairs = _several(entries)
    for pair in pairs:
        if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
            raise ModelError(
                f"entries: expected pairs (row, column), such as [(1, 6)], but got {pair!r:.60}."
            )
    return pairs


def _indices(state: Any, matrix: Matrix) -> list[int]:
    """The positions of a state given by label, by number, as a run of numbers or as "*"."""
    size, labels = len(matrix.values), matrix.states or ()
    if isinstance(state, bool) or not isinstance(state, str | numbers.Integral):
        raise ModelError(
            f"{matrix.source}: a state is a label or a whole number, not {state!r:.60}."
        )
    text = str(state).strip()
    if text == "*":
        return list(range(size))
    if isinstance(state, str) and key(text) in map(key, labels):
        index = find("state", text, labels, matrix.source)
        if text.isdecimal() and 1 <= int(text) <= size and int(text) != index + 1:
            raise ModelError(
                f'{matrix.source}: "{text}" could be the state with that label or that number.\n'
                f'Write "#{index + 1}" for the label, or "#{text}" for the number.'
            )
        return [index]
    text = text.removeprefix("#")
    if span := _SPAN.fullmatch(f"{text}-{text}" if text.isdecimal() else text):
        if 1 <= int(span[1]) <= int(span[2]) <= size:
            return _numbered(range(int(span[1]) - 1, int(span[2])), text, matrix)
    elif labels and isinstance(state, str):
        find("state", text, labels, matrix.source)
    raise ModelError(f'{matrix.source}: there is no state "{text:.60}". Count from 1 to {size}.')


def _numbered(indices: range, text: str, matrix: Matrix) -> list[int]:
    """These positions, unless the file leaves it open which states they are."""
    states, rows = matrix.states or (), matrix._row_order
    order = match_labels(states, rows) if rows else None
    if order and {order[i] for i in indices} != set(indices):
        i = next(i for i in indices if order[i] not in indices)
        raise ModelError(
            f'{matrix.source}: the rows and columns are in different orders, so "{text}" is not '
            f'clear: row {i + 1} is "{states[order[i]]}", but column {i + 1} is "{states[i]}".\n'
            f'Give the states by label, such as "row {states[order[0]]}", or put them in one order.'
        )
    if matrix._reordered:
        warn(
            "Reproduction is given by number, but the data do not list the states in one order. "
            f"They were counted as {quoted_list(states)}. Give labels to be sure."
        )
    return list(indices)


def _remainder(whole: Matrix, survival: Matrix) -> tuple[FloatArray, FloatArray]:
    rest = whole.values - survival.values
    if (bad := rest < -_ROUNDING).any():
        row, column = first_index(bad)
        raise ModelError(
            f"{survival.source}, row {state_label(row, whole.states)}, column "
            f"{state_label(column, whole.states)}: survival, {survival.values[row, column]:g}, is "
            f"more than the whole rate, {whole.values[row, column]:g}. "
            "Check that they are not swapped."
        )
    # What is left only by rounding must not become offspring that disperse.
    offspring = rest > _ROUNDING * survival.values
    return np.where(offspring, survival.values, whole.values), np.where(offspring, rest, 0.0)
