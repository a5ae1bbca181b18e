"""Threads, forks, interrupts and memory."""

import multiprocessing
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import spreadrate as sr
from spreadrate.engine import native

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and POSIX signals")


def bits(model, **options):
    result = sr.speed(model, **options)
    return result.speed, result.standard_error, result.s, result.log_growth


def long_speed():
    return bits(sr.examples.calathea(), rtol=2e-6, threads=2)


@pytest.mark.parametrize(
    ("model", "rtol"),
    [
        (sr.examples.calathea(), 2e-6),
        (sr.examples.pepperweed(correlation=-1, mesh=100, autocorrelation=0.6), 1e-6),
    ],
    ids=["small", "banded Markov"],
)
def test_same_bits_on_any_number_of_threads(variant, model, rtol):
    one, two, eight = (bits(model, rtol=rtol, seed=3, threads=count) for count in (1, 2, 8))
    assert one == two == eight
    assert one != bits(model, rtol=rtol, seed=4)


def test_calls_from_several_python_threads():
    with ThreadPoolExecutor(4) as pool:
        results = [pool.submit(long_speed) for _ in range(6)]
    assert {each.result() for each in results} == {long_speed()}


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_calls_after_a_fork():
    before = long_speed()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(long_speed).get(timeout=120) == before


def test_default_threads_honour_omp_num_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert native.thread_count(None) == 1
    assert native.thread_count(3) == 3


ENDLESS = """
import spreadrate as sr
model = sr.examples.pepperweed(correlation=-1)
sr.speed(model)
try:
    print("started", flush=True)
    sr.speed(model, rtol=1e-14, max_years=1e12, threads={threads})
except KeyboardInterrupt:
    print("stopped", sr.speed(model).status)
"""


@posix_only
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_an_endless_call(threads):
    """How quickly it stops is measured in bench/."""
    command = [sys.executable, "-c", ENDLESS.format(threads=threads)]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            assert process.stdout.readline() == "started\n"
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0] == "stopped spreading\n"
        finally:
            process.kill()
