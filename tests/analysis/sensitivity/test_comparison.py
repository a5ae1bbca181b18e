import numpy as np
import pytest

import spreadrate as sr
from sensitivity_cases import FECUNDITY, SURVIVAL, plain_speed, two_stages

LONGER = sr.Laplace(3.0), sr.Laplace(1.5)


def test_two_factors_by_hand():
    corners = [two_stages(), two_stages(fecundity=2 * FECUNDITY), two_stages(kernels=LONGER)]
    second = two_stages(fecundity=2 * FECUNDITY, kernels=LONGER)
    base, seeds, far, both = map(plain_speed, [*corners, second])
    result = sr.compare(corners[0], second)
    assert result.contributions == pytest.approx(
        {
            "staying": 0,
            "fecundity": (seeds - base + both - far) / 2,
            "dispersal": (far - base + both - seeds) / 2,
            "environment": 0,
        },
        rel=1e-3,
    )


@pytest.mark.parametrize("of", ["speed", "growth"])
def test_a_small_difference_is_sensitivity_times_difference(of):
    first = two_stages("periodic")
    result = sr.compare(first, two_stages("periodic", SURVIVAL + 1e-5, FECUNDITY + 2e-5), of=of)
    slopes = sr.sensitivity(first, of=of).sensitivities
    assert result.contributions["staying"] == pytest.approx(
        1e-5 * slopes["staying"].sum(), rel=1e-3
    )
    assert result.contributions["fecundity"] == pytest.approx(
        2e-5 * slopes["fecundity"].sum(), rel=1e-3
    )


@pytest.mark.parametrize(
    "second",
    [
        two_stages("markov", SURVIVAL / 2, 3 * FECUNDITY, LONGER),
        two_stages(fecundity=FECUNDITY / 20),
        sr.Model(two_stages().years[0]),
        sr.Model([sr.Year(SURVIVAL[y], FECUNDITY[y], LONGER[y]) for y in (0, 1)]),
    ],
    ids=["everything", "declining", "constant", "other transitions"],
)
def test_the_parts_sum_to_the_whole(second):
    result = sr.compare(two_stages(), second)
    assert result.values[1] == sr.speed(second).speed
    assert sum(result.contributions.values()) == pytest.approx(result.difference, rel=1e-12)
    reverse = sr.compare(second, two_stages()).contributions
    assert {k: -v for k, v in reverse.items()} == pytest.approx(dict(result.contributions))


def test_year_types_are_paired_by_name():
    good, poor = (sr.Year(0.5, f, sr.Laplace(f), name) for f, name in ((2, "good"), (1, "poor")))
    first = sr.Model([good, poor], sr.Independent([0.3, 0.7]))
    result = sr.compare(first, sr.Model([poor, good], sr.Independent([0.3, 0.7])))
    assert result.contributions["environment"] == pytest.approx(result.difference)
    assert result.difference > 0


def test_processes_with_the_same_frequencies_may_differ_in_order():
    def in_spells(length):
        return sr.Process(lambda random, n: (np.arange(n) + random.integers(8)) // length % 2)

    first, second = two_stages(in_spells(1)), two_stages(in_spells(4))
    assert first.frequencies.tolist() == second.frequencies.tolist()
    result = sr.compare(first, second, rtol=1e-2)
    assert result.contributions["environment"] == result.difference != 0


def test_variation_is_what_decompose_explains():
    """A kernel that carries no seeds is no part of the mean year."""
    years = [sr.Year(0.6, f, sr.Laplace(d)) for f, d in ((2.5, 0.9), (2, 1.1), (0, 5))]
    parts = sr.compare(sr.Year(0.6, 1.5, sr.Laplace(1)), sr.Model(years)).contributions
    gain = sr.speed(sr.Model(years)).speed - sr.speed(sr.Year(0.6, 1.5, sr.Laplace(1))).speed
    assert dict(parts) == pytest.approx(
        {"survival": 0, "fecundity": 0, "dispersal": 0, "variation": gain}
    )


def test_a_model_against_itself():
    result = sr.compare(two_stages(), two_stages())
    assert not any(result.contributions.values())


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (sr.Year(0.5, 2, sr.Laplace(1)), "same states"),
        (sr.Model(two_stages().years, time_unit="month"), "Convert"),
        (two_stages(kernels=[sr.Lognormal(1.0, 1.0, geometry="line")] * 2), "accelerating"),
        (np.eye(2), "Expected a Model"),
    ],
)
def test_models_that_cannot_be_compared(second, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.compare(two_stages(), second)
