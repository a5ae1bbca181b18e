"""What the benchmarks share: the textbook method, timers and tables."""

import platform
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import minimize_scalar
from threadpoolctl import threadpool_info, threadpool_limits

import spreadrate as sr
from spreadrate.engine import native

TEXTBOOK_YEARS = 10_000
SHARED = Path(__file__).resolve().parents[2] / "shared"

Average = Callable[[np.ndarray, np.ndarray], float]


def mean_log_growth(matrices: np.ndarray, sequence: np.ndarray) -> float:
    """The loop that today's scripts run at each s."""
    structure = np.full(matrices.shape[1], 1 / matrices.shape[1])
    total = 0.0
    for year in sequence:
        structure = matrices[year] @ structure
        growth = structure.sum()
        structure /= growth
        total += np.log(growth)
    return total / len(sequence)


def textbook_speed(
    model: sr.Model, seed: int = 0, years: int = TEXTBOOK_YEARS, average: Average = mean_log_growth
) -> float:
    """c* from a loop over random years at each s, inside SciPy's bounded search."""
    sequence = model.environment._draw(np.random.default_rng(seed), years)
    kernels = [t.dispersal for year in model.years for t in year.transitions if t.dispersal]
    limit = min(float(np.min(kernel.domain[1])) for kernel in kernels)

    def speed_at(s: float) -> float:
        matrices = [
            sum(t.matrix * (np.exp(t.dispersal.log_mgf(s)) if t.dispersal else 1) for t in parts)
            for parts in (year.transitions for year in model.years)
        ]
        return average(np.array(matrices), sequence) / s

    return float(minimize_scalar(speed_at, bounds=(1e-3 * limit, 0.999 * limit)).fun)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median wall time of `work`, with BLAS on one thread."""
    times = []
    with threadpool_limits(1):
        for _ in range(repeats):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
    return float(np.median(times))


def alternated(works: Sequence[Callable[[], object]], rounds: int = 7) -> list[float]:
    """The best time of each work, taken in turns, so that a busy spell favours none of them."""
    times = [[seconds(work, repeats=1) for work in works] for _ in range(rounds)]
    return [float(best) for best in np.min(times, axis=0)]


def textbook_seconds(model: sr.Model, repeats: int = 3) -> float:
    """The time of one textbook c*."""
    return seconds(lambda: textbook_speed(model), repeats)


def hardware() -> str:
    """The processor, and the code that spreadrate and BLAS chose for it."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    blas = {pool.get("architecture") for pool in threadpool_info() if pool["user_api"] == "blas"}
    return (
        f"{names[0] if names else platform.processor()}, {native.thread_count(None)} cores; "
        f"spreadrate on {native.variant()}; BLAS kernel {', '.join(map(str, blas))}"
    )


def print_goals(rows: Sequence[tuple[str, str, str, bool]]) -> None:
    """A Markdown table of (work, goal, measured, whether the goal is met)."""
    print("| Work | Goal | Measured | Met |\n|---|---|---|---|")
    for work, goal, measured, met in rows:
        print(f"| {work} | {goal} | {measured} | {'yes' if met else 'NO'} |", flush=True)


def peak_megabytes(statement: str) -> float:
    """How far `statement` raises a fresh process's peak resident memory. Linux only."""
    script = f"""
import re
import spreadrate as sr
def kilobytes(name):
    return int(re.search(name + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
sr.speed(sr.examples.pepperweed(mesh=40))  # loads the code, which is not to be counted
before = kilobytes("VmRSS")
{statement}
print((kilobytes("VmHWM") - before) / 1024)
"""
    return float(subprocess.check_output([sys.executable, "-W", "ignore", "-c", script]))
