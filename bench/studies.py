"""Bootstraps against the textbook method, the gain from a second core, and memory (Linux)."""

import multiprocessing
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import spreadrate as sr
from common import hardware, print_goals, seconds, textbook_seconds

DRAWS, TEXTBOOK_SPEEDS = 10_000, 50
FEW_POINTS, MANY_POINTS = 10_000, 100_000
FLAT_MB = 5.0


def bootstrap_seconds(threads):
    """Every draw is computed, though four years have few distinct resamples.

    The time includes starting and ending the second process.
    """
    model = sr.examples.calathea()
    return seconds(lambda: sr.uncertainty(model, count=DRAWS, rtol=1e-3, threads=threads), 3)


def side_by_side_seconds():
    """Two unrelated one-core bootstraps at once: what this machine's second core is worth."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        return np.mean(list(pool.map(bootstrap_seconds, [1, 1])))


def peak_megabytes(process):
    status = Path(f"/proc/{process}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6


def print_memory(count):
    """In MB, for a saved sweep: this process's peak, its worker's, and the size of the table."""
    grid = {"seed_output": np.linspace(1, 3, count // 100), "distance": np.linspace(1, 2, 100)}
    workers = []

    def at_the_end(done, total):
        if done == total:
            workers.extend(peak_megabytes(each.pid) for each in multiprocessing.active_children())

    with tempfile.TemporaryDirectory() as folder:
        options = {"threads": 2, "save": Path(folder, "study.jsonl"), "progress": at_the_end}
        table = sr.sweep(sr.examples.calathea(), grid, **options)
    print(peak_megabytes("self"), max(workers), table.memory_usage().sum() / 1e6)


def memory(count):
    printed = subprocess.check_output([sys.executable, __file__, str(count)])
    return np.array(printed.split(), dtype=float)


def main():
    print(hardware())
    here, worker, table = memory(MANY_POINTS) - memory(FEW_POINTS)
    textbook = textbook_seconds(sr.examples.calathea())
    one, two = bootstrap_seconds(1), bootstrap_seconds(2)
    ceiling = 2 * one / side_by_side_seconds()
    print_goals(
        [
            (
                f"{DRAWS:,} bootstrap speeds of Calathea, rtol=1e-3, one core",
                f"less time than {TEXTBOOK_SPEEDS} textbook speeds",
                f"{one:.2f} s, that of {one / textbook:.0f}",
                one < TEXTBOOK_SPEEDS * textbook,
            ),
            (
                "The same on two cores",
                "1.7 times as fast",
                f"{two:.2f} s, {one / two:.2f} times (two unrelated runs: {ceiling:.2f})",
                one / two >= 1.7,
            ),
            (
                f"Peak memory, {FEW_POINTS:,} to {MANY_POINTS:,} points",
                f"flat (within {FLAT_MB:g} MB), apart from the table",
                f"{here:+.1f} MB, of which the table is {table:.1f}; worker {worker:+.1f} MB",
                max(here - table, worker) < FLAT_MB,
            ),
        ]
    )


if __name__ == "__main__":
    print_memory(int(sys.argv[1])) if sys.argv[1:] else main()
