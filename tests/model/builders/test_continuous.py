import math
import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import spreadrate as sr


def year(f=1.5, L=1.0, p=0.6):
    return sr.Year(p, f, sr.Laplace(L))


def drawn(model):
    """Each year type's f and L."""
    seeds = [each["fecundity"] for each in model.years]
    return np.array([(t.matrix[0, 0], t.dispersal.mean_distance) for t in seeds]).T


def least_ratio(gamma, limit):
    bounds = (limit / 20, limit * (1 - 1e-9))
    options = {"xatol": 1e-9}
    return optimize.minimize_scalar(lambda s: gamma(s) / s, bounds=bounds, options=options).fun


@pytest.mark.parametrize("law", [stats.uniform(0.5, 2), stats.beta(2, 5, 0.5, 2)])
def test_speed_and_its_error_agree_with_direct_integration(law):
    def gamma(s):
        return integrate.quad(
            lambda x: law.pdf(x) * math.log(0.6 + 1.5 / (1 - (x * s) ** 2)), 0.5, 2.5
        )[0]

    result = sr.speed(sr.continuous_model(year, {"L": law}))
    exact = least_ratio(gamma, 1 / 2.5)
    assert 0 < result.standard_error < 1e-4 * exact
    assert abs(result.speed - exact) < 2 * result.standard_error + 1e-8


def test_a_fixed_number_of_nodes_reports_its_error():
    laws = {"L": stats.uniform(0.5, 2)}
    with pytest.warns(sr.ModelWarning):
        coarse = sr.speed(sr.continuous_model(year, laws, nodes=3))
    fine = sr.speed(sr.continuous_model(year, laws, nodes=40))
    assert 1e-4 < abs(coarse.speed - fine.speed) < 2 * coarse.standard_error


@pytest.mark.parametrize("rho", [-1, -0.6, 0.8, 1])
def test_correlated_parameters_agree_with_direct_integration(rho):
    z = np.linspace(-7, 7, 141)
    weights = np.outer(*[stats.norm.pdf(z) * 0.1] * 2)
    f = 1.5 * np.exp(0.4 * z[:, None])
    length = 1 + special.ndtr(rho * z[:, None] + math.sqrt(1 - rho**2) * z)
    exact = least_ratio(lambda s: (weights * np.log(0.6 + f / (1 - (length * s) ** 2))).sum(), 0.5)
    laws = {"f": stats.lognorm(0.4, scale=1.5), "L": stats.uniform(1, 1)}
    result = sr.speed(sr.continuous_model(year, laws, correlation=rho))
    assert abs(result.speed - exact) < 2 * result.standard_error < 2e-4 * exact


def test_the_forms_of_correlation_agree():
    laws = {"f": stats.norm(3, 0.2), "p": 0.5, "L": stats.norm(5, 0.1)}
    matrix = [[1, 0, 0.5], [0, 1, 0], [0.5, 0, 1]]
    for correlation in ({("L", "f"): 0.5}, matrix):
        model = sr.continuous_model(year, laws, correlation=correlation)
        covariance = np.cov(drawn(model), aweights=model.frequencies, ddof=0)
        np.testing.assert_allclose(covariance, [[0.04, 0.01], [0.01, 0.01]])


@pytest.mark.parametrize("rho", [-0.99, -0.5, 0.3, 0.9, 0.999])
def test_chains_have_the_autocorrelation_of_an_ar1_process(rho):
    laws = {"f": stats.norm(3, 0.2), "L": stats.norm(5, 0.1)}
    model = sr.continuous_model(year, laws, autocorrelation={"f": rho}, nodes=9)
    f, length = (drawn(model) - [[3], [5]]) / [[0.2], [0.1]]
    for lag in (0, 1, 3):
        joint = model.frequencies[:, None] * np.linalg.matrix_power(model.environment.rows, lag)
        assert f @ joint @ f == pytest.approx(rho**lag, abs=1e-4 if lag > 1 else 1e-8)
        assert length @ joint @ length == pytest.approx(float(lag == 0), abs=1e-8)


