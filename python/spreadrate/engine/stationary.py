"""The forward and backward passes that give the stationary sequences w_t and v_t."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spreadrate._checks import FloatArray, IntArray
from spreadrate.engine.estimator import Estimator
from spreadrate.engine.sampled import FIRST_BURN_IN_LIMIT, IndependentRuns, LookAhead
from spreadrate.errors import ModelError
from spreadrate.model.environment import Independent, Markov, Periodic, Recorded

# The speed has the first random streams. Later ones keep the errors here independent of its own.
FIRST_BATCH = 1 << 20


class BurnIn(NamedTuple):
    """The years run before and after those that count, and the share of the start still kept."""

    years: int
    remembered: float = 0.0


class Sequences(NamedTuple):
    """w_t and v_t at the start of each year and after the last, and each year's log growth."""

    structures: FloatArray
    values: FloatArray
    log_growths: FloatArray


def measure_burn_in(estimator: Estimator, s: float) -> BurnIn:
    """How long the passes take to forget their ends. Both forget at the same rate."""
    if not isinstance(estimator, LookAhead | IndependentRuns):
        return BurnIn(0)
    years, remembered = _chains(estimator).burn_in(estimator.prepare(s), FIRST_BURN_IN_LIMIT)
    # Twice as long squares what is kept. A Process was measured as if it had no persistence.
    times = 2 if isinstance(estimator, LookAhead) else 4
    return BurnIn(times * years, remembered**2)


