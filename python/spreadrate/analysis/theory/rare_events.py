"""The jump in c* that a rare long-distance year or mode causes."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from spreadrate._checks import whole_number
from spreadrate._records import Plotted, Result
from spreadrate.analysis import precision
from spreadrate.analysis.front import GROWTH_GOAL, Front, Status, find_front
from spreadrate.analysis.growth import grow_parts
from spreadrate.analysis.invasion import front_warnings
from spreadrate.analysis.theory.removal import without_modes, without_years
from spreadrate.dispersal import Kernel
from spreadrate.engine.estimator import Sampling
from spreadrate.engine.transform import Transformed
from spreadrate.errors import ModelError, warn
from spreadrate.model.environment import _year_indices, _year_list
from spreadrate.model.model import Model, check_model

# Years or modes are blamed together as long as they are no more common than this.
RARE = 0.1
MAX_CANDIDATES = 16


@dataclasses.dataclass(frozen=True)
class Cause:
    """The long-distance years or modes.

    Attributes:
        kind: "year" if whole year types are taken away, and "mode" if modes of dispersal are.
        year_types: The names of the year types concerned.
        transition: The transition with the longest tail.
        mode: The place of the longest tail among that transition's modes, counting from 1.
        kernel: That mode's kernel.
        frequency: The share of years; for a mode, its mean share of the dispersers.
        s_limit: The end of the domain of s that it sets.
    """

    kind: Literal["year", "mode"]
    year_types: tuple[str, ...]
    transition: str
    mode: int
    kernel: Kernel
    frequency: float
    s_limit: float


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Jump(Result, Plotted):
    """What a long-distance year or mode adds to c*, however rare it is. `plot()` shows why.

    Attributes:
        size: `speed_if_rare` less `speed_without`; 0 if there is no jump, and inf for a fat tail.
        standard_error: The numerical error of `size`.
        cause: The years or modes in question; None if no year or mode has a longer tail than all
            the others.
        speed_without: c* if the cause never occurred.
        s_without: s* in that case.
        speed_if_rare: The limit of c* as the frequency of the cause falls to 0. At its actual
            frequency, c* may be above or below this.
        speed: c* of the model as it is.
        speed_error: Its numerical error.
        status: As in `speed`.
        model_without: The model without the cause.
        model: The model.
    """

    _display = "theory"

    size: float
    standard_error: float
    cause: Cause | None
    speed_without: float
    s_without: float
    speed_if_rare: float
    speed: float
    speed_error: float
    status: Status
    model_without: Model
    model: Model


class _Tail(NamedTuple):
    """One mode of one transition in one year type, and the end of its domain."""

    limit: float
    year: int
    transition: str
    mode: int
    kernel: Kernel
    share: float
    alone: bool


class _Candidate(NamedTuple):
    kind: Literal["year", "mode"]
    years: list[int]
    tails: list[_Tail]
    frequency: float

    @property
    def limit(self) -> float:
        return min((tail.limit for tail in self.tails), default=math.inf)

    def removed_from(self, model: Model) -> Model:
        if self.kind == "year":
            return without_years(model, self.years)
        return without_modes(model, {(t.year, t.transition, t.mode) for t in self.tails})


def jump(
    model: Model,
    *,
    year_types: str | int | Iterable[str | int] | None = None,
    mode: int | None = None,
    rtol: float = 1e-4,
    seed: int = 0,
    threads: int | None = None,
    direction: str = "right",
    max_years: int = precision.DEFAULT_MAX_YEARS,
) -> Jump:
    """The jump in c* between never having a long-distance year or mode, and having it rarely.

    Any year or mode that can occur ends the domain of s at its own ŝ. If the other years have
    s* > ŝ, then c* tends to γ₁(ŝ)/ŝ as it becomes rare, with γ₁ that of the other years, and not
    to their own speed (Ellner & Schreiber 2012, section 6). Thin tails cause no jump.

    By default the cause is whatever has the longest tail, together with the next longest while
    they cause a jump too and make up at most a tenth of the years or the dispersers.

    Args:
        model: The model.
        year_types: Those to take as the cause, by name or by index from 0.
        mode: Or the mode to take as the cause: its place in the mixture, counting from 1.
        rtol: The standard error sought in each speed, relative to it.
        seed: The seed of the random years.
        threads: How many to use; by default, all cores.
        direction: "right" or "left".
        max_years: The cap on effort: the most random years that one estimate averages over.
    """
    model = check_model(model)
    rtol = precision.checked_rtol(rtol)
    sampling = precision.checked_sampling(seed, threads, max_years)
    front = find_front(model, rtol, sampling, direction)
    kernels = front.growth.part.kernels if front.growth else Transformed(front.model, direction)
    candidates = _candidates(kernels, year_types, mode)
    notes = precision.environment_notes(model, front.node_error)
    cause, base, if_rare, error = None, front, front.value, 0.0
    for candidate in reversed(candidates):
        base = find_front(candidate.removed_from(front.model), rtol, sampling, direction)
        if candidate is candidates[0] or base.s > max(tail.limit for tail in candidate.tails):
            limit = candidate.limit if model._continuum is None else _support(kernels, candidate)
            if_rare, error = _speed_if_rare(base, limit, rtol, sampling, direction)
            cause = _cause(front.model, candidate, limit)
            break
    size = 0.0 if if_rare == base.value else if_rare - base.value
    notes.append(_explanation(cause, base, size, kernels.limit))
    warnings = list(dict.fromkeys(front_warnings(front, rtol) + front_warnings(base, rtol)))
    for warning in warnings:
        warn(warning)
    chosen = None if year_types is None or cause is None else cause.year_types
    return Jump(
        size=size,
        standard_error=error,
        cause=cause,
        speed_without=base.value,
        s_without=base.s,
        speed_if_rare=if_rare,
        speed=front.value,
        speed_error=front.error,
        status=front.status,
        model_without=base.model,
        model=model,
        settings=precision.settings_of(
            rtol, sampling, direction=direction, year_types=chosen, mode=mode
        ),
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _tails(kernels: Transformed) -> Iterator[_Tail]:
    for dispersal in kernels.dispersals:
        live = True if dispersal.live is None else dispersal.live
        modes = [(i, *each) for i, each in enumerate(dispersal.kernel._modes())]
        modes = [(i, share, kernel) for i, share, kernel in modes if np.any(live * share)]
        for index, share, kernel in modes:
            ends = np.where(live * share, np.abs(kernel.domain[kernels.sign > 0]), math.inf)
            typical = float(np.mean(dispersal.over_live(share) if np.ndim(share) else share))
            for row, name in dispersal.users:
                year = int(kernels.possible[row])
                yield _Tail(float(ends.min()), year, name, index, kernel, typical, len(modes) == 1)


def _candidates(
    kernels: Transformed, years: str | int | Iterable[str | int] | None, mode: int | None
) -> list[_Candidate]:
    """What may be the cause, each including the one before."""
    tails = sorted(_tails(kernels), key=lambda tail: tail.limit)
    if years is not None and mode is not None:
        raise ModelError("jump: both `year_types` and `mode` are given. Give at most one.")
    if mode is not None:
        return [_named_mode(kernels, tails, whole_number(mode, "jump, mode", minimum=1))]
    if kernels.model._continuum is not None and (years is not None or kernels.limit < math.inf):
        if years is None and not tails[0].alone:
            return [_named_mode(kernels, tails, tails[0].mode + 1)]
        raise ModelError(
            "jump: the years of this model vary continuously, so there is no year type to take "
            "away. Make the long-distance year a year type of a Model, or a mode of a Mixture."
        )
    if years is not None:
        return [_named_years(kernels, tails, years)]
    found: list[_Candidate] = []
    for limit in sorted({tail.limit for tail in tails} - {math.inf})[:MAX_CANDIDATES]:
        longest = [tail for tail in tails if tail.limit <= limit]
        options = [_as_years(kernels, longest), _as_modes(kernels, longest, tails)]
        best = min((o for o in options if o), key=lambda each: each.frequency, default=None)
        if best is None or (found and best.frequency > RARE):
            break
        found.append(best)
    return found


def _as_years(kernels: Transformed, tails: list[_Tail]) -> _Candidate | None:
    years = sorted({tail.year for tail in tails})
    if len(years) == len(kernels.possible):
        return None
    frequency = float(kernels.frequencies[kernels.renumbered(years)].sum())
    return _Candidate("year", years, tails, frequency)


def _as_modes(kernels: Transformed, tails: list[_Tail], every: list[_Tail]) -> _Candidate | None:
    """These modes, if each leaves another in its kernel."""
    gone = {(tail.year, tail.transition, tail.mode) for tail in tails}
    left = {(t.year, t.transition) for t in every if (t.year, t.transition, t.mode) not in gone}
    shares: dict[tuple[int, str], float] = {}
    for tail in tails:
        shares[tail.year, tail.transition] = (
            shares.get((tail.year, tail.transition), 0) + tail.share
        )
    if not shares or not left.issuperset(shares):
        return None
    weights = kernels.frequencies[kernels.renumbered([year for year, _ in shares])]
    share = float(np.average(list(shares.values()), weights=weights))
    return _Candidate("mode", sorted({year for year, _ in shares}), tails, share)


def _named_mode(kernels: Transformed, tails: list[_Tail], mode: int) -> _Candidate:
    chosen = [tail for tail in tails if tail.mode == mode - 1 and not tail.alone]
    if (candidate := _as_modes(kernels, chosen, tails)) is None:
        places = sorted({tail.mode + 1 for tail in tails if not tail.alone})
        remedy = f"Choose from: {', '.join(map(str, places))}." if places else "Use `year_types`."
        raise ModelError(f"jump, mode: no mixture has a mode {mode} beside another one. {remedy}")
    return candidate


def _named_years(
    kernels: Transformed, tails: list[_Tail], given: str | int | Iterable[str | int]
) -> _Candidate:
    listed = _year_list([given] if np.isscalar(given) else given, "jump, year_types")
    names = kernels.model.year_names
    years = sorted(set(_year_indices(listed, names, "jump, year_types")))
    if set(kernels.possible.tolist()) <= set(years):
        raise ModelError("jump, year_types: no year type would be left. Name only the rare ones.")
    if impossible := set(years) - set(kernels.possible.tolist()):
        raise ModelError(
            f'jump, year_types: "{names[min(impossible)]}" has a frequency of 0 in this model. '
            "Give it a small one."
        )
    if not (own := [tail for tail in tails if tail.year in years]):
        raise ModelError(
            "jump, year_types: nothing disperses in those years. Name long-distance ones."
        )
    return _Candidate("year", years, own, float(kernels.model.frequencies[years].sum()))


def _support(kernels: Transformed, candidate: _Candidate) -> float:
    """A mode's ŝ under continuous variation, where the nodes stop short of the extremes."""
    sets_limit = candidate.limit <= min(each.limit(kernels.sign) for each in kernels.dispersals)
    return kernels.limit if sets_limit else candidate.limit


