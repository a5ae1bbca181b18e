import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import spreadrate as sr

P, F = np.array([[0.1, 0], [0.5, 0.7]]), np.array([[0, 2.0], [0, 0]])


def years(size=0.05, kernel=sr.Laplace):
    return [sr.Year(P * (1 + z / 4), F * (1 - 3 * z), kernel(2 + z)) for z in (size, -size)]


def test_terms_of_one_mode_are_the_closed_forms():
    draws = np.array([[0.02, 0.1, 0.03], [-0.03, 0.05, -0.01], [0.01, -0.15, -0.02]])
    result = sr.decompose(
        sr.Model([sr.Year(0.6 + p, 1.5 + f, sr.Laplace(1 + x)) for p, f, x in draws])
    )
    s, c = result.mean_s, np.cov(draws.T, bias=True)
    assert (result.mean_speed, s) == pytest.approx((1.78804707, 0.644644), rel=1e-6)
    m = 1 / (1 - s * s)
    m1, m2, growth = 2 * s * s * m * m, s * s * (1 + 3 * s * s) * m**3, 0.6 + 1.5 * m
    expected = {
        "demographic variance": -(c[0, 0] + 2 * m * c[0, 1] + m * m * c[1, 1]) / (2 * growth**2),
        "distance variance": c[2, 2] * (1.5 * m2 / growth - (1.5 * m1 / growth) ** 2 / 2),
        "survival with distance": -1.5 * m1 * c[0, 2] / growth**2,
        "fecundity with distance": m1 * c[1, 2] * 0.6 / growth**2,
    }
    found = {name: s * term for name, term in result.terms.items() if term}
    assert found == pytest.approx(expected, rel=1e-9)
    assert result.mean_speed + sum(result.terms.values()) + result.remainder == pytest.approx(
        result.speed, rel=1e-14
    )


def test_terms_of_two_modes_are_the_closed_forms():
    result = sr.decompose(sr.examples.two_modes(share_sd=0.1, correlation=0.5))
    s, lengths, sds = result.mean_s, np.array([1, 2]), np.array([0.01, 0.02])
    x = s * lengths
    m = 1 / (1 - x * x)
    m1, m2, ratio = 2 * x * m * m * s, (1 + 3 * x * x) * m**3 * s * s, 1.5 / (0.6 + 1.5 * m.mean())
    distances = np.outer(sds, sds) * [[1, -0.25], [-0.25, 1]]
    own = 0.5 * 0.1 * sds
    expected = {
        "mode-share variance": -((ratio * 0.1 * (m[0] - m[1])) ** 2) / 2,
        "distance variance": ratio * (m2 @ sds**2 / 2 - ratio * m1 @ distances @ m1 / 8),
        "mode share with distance": ratio
        * (m1 @ own - ratio * (m[0] - m[1]) * (m1 * [1, -1]) @ own / 2),
    }
    assert {k: s * v for k, v in result.terms.items() if v} == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("r", [0.8, -0.5])
def test_autocorrelation_is_the_closed_form(r):
    change = np.array([[0, 0.1], [-0.02, 0]])
    types = [
        sr.Year(P + z * np.tril(change), F + z * np.triu(change), sr.Laplace(2)) for z in (1, -1)
    ]
    result = sr.decompose(sr.Model(types, sr.two_state(0.5, autocorrelation=r)))
    s = result.mean_s
    m = 1 / (1 - 4 * s * s)
    h, c = P + m * F, change * [[m], [1]]
    values, vectors = np.linalg.eig(h)
    growth, w, v = (
        values.max(),
        vectors[:, values.argmax()],
        np.linalg.inv(vectors)[values.argmax()],
    )
    d, rest = h / growth - np.outer(w, v), np.eye(2) - np.outer(w, v)
    expected = r * v @ c @ np.linalg.solve(np.eye(2) - r * d, rest @ c @ w) / (s * growth**2)
    assert result.terms["autocorrelation"] == pytest.approx(expected, rel=1e-9)


