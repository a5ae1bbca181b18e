"""Bootstraps against the textbook method, the gain from a second core, and memory."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import hardware, print_goals, seconds, textbook_seconds

import spreadrate as sr

DRAWS, TEXTBOOK_SPEEDS = 10_000, 50
FEW_POINTS, MANY_POINTS = 10_000, 100_000
FLAT_MB = 5.0
RSS_PER_MB = 1e6 if sys.platform == "darwin" else 1e3


def bootstrap_seconds(threads):
    """Every draw is computed, though four years have few distinct resamples.

    The time includes starting and ending the second process.
    """
    model = sr.examples.calathea()
    return seconds(lambda: sr.uncertainty(model, count=DRAWS, rtol=1e-3, threads=threads), 3)


def print_memory(count):
    """In MB, for a saved sweep: this process's peak, its worker's, and the size of the table."""
    grid = {"fecundity": np.linspace(1, 3, count // 100), "distance": np.linspace(1, 2, 100)}
    with tempfile.TemporaryDirectory() as folder:
        table = sr.sweep(sr.examples.rare_years(), grid, threads=2, save=Path(folder, "s.jsonl"))
    whose = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peaks = [resource.getrusage(who).ru_maxrss / RSS_PER_MB for who in whose]
    print(*peaks, table.memory_usage().sum() / 1e6)


def memory(count):
    printed = subprocess.check_output([sys.executable, __file__, str(count)])
    return np.array(printed.split(), dtype=float)


def main():
    print(hardware())
    # First, while this process is small: a child's peak starts from its parent's size.
    here, worker, table = memory(MANY_POINTS) - memory(FEW_POINTS)
    textbook = textbook_seconds(sr.examples.calathea())
    one, two = bootstrap_seconds(1), bootstrap_seconds(2)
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
                f"{two:.2f} s, {one / two:.2f} times",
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