def test_autocorrelated_growth_agrees_with_simulation():
    def staged(x):
        return sr.Year([[0, 0], [0.5, 0.3]], [[0, 2 * math.exp(x)], [0, 0]])

    generator = np.random.default_rng(1)
    x, young, old, total = generator.normal(size=4000), 0.5, 0.5, 0.0
    for step in range(1100):
        x = 0.8 * x + 0.6 * generator.normal(size=4000)
        young, old = 2 * np.exp(x) * old, 0.5 * young + 0.3 * old
        size = young + old
        young, old = young / size, old / size
        total += np.log(size) * (step >= 100) / 1000
    laws = {"x": stats.norm()}
    result = sr.growth_rate(sr.continuous_model(staged, laws, autocorrelation=0.8))
    error = math.hypot(total.std() / math.sqrt(4000), result.standard_error)
    assert abs(result.log_growth - total.mean()) < 4 * error
    assert abs(result.log_growth - sr.growth_rate(sr.continuous_model(staged, laws)).log_growth) > (
        10 * error
    )


def test_many_parameters_use_quasi_random_points():
    def product(**logs):
        return year(f=1.5 * math.exp(sum(logs.values())))

    model = sr.continuous_model(product, dict.fromkeys("abcdef", stats.norm(0, 0.1)))
    exact = sr.speed(sr.continuous_model(product, {"a": stats.norm(0, 0.1 * 6**0.5)})).speed
    assert len(model.years) == 128
    assert sr.speed(model).speed == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("law", [stats.norm(15, 1), stats.lognorm(0.01), stats.gamma(9)])
def test_an_unbounded_laplace_distance_has_no_finite_speed(law):
    result = sr.speed(sr.continuous_model(year, {"L": law}))
    assert (result.status, result.speed) == ("accelerating", math.inf)
    assert '"L" across years has no bound' in str(result)


@pytest.mark.parametrize(
    ("function", "laws", "limit"),
    [
        (year, {"L": stats.uniform(0, 4), "f": stats.lognorm(1)}, 0.25),
        (year, {"L": stats.truncnorm(-3, 5, 5)}, 0.1),
        (lambda x: year(L=20 * special.expit(x)), {"x": stats.norm(0, 0.01)}, 0.05),
        (lambda x: year(L=4 * x / (1 + x)), {"x": stats.expon()}, 0.25),
        (lambda x: year(L=math.log(2 + x)), {"x": stats.expon()}, 0),
        (lambda x: year(L=math.exp(-x)), {"x": stats.norm()}, 0),
        (lambda a, b: year(L=a / b), {"a": stats.uniform(1, 1), "b": stats.uniform(0.5, 1)}, 0.25),
        (
            lambda a, b: year(L=1 + a * b),
            {"a": stats.uniform(-1, 2), "b": stats.uniform(-0.5, 1)},
            2 / 3,
        ),
        (lambda x: sr.Year(0.6, 1.5, sr.Gaussian(x)), {"x": stats.lognorm(0.3)}, math.inf),
    ],
)
def test_the_domain_comes_from_the_support(function, laws, limit):
    model = sr.continuous_model(function, laws)
    assert model._continuum.s_limit(1)[0] == pytest.approx(limit, rel=1e-6)


def test_perfect_correlation_rules_out_corners():
    laws = dict.fromkeys("ab", stats.uniform(1, 1))
    model = sr.continuous_model(lambda a, b: year(L=2 * a + b), laws, correlation=-1)
    assert model._continuum.s_limit(1)[0] == pytest.approx(1 / 5)


def test_the_parameter_that_moves_the_pole_gets_more_nodes():
    model = sr.continuous_model(year, {"f": stats.uniform(1, 1), "L": stats.uniform(1, 1)})
    assert [len(set(values)) for values in drawn(model)] == [4, 10]


def test_equal_matrices_are_shared():
    model = sr.continuous_model(year, {"L": stats.uniform(1, 1)})
    assert len({id(t.matrix) for each in model.years for t in each.transitions}) == 2


def test_named_parameters_and_pickling():
    def build(top=2.0):
        return sr.continuous_model(year, {"L": stats.uniform(top / 2, top / 2)}, name="Test")

    model = pickle.loads(pickle.dumps(sr.Model.from_function(build)))
    doubled = sr.speed(model.with_parameters(top=4.0)).speed
    assert doubled == pytest.approx(2 * sr.speed(model).speed, rel=1e-7)


def test_numbers_alone_give_a_constant_model():
    assert len(sr.continuous_model(year, {"L": 2, "f": 1.0}).years) == 1


U = stats.uniform(0.1, 0.5)
THREE = {"f": U, "L": U, "p": U}