@pytest.mark.filterwarnings("ignore:The remainder is large")
@pytest.mark.parametrize("seeds", [3.0, np.array([[1.0, 2.0], [0.5, 1.5]])])
def test_for_annuals_the_covariance_of_fecundity_with_distance_has_no_effect(seeds):
    def decomposed(sign):
        types = [
            sr.Year(fecundity=seeds ** (1 + z) * (1 + z), dispersal=sr.Laplace(1 + sign * z))
            for z in (0.5, -0.5)
        ]
        return sr.decompose(sr.Model(types), rtol=1e-6)

    together, opposed = decomposed(1), decomposed(-1)
    assert together.terms["fecundity with distance"] == pytest.approx(0, abs=1e-12)
    assert together.terms["demographic variance"] < -0.01
    assert together.speed == pytest.approx(opposed.speed, rel=5e-6)


def test_large_variation_warns_and_still_gives_the_exact_speed():
    model = sr.examples.two_modes(0.49, 1, distance_sd_1=0.9, distance_sd_2=1.9)
    with pytest.warns(sr.ModelWarning, match="remainder is large.*see jump"):
        result = sr.decompose(model)
    assert result.speed == pytest.approx(5.80388146, rel=1e-8)
    assert not result.reliable


def test_a_constant_model_has_nothing_to_explain():
    result = sr.decompose(sr.examples.pepperweed(variation=0, mesh=80))
    assert not any(result.terms.values())
    assert result.remainder == pytest.approx(0, abs=1e-8)
    assert result.reliable
    assert result.variable_distance is None


def test_pepperweed():
    model = sr.examples.pepperweed(variation=0.03, autocorrelation=0.5)
    result = sr.decompose(model, rtol=1e-6)
    assert result.speed == sr.speed(model, rtol=1e-6).speed
    assert result.mean_speed == sr.speed(result.mean_model).speed
    assert abs(result.remainder) < 0.02 * result.terms["distance variance"]
    assert result.terms["fecundity with distance"] > 0 > result.terms["survival with distance"]
    assert result.variable_distance.effect == pytest.approx(result.terms["distance variance"], 0.01)


def test_units_of_distance_only_scale_the_terms():
    metres = sr.decompose(sr.Model(years()))
    tiny = sr.decompose(sr.Model(years(kernel=lambda x: sr.Laplace(1e-9 * x))))
    assert {k: 1e9 * v for k, v in tiny.terms.items()} == pytest.approx(dict(metres.terms))
    assert 1e9 * tiny.variable_distance.effect == pytest.approx(metres.variable_distance.effect)


def test_a_long_record_has_the_terms_of_its_cycle():
    order = [0, 0, 1, 0, 1, 1]
    cycle = sr.decompose(sr.Model(years(), sr.Periodic(order)))
    record = sr.decompose(sr.Model(years(), sr.Recorded(order * 50, burn_in=60)))
    assert record.terms == pytest.approx({**cycle.terms, "start of the record": 0}, abs=1e-10)
    assert record.variable_distance.effect == pytest.approx(cycle.variable_distance.effect, 0.01)


def test_the_start_of_a_short_record_is_a_term():
    result = sr.decompose(sr.Model(years(0), sr.Recorded([0, 1, 0])))
    assert abs(result.terms["start of the record"]) > 0.01
    assert result.remainder == pytest.approx(0, abs=1e-12)


def test_a_process_has_the_terms_of_its_chain():
    def draw(generator, length):
        return (generator.integers(2) + np.cumsum(generator.random(length) < 0.2)) % 2

    chain = sr.decompose(sr.Model(years(), sr.Markov([[0.8, 0.2], [0.2, 0.8]])))
    process = sr.decompose(sr.Model(years(), sr.Process(draw)), rtol=1e-3)
    assert dict(process.terms) == pytest.approx(dict(chain.terms), rel=0.03)
    assert abs(process.mean_speed - chain.mean_speed) < 3 * process.remainder_error


def test_continuous_variation_has_the_terms_of_two_years_with_its_variance():
    def year(z):
        return sr.Year(P, F * (1 + z), sr.Laplace(2 + z))

    uniform = sr.decompose(sr.continuous_model(year, {"z": stats.uniform(-0.06, 0.12)}))
    two = sr.decompose(sr.Model([year(z * 0.06 / math.sqrt(3)) for z in (1, -1)]))
    assert dict(uniform.terms) == pytest.approx(dict(two.terms), rel=1e-6)


