"""Evaluating a formula, within limits on time and memory."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spreadrate._checks import check_memory
from spreadrate.errors import ModelError
from spreadrate.files.formulas.functions import FUNCTIONS, OPERATORS
from spreadrate.files.formulas.syntax import Apply, Step

MAX_STEPS = 5000
# In additions of two numbers: about a minute.
MAX_WORK = 2e10
# A function may hold this many arrays besides its arguments.
_TEMPORARIES = 8
_ALL = FUNCTIONS | OPERATORS


class Formula:
    """Arithmetic on named numbers and arrays. It has no loops, so its cost is known beforehand.

    Attributes:
        names: The names that it needs values for.
        cost: Its time for one element, roughly in additions.
    """

    def __init__(self, steps: Sequence[Step], text: str) -> None:
        self.steps, self.text = tuple(steps), text
        self.names = frozenset(step for step in steps if isinstance(step, str))
        self.cost = sum(_ALL[step.function].cost for step in steps if isinstance(step, Apply))
        changes = (1 - step.count if isinstance(step, Apply) else 1 for step in steps)
        self._height = max(itertools.accumulate(changes))

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """The value: a float, or an array if any name stands for one. It may be NaN."""
        if shapes := [values[n].shape for n in self.names if isinstance(values[n], np.ndarray)]:
            size = float(np.prod(np.broadcast_shapes(*shapes)))
            check_work(size * self.cost)
            need = 8 * size * (self._height + _TEMPORARIES)
            check_memory(need, "This formula", "Use a coarser mesh")
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, Apply):
                    stack[-step.count :] = [_ALL[step.function].apply(*stack[-step.count :])]
                else:
                    stack.append(values[step] if isinstance(step, str) else step)
        return stack[0] if shapes else float(stack[0])


def check_work(operations: float) -> None:
    """Refuse formulas that would take many minutes to evaluate."""
    if operations > MAX_WORK:
        raise ModelError(
            f"the formulas need about {operations:.1e} operations on this mesh, more than the "
            f"limit of {MAX_WORK:.0e}. Use a coarser mesh, or simpler formulas."
        )
