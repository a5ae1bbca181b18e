"""What the figures' modules share: their settings, their tables and their claims."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

Tables = Mapping[str, pd.DataFrame]


class Settings(TypedDict):
    """The keyword arguments passed to every analysis."""

    rtol: float
    seed: int
    threads: int | None


@dataclasses.dataclass(frozen=True)
class Claim:
    """One statement of the paper, and what the numbers say of it.

    Attributes:
        name: A short label that stays the same between versions.
        statement: The claim in our words. Where the paper is vague, it says how we read it.
        holds: Whether the computed numbers bear it out.
        computed: Those numbers, as a phrase.
        values: The same numbers by name, unrounded.
    """

    name: str
    statement: str
    holds: bool
    computed: str
    values: Mapping[str, float]


def claim(name: str, statement: str, holds: object, computed: str, **values: float) -> Claim:
    """A claim whose `computed` phrase is a format string for its `values`."""
    numbers = {key: float(value) for key, value in values.items()}
    return Claim(name, statement, bool(holds), computed.format(**numbers), numbers)


def rises(values: ArrayLike) -> bool:
    """Whether every step along the first axis is upward."""
    return bool((np.diff(values, axis=0) > 0).all())


def falls(values: ArrayLike) -> bool:
    """Whether every step along the first axis is downward."""
    return rises(np.negative(values))