def test_a_year_with_fewer_modes_is_matched_by_distance():
    near, far = sr.Gaussian(1), sr.Gaussian(1.5)
    both = sr.Year(P, F, sr.Mixture([near, far], [0.1, 0.9]))
    short, full = (
        sr.decompose(sr.Model([both, sr.Year(P, F, kernel)]))
        for kernel in (far, sr.Mixture([near, far], [0, 1]))
    )
    assert short.terms == full.terms
    assert [name for name, term in short.terms.items() if term] == ["mode-share variance"]


@pytest.mark.filterwarnings("ignore:The remainder is large")
def test_years_that_lack_a_transition_or_its_dispersal():
    usual, chances = sr.Year(P, F, sr.Gaussian(2)), sr.Independent([0.9, 0.1])
    barren = sr.decompose(sr.Model([usual, sr.Year(P)], chances))
    assert barren.mean_speed == pytest.approx(sr.speed(sr.Year(P, 0.9 * F, sr.Gaussian(2))).speed)
    assert [name for name, term in barren.terms.items() if term] == ["demographic variance"]
    still = sr.decompose(sr.Model([usual, sr.Year(P, F)], chances))
    assert still.mean_speed == pytest.approx(sr.speed(sr.Year(P, F, sr.Gaussian(1.8))).speed)
    assert [name for name, term in still.terms.items() if term] == ["distance variance"]


@pytest.mark.filterwarnings("ignore:The remainder is large")
def test_different_families_are_pooled_at_the_mean_distance():
    kernels = [sr.Laplace(2), sr.Uniform(4)]
    result = sr.decompose(sr.Model([sr.Year(P, F, kernel) for kernel in kernels]))
    pooled = sr.speed(sr.Year(P, F, sr.Mixture(kernels, [0.5, 0.5])))
    assert result.mean_speed == pytest.approx(pooled.speed)
    assert result.terms["kernel shape"] < 0
    assert result.terms["distance variance"] == 0


def test_a_state_that_leads_nowhere_changes_nothing():
    def widened(year):
        survival, fecundity = (np.pad(each.matrix, (0, 1)) for each in year.transitions)
        survival[2, 1:] = 0.1
        length = year["fecundity"].dispersal.mean_distance
        return sr.Year(survival, fecundity, sr.Laplace([1e3, length, 1e3]))

    environment = sr.two_state(0.5, autocorrelation=0.5)
    with pytest.warns(sr.ModelWarning, match="reducible"):
        wide = sr.decompose(sr.Model([widened(year) for year in years()], environment))
    plain = sr.decompose(sr.Model(years(), environment))
    assert dict(wide.terms) == pytest.approx(dict(plain.terms))
    assert wide.variable_distance.effect == pytest.approx(plain.variable_distance.effect, 1e-3)


@pytest.mark.parametrize(
    ("types", "status", "reason"),
    [
        ([sr.Year(0.1, f, sr.Laplace(1)) for f in (0.2, 0.4)], "declining", "does not grow"),
        ([sr.Year(0.6, f) for f in (1, 2)], "stationary", "nothing disperses"),
        (
            [sr.Year(0.6, 1, sr.Cauchy(x, geometry="line")) for x in (1, 2)],
            "accelerating",
            "no finite speed",
        ),
        (
            [sr.Year(0.6, 3, sr.Drift(sr.Stay(), x)) for x in (1, 2)],
            "spreading",
            "sheer",
        ),
        (years(kernel=lambda x: sr.Wald(x, 0.01, geometry="plane")), "spreading", "end of its"),
    ],
)
def test_without_a_smooth_front_there_are_no_terms(types, status, reason):
    result = sr.decompose(sr.Model(types))
    assert (result.status, result.terms, result.predicted) == (status, {}, None)
    assert any("no terms" in note and reason in note for note in result.notes)
    assert result.small_variance[0].approximate == pytest.approx(
        result.small_variance[0].exact, abs=0.01
    )
    assert json.loads(result.to_json())["remainder"] is None
    assert reason in " ".join(str(result).split())
    assert result.plot().axes


