import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import spreadrate as sr

P, F = np.array([[0.1, 0], [0.5, 0.7]]), np.array([[0, 2.0], [0, 0]])
ORDINARY_SPEED = 1.78804707


def one_state(kernels, chances):
    return sr.Model([sr.Year(0.6, 1.5, kernel) for kernel in kernels], sr.Independent(chances))


def speed_at(s):
    return math.log(0.6 + 1.5 / (1 - s * s)) / s


@pytest.mark.parametrize("length", [5, 20])
@pytest.mark.parametrize("probability", [1e-9, 0.001, 0.5, 0.95])
def test_the_jump_is_the_closed_form_at_any_frequency(length, probability):
    result = sr.jump(sr.examples.rare_years(probability, length))
    assert result.size == pytest.approx(speed_at(1 / length) - ORDINARY_SPEED, rel=1e-8)
    assert (result.cause.kind, result.cause.year_types) == ("year", ("long-distance",))
    assert result.cause.frequency == pytest.approx(probability)
    if probability == 1e-9:
        assert result.speed == pytest.approx(result.speed_if_rare, rel=1e-7)


def test_a_rare_mode():
    mixture = sr.Mixture([sr.Laplace(1), sr.Laplace(5)], [1 - 1e-12, 1e-12])
    result = sr.jump(sr.Year(0.6, 1.5, mixture))
    assert (result.cause.kind, result.cause.transition, result.cause.mode) == (
        "mode",
        "fecundity",
        2,
    )
    assert result.speed_without == pytest.approx(ORDINARY_SPEED)
    assert result.speed_if_rare == pytest.approx(speed_at(0.2))
    assert result.speed == pytest.approx(result.speed_if_rare, rel=1e-5)
    assert sr.jump(result.model, mode=2).size == result.size
    assert sr.jump(result.model, mode=1).size == 0


def test_several_rare_years_are_blamed_together():
    model = one_state([sr.Laplace(x) for x in (1, 1.01, 5, 5.1)], [0.95, 0.03, 0.01, 0.01])
    result = sr.jump(model)
    assert result.cause.year_types == ("year 3", "year 4")
    assert result.cause.s_limit == pytest.approx(1 / 5.1)
    assert sr.jump(model, year_types="year 4").size < 0.1 * result.size
    assert sr.jump(model, year_types=[2, np.int64(3)]).size == result.size


def test_a_rare_mode_whose_distance_varies_is_blamed_in_all_years():
    kernels = [sr.Mixture([sr.Laplace(1), sr.Laplace(x)], [0.999, 0.001]) for x in (5, 6)]
    result = sr.jump(one_state(kernels, [0.5, 0.5]))
    assert (result.cause.kind, result.cause.frequency) == ("mode", pytest.approx(0.001))
    assert result.size == pytest.approx(speed_at(1 / 6) - ORDINARY_SPEED)


def test_a_mode_that_only_some_parents_use():
    mixture = sr.Mixture([sr.Laplace(1), sr.Laplace([500, 8])], [[0, 1 - 1e-12], [1, 1e-12]])
    result = sr.jump(sr.Year(P, F, mixture))
    assert result.cause.s_limit == 1 / 8
    assert result.speed_without == pytest.approx(sr.speed(sr.Year(P, F, sr.Laplace(1))).speed)
    assert result.speed == pytest.approx(result.speed_if_rare, rel=1e-5)


def structured(environment):
    pairs = ((0.5, 1), (1.5, 1.2), (1, 8))
    return sr.Model([sr.Year(P, f * F, sr.Laplace(x)) for f, x in pairs], environment)


@pytest.mark.parametrize(
    "environment",
    [
        lambda p: sr.Independent([0.3 * (1 - p), 0.7 * (1 - p), p]),
        lambda p: sr.Markov([[0.8 - p, 0.2, p], [0.3, 0.7, 0], [0.5, 0, 0.5]]),
    ],
)
def test_the_speed_of_a_structured_model_tends_to_the_limit(environment):
    result = sr.jump(structured(environment(1e-9)), rtol=1e-5)
    assert result.size > 1
    assert result.speed == pytest.approx(result.speed_if_rare, rel=5e-5)


