"""Speeds against independently computed answers, and the authors' own saved output."""

import csv
import math

import numpy as np
import pytest
from scipy.special import hyp1f1

import spreadrate as sr
from field_data import ellis_populations


def assert_agrees(result, case):
    combined = math.hypot(result.standard_error, case.get("se", 0))
    assert abs(result.speed - case["speed"]) <= 4 * combined + 1e-6 * case["speed"], case
    # Sampled references give s* to three digits.
    assert result.s == pytest.approx(case["s"], rel=3e-3 if "se" in case else 1e-5), case


def closure_year(length, growth, fecundity, mortality):
    """Pepperweed without size limits closes exactly on (N, Σr, Σr²)."""
    a, b = math.exp(0.1**2 / 2), math.exp(2 * 0.1**2)
    moments = [math.exp(-3 * k) * hyp1f1(3, 6, k) for k in range(3)]
    survival = np.array([[1, 0, 0], [a * growth, a, 0], [b * growth**2, 2 * b * growth, b]])
    return sr.Year.of(
        sr.Transition("growth", (1 - mortality) * survival),
        sr.Transition("founding", fecundity * np.outer(moments, [0, 0, 1]), sr.Laplace(length)),
    )


def closure(dispersal, demography, fecundity=None):
    seeds = demography if fecundity is None else fecundity
    return closure_year(
        15 * (1 + dispersal), 0.5 * (1 + demography), 0.04 * (1 + seeds), 0.06 * (1 - demography)
    )


def test_rare_years(reference):
    for case in reference["rare_years"]["cases"]:
        model = sr.examples.rare_years(probability=case["p2"], long_distance=case["L2"])
        assert_agrees(sr.speed(model), case)


def test_two_modes(reference):
    for case in reference["two_modes"]["cases"]:
        model = sr.examples.two_modes(case["sigma"], case["rho"], 1, 2, *case["tau"])
        assert_agrees(sr.speed(model), case)


def test_constant_pepperweed(reference):
    models = {"no_size_limits": closure(0, 0), "mesh_150": sr.examples.pepperweed(variation=0)}
    for name, model in models.items():
        case = reference["pepperweed_constant"][name]
        assert_agrees(sr.speed(model, rtol=1e-7), case)
        assert sr.growth_rate(model).growth == pytest.approx(case["growth"], rel=1e-8)


def test_wet_and_dry_pepperweed(reference, variant):
    scenarios = {
        "demography": lambda z: closure(0, z),
        "dispersal": lambda z: closure(z, 0),
        "both, C=+1": lambda z: closure(z, z),
        "both, C=-1": lambda z: closure(z, -z),
        "f with L, C=-1": lambda z: closure(z, -z, z),
    }
    for case in reference["pepperweed_wet_dry"]["cases"]:
        year = scenarios[case["scenario"]]
        assert_agrees(sr.speed(sr.Model([year(case["V"]), year(-case["V"])]), rtol=1e-6), case)
    for case in reference["pepperweed_wet_dry_mesh_150"]["cases"]:
        assert_agrees(sr.speed(sr.examples.pepperweed(correlation=case["C"]), rtol=1e-6), case)


def test_four_year_types(reference):
    for case in reference["pepperweed_four_year_types"]["cases"]:
        pairs = [(0.8, 0.8), (-0.8, -0.8), (0.8, -0.8), (-0.8, 0.8)]
        years = [closure(z, y, z if case["f_with_dispersal"] else y) for z, y in pairs]
        chances = np.repeat([1 + case["C"], 1 - case["C"]], 2) / 4
        assert_agrees(sr.speed(sr.Model(years, sr.Independent(chances)), rtol=3e-6), case)


def test_markov_and_periodic_pepperweed(reference):
    cases = reference["pepperweed_other_environments"]
    years = [closure(0.7, -0.7), closure(-0.7, 0.7)]
    for case in cases["markov"]:
        assert_agrees(sr.speed(sr.Model(years, sr.Markov(case["transitions"])), rtol=1e-6), case)
    periodic = sr.speed(sr.Model(years, sr.Periodic([0, 1, 1])))
    assert_agrees(periodic, cases["periodic_wet_dry_dry"])
    assert periodic.standard_error == 0


def test_gaussian_by_offspring_state(reference):
    kernel = sr.Gaussian([[4], [10]])
    model = sr.Model(sr.Year.of(sr.Transition("all", [[0.5, 2], [0.5, 0.8]], kernel)))
    assert_agrees(sr.speed(model), reference["other_kernels"][1])


@pytest.mark.filterwarnings("ignore:The life cycle is reducible")
def test_all_real_populations(shared, reference):
    populations = ellis_populations(shared)
    results = {name: sr.speed(model) for name, model in populations.items()}
    assert len(results) == 82
    assert all(math.isfinite(each.speed + each.log_growth) for each in results.values())
    assert all(each.converged for each in results.values())
    assert sum(bool(each.warnings) for each in results.values()) == 2
    for case in reference["ellis2012"]["cases"]:
        model = populations[case["population"]]
        assert_agrees(sr.speed(model, rtol=2e-5), case)
        growth = sr.growth_rate(model, rtol=1e-5)
        combined = math.hypot(growth.standard_error, case["log_growth_se"])
        assert abs(growth.log_growth - case["log_growth"]) <= 4 * combined + 1e-7


def authors_model(draws, variation, dispersal, demography):
    """The authors' mesh of 100 points, built here from its formulas, for each of their draws."""
    width = 8 / 100
    size = -3.5 + width * (np.arange(100) + 0.5)
    recruit = np.clip(size + 3, 0, 1)
    founding = width * np.outer(30 * (recruit * (1 - recruit)) ** 2, np.exp(2 * size))
    years, local = [], {}
    for z in variation * (2 * draws - 1):
        if (y := demography * z) not in local:
            score = (size[:, None] - np.log(np.exp(size) + 0.5 * (1 + y))) / 0.1
            density = np.exp(-0.5 * np.minimum(score**2, 400)) / (0.1 * math.sqrt(2 * math.pi))
            growth = sr.Transition("growth", (1 - 0.06 * (1 - y)) * width * density)
            local[y] = growth, 0.04 * (1 + y) * founding
        kernel = sr.Laplace(15 * (1 + dispersal * z))
        years.append(sr.Year.of(local[y][0], sr.Transition("founding", local[y][1], kernel)))
    return sr.Model(years, sr.Recorded(range(len(years)), burn_in=250))


@pytest.mark.parametrize(
    ("column", "dispersal", "demography"),
    [
        ("vary_demography", 0, -1),
        ("vary_dispersal", 1, 0),
        ("both_corr_plus1", 1, 1),
        ("both_corr_minus1", 1, -1),
    ],
)
def test_the_authors_saved_speeds(shared, column, dispersal, demography):
    folder = shared / "data/pepperweed"
    draws = np.loadtxt(folder / "authors_year_sequence.csv", delimiter=",", skiprows=1)[:, 1]
    with open(folder / "authors_cstar_uniform.csv") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 11
    for row in rows:
        result = sr.speed(authors_model(draws, float(row["V"]), dispersal, demography))
        assert result.speed == pytest.approx(float(row[column]), rel=1e-5)
        assert "750 recorded years" in result.notes[-1]
