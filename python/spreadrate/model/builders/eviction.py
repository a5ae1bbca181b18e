"""What a mesh does to a model: individuals that leave it, and distributions too narrow for it."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.dispersal.kernel import Kernel
from spreadrate.errors import ModelError
from spreadrate.model.builders.flow import Block
from spreadrate.model.model import Model
from spreadrate.model.origin import OnMesh

# Shares of next year's reproductive value above which there is a warning. A lost share lowers the
# growth rate by about as much; a corrected one is only misplaced, so more of it is tolerable.
LOST_LIMIT = 1e-3
CORRECTED_LIMIT = 1e-2
NARROW_LIMIT = 1e-2


class PlacedBlock(NamedTuple):
    """A block and its place in the matrix."""

    block: Block
    rows: slice
    columns: slice


@dataclasses.dataclass(frozen=True, eq=False)
class Discretised(OnMesh):
    """How a transition was made, so that it can be judged, and made again on another mesh.

    Attributes:
        matrix: What was made. A transition that holds another has been changed since.
        dispersal: The kernel as it was given, perhaps with functions of the state.
        placed_dispersal: That kernel on the mesh.
    """

    matrix: FloatArray
    blocks: tuple[PlacedBlock, ...]
    place: str
    dispersal: Kernel | None = None
    placed_dispersal: Kernel | None = None

    def place_kernel(self, dispersal: Kernel) -> Kernel:
        """`dispersal` with its functions of the state evaluated on the mesh."""
        points, continuous = self.mesh.points, self.mesh.widths > 0
        try:
            # A discrete stage has no state. Its entries are unused, but they must be valid.
            kernel = dispersal._on_mesh(np.where(continuous, points, points[continuous][0]))
        except ModelError as error:
            raise ModelError(f"{self.place}, dispersal: {error}") from error
        if kernel is not dispersal and not continuous.all():
            by_offspring, by_parent = (n > 1 for n in (1, 1, *kernel._state_shape)[-2:])
            for block, _, _ in self.blocks:
                if (by_parent and not block.source) or (by_offspring and not block.target):
                    raise ModelError(
                        f"{self.place}: its dispersal depends on the state, but one of its flows "
                        "has a discrete stage at that end. Put that flow in its own transition."
                    )
        return kernel


@dataclasses.dataclass(frozen=True)
class MeshFaults:
    """Shares of next year's population. The evicted are counted by their reproductive value.

    Attributes:
        below: The share whose state falls below the lower limit.
        above: The share whose state falls above the upper limit.
        narrow: The share whose state comes from a distribution narrower than a cell.
        culprits: The function that contributes most to each of these three.
    """

    below: float
    above: float
    narrow: float
    culprits: tuple[str, ...]

    def cautions(self, eviction: str) -> tuple[str, ...]:
        """A sentence for each fault that matters."""
        sentences = []
        limit = LOST_LIMIT if eviction == "none" else CORRECTED_LIMIT
        fate = "is lost" if eviction == "none" else f'is put back by eviction="{eviction}"'
        sides = ((self.below, "below the lower"), (self.above, "above the upper"))
        for (share, side), culprit in zip(sides, self.culprits, strict=False):
            if share > limit:
                sentences.append(
                    f"Eviction: each step, {percent(share)} of the population (by reproductive "
                    f"value) falls {side} limit of the mesh and {fate}, most of it from "
                    f"{culprit}. Widen the mesh; check_mesh shows how much the answer moves."
                )
        if self.narrow > NARROW_LIMIT:
            sentences.append(
                f"The mesh is too coarse: {percent(self.narrow)} of the population gets its next "
                "state from a distribution narrower than a cell, most of it from "
                f"{self.culprits[2]}. Use more points."
            )
        return tuple(sentences)


def mesh_faults(model: Model, structure: FloatArray, value: FloatArray) -> MeshFaults:
    """Faults of the mesh, weighted by the population's structure w and reproductive value v.

    An evicted individual is given the value of one at the limit, so a share is the first-order
    rise in the growth rate from keeping it there.
    """
    weights: dict[int, float] = {}
    transitions = {}
    for year, frequency in zip(model.years, model.frequencies.tolist(), strict=True):
        for transition in year.transitions:
            key = id(transition.matrix)
            weights[key] = weights.get(key, 0.0) + frequency
            transitions[key] = transition
    following = np.zeros(model.state_count)
    found: list[tuple[float, float, float]] = []
    places = []
    for key, transition in transitions.items():
        following += weights[key] * (transition.matrix @ structure)
        if not isinstance(origin := transition._origin, Discretised):
            continue
        for block, rows, columns in origin.blocks:
            if block.target is not None:
                below, above, narrow = (weights[key] * (block.faults @ structure[columns])).tolist()
                found.append((below * value[rows.start], above * value[rows.stop - 1], narrow))
                places.append(block.place)
    if not found:
        return MeshFaults(0.0, 0.0, 0.0, ("", "", ""))
    faults = np.array(found)
    below, above, narrow = faults.sum(axis=0).tolist()
    lost = below + above if getattr(model.mesh, "eviction", None) == "none" else 0.0
    total = float(value @ following) + lost or 1.0
    # A narrow distribution may have been missed altogether, so it is counted in individuals.
    number = max(float(following.sum()), narrow) or 1.0
    culprits = tuple(places[i] for i in faults.argmax(axis=0))
    return MeshFaults(below / total, above / total, narrow / number, culprits)


def percent(share: float) -> str:
    """A share as a percentage, to about two figures."""
    if share < 1e-6:
        return "under 0.0001%" if share else "0%"
    return f"{100 * share:.0f}%" if share >= 0.1 else f"{100 * share:.2g}%"
