import json
import pickle

import numpy as np
import pytest
from scipy import stats

import spreadrate as sr
from spreadrate.examples import pepperweed

MESH = sr.Mesh(-4, 6, 40)
RATES = {"survival": 0.7, "growth": lambda z: stats.norm(0.5 + 0.5 * z, 0.5)}
SEEDS = {"fecundity": 1.0, "recruit_size": stats.norm(0, 0.5)}


def test_default_pepperweed_has_converged():
    steps = []
    check = sr.check_mesh(pepperweed(), progress=lambda *step: steps.append(step))
    assert check.converged
    assert check.speed_change < 3e-4
    assert check.eviction_above < 1e-5
    assert [len(trial.mesh.points) for trial in check.trials] == [150, 300, 188, 188]
    assert steps[-1] == (4, 4)
    assert "Converged              yes" in str(pickle.loads(pickle.dumps(check)))
    assert len(check.plot().axes) == 1


@pytest.mark.parametrize("eviction", ["none", "renormalise", "keep"])
def test_an_upper_limit_of_2_is_flagged(eviction):
    model = pepperweed(upper=2, eviction=eviction)
    with pytest.warns(sr.ModelWarning, match="has not converged"):
        check = sr.check_mesh(model)
    assert not check.converged
    assert "Raise the upper limit" in check.warnings[-1]
    assert check.eviction_above > 0.01
    with pytest.warns(sr.ModelWarning, match="above the upper limit"):
        sr.speed(model)


def test_trials_equal_models_built_on_those_meshes():
    model = pepperweed(0, upper=4.2, mesh=120)
    for trial in sr.check_mesh(model).trials:
        mesh = trial.mesh
        direct = model.with_parameters(lower=mesh.lower, upper=mesh.upper, mesh=mesh.size)
        assert trial.speed == pytest.approx(sr.speed(direct).speed, rel=1e-10)


def test_a_coarse_mesh_is_flagged():
    with pytest.warns(sr.ModelWarning, match="more points"):
        check = sr.check_mesh(pepperweed(mesh=25, rule="cdf"))
    assert not check.converged
    assert check.too_narrow > 0.5


def test_lambdas_from_a_loop_keep_their_own_values():
    years = [
        MESH.year(**RATES, **SEEDS | {"fecundity": lambda z: f + 0 * z}, dispersal=sr.Laplace(1))  # noqa: B023
        for f in (0.5, 3.0)
    ]
    assert sr.check_mesh(sr.Model(years)).speed_change < 3e-4


def test_functions_that_have_changed_are_refused():
    rates = {"f": 1.0}
    year = MESH.year(**RATES, **SEEDS | {"fecundity": lambda z: rates["f"]})
    rates["f"] = 2.0
    with pytest.raises(sr.ModelError, match="fecundity: its functions now give other values"):
        sr.check_mesh(year)


def test_a_limit_beyond_which_rates_are_undefined_is_noted():
    year = sr.Mesh(0, 30, 150).year(
        survival=0.5,
        growth=lambda z: stats.gamma(16, scale=(2 + np.sqrt(z)) / 16),
        fecundity=0.2,
        recruit_size=stats.gamma(16, scale=1 / 8),
    )
    check = sr.check_mesh(year)
    assert check.converged
    assert check.speed_change == 0
    assert '"lower limit" could not be made' in check.notes[0]


def test_continuous_variation_is_kept_on_every_mesh():
    def year(distance):
        return MESH.year(**RATES, **SEEDS, dispersal=sr.Laplace(distance))

    assert sr.check_mesh(sr.continuous_model(year, {"distance": stats.uniform(1, 1)})).converged
    fat = sr.check_mesh(sr.continuous_model(year, {"distance": stats.lognorm(0.2)}))
    assert [trial.speed for trial in fat.trials] == [np.inf] * 4
    assert json.loads(fat.to_json())["speed_change"] == 0


@pytest.mark.parametrize(
    ("year", "message"),
    [
        (sr.Year(0.5, 1), "this model has no mesh"),
        (MESH.year(**SEEDS, dispersal=sr.Laplace(np.exp(MESH.points))), "arrays, which fit only"),
        (
            sr.Year.of(MESH.year(**RATES)["survival"], sr.Transition("clones", np.eye(40))),
            "clones: its matrix was not made by a mesh",
        ),
    ],
)
def test_what_cannot_be_made_again_is_refused(year, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.check_mesh(year)


def test_dispersal_functions_written_in_a_loop_keep_their_own_values():
    years = []
    for wind in (1.0, 3.0):
        kernel = sr.Gaussian(lambda z: wind * np.exp(z / 9))  # noqa: B023
        years.append(MESH.year(**RATES, **SEEDS, dispersal=kernel))
    assert sr.check_mesh(sr.Model(years)).speed_change < 1e-3
