"""Small models for the tests of studies, and speeds found without the package."""

import numpy as np
from scipy.optimize import minimize_scalar

import spreadrate as sr


def plant(survival=0.6, fecundity=1.5, sd=2.0):
    """One state and a Gaussian kernel."""
    return sr.Model(sr.Year(survival, fecundity, sr.Gaussian(sd)), name="Plant", distance_unit="m")


def annual(fecundity=2.0, sd=2.0):
    """Its speed is sd √(2 log fecundity)."""
    return sr.Model(sr.Year(fecundity=fecundity, dispersal=sr.Gaussian(sd)))


def annual_speed(fecundity, sd):
    return sd * np.sqrt(2 * np.log(np.maximum(fecundity, 1)))


def perennial(seeds=3.0, distance=2.0):
    """Two states in random years. The saved studies of format 1 are of this: never change it."""
    years = [
        sr.Year([[0.1, 0], [0.4, adult]], [[0, share * seeds], [0, 0]], sr.Laplace(far * distance))
        for adult, share, far in ((0.8, 1.0, 1.5), (0.6, 0.2, 1.0), (0.7, 0.5, 0.5))
    ]
    return sr.Model(years, name="Perennial", distance_unit="m")


def one_state_speed(survivals, fecundities, mgf, weights=None, highest=5.0):
    """min E log(P + F M(s)) / s, by SciPy's bounded search."""

    def gamma(s):
        growths = np.atleast_1d(np.add(survivals, np.multiply(fecundities, mgf(s))))
        return np.average(np.log(growths), weights=weights)

    if gamma(0.0) <= 0:
        return 0.0
    options = {"xatol": 1e-10}
    return minimize_scalar(lambda s: gamma(s) / s, bounds=(1e-6, highest), options=options).fun
