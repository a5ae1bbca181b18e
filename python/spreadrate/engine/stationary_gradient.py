"""∂γ/∂H for each year type, from which every first derivative follows (equation B.3)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spreadrate._checks import FloatArray, IntArray, check_memory
from spreadrate.engine.stationary import Passes, out_of_range
from spreadrate.model.environment import Recorded

RUNS_PER_BATCH = 16
# Multiplications in one batch: enough to outweigh what Python does with its result.
BATCH_COST = 2e7
FEWEST_SAMPLES, MOST_SAMPLES = 8, 256
# Batches that are computed at once are held at once.
BYTES_AT_ONCE = 2e8


class Gradient(NamedTuple):
    """One estimate, in the operators' units. Each year type's part includes its frequency.

    Attributes:
        entries: ∂γ/∂H, as (year type, state next year, state now).
        squares: E[(⟨v, C w⟩ / ⟨v, H w⟩)²] for the probes C, by year type.
        weights: The share of each year type in the sample.
    """

    entries: FloatArray
    squares: FloatArray
    weights: FloatArray


class Gradients:
    """Independent batches of estimates. Batch i depends only on (seed, i).

    Args:
        passes: The model at one s.
        probes: A matrix C for each year type, in the operators' units.
        like: Batches at a nearby s, whose random years these are to share.

    Attributes:
        years: How many random years a batch averages over; 0 if one batch is the exact answer.
    """

    def __init__(
        self, passes: Passes, probes: FloatArray | None = None, like: Gradients | None = None
    ) -> None:
        self.passes, self._probes = passes, probes
        kernels = passes.kernels
        self._size, self._types = kernels.model.state_count, len(kernels.possible)
        self._window: tuple[int, int, int] = like._window if like else self._plan()
        _, samples, stride = self._window
        self.years = 0 if passes.estimator.exact else RUNS_PER_BATCH * samples * stride
        self._bytes = 8 * self._types * self._size**2
        task = f"The sensitivity of {self._size:,} states in {self._types:,} year types"
        check_memory(2 * self._bytes, task, "Use fewer of either")

    def batches(self, first: int, last: int) -> Iterator[Gradient]:
        """The batches from `first` up to `last`, in order."""
        passes = self.passes
        if passes.estimator.exact:
            yield self._checked(self._exact())
            return
        lead, samples, stride = self._window
        length, threads = 2 * lead + samples * stride, passes.estimator.sampling.threads
        at_once = int(max(1, min(4 * threads, 256, BYTES_AT_ONCE / self._bytes)))
        for start in range(first, last, at_once):
            count = min(at_once, last - start)
            runs = passes.runs(start, count, RUNS_PER_BATCH, lead, length)
            sums = self._sums(runs, self._window, passes.law)
            for batch in map(Gradient, *sums):
                for part in batch:
                    part /= RUNS_PER_BATCH * samples
                if passes.law is not None and len(passes.chances) > 1:
                    self._add_typical(batch, passes.kernels.frequencies - batch.weights)
                yield self._checked(batch)

    def _plan(self) -> tuple[int, int, int]:
        """Burn-in, samples in a run and years between them: a sample costs more than a year."""
        passes = self.passes
        lead, year_cost = passes.burn_in.years + 1, passes.prepared.operators.cost + 200
        sample_cost = (self._size**2 + year_cost) * (1 if passes.law is None else self._types)
        stride = max(1, min(sample_cost // year_cost, lead // 8)) if passes.period == 1 else 1
        affordable = max(BATCH_COST / (RUNS_PER_BATCH * sample_cost), FEWEST_SAMPLES, lead / stride)
        samples = passes.period * math.ceil(min(affordable, MOST_SAMPLES) / passes.period)
        return lead, samples, stride

    def _sums(
        self,
        runs: IntArray,
        window: tuple[int, int, int],
        law: object,
        start: FloatArray | None = None,
    ) -> list[FloatArray]:
        passes = self.passes
        entries, weights, squares = passes.kernels.core.gradient_sums(
            passes.prepared.operators,
            law,
            runs,
            window,
            passes.start if start is None else start,
            passes.end,
            self._probes,
            passes.estimator.sampling.threads,
        )
        return [entries, squares, weights]

    def _exact(self) -> Gradient:
        passes = self.passes
        if isinstance(record := passes.environment, Recorded):
            run, skipped = passes.one_run(0, 0)
            check_memory(16 * len(run) * self._size, "This record", "Use fewer years")
            sums = self._sums(run[None, None], (0, len(run), 1), None)
            if skipped:  # γ is log N at the end, less log N after the burn-in
                early = self._sums(run[None, None, :skipped], (0, skipped, 1), None)
                sums = [whole - part for whole, part in zip(sums, early, strict=True)]
            return Gradient(*(part[0] / (len(record.sequence) - skipped) for part in sums))
        if passes.order is not None:
            gradient = self._over_rounds(1, passes.start)
            if self._probes is not None and (cohorts := int(passes.phases.max()) + 1) > 1:
                # Noise strikes each cohort of a cyclic life cycle alone, and does not average out.
                squares = self._over_rounds(cohorts, passes.one_cohort()).squares
                return gradient._replace(squares=squares)
            return gradient
        frequencies = passes.kernels.frequencies  # one state: the typical vectors are exact
        gradient = Gradient(np.zeros((self._types, 1, 1)), np.zeros(self._types), frequencies)
        self._add_typical(gradient, frequencies)
        return gradient

    def _over_rounds(self, rounds: int, start: FloatArray) -> Gradient:
        passes = self.passes
        assert passes.order is not None
        years = rounds * len(passes.order)
        run, first = passes.one_run(years, passes.burn_in.years)
        sums = self._sums(run[None, None], (first, years, 1), None, start)
        return Gradient(*(part[0] / years for part in sums))

    def _add_typical(self, gradient: Gradient, shares: FloatArray) -> None:
        """Add these shares of each year type, at the typical w and v.

        Making up a type's known frequency in this way removes the variance of how often it came
        up, and adds no bias, since the shortfall has mean 0.
        """
        passes = self.passes
        settled, chances = passes.prepared.settled, passes.chances
        for year, share in enumerate(shares.tolist()):
            before = chances[:, year] * (passes.kernels.frequencies if len(chances) > 1 else 1)
            structure = np.einsum("c,ci->i", before / before.sum(), settled.structures)
            value = settled.values[year % len(settled.values)]
            with np.errstate(all="ignore"):
                value = (
                    value / (passes.prepared.operators.apply(year, structure[None]) * value).sum()
                )
                gradient.entries[year] += np.outer(share * value, structure)
            if self._probes is not None:
                ratio = np.einsum("i,ij,j", value, self._probes[year], structure)
                gradient.squares[year] += share * ratio**2

    def _checked(self, gradient: Gradient) -> Gradient:
        if not np.isfinite(gradient.entries.max()):
            raise out_of_range(self.passes.s)
        return gradient
