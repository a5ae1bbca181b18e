"""A model without some of its year types, or without some of its modes of dispersal."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from spreadrate._checks import IntArray, Values
from spreadrate.analysis.theory.mean_year import STAY, bare_transition, derived_model, mixed
from spreadrate.dispersal import Kernel
from spreadrate.errors import ModelError
from spreadrate.model.environment import (
    Environment,
    Independent,
    Markov,
    Periodic,
    Process,
    Recorded,
)
from spreadrate.model.model import Model
from spreadrate.model.year import Transition, Year

# A process is asked for at most this many times the years that are needed.
MAX_OVERDRAW = 256


def without_years(model: Model, removed: Collection[int]) -> Model:
    """The model whose sequence of years skips these types. Some possible type must be left."""
    kept = [year for year in model.frequencies.nonzero()[0].tolist() if year not in removed]
    names = model.year_names
    years = [Year._trusted(model.years[year].transitions, names[year]) for year in kept]
    environment = _skipping(model, kept)._bound_to([names[year] for year in kept])
    return derived_model(model, years, environment)


def without_modes(model: Model, removed: Collection[tuple[int, str, int]]) -> Model:
    """The model in which the other modes take up the share of each (year, transition, mode)."""

    def remaining(year: int, transition: Transition) -> Transition:
        modes = transition.dispersal._modes() if transition.dispersal else ()
        kept = [mode for i, mode in enumerate(modes) if (year, transition.name, i) not in removed]
        if len(kept) == len(modes):
            return transition
        return bare_transition(transition.name, transition.matrix, _renormalised(kept))

    years = [
        Year._trusted([remaining(index, each) for each in year.transitions], year.name)
        for index, year in enumerate(model.years)
    ]
    return derived_model(model, years, model.environment)


def _renormalised(modes: Sequence[tuple[Values, Kernel]]) -> Kernel | None:
    """These modes, with shares that sum to 1. Those who used none of them stay put."""
    total: Any = sum(share for share, _ in modes)
    stranded = np.equal(total, 0) * 1.0
    shares = [(share / (total + stranded), kernel) for share, kernel in modes]
    return mixed([*shares, (stranded, STAY)] if stranded.any() else shares)


def _skipping(model: Model, kept: Sequence[int]) -> Environment:
    environment, index = model.environment, np.full(len(model.years), -1)
    index[kept] = range(len(kept))

    def left(years: Sequence[Any]) -> list[int]:
        return [year for year in index[list(years)].tolist() if year >= 0]

    if isinstance(environment, Periodic):
        return Periodic(left(environment.order))
    if isinstance(environment, Recorded):
        years, burn_in = environment.sequence, environment.burn_in
        if not left(years[burn_in:]):
            raise ModelError(
                "jump: without those year types, the record has no years after its burn-in. "
                "Choose other `year_types`."
            )
        return Recorded(left(years), len(left(years[:burn_in])))
    if isinstance(environment, Process):
        return Process(_SkippingDraw(environment._draw, index))
    if isinstance(environment, Markov):
        # The chain as it is seen when the removed years are struck out.
        rows, gone = environment.rows, np.flatnonzero((index < 0) & (model.frequencies > 0))
        returns = np.linalg.solve(np.eye(len(gone)) - rows[gone][:, gone], rows[gone][:, kept])
        seen = np.maximum(rows[kept][:, kept] + rows[kept][:, gone] @ returns, 0)
        return Markov(seen / seen.sum(axis=1, keepdims=True))
    return Independent(model.frequencies[kept] / model.frequencies[kept].sum())


@dataclasses.dataclass(frozen=True, eq=False)
class _SkippingDraw:
    draw: Callable[[np.random.Generator, int], IntArray]
    index: IntArray

    def __call__(self, generator: np.random.Generator, length: int) -> IntArray:
        drawn = 2 * length
        while drawn <= MAX_OVERDRAW * length:
            years = self.index[self.draw(generator, drawn)]
            if len(years := years[years >= 0]) >= length:
                return years[:length]
            drawn *= 2
        raise ModelError(
            "jump: the process hardly ever draws the year types that would be left. "
            "Name the rare ones with `year_types`."
        )
