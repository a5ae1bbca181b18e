"""γ(s) where no random years are needed: one state, and constant, periodic or recorded years."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.engine.estimator import Estimate, Estimator, Prepared, Sampling, Settled
from spreadrate.engine.extremes import LogKernels
from spreadrate.engine.transform import Transformed
from spreadrate.model.environment import Recorded

TOLERANCE = 1e-13


class Exact(Estimator):
    """An estimator whose sketch is already the answer."""

    exact = True

    def sketch(self, s: float) -> Estimate:
        return self.measure(s)


class FrequencyWeighted(Estimator):
    """An estimator that takes its typical vectors from the year types' frequencies alone."""

    def __init__(self, kernels: Transformed, sampling: Sampling) -> None:
        super().__init__(kernels, sampling)
        self.law = kernels.core.YearLaw(kernels.frequencies[None], kernels.frequencies)

    def _settle(
        self, s: float, operators: Any, start: Settled, log_units: FloatArray | None
    ) -> Settled:
        settle = self.kernels.core.settle_mean
        return Settled(*settle(operators, self.law, start.values, start.structures, 1e-4, 300))


class OneState(Exact, FrequencyWeighted):
    """With one state, γ(s) is the mean of log H(s), in whatever order the years come."""

    def _measure(self, prepared: Prepared) -> Estimate:
        return Estimate(prepared.settled.gamma, prepared.settled.slope)


class Record(Exact):
    """The plain average of log growth in total number, over one given run of years."""

    def __init__(self, kernels: Transformed, sampling: Sampling, record: Recorded) -> None:
        super().__init__(kernels, sampling)
        self._sequence = kernels.renumbered(record.sequence)[None]
        self._burn_in = record.burn_in

    def _settle(
        self, s: float, operators: Any, start: Settled, log_units: FloatArray | None
    ) -> Settled:
        # These vectors only show whether the scales are safe, so a few hundred years will do.
        years = self._sequence[0].tolist()
        settle, rounds = self.kernels.core.settle_cycle, 1 + 300 // len(years)
        return Settled(*settle(operators, years, start.values, start.structures, 1e-3, rounds))

    def _measure(self, prepared: Prepared) -> Estimate:
        if prepared.log_units is not None:  # the total would count other things
            return self._measure_in_logs(self.kernels.in_logs(prepared.s))
        follow = self.kernels.core.follow
        return self._average(*follow(prepared.operators, self._sequence, self._flat, self._flat, 1))

    def _measure_in_logs(self, logs: LogKernels) -> Estimate:
        return self._average(*logs.follow(self._sequence))

    def _average(self, growths: FloatArray, slopes: FloatArray) -> Estimate:
        kept = slice(self._burn_in, None)
        return Estimate(float(growths[0, kept].mean()), float(slopes[0, kept].mean()))


class Cycle(Exact):
    """The dominant eigenvalue of the product of one round of years."""

    def __init__(self, kernels: Transformed, sampling: Sampling, order: Sequence[int]) -> None:
        super().__init__(kernels, sampling)
        self._order = list(order)
        self._sequence = np.array([order], dtype=np.int64)

    def _settle(
        self, s: float, operators: Any, start: Settled, log_units: FloatArray | None
    ) -> Settled:
        def iterate(values: FloatArray, structures: FloatArray, rounds: int) -> Settled:
            settle = self.kernels.core.settle_cycle
            return Settled(*settle(operators, self._order, values, structures, TOLERANCE, rounds))

        # By then, iterating has cost about as much as squaring will.
        settled = iterate(start.values, start.structures, 3000 + 10 * self._flat.size)
        if settled.change > TOLERANCE:
            settled = iterate(*self._by_squaring(operators, settled), 100)
        return settled

    def _by_squaring(self, operators: Any, rough: Settled) -> tuple[FloatArray, FloatArray]:
        """The Perron vectors from a power of 2⁶⁴, for life cycles that barely mix."""
        size = self._flat.size
        with np.errstate(all="ignore"):
            product = np.eye(size)  # transposed: each row is the fate of one state
            for year in self._order:
                product = operators.apply(year, product)
                product /= product.max()
            growth = (rough.structures @ product @ rough.values.T).item()
            power = product / growth + np.eye(size)
            for _ in range(64):
                power = power @ power
                power /= power.max()
                power[power < 1e-150] = 0  # subnormal numbers are slow
            structures = power.sum(axis=0)[None] / power.sum()
            values = power.sum(axis=1)[None]
            return values / (values @ structures.T), structures

    def _measure(self, prepared: Prepared) -> Estimate:
        settled = prepared.settled
        growths, slopes = self.kernels.core.follow(
            prepared.operators, self._sequence, settled.values, settled.structures, 1
        )
        years = len(self._order)
        error = settled.change if settled.change > 1e3 * TOLERANCE else 0.0
        gamma = sum(growths[0].tolist()) / years
        return Estimate(gamma, sum(slopes[0].tolist()) / years, error * math.sqrt(years))
