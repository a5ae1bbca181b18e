"""What all estimators of the Lyapunov exponent γ(s) share."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.engine.extremes import LogKernels
from spreadrate.engine.transform import Transformed

# The core leaves out entries below 1e-25 of their column's largest. Up to this amplification,
# that moves γ by less than 1e-10.
MAX_CONDITION = 1e15


class Estimate(NamedTuple):
    """γ(s) and γ′(s), with standard errors."""

    gamma: float
    slope: float
    error: float = 0.0
    slope_error: float = 0.0


@dataclasses.dataclass(frozen=True)
class Sampling:
    """The caller's choices about random years."""

    seed: int
    threads: int
    max_years: int


class Settled(NamedTuple):
    """The core's typical vectors, each (contexts, states), and the growth that they give."""

    gamma: float
    slope: float
    change: float
    condition: float
    values: FloatArray
    structures: FloatArray


class Prepared(NamedTuple):
    """Everything at one s that needs no random numbers.

    Attributes:
        log_units: If the states were rescaled, the log of the unit in which each is counted.
        logs: The kernels as logarithms, if `operators` cannot be trusted even so.
    """

    s: float
    operators: Any
    settled: Settled
    log_units: FloatArray | None = None
    logs: LogKernels | None = None


class Estimator(ABC):
    """γ(s) for one model, with the same random years at every s.

    Attributes:
        years: How many random years one measurement averages over.
        typical: The last typical vectors found in the model's own units.
    """

    exact: ClassVar[bool] = False

    def __init__(self, kernels: Transformed, sampling: Sampling, contexts: int = 1) -> None:
        self.kernels = kernels
        self.sampling = sampling
        self.years = 0
        self._flat = np.ones((contexts, kernels.model.state_count))
        self.typical = Settled(0, 0, 0, 0, self._flat, self._flat / self._flat.shape[1])
        self._fresh = self.typical
        self._prepared: Prepared | None = None

    def sketch(self, s: float) -> Estimate:
        """A quick approximation without random years, to guide a search."""
        prepared = self.prepare(s)
        if not math.isfinite(prepared.settled.gamma):
            return self.measure(s)
        return Estimate(prepared.settled.gamma, prepared.settled.slope)

    def measure(self, s: float) -> Estimate:
        """γ(s) at the present effort. It is -inf if the population dies out."""
        prepared = self.prepare(s)
        if prepared.logs is None:
            estimate = self._measure(prepared)
            if math.isfinite(sum(estimate)):
                return estimate
        return self._measure_in_logs(prepared.logs or self.kernels.in_logs(s))

    def intensify(self, factor: float) -> bool:
        """Raise the effort to cut the error by `factor`. False if it cannot be raised."""
        return False

    def prepare(self, s: float) -> Prepared:
        """The operators and typical vectors at `s`."""
        if self._prepared is not None and self._prepared.s == s:
            return self._prepared
        self._prepared = None  # frees the old operators first
        operators = self.kernels.at(s)
        settled = self._settle(s, operators, self.typical, None)
        if settled.condition < MAX_CONDITION:
            self.typical = settled
            self._prepared = Prepared(s, operators, settled)
        else:
            logs = self.kernels.in_logs(s)
            operators, units, safe = logs.balanced(self.kernels.core)
            settled = self._settle(s, operators, self._fresh, units)
            trusted = safe and math.isfinite(settled.condition)
            self._prepared = Prepared(s, operators, settled, units, None if trusted else logs)
        return self._prepared

    @abstractmethod
    def _settle(
        self, s: float, operators: Any, start: Settled, log_units: FloatArray | None
    ) -> Settled:
        """Iterate to the typical vectors."""

    @abstractmethod
    def _measure(self, prepared: Prepared) -> Estimate:
        """γ(s) from the core; not finite if a population died out or underflowed."""

    def _measure_in_logs(self, logs: LogKernels) -> Estimate:
        """Plain averages over a few short runs: the last resort, with an error to match."""
        runs, environment = 16, self.kernels.model.environment
        # 60 is a multiple of the common periods of life cycles.
        block = 60 * len(getattr(environment, "order", "1"))
        block *= max(1, min(400, 500_000 // logs.logs[0].size) // block)
        generators = (np.random.default_rng([self.sampling.seed, run]) for run in range(runs))
        drawn = [environment._draw(generator, 3 * block) for generator in generators]
        growths, slopes = logs.follow(self.kernels.renumbered(drawn))
        self.years = 2 * runs * block
        if not np.isfinite(growths).all():
            return Estimate(-math.inf, 0.0)
        gamma, error = mean_and_error(growths[:, block:].mean(axis=1))
        slope, slope_error = mean_and_error(slopes[:, block:].mean(axis=1))
        drift, noise = mean_and_error(
            growths[:, -block:].mean(axis=1) - growths[:, block:].mean(axis=1)
        )
        # An effect of the start that fades as 1/t is about four times the drift that it shows.
        start_up = 4 * max(abs(drift) - 2 * noise, 0.0)
        return Estimate(gamma, slope, math.hypot(error, start_up), slope_error)


def mean_and_error(estimates: FloatArray) -> tuple[float, float]:
    """The mean of independent estimates, and its standard error.

    The error is widened by the ratio of Student's 97.5% point to the normal one, so that 1.96
    errors make a 95% interval even with few estimates.
    """
    count = len(estimates)
    values = estimates.tolist()
    mean = sum(values) / count
    spread = math.dist(values, [mean] * count) / math.sqrt(count * (count - 1))
    return mean, spread * (1 + 1.35 / (count - 1))
