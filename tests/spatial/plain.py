"""The simulator's step in plain NumPy: a dense matrix of cells for every entry of every rate."""

import numpy as np

from spreadrate.engine.spatial_lattice import on_lattice


def dispersal_matrix(kernel, cell_size, cells):
    """[i, j] is the chance of moving from cell j to cell i."""
    lattice = on_lattice(kernel, cell_size, 560, 10_000)
    apart = np.subtract.outer(np.arange(cells), np.arange(cells))
    if lattice.ratio:
        moving = lattice.taps[2] * lattice.ratio ** (np.abs(apart) - 1.0)
        return np.where(apart == 0, lattice.taps[1], moving)
    taps = np.pad(lattice.taps, cells)
    return taps[apart + len(taps) // 2]


def step(year, densities, cell_size, crowding=None):
    """Next year's (state, cell) densities on a fixed domain."""
    states, cells = densities.shape
    following = np.zeros_like(densities)
    for transition in year.transitions:
        parents = densities
        if crowding is not None and transition.name in crowding.transitions:
            weights = np.ones(states) if crowding.weights is None else crowding.weights
            parents = densities * crowding.factor(weights @ densities)
        if transition.dispersal is None:
            following += transition.matrix @ parents
            continue
        for offspring, parent in zip(*np.nonzero(transition.matrix), strict=True):
            made = transition.matrix[offspring, parent] * parents[parent]
            for share, mode in transition.dispersal._at(offspring, parent)._modes():
                following[offspring] += share * dispersal_matrix(mode, cell_size, cells) @ made
    return following
