"""How often year types occur and in what order, as far as second-order theory needs to know."""

from __future__ import annotations

import math

import numpy as np

from spreadrate._checks import FloatArray, IntArray
from spreadrate.engine.estimator import mean_and_error
from spreadrate.model.environment import Markov, Periodic, Process, Recorded
from spreadrate.model.model import Model

PROCESS_RUNS, PROCESS_YEARS = 32, 4096
MAX_DOUBLINGS = 60


class YearOrder:
    """The environment's frequencies and serial correlations.

    Attributes:
        years: The indices of the year types that count. Arrays here have a row for each.
        frequencies: Their shares, all positive.
    """

    def __init__(self, model: Model, seed: int) -> None:
        environment = model.environment
        runs: IntArray | None = None
        if isinstance(environment, Periodic):
            runs = np.array([environment.order])
        elif isinstance(environment, Recorded):
            runs = np.array([environment.sequence[environment.burn_in :]])
        elif isinstance(environment, Process):
            generators = (np.random.default_rng([seed, run]) for run in range(PROCESS_RUNS))
            runs = np.array([environment._draw(each, PROCESS_YEARS) for each in generators])
        shares = model.frequencies if runs is None else np.bincount(runs.ravel()) / runs.size
        self.years: IntArray = shares.nonzero()[0]
        self.frequencies: FloatArray = shares[self.years]
        self._runs = None if runs is None else np.searchsorted(self.years, runs)
        self._rows = None
        if isinstance(environment, Markov):
            self._rows = environment.rows[np.ix_(self.years, self.years)]

    def error_of_mean(self, values: FloatArray) -> float:
        """The standard error of a mean over year types; 0 unless their frequencies are sampled."""
        if self._runs is None or len(self._runs) == 1:
            return 0.0
        return mean_and_error(values[self._runs].mean(axis=1))[1]

    def lagged_sum(
        self, later: FloatArray, damping: FloatArray, earlier: FloatArray
    ) -> tuple[float, float]:
        """Σ E[a(t + k)ᵀ Dᵏ⁻¹ b(t)] over lags k ≥ 1, and its standard error.

        `later` and `earlier` hold a and b for each year type, and have mean 0. Powers of
        `damping`, D, must fall to 0.
        """
        if self._rows is not None:
            return self._over_chain(self._rows, later, damping, earlier), 0.0
        if self._runs is None or not earlier.any():
            return 0.0, 0.0
        start = np.zeros((len(self._runs), len(damping)))
        sums, end = _follow(self._runs, later, damping, earlier, start)
        if len(self._runs) > 1:
            return mean_and_error(sums)
        # One run is closed into a cycle, which must end in the state in which it starts.
        around = np.linalg.matrix_power(damping, self._runs.shape[1])
        start = np.linalg.lstsq(np.eye(len(damping)) - around, end[0], rcond=None)[0][None]
        return float(_follow(self._runs, later, damping, earlier, start)[0][0]), 0.0

    def _over_chain(
        self, rows: FloatArray, later: FloatArray, damping: FloatArray, earlier: FloatArray
    ) -> float:
        """Each pass doubles the number of lags that have been summed."""
        memory = (rows - self.frequencies).T
        carried = memory @ (self.frequencies[:, None] * earlier)
        for _ in range(MAX_DOUBLINGS):
            if np.abs(memory).max() < 1e-17 or not 1e-30 < np.abs(damping).max() < math.inf:
                break
            carried = carried + memory @ carried @ damping.T
            memory, damping = memory @ memory, damping @ damping
        return float(np.sum(later * carried))


def _follow(
    runs: IntArray, later: FloatArray, damping: FloatArray, earlier: FloatArray, state: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each run's mean of a(t)ᵀ z(t), where z(t + 1) = D z(t) + b(t), and its last z."""
    sums = np.zeros(len(runs))
    for years in runs.T:
        sums += np.einsum("ri,ri->r", later[years], state)
        state = state @ damping.T + earlier[years]
    return sums / runs.shape[1], state
