import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import spreadrate as sr
from study_models import annual, one_state_speed, perennial, plant


def gaussian(s):
    return math.exp(2 * s * s)


def test_pepperweed_stops_at_a_mean_survival_of_0_771():
    model = sr.examples.pepperweed(variation=0.9, correlation=1)
    extra = sr.control(model, parameters=["extra_mortality"]).treatment("extra_mortality").value
    assert 1 - model.parameters["mortality"] - extra == pytest.approx(0.771, abs=5e-4)
    assert sr.speed(model.with_parameters(extra_mortality=extra)).status == "declining"
    assert sr.speed(model.with_parameters(extra_mortality=extra - 2e-4)).status == "spreading"


def test_a_coarse_mesh_is_not_offered_as_a_treatment():
    result = sr.control(sr.examples.pepperweed(), parameters={"growth_sd": (0, 0.11)})
    assert not any(each.possible for each in result.treatments)
    with pytest.raises(sr.ModelError, match="sets the mesh"):
        sr.control(result.model, parameters=["upper"])


def test_an_annual_has_closed_forms():
    result = sr.control(sr.Model.from_function(annual, fecundity=4.0), target=1.0)
    needed = {"halve": 4**0.25, "target": math.exp(1 / 8), "stop": 1.0}
    for goal, fecundity in needed.items():
        cut = result.treatment("fecundity", goal, kind="transition")
        own = result.treatment("fecundity", goal, kind="parameter")
        assert 4 * cut.value == pytest.approx(fecundity, rel=2e-4)
        assert own.value == pytest.approx(fecundity, rel=2e-4)
        assert 0 <= fecundity - own.value <= 3 * own.error < 1e-3
        assert own.relative_change == pytest.approx(fecundity / 4 - 1, rel=2e-4)
    assert result.treatment("dispersal distance", "halve").value == pytest.approx(0.5, rel=2e-4)
    assert result.treatment("dispersal distance", "stop").value == 0
    with pytest.raises(sr.ModelError, match="both a transition and a parameter"):
        result.treatment("fecundity")


def test_what_cannot_stop_the_spread_says_so():
    result = sr.control(plant())
    survival = result.treatment("survival")
    assert (survival.possible, survival.value, survival.searched) == (False, None, (0, 1))
    assert survival.least_speed == pytest.approx(2 * math.sqrt(2 * math.log(1.5)))
    assert result.treatment("fecundity").value == pytest.approx(0.4 / 1.5, rel=5e-4)
    assert "no change to this alone" in str(result)
    with pytest.raises(sr.ModelError, match="no treated model"):
        survival.model  # noqa: B018


def test_treatment_in_some_years_only():
    def build(seeds=1.0):
        kernel = sr.Gaussian(2)
        years = [sr.Year(0.5, 2 * seeds, kernel, "wet"), sr.Year(0.5, seeds, kernel, "dry")]
        return sr.Model(years, sr.Independent([0.7, 0.3]))

    def speed(factor):
        return one_state_speed(0.5, [2 * factor, 1], gaussian, [0.7, 0.3])

    model = sr.Model.from_function(build)
    wet = sr.control(model, year_types="wet")
    halving = brentq(lambda factor: speed(factor) - speed(1) / 2, 0, 1)
    for name in ("fecundity", "seeds"):
        assert wet.treatment(name, "halve").value == pytest.approx(halving, rel=5e-4)
        assert wet.treatment(name).value == pytest.approx((1.5 ** (-3 / 7) - 0.5) / 2, rel=5e-4)
    assert sr.control(model, year_types=0).year_types == wet.year_types == ("wet",)
    assert not sr.control(model, year_types=["dry"]).treatment("fecundity").possible


def test_a_parameter_moves_the_nearer_way_and_within_its_limits():
    model = sr.Model.from_function(lambda x=0.3: annual(math.exp(1 - x * x)))
    assert sr.control(model).treatment("x").value == pytest.approx(1, rel=1e-4)
    left = sr.control(model, parameters={"x": (-2, 0.9)}).treatment("x")
    assert left.value == pytest.approx(-1, rel=1e-4)
    assert not sr.control(model, parameters={"x": (-0.9, 0.9)}).treatment("x").possible


def test_a_threshold_close_to_where_the_model_fails_is_found():
    model = sr.Model.from_function(lambda x=5.0: annual(10 * math.sqrt(x - 1)))
    assert sr.control(model).treatment("x").value == pytest.approx(1.01, rel=1e-5)


def test_a_goal_that_is_met_only_at_a_parameters_limit_is_found():
    # At V = 1 and C = -1 wet years have no offspring, and in dry years offspring stay put.
    result = sr.control(sr.examples.pepperweed(correlation=-1), parameters=["variation"])
    assert result.treatment("variation").value == 1


