"""Running a study: in batches, in any order and anywhere, with the same table at the end."""

from __future__ import annotations

import contextlib
import dataclasses
import multiprocessing
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent import futures
from pathlib import Path
from typing import Any

import numpy as np

from spreadrate._checks import IntArray
from spreadrate._output import PathLike
from spreadrate._version import __version__
from spreadrate.errors import ModelError, warn
from spreadrate.model.model import Model
from spreadrate.studies import fingerprint, saved
from spreadrate.studies.job import Batch, Job, UnfitWorker, packed, reason_for, single_threaded_blas
from spreadrate.studies.outcomes import Outcomes
from spreadrate.studies.points import Points, rows_at
from spreadrate.studies.workers import Cluster, OwnProcesses, Workers, check_workers

Progress = Callable[[int, int], None]

# A process takes about half a second to start, so less work than this is done here.
WORTH_PROCESSES_SECONDS = 1.0
# Workers get no new batch during one of ours, and theirs are short at the start and the end.
LOCAL_BATCH_SECONDS = 0.02
LARGEST_BATCH = 1000
# With more cores than this, keeping them all supplied is worth more than one more worker.
MOST_CORES_TO_JOIN_IN = 4


@dataclasses.dataclass(frozen=True)
class Scale:
    """The caller's choices that do not change the answer."""

    executor: futures.Executor | None
    client: Any
    save: PathLike | None
    progress: Progress | None

    def __post_init__(self) -> None:
        check_workers(self.executor, self.client)
        check_progress(self.progress)
        if self.save is not None:
            checked_path(self.save, "save")


def checked_path(path: PathLike, place: str) -> Path:
    try:
        return Path(path)
    except TypeError:
        raise ModelError(f"{place}: expected the name of a file, but got {path!r:.60}.") from None


def check_progress(progress: object) -> None:
    if progress is not None and not callable(progress):
        raise ModelError(f"progress: expected a function (done, total), not {progress!r:.60}.")


def describe(study: str, model: Model, points: Points, settings: dict[str, Any]) -> dict[str, Any]:
    """What a table and a saved file say about their study."""
    return {
        "study": study,
        "count": len(next(iter(points.values()))),
        "parameters": list(points),
        "settings": settings,
        "model": {
            "name": model.name,
            "distance_unit": model.distance_unit,
            "time_unit": model.time_unit,
        },
        "version": __version__,
    }


