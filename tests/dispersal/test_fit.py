"""Fits against SciPy's own, closed forms and known truths."""

import json
import math
import pickle
import tomllib

import numpy as np
import pytest
from scipy import stats

import spreadrate as sr

# A strongly skewed WALD, because a mild one is hard to tell from a lognormal.
SAMPLE = np.random.default_rng(1).wald(3.0, 0.5, 400)


@pytest.fixture(scope="module")
def fit():
    return sr.fit_dispersal(SAMPLE, geometry="line")


@pytest.mark.parametrize(
    ("family", "law", "fixed"),
    [
        ("exponential", stats.expon, {}),
        ("gaussian", stats.halfnorm, {}),
        ("gamma", stats.gamma, {}),
        ("weibull", stats.weibull_min, {}),
        ("wald", stats.invgauss, {}),
        ("lognormal", stats.lognorm, {}),
        ("exponential_power", stats.halfgennorm, {}),
        ("two_dt", stats.burr12, {"fc": 2}),
        ("cauchy", stats.halfcauchy, {}),
    ],
)
def test_each_maximum_is_scipys(fit, family, law, fixed):
    best = law(*law.fit(SAMPLE, floc=0, **fixed))
    own = fit.fits[family]
    assert own.log_likelihood == pytest.approx(best.logpdf(SAMPLE).sum(), abs=1e-4)
    assert np.log(2 * own.kernel.density(SAMPLE)).sum() == pytest.approx(own.log_likelihood)
    assert own.aic == pytest.approx(2 * own.parameter_count - 2 * own.log_likelihood)


def test_the_true_family_wins_in_any_unit(fit):
    assert fit.family == next(iter(fit.fits)) == "wald"
    shape = 1 / np.mean(1 / SAMPLE - 1 / SAMPLE.mean())
    assert (fit.kernel.mean, fit.kernel.shape) == pytest.approx((SAMPLE.mean(), shape), rel=1e-6)
    tiny = sr.fit_dispersal(SAMPLE * 1e-9, geometry="plane")
    assert tiny.kernel.shape == pytest.approx(shape * 1e-9, rel=1e-6, abs=0)
    assert tiny.kernel.geometry == "plane"
    assert tiny.fits["gaussian"].kernel.sd * 1e9 == pytest.approx(np.mean(SAMPLE**2 / 2) ** 0.5)


@pytest.mark.parametrize(("factor", "differ"), [(1, False), (2, True)])
def test_years(factor, differ):
    years = np.repeat([2020.0, 2019.0], 200)
    distances = SAMPLE * np.where(years == 2020, factor, 1)
    fit = sr.fit_dispersal(distances, geometry="plane", years=years, families=["wald", "gamma"])
    assert fit.years_differ is differ
    assert (fit.fits["wald"].p_value < 0.01) is differ
    assert fit.kernels["2020"].mean == pytest.approx(distances[:200].mean(), rel=1e-6)
    first, second = sr.Year.from_fit(fit, survival=0.5, fecundity={2019: 1.0, "2020": 2.0})
    assert (first.name, second["fecundity"].matrix.item()) == ("2019", 2.0)
    assert second["fecundity"].dispersal is fit.kernels["2020"]
    with pytest.raises(sr.ModelError, match='matrices for "2019", but distances for'):
        sr.Year.from_fit(fit, fecundity={2019: 1.0})
    assert "Years differ" in str(fit)
    assert len(fit.plot().axes) == 3
    assert json.loads(pickle.loads(pickle.dumps(fit)).to_json())["kernels"]["2019"]["mean"] > 0


def test_zeros_and_missing_values_are_handled_aloud(fit):
    with pytest.warns(sr.ModelWarning, match="Dropped 2 of 502"):
        mixed = sr.fit_dispersal([*SAMPLE, *[0] * 100, np.nan, None], geometry="line")
    assert (mixed.count, mixed.zeros, mixed.dropped) == (500, 100, 2)
    assert mixed.kernel.weights == pytest.approx((0.8, 0.2))
    binomial = 100 * math.log(0.2) + 400 * math.log(0.8)
    assert mixed.fits["wald"].log_likelihood == pytest.approx(
        fit.fits["wald"].log_likelihood + binomial
    )
    assert "100 of 500 distances are 0" in str(mixed)