@pytest.mark.parametrize(
    ("laws", "options", "message"),
    [
        ([U], {}, "expected a dictionary"),
        ({"L": stats.poisson(3)}, {}, "a number or a continuous distribution"),
        ({"L": stats.uniform(1, 0)}, {}, "missing or invalid"),
        ({"L": stats.gamma}, {}, "missing or invalid"),
        ({"distance": U}, {}, "takes the parameters by name"),
        ({"f": stats.norm(1, 1)}, {}, "In a year with f=-2.32.*is negative"),
        (THREE, {"correlation": 0.5}, "symmetric 3 by 3"),
        (THREE, {"correlation": {("f", "l"): 0.5}}, 'Did you mean "L"'),
        (THREE, {"correlation": {("f", "L"): 1.5}}, "1.5 is out of range"),
        (THREE, {"correlation": {("f", "L"): 0.9, ("f", "p"): 0.9}}, "cannot all hold"),
        (THREE, {"correlation": {("f", "L"): 1, ("f", "p"): 0.5}}, "cannot all hold"),
        (THREE, {"autocorrelation": 1}, "between -1 and 1"),
        (THREE, {"autocorrelation": {"f": 0.5}, "correlation": {("f", "L"): 0.5}}, "the same"),
        (THREE, {"nodes": 20}, "too many"),
    ],
)
def test_bad_input(laws, options, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.continuous_model(year, laws, **options)


@pytest.mark.parametrize("nodes", [None, 6, 12])
@pytest.mark.parametrize("others", [{}, {"L": stats.uniform(1, 1)}])
def test_a_step_near_the_median_is_not_taken_for_convergence(nodes, others):
    def stepped(rain, L=1.0):
        return year(5 if rain > 0.3 else 3, L)

    model = sr.continuous_model(stepped, {"rain": stats.norm(), **others}, nodes=nodes)
    with pytest.warns(sr.ModelWarning, match="steps at a threshold"):
        result = sr.growth_rate(model)
    truth = stats.norm.sf(0.3) * math.log(5.6) + stats.norm.cdf(0.3) * math.log(3.6)
    assert abs(result.log_growth - truth) < 3 * result.standard_error


@pytest.mark.parametrize(
    ("kernel", "law", "reason"),
    [
        (lambda x: sr.Wald(2, x, geometry="plane"), stats.lognorm(0.1), "without bound"),
        (lambda x: sr.Laplace(-math.log(x)), stats.beta(5, 5), "without bound"),
        (lambda x: sr.Weibull(x, 1, geometry="line"), stats.norm(2, 0.1), "fat-tailed"),
    ],
)
def test_a_tail_may_run_away_where_a_parameter_does_not(kernel, law, reason):
    result = sr.speed(sr.continuous_model(lambda x: sr.Year(0.5, 1.5, kernel(x)), {"x": law}))
    assert result.status == "accelerating"
    assert reason in result.notes[0]


def test_dispersal_into_a_dead_end_does_not_limit_s():
    def leaky(f):
        return sr.Year.of(
            sr.Transition("young", [[f, 0], [0, 0]], sr.Gaussian(1)),
            sr.Transition("strays", [[0, 0], [1, 0]], sr.Laplace(50)),
        )

    with pytest.warns(sr.ModelWarning, match="reducible"):
        result = sr.speed(sr.continuous_model(leaky, {"f": stats.lognorm(0.3, scale=3)}))
    assert result.speed == pytest.approx(math.sqrt(2 * math.log(3)))


def test_the_growth_of_a_declining_population_has_the_error_of_its_nodes():
    model = sr.continuous_model(lambda f: sr.Year(fecundity=f), {"f": stats.uniform(0, 2.71)})
    result = sr.speed(model)
    assert result.status == "declining"
    assert abs(result.log_growth - (math.log(2.71) - 1)) < 2 * result.log_growth_error


@pytest.mark.parametrize("route", ["closure", "default", "container", "global"])
def test_nodes_share_a_distribution_only_if_it_is_the_same(route):
    mesh, recruits, box = sr.Mesh(-4, 6, 20), stats.norm(0, 0.6), {}

    def plant(f, g):
        global GAIN
        GAIN = box["g"] = g
        growth = {
            "closure": lambda z: stats.norm(g + z / 2, 0.6),
            "default": lambda z, gain=g: stats.norm(gain + z / 2, 0.6),
            "container": lambda z: stats.norm(box["g"] + z / 2, 0.6),
            "global": lambda z: stats.norm(sum(GAIN for _ in "1") + z / 2, 0.6),
        }[route]
        made.append((f, g))
        return mesh.year(survival=f / 2, growth=growth, fecundity=f, recruit_size=recruits)

    made = []
    model = sr.continuous_model(plant, {"f": stats.uniform(1, 1), "g": stats.uniform()}, nodes=3)
    for node, values in zip(model.years, made[-9:], strict=True):
        np.testing.assert_array_equal(node.matrix, plant(*values).matrix)