@pytest.mark.parametrize(
    ("environment", "without"),
    [
        (sr.Periodic([0, 2, 1, 1]), sr.Periodic([0, 1, 1])),
        (sr.Recorded([2, 0, 1, 2, 1, 0], burn_in=2), sr.Recorded([0, 1, 1, 0], burn_in=1)),
        (sr.Markov([[0, 0, 1], [1, 0, 0], [0, 1, 0]]), sr.Periodic([0, 1])),
        (
            sr.Process(lambda generator, length: generator.choice(3, length, p=[0.3, 0.6, 0.1])),
            sr.Independent([1 / 3, 2 / 3]),
        ),
    ],
)
def test_the_years_are_struck_out_of_any_environment(environment, without):
    model = structured(environment)
    expected = sr.speed(sr.Model(model.years[:2], without)).speed
    tolerance = 1e-2 if isinstance(environment, sr.Process) else 1e-6
    assert sr.jump(model, rtol=3e-3).speed_without == pytest.approx(expected, rel=tolerance)


def test_the_limit_is_no_bound_at_a_finite_frequency():
    # Either year alone grows as fast, but they undo each other's work.
    first, second = np.diag([2.0, 0.05]) + 0.01, np.diag([0.05, 2.0]) + 0.01
    types = [sr.Year(None, first, sr.Laplace(1)), sr.Year(None, second, sr.Laplace(5))]
    result = sr.jump(sr.Model(types, sr.Independent([0.9, 0.1])))
    assert result.speed < 0.9 * result.speed_if_rare


def test_ordinary_years_without_dispersal():
    result = sr.jump(one_state([None, sr.Laplace(5)], [0.99, 0.01]))
    assert (result.speed_without, result.size) == (0, pytest.approx(5 * math.log(2.1)))


def test_each_front_has_its_own_jump():
    gale = sr.Custom(lambda s: 1 / ((1 - 5 * s) * (1 + s)), domain=(-1, 0.2))
    model = one_state([sr.Laplace(1), gale], [0.99, 0.01])
    assert sr.jump(model).size == pytest.approx(speed_at(0.2) - ORDINARY_SPEED)
    assert sr.jump(model, direction="left").size == 0


@pytest.mark.parametrize(
    ("model", "size", "reason"),
    [
        (one_state([sr.Gaussian(1), sr.Gaussian(9)], [0.99, 0.01]), 0, "thinner"),
        (sr.examples.rare_years(long_distance=1.2), 0, "fades"),
        (sr.examples.rare_years(probability=0), 0, "in every year"),
        (sr.examples.rare_years(fecundity=0.1), 0, "does not grow"),
        (one_state([None, None], [0.5, 0.5]), 0, "nothing disperses"),
        (one_state([sr.Laplace(1), sr.Cauchy(1, geometry="line")], [0.9, 0.1]), math.inf, "fat"),
        (one_state([sr.Cauchy(1, geometry="line")], [1]), 0, "in every year"),
    ],
)
def test_no_jump_and_an_infinite_one_are_explained(model, size, reason):
    result = sr.jump(model)
    assert result.size == size
    assert reason in result.notes[-1]
    assert pickle.loads(pickle.dumps(result)).to_json() == result.to_json()
    assert "Jump" in str(result)
    assert result.plot().axes


def test_continuous_variation():
    def year(x, share):
        return sr.Year(0.6, 1.5, sr.Mixture([sr.Laplace(1), sr.Laplace(x)], [1 - share, share]))

    result = sr.jump(
        sr.continuous_model(year, {"x": stats.uniform(4, 1), "share": 0.01}), rtol=0.01
    )
    assert result.size == pytest.approx(speed_at(0.2) - ORDINARY_SPEED, rel=1e-6)
    with pytest.raises(sr.ModelError, match="vary continuously"):
        sr.jump(sr.continuous_model(year, {"x": stats.uniform(4, 1), "share": 1.0}), rtol=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"year_types": "long"}, "unknown year type"),
        ({"year_types": [0, 1]}, "no year type would be left"),
        ({"year_types": 7}, "no year type 7"),
        ({"mode": 2}, "no mixture has a mode 2"),
        ({"mode": 0}, "1 or more"),
        ({"mode": 1, "year_types": 1}, "both"),
    ],
)
def test_bad_causes_are_refused(options, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.jump(sr.examples.rare_years(), **options)


def test_command(run, tmp_path):
    code, out, _ = run("jump", "rare_years", "--plot", tmp_path / "jump.png")
    assert code == 0
    assert '"long-distance", with frequency 0.001' in out
    assert (tmp_path / "jump.png").stat().st_size
    found = json.loads(run("jump", "rare_years", "--year-type", "long-distance", "--json")[1])
    assert found["size"] == pytest.approx(speed_at(0.2) - ORDINARY_SPEED)
    assert found["cause"]["kernel"] == {"kernel": "laplace", "mean_distance": 5}
