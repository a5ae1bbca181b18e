"""Control: the smallest change to each rate or parameter that slows or stops the spread."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from spreadrate._checks import FloatArray, number, read_only
from spreadrate._records import Frozen, Plotted, Result
from spreadrate.analysis import precision
from spreadrate.analysis.growth import sign_warnings
from spreadrate.errors import ModelError, quoted_list, unknown_name, warn
from spreadrate.model.model import Model, check_model
from spreadrate.studies import levers
from spreadrate.studies.job import Search
from spreadrate.studies.levers import Kind, Lever
from spreadrate.studies.outcomes import kind_of_warning
from spreadrate.studies.runner import Progress, check_progress
from spreadrate.studies.thresholds import Explorer, Goal, Reading, reading_of

if TYPE_CHECKING:
    import pandas as pd


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Treatment(Frozen):
    """What one thing alone must become to meet one goal.

    Attributes:
        name: The transition, the parameter, or "dispersal distance".
        kind: "transition", "dispersal" or "parameter".
        goal: "halve", "target" or "stop".
        possible: Whether any value in `searched` meets the goal. If not, `value`, `change`,
            `relative_change`, `error` and `speed` are None.
        present: The parameter's value now; 1 for a transition or for dispersal.
        value: The parameter's new value, or the factor on the rates or distances.
        change: `value - present`.
        relative_change: The change over the size of `present`, such as -0.3 for a cut of 30%;
            None if `present` is 0.
        error: The numerical error of `value`, which errs on the side of meeting the goal.
        speed: The speed with this treatment, computed from the treated model.
        least_speed: The lowest speed at any value that was tried.
        searched: The lowest and highest values that were tried and that the model accepted.
    """

    name: str
    kind: Kind
    goal: str
    possible: bool
    present: float
    value: float | None = None
    change: float | None = None
    relative_change: float | None = None
    error: float | None = None
    speed: float | None = None
    least_speed: float
    searched: tuple[float, float]
    _lever: Lever = dataclasses.field(repr=False)
    _response: FloatArray = dataclasses.field(repr=False)

    @property
    def model(self) -> Model:
        """The model under this treatment."""
        if self.value is None:
            raise ModelError(
                f'No change to "{self.name}" alone meets the goal "{self.goal}", so there is no '
                "treated model. Check `possible` first."
            )
        return self._lever.model_at(self.value)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Control(Result, Plotted):
    """What would slow or stop the spread. `plot()` shows how the speed responds to each change.

    Attributes:
        speed: c* without treatment.
        standard_error: Its numerical error.
        status: The status without treatment.
        goals: The speed that each goal asks for. Goals that are met already are left out.
        year_types: The year types that are treated; None for all.
        treatments: One for each goal and each thing that can be changed.
        model: The model.
    """

    _display = "control"

    speed: float
    standard_error: float
    status: str
    goals: Mapping[str, float]
    year_types: tuple[str, ...] | None
    treatments: tuple[Treatment, ...]
    model: Model

    def treatment(self, name: str, goal: str = "stop", *, kind: str | None = None) -> Treatment:
        """One treatment. Give `kind` if a transition and a parameter have the same name."""
        if not self.goals:
            raise ModelError("There is no spread to control, so no treatment. Check `goals` first.")
        if goal not in self.goals:
            raise unknown_name("goal", goal, self.goals)
        among = [t for t in self.treatments if t.goal == goal and kind in (None, t.kind)]
        if not (found := [each for each in among if each.name == name]):
            raise unknown_name(kind or "name", name, dict.fromkeys(each.name for each in among))
        if len(found) > 1:
            raise ModelError(
                f'"{name}" is both a transition and a parameter. '
                'Give kind="transition" or kind="parameter".'
            )
        return found[0]

    def to_frame(self) -> pd.DataFrame:
        """The treatments as a table, one to a row."""
        import pandas as pd

        names = [field.name for field in dataclasses.fields(Treatment)]
        names = names[: names.index("searched")]
        rows = [[*(getattr(each, n) for n in names), *each.searched] for each in self.treatments]
        return pd.DataFrame(rows, columns=[*names, "searched_from", "searched_to"])


def control(
    model: Model,
    *,
    target: float | None = None,
    transitions: Iterable[str] | None = None,
    parameters: Iterable[str] | Mapping[str, tuple[float, float] | None] | None = None,
    year_types: str | int | Iterable[str | int] | None = None,
    rtol: float = 1e-4,
    seed: int = 0,
    threads: int | None = None,
    direction: str = "right",
    max_years: int = precision.DEFAULT_MAX_YEARS,
    progress: Progress | None = None,
) -> Control:
    """The smallest change to each thing alone that halves the speed, meets a target, or stops it.

    A transition is cut by one factor on all its rates, and "dispersal distance" by one factor on
    all distances. A parameter is moved either way, in steps that grow, until the goal is met or
    the model refuses the value or survival would pass 1; a dip in speed that lies wholly between
    two steps is missed. The spread has stopped when the population declines, nothing moves, or
    drift holds the front back.

    Args:
        model: The model.
        target: A speed to get down to, as a third goal.
        transitions: Which to try, "dispersal distance" among them.
        parameters: Which to try, or a dictionary of each one's (lowest, highest) value. Without
            limits, a parameter moves by up to 100 times its size, or by 100 if it is 0. If neither
            this nor `transitions` is given, everything is tried.
        year_types: Those in which to treat, by name or by index from 0; by default, all.
        rtol: The standard error sought for each speed, and how closely each goal is met: relative
            to the speed now, or to λs for stopping.
        seed: The seed of the random years, which all treatments share.
        threads: How many to use; by default, all cores.
        direction: "right" or "left". The two fronts differ only if dispersal drifts.
        max_years: The most random years that one estimate averages over. Beyond a million, a
            treated model gets only 1/30 of it, since many lie on the edge of decline.
        progress: Called with (done, total) as each transition or parameter is finished.
    """
    model = check_model(model)
    search = Search.checked(rtol, seed, threads, direction, max_years)
    check_progress(progress)
    if target is not None and (target := number(target, "control, target")) < 0:
        raise ModelError(f"control, target: {target:g} is negative. Give a speed of 0 or more.")
    chosen = levers.chosen_years(model, year_types)
    if transitions is not None or parameters is not None:
        transitions = () if transitions is None else transitions
        parameters = () if parameters is None else parameters
    tried = levers.transition_levers(model, transitions, chosen)
    movable, fixed = levers.parameter_levers(model, parameters, chosen)
    if not (tried := tried + movable):
        raise ModelError("control: there is nothing to change. Name a transition or a parameter.")

    warnings: list[str] = []
    front = search.front(model, warnings)
    now = reading_of(front, warnings)
    goals, notes = _goals(now, target)
    reach = front.growth.part.kernels.reach if front.growth else 0.0
    # An accelerating front has no speed to be relative to.
    scale = now.speed if math.isfinite(now.speed) else target or reach or 1.0
    aims = {name: Goal.within(speed, scale, search.rtol) for name, speed in goals.items()}
    treatments: list[Treatment] = []
    arisen: dict[str, tuple[str, ...]] = {}
    for done, lever in enumerate(tried, 1):
        treatments += _treatments(Explorer(lever, search, now), aims, arisen)
        if progress is not None:
            progress(done, len(tried))

    if goals and fixed:
        how = "gradually" if chosen is None else "gradually, in those years alone"
        notes.append(
            f"Not tried, since they set the mesh or cannot be changed {how}: {quoted_list(fixed)}."
        )
    if goals and now.status == "accelerating":
        notes.append("While any of a fat-tailed dispersal is left, only decline stops the spread.")
    warnings = [*now.warnings, *_new_warnings(arisen, now.warnings)]
    for warning in warnings:
        warn(warning)
    return Control(
        speed=now.speed,
        standard_error=now.error,
        status=now.status,
        goals=goals,
        year_types=tuple(model.year_names[i] for i in sorted(chosen)) if chosen else None,
        treatments=tuple(treatments),
        model=model,
        settings=precision.settings_of(
            search.rtol, search.sampling, direction=direction, target=target
        ),
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _goals(now: Reading, target: float | None) -> tuple[dict[str, float], list[str]]:
    if now.speed <= 0:
        state = (
            "this front does not advance" if now.status == "spreading" else f"it is {now.status}"
        )
        return {}, [f"There is no spread to control: {state}."]
    goals, notes = {}, []
    if math.isfinite(now.speed):
        goals["halve"] = now.speed / 2
    else:
        notes.append("An accelerating spread has no finite speed to halve.")
    if target is not None and target >= now.speed:
        notes.append(f"The speed is already at or below the target of {target:g}.")
    elif target is not None:
        goals["target"] = target
    return {**goals, "stop": 0.0}, notes


def _treatments(
    explorer: Explorer, goals: Mapping[str, Goal], warnings: dict[str, tuple[str, ...]]
) -> list[Treatment]:
    """A treatment for each goal. What needs attention about them is added to `warnings`."""
    lever, present = explorer.lever, explorer.lever.present
    found = {name: explorer.nearest(goal) for name, goal in goals.items()}
    if reached := [each.value for each in found.values() if each]:
        explorer.fill_in(reached[-1])
    response = read_only(np.array([(value, each.speed) for value, each in explorer.readings]))
    if lever.kind != "parameter" and explorer.refusals:
        reason = next(iter(explorer.refusals.values()))
        warnings[f'"{lever.name}"'] = (f"Some cuts could not be tried. {reason}",)
    treatments = []
    for goal, threshold in found.items():
        answer: dict[str, Any] = {}
        if threshold is not None:
            change = threshold.value - present
            answer = {
                "value": threshold.value,
                "change": change,
                "relative_change": change / abs(present) if present else None,
                "error": threshold.error,
                "speed": threshold.reading.speed,
            }
            warnings[f'"{lever.name}" at {threshold.value:.4g}'] = threshold.reading.warnings
        treatments.append(
            Treatment(
                name=lever.name,
                kind=lever.kind,
                goal=goal,
                possible=threshold is not None,
                present=present,
                least_speed=float(response[:, 1].min()),
                searched=(float(response[0, 0]), float(response[-1, 0])),
                _lever=lever,
                _response=response,
                **answer,
            )
        )
    return treatments


def _new_warnings(arisen: Mapping[str, tuple[str, ...]], known: Iterable[str]) -> list[str]:
    """One warning of each kind that the treated models have and the untreated one has not."""
    # A population that has just been stopped is at the edge of decline by design.
    seen = {kind_of_warning(text) for text in (*known, *sign_warnings(0.0, 0.0))}
    new = []
    for treatment, texts in arisen.items():
        for text in texts:
            if (kind := kind_of_warning(text)) not in seen:
                seen.add(kind)
                new.append(f"With {treatment}: {text}")
    return new
