"""How year types follow each other."""

from __future__ import annotations

import bisect
import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import (
    PROBABILITY_TOLERANCE,
    FloatArray,
    IntArray,
    float_array,
    probability_vector,
    read_only,
    whole_number,
)
from spreadrate._records import Frozen
from spreadrate.errors import ModelError, unknown_name
from spreadrate.model.markov_chain import stationary_law


@dataclasses.dataclass(frozen=True, eq=False)
class Environment(Frozen, ABC):
    """The order in which a model's year types occur."""

    @abstractmethod
    def _bound_to(self, names: Sequence[str]) -> Self:
        """This environment, checked against a model's year types, with names made indices."""

    @abstractmethod
    def _frequencies(self, count: int) -> FloatArray:
        """The long-run share of each of `count` year types; positive if it can occur."""

    @abstractmethod
    def _draw(self, generator: np.random.Generator, length: int) -> IntArray:
        """A stationary sequence of year types, as indices."""

    def _check_count(self, count: int, what: str, names: Sequence[str]) -> Self:
        if count != len(names):
            raise ModelError(
                f"{type(self).__name__}: it has {count} {what}, but the model has "
                f"{len(names)} year types. Give one for each year type."
            )
        return self


@dataclasses.dataclass(frozen=True, eq=False, init=False)
class Independent(Environment):
    """Each year's type is drawn afresh, with these `probabilities`."""

    probabilities: FloatArray

    def __init__(self, probabilities: ArrayLike) -> None:
        self._set(probabilities=probability_vector(probabilities, "Independent"))

    def _bound_to(self, names: Sequence[str]) -> Self:
        return self._check_count(len(self.probabilities), "probabilities", names)

    def _frequencies(self, count: int) -> FloatArray:
        return self.probabilities

    def _draw(self, generator: np.random.Generator, length: int) -> IntArray:
        return np.asarray(_pick(np.cumsum(self.probabilities), generator.random(length)))


@dataclasses.dataclass(frozen=True, eq=False, init=False)
class Markov(Environment):
    """Next year's type depends on this year's.

    Args:
        rows: `rows[i][j]` is the chance that type j follows type i, so each row sums to 1.

    Attributes:
        probabilities: The stationary law. Types that the chain leaves for good have 0.
    """

    rows: FloatArray
    probabilities: FloatArray = dataclasses.field(repr=False)

    def __init__(self, rows: ArrayLike) -> None:
        matrix = float_array(rows, "Markov")
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
            raise ModelError(
                f"Markov: the shape is {matrix.shape}. "
                "Give a square matrix, with one row and one column for each year type."
            )
        if not _sums_to_one(matrix) and _sums_to_one(matrix.T):
            raise ModelError(
                "Markov: the columns sum to 1, but the rows do not. A row is the year type now, "
                "and a column the type next year: transpose the matrix."
            )
        checked = [probability_vector(row, f"Markov, row {i}") for i, row in enumerate(matrix, 1)]
        matrix = read_only(np.array(checked))
        self._set(rows=matrix, probabilities=read_only(stationary_law(matrix)))

    def _bound_to(self, names: Sequence[str]) -> Self:
        return self._check_count(len(self.rows), "rows", names)

    def _frequencies(self, count: int) -> FloatArray:
        return self.probabilities

    def _draw(self, generator: np.random.Generator, length: int) -> IntArray:
        cumulative = np.cumsum(self.rows, axis=1).tolist()
        law = np.cumsum(self.probabilities).tolist()
        sequence = np.empty(length, dtype=np.int64)
        # As `_pick`, but NumPy's overhead on one number at a time would dominate.
        for year, uniform in enumerate(generator.random(length).tolist()):
            sequence[year] = drawn = bisect.bisect_right(law, uniform * law[-1])
            law = cumulative[drawn]
        return sequence


@dataclasses.dataclass(frozen=True, eq=False, init=False)
class Periodic(Environment):
    """The year types repeat in this `order`, given as names or as indices from 0."""

    order: tuple[int | str, ...]

    def __init__(self, order: Iterable[int | str]) -> None:
        self._set(order=_year_list(order, "Periodic"))

    def _bound_to(self, names: Sequence[str]) -> Self:
        return type(self)(_year_indices(self.order, names, "Periodic"))

    def _frequencies(self, count: int) -> FloatArray:
        return np.bincount(np.array(self.order), minlength=count) / len(self.order)

    def _draw(self, generator: np.random.Generator, length: int) -> IntArray:
        return np.resize(np.array(self.order, dtype=np.int64), length)


