"""Error against time for the textbook method in NumPy, the same compiled, and spreadrate.

Usage: python bench/error_against_time.py [PICTURE]
"""

import sys
import time
from collections.abc import Callable

import numba
import numpy as np
from threadpoolctl import threadpool_limits

import spreadrate as sr
from common import TEXTBOOK_YEARS, mean_log_growth, textbook_speed
from spreadrate.display import figures

SEEDS = 16


def time_and_error(solve: Callable[[int], float], truth: float) -> tuple[float, float]:
    """The mean time of one speed, and the root mean square of its relative error."""
    with threadpool_limits(1):
        start = time.perf_counter()
        speeds = np.array([solve(seed) for seed in range(SEEDS)])
        elapsed = time.perf_counter() - start
    return elapsed / SEEDS, float(np.sqrt(np.mean((speeds / truth - 1) ** 2)))


def main() -> None:
    model = sr.examples.pepperweed(correlation=-1)
    truth = sr.speed(model, rtol=1e-9, seed=2**40).speed
    compiled = numba.njit(mean_log_growth)
    textbook_speed(model, years=10, average=compiled)  # compiling is not timed
    lengths = (100, 1000, TEXTBOOK_YEARS)
    methods = {
        "Textbook, NumPy": [lambda seed, n=n: textbook_speed(model, seed, n) for n in lengths],
        "Textbook, Numba": [
            lambda seed, n=n: textbook_speed(model, seed, n, compiled) for n in lengths
        ],
        "spreadrate": [
            lambda seed, rtol=rtol: sr.speed(model, rtol=rtol, seed=seed, threads=1).speed
            for rtol in (1e-5, 3e-8, 5e-9)
        ],
    }
    points = {name: [time_and_error(run, truth) for run in runs] for name, runs in methods.items()}
    print("| Method | Time | Relative error |\n|---|---|---|")
    drawing, axes = figures.panel(size=(6, 3.8))
    for index, (name, curve) in enumerate(points.items()):
        elapsed, error = curve[0 if name == "spreadrate" else -1]
        print(f"| {name} | {elapsed * 1e3:.3g} ms | {error:.1g} |")
        style = figures.line_style(2 - index)
        axes.loglog(*zip(*curve, strict=True), marker=figures.MARKERS[index], label=name, **style)
    axes.set(xlabel="Time for one speed, on one thread (s)", ylabel="Relative error of c* (RMS)")
    axes.set_title("Pepperweed, 150 points, V = 0.7, C = −1")
    axes.legend(frameon=False, loc="center right")
    if len(sys.argv) > 1:
        drawing.savefig(sys.argv[1], dpi=130)


if __name__ == "__main__":
    main()