def _speed_if_rare(
    base: Front, limit: float, rtol: float, sampling: Sampling, direction: str
) -> tuple[float, float]:
    """The least γ₁(s)/s up to `limit`, and the error of its excess over the speed of `base`."""
    if base.status in ("declining", "accelerating") or math.isinf(limit):
        return base.value, 0.0
    if limit == 0:
        return math.inf, 0.0
    best = base.value, 0.0
    # Without the cause the life cycle may fall apart, and the limit may bind on any of the parts.
    for growth in grow_parts(Transformed(base.model, direction), sampling, GROWTH_GOAL):
        if growth.estimate.gamma > 0 and growth.part.kernels.limit > limit:
            at = precision.measured(growth.estimator, limit, lambda e: rtol * abs(e.gamma))
            if limit * at.slope < at.gamma and at.gamma / limit > best[0]:
                best = at.gamma / limit, math.hypot(at.error / limit, base.error)
    return best


def _cause(model: Model, candidate: _Candidate, limit: float) -> Cause:
    longest, names = candidate.tails[0], model.year_names
    years: Sequence[int] = candidate.years if model._continuum is None else ()
    return Cause(
        candidate.kind,
        tuple(names[year] for year in years),
        longest.transition,
        longest.mode + 1,
        longest.kernel,
        candidate.frequency,
        limit,
    )