@dataclasses.dataclass(frozen=True, eq=False, init=False)
class Recorded(Environment):
    """One given run of years. γ(s) is the plain average of log growth in total number over it.

    The population starts with equal numbers in every state. This reproduces numbers that others
    computed from the same sequence; it does not estimate the speed in other years.

    Args:
        sequence: The year types, as names or as indices from 0.
        burn_in: How many of the first years are run but left out of the average.
    """

    sequence: tuple[int | str, ...] = dataclasses.field(repr=False)
    burn_in: int

    def __init__(self, sequence: Iterable[int | str], burn_in: int = 0) -> None:
        years = _year_list(sequence, "Recorded")
        skipped = whole_number(burn_in, "Recorded, burn_in")
        if skipped >= len(years):
            raise ModelError(
                f"Recorded: a burn_in of {skipped} leaves none of the {len(years)} years to "
                "average. Shorten it."
            )
        self._set(sequence=years, burn_in=skipped)

    def _bound_to(self, names: Sequence[str]) -> Self:
        return type(self)(_year_indices(self.sequence, names, "Recorded"), self.burn_in)

    def _frequencies(self, count: int) -> FloatArray:
        return np.bincount(np.array(self.sequence), minlength=count) / len(self.sequence)

    def _draw(self, generator: np.random.Generator, length: int) -> IntArray:
        if length > len(self.sequence):
            raise ModelError(
                f"Recorded: {length} years are needed, but the record has {len(self.sequence)}. "
                "Ask for fewer years, or repeat the record with Periodic."
            )
        return np.array(self.sequence[:length], dtype=np.int64)


@dataclasses.dataclass(frozen=True, eq=False)
class Process(Environment):
    """Any stationary process, as a function that draws a run of years.

    The error comes from independent runs. Every year type is taken to be possible, whether or
    not it is drawn. Nothing is known about the coming years, so this is far slower to reach a
    given precision than `Independent` or `Markov`.

    Args:
        draw: `draw(generator, length)` returns `length` year types, as indices from 0. It must
            take all its randomness from the `numpy.random.Generator` that it is given.
    """

    draw: Callable[[np.random.Generator, int], ArrayLike]
    _count: int = dataclasses.field(default=0, init=False, repr=False)

    def __post_init__(self) -> None:
        if not callable(self.draw):
            raise ModelError(
                f"Process: expected a function draw(generator, length), not {self.draw!r:.60}."
            )

    def _bound_to(self, names: Sequence[str]) -> Self:
        bound = type(self)(self.draw)
        bound._set(_count=len(names))
        return bound

    def _frequencies(self, count: int) -> FloatArray:
        # An estimate. The extra count keeps types that were not drawn possible.
        runs = [self._draw(np.random.default_rng(run), 2048) for run in range(8)]
        if not np.array_equal(runs[0], self._draw(np.random.default_rng(0), 2048)):
            raise ModelError(
                "Process: draw gave two different runs from the same seed, so no result could be "
                "repeated. Take all its randomness from the generator that it is given."
            )
        counts = np.bincount(np.concatenate(runs), minlength=count) + 1 / count
        return np.asarray(counts / counts.sum())

    def _draw(self, generator: np.random.Generator, length: int) -> IntArray:
        try:
            returned = self.draw(generator, length)
        except TypeError as error:
            raise ModelError(
                f"Process: draw(generator, length) raised TypeError: {error}\n"
                "It is given a numpy.random.Generator and a number of years."
            ) from error
        drawn = float_array(returned, "Process, draw")
        if drawn.shape != (length,):
            raise ModelError(
                f"Process: draw was asked for {length} years but returned shape {drawn.shape}. "
                "Return one year type for each year."
            )
        if (bad := ~((drawn >= 0) & (drawn < self._count) & (drawn == np.floor(drawn)))).any():
            raise ModelError(
                f"Process: draw returned {drawn[bad][0]:g} for year {bad.argmax() + 1}. "
                f"Return indices of year types, from 0 to {self._count - 1}."
            )
        return drawn.astype(np.int64)


def _pick(cumulative: FloatArray, uniform: Any) -> Any:
    """Inverse-CDF draws, so that similar environments give similar years from one seed."""
    return np.searchsorted(cumulative, uniform * cumulative[-1], side="right")


def _sums_to_one(rows: FloatArray) -> bool:
    return bool(np.all(np.abs(rows.sum(axis=1) - 1) <= PROBABILITY_TOLERANCE))


def _year_list(years: Any, place: str) -> tuple[int | str, ...]:
    if isinstance(years, str) or not isinstance(years, Iterable) or not (given := list(years)):
        raise ModelError(f"{place}: expected a list of year types, but got {years!r:.60}.")
    return tuple(
        str(year) if isinstance(year, str) else whole_number(year, f"{place}, entry {i}")
        for i, year in enumerate(given, 1)
    )


def _year_indices(years: Sequence[int | str], names: Sequence[str], place: str) -> list[int]:
    index_of = {name: index for index, name in enumerate(names)}
    for i, year in enumerate(years, 1):
        if isinstance(year, str) and year not in index_of:
            raise unknown_name("year type", year, names, f"{place}, entry {i}")
        if isinstance(year, int) and year >= len(names):
            raise ModelError(
                f"{place}, entry {i}: there is no year type {year}. "
                f"Give an index from 0 to {len(names) - 1}, or a name in quotes."
            )
    return [index_of[year] if isinstance(year, str) else year for year in years]
