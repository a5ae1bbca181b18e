"""What is done at each point of a study, here or on a worker."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, cast

from spreadrate.analysis import precision
from spreadrate.analysis.front import Front, find_front
from spreadrate.analysis.growth import growth_factor
from spreadrate.analysis.invasion import front_warnings
from spreadrate.engine.estimator import Sampling
from spreadrate.engine.transform import direction_sign
from spreadrate.errors import ModelError
from spreadrate.model.model import Model
from spreadrate.studies import fingerprint

# Python's warning filters belong to the whole process, and an executor may run us on threads.
_FILTERS = threading.RLock()


class Row(NamedTuple):
    """The outcome at one point. The numbers are NaN only if the status is "failed"."""

    speed: float
    standard_error: float
    s: float
    growth: float
    status: str
    reason: str = ""
    warnings: str = ""


class Batch(NamedTuple):
    """The outcomes at some points, and the time that they took."""

    rows: list[Row]
    seconds: float


class UnfitWorker(Exception):
    """A worker cannot compute what this process would."""


@dataclasses.dataclass(frozen=True)
class Search:
    """The checked settings of a speed.

    Attributes:
        strict: Whether to warn if `rtol` is not reached. Otherwise the caller judges the error.
    """

    rtol: float
    sampling: Sampling
    direction: str
    strict: bool = True

    @classmethod
    def checked(
        cls, rtol: float, seed: int, threads: int | None, direction: str, max_years: int
    ) -> Search:
        direction_sign(direction)
        sampling = precision.checked_sampling(seed, threads, max_years)
        return cls(precision.checked_rtol(rtol), sampling, direction)

    @property
    def settings(self) -> dict[str, Any]:
        """Those that change the answer by more than rounding."""
        seed, max_years = self.sampling.seed, self.sampling.max_years
        return {
            "rtol": self.rtol,
            "seed": seed,
            "direction": self.direction,
            "max_years": max_years,
        }

    def with_sampling(self, **changes: int) -> Search:
        return dataclasses.replace(self, sampling=dataclasses.replace(self.sampling, **changes))

    def rationed(self, usual_years: int) -> Search:
        """For one of many speeds: a share of `max_years`, which is `usual_years` at its default.

        Such a speed needs an error that is small beside the others. One near 0 would spend all that
        it is allowed on an error that is small beside itself.
        """
        share = self.sampling.max_years * usual_years // precision.DEFAULT_MAX_YEARS
        return self.relaxed(self.rtol, max(share, usual_years))

    def relaxed(self, rtol: float, max_years: int) -> Search:
        """With no more effort than either of these, and no warning if the error stays large."""
        years = min(self.sampling.max_years, max_years)
        capped = self.with_sampling(max_years=years)
        return dataclasses.replace(capped, rtol=max(self.rtol, rtol), strict=False)

    def front(self, model: Model, said: list[str]) -> Front:
        """The front, with whatever needs attention added to `said`."""
        # Continuous variation builds more year types as it goes, and building may warn.
        with collected(said) if model._continuum else contextlib.nullcontext():
            front = find_front(model, self.rtol, self.sampling, self.direction)
        said += front_warnings(front, self.rtol if self.strict else 1e300)
        return front


@contextlib.contextmanager
def collected(said: list[str]) -> Iterator[None]:
    """Add warnings to `said` instead of showing them."""
    with _FILTERS, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    said += (str(each.message) for each in caught)


def reason_for(error: Exception) -> str:
    """Why a point failed, on one line."""
    message = " ".join(str(error).split())
    return message if isinstance(error, ModelError) else f"{type(error).__name__}: {message}"


@dataclasses.dataclass(frozen=True)
class Job:
    """A model, and how to find its speed at any point."""

    model: Model
    search: Search

    def model_at(self, point: Mapping[str, Any]) -> Model:
        return self.model.with_parameters(**point)

    def row(self, point: Mapping[str, Any], search: Search) -> Row:
        said: list[str] = []
        try:
            with collected(said):
                model = self.model_at(point)
            front = search.front(model, said)
        except MemoryError:
            raise  # a fault of the machine, which must not be saved as one of the point
        except Exception as error:
            return Row(math.nan, math.nan, math.nan, math.nan, "failed", reason_for(error))
        numbers = front.value, front.error, front.s, growth_factor(front.log_growth.gamma)
        speed, error_of_speed, s, growth = map(float, numbers)
        text = "\n".join(" ".join(each.split()) for each in dict.fromkeys(said))
        return Row(speed, error_of_speed, s, growth, front.status, "", text)

    def run(self, points: Sequence[Mapping[str, Any]], threads: int) -> Batch:
        start = time.perf_counter()
        search = self.search.with_sampling(threads=threads)
        rows = [self.row(point, search) for point in points]
        return Batch(rows, time.perf_counter() - start)

    def fingerprint_at(self, points: Sequence[Mapping[str, Any]]) -> fingerprint.Fingerprint:
        """Stands for the model's function: the models that it gives at a few points."""
        contents: list[Any] = []
        for point in points:
            try:
                with collected([]):
                    contents.append(fingerprint.contents(self.model_at(point)))
            except Exception:
                contents.append(None)
        return fingerprint.of(contents)


def single_threaded_blas() -> Any:
    """A context in which NumPy does not start threads of its own on cores that are all busy."""
    return _thread_pools(len(sys.modules)).limit(limits=1)


@functools.lru_cache(maxsize=1)
def _thread_pools(module_count: int) -> Any:
    # Finding the libraries takes milliseconds, and only an import can load another.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def packed(job: Job, probes: Sequence[Mapping[str, Any]]) -> bytes:
    """A job for workers, with what they need to check that they build the same models."""
    import cloudpickle

    return bytes(cloudpickle.dumps((job, probes, job.fingerprint_at(probes))))


def run_packed(package: bytes, points: bytes) -> Batch:
    """A worker's task. Both arguments come from the process that runs the study."""
    job = _unpacked(package)
    with single_threaded_blas():
        return job.run(pickle.loads(points), threads=1)


@functools.lru_cache(maxsize=1)
def _unpacked(package: bytes) -> Job:
    try:
        with collected([]):
            job, probes, expected = pickle.loads(package)
    except Exception as error:
        raise UnfitWorker(f"a worker cannot load the model ({reason_for(error)})") from None
    # A function in a module is sent by name, and the worker's copy of the module may differ.
    if not fingerprint.same(job.fingerprint_at(probes), expected):
        raise UnfitWorker(
            "the model's function gives other models on a worker than here (it may draw random "
            "numbers, or use a module or a file that differs there)"
        )
    return cast(Job, job)
