"""What the linear theory says of a front: its speed, and how the luck of the years moves it."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from spreadrate._checks import FloatArray, IntArray, whole_number
from spreadrate.analysis import precision
from spreadrate.analysis.front import Front, find_front
from spreadrate.engine.estimator import Sampling
from spreadrate.engine.lyapunov import estimator_for
from spreadrate.engine.transform import Transformed
from spreadrate.model import Model, Periodic, Recorded

CHAINS = 8
BURN_IN = 256
SHORTEST_BATCH = 16


def is_random(model: Model) -> bool:
    """Whether two runs of `model` can meet different years."""
    fixed = isinstance(model.environment, Periodic | Recorded)
    return not fixed and int(np.count_nonzero(model.frequencies)) > 1


def draw_years(model: Model, years: int, count: int, seed: int) -> IntArray:
    """A (replicate, year) array of year types. Row i depends only on the seed and i."""
    children = np.random.SeedSequence(whole_number(seed, "seed")).spawn(count)
    return np.array([model.environment._draw(np.random.default_rng(c), years) for c in children])


@dataclasses.dataclass(frozen=True)
class Theory:
    """The predicted `front` of a model. Its methods are for one that is spreading."""

    model: Model
    front: Front
    rtol: float
    direction: str
    sampling: Sampling

    @classmethod
    def of(
        cls, model: Model, rtol: float, direction: str, seed: int, threads: int | None
    ) -> Theory:
        """The theory of `model`, with c* to a relative error of `rtol`."""
        sampling = precision.checked_sampling(seed, threads, precision.DEFAULT_MAX_YEARS)
        return cls(model, find_front(model, rtol, sampling, direction), rtol, direction, sampling)

    @property
    def spreading(self) -> bool:
        """Whether there is a finite speed."""
        return self.front.status == "spreading"

    @property
    def s(self) -> float:
        """s*, or a finite s that gives the same speed; 0 unless spreading."""
        return self.front.s_measured

    def luck(self, sequences: IntArray) -> tuple[FloatArray, float]:
        """(L(t) - γ t)/s* along each sequence, and the standard error of its slope from γ.

        L is the log growth of total number under H(s*).
        """
        if np.count_nonzero(self.model.frequencies) == 1:
            return np.zeros((len(sequences), sequences.shape[1] + 1)), 0.0
        kernels = Transformed(self.model, self.direction)
        # γ is found afresh. Taking it as s* times the speed under test would confirm any speed.
        estimator = estimator_for(kernels, self.sampling)
        growth = precision.measured(estimator, self.s, lambda _: self.rtol * max(self.pace, 1e-3))
        paths = self._log_growth(kernels, sequences)
        return (paths - growth.gamma * np.arange(paths.shape[1])) / self.s, growth.error / self.s

    @property
    def pace(self) -> float:
        """The yearly log growth at the leading edge, which sets how soon a front settles."""
        return max(abs(self.front.value) * self.s, self.front.log_growth.gamma)

    def yearly_sd(self) -> float:
        """σ/s*, where the variance of L(t) approaches σ² t.

        Yearly growth is serially correlated, through the structure even if the years are not. With
        V(b) the variance over b years, σ² is (V(2b) - V(b))/b, for the first b that doubling does
        not change beyond its sampling error.
        """
        if not is_random(self.model):
            return 0.0
        length = 2**15 if self.model.state_count <= 20 else 2**13
        sequences = draw_years(self.model, BURN_IN + length, CHAINS, self.sampling.seed)
        paths = self._log_growth(Transformed(self.model, self.direction), sequences)[:, BURN_IN:]

        def rate(batch: int) -> float:
            short, long = (np.var(paths[:, b:] - paths[:, :-b]) for b in (batch, 2 * batch))
            return max(float(long - short) / batch, 0.0)

        batch = SHORTEST_BATCH
        while 16 * batch < length:
            noise = math.sqrt(12 * batch / (CHAINS * length))
            if abs(rate(2 * batch) - rate(batch)) <= noise * rate(2 * batch):
                break
            batch *= 2
        return math.sqrt(rate(2 * batch)) / self.s

    def _log_growth(self, kernels: Transformed, sequences: IntArray) -> FloatArray:
        yearly = np.array([kernels.log_growths(self.s, sequence) for sequence in sequences])
        return np.cumsum(np.pad(yearly, ((0, 0), (1, 0))), axis=1)
