"""Large built models at default precision, against the textbook method on plain pepperweed.

Each time includes building the model. Run with `python bench/builders.py`.
"""

import resource
import sys

import numpy as np
from scipy import stats
from scipy.special import expit

import spreadrate as sr
from common import hardware, print_goals, seconds, textbook_seconds


def wind_dispersed() -> sr.Model:
    """Oenothera's vital rates on 200 points, with ten year types that differ in every part."""
    mesh = sr.Mesh(-3.5, 6, 200)

    def height(z: np.ndarray) -> np.ndarray:
        return np.maximum(z / 3, 0.1)

    def year(survival: float, growth: float, seeds: float, wind: float) -> sr.Year:
        return mesh.year(
            survival=lambda z: expit(-0.45 + 0.2 * survival + 0.75 * z),
            growth=lambda z: stats.norm(0.96 + 0.1 * growth + 0.59 * z, 0.67),
            flowering=lambda z: expit(-18 + 6.9 * z),
            fatal_flowering=True,
            fecundity=lambda z: 0.007 * np.exp(1 + 0.3 * seeds + 2.2 * z),
            recruit_size=stats.norm(-0.08, 0.76),
            dispersal=sr.Wald(
                lambda z: 3 * np.exp(0.2 * wind) * height(z),
                lambda z: 7 * height(z) ** 2,
                geometry="plane",
            ),
        )

    return sr.Model([year(*effects) for effects in np.random.default_rng(0).normal(size=(10, 4))])


def random_pepperweed() -> sr.Model:
    """Pepperweed with f, g and L each uniform within 70% of its mean, independently."""
    mesh = sr.Mesh(-3.5, 4.5, 150)
    new_patches = stats.beta(3, 3, loc=-3)

    def year(f: float, g: float, distance: float) -> sr.Year:
        return mesh.year(
            survival=0.94,
            growth=lambda z: stats.norm(np.log(np.exp(z) + g), 0.1),
            fecundity=lambda z: f * np.exp(2 * z),
            recruit_size=new_patches,
            dispersal=sr.Laplace(distance),
        )

    means = {"f": 0.04, "g": 0.5, "distance": 15}
    return sr.continuous_model(year, {k: stats.uniform(0.3 * m, 1.4 * m) for k, m in means.items()})


def peak_gigabytes() -> float:
    """The most memory that this process has held so far."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def main() -> None:
    print(hardware())
    baseline = textbook_seconds(sr.examples.pepperweed())
    rows = []
    for work, build in (
        ("200-point IPM, WALD by parent in the plane, 10 year types", wind_dispersed),
        ("Pepperweed with 3 continuous parameters", random_pepperweed),
    ):
        result = sr.speed(build(), threads=1)
        ratio = seconds(lambda build=build: sr.speed(build(), threads=1), repeats=3) / baseline
        memory = peak_gigabytes()
        measured = (
            f"{ratio:.2f} of the textbook's time, {memory:.2f} GB, "
            f"error {result.standard_error / result.speed:.0e}"
        )
        met = ratio <= 1 and memory < 1 and result.converged
        rows.append(
            (work, "Within the textbook's time for plain pepperweed, and 1 GB", measured, met)
        )
    print_goals(rows)


if __name__ == "__main__":
    main()