def test_at_the_end_of_the_domain_demography_still_has_terms():
    result = sr.decompose(sr.Model(years(kernel=lambda _: sr.Wald(2, 0.01, geometry="plane"))))
    assert abs(result.remainder) < -0.05 * result.terms["demographic variance"]


def test_a_model_may_spread_although_its_mean_year_declines():
    there, back = np.array([[0, 0], [1.5, 0]]), np.array([[0, 1.5], [0, 0]])
    types = [sr.Year(0.1 * np.eye(2), f, sr.Laplace(1)) for f in (there, back)]
    result = sr.decompose(sr.Model(types, sr.Periodic([0, 1])))
    assert (result.status, result.mean_status, result.terms) == ("spreading", "declining", {})
    assert result.small_variance[0].autocorrelation > 0


def test_variation_may_stop_the_spread_or_remove_its_limit():
    poor = sr.Model([sr.Year(0.0, f, sr.Laplace(1)) for f in (0.2, 2.5)])
    wild = sr.continuous_model(lambda x: sr.Year(P, F, sr.Laplace(x)), {"x": stats.lognorm(0.1)})
    for model, status, sign in ((poor, "declining", -1), (wild, "accelerating", 1)):
        with pytest.warns(sr.ModelWarning, match=f"model is {status}, although the mean year"):
            result = sr.decompose(model)
        assert sign * sum(result.terms.values()) > 0
        assert not result.reliable
        assert status in str(result)
        assert json.loads(result.to_json())["status"] == status
        assert result.plot().axes


@pytest.mark.parametrize("s", [-0.1, 0.5, math.nan, "steep"])
def test_a_steepness_outside_the_domain_is_refused(s):
    with pytest.raises(sr.ModelError, match="^s: "):
        sr.decompose(sr.Model(years()), s=s)


def test_the_result_pickles_and_repeats():
    result = sr.decompose(sr.Model(years()), threads=1)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert sr.decompose(result.model, threads=2).to_dict() == result.to_dict()


def test_the_waterfall_runs_from_the_mean_year_to_the_exact_speed():
    result = sr.decompose(sr.Model(years()))
    bars = result.plot().axes[0].patches
    assert bars[0].get_x() == result.mean_speed
    assert bars[-1].get_x() + bars[-1].get_width() == pytest.approx(result.speed)


def test_command(run, tmp_path):
    code, out, _ = run("decompose", "two_modes", "--plot", tmp_path / "waterfall.png")
    assert code == 0
    assert "Mode-share variance" in out
    assert (tmp_path / "waterfall.png").stat().st_size
    code, out, err = run("decompose", "rare_years", "--json", "--s", 0.1)
    assert [each["s"] for each in json.loads(out)["small_variance"]] == [0.1]
    assert "remainder is large" in err


def test_autocorrelation_can_reverse_the_effect_of_variation():
    # Good years for seedlings pay only if good years for adults follow them.
    def year(z):
        return sr.Year(
            [[0.1, 0], [0.5 * (1 + z), 0.1]], [[0, 4 * (1 - 0.8 * z)], [0, 0]], sr.Laplace(1)
        )

    result = sr.decompose(
        sr.Model([year(0.02), year(-0.02)], sr.two_state(0.5, autocorrelation=-0.8))
    )
    assert result.terms["demographic variance"] < 0 < result.speed - result.mean_speed
    assert abs(result.remainder) < 0.02 * result.terms["autocorrelation"]


def test_observed_distances_beside_ones_that_depend_on_state_are_pooled():
    kernels = [sr.Empirical(np.linspace(0, 3, 400), geometry="line"), sr.Gaussian([1, 1.7])]
    result = sr.decompose(sr.Model([sr.Year(P, F, kernel) for kernel in kernels]))
    assert [name for name, term in result.terms.items() if term] == [
        "distance variance",
        "kernel shape",
    ]
    assert result.reliable
