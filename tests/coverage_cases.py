"""Models on which the standard error is checked, and the check."""

import numpy as np

import spreadrate as sr


def slow_plant():
    """A cushion plant that climbs eight size classes over centuries, so chains forget slowly."""
    years = []
    for growth, death, seeds in [(0.06, 0.01, 0.5), (0.01, 0.03, 0.05), (0.02, 0.005, 0.3)]:
        survival = (1 - death) * ((1 - growth) * np.eye(8) + growth * np.eye(8, k=-1))
        survival[-1, -1] = 1 - death / 2
        fecundity = np.zeros((8, 8))
        fecundity[0, 5:] = seeds * np.array([0.2, 0.5, 1])
        years.append(sr.Year(survival, fecundity, sr.Laplace(1.0)))
    return sr.Model(years, name="Slow plant")


def rare_fire():
    """One year in a thousand kills the adults, so that short chains may never meet it."""
    seeds, kernel = [[0, 0, 0.5], [0, 0, 0], [0, 0, 0]], sr.Laplace(1.0)
    ordinary = sr.Year([[0.93, 0, 0], [0.02, 0.95, 0], [0, 0.03, 0.98]], seeds, kernel)
    fire = sr.Year([[0.1, 0, 0], [0.8, 0.05, 0], [0, 0, 0.02]], seeds, kernel)
    return sr.Model([ordinary, fire], sr.Independent([0.999, 0.001]), name="Rare fire")


def cases():
    calathea = sr.examples.calathea()
    persistent = sr.Markov([[0.95, 0.05], [0.05, 0.95]])
    return {
        "independent years": calathea,
        "Markov years, persistence 0.95": sr.Model(calathea.years[::2], persistent),
        "a slowly mixing population": slow_plant(),
        "a rare catastrophe": rare_fire(),
    }


def scores(model, seeds, rtol, precision=30):
    """The error of each seed's speed in its own standard errors, against a far longer run."""
    results = [sr.speed(model, rtol=rtol, seed=seed, threads=1) for seed in range(seeds)]
    typical = np.median([each.standard_error / each.speed for each in results])
    finest = max(typical / precision, 2e-10)  # rounding allows no better
    truth = sr.speed(model, rtol=finest, seed=2**40, max_years=10**9).speed
    return np.array([(each.speed - truth) / each.standard_error for each in results])
