"""Whether an integral projection model's answers depend on its mesh."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Callable, Iterator

import numpy as np

from spreadrate._checks import FloatArray, number
from spreadrate._records import Plotted, Result
from spreadrate.analysis.growth import growth_rate
from spreadrate.analysis.invasion import speed
from spreadrate.errors import ModelError, ModelWarning, warn
from spreadrate.model.builders.eviction import MeshFaults, mesh_faults, percent
from spreadrate.model.builders.grid import Grid
from spreadrate.model.builders.mesh import Mesh
from spreadrate.model.builders.remesh import check_repeatable, remeshed
from spreadrate.model.model import Model, check_model

__all__ = ["MeshCheck", "check_mesh"]

# A limit moves by this share of the range; by less if the vital rates are undefined that far out.
WIDENINGS = (0.25, 0.05)
REFINEMENTS = (2.0, 1.5, 1.2)
REMEDIES = {
    "more points": "Use more points",
    "lower limit": "Lower the lower limit",
    "upper limit": "Raise the upper limit",
}


@dataclasses.dataclass(frozen=True, kw_only=True)
class MeshTrial:
    """The answers on one mesh. Changes are relative to the mesh as given, and signed."""

    name: str
    mesh: Mesh
    growth: float
    growth_error: float
    growth_change: float
    speed: float
    speed_error: float
    speed_change: float


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MeshCheck(Result, Plotted):
    """How far the growth rate and the speed move when the mesh is refined and widened.

    Attributes:
        converged: Whether no change is above the tolerance, and no distribution is too narrow.
        growth_change: The largest relative change in λs, without its sign.
        speed_change: The largest relative change in c*, without its sign.
        eviction_below: The share of next year's population whose state is below the lower limit,
            each individual counted by its reproductive value, in the mean year.
        eviction_above: Likewise, above the upper limit.
        too_narrow: The share whose state comes from a distribution narrower than a cell.
        trials: The answers on each mesh: "as given", "more points", "lower limit" and
            "upper limit". One that could not be built is left out, with a note.
    """

    _display = "convergence"

    converged: bool
    growth_change: float
    speed_change: float
    eviction_below: float
    eviction_above: float
    too_narrow: float
    trials: tuple[MeshTrial, ...]
    model: Model


def check_mesh(
    model: Model,
    *,
    max_change: float = 1e-3,
    rtol: float = 1e-4,
    seed: int = 0,
    threads: int | None = None,
    direction: str = "right",
    progress: Callable[[int, int], None] | None = None,
) -> MeshCheck:
    """Make an integral projection model again on three other meshes, and compare λs and c*.

    One has twice the points. The others move one limit outwards by a quarter of the range, with
    cells of the same width. Vital rates are extrapolated there, so a change may also mean that
    the answer rests on sizes that were never observed.

    Args:
        model: A model whose transitions were made by a `Mesh`.
        max_change: The largest relative change that counts as converged.
        rtol: The standard error sought for each answer, relative. Keep it well below `max_change`.
        seed: The seed of the random years, which is the same on each mesh.
        threads: Threads to use; by default, all cores.
        direction: Which front, "right" or "left", if dispersal drifts.
        progress: Called with (meshes done, total).
    """
    model = check_model(model)
    if not isinstance(mesh := model.mesh, Mesh):
        raise ModelError(
            "check_mesh: this model has no mesh, so there is nothing to refine. "
            "It checks integral projection models, whose years are made by a Mesh."
        )
    tolerance = number(max_change, "max_change", above=0)
    check_repeatable(model, mesh)
    trials: list[MeshTrial] = []
    notes: list[str] = []
    total = len(REMEDIES) + 1
    for done, (name, variant) in enumerate(_variants(model, mesh, notes), 1):
        if variant is not None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ModelWarning)
                growth = growth_rate(variant, rtol=rtol, seed=seed, threads=threads)
                front = speed(variant, rtol=rtol, seed=seed, threads=threads, direction=direction)
            assert isinstance(variant.mesh, Mesh)
            trials.append(
                MeshTrial(
                    name=name,
                    mesh=variant.mesh,
                    growth=growth.growth,
                    growth_error=growth.growth * growth.standard_error,
                    growth_change=_change(growth.growth, trials[0].growth) if trials else 0.0,
                    speed=front.speed,
                    speed_error=front.standard_error,
                    speed_change=_change(front.speed, trials[0].speed) if trials else 0.0,
                )
            )
        if progress is not None:
            progress(done, total)
    faults = mesh_faults(model, *_mean_year_vectors(model))
    problems = _problems(trials, faults, mesh, tolerance)
    for problem in problems:
        warn(problem)
    return MeshCheck(
        converged=not problems,
        growth_change=max(abs(trial.growth_change) for trial in trials),
        speed_change=max(abs(trial.speed_change) for trial in trials),
        eviction_below=faults.below,
        eviction_above=faults.above,
        too_narrow=faults.narrow,
        trials=tuple(trials),
        model=model,
        settings={"max_change": tolerance, "rtol": rtol, "seed": seed, "direction": direction},
        notes=(*notes, *_noise_notes(trials, tolerance)),
        warnings=tuple(problems),
    )


def _variants(model: Model, mesh: Mesh, notes: list[str]) -> Iterator[tuple[str, Model | None]]:
    """The model on each mesh, or None, with a note, where it cannot be made."""
    changes: dict[str, tuple[Callable[[Grid, float], Grid], tuple[float, ...]]] = {
        "more points": (Grid.refined, REFINEMENTS),
        "lower limit": (lambda grid, share: grid.widened(share, 0), WIDENINGS),
        "upper limit": (lambda grid, share: grid.widened(0, share), WIDENINGS),
    }
    yield "as given", model
    for name, (change, amounts) in changes.items():
        variant, reason = None, ""
        for amount in amounts:
            try:
                variant = remeshed(model, mesh._changed(change, amount))
                break
            except ModelError as error:
                reason = str(error).splitlines()[0]
        if variant is None:
            notes.append(f'The trial "{name}" could not be made. {reason}')
        yield name, variant


def _change(value: float, given: float) -> float:
    if value == given:
        return 0.0
    if given == 0 or math.isinf(given):
        return math.copysign(math.inf, value - given)
    return (value - given) / abs(given)


def _problems(
    trials: list[MeshTrial], faults: MeshFaults, mesh: Mesh, tolerance: float
) -> list[str]:
    problems = [
        f'The mesh has not converged: the trial "{trial.name}" changes λs by '
        f"{_amount(trial.growth_change)} and c* by {_amount(trial.speed_change)}, against a "
        f"tolerance of {percent(tolerance)}. {REMEDIES[trial.name]}."
        for trial in trials
        if max(abs(trial.growth_change), abs(trial.speed_change)) > tolerance
    ]
    # Where a limit could not be moved, the eviction there is the only evidence.
    tried = {trial.name for trial in trials}
    untested = dataclasses.replace(
        faults,
        below=0.0 if "lower limit" in tried else faults.below,
        above=0.0 if "upper limit" in tried else faults.above,
    )
    if "more points" not in tried:
        problems.append("The mesh could not be refined, so its convergence is unknown.")
    return [*problems, *untested.cautions(mesh.eviction)]


def _amount(change: float) -> str:
    return percent(abs(change)) if math.isfinite(change) else "a change of status"


def _noise_notes(trials: list[MeshTrial], tolerance: float) -> list[str]:
    for trial in trials:
        pairs = ((trial.growth, trial.growth_error), (trial.speed, trial.speed_error))
        if any(4 * error > tolerance * abs(value) for value, error in pairs):
            return [
                "The standard errors are near the tolerance, so a change may be chance. "
                "Lower rtol to be sure."
            ]
    return []


def _mean_year_vectors(model: Model) -> tuple[FloatArray, FloatArray]:
    """The stable structure and reproductive value of the mean year."""
    mean = np.zeros((model.state_count,) * 2)
    for share, year in zip(model.frequencies, model.years, strict=True):
        mean += share * year.matrix
    return _dominant_vector(mean), _dominant_vector(mean.T)


def _dominant_vector(matrix: FloatArray) -> FloatArray:
    # Averaging with the last vector damps the cycles of an age-structured model.
    vector = np.full(len(matrix), 1 / len(matrix))
    for _ in range(5000):
        following = matrix @ vector
        if not (total := following.sum()) > 0:
            break
        previous, vector = vector, 0.75 * following / total + 0.25 * vector
        if np.abs(vector - previous).sum() < 1e-13:
            break
    return vector
