"""The stationary law of a Markov chain of year types."""

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.errors import ModelError


def stationary_law(rows: FloatArray) -> FloatArray:
    """The chain's unique stationary law, with exact zeros for transient types."""
    recurrent = _recurrent_types(rows)
    law = np.zeros(len(rows))
    law[recurrent] = _eliminate(rows[np.ix_(recurrent, recurrent)])
    return law


def _recurrent_types(rows: FloatArray) -> list[int]:
    reaches = (rows > 0) | np.eye(len(rows), dtype=bool)
    while not reaches.all():
        steps = reaches.astype(np.float32)
        if np.array_equal(further := steps @ steps > 0, reaches):
            break
        reaches = further
    recurrent = np.flatnonzero((reaches <= reaches.T).all(axis=1))
    if (apart := recurrent[~reaches[recurrent[0], recurrent]]).size:
        raise ModelError(
            f"Markov: the year types of rows {recurrent[0] + 1} and {apart[0] + 1} never lead to "
            "each other, so there is no unique stationary law and the speed depends on the first "
            "year. Link them, or make a model for each group."
        )
    return [int(index) for index in recurrent]


def _eliminate(rows: FloatArray) -> FloatArray:
    """Grassmann-Taksar-Heyman elimination: it never subtracts, so rare types keep their digits."""
    work = rows.copy()
    for last in range(len(work) - 1, 0, -1):
        work[:last, last] /= work[last, :last].sum()
        work[:last, :last] += np.outer(work[:last, last], work[last, :last])
    law = np.ones(len(work))
    for index in range(1, len(work)):
        law[index] = law[:index] @ work[:index, index]
    return np.asarray(law / law.sum())


def chain_period(rows: FloatArray) -> int:
    """The greatest common divisor of the lengths of an irreducible chain's loops."""
    follows = rows > 0
    steps = np.full(len(rows), -1)
    reached = np.arange(len(rows)) == 0
    while reached.any():
        steps[reached] = steps.max() + 1
        reached = follows[reached].any(axis=0) & (steps < 0)
    now, following = follows.nonzero()
    return int(np.gcd.reduce(steps[now] + 1 - steps[following]))
