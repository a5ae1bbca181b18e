"""What the pattern of zeros alone says: which states stand on their own, and certain extinction."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spreadrate.engine.transform import Transformed
from spreadrate.model.environment import Independent, Markov, Periodic, Recorded
from spreadrate.model.model import Model
from spreadrate.model.year import Year, state_label

MAX_PATTERNS_TRIED = 2000


class Part(NamedTuple):
    """A class of states that all lead to each other, as a model of its own."""

    states: Sequence[int]
    kernels: Transformed


def parts_of(kernels: Transformed) -> list[Part]:
    """The classes of states that can sustain themselves. A record is always taken whole."""
    size = kernels.model.state_count
    classes = kernels.demography.classes
    if isinstance(kernels.model.environment, Recorded) or [*map(len, classes)] == [size]:
        return [Part(range(size), kernels)]
    return [Part(states, kernels.restricted(states)) for states in classes]


def reducible_warnings(
    model: Model, parts: Sequence[Part], chosen: Part, quantity: str
) -> list[str]:
    """Which states a result concerns, if it is not all of them."""
    if len(chosen.states) == model.state_count:
        return []
    if model.mesh is not None and 2 * len(chosen.states) > sum(len(p.states) for p in parts):
        return []  # cells at the edge of a mesh that nobody reaches
    inside = set(chosen.states)
    others = [state for state in range(model.state_count) if state not in inside]
    return [
        f"The life cycle is reducible: {_listed(model, others)} cannot both be reached from, and "
        f"lead back to, {_listed(model, chosen.states)}. The {quantity} given is that of "
        f"{_listed(model, chosen.states)} alone, the fastest group that sustains itself. A "
        "population that starts without them may be slower, and groups that feed each other one "
        "way can be faster together. If a transition is missing, add it."
    ]


def _listed(model: Model, states: Sequence[int]) -> str:
    shown = ", ".join(state_label(state, model.states) for state in states[:8])
    more = f" and {len(states) - 8} more" if len(states) > 8 else ""
    return f"state{'s' if len(states) > 1 else ''} {shown}{more}"


def has_separate_cohorts(kernels: Transformed) -> bool:
    """Whether a cycle of years splits an irreducible life cycle into groups that never meet."""
    if kernels.years_keep_step:
        return True
    environment = kernels.model.environment
    if not isinstance(environment, Periodic) or kernels.model.state_count == 1:
        return False
    patterns = kernels.patterns().astype(np.float32)
    reached = np.eye(patterns.shape[1], dtype=np.float32)
    for year in kernels.renumbered(environment.order):
        reached = np.minimum(patterns[year] @ reached, 1)
    return len(Transformed(Model(Year(fecundity=reached))).demography.classes) > 1


def dies_for_certain(kernels: Transformed) -> bool:
    """Whether some possible run of years, however rare, leaves nobody alive.

    The general problem is intractable, so the search is bounded, and tries the runs that leave the
    fewest states first. If it misses a run that does come up, the chains die out and show it.
    """
    environment = kernels.model.environment
    if kernels.demography.has_survivor or not isinstance(environment, Independent | Markov):
        return False
    patterns = kernels.patterns()
    size, follows = patterns.shape[1], kernels.chances > 0
    everyone = np.ones(size, dtype=bool).tobytes()
    waiting = [(size, context, everyone) for context in range(len(follows))]
    seen = set(waiting)
    while waiting and len(seen) < MAX_PATTERNS_TRIED:
        _, context, alive = heapq.heappop(waiting)
        survivors = patterns @ np.frombuffer(alive, dtype=bool)
        for year in follows[context].nonzero()[0].tolist():
            left = survivors[year].tobytes()
            if 1 not in left:
                return True
            if (node := (left.count(1), year % len(follows), left)) not in seen:
                seen.add(node)
                heapq.heappush(waiting, node)
    return False
