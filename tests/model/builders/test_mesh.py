import math
import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import spreadrate as sr
from spreadrate.model.builders.normal import quickened

RULES = ["midpoint", "cdf", "gauss_legendre"]
RATES = {
    "survival": lambda z: expit(0.5 + z),
    "growth": lambda z: stats.norm(0.5 + 0.6 * z, 0.5),
    "fecundity": lambda z: np.exp(-1 + 0.5 * z),
    "recruit_size": stats.norm(0, 0.4),
}


def survival_kernel(y, x):
    return expit(0.5 + x) * stats.norm.pdf(y, 0.5 + 0.6 * x, 0.5)


def dominant(matrix):
    return np.linalg.eigvals(matrix).real.max()


def test_vital_rates_give_the_textbook_midpoint_matrices():
    year = sr.Mesh(-2, 4, 30).year(**RATES, flowering=expit, fatal_flowering=True)
    z = -2 + 0.2 * (np.arange(30) + 0.5)
    survival = 0.2 * survival_kernel(z[:, None], z) * (1 - expit(z))
    fecundity = 0.2 * np.outer(stats.norm.pdf(z, 0, 0.4), expit(z) * np.exp(-1 + 0.5 * z))
    np.testing.assert_allclose(year["survival"].matrix, survival, rtol=1e-12)
    np.testing.assert_allclose(year["fecundity"].matrix, fecundity, rtol=1e-12)
    assert not year["survival"].matrix.flags.writeable


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("eviction", ["none", "renormalise", "keep"])
def test_a_bare_kernel_agrees_with_its_vital_rates(rule, eviction):
    mesh = sr.Mesh(-1, 2, 60, rule=rule, eviction=eviction)
    bare = mesh.transition("survival", survival_kernel).matrix
    np.testing.assert_allclose(bare, mesh.year(**RATES)["survival"].matrix, rtol=3e-4)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("eviction", ["renormalise", "keep"])
def test_corrections_conserve_survivors(rule, eviction):
    mesh = sr.Mesh(-1, 1.5, 200, rule=rule, eviction=eviction)
    totals = mesh.year(**RATES)["survival"].matrix.sum(axis=0)
    np.testing.assert_allclose(totals, expit(0.5 + mesh.points), rtol=2e-5)


def test_keeping_changes_only_the_cells_at_the_limits():
    lost, kept = (sr.Mesh(-1, 1.5, 20, eviction=e).year(**RATES) for e in ("none", "keep"))
    added = kept["survival"].matrix - lost["survival"].matrix
    z = sr.Mesh(-1, 1.5, 20).points
    assert not added[1:-1].any()
    np.testing.assert_allclose(added[-1], expit(0.5 + z) * stats.norm.sf(1.5, 0.5 + 0.6 * z, 0.5))


def test_renormalising_keeps_a_distribution_that_is_wholly_outside():
    mesh = sr.Mesh(0, 1, 10, eviction="renormalise")
    matrix = mesh.transition("survival", sr.Flow(0.5, stats.uniform(2, 1))).matrix
    assert matrix[-1].tolist() == [0.5] * 10


@pytest.mark.parametrize("law", [stats.norm(), stats.norm(1, 2), stats.norm(scale=3, loc=-1)])
def test_the_quick_normal_is_scipys(law):
    quick, x = quickened(law), np.linspace(-25, 25, 51)
    assert quick is not law
    for method in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(getattr(quick, method)(x), getattr(law, method)(x), rtol=1e-12)


def test_the_cdf_rule_keeps_the_digits_of_both_tails():
    matrix = sr.Mesh(-20, 20, 40, rule="cdf").transition("a", sr.Flow(1, stats.norm())).matrix
    assert matrix[-1, 0] == pytest.approx(stats.norm.sf(19), rel=1e-6, abs=0)
    assert matrix[0, 0] == pytest.approx(matrix[-1, 0], rel=1e-9, abs=0)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
@pytest.mark.parametrize("rule", RULES)
def test_the_newer_scipy_distributions_work(rule):
    mesh = sr.Mesh(-2, 4, 30, rule=rule)
    new = mesh.year(**RATES | {"growth": lambda z: stats.Normal(mu=0.5 + 0.6 * z, sigma=0.5)})
    np.testing.assert_allclose(new.matrix, mesh.year(**RATES).matrix, rtol=1e-9)


