import numpy as np
import pytest

import spreadrate as sr

YEARS = [sr.Year(0.7, 2, name="good"), sr.Year(0.5, 1, name="poor"), sr.Year(0.2, 1, name="bad")]
KERNELS = {"far": sr.Laplace(3), "near": sr.Laplace(1)}


def correlation(joint):
    rows, columns = np.indices(joint.shape).reshape(2, -1)
    covariance = np.cov(rows, columns, aweights=joint.ravel())
    return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])


@pytest.mark.parametrize(("frequency", "rho"), [(0.5, 0.9), (0.4, -0.5), (0.2, -0.25), (0.5, -1)])
def test_two_state_has_its_frequency_and_autocorrelation(frequency, rho):
    chain = sr.two_state(frequency, autocorrelation=rho)
    assert chain.probabilities[0] == pytest.approx(frequency)
    assert correlation(chain.probabilities[:, None] * chain.rows) == pytest.approx(rho)


def test_two_state_without_memory_is_independent():
    assert isinstance(sr.two_state(0.3), sr.Independent)
    assert sr.two_state(1, autocorrelation=-0.5).probabilities.tolist() == [1, 0]


@pytest.mark.parametrize("c", [-1, -0.5, 0, 0.3, 1])
def test_crossing_two_by_two_gives_the_papers_probabilities(c):
    model = sr.crossed_model(YEARS[:2], KERNELS, correlation=c, distance_unit="m")
    assert model.year_names == ("good, far", "good, near", "poor, far", "poor, near")
    np.testing.assert_allclose(model.frequencies, np.array([1 + c, 1 - c, 1 - c, 1 + c]) / 4)
    assert model.years[0]["fecundity"].matrix is model.years[1]["fecundity"].matrix
    assert model.years[3]["fecundity"].dispersal is KERNELS["near"]


@pytest.mark.parametrize("c", [-0.6, 0.4])
def test_crossing_keeps_unequal_frequencies(c):
    model = sr.crossed_model(
        YEARS,
        list(KERNELS.values()),
        correlation=c,
        demography_frequencies=[0.2, 0.5, 0.3],
        dispersal_frequencies=[0.4, 0.6],
        autocorrelation=0.5,
    )
    joint = model.frequencies.reshape(3, 2)
    np.testing.assert_allclose(joint.sum(axis=1), [0.2, 0.5, 0.3])
    np.testing.assert_allclose(joint.sum(axis=0), [0.4, 0.6])
    assert correlation(joint) == pytest.approx(c)


def test_the_papers_four_year_types_from_the_public_builders(reference):
    from scipy import stats

    mesh = sr.Mesh(-3.5, 6, 200)

    def year(z):
        return mesh.year(
            survival=1 - 0.06 * (1 - z),
            growth=lambda r: stats.norm(np.log(np.exp(r) + 0.5 * (1 + z)), 0.1),
            fecundity=lambda r: 0.04 * (1 + z) * np.exp(2 * r),
            recruit_size=stats.beta(3, 3, loc=-3),
            dispersal=sr.Laplace(15 * (1 + z)),
        )

    years = [year(0.8), year(-0.8)]
    for case in reference["pepperweed_four_year_types"]["cases"]:
        seeds = [each["fecundity"] for each in years]
        dispersal = seeds if case["f_with_dispersal"] else [each.dispersal for each in seeds]
        model = sr.crossed_model(years, dispersal, correlation=case["C"])
        result = sr.speed(model)
        error = np.hypot(result.standard_error, case["se"])
        assert abs(result.speed - case["speed"]) < 3 * error + 2e-5 * case["speed"]  # the mesh's


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sr.two_state(1.2), "frequency: 1.2 is out of range"),
        (lambda: sr.two_state(0.2, autocorrelation=-0.5), "from -0.25 up to"),
        (lambda: sr.two_state(autocorrelation=1), "not including, 1"),
        (lambda: sr.crossed_model(YEARS, KERNELS, correlation=0.9), "between 0 and 0.816"),
        (lambda: sr.crossed_model(YEARS, sr.Laplace(1)), "expected a list of kernels"),
        (lambda: sr.crossed_model(YEARS, [2, 3]), "expected a dispersal kernel"),
        (lambda: sr.crossed_model(YEARS, KERNELS, transition="seeds"), "unknown transition"),
        (lambda: sr.crossed_model(YEARS, KERNELS, dispersal_frequencies=[1]), "1 for 2 years"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(sr.ModelError, match=message):
        make()
