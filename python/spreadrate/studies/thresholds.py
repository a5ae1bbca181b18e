"""Finding the value of one lever, nearest to the present one, at which a goal is met.

The response need not be monotonic, nor even finite. So the search steps outwards until the goal is
met or the model refuses the value, and only then closes in, always keeping a bracket.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

from spreadrate.analysis.front import Front
from spreadrate.studies.job import Search, collected, reason_for
from spreadrate.studies.levers import Lever

# Stepping outwards needs little precision, and must not spend long on the edge of decline.
ROUGH_RTOL, ROUGH_YEARS = 1e-2, 20_000
YEARS_PER_TRIAL = 1_000_000
HALVINGS_TO_THE_EDGE = 10
NARROWEST_BRACKET = 1e-7
MAX_STEPS = 80


class Reading(NamedTuple):
    """The front at one value of a lever."""

    speed: float
    error: float
    status: str
    log_growth: float
    log_growth_error: float
    warnings: tuple[str, ...]


@dataclasses.dataclass(frozen=True)
class Goal:
    """A speed to get down to.

    Attributes:
        scale: The speed to which the tolerance is relative.
    """

    speed: float
    scale: float
    rtol: float

    @classmethod
    def within(cls, speed: float, scale: float, rtol: float) -> Goal:
        """With a tolerance well below the goal, or any decline, however deep, would be on it."""
        return cls(speed, min(scale, speed / (10 * rtol)) if speed else scale, rtol)

    def met(self, reading: Reading) -> bool:
        return reading.speed <= self.speed

    def excess(self, reading: Reading) -> tuple[float, float]:
        """A measure without units that falls through 0 just past the goal, and its error.

        Aiming a little past the goal lets the speed, computed again, confirm that it is met.
        """
        if self.speed == 0 and reading.status == "stationary":
            return -math.inf, 0.0
        if self.by_growth(reading):
            return reading.log_growth + self.rtol / 2, reading.log_growth_error
        return (reading.speed - self.speed) / self.scale + self.rtol / 2, reading.error / self.scale

    def by_growth(self, reading: Reading) -> bool:
        """Whether to steer by log λs, which goes smoothly through 0 where c* drops and stays.

        That is the way to stop, unless drift holds the front back first.
        """
        nearer = reading.status == "declining" or reading.log_growth < reading.speed / self.scale
        return self.speed == 0 and nearer


class Threshold(NamedTuple):
    """A value that meets a goal, and its numerical error."""

    value: float
    error: float
    reading: Reading


class Explorer:
    """The readings along one lever, which all its goals share.

    Attributes:
        refusals: Why the model refused each value that it did.
    """

    def __init__(self, lever: Lever, search: Search, present: Reading) -> None:
        self.lever, self._search = lever, search.rationed(YEARS_PER_TRIAL)
        self._rough_search = search.relaxed(ROUGH_RTOL, ROUGH_YEARS)
        self._known: dict[tuple[float, Search], Reading | None] = {
            (lever.present, self._rough_search): present
        }
        self.refusals: dict[float, str] = {}

    @property
    def readings(self) -> list[tuple[float, Reading]]:
        """The last reading at each value that was tried and allowed, in order of value."""
        return sorted({value: each for (value, _), each in self._known.items() if each}.items())

    def nearest(self, goal: Goal) -> Threshold | None:
        """The smallest change, in either direction, that meets the goal."""
        present = self.lever.present
        walks = {i: (present, self._allowed(path)) for i, path in enumerate(self.lever.paths())}
        best, distance = None, math.inf
        while walks:
            i = min(walks, key=lambda each: abs(walks[each][0] - present))
            previous, values = walks.pop(i)
            if abs(previous - present) >= distance or (value := next(values, None)) is None:
                continue
            if not (found := self._between(previous, value, goal)):
                walks[i] = value, values
            elif abs(found.value - present) < distance:
                best, distance = found, abs(found.value - present)
        return best

    def fill_in(self, end: float) -> None:
        """Take more readings on the way to `end`, where the speed falls ever more steeply."""
        for share in (0.3, 0.6, 0.8, 0.92, 0.98):
            self._read(self.lever.present + share * (end - self.lever.present), self._rough_search)

    def _allowed(self, path: list[float]) -> Iterator[float]:
        """The values on a path, up to the edge of those that the model accepts."""
        good = self.lever.present
        for value in path:
            if not self._read(value, self._rough_search):
                for _ in range(HALVINGS_TO_THE_EDGE):
                    if self._read(middle := (good + value) / 2, self._rough_search):
                        yield (good := middle)
                    else:
                        value = middle
                # A limit is usually a round number, at which a rate may vanish altogether.
                if self._read(edge := _roundest(good, value), self._rough_search):
                    yield edge
                return
            yield (good := value)

    def _read(self, value: float, search: Search) -> Reading | None:
        if (key := (value, search)) not in self._known:
            said: list[str] = []
            try:
                with collected(said):
                    model = self.lever.model_at(value)
                self._known[key] = reading_of(search.front(model, said), said)
            except MemoryError:
                raise
            except Exception as error:
                self._known[key], self.refusals[value] = None, reason_for(error)
        return self._known[key]

    def _judged(self, value: float, goal: Goal) -> Reading | None:
        """A reading that is as precise as its nearness to the goal calls for."""
        if (rough := self._read(value, self._rough_search)) is None:
            return None
        excess, error = goal.excess(rough)
        if error <= max(abs(excess) / 8, goal.rtol / 8):
            return rough
        # A speed near 0 would take all the effort allowed, for digits that the goal does not need.
        rtol = min(goal.rtol * goal.scale / max(abs(rough.speed), 1e-300), ROUGH_RTOL)
        rtol = 0.3 if goal.by_growth(rough) else rtol
        return self._read(value, self._search.relaxed(rtol, self._search.sampling.max_years))

    def _between(self, near: float, far: float, goal: Goal) -> Threshold | None:
        """The threshold between two neighbours on a path, if the goal is met at the farther."""
        if (reading := self._judged(far, goal)) is None or not goal.met(reading):
            return None
        before = self._judged(near, goal)
        above = goal.excess(before)[0] if before else math.inf
        found = self._closed_in(near, above, far, reading, goal)
        if goal.speed and found.reading.status == "declining" and before:
            # The target is too low to tell from decline, and is as sure as the sign of log λs.
            slope = abs((before.log_growth - reading.log_growth) / (near - far))
            noise = found.reading.log_growth_error / slope if slope else 0.0
            return found._replace(error=math.hypot(found.error, noise))
        return found

    def _closed_in(
        self, near: float, above: float, far: float, reading: Reading, goal: Goal
    ) -> Threshold:
        """False position, with the Illinois rule, and bisection where the excess is not finite."""
        narrowest = NARROWEST_BRACKET * abs(far - self.lever.present)
        below, noise = goal.excess(reading)
        slope = abs((above - below) / (near - far))
        close_enough, side = goal.rtol / 4, 0
        for step in range(MAX_STEPS):
            if goal.excess(reading)[0] >= -close_enough or abs(far - near) <= narrowest:
                break
            share = above / (above - below) if math.isfinite(above - below) and step < 12 else 0.5
            value = near + (far - near) * min(max(share, 1e-3), 1 - 1e-3)
            tried = self._judged(value, goal)
            excess = goal.excess(tried)[0] if tried else math.inf
            if tried and goal.met(tried) and excess <= close_enough:
                far, reading, below, noise = value, tried, excess, goal.excess(tried)[1]
                above, side = (above / 2 if side < 0 else above), -1
            else:
                near, above = value, excess
                below, side = (below / 2 if side > 0 else below), 1
        # The value is past the true threshold by what is left of the excess, give or take noise.
        left = abs(goal.excess(reading)[0] - goal.rtol / 2)
        if math.isfinite(left + slope) and abs(far - near) > narrowest:
            return Threshold(far, math.hypot(left, noise) / slope, reading)
        return Threshold(far, abs(far - near) + (noise / slope if slope else 0.0), reading)


def _roundest(one: float, other: float) -> float:
    """The number with fewest digits from `one` to `other`."""
    low, high = sorted((one, other))
    coarsest = -math.ceil(math.log10(max(abs(low), abs(high)))) - 1
    candidates = (round((low + high) / 2, places) for places in range(coarsest, coarsest + 17))
    return next((each + 0.0 for each in candidates if low <= each <= high), one)


def reading_of(front: Front, said: list[str]) -> Reading:
    growth = front.log_growth
    warnings = tuple(dict.fromkeys(said))
    return Reading(front.value, front.error, front.status, growth.gamma, growth.error, warnings)
