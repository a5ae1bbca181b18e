"""The slow, obvious version of the compiled core."""

import itertools

import numpy as np

MASK = 2**64 - 1
STEP = 0x9E3779B97F4A7C15


def transformed(year, s):
    """H(s) and dH/ds."""
    value, slope = 0, 0
    for transition in year.transitions:
        kernel = transition.dispersal
        term = transition.matrix * (np.exp(kernel.log_mgf(s)) if kernel else 1)
        value, slope = value + term, slope + term * (kernel.log_mgf(s, 1) if kernel else 0)
    return value, slope


def uniform(seed, chain, year):
    """SplitMix64 as a counter."""

    def mix(z):
        z &= MASK
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & MASK
        z = (z ^ z >> 27) * 0x94D049BB133111EB & MASK
        return z ^ z >> 31

    return (mix(mix(mix(seed + STEP) + STEP * chain) + STEP * year) >> 11) / 2**53


def expected_log_value(matrices, chances, values, structure, context, depth):
    """E log⟨v, H_k ⋯ H_1 w⟩, by trying every run of years."""
    total = 0.0
    for run in itertools.product(range(len(matrices)), repeat=depth):
        chance, population, now = 1.0, structure, context
        for year in run:
            chance *= chances[now, year]
            population, now = matrices[year] @ population, year % len(chances)
        if chance:
            total += chance * np.log(values[now] @ population)
    return total


def recent_deviations(matrices, chances, frequencies, starts, memory, growth):
    """G after each run of recent years from the typical structure, less its context's mean."""
    found = {}
    for run in itertools.product(range(len(matrices)), repeat=memory) if memory else ():
        chance, context = frequencies[run[0]], run[0] % len(chances)
        structure = starts[context] if len(chances) > 1 else matrices[run[0]] @ starts[0]
        for year in run[1:]:
            chance *= chances[context, year]
            structure, context = matrices[year] @ structure, year % len(chances)
        found[run] = context, chance, growth(structure, context)
    contexts, weights, gammas = np.array(list(found.values())).reshape(-1, 3).T
    return {
        run: gamma - np.average(gammas, weights=weights * (contexts == context))
        for run, (context, _, gamma) in found.items()
    }


def look_ahead(matrices, chances, frequencies, values, starts, effort, seed):
    """The mean of G over all chains, with each context weighted by its frequency."""

    def growth(structure, context):
        far, near = (
            expected_log_value(matrices, chances, values, structure, context, depth)
            for depth in (effort.depth, effort.depth - 1)
        )
        return far - near

    deviations = recent_deviations(matrices, chances, frequencies, starts, effort.memory, growth)
    samples = [[] for _ in chances]
    for chain in range(effort.chains):

        def draw(law, year, chain=chain):
            return int(np.searchsorted(np.cumsum(law), uniform(seed, chain, year), side="right"))

        context = draw(frequencies, -effort.burn_in - 1) % len(chances)
        structure, past = starts[context], ()
        for t in range(-effort.burn_in, effort.samples * effort.stride):
            if t >= 0 and t % effort.stride == 0:
                control = deviations[past[-effort.memory :]] if effort.memory else 0
                samples[context].append(growth(structure, context) - control)
            year = draw(chances[context], t)
            past += (year,)
            structure, context = matrices[year] @ structure, year % len(chances)
            structure = structure / structure.sum()
    weights = frequencies if len(chances) > 1 else [1.0]
    return sum(weight * np.mean(each) for weight, each in zip(weights, samples, strict=True))


def log_growths(matrices, sequence):
    """The textbook loop: yearly log growth of total number, from equal numbers in each state."""
    structure, growths = np.full(len(matrices[0]), 1 / len(matrices[0])), []
    for year in sequence:
        structure = matrices[year] @ structure
        growths.append(np.log(structure.sum()))
        structure /= structure.sum()
    return np.array(growths)
