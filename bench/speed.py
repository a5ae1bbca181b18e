"""The speed of `speed`: against the textbook method, against BLAS, and as models grow."""

import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import spreadrate as sr
from common import (
    SHARED,
    alternated,
    hardware,
    peak_megabytes,
    print_goals,
    seconds,
    textbook_speed,
)
from spreadrate.engine.estimator import Sampling
from spreadrate.engine.sampled import Effort, LookAhead
from spreadrate.engine.transform import Transformed

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from field_data import ellis_populations

Row = tuple[str, str, str, bool]


def pepperweed(correlation: int) -> Row:
    model = sr.examples.pepperweed(correlation=correlation)
    ours, theirs = alternated(
        [lambda: sr.speed(model, rtol=1e-5, threads=1), lambda: textbook_speed(model)]
    )
    result = sr.speed(model, rtol=1e-5)
    scatter = np.std([textbook_speed(model, seed) for seed in range(12)], ddof=1)
    return (
        f"Pepperweed, 150 points, C = {correlation:+}, `rtol=1e-5`",
        "100 × textbook",
        f"{theirs / ours:.0f} × ({ours * 1e3:.1f} ms against {theirs:.2f} s; relative errors "
        f"{result.standard_error / result.speed:.0e} and {scatter / result.speed:.0e})",
        theirs / ours >= 100,
    )


def real_populations() -> Row:
    work, goal = "The growing populations of Ellis et al. (2012)", "Median 100 ×; least 5 ×"
    if not SHARED.is_dir():
        return work, goal, "not run: their matrices are absent", False
    models = [m for m in ellis_populations(SHARED).values() if sr.speed(m).status == "spreading"]
    times = [
        alternated([partial(textbook_speed, model), partial(sr.speed, model, threads=1)], rounds=2)
        for model in models
    ]
    ratios = [theirs / ours for theirs, ours in times]
    median, least = np.median(ratios), min(ratios)
    measured = f"Median {median:.0f} ×; least {least:.1f} × ({len(models)} populations)"
    return work, goal, measured, median >= 100 and least >= 5


def dense_chains(size: int = 200) -> Row:
    """Only the products that advance the chains are counted, but all of the pass is timed."""
    generator = np.random.default_rng(0)
    years = [
        sr.Year(*generator.random((2, size, size)) / size, sr.Laplace(length)) for length in (1, 2)
    ]
    estimator = LookAhead(Transformed(sr.Model(years)), Sampling(0, 1, 1))
    prepared = estimator.prepare(0.2)
    effort = Effort(chains=64, tangents=0, burn_in=0, samples=2000, stride=1, depth=1)
    products = effort.chains * (effort.samples - 1)
    square, out = generator.random((2000, 2000)), np.empty((2000, 2000))
    times = alternated(
        [lambda: estimator.sample(prepared, effort), lambda: np.matmul(square, square, out=out)]
    )
    ours, dgemm = 2 * size**2 * products / times[0], 2 * 2000**3 / times[1]
    return (
        "Chains on dense 200-state kernels",
        "70% of DGEMM",
        f"{ours / dgemm:.0%} ({ours / 1e9:.0f} against {dgemm / 1e9:.0f} GFLOP/s)",
        ours >= 0.7 * dgemm,
    )


def finer_mesh() -> Row:
    coarse, fine = (sr.examples.pepperweed(mesh=mesh) for mesh in (150, 1500))
    times = alternated([partial(sr.speed, m, rtol=1e-5, threads=1) for m in (coarse, fine)])
    memory = [
        peak_megabytes(f"sr.speed(sr.examples.pepperweed(mesh={mesh}), rtol=1e-5, threads=1)")
        for mesh in (150, 1500)
    ]
    return (
        "Pepperweed from 150 to 1,500 points",
        "At most 100 ×, as the entries",
        f"Time {times[1] / times[0]:.0f} ×; memory {memory[1] / memory[0]:.0f} × "
        f"({memory[0]:.1f} to {memory[1]:.0f} MB, with building)",
        times[1] <= 100 * times[0] and memory[1] <= 100 * memory[0],
    )


def more_year_types() -> Row:
    def call(count: int) -> Callable[[], object]:
        variations = np.linspace(0.1, 0.8, count // 2)
        pairs = (sr.examples.pepperweed(variation=each).years for each in variations)
        model = sr.Model([sr.Year.of(*year.transitions) for pair in pairs for year in pair])
        return partial(sr.speed, model, threads=1)

    ten, hundred, thousand = alternated([call(count) for count in (10, 100, 1000)])
    return (
        "Pepperweed from 10 to 100 to 1,000 year types",
        "At most 10 × each",
        f"{hundred / ten:.1f} × and {thousand / hundred:.1f} × ({thousand:.2f} s at 1,000)",
        hundred <= 10 * ten and thousand <= 10 * hundred,
    )


def two_threads() -> Row:
    model = sr.examples.pepperweed(correlation=-1)
    long_call = partial(sr.speed, model, rtol=1e-12, max_years=2_000_000)

    def side_by_side() -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda _: long_call(threads=1), range(2)))

    # Shared cores change pace from second to second, so each round is compared on its own. Two
    # unrelated calls show the most that the machine allows.
    works = (partial(long_call, threads=1), partial(long_call, threads=2), side_by_side)
    one, two, both = np.array([[seconds(work, repeats=1) for work in works] for _ in range(11)]).T
    gain, ceiling = float(np.median(one / two)), np.median(2 * one / both)
    measured = f"{gain:.2f} × (two unrelated calls gain {ceiling:.2f} ×)"
    return "A long call on two threads", "1.7 × one", measured, gain >= 1.7


def main() -> None:
    warnings.simplefilter("ignore", sr.ModelWarning)  # of reducible life cycles, and the cap
    print(hardware(), end="\n\n")
    others = (real_populations, dense_chains, finer_mesh, more_year_types, two_threads)
    print_goals([pepperweed(1), pepperweed(-1), *(each() for each in others)])


if __name__ == "__main__":
    main()
