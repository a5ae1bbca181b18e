"""Every verb takes every kind of model, or says why not."""

import json

import numpy as np
import pytest
from scipy import stats

import spreadrate as sr


def years(kernel=sr.Laplace, seeds=1.0):
    return [
        sr.Year([[0.1, 0], [0.4, 0.8]], [[0, 3 * seeds], [0, 0]], kernel(1.2), "wet"),
        sr.Year([[0.2, 0], [0.3, 0.7]], [[0, 2 * seeds], [0, 0]], kernel(1.0), "dry"),
    ]


def ipm(seeds):
    mesh = sr.Mesh(0, 6, 30, eviction="renormalise")
    return sr.Model(
        mesh.year(
            survival=0.7,
            growth=lambda z: stats.norm(1 + 0.7 * z, 0.5),
            fecundity=lambda z: 0.3 * seeds * z,
            recruit_size=stats.norm(1, 0.4),
            dispersal=sr.Laplace(lambda z: 1 + 0.1 * z),
        )
    )


KINDS = {
    "one state": lambda seeds: sr.Model(sr.Year(0.6, 1.5 * seeds, sr.Gaussian(1))),
    "independent": lambda seeds: sr.Model(years(seeds=seeds)),
    "markov": lambda seeds: sr.Model(years(seeds=seeds), sr.two_state(0.4, autocorrelation=0.5)),
    "periodic": lambda seeds: sr.Model(years(seeds=seeds), sr.Periodic([0, 1, 1])),
    "recorded": lambda seeds: sr.Model(years(seeds=seeds), sr.Recorded([0, 1, 1, 0] * 10)),
    "process": lambda seeds: sr.Model(
        years(seeds=seeds), sr.Process(lambda generator, length: generator.integers(2, size=length))
    ),
    "continuous": lambda seeds: sr.continuous_model(
        lambda f: sr.Year(0.6, f * seeds, sr.Laplace(1)), {"f": stats.uniform(1, 1)}
    ),
    "ipm": ipm,
    "cyclic": lambda seeds: sr.Model(
        [sr.Year([[0, 0], [p, 0]], [[0, 6 * seeds], [0, 0]], sr.Laplace(1)) for p in (0.4, 0.5)]
    ),
    "reducible": lambda seeds: sr.Model(
        sr.Year([[0.5, 0], [0.2, 0.5]], [[seeds, 0], [0, 0]], sr.Laplace(1))
    ),
    "retreating": lambda seeds: sr.Model(sr.Year(0, 2 * seeds, sr.Drift(sr.Gaussian(1), -3))),
    "sheer": lambda seeds: sr.Model(sr.Year(0, 9 * seeds, sr.Empirical([1, 2], geometry="line"))),
    "declining": lambda seeds: sr.Model(years(seeds=0.01 * seeds)),
    "extinct": lambda seeds: sr.Model([*years(seeds=seeds), sr.Year(np.zeros((2, 2)))]),
    "stationary": lambda seeds: sr.Model(years(lambda _: None, seeds)),
    "accelerating": lambda seeds: sr.Model(years(lambda d: sr.Cauchy(d, geometry="line"), seeds)),
}
ROUGH = {"rtol": 0.02, "threads": 1}
VERBS = {
    "speed": lambda model: sr.speed(model, **ROUGH),
    "growth_rate": lambda model: sr.growth_rate(model, **ROUGH),
    "curves": lambda model: sr.curves(model, s=[0, 0.1], **ROUGH),
    "check_mesh": lambda model: sr.check_mesh(model, **ROUGH),
    "sensitivity": lambda model: sr.sensitivity(
        model, parameters=True, elasticity_rtol=0.05, **ROUGH
    ),
    "perturb": lambda model: sr.perturb(
        model, {"fecundity": model.years[0]["fecundity"].matrix}, elasticity_rtol=0.05, **ROUGH
    ),
    "compare": lambda model: sr.compare(model, model.with_parameters(seeds=1.1), **ROUGH),
    "stationary": lambda model: sr.stationary(model, years=20, **ROUGH),
    "decompose": lambda model: sr.decompose(model, **ROUGH),
    "jump": lambda model: sr.jump(model, **ROUGH),
    "simulate": lambda model: sr.simulate(model, years=5, threads=1),
    "validate": lambda model: sr.validate(model, years=40, replicates=4, threads=1),
    "forecast": lambda model: sr.forecast(model, years=5, replicates=20, threads=1),
    "uncertainty": lambda model: sr.uncertainty(
        model, standard_errors={"seeds": 0.05}, count=20, **ROUGH
    ),
    "control": lambda model: sr.control(model, transitions=["fecundity"], **ROUGH),
}

REFUSALS = {
    **{
        (verb, "extinct"): "Extinction is certain"
        for verb in ("sensitivity", "perturb", "stationary")
    },
    **{("check_mesh", kind): "mesh" for kind in KINDS if kind != "ipm"},
    ("compare", "accelerating"): "no finite difference",
    ("jump", "continuous"): "no year type to take away",
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.filterwarnings("ignore::spreadrate.ModelWarning")
def test_an_answer_or_a_reason(verb, kind):
    model = sr.Model.from_function(KINDS[kind], seeds=1.0)
    if (verb, kind) in REFUSALS:
        with pytest.raises(sr.ModelError, match=REFUSALS[verb, kind]):
            VERBS[verb](model)
    else:
        result = VERBS[verb](model)
        assert "nan" not in str(result).lower().split()
        assert json.loads(result.to_json())["version"] == sr.__version__