def _explanation(cause: Cause | None, base: Front, size: float, limit: float) -> str:
    what = "mode" if cause and cause.kind == "mode" else "kind of year"
    if base.status == "declining":
        without = "" if cause is None else f" without this {what}, nor if it is rare enough"
        return f"There is no jump: the population does not grow{without}."
    if cause is None and base.status == "stationary":
        return "There is no jump: nothing disperses."
    if math.isinf(cause.s_limit if cause else limit):
        return (
            "There is no jump: the tails are thinner than any exponential, so c* changes "
            "continuously as a year or mode becomes rare, though it may do so very steeply."
        )
    if cause is None:
        return (
            "There is no jump: the longest tail is in every year, and is not one mode of several."
        )
    if base.status == "accelerating":
        return f"There is no jump: there is no finite speed even without this {what}."
    if math.isinf(size):
        return f"This {what} has a fat tail: at any frequency it leaves no finite speed."
    if size == 0:
        return (
            f"There is no jump: this {what} allows any s up to {cause.s_limit:.4g}, and "
            f"without it s* is {base.s:.4g}. Its effect fades as it becomes rare."
        )
    return (
        f"However rare this {what} is, the front can be no steeper than "
        f"s = {cause.s_limit:.4g}. The jump shows only over times and populations large enough to "
        "include it."
    )
