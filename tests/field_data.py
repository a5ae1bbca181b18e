"""Real populations from the reference data, read with nothing of the package's own."""

import csv
import warnings

import numpy as np

import spreadrate as sr


def ellis_populations(shared):
    """The 82 populations of Ellis et al. (2012), with an illustrative Laplace kernel."""
    years = {}
    with (
        open(shared / "data/ellis2012/Transition_Matrices.txt", newline="") as file,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", sr.ModelWarning)  # three have survival above 1
        for row in csv.DictReader(file, delimiter="\t"):
            whole, survival = _matrix(row["Mx"]), _matrix(row["Tmx"])
            year = sr.Year(survival, np.maximum(whole - survival, 0), sr.Laplace(1.0))
            years.setdefault(row["POP"], []).append(year)
    return {name: sr.Model(each, name=name) for name, each in years.items()}


def _matrix(text):
    return np.array([row.split() for row in text.strip("[] ").split(";")], dtype=float)