def run_study(job: Job, points: Points, description: Mapping[str, Any], scale: Scale) -> Outcomes:
    """The outcome at every point, starting from any that are saved."""
    count = description["count"]
    outcomes = Outcomes(count)
    probes = rows_at(points, sorted({0, count // 2, count - 1}))
    with contextlib.ExitStack() as stack:
        journal = None
        if scale.save is not None:
            parts = {**fingerprint.contents(job.model), "points": points}
            prints = {name: fingerprint.of(part) for name, part in parts.items()}
            prints["function"] = job.fingerprint_at(probes)
            header = {**description, "fingerprints": prints}
            journal = stack.enter_context(saved.journal(scale.save, header))
            for index, _, row in journal.finished():
                outcomes.put([index], [row])
        stack.enter_context(single_threaded_blas())
        stack.enter_context(contextlib.closing(run := _Run(job, points, outcomes, journal, scale)))
        run.finish(probes)
    return outcomes


class _Run:
    """The points that remain, and who is working on which. Only a few batches exist at a time."""

    def __init__(
        self,
        job: Job,
        points: Points,
        outcomes: Outcomes,
        journal: saved.Journal | None,
        scale: Scale,
    ) -> None:
        self.job, self.points, self.outcomes = job, points, outcomes
        self.journal, self.scale = journal, scale
        self.cores = job.search.sampling.threads
        self.waiting = outcomes.missing()
        self.done = outcomes.count - len(self.waiting)
        self.workers: Workers | None = None
        self.running: dict[futures.Future[Batch], IntArray] = {}
        self.seconds_per_point = 0.0
        self.timed = 0

    def finish(self, probes: Sequence[Mapping[str, Any]]) -> None:
        self._report()
        if self.scale.executor is not None or self.scale.client is not None:
            try:
                self._share(probes)
            except UnfitWorker as unfit:
                raise ModelError(
                    f"The study cannot run on these workers: {unfit}. Give them the same "
                    "spreadrate, modules and files, or leave out `executor` and `client`."
                ) from None
            return
        while len(self.waiting) and not self._worth_processes():
            self._work_here(self.cores)
        try:
            self._share(probes)
        except UnfitWorker as unfit:
            self.close()
            warn(f"The study ran in one process, because {unfit}.")
            self.waiting = self.outcomes.missing()
            while len(self.waiting):
                self._work_here(self.cores)

    def close(self) -> None:
        if self.workers is not None:
            if not isinstance(self.workers, OwnProcesses):
                for future in self.running:
                    future.cancel()
            self.workers.close()
        self.workers, self.running = None, {}

    def _worth_processes(self) -> bool:
        if self.cores == 1 or len(self.waiting) < 2 or multiprocessing.current_process().daemon:
            return False
        # The first point also pays for imports, so it decides only if it was very slow.
        known = self.timed > 1 or self.seconds_per_point > WORTH_PROCESSES_SECONDS
        return known and self.seconds_per_point * len(self.waiting) > WORTH_PROCESSES_SECONDS

    def _start_workers(self, probes: Sequence[Mapping[str, Any]]) -> Workers:
        try:
            package = packed(self.job, probes)
        except Exception as error:
            raise UnfitWorker(f"the model cannot be sent to them ({reason_for(error)})") from None
        if self.scale.client is not None:
            return Cluster(self.scale.client, package)
        if (executor := self.scale.executor) is not None:
            return Workers(executor, package, getattr(executor, "_max_workers", None) or self.cores)
        count = min(self.cores, len(self.waiting))
        return OwnProcesses(package, count - (self.cores <= MOST_CORES_TO_JOIN_IN))

    def _share(self, probes: Sequence[Mapping[str, Any]]) -> None:
        if not len(self.waiting):
            return
        self.workers = workers = self._start_workers(probes)
        join_in = isinstance(workers, OwnProcesses) and self.cores <= MOST_CORES_TO_JOIN_IN
        while len(self.waiting) or self.running:
            while len(self.waiting) > join_in and len(self.running) < 2 * workers.count:
                self._send(workers, self._take(workers.batch_seconds, workers.count + join_in))
            if busy := join_in and len(self.waiting) > 0:
                self._work_here(threads=1)
            ready, _ = futures.wait(self.running, 0 if busy else 2, futures.FIRST_COMPLETED)
            for future in ready:
                with self._failures_explained():
                    batch = future.result()
                self._accept(self.running.pop(future), batch)

    @contextlib.contextmanager
    def _failures_explained(self) -> Iterator[None]:
        """A point's own failure is a row, so whatever is raised is the fault of the workers."""
        try:
            yield
        except UnfitWorker:
            raise
        except Exception as error:
            cause = f"The workers failed ({reason_for(error):.300})"
            if isinstance(error, futures.BrokenExecutor | MemoryError):
                cause = "A worker died, perhaps for lack of memory,"
            kept = "Run it again to resume." if self.journal else "Give `save` to keep its rows."
            raise ModelError(f"{cause} after {self.done:,} points of the study. {kept}") from error

    def _take(self, seconds: float, sharers: int) -> IntArray:
        """The next batch. Batches start small, and shrink at the end so that all end together."""
        by_time = seconds / max(self.seconds_per_point, 1e-6)
        size = min(by_time, 4 * self.timed, len(self.waiting) / (3 * sharers), LARGEST_BATCH)
        batch, self.waiting = np.split(self.waiting, [max(int(size), 1)])
        return batch

    def _send(self, workers: Workers, indices: IntArray) -> None:
        import cloudpickle

        try:
            points = cloudpickle.dumps(rows_at(self.points, indices))
        except Exception as error:
            raise UnfitWorker(f"a point cannot be sent to them ({reason_for(error)})") from None
        with self._failures_explained():
            self.running[workers.submit(points)] = indices

    def _work_here(self, threads: int) -> None:
        indices = self._take(LOCAL_BATCH_SECONDS, 1)
        self._accept(indices, self.job.run(rows_at(self.points, indices), threads))

    def _accept(self, indices: IntArray, batch: Batch) -> None:
        if self.journal is not None:
            self.journal.add(indices.tolist(), rows_at(self.points, indices), batch.rows)
        self.outcomes.put(indices, batch.rows)
        self.done += len(indices)
        self.timed += len(indices)
        self.seconds_per_point = batch.seconds / len(indices)
        self._report()

    def _report(self) -> None:
        if self.scale.progress is not None:
            self.scale.progress(self.done, self.outcomes.count)
