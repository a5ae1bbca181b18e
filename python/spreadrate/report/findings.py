"""Running every analysis that a report shows."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable
from typing import Any, TypeVar

from spreadrate._records import Result
from spreadrate.analysis import Speed, speed
from spreadrate.analysis.sensitivity import Sensitivity, sensitivity
from spreadrate.analysis.theory import Decomposition, Jump, decompose, jump
from spreadrate.errors import ModelError
from spreadrate.files.check import ModelCheck
from spreadrate.model import Model
from spreadrate.spatial import Forecast, Validation, forecast, validate
from spreadrate.studies import Control, control
from spreadrate.studies.job import collected, reason_for
from spreadrate.studies.levers import transition_levers

Found = TypeVar("Found", bound=Result)
Progress = Callable[[int, int], object]

# What the page gives to two figures needs no more precision than this.
ROUGH = 1e-3
# Control rebuilds the model dozens of times for each parameter.
MOST_PARAMETERS = 25
STEPS, TICKS = 8, 100
OPPOSITE = {"right": "left", "left": "right"}
_NUMBER = re.compile(r"(?<= )[-+]?\d[\d.,e+-]*")


@dataclasses.dataclass(frozen=True)
class Settings:
    """The checked arguments of a report."""

    years: int | None
    distance: float | None
    target: float | None
    rtol: float
    seed: int
    threads: int | None
    direction: str
    max_years: int


@dataclasses.dataclass(frozen=True)
class Refusal:
    """Why an analysis did not take the model."""

    reason: str


@dataclasses.dataclass(frozen=True)
class Findings:
    """The result of each analysis, or its refusal, and each warning with where it first arose."""

    settings: Settings
    check: ModelCheck
    speed: Speed
    other_front: Speed | Refusal
    decomposition: Decomposition | Refusal
    jump: Jump | Refusal
    sensitivity: Sensitivity | Refusal
    control: Control | Refusal
    forecast: Forecast | Refusal
    validation: Validation | Refusal
    warnings: dict[str, str]

    @property
    def model(self) -> Model:
        return self.speed.model

    @property
    def status(self) -> str:
        return status_of(self.speed)


def status_of(result: Speed) -> str:
    """The status of a speed, except that a front that drift holds back is "retreating"."""
    return "retreating" if result.status == "spreading" and result.speed <= 0 else result.status


def investigate(check: ModelCheck, settings: Settings, progress: Progress | None) -> Findings:
    """Run the analyses. Only a refusal of the speed itself is an error."""
    run = _Runner(check, settings, progress)
    precise = {"rtol": settings.rtol, "max_years": settings.max_years}
    rough = {**precise, "rtol": max(settings.rtol, ROUGH)}
    found = run.required("The speed", speed, **precise)
    opposite = OPPOSITE[settings.direction]
    levers: dict[str, Any] = {}
    if len(check.model.parameters) > MOST_PARAMETERS:
        levers = {"transitions": [each.name for each in transition_levers(check.model, None, None)]}
    return Findings(
        settings=settings,
        check=check,
        speed=found,
        other_front=run.optional("The opposite edge", speed, **rough, direction=opposite),
        decomposition=run.optional("Variability", decompose, **precise),
        jump=run.optional("Rare events", jump, **rough),
        sensitivity=run.optional(
            "What to target",
            sensitivity,
            of="speed" if status_of(found) == "spreading" else "growth",
            elasticity_rtol=1e-2,
            **rough,
        ),
        control=run.optional(
            "Control", control, target=settings.target, progress=run.within, **levers, **rough
        ),
        forecast=run.optional(
            "The forecast",
            forecast,
            years=settings.years,
            distance=settings.distance,
            progress=run.within,
        ),
        validation=run.optional("The spatial check", validate, progress=run.within),
        warnings=run.warnings,
    )


class _Runner:
    """Runs analyses in turn, keeping their warnings and one count of progress."""

    def __init__(self, check: ModelCheck, settings: Settings, progress: Progress | None) -> None:
        self._model, self._progress = check.model, progress
        self._common = {name: getattr(settings, name) for name in ("seed", "threads", "direction")}
        self._finished = self._ticks = 0
        self.warnings = dict.fromkeys(check.warnings, "The model")
        self.within(0, 1)

    def within(self, done: int, total: int) -> None:
        """Progress in the present analysis. One that starts again does not move the bar back."""
        self._ticks = max(self._ticks, TICKS * self._finished + TICKS * done // max(total, 1))
        if self._progress is not None:
            self._progress(self._ticks, STEPS * TICKS)

    def required(self, place: str, verb: Callable[..., Found], **options: Any) -> Found:
        said: list[str] = []
        try:
            with collected(said):
                result = verb(self._model, **{**self._common, **options})
        finally:
            self._finished += 1
            self.within(0, 1)
        # Each analysis repeats the speed's warnings, with slightly different numbers.
        repeats = {_NUMBER.sub("", text) for text in self.warnings}
        for text in said:
            if _NUMBER.sub("", text) not in repeats:
                self.warnings.setdefault(text, place)
        return result

    def optional(self, place: str, verb: Callable[..., Found], **options: Any) -> Found | Refusal:
        try:
            return self.required(place, verb, **options)
        except ModelError as error:
            return Refusal(reason_for(error))
