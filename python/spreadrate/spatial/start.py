"""The population in year 0."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, first_index, float_array, number
from spreadrate._records import Frozen
from spreadrate.errors import ModelError, unknown_name
from spreadrate.model import Model
from spreadrate.model.density import state_weights

STRUCTURE_ITERATIONS = 200


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Release(Frozen):
    """A patch of even density, centred on 0.

    Args:
        density: Individuals per unit of distance. By default, as many as bring N to the scale of
            density dependence, or 1 if there is none.
        width: Its length. By default, a typical dispersal distance.
        structure: The share in each state. By default, near the stable structure of the mean year.
    """

    density: float | None = None
    width: float | None = None
    structure: ArrayLike | None = None

    def __post_init__(self) -> None:
        for name in ("density", "width"):
            if (value := getattr(self, name)) is not None:
                self._set(**{name: number(value, f"Release, {name}", above=0)})
        if self.structure is not None:
            self._set(structure=state_weights(self.structure, "Release, structure"))


@dataclasses.dataclass(frozen=True)
class UsualStart:
    """What fills in for the parts of a start that are not given."""

    structure: FloatArray
    density: float
    width: float


Profile: TypeAlias = Callable[[FloatArray], ArrayLike] | ArrayLike
Start: TypeAlias = Literal["release", "half-line"] | Release | Profile
CheckedStart: TypeAlias = (
    Literal["half-line"] | Release | Callable[[FloatArray], ArrayLike] | FloatArray
)


def check_start(start: Start, has_domain: bool) -> CheckedStart:
    """`start`, with "release" as a `Release` and a table of densities as an array."""
    if isinstance(start, str):
        if start not in ("release", "half-line"):
            raise unknown_name("start", start, ("release", "half-line"))
        return Release() if start == "release" else "half-line"
    if isinstance(start, Release):
        return start
    profile = start if callable(start) else float_array(start, "start")
    if not callable(profile) and (profile.ndim not in (1, 2) or profile.size == 0):
        raise ModelError(
            f'start: the shape is {profile.shape}. Give "release", "half-line", Release(...), a '
            "function of position, or a density for each cell."
        )
    if not has_domain:
        raise ModelError("start: your own profile needs domain=(left, right), to say where it is.")
    return profile


def starting_densities(
    start: CheckedStart, usual: UsualStart, x: FloatArray, cell_size: float, sign: int
) -> FloatArray:
    """The (state, cell) densities at the increasing centres `x`."""
    if isinstance(start, str):
        share = np.clip(0.5 - sign * x / cell_size, 0, 1)
        densities = np.outer(usual.structure, share * usual.density)
    elif isinstance(start, Release):
        half = (start.width or usual.width) / 2
        overlap = np.minimum(x + cell_size / 2, half) - np.maximum(x - cell_size / 2, -half)
        shares = usual.structure if start.structure is None else start.structure
        shares = state_weights(shares, "Release, structure", len(usual.structure))
        density = start.density or usual.density
        densities = np.outer(shares / shares.sum(), density * np.maximum(overlap / cell_size, 0))
    else:
        densities = _checked_profile(
            start(x.copy()) if callable(start) else start, usual.structure, x
        )
    if not densities.any():
        raise ModelError(
            f"start: nobody is between {x[0] - cell_size / 2:g} and {x[-1] + cell_size / 2:g}. "
            "Give a domain that holds the start; a release or a half-line ends near 0."
        )
    return densities


def _checked_profile(values: ArrayLike, structure: FloatArray, x: FloatArray) -> FloatArray:
    profile = float_array(values, "start")
    if profile.shape not in (x.shape, (len(structure), len(x))):
        raise ModelError(
            f"start: the shape is {profile.shape}. Give one density for each of the {len(x)} "
            f"cells, or an array of shape {(len(structure), len(x))}: (state, cell)."
        )
    if (bad := ~(np.isfinite(profile) & (profile >= 0))).any():
        index = first_index(bad)
        raise ModelError(
            f"start: the density at {x[index[-1]]:g} is {profile[index]:g}. "
            "Give finite numbers, 0 or more."
        )
    return profile if profile.ndim == 2 else np.outer(structure, profile)


def usual_structure(model: Model) -> FloatArray:
    """Near the stable structure of the mean year. The shift damps cyclic life cycles."""
    mean = sum(f * year.matrix for f, year in zip(model.frequencies, model.years, strict=True))
    shares = np.full(model.state_count, 1 / model.state_count)
    for _ in range(STRUCTURE_ITERATIONS):
        grown = mean @ shares
        if not grown.any():
            break
        shares = (shares + grown / grown.sum()) / 2
    return shares