def test_a_seed_bank_and_ages_match_their_matrix_model():
    # No rate depends on size, so the model is exactly one of three stages.
    mesh = sr.Mesh(-6, 6, 40, continuous={"young": None, "old": (0, 10, 30)}, discrete=["bank"])
    survival = mesh.transition(
        "survival",
        sr.Flow(0.5, source="bank", target="bank"),
        sr.Flow(0.2, stats.norm(), source="bank", target="young"),
        sr.Flow(0.6, lambda z: stats.norm(5 + z / 10, 0.6), source="young", target="old"),
        sr.Flow(0.7, stats.norm(5, 0.6), source="old", target="old"),
    )
    seeds = sr.Flow(4, source="old", target="bank")
    model = sr.Model(sr.Year.of(survival, mesh.transition("seeds", seeds, dispersal=sr.Laplace(2))))
    stages = sr.Year([[0.5, 0, 0], [0.2, 0, 0], [0, 0.6, 0.7]], np.eye(3, k=2) * 4, sr.Laplace(2))
    assert model.mesh.classes == ("bank",) + ("young",) * 40 + ("old",) * 30
    assert model.mesh.widths[0] == model.mesh.points[0] == 0
    assert sr.speed(model).speed == pytest.approx(sr.speed(stages).speed, rel=1e-7)
    assert sr.check_mesh(model).speed_change < 1e-7


def test_oenothera(reference):
    mesh = sr.Mesh(-2.65, 4, 100)
    year = mesh.year(
        survival=lambda z: expit(-0.65 + 0.75 * z),
        growth=lambda z: stats.norm(0.96 + 0.59 * z, 0.67),
        flowering=lambda z: expit(-18 + 6.9 * z),
        fecundity=lambda z: 0.007 * np.exp(1 + 2.2 * z),
        recruit_size=stats.norm(-0.08, 0.76),
        fatal_flowering=True,
        dispersal=sr.Wald(
            lambda z: 3 * np.maximum(z / 3, 0.1),
            lambda z: 7 * np.maximum(z / 3, 0.1) ** 2,
            geometry="plane",
        ),
    )
    with pytest.warns(sr.ModelWarning, match="above the upper limit"):
        result = sr.speed(sr.Model(year))
    expected = reference["other_kernels"][2]
    assert result.speed == pytest.approx(expected["speed"], rel=1e-8)
    assert result.s == pytest.approx(expected["s"], rel=1e-5)


def test_eviction_is_the_first_order_gain_from_keeping_the_evicted():
    lost, kept = (sr.Mesh(-3, 4.2, 80, eviction=e).year(**RATES) for e in ("none", "keep"))
    check = sr.check_mesh(lost, max_change=0.01)
    gain = dominant(kept.matrix) / dominant(lost.matrix) - 1
    assert check.eviction_above == pytest.approx(gain, rel=0.02)
    assert check.eviction_below < 1e-9


def test_eviction_where_nobody_lives_is_not_warned_of():
    mesh = sr.Mesh(-3, 12, 100)
    year = mesh.year(**RATES | {"growth": lambda z: stats.norm(np.where(z > 11, 13, 1), 0.5)})
    assert year["survival"].matrix[:, -1].sum() < 0.05
    assert sr.growth_rate(year).warnings == ()


@pytest.mark.parametrize("bare", [False, True])
def test_eviction_that_matters_is_warned_of(bare):
    mesh = sr.Mesh(0, 6, 60)
    year = mesh.year(**RATES)
    if bare:
        year = sr.Year.of(mesh.transition("survival", survival_kernel))
    with pytest.warns(sr.ModelWarning, match="below the lower limit of the mesh and is lost"):
        sr.growth_rate(year)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("sd", [0.05, 1e-4])
def test_growth_narrower_than_a_cell_is_caught(rule, sd):
    narrow = {"growth": lambda z: stats.norm(0.53 + 0.6 * z, sd)}
    year = sr.Mesh(-3, 5, 80, rule=rule).year(**RATES | narrow)
    with pytest.warns(sr.ModelWarning, match="narrower than a cell, most of it from Year, growth"):
        sr.growth_rate(year)


