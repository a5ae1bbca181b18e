"""The simulator against a NumPy and SciPy script, and its memory.

Both run 1,000 years of pepperweed (150 states) with Beverton-Holt recruitment, on one thread, with
the same years and cell size. spreadrate's time includes finding c* and choosing its grid.

The script holds a fixed domain, long enough for the front and its leading edge. Each year it makes
one dense BLAS product for survival, and moves the single row of new patches with two recursive
filters, which keep the leading edge accurate. From a release it holds both sides. From a
half-filled line it holds only one, which is the harder comparison.
"""

import numpy as np
from scipy.linalg.blas import dger
from scipy.signal import lfilter

import spreadrate as sr
from common import hardware, print_goals, seconds

YEARS = 1000
THRESHOLD = 0.01
LEADING_EDGE = 1500.0
"""Metres beyond the last front. The absorbing edge does not affect the front from so far."""


def script(model: sr.Model, sequence: np.ndarray, x: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The front in each year, on the cells centred at `x`."""
    cell = x[1] - x[0]
    years = []
    for year in model.years:
        survival, fecundity = year["survival"].matrix, year["fecundity"].matrix
        output = fecundity.sum(axis=0)
        recruits = fecundity[:, -1] / output[-1]
        # Subnormal numbers would slow the product.
        survival = np.where(survival < 1e-100, 0.0, survival)
        length = year["fecundity"].dispersal.mean_distance / cell
        ratio = np.exp(-1 / length)
        moving = 2 * (length * (1 - ratio)) ** 2 / (1 + ratio)
        sums = np.array([output, np.ones(len(output))])
        years.append((survival, sums, recruits, ratio, moving))

    density, spare = start.copy(), np.empty_like(start)
    fronts = []
    for index in sequence:
        survival, sums, recruits, ratio, moving = years[index]
        output, total = sums @ density
        last = np.flatnonzero(total >= THRESHOLD)[-1]
        log_total = np.log(total[last : last + 2] + 1e-300)
        fronts.append(x[last] + cell * (np.log(THRESHOLD) - log_total[0]) / np.diff(log_total)[0])
        born = output / (1 + total)
        taps = [0, moving * (1 - ratio) / 2], [1, -ratio]
        arrivals = (1 - moving) * born + lfilter(*taps, born) + lfilter(*taps, born[::-1])[::-1]
        np.matmul(survival, density, out=spare)
        dger(1.0, arrivals, recruits, a=spare.T, overwrite_a=True)
        density, spare = spare, density
    return np.array(fronts)


def compare(model: sr.Model, start: str) -> tuple[str, str, str, bool]:
    """One row of the table."""
    options = {"years": YEARS, "start": start, "threads": 1}
    run = sr.simulate(model, snapshots=[0], keep_states=True, **options)
    first, cell = run.snapshots[0], run.cell_size
    reach = run.front[-1] + LEADING_EDGE
    before = round((reach + first.x[0]) / cell) if start == "release" else 0
    after = round((reach - first.x[-1]) / cell)
    densities = np.pad(first.states, ((0, 0), (before, after)))
    x = first.x[0] + cell * (np.arange(densities.shape[1]) - before)

    apart = np.abs(script(model, run.sequence, x, densities)[1:] - run.front[1:-1]).max()
    if apart > 0.05 * cell:
        raise SystemExit(f"The script's front is {apart:.3g} m from spreadrate's.")
    ratio = seconds(lambda: script(model, run.sequence, x, densities), 3) / seconds(
        lambda: sr.simulate(model, **options), 7
    )
    measured = f"{ratio:.1f}× ({run.cells:,} cells against {len(x):,}, of {cell:.3g} m)"
    return f"1,000 pepperweed years from a {start}", "10× the script", measured, ratio >= 10


def memory(model: sr.Model) -> tuple[str, str, str, bool]:
    """The window over one span of time, and over ten times as long."""
    short, long = (sr.simulate(model, years=years) for years in (YEARS, 10 * YEARS))
    measured = "; ".join(
        f"{8e-6 * run.cells * model.state_count:.1f} MB for {run.front[-1] / 1000:.0f} km"
        for run in (short, long)
    )
    return "Memory of the window", "grows as √years", measured, long.cells < 4 * short.cells


def main() -> None:
    pepperweed = sr.examples.pepperweed(variation=0.7, correlation=1, mesh=150)
    model = sr.Model(pepperweed.years, density_dependence=sr.BevertonHolt())
    print(hardware())
    print_goals([compare(model, "release"), compare(model, "half-line"), memory(model)])


if __name__ == "__main__":
    main()