def test_rounded_distances_are_intervals():
    rounded = np.round(np.random.default_rng(2).gamma(1.5, 1.0, 2000))
    exact = sr.fit_dispersal(rounded, geometry="line", families="gamma")
    assert any("many ties" in note for note in exact.notes)
    kernel = sr.fit_dispersal(rounded, geometry="line", families="gamma", resolution=1).kernel
    intervals = np.column_stack([np.maximum(rounded - 0.5, 0), rounded + 0.5])
    shape, _, scale = stats.gamma.fit(stats.CensoredData(interval=intervals), floc=0)
    assert (kernel.shape, kernel.scale) == pytest.approx((shape, scale), rel=1e-3)


def test_a_fat_tailed_winner_is_explained():
    fit = sr.fit_dispersal(np.random.default_rng(3).lognormal(0, 1.5, 500), geometry="plane")
    assert fit.family == "lognormal"
    assert "no finite speed" in fit.notes[0]
    assert "the best fit with a finite speed" in fit.notes[0]


def test_drift_and_undetermined_fits_are_warned_of():
    with pytest.warns(sr.ModelWarning, match="no drift"):
        sr.fit_dispersal(SAMPLE - 1, geometry="signed", families="gamma")
    with pytest.warns(sr.ModelWarning, match="limit of its search"):
        sr.fit_dispersal(np.linspace(1, 2, 30), geometry="plane", families="two_dt")


@pytest.mark.parametrize(
    ("distances", "options", "message"),
    [
        ([1, 2, 3], {"geometry": None}, "Distances are not displacements"),
        ([1, -2, 3], {}, "entry 2: -2 is negative"),
        ([1, 1, 0, 2], {}, "at least 3 different"),
        ([1, 2, 3], {"families": ["weibul"]}, 'Did you mean "weibull"'),
        ([1, 2, 3], {"years": [1, 2]}, "2 labels for 3"),
        ([1, 2, 3, 4], {"years": [1, 1, 1, 2]}, 'year "2"'),
        ([1, 2, 3], {"resolution": 0}, "resolution"),
        (["a"], {}, "expected real numbers"),
    ],
)
def test_bad_input(distances, options, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.fit_dispersal(distances, **{"geometry": "plane", **options})


def test_command(run, tmp_path, fit):
    table, picture = tmp_path / "seeds.csv", tmp_path / "fit.png"
    table.write_text("site,metres\n" + "".join(f"a,{r}\n" for r in SAMPLE) + "a,NA\n")
    command = ("fit", table, "--column", "metres")
    code, out, err = run(*command, "--geometry", "line", "--plot", picture)
    assert (code, "1 of 401" in err, picture.stat().st_size > 0) == (0, True, True)
    assert tomllib.loads(out.splitlines()[-1])["dispersal"] == {
        "kernel": "wald",
        "mean": pytest.approx(fit.kernel.mean, rel=1e-5),
        "shape": pytest.approx(fit.kernel.shape, rel=1e-5),
        "geometry": "line",
    }
    result = json.loads(run(*command, "--geometry", "plane", "--family", "gamma", "--json")[1])
    assert (result["family"], result["count"], result["dropped"]) == ("gamma", 400, 1)
    code, _, err = run(*command)
    assert (code, "no default" in err) == (2, True)


def test_real_distances(run, shared):
    folder = shared / "data" / "distances"
    ants = ("fit", folder / "ants.csv", "--column", "distance_cm", "--by", "year", "--json")
    result = json.loads(run(*ants, "--geometry", "plane")[1])
    assert (result["count"], result["dropped"], list(result["kernels"])) == (
        49,
        2,
        ["2015", "2016"],
    )
    out = run("fit", folder / "bean_beetles.csv", "--column", "dist", "--geometry", "signed")[1]
    assert "589 distances" in out
    weights = tomllib.loads(out.splitlines()[-1])["dispersal"]["weights"]
    assert weights == pytest.approx([560 / 589, 29 / 589], abs=1e-11)
