"""How often the interval of ±1.96 standard errors covers the true speed."""

import sys
from pathlib import Path

import numpy as np

import spreadrate as sr
from common import SHARED

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from coverage_cases import cases, scores
from field_data import ellis_populations

SEEDS = 1000


def main() -> None:
    models = {
        **cases(),
        "pepperweed, C = -1": sr.examples.pepperweed(correlation=-1),
        "pepperweed, persistence 0.95": sr.examples.pepperweed(0.7, -1, autocorrelation=0.9),
    }
    if SHARED.is_dir():
        populations = ellis_populations(SHARED)
        models["Silene acaulis (SIAC_PA)"] = populations["SIAC_PA"]
    print("| Model | At the least effort | When asked for a third of that error |\n|---|---|---|")
    for name, model in models.items():
        first = sr.speed(model, rtol=0.1)
        rtols = (0.1, first.standard_error / first.speed / 3)
        shares = [np.mean(np.abs(scores(model, SEEDS, rtol)) <= 1.96) for rtol in rtols]
        print(f"| {name[0].upper()}{name[1:]} | {shares[0]:.1%} | {shares[1]:.1%} |", flush=True)
    print(f"\n{SEEDS:,} seeds each; the goal is 92%.")


if __name__ == "__main__":
    main()
