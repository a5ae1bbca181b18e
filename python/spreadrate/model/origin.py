"""What a builder leaves on a model about the continuous thing that it discretised."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from spreadrate._checks import FloatArray
from spreadrate._records import Frozen

if TYPE_CHECKING:
    from spreadrate.model.model import Model


@dataclasses.dataclass(frozen=True, eq=False)
class StateLayout(Frozen):
    """Where the states of an integral projection model lie. Each array has one entry per state.

    Matrices act on numbers per cell, so a kernel's density is an entry divided by its row's width.

    Attributes:
        points: The value of the continuous state; 0 for a discrete stage.
        widths: The cell's width or quadrature weight; 0 for a discrete stage.
        classes: The name of the continuous class or discrete stage that the state belongs to.
        label: What the continuous state measures, for axes.
    """

    points: FloatArray
    widths: FloatArray
    classes: tuple[str, ...]
    label: str

    def _cautions(self, model: Model, structure: FloatArray, value: FloatArray) -> tuple[str, ...]:
        """Warnings about the mesh, given where the population is and its reproductive value."""
        return ()

    def _same_as(self, other: StateLayout) -> bool:
        """Whether transitions made on the two can be in one model."""
        return self is other


@dataclasses.dataclass(frozen=True, eq=False)
class OnMesh(Frozen):
    """Base of the record that a transition keeps of the mesh on which it was made."""

    mesh: StateLayout


class Continuum(Frozen, ABC):
    """Continuous variation between years, for which a model's year types are quadrature nodes."""

    @abstractmethod
    def s_limit(self, sign: int) -> tuple[float, str]:
        """The end of the domain of |s| over the true support, in direction `sign`, and why."""

    @abstractmethod
    def coarser(self) -> Model:
        """The model on another, usually smaller, set of nodes: the difference is the error."""

    @abstractmethod
    def finer(self) -> Model | None:
        """The model on more nodes, or None if the number is fixed or at its limit."""

    def within(self, states: tuple[int, ...]) -> Continuum:
        """The same, but with `s_limit` set only by transitions among these states, if it can be."""
        return self
