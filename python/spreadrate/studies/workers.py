"""Where a study's batches of points run: our own processes, an executor, or a Dask cluster."""

from __future__ import annotations

import os
import signal
import threading
import time
from concurrent.futures import Executor, Future
from typing import Any

from spreadrate.errors import ModelError
from spreadrate.studies.job import Batch, run_packed

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
IDLE_SECONDS = 60


def check_workers(executor: object, client: object) -> None:
    """Refuse what cannot run a study."""
    if executor is not None and client is not None:
        raise ModelError("Give either `executor` or `client`, not both.")
    if client is not None and not hasattr(client, "get_executor"):
        raise ModelError(f"client: expected a dask.distributed.Client, but got {client!r:.60}.")
    if hasattr(executor, "get_executor"):
        raise ModelError("executor: this is a Dask client. Give it as `client`.")
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise ModelError(
            "executor: expected a concurrent.futures executor, such as ProcessPoolExecutor(), "
            f"but got {executor!r:.60}."
        )


class Workers:
    """The user's executor, which stays open afterwards.

    Attributes:
        batch_seconds: How long a batch should take: long beside the cost of sending it, and short
            beside what one would mind losing.
    """

    batch_seconds = 0.15

    def __init__(self, executor: Executor, package: bytes, count: int) -> None:
        self._executor, self._package, self._count = executor, package, count

    @property
    def count(self) -> int:
        """How many batches can run at once."""
        return self._count

    def submit(self, points: bytes) -> Future[Batch]:
        return self._executor.submit(run_packed, self._package, points)

    def close(self) -> None:
        """Release what was taken for the study."""


class OwnProcesses(Workers):
    """Fresh processes for one study, so that none holds an old version of the user's module.

    loky starts them without fork and without running the user's script again.
    """

    def __init__(self, package: bytes, count: int) -> None:
        import loky

        self._pool = loky.ProcessPoolExecutor(
            count,
            timeout=IDLE_SECONDS,
            env=_ONE_THREAD,
            initializer=_end_with_parent,
            initargs=(os.getpid(),),
        )
        super().__init__(self._pool, package, count)

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)


def _end_with_parent(parent: int) -> None:
    """A study that is killed outright must not leave its workers behind."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the study ends them itself

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


class Cluster(Workers):
    """The workers of a Dask client. They may come and go: the scheduler repeats lost batches."""

    batch_seconds = 0.4

    def __init__(self, client: Any, package: bytes) -> None:
        import dask

        self._client = client
        self._counted = -float("inf")
        # The result of a task is sent once to each worker and, unlike scattered data, is made
        # again if the worker that holds it dies.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            shared = client.compute(dask.delayed(bytes, pure=False)(package))
        super().__init__(client.get_executor(pure=False), shared, 1)

    @property
    def count(self) -> int:
        if time.monotonic() > self._counted + 2:
            self._count = max(sum(self._client.nthreads().values()), 1)
            self._counted = time.monotonic()
        return self._count

    def close(self) -> None:
        self._executor.shutdown(wait=False)