class Passes:
    """A model's operators at one s, with the vectors from which each pass starts.

    Attributes:
        leading: In a reducible life cycle, the class in which both passes start. Then only that
            class has both numbers and value, however slowly the others fall behind.
        order: The round of years, if they are constant or periodic.
        law: The core's form of the environment, if years are independent or Markov.
        period: How many cohorts random years keep apart, of which one is followed.
    """

    def __init__(
        self, estimator: Estimator, s: float, burn_in: BurnIn, leading: Sequence[int] | None = None
    ) -> None:
        self.estimator, self.s, self.burn_in, self.leading = estimator, s, burn_in, leading
        self.kernels = kernels = estimator.kernels
        self.environment = environment = kernels.model.environment
        self.prepared = prepared = estimator.prepare(s)
        if prepared.logs is not None:
            raise out_of_range(s)
        self.order: IntArray | None = None
        if isinstance(environment, Periodic):
            self.order = kernels.renumbered(environment.order)
        elif len(kernels.possible) == 1 and not isinstance(environment, Recorded):
            self.order = np.zeros(1, dtype=np.int64)
        self.chances = kernels.chances
        self.law: Any = None
        if isinstance(environment, Independent | Markov):
            self.law = kernels.core.YearLaw(self.chances, kernels.frequencies)
        self.period = 1 if estimator.exact else int(self.phases.max()) + 1

        size = kernels.model.state_count
        self._state_units = np.zeros(size) if prepared.log_units is None else prepared.log_units
        self._year_units: list[float] = prepared.operators.log_units
        structures, values = prepared.settled.structures, prepared.settled.values
        if isinstance(environment, Recorded):  # it starts from, and counts, plain totals
            structures = np.exp(self._state_units.min() - self._state_units)[None]
            values = np.exp(self._state_units - self._state_units.max())[None]
        elif self.period > 1:
            structures = _chains(estimator).starts(prepared)
        inside = 1.0 if leading is None else np.isin(np.arange(size), leading)
        self.start: FloatArray = structures.mean(axis=0, keepdims=True) * inside
        self.end: FloatArray = values.mean(axis=0, keepdims=True) * inside

    @functools.cached_property
    def phases(self) -> IntArray:
        """Each state's place in the leading class's cycle: all 0 unless that is strictly cyclic."""
        kernels = self.kernels
        phases = np.zeros(kernels.model.state_count, dtype=np.int64)
        if self.leading is not None:
            phases[self.leading] = kernels.restricted(self.leading).demography.phases
        elif [*map(len, kernels.demography.classes)] == [len(phases)]:
            phases[:] = kernels.demography.phases
        return phases

    def one_cohort(self) -> FloatArray:
        """The start of the forward pass, with only its leading cohort."""
        chosen = self.phases[(self.start * self.end).argmax()]
        return np.asarray(self.start * (self.phases == chosen))

    def in_core_units(self, year: int, log_multiplier: Any = 0.0) -> Any:
        """exp(log_multiplier) times the factor that takes entries of H to the operators' units."""
        exponent = log_multiplier - self._year_units[year]
        if self.prepared.log_units is not None:
            exponent = exponent + (self._state_units - self._state_units[:, None])
        with np.errstate(over="ignore"):
            return np.exp(exponent)

    def runs(self, first: int, batches: int, runs: int, lead: int, length: int) -> IntArray:
        """Independent batches of runs that start `lead` before year 0: (batches, runs, years)."""
        seed, first = self.estimator.sampling.seed, FIRST_BATCH + first
        if self.law is not None:
            draw = self.kernels.core.draw_years
            return np.asarray(draw(self.law, seed, first, batches, runs, -lead, length))
        ids = range(first * runs, (first + batches) * runs)
        drawn = [self.environment._draw(np.random.default_rng([seed, i]), length) for i in ids]
        return self.kernels.renumbered(drawn).reshape(batches, runs, length)

    def one_run(self, years: int, burn_in: int) -> tuple[IntArray, int]:
        """`years` years with burn-in at both ends, and where the first that counts is."""
        if isinstance(self.environment, Recorded):
            return self.kernels.renumbered(self.environment.sequence), self.environment.burn_in
        if self.order is None:
            return self.runs(0, 1, 1, burn_in, years + 2 * burn_in)[0, 0], burn_in
        size = len(self.order)
        lead = math.ceil(burn_in / size)
        return np.tile(self.order, 2 * lead + math.ceil(years / size)), lead * size

    def sequences(self, run: IntArray, first: int, years: int) -> Sequences:
        """The vectors along `years` years of a run, in the model's units, with ⟨v_t, w_t⟩ = 1."""
        sweep, operators = self.kernels.core.sweep, self.prepared.operators
        # Neither pass applies the year that is added at its far end.
        kept = (first, years + 1, 1)
        structures = sweep(operators, np.append(run, 0), kept, self.start, False)
        values = sweep(operators, np.insert(run, 0, 0), kept, self.end, True)
        types = run[first : first + years]
        log_growths = np.empty(years)
        sizes = np.exp(self._state_units - self._state_units.max())
        with np.errstate(all="ignore"):
            totals = (structures * sizes).sum(axis=1)
            for year in np.unique(types).tolist():
                (times,) = np.nonzero(types == year)
                grown = (operators.apply(year, structures[times]) * sizes).sum(axis=1)
                log_growths[times] = np.log(grown / totals[times]) + self._year_units[year]
            structures *= sizes
            structures /= totals[:, None]
            values /= sizes
            values /= np.einsum("ti,ti->t", values, structures)[:, None]
        if not (np.isfinite(values).all() and np.isfinite(log_growths).all()):
            raise out_of_range(self.s)
        return Sequences(structures, values, log_growths)


def out_of_range(s: float) -> ModelError:
    """The error for passes that floating point cannot follow."""
    return ModelError(
        f"At s = {s:.6g}, the population's structure and reproductive value cannot be followed: "
        "some run of years leaves nobody alive, or the rates, weighted by dispersal, are hundreds "
        "of orders of magnitude apart, as at a front that is a sheer step. Compare speeds at "
        "nearby parameter values instead."
    )


def _chains(estimator: Estimator) -> LookAhead:
    """What knows where chains start, and for how long. It takes a Process to be independent."""
    if isinstance(estimator, LookAhead):
        return estimator
    return LookAhead(estimator.kernels, estimator.sampling)