def seeds_per_plant(z):
    return 1 - z


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"survival": lambda z: np.sqrt(z) / 9}, r"survival, at state -1.5: nan is not a finite"),
        ({"survival": lambda z: z + 2}, r"survival, at state -0.5: 1.5 is above 1"),
        ({"survival": 1.2}, r"survival: 1.2 is above 1"),
        ({"survival": "high"}, r"survival: expected a number"),
        (
            {"fecundity": seeds_per_plant},
            r'"1994", fecundity \(function seeds_per_plant\), at state 1.5: -0.5 is negative',
        ),
        ({"fecundity": lambda z: z[1:]}, r"fecundity: it returned shape \(5,\) for states of sh"),
        ({"fecundity": lambda z: None}, r"fecundity: it returned None"),
        ({"fecundity": lambda z: math.exp(z)}, r"(?s)fecundity: calling it raised.*numpy.exp"),
        ({"flowering": lambda z: 1 / (z + 1.5)}, r"flowering, at state -1.5: inf is not"),
        ({"growth": lambda z: stats.norm(z, 1 - z)}, r"growth, at state 1.5, next state -1.5: nan"),
        ({"growth": lambda z: stats.norm(z[:3], 1)}, r"growth: it returned shape \(6, 3\)"),
        ({"growth": lambda z: z + 1}, r"growth: expected a continuous distribution"),
        ({"growth": None}, r"it has survival but no growth"),
        ({"fatal_flowering": True}, r"its chance is missing"),
        ({"dispersal": 3}, r"dispersal: expected a dispersal kernel"),
        ({"dispersal": sr.Laplace(lambda z: z)}, r'"1994", dispersal: .* at parent state -1.5'),
        ({"dispersal": sr.Laplace([1, 2])}, r"the matrix has 6 states"),
    ],
)
def test_bad_vital_rates_are_named(change, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.Mesh(-2, 4, 6).year(**RATES | change, name="1994")


AGES = sr.Mesh(0, 1, 4, continuous=["young", "old"], discrete=["bank"])
PLAIN = sr.Mesh(0, 1, 4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sr.Mesh(1, 0), "the limits are 1 and 0"),
        (lambda: sr.Mesh(0, 1, 1), "size: expected a whole number"),
        (lambda: sr.Mesh(0, 1, 10**9), "more than the limit"),
        (lambda: sr.Mesh(0, 1, 3000, continuous=["a", "b"]), "more than the limit"),
        (lambda: sr.Mesh(0, 1, eviction="renormalize"), 'Did you mean "renormalise"'),
        (lambda: sr.Mesh(0, 1, continuous=["a"], discrete=["a"]), "names two states"),
        (lambda: sr.Mesh(0, 1, continuous={"a": 3}), r"expected \(lower, upper, size\)"),
        (lambda: PLAIN.transition("a"), "it is empty"),
        (lambda: PLAIN.transition("a", np.eye(4)), "expected a Flow"),
        (lambda: PLAIN.transition("a", sr.Flow(1)), "Give next_state or kernel"),
        (lambda: PLAIN.transition("a", lambda y, x: y - x), "at state 0.375, next state 0.125"),
        (lambda: PLAIN.transition("a", lambda y, x: x.ravel()), r"returned shape \(4,\)"),
        (lambda: AGES.year(**RATES), "several classes"),
        (lambda: AGES.transition("a", sr.Flow(1, source="bnak")), 'Did you mean "bank"'),
        (
            lambda: AGES.transition("a", sr.Flow(1, stats.norm(), source="old", target="bank")),
            "has no next state",
        ),
        (
            lambda: AGES.transition("a", sr.Flow(np.exp, source="bank", target="bank")),
            "no state for a function",
        ),
        (
            lambda: AGES.transition(
                "a", sr.Flow(1, source="bank", target="bank"), dispersal=sr.Laplace(np.exp)
            ),
            "its own transition",
        ),
        (
            lambda: sr.Model([PLAIN.year(**RATES), sr.Mesh(0, 2, 4).year(**RATES)]),
            "Make them all with one mesh",
        ),
    ],
)
def test_bad_layouts_are_refused(make, message):
    with pytest.raises(sr.ModelError, match=message):
        make()


def test_a_model_keeps_its_mesh_and_vital_rates_through_pickling():
    model = sr.Model(sr.Mesh(-3, 6, 40).year(**RATES, dispersal=sr.Gaussian(expit)))
    copy = pickle.loads(pickle.dumps(model))
    assert repr(copy.mesh) == repr(model.mesh)
    assert sr.check_mesh(copy).converged
