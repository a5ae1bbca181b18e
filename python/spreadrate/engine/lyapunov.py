"""The best estimator of γ(s) for each kind of model."""

from spreadrate.engine.estimator import Estimator, Sampling
from spreadrate.engine.exact import Cycle, OneState, Record
from spreadrate.engine.sampled import IndependentRuns, LookAhead
from spreadrate.engine.transform import Transformed
from spreadrate.model.environment import Independent, Markov, Periodic, Recorded


def estimator_for(kernels: Transformed, sampling: Sampling) -> Estimator:
    """An exact estimator if there is one, and otherwise the one with the least variance."""
    environment = kernels.model.environment
    if isinstance(environment, Recorded):
        return Record(kernels, sampling, environment)
    known_law = isinstance(environment, Independent | Markov | Periodic)
    if known_law and kernels.model.state_count == 1:
        return OneState(kernels, sampling)
    if len(kernels.possible) == 1:
        return Cycle(kernels, sampling, [0])
    if isinstance(environment, Periodic):
        return Cycle(kernels, sampling, kernels.renumbered(environment.order).tolist())
    return LookAhead(kernels, sampling) if known_law else IndependentRuns(kernels, sampling)
