"""The compiled passes against plain NumPy, and what their bindings refuse."""

import numpy as np
import pytest

import spreadrate as sr
from sensitivity_cases import transformed, two_stages
from spreadrate.engine.transform import Transformed

ROWS = np.array([[0.5, 0.5, 0.0], [0.1, 0.6, 0.3], [0.3, 0.3, 0.4]])
S = 0.2


def random_model(size):
    """Banded survival and fecundity of rank 1, as in an IPM."""
    generator = np.random.default_rng(size)
    band = np.abs(np.subtract.outer(range(size), range(size))) <= 3
    years = [
        sr.Year(
            band * generator.random((size, size)) / 8,
            np.outer(*generator.random((2, size))),
            sr.Laplace(distance),
        )
        for distance in (1.0, 2.0, 3.0)
    ]
    return sr.Model(years, sr.Markov(ROWS))


def plain_passes(matrices, run, start, end):
    """w_t and v_(t+1) for each year t."""
    structures, values = [start / start.sum()], [end / end.sum()]
    for year in run[:-1]:
        structures.append((grown := matrices[year] @ structures[-1]) / grown.sum())
    for year in run[:0:-1]:
        values.append((grown := values[-1] @ matrices[year]) / grown.sum())
    return np.array(structures), np.array(values[::-1])


def plain_sums(matrices, rows, runs, times, start, end, probes):
    gradients, (weights, squares) = np.zeros_like(matrices), np.zeros((2, len(matrices)))
    for run in runs:
        structures, values = plain_passes(matrices, run, start, end)
        for t in times:
            chances = np.eye(3)[run[t]] if rows is None else rows[run[t - 1]] * rows[:, run[t + 1]]
            chances = chances / chances.sum()
            growths = values[t] @ matrices @ structures[t]
            gradients += np.multiply.outer(chances / growths, np.outer(values[t], structures[t]))
            weights += chances
            squares += chances * (values[t] @ probes @ structures[t] / growths) ** 2
    return gradients, weights, squares


@pytest.mark.parametrize("size", [1, 5, 17, 41, 250])
@pytest.mark.parametrize("known_law", [True, False])
def test_passes_match_numpy(variant, size, known_law):
    model = random_model(size)
    kernels, generator = Transformed(model), np.random.default_rng(0)
    core, operators = kernels.core, kernels.at(S)
    matrices = transformed(model, S) / np.exp(operators.log_units)[:, None, None]
    law = core.YearLaw(ROWS, kernels.frequencies)
    runs = core.draw_years(law, 1, 0, 2, 7, -3, 60)
    (start, end), probes = generator.random((2, 1, size)), generator.normal(size=matrices.shape)
    window, times = (4, 18, 3), range(4, 58, 3)

    expected = plain_passes(matrices, runs[0, 0], start[0], end[0])
    for backward, vector in enumerate((start, end)):
        found = core.sweep(operators, runs[0, 0], window, vector, bool(backward))
        np.testing.assert_allclose(found, expected[backward][times], rtol=1e-9)

    given = (law, ROWS) if known_law else (None, None)
    sums = core.gradient_sums(operators, given[0], runs, window, start, end, probes, 2)
    expected = plain_sums(matrices, given[1], runs[1], times, start[0], end[0], probes)
    for found, plain in zip(sums, expected, strict=True):
        np.testing.assert_allclose(found[1], plain, rtol=1e-9)


def test_each_run_follows_the_law_and_batches_are_balanced(variant):
    kernels = Transformed(random_model(1))
    law = kernels.core.YearLaw(ROWS, kernels.frequencies)
    runs = kernels.core.draw_years(law, 0, 0, 1, 16, 0, 30_000)[0]
    for run in runs[[0, 7, 15]]:
        triples = np.zeros((3, 3, 3))
        np.add.at(triples, (run[:-2], run[1:-1], run[2:]), 1 / len(run))
        expected = np.einsum("a,ab,bc->abc", kernels.frequencies, ROWS, ROWS)
        np.testing.assert_allclose(triples, expected, atol=0.01)
    share = kernels.frequencies[0]
    assert (runs == 0).mean(axis=0).var() < 0.4 * share * (1 - share) / 16


YEARS = np.zeros((1, 2, 9), dtype=np.int64)
GOOD = {
    "sequences": YEARS,
    "window": (1, 7, 1),
    "start": np.ones((1, 2)),
    "end": np.ones((1, 2)),
    "probes": None,
    "threads": 1,
}


@pytest.mark.parametrize(
    ("name", "value", "error", "message"),
    [
        ("sequences", YEARS + 2, ValueError, "year types"),
        ("sequences", YEARS - 1, ValueError, "year types"),
        ("sequences", YEARS[:0], ValueError, "year types"),
        ("sequences", YEARS[0], ValueError, "shape"),
        ("sequences", YEARS.astype(np.int32), TypeError, "type"),
        ("sequences", YEARS[..., ::-1], TypeError, "contiguous"),
        ("window", (0, 7, 1), ValueError, "window"),
        ("window", (1, 8, 1), ValueError, "window"),
        ("window", (1, 0, 1), ValueError, "window"),
        ("window", (1, 2, 0), ValueError, "window"),
        ("window", (1, 2**62, 2**62), ValueError, "window"),
        ("start", np.ones((1, 3)), ValueError, "shape"),
        ("end", np.ones((1, 2), dtype=np.float32), TypeError, "type"),
        ("probes", np.ones((1, 2, 2)), ValueError, "shape"),
        ("threads", 0, ValueError, "threads"),
    ],
)
def test_gradient_refuses_bad_arguments(name, value, error, message):
    kernels = Transformed(two_stages())
    law = kernels.core.YearLaw(kernels.frequencies[None], kernels.frequencies)
    assert kernels.core.gradient_sums(kernels.at(S), law, *GOOD.values())[1].sum() > 0
    with pytest.raises(error, match=message):
        kernels.core.gradient_sums(kernels.at(S), law, *{**GOOD, name: value}.values())


def test_other_bindings_refuse_bad_arguments():
    kernels = Transformed(two_stages())
    core, operators, start = kernels.core, kernels.at(S), GOOD["start"]
    other_law = core.YearLaw(np.full((1, 3), 1 / 3), np.full(3, 1 / 3))
    with pytest.raises(ValueError, match="other year types"):
        core.gradient_sums(operators, other_law, *GOOD.values())
    with pytest.raises(ValueError, match="window"):
        core.sweep(operators, YEARS[0, 0], (0, 10, 1), start, False)
    with pytest.raises(ValueError, match="year types"):
        core.sweep(operators, YEARS[0, 0] + 2, (0, 9, 1), start, True)
    for counts in ((-1, 1, 1, 0, 5), (0, 0, 1, 0, 5), (0, 1, 0, 0, 5), (0, 1, 1, 0, -5)):
        with pytest.raises(ValueError, match="out of range"):
            core.draw_years(other_law, 0, *counts)
