"""The accuracy tables of docs/simulation.md: simulated speeds, and forecast intervals.

It exits with an error if a speed misses its goal. With --quick, runs are shorter and fewer.
"""

import sys

import numpy as np

import spreadrate as sr

CROWDING = {"None": None, "Beverton-Holt": sr.BevertonHolt(), "Ricker": sr.Ricker()}
HORIZONS = (10, 25, 50, 100, 200, 500, 1000, 2000)
ONE_STATE = sr.Model(sr.Year(0.6, 1.5, sr.Laplace(1)))


def models() -> dict[str, sr.Model]:
    pepperweed = sr.examples.pepperweed
    opposed = pepperweed(variation=0.7, correlation=-1, mesh=150)
    return {
        "One state, constant": ONE_STATE,
        "Pepperweed, constant": pepperweed(variation=0, mesh=150),
        "Pepperweed, C = +1": pepperweed(variation=0.7, correlation=1, mesh=150),
        "Pepperweed, C = −1": opposed,
        "Pepperweed, C = −1, Markov": sr.Model(opposed.years, sr.Markov([[0.8, 0.2], [0.3, 0.7]])),
        "Calathea": sr.examples.calathea(),
    }


def speeds(quick: bool) -> bool:
    """Print the corrected slope's difference from c*, and return whether every goal is met."""
    print(f"| Model | Years | c* | Goal | {' | '.join(CROWDING)} |\n{'|---' * 7}|")
    met = True
    for name, model in models().items():
        constant = "constant" in name
        goal = 0.05 if constant else 0.2
        years = (3000 if quick else 6000) * (4 if name == "Calathea" else 1)
        cells = []
        for crowding in CROWDING.values():
            check = sr.validate(
                model, density_dependence=crowding, years=years, replicates=4 if quick else 12
            )
            difference = 100 * (check.simulated / check.predicted - 1)
            met = met and abs(difference) <= goal
            cells.append(f"{difference:+.3f}% ± {100 * check.standard_error / check.predicted:.3f}")
        row = f"| {name} | {years:,} | {check.predicted:.5g} | {goal}% | {' | '.join(cells)} |"
        print(row, flush=True)
    return met


def intervals(quick: bool) -> None:
    """Print how often fresh replicates fall within each kind of 90% interval."""
    horizons = list(HORIZONS[:4] if quick else HORIZONS)
    every = models()
    cases = {name: every[name] for name in ("Pepperweed, C = +1", "Pepperweed, C = −1", "Calathea")}
    rare = [sr.Year(0.6, 1.5, sr.Laplace(distance)) for distance in (1, 5)]
    cases["A rare year (p = 0.001)"] = sr.Model(rare, sr.Independent([0.999, 0.001]))
    print(f"\n| Model | Forecast | {' | '.join(f'{t:,}' for t in horizons)} |")
    print("|---" * (len(horizons) + 2) + "|")
    options = {"density_dependence": sr.BevertonHolt(), "replicates": 40 if quick else 400}
    for name, model in cases.items():
        years = [t for t in horizons if t <= 200 or "rare" not in name]
        short = [t for t in years if t <= 50]
        ahead = sr.forecast(model, years=years[-1], level=0.9, seed=1, **options)
        default = sr.forecast(model, level=0.9, density_dependence=sr.BevertonHolt())
        fresh = ahead.fronts

        def covered(band, times, fresh=fresh):
            inside = [
                (band.lower[t] <= fresh[:, t]) & (fresh[:, t] <= band.upper[t]) for t in times
            ]
            return [f"{np.mean(each):.0%}" for each in inside]

        bias = ahead.normal.median[years] / ahead.simulated.median[years] - 1
        rows = {
            "Simulated interval covers": covered(default.simulated, short),
            "Normal interval covers": covered(ahead.normal, years),
            "Normal median is off by": [f"{each:+.0%}" for each in bias],
        }
        for label, cells in rows.items():
            print(
                f"| {name} | {label} | {' | '.join(cells + [''] * (len(horizons) - len(cells)))} |"
            )
            name = ""


def main() -> None:
    quick = "--quick" in sys.argv[1:]
    met = speeds(quick)
    intervals(quick)
    if not met:
        raise SystemExit("A simulated speed missed its goal.")


if __name__ == "__main__":
    main()
