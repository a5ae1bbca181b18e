"""γ of slightly different models on common random years, for finite differences."""

from __future__ import annotations

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.engine.estimator import Estimator, Prepared, Sampling, Settled
from spreadrate.engine.lyapunov import estimator_for
from spreadrate.engine.sampled import Effort, IndependentRuns, LookAhead
from spreadrate.engine.stationary import BurnIn, Passes, measure_burn_in, out_of_range
from spreadrate.engine.transform import Transformed

REPLICATES = 32
PROCESS_RUN_LENGTH = 1000
# A Process draws its years in Python, so it gets a smaller share of the cap on effort.
PROCESS_SHARE = 1 / 30


class PairedGammas:
    """Independent replicates of γ, in each of which every model meets the same random numbers.

    The first model that needs random years sets the effort and the typical vectors for the rest.
    Any vectors give the right mean, and fixed ones keep each replicate a smooth function.
    """

    def __init__(self, sampling: Sampling) -> None:
        self._sampling = sampling
        self._repeats = 1
        self._room = 1.0
        self._effort: Effort | None = None
        self._types = 0
        self._typical: Settled | None = None
        self._burn_in: BurnIn | None = None

    def intensify(self, factor: float) -> bool:
        """Raise the effort to cut errors by `factor`, or as far as allowed. False if at the cap."""
        wanted = int(min(self._repeats * min(factor, 1e6) ** 2 + 1, self._room))
        if wanted <= self._repeats:
            return False
        self._repeats = wanted
        return True

    def __call__(self, kernels: Transformed, s: float) -> FloatArray:
        """γ(s) in each replicate."""
        estimator = estimator_for(kernels, self._sampling)
        if isinstance(estimator, LookAhead):
            gammas = self._looking_ahead(estimator, s)
        elif isinstance(estimator, IndependentRuns):
            gammas = self._along_runs(estimator, s)
        else:
            gammas = np.full(REPLICATES, estimator.measure(s).gamma)
        if not np.isfinite(gammas).all():
            raise out_of_range(s)
        return gammas

    def _looking_ahead(self, estimator: LookAhead, s: float) -> FloatArray:
        types, typical = len(estimator.kernels.possible), self._typical
        if self._effort is None:
            estimator.measure(s)
            if (effort := estimator.effort) is None:
                raise out_of_range(s)
            self._effort = effort._replace(
                chains=REPLICATES, tangents=0, burn_in=2 * effort.burn_in
            )
            self._types = types
            self._room = self._sampling.max_years / (REPLICATES * effort.samples * effort.stride)
        if typical is not None and typical.values.shape == estimator.typical.values.shape:
            prepared = Prepared(s, estimator.kernels.at(s), typical)
        elif (prepared := estimator.prepare(s)).logs is not None:
            raise out_of_range(s)
        elif typical is None and prepared.log_units is None:
            self._typical = prepared.settled
        depth = self._effort.depth
        while depth > 1 and types**depth > self._types**self._effort.depth:
            depth -= 1
        effort = self._effort._replace(samples=self._effort.samples * self._repeats, depth=depth)
        return estimator.sample(prepared, effort)[0]

    def _along_runs(self, estimator: Estimator, s: float) -> FloatArray:
        self._burn_in = self._burn_in or measure_burn_in(estimator, s)
        passes, lead = Passes(estimator, s, self._burn_in), self._burn_in.years
        if self._typical is None or self._typical.values.shape != passes.end.shape:
            self._typical = passes.prepared.settled._replace(structures=passes.start)
        self._room = self._sampling.max_years * PROCESS_SHARE / (REPLICATES * PROCESS_RUN_LENGTH)
        gammas = np.zeros(REPLICATES)
        for repeat in range(self._repeats):
            runs = passes.runs(repeat, 1, REPLICATES, lead, lead + PROCESS_RUN_LENGTH)[0]
            growths, _ = passes.kernels.core.follow(
                passes.prepared.operators,
                runs,
                self._typical.values,
                self._typical.structures,
                self._sampling.threads,
            )
            gammas += growths[:, lead:].mean(axis=1)
        return gammas / self._repeats
