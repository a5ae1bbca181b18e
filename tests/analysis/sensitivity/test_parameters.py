import numpy as np
import pytest

import spreadrate as sr
from sensitivity_cases import (
    FECUNDITY,
    SURVIVAL,
    closed_pepperweed,
    plain_gamma,
    plain_speed,
    slope,
    transformed,
    two_stages,
)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ({"C": -1}, [0.721, 0.757, -0.254, 3.978, 0.078, 0.017]),
        ({"C": -1, "tied": True}, [0.277, 0.686, -0.199, 3.119, 0.063, 0.535]),
        ({"C": 1}, [0.310, 0.743, -0.224, 3.516, 0.069, 0.371]),
    ],
)
def test_pepperweed_parameters(case, expected):
    model = sr.Model.from_function(closed_pepperweed, **case)
    named = sr.sensitivity(
        model, parameters=["f", "g", "growth_sd", "V"], probabilities=["d"]
    ).parameters
    found = [named[name].elasticity for name in ("f", "g", "d", "growth_sd", "V")]
    found.insert(3, named["d"].complement_elasticity)
    assert found == pytest.approx(expected, rel=0.01, abs=0.003)


def build(frequency=0.3, autocorrelation=0.0, distance=2, seeds=1.0):
    environment = sr.two_state(frequency, autocorrelation=autocorrelation)
    kernels = sr.Laplace(distance), sr.Laplace(1.0)
    return two_stages(environment, SURVIVAL, seeds * FECUNDITY, kernels)


@pytest.mark.parametrize("of", ["speed", "growth"])
@pytest.mark.parametrize("autocorrelation", [0.0, 0.5])
def test_parameters_match_plain_differences(of, autocorrelation):
    model = sr.Model.from_function(build, autocorrelation=autocorrelation)
    result = sr.sensitivity(model, of=of, parameters=True)

    def plain(name, change):
        other = model.with_parameters(**{name: model.parameters[name] + change})
        if of == "speed":
            return plain_speed(other)
        return plain_gamma(transformed(other, 0), other.environment)

    assert list(result.parameters) == list(model.parameters)
    for name, found in result.parameters.items():
        expected = slope(lambda change, name=name: plain(name, change))
        allowed = 4 * found.sensitivity_error + 2e-4 * abs(expected) + 1e-6
        assert found.sensitivity == pytest.approx(expected, abs=allowed), name
        assert found.sensitivity_error < 2e-3
    assert result.parameters["frequency"].complement_elasticity < 0
    assert result.parameters["seeds"].complement_elasticity is None
    assert (result.parameters["autocorrelation"].elasticity == 0) == (autocorrelation == 0)


def test_boundaries_and_what_is_not_a_real_number():
    model = sr.examples.pepperweed(mesh=100, correlation=1)
    calls = []
    result = sr.sensitivity(model, parameters=True, progress=lambda *counts: calls.append(counts))
    assert set(result.skipped) == {"mesh", "scenario", "environment", "rule", "eviction"}
    assert calls[-1] == (len(model.parameters),) * 2
    correlation = result.parameters["correlation"]
    assert correlation.side == "below"

    def speed(change):
        return sr.speed(model.with_parameters(correlation=1 - change), rtol=3e-6).speed

    assert correlation.sensitivity == pytest.approx(-slope(speed, step=0.05), rel=0.01)
    assert result.parameters["distance"].elasticity == pytest.approx(1, abs=1e-6)
    assert result.parameters["mortality"].complement_elasticity > 3
    both = result.both.totals["fecundity"]
    assert result.parameters["fecundity"].elasticity == pytest.approx(both, rel=2e-3)


def test_a_jump_is_not_a_derivative():
    result = sr.sensitivity(sr.examples.rare_years(probability=0), parameters=True)
    assert "jumps" in result.skipped["probability"]
    assert result.parameters["long_distance"].sensitivity == 0


def test_steps_and_corners_have_no_derivative():
    def stepped(broods=2, cap=1.0):
        return build(seeds=int(broods) * min(cap, 1))

    result = sr.sensitivity(sr.Model.from_function(stepped), parameters=True)
    assert not result.parameters
    assert all("step or a corner" in reason for reason in result.skipped.values())


def test_a_rare_year_at_its_pole():
    model = sr.examples.rare_years(probability=1e-6)
    for name, found in sr.sensitivity(model, parameters=True).parameters.items():

        def speed(change, name=name):
            value = model.parameters[name] * (1 + change)
            return np.log(sr.speed(model.with_parameters(**{name: value})).speed)

        assert found.elasticity == pytest.approx(slope(speed), rel=1e-4, abs=1e-8), name


def test_the_parameter_of_a_process():
    def by_process(frequency=0.3):
        return two_stages(sr.Process(lambda generator, n: generator.random(n) > frequency))

    model = sr.Model.from_function(by_process)
    result = sr.sensitivity(model, of="growth", parameters=True, rtol=3e-3, elasticity_rtol=0.01)
    expected = sr.sensitivity(sr.Model.from_function(build), of="growth", parameters="frequency")
    found = result.parameters["frequency"]
    assert found.sensitivity == pytest.approx(
        expected.parameters["frequency"].sensitivity, abs=4 * found.sensitivity_error
    )


def test_continuous_variation():
    model = sr.examples.pepperweed(mesh=100, environment="uniform")
    result = sr.sensitivity(model, parameters=["fecundity"], elasticity_rtol=3e-3)
    speeds = [sr.speed(model.with_parameters(fecundity=0.04 * k)).speed for k in (0.98, 1.02)]
    expected = (speeds[1] - speeds[0]) / 0.04 / result.value
    assert result.parameters["fecundity"].elasticity == pytest.approx(expected, rel=0.01)
    assert result.both.totals["fecundity"] == pytest.approx(expected, rel=0.01)


def test_entries_alone_cost_no_rebuilds():
    calls = []
    model = sr.Model.from_function(lambda seeds=1.0: calls.append(seeds) or build(seeds=seeds))
    assert not sr.sensitivity(model).parameters
    assert calls == [1.0]
