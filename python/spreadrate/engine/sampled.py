"""γ(s) from random years, and how much effort to spend on it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spreadrate._checks import FloatArray, IntArray
from spreadrate.engine.estimator import (
    Estimate,
    Estimator,
    Prepared,
    Sampling,
    Settled,
    mean_and_error,
)
from spreadrate.engine.exact import FrequencyWeighted
from spreadrate.engine.transform import Transformed
from spreadrate.model.environment import Markov

FIRST_CHAINS, MOST_CHAINS = 32, 256
# An error in γ′(s) moves c* only in second order, so few chains need to estimate it.
TANGENTS = 8
NOISY_SLOPE = 0.003
# A chain is run in until it keeps this share of a difference in its start.
FORGOTTEN = 0.005
FIRST_BURN_IN_LIMIT = 3000
# What a year costs beside its matrix product, counted in multiplications.
YEAR_OVERHEAD = 200
# The core takes the logarithm of this many samples at once.
BATCH = 8
# Long sums, and factors of low rank, can leave this much in γ however well the chains agree.
ROUNDING = 1e-11


class Effort(NamedTuple):
    """How the core samples: see cpp/include/spreadrate/lyapunov.hpp."""

    chains: int
    tangents: int
    burn_in: int
    samples: int
    stride: int
    depth: int
    memory: int = 0


class _Forgetting(NamedTuple):
    """What pairs of chains with different starts showed: see cpp/include/spreadrate/burn_in.hpp."""

    years: int
    remembered: float
    drift: float

    def bias(self, chain_scatter: float) -> float:
        """A start shifts a chain by about its own scatter, times the share that is remembered."""
        unforgotten = self.drift if self.remembered > FORGOTTEN else 0.0
        return math.hypot(self.remembered * chain_scatter, unforgotten)


def _forgetting(
    estimator: LookAhead | IndependentRuns, prepared: Prepared, starts: FloatArray, max_years: int
) -> _Forgetting:
    vectors, seed = (prepared.settled.values, starts), estimator.sampling.seed
    years, remembered, drift = estimator.kernels.core.burn_in(
        prepared.operators, estimator.law, *vectors, seed, FORGOTTEN, max_years
    )
    return _Forgetting(years, min(remembered, 1.0), drift)


def _cohort(structures: FloatArray, phases: Sequence[int], phase: int) -> FloatArray:
    """Only those who are now in one phase of a cyclic life cycle."""
    cohort = structures * (np.array(phases) == phase)
    return np.asarray(cohort / cohort.sum(axis=1, keepdims=True))


class LookAhead(Estimator):
    """Independent or Markov years: the near future is summed exactly, and only the past is random.

    Attributes:
        law: The core's form of the environment.
        effort: That of the last measurement.
    """

    def __init__(self, kernels: Transformed, sampling: Sampling) -> None:
        chances, frequencies, self._spell = kernels.chances, kernels.frequencies, 1.0
        if isinstance(kernels.model.environment, Markov):
            self._spell = 1 / max(1 - float(frequencies @ chances.diagonal()), 1e-3)
        super().__init__(kernels, sampling, contexts=len(chances))
        self.law = kernels.core.YearLaw(chances, frequencies)
        self.effort: Effort | None = None
        self._phases = kernels.demography.phases
        self._period = max(self._phases) + 1
        self._wanted_years = 0
        self._noisy_slope = False

    def intensify(self, factor: float) -> bool:
        wanted = min(int(self.years * min(factor, 1e6) ** 2), self.sampling.max_years)
        if wanted <= max(self.years, self._wanted_years) or self.kernels.years_keep_step:
            return False
        if wanted > 16 * self.years:
            # A long run is worth planning from a middling one, whose variance is nearer its own.
            wanted = max(wanted // 12, 4 * self.years)
        self._wanted_years = wanted
        return True

    def starts(self, prepared: Prepared) -> FloatArray:
        """Where chains start: (contexts, states).

        Cohorts of a cyclic life cycle never mix, and their shares wander for ever. One cohort alone
        has the same growth rate, and does forget its start.
        """
        if self._period == 1:
            return prepared.settled.structures
        return _cohort(prepared.settled.structures, self._phases, 0)

    def burn_in(self, prepared: Prepared, max_years: int) -> tuple[int, float]:
        """The years that chains need to forget their start, and the share that they still keep."""
        return _forgetting(self, prepared, self.starts(prepared), max_years)[:2]

    def sample(self, prepared: Prepared, effort: Effort) -> tuple[FloatArray, FloatArray, float]:
        """Each chain's γ(s) and γ′(s), and the error from year types too rare to be met."""
        gammas, slopes, rare_error = self.kernels.core.look_ahead(
            prepared.operators,
            self.law,
            prepared.settled.values,
            self.starts(prepared),
            effort,
            self.sampling.seed,
            self.sampling.threads,
        )
        return gammas, slopes, rare_error

    def _settle(
        self, s: float, operators: Any, start: Settled, log_units: FloatArray | None
    ) -> Settled:
        # Any vectors give the right mean. Better ones lower the variance, at a cost per state.
        tolerance = 1e-5 if start.values.shape[1] <= 32 else 5e-4
        settle = self.kernels.core.settle_mean
        return Settled(*settle(operators, self.law, start.values, start.structures, tolerance, 600))

    def _measure(self, prepared: Prepared) -> Estimate:
        if self.kernels.years_keep_step:
            return self._measure_in_logs(self.kernels.in_logs(prepared.s))
        limit = max(FIRST_BURN_IN_LIMIT, self._wanted_years // (4 * FIRST_CHAINS))
        forgetting = _forgetting(self, prepared, self.starts(prepared), limit)
        burn_in = forgetting.years
        effort = self.effort = self._plan(prepared, burn_in)
        self.years = effort.chains * effort.samples * effort.stride
        gammas, slopes, rare_error = self.sample(prepared, effort)
        gamma, scatter = mean_and_error(gammas)
        slope, slope_error = mean_and_error(slopes) if effort.tangents else (0.0, 0.0)
        start_up = forgetting.bias(scatter * math.sqrt(effort.chains))
        self._noisy_slope |= prepared.s * slope_error > NOISY_SLOPE * abs(gamma)
        memory = max(1.0, burn_in / -math.log(FORGOTTEN))
        error = math.hypot(scatter, start_up, rare_error * memory, ROUNDING)
        return Estimate(gamma, slope, error, slope_error)

    def _plan(self, prepared: Prepared, burn_in: int) -> Effort:
        """Look as far ahead as a few years' products cost, and sample only every few years."""
        types, row_cost = len(self.kernels.frequencies), self._flat.shape[1] + 4
        year_cost = prepared.operators.cost + YEAR_OVERHEAD
        affordable_rows = min(6 * year_cost / row_cost, 400)
        depth = 1
        while types**depth * (types + 1) <= affordable_rows:
            depth += 1
        sample_cost = types ** (depth - 1) * (types + 1) * row_cost
        stride = min(1 + round(sample_cost / year_cost), burn_in // 4)
        stride = max(stride, 1) if self._period == 1 else 1
        first_length = max(32, 20_000 // year_cost, burn_in, int(8 * self._spell))
        # More chains give a steadier error and larger products, but each needs its burn-in.
        chains = FIRST_CHAINS if prepared.s or self._wanted_years else FIRST_CHAINS // 2
        while chains < MOST_CHAINS and self._wanted_years > 2 * chains * max(
            16 * burn_in, first_length
        ):
            chains *= 2
        length = max(first_length, self._wanted_years // chains)
        block = BATCH * self._period
        rounded = math.floor if self._wanted_years == self.sampling.max_years else math.ceil
        samples = block * max(1, rounded(length / (stride * block)))
        tangents = (chains if self._noisy_slope else TANGENTS) if prepared.s else 0
        # The table of recent years is made on one thread, without batches, so it is kept small.
        affordable_runs = min(chains * samples / 24, 4096, 2e7 / sample_cost)
        memory = 0
        while self._period == 1 and memory < burn_in and types ** (memory + 1) <= affordable_runs:
            memory += 1
        return Effort(chains, tangents, burn_in, samples, stride, depth, memory)


class IndependentRuns(FrequencyWeighted):
    """A user's own process, about whose future nothing is known: plain averages over runs."""

    RUN_LENGTH = 2000
    # Drawing years in Python is slow, and their errors fall slowly, so the cap is lower.
    SHARE_OF_MAX_YEARS = 1 / 30

    def __init__(self, kernels: Transformed, sampling: Sampling) -> None:
        super().__init__(kernels, sampling)
        self._batches = 1

    def intensify(self, factor: float) -> bool:
        most = self.sampling.max_years * self.SHARE_OF_MAX_YEARS * self._batches / self.years
        wanted = int(min(self._batches * min(factor, 1e6) ** 2 + 1, most))
        if wanted <= self._batches:
            return False
        self._batches = wanted
        return True

    def _measure(self, prepared: Prepared) -> Estimate:
        seed, structures = self.sampling.seed, prepared.settled.structures
        phases = self.kernels.demography.phases
        starts = [structures]
        if max(phases):
            starts = [_cohort(structures, phases, phase) for phase in range(max(phases) + 1)]
        forgetting = _forgetting(self, prepared, starts[0], FIRST_BURN_IN_LIMIT)
        # The burn-in was measured on independent years; persistent ones may need longer. Whole
        # hundreds keep the drawn years the same from one s to the next.
        burn_in = 100 * (forgetting.years // 50 + 1)
        gammas, slopes = [], []
        for batch in range(self._batches):
            runs = range(batch * FIRST_CHAINS, (batch + 1) * FIRST_CHAINS)
            draw = self.kernels.model.environment._draw
            drawn = [
                draw(np.random.default_rng([seed, i]), burn_in + self.RUN_LENGTH) for i in runs
            ]
            means = self._run_means(prepared, self.kernels.renumbered(drawn), starts, burn_in)
            gammas.append(means[0])
            slopes.append(means[1])
        count = self._batches * FIRST_CHAINS
        self.years = count * self.RUN_LENGTH
        gamma, scatter = mean_and_error(np.concatenate(gammas))
        slope, slope_error = mean_and_error(np.concatenate(slopes))
        start_up = forgetting.bias(scatter * math.sqrt(count))
        return Estimate(gamma, slope, math.hypot(scatter, start_up), slope_error)

    def _run_means(
        self, prepared: Prepared, sequences: IntArray, starts: Sequence[FloatArray], burn_in: int
    ) -> FloatArray:
        """Each run's γ(s) and γ′(s), as two rows, from the fastest of the cohorts in `starts`.

        Their sum would follow whichever cohort is luckiest, and so seem to grow too fast. The first
        half of a run therefore chooses the cohort, and only the second half measures it.
        """
        follow, values = self.kernels.core.follow, prepared.settled.values
        operators, threads = prepared.operators, self.sampling.threads
        yearly = np.array([follow(operators, sequences, values, s, threads) for s in starts])
        with np.errstate(invalid="ignore"):
            if len(starts) == 1:
                return np.asarray(yearly[0, :, :, burn_in:].mean(axis=2))
            half = len(starts) * max(1, self.RUN_LENGTH // (2 * len(starts)))
            early = np.nan_to_num(yearly[:, 0, :, burn_in:-half].sum(axis=2), nan=-np.inf)
            late = yearly[..., -half:].mean(axis=3)
            return np.asarray(late[early.argmax(axis=0), :, np.arange(len(sequences))].T)
