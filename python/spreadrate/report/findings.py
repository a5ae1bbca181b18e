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
from spreadrate.errors import ModelError, warn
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
NO_FRONT = {
    "declining": "There is no lasting front to forecast, because the population does not grow.",
    "stationary": "There is no advance to forecast, because the population stays where it is.",
}
CUT_SHORT = (
    "The forecast stops early, because the fastest futures then outrun the landscape that is "
    'simulated. To look further, give "spreadrate forecast" a wider domain.'
)
# A forecast gives this year only in a warning. A test fails if its words change.
_AT_EDGE = re.compile(r"reached the edge of the domain.* in year (\d+)")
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
    found = run.required("the speed", speed, **precise)
    opposite = OPPOSITE[settings.direction]
    levers: dict[str, Any] = {}
    if len(check.model.parameters) > MOST_PARAMETERS:
        levers = {"transitions": [each.name for each in transition_levers(check.model, None, None)]}
    findings = Findings(
        settings=settings,
        check=check,
        speed=found,
        other_front=run.optional("the opposite edge", speed, **rough, direction=opposite),
        # Its doubts are about its own terms, and not the speed, so its section shows them.
        decomposition=run.optional(None, decompose, **precise),
        jump=run.optional("rare events", jump, **rough),
        sensitivity=run.optional(
            "the effect of small changes",
            sensitivity,
            of="speed" if status_of(found) == "spreading" else "growth",
            elasticity_rtol=1e-2,
            **rough,
        ),
        control=run.optional(
            "the cuts needed",
            control,
            target=settings.target,
            progress=run.within,
            **levers,
            **rough,
        ),
        forecast=Refusal(NO_FRONT[found.status])
        if found.status in NO_FRONT
        else run.optional(
            "the forecast",
            _forecast_clear_of_edge,
            years=settings.years,
            distance=settings.distance,
            progress=run.within,
        ),
        validation=run.optional("the spatial check", validate, progress=run.within),
        warnings=run.warnings,
    )
    run.finish()
    return findings


def _forecast_clear_of_edge(model: Model, *, years: int | None, **options: Any) -> Forecast:
    """The forecast, ended before any front meets the edge of the domain and is held back."""
    cut_short: list[str] = []
    while True:
        said: list[str] = []
        with collected(said):
            result = forecast(model, years=years, **options)
        if not (edge := _AT_EDGE.search("\n".join(said))):
            break
        if (years := min(int(edge[1]), result.fronts.shape[1] - 1) - 1) < 1:
            raise ModelError("The front leaves the simulated landscape in its first step.")
        cut_short = [CUT_SHORT]
    for text in said:
        warn(text)
    return dataclasses.replace(result, notes=(*result.notes, *cut_short))


class _Runner:
    """Runs analyses in turn, keeping their warnings and one count of progress."""

    def __init__(self, check: ModelCheck, settings: Settings, progress: Progress | None) -> None:
        self._model, self._progress = check.model, progress
        self._common = {name: getattr(settings, name) for name in ("seed", "threads", "direction")}
        self._finished = self._ticks = 0
        self.warnings = dict.fromkeys(check.warnings, "the model")
        self.within(0, 1)

    def within(self, done: int, total: int) -> None:
        """Progress in the present analysis. One that starts again does not move the bar back."""
        self._ticks = max(self._ticks, TICKS * self._finished + TICKS * done // max(total, 1))
        if self._progress is not None:
            self._progress(self._ticks, STEPS * TICKS)

    def finish(self) -> None:
        """Fill the bar, even if some analysis did not apply."""
        self._finished = STEPS
        self.within(0, 1)

    def required(self, place: str | None, verb: Callable[..., Found], **options: Any) -> Found:
        """The result of `verb`. Its new warnings are kept as being about `place`, if given."""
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
            if place and _NUMBER.sub("", text) not in repeats:
                self.warnings.setdefault(text, place)
        return result

    def optional(
        self, place: str | None, verb: Callable[..., Found], **options: Any
    ) -> Found | Refusal:
        try:
            return self.required(place, verb, **options)
        except ModelError as error:
            return Refusal(reason_for(error))
