"""Four years of field matrices for a tropical understorey herb."""

import numpy as np

from spreadrate._checks import number
from spreadrate.dispersal import Laplace
from spreadrate.model import Model, Year

STATES = (
    "seed", "seedling", "juvenile", "pre-reproductive", "small", "medium", "large", "extra large",
)  # fmt: skip
SOURCE = (
    "Matrices of Calathea ovandensis, plot 2: Horvitz & Schemske (1995), Ecological Monographs "
    "65:155-192, as given in the R package popbio. The dispersal kernel is illustrative."
)
# Columns are the stage now. In the first row, all but the first entry are new seeds.
MATRICES = {
    "1982": [
        [0.215, 0, 2.8, 8.9, 12.7, 20.3, 32.8, 0],
        [0.3407, 0.0088, 0, 0, 0, 0, 0, 0],
        [0.0392, 0.115, 0.3696, 0.025, 0.0541, 0, 0.1667, 0],
        [0, 0, 0.1739, 0.4, 0.1351, 0.1333, 0, 1],
        [0, 0, 0.1304, 0.325, 0.4865, 0.4667, 0, 0],
        [0, 0, 0.0217, 0.05, 0.1081, 0.0667, 0.1667, 0],
        [0, 0, 0, 0.05, 0, 0.2667, 0.5, 0],
        [0, 0, 0, 0, 0.027, 0, 0.1667, 0],
    ],
    "1983": [
        [0.485, 0, 0.4, 8.4, 12.4, 17.3, 18.4, 14.6],
        [0.115, 0.0098, 0, 0, 0, 0, 0, 0],
        [0, 0.0727, 0.29, 0.0313, 0, 0, 0, 0],
        [0, 0.0079, 0.16, 0.3438, 0.1364, 0, 0, 0],
        [0, 0, 0.03, 0.5, 0.7045, 0.7778, 0.7778, 1],
        [0, 0, 0, 0, 0.0455, 0.2222, 0.1111, 0],
        [0, 0, 0, 0.0313, 0.0227, 0, 0.1111, 0],
        [0, 0, 0, 0, 0, 0, 0, 0],
    ],
    "1984": [
        [0.512, 0, 0, 1.4, 3.6, 5.2, 7.1, 0],
        [0.087, 0.0114, 0, 0, 0, 0, 0, 0],
        [0.001, 0.0727, 0.4179, 0.1351, 0.0303, 0, 0, 0],
        [0, 0, 0.0896, 0.5135, 0.3182, 0, 0, 0],
        [0, 0, 0, 0.2703, 0.5606, 1, 0.3333, 0],
        [0, 0, 0, 0, 0.0606, 0, 0, 0],
        [0, 0, 0, 0, 0.0152, 0, 0.6667, 0],
        [0, 0, 0, 0, 0, 0, 0, 0],
    ],
    "1985": [
        [0.504, 0, 0.6, 9.8, 17.6, 35.8, 77.4, 0],
        [0.0939, 0.0417, 0.058, 0, 0, 0, 0, 0],
        [0.002, 0.0536, 0.4638, 0.087, 0.0189, 0, 0, 0],
        [0, 0, 0.1594, 0.413, 0.1698, 0, 0, 0],
        [0, 0, 0.029, 0.4783, 0.7736, 0.5, 0, 0],
        [0, 0, 0, 0, 0.0377, 0.25, 0.3333, 0],
        [0, 0, 0, 0, 0, 0.25, 0.3333, 0],
        [0, 0, 0, 0, 0, 0, 0.3333, 0],
    ],
}


def calathea(distance: float = 1.0, seed_output: float = 1.0) -> Model:
    """Calathea: four years of field matrices, with an illustrative kernel.

    The years are equally likely and independent. The matrices come with no measured dispersal, so
    the speed shows the method and is no estimate for this species.

    Args:
        distance: The mean distance of the seeds' Laplace kernel, in metres.
        seed_output: A factor on the number of seeds of every plant.
    """
    return Model.from_function(_build, distance=distance, seed_output=seed_output)


def _build(distance: float, seed_output: float) -> Model:
    kernel = Laplace(distance)
    factor = number(seed_output, "seed_output")
    years = []
    for name, rows in MATRICES.items():
        survival = np.array(rows, dtype=float)
        fecundity = np.zeros_like(survival)
        fecundity[0, 1:] = factor * survival[0, 1:]
        survival[0, 1:] = 0
        years.append(Year(survival, fecundity, kernel, name))
    return Model(years, states=STATES, name="Calathea", distance_unit="m", source=SOURCE)
