"""Small models, and plain NumPy answers, for the tests of sensitivities."""

import itertools

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import hyp1f1

import spreadrate as sr

SURVIVAL = np.array([[[0.3, 0.1], [0.4, 0.7]], [[0.1, 0.2], [0.2, 0.6]]])
FECUNDITY = np.array([[[0.2, 2.5], [0.0, 0.0]], [[0.1, 0.9], [0.0, 0.0]]])
KERNELS = (sr.Laplace(2.0), sr.Laplace(1.0))
BY_STATE = (sr.Laplace([1.0, 2.0]), sr.Gaussian([[1.5, 0.5], [1.0, 2.0]]))
ENVIRONMENTS = {
    "independent": sr.Independent([0.3, 0.7]),
    "markov": sr.Markov([[0.8, 0.2], [0.3, 0.7]]),
    "periodic": sr.Periodic([0, 1, 1]),
    "recorded": sr.Recorded([0, 1, 1, 0, 0, 1, 0, 1, 1, 1], burn_in=3),
}


def two_stages(environment="independent", survival=SURVIVAL, fecundity=FECUNDITY, kernels=KERNELS):
    """Two states and two year types."""
    years = [
        sr.Year.of(sr.Transition("staying", p), sr.Transition("fecundity", f, kernel))
        for p, f, kernel in zip(survival, fecundity, kernels, strict=True)
    ]
    return sr.Model(years, ENVIRONMENTS.get(environment, environment))


def transformed(model, s):
    """H(s) of each year type."""

    def moved(transition):
        kernel = transition.dispersal
        return transition.matrix * (np.exp(kernel.log_mgf(s)) if kernel else 1)

    return np.array([sum(map(moved, year.transitions)) for year in model.years])


def plain_gamma(matrices, environment, depth=13):
    """γ without random numbers: the mean log growth in the last year of every run of years."""
    size = matrices.shape[1]
    if isinstance(environment, sr.Periodic):
        product = np.linalg.multi_dot([np.eye(size), *matrices[list(environment.order)][::-1]])
        return np.log(np.abs(np.linalg.eigvals(product)).max()) / len(environment.order)
    if isinstance(environment, sr.Recorded):
        numbers = itertools.accumulate(
            matrices[list(environment.sequence)], lambda n, h: h @ n, initial=np.ones(size)
        )
        return np.diff(np.log([n.sum() for n in numbers]))[environment.burn_in :].mean()
    law = environment.probabilities
    rows = getattr(environment, "rows", np.tile(law, (len(law), 1)))
    structures, chances = np.ones((1, size)), law[:, None]  # chances: (next type, runs)
    for _ in range(depth):
        grown = np.einsum("yij,rj->yri", matrices, structures)
        totals = grown.sum(axis=2)
        gamma = (chances * np.log(totals)).sum()
        structures = (grown / totals[..., None]).reshape(-1, size)
        chances = (rows.T[:, :, None] * chances).reshape(len(law), -1)
    return gamma


def plain_speed(model, depth=13):
    """c*, for a model whose s* is below 3."""
    kernels = [t.dispersal for year in model.years for t in year.transitions if t.dispersal]
    limit = min(3.0, *(np.min(kernel.domain[1]) for kernel in kernels))
    return minimize_scalar(
        lambda s: plain_gamma(transformed(model, s), model.environment, depth) / s,
        bounds=(1e-3 * limit, limit * (1 - 1e-9)),
        options={"xatol": 1e-9},
    ).fun


def slope(function, step=1e-4):
    """The derivative at 0, from one side, since rates cannot go below 0."""
    return (4 * function(step) - function(2 * step) - 3 * function(0)) / (2 * step)


def closed_pepperweed(C, tied=False, f=0.04, g=0.5, d=0.06, growth_sd=0.1, V=0.7):
    """Pepperweed without size limits. Changing f, g or d shifts it alike in both years."""
    a, b = np.exp(growth_sd**2 / 2), np.exp(2 * growth_sd**2)
    recruit = [np.exp(-3 * k) * hyp1f1(3, 6, k) for k in range(3)]
    years = []
    for z in (V, -V):
        step, death = g + 0.5 * C * z, d - 0.06 * C * z
        growth = np.array([[1, 0, 0], [a * step, a, 0], [b * step**2, 2 * b * step, b]])
        seeds = (f + 0.04 * (z if tied else C * z)) * np.outer(recruit, [0, 0, 1])
        moving = sr.Transition("fecundity", seeds, sr.Laplace(15 * (1 + z)))
        years.append(sr.Year.of(sr.Transition("staying", (1 - death) * growth), moving))
    return sr.Model(years)
