import multiprocessing
import os
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import spreadrate as sr
from spreadrate.cli import study_inputs
from spreadrate.studies import runner

GRID = {"distance": np.linspace(1, 2, 20), "seed_output": np.linspace(0.5, 3, 15)}


@pytest.fixture(scope="module")
def serial():
    return sr.sweep(sr.examples.calathea(), GRID, threads=1)


@pytest.fixture
def eager(monkeypatch):
    """Starts processes however little there is to do."""
    monkeypatch.setattr(runner, "WORTH_PROCESSES_SECONDS", 0.0)


def assert_same(table, other):
    pd.testing.assert_frame_equal(table, other, check_exact=True)


def signed_calathea(folder, pause=0.0):
    """Calathea from a local function that leaves the id of each process that calls it."""

    def build(distance=1.0, seed_output=1.0):
        (folder / f"{os.getpid()}.pid").touch()
        time.sleep(pause)
        return sr.examples.calathea(distance, seed_output)

    return sr.Model.from_function(build)


def signers(folder):
    return {int(path.stem) for path in folder.glob("*.pid")} - {os.getpid()}


@pytest.mark.parametrize("threads", [2, 3])
def test_processes_give_the_serial_table(serial, eager, tmp_path, monkeypatch, threads):
    monkeypatch.setattr(runner, "MOST_CORES_TO_JOIN_IN", 2)
    seen = []
    table = sr.sweep(
        signed_calathea(tmp_path), GRID, threads=threads, progress=lambda *p: seen.append(p)
    )
    assert_same(table, serial)
    assert 1 <= len(signers(tmp_path)) <= threads
    assert seen == sorted(set(seen))
    assert (seen[0], seen[-1]) == ((0, 300), (300, 300))
    assert not multiprocessing.active_children()


def test_any_executor_gives_the_serial_table_and_stays_open(serial):
    spawn = multiprocessing.get_context("spawn")
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(1, spawn)):
        with executor:
            assert_same(sr.sweep(sr.examples.calathea(), GRID, executor=executor), serial)
            assert executor.submit(abs, -1).result() == 1


def test_resampling_does_not_depend_on_the_workers():
    model, options = sr.examples.calathea(), {"count": 60, "level": 0.8}
    with ThreadPoolExecutor(3) as executor:
        shared = sr.uncertainty(model, executor=executor, **options)
    assert_same(shared.to_frame(), sr.uncertainty(model, threads=1, **options).to_frame())


def test_a_script_needs_no_main_guard(tmp_path):
    (script := tmp_path / "study.py").write_text(
        "import spreadrate as sr\n"
        "from spreadrate.studies import runner\n"
        "runner.WORTH_PROCESSES_SECONDS = 0\n"
        "build = lambda d=1: sr.Model(sr.Year(0, 1 + d, sr.Gaussian(1)))\n"
        "table = sr.sweep(sr.Model.from_function(build), {'d': range(1, 51)}, threads=2)\n"
        "print((table.status == 'spreading').sum())\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout.split(), done.stderr) == (0, ["50"], "")


def test_a_model_that_cannot_be_sent_runs_here(serial, eager):
    lock = threading.Lock()
    model = sr.Model.from_function(
        lambda distance=1, seed_output=1: lock and sr.examples.calathea(distance, seed_output)
    )
    with pytest.warns(sr.ModelWarning, match="ran in one process"):
        assert_same(sr.sweep(model, GRID, threads=2), serial)
    with ThreadPoolExecutor(1) as executor, pytest.raises(sr.ModelError, match="cannot be sent"):
        sr.sweep(model, GRID, executor=executor)


def test_a_worker_that_builds_other_models_is_not_used(serial, eager):
    here = os.getpid()

    def build(distance=1, seed_output=1):
        return sr.examples.calathea(distance if os.getpid() == here else 9, seed_output)

    with pytest.warns(sr.ModelWarning, match="other models on a worker"):
        assert_same(sr.sweep(sr.Model.from_function(build), GRID, threads=2), serial)


def test_a_dead_worker_is_reported(eager):
    here = os.getpid()
    model = sr.Model.from_function(
        lambda d=1: sr.examples.calathea(d) if os.getpid() == here else os._exit(1)
    )
    with pytest.raises(sr.ModelError, match="A worker died"):
        sr.sweep(model, {"d": range(1, 50)}, threads=2)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes on 127.0.0.1, none with a dashboard."""
    if not os.environ.get("CI"):
        pytest.importorskip("distributed", reason="Dask is not installed")
    from distributed import Client

    def start(role, *arguments):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, *local]
        with (tmp_path / "dask.log").open("a") as log:
            started.append(subprocess.Popen(command, cwd=tmp_path, stdout=log, stderr=log))

    started, contact = [], ("--scheduler-file", str(tmp_path / "scheduler.json"))
    try:
        start("scheduler", *contact, "--port", "0")
        for _ in range(2):
            start("worker", *contact, "--nthreads", "1", "--no-nanny", "--local-directory", ".")
        deadline = time.monotonic() + 120
        while not os.path.exists(contact[1]):
            assert time.monotonic() < deadline, (tmp_path / "dask.log").read_text()
            time.sleep(0.05)
        with Client(scheduler_file=contact[1], timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_dask_survives_the_loss_of_a_worker(cluster, serial, tmp_path, run):
    client, workers = cluster
    addresses = [client.scheduler.address, *client.nthreads()]
    assert all(address.startswith("tcp://127.0.0.1:") for address in addresses)
    killed_at = []

    def kill_one(done, total):
        if done >= 30 and len(signers(tmp_path)) == 2 and not killed_at:
            workers[0].kill()
            killed_at.append(done)

    model = signed_calathea(tmp_path, pause=0.005)
    table = sr.sweep(model, GRID, client=client, progress=kill_one, save=tmp_path / "study.jsonl")
    assert signers(tmp_path) == {worker.pid for worker in workers}
    assert 30 <= killed_at[0] < len(serial)
    assert workers[0].wait() != 0
    assert_same(table, serial)
    assert len((tmp_path / "study.jsonl").read_text().splitlines()) == 1 + len(serial)

    command = ("sweep", "calathea", "--vary", "distance=1:2:5", "--json")
    assert run(*command, "--scheduler", addresses[0]) == run(*command)


def test_a_scheduler_that_does_not_answer_is_bad_input(run, monkeypatch):
    pytest.importorskip("distributed", reason="Dask is not installed")
    monkeypatch.setattr(study_inputs, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        code, _, err = run("sweep", "calathea", "--vary", "distance=1", "--scheduler", address)
    assert code == 2
    assert "no Dask scheduler answers" in err