def test_drift_stops_the_upstream_front_before_the_population_declines():
    model = sr.Model(sr.Year(fecundity=4, dispersal=sr.Drift(sr.Gaussian(1), 1)))
    found = sr.control(model, direction="left").treatment("fecundity")
    assert 4 * found.value == pytest.approx(math.exp(0.5), rel=2e-4)


def test_an_accelerating_spread_can_only_be_stopped():
    fat = sr.Custom(lambda s: 1.0, domain=(0, 0))
    result = sr.control(sr.Model(sr.Year(0.6, 1.5, fat)), target=3)
    assert list(result.goals) == ["target", "stop"]
    for goal in result.goals:
        assert result.treatment("fecundity", goal).value == pytest.approx(0.4 / 1.5, rel=5e-4)
    result.plot().canvas.draw()


def test_goals_that_are_met_already_are_left_out():
    declining = sr.control(plant(fecundity=0.1))
    assert declining.treatments == ()
    assert "no spread to control" in str(declining)
    assert declining.to_frame().empty
    declining.plot().canvas.draw()
    assert "already at or below" in str(sr.control(plant(), target=100))


def varying(seeds=3.0):
    def year(z):
        return sr.Year(0.5, seeds * z, sr.Laplace(1 + z))

    return sr.continuous_model(year, {"z": stats.uniform(0.2, 1)})


@pytest.mark.parametrize(
    "model",
    [
        sr.Model.from_function(perennial),
        sr.Model(perennial().years, sr.Markov([[0.8, 0.1, 0.1], [0.3, 0.4, 0.3], [0, 0.5, 0.5]])),
        sr.Model(perennial().years, sr.Periodic([0, 0, 1, 2])),
        sr.Model.from_function(varying),
    ],
)
def test_every_treatment_is_confirmed_by_the_speed(model):
    result = sr.control(model)
    found = [each for each in result.treatments if each.possible]
    assert len(found) >= 4
    for each in found:
        if each.goal == "halve":
            assert sr.speed(each.model).speed == pytest.approx(result.speed / 2, rel=1e-3)
        elif each.kind != "dispersal":
            assert sr.growth_rate(each.model).log_growth == pytest.approx(-5e-5, abs=1e-4)
            assert each.speed == 0


def test_the_result_is_a_table_json_a_pickle_and_a_plot():
    seen = []
    result = sr.control(sr.Model.from_function(plant), progress=lambda *p: seen.append(p))
    assert seen == [(done, 6) for done in range(1, 7)]
    assert len(result.to_frame()) == len(json.loads(result.to_json())["treatments"]) == 12
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    cuts = result.plot().axes[0]
    percent, speeds = cuts.lines[0].get_data()
    expected = [one_state_speed(0.6 * (1 - cut / 100), 1.5, gaussian) for cut in percent]
    np.testing.assert_allclose(speeds, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": -1}, "negative"),
        ({"transitions": ["fecundty"]}, "Did you mean"),
        ({"transitions": []}, "nothing to change"),
        ({"parameters": ["nope"]}, "unknown parameter"),
        ({"parameters": {"distance": (2, 3)}}, "not within"),
        ({"parameters": {"distance": 3}}, "expected finite limits"),
        ({"year_types": ["wet"]}, "unknown year type"),
        ({"year_types": []}, "expected a list of year types"),
        ({"year_types": 2}, "index from 0 to 1"),
        ({"transitions": [["fecundity"]]}, "expected a list of names"),
        ({"year_types": "ordinary", "parameters": "probability"}, "changes which years occur"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.control(sr.examples.rare_years(), **options)


@pytest.mark.parametrize(("target", "rtol"), [(1e-6, 1e-4), (0.01, 1e-2)])
def test_a_target_below_the_tolerance_is_not_met_by_just_any_decline(target, rtol):
    model = sr.Model(sr.Year(fecundity=1.6, dispersal=sr.Gaussian(2)))
    result = sr.control(model, target=target, transitions="fecundity", rtol=rtol)
    factor = np.exp(target**2 / 8) / 1.6  # c* = sd √(2 log fecundity)
    assert result.treatment("fecundity", "target").value == pytest.approx(factor, abs=1e-5)


def test_a_target_that_noise_cannot_tell_from_decline_has_that_error():
    def found(seed):
        options = {"target": 1e-6, "transitions": "fecundity", "max_years": 20_000, "seed": seed}
        return sr.control(sr.examples.calathea(), **options).treatment("fecundity", "target")

    treatments = [found(seed) for seed in range(8)]
    scatter = np.std([each.value for each in treatments], ddof=1)
    assert 0.3 < np.median([each.error for each in treatments]) / scatter < 3
