"""The saved numbers, against independent NumPy results for pepperweed without size limits."""

import numpy as np
import pytest

# What the 150-point mesh may differ by from the model without size limits.
MESH = 5e-5
SCENARIOS = {
    "demography": ("demography", 1),
    "dispersal": ("dispersal", 1),
    "both, C=+1": ("both", 1),
    "both, C=-1": ("both", -1),
}


def test_two_modes(reproduction, reference):
    for case in reference["two_modes"]["cases"]:
        where = {"correlation": case["rho"], "share_sd": case["sigma"]}
        row = reproduction.row(1, "speeds", panel="A" if case["tau"][0] < 0.1 else "B", **where)
        assert row.speed == pytest.approx(case["speed"], rel=1e-8)
        assert row.s == pytest.approx(case["s"], abs=1e-6)


def test_panel_b_is_beyond_the_second_order_formulas(reproduction):
    row = reproduction.row(1, "second_order", panel="B", correlation=1, share_sd=0.3)
    assert (row.predicted, row.speed) == pytest.approx((9.85, 5.51), abs=0.005)


def test_rare_years(reproduction, reference):
    # The figure starts at p₂ = 0.001, and at p₂ = 0 the value of L₂ has no effect.
    cases = [case for case in reference["rare_years"]["cases"] if case["p2"] != 1e-6]
    assert len(cases) == 7
    for case in cases:
        row = reproduction.row(
            2, "speeds", long_distance=max(case["L2"], 5), probability=case["p2"]
        )
        assert row.speed == pytest.approx(case["speed"], rel=1e-8)
        assert row.s == pytest.approx(case["s"], abs=1e-6)


def test_curves_and_jump_match_their_closed_forms(reproduction):
    def log_growth(length, s):
        return np.log(0.6 + 1.5 / ((1 - length * s) * (1 + length * s)))

    for p, curve in reproduction.tables(2)["curves"].groupby("probability"):
        s = curve.s[curve.s < (1 - 1e-8) * curve.s_limit].to_numpy()
        gamma = (1 - p) * log_growth(1, s) + (p * log_growth(5, s) if p else 0)
        assert curve.gamma_over_s.to_numpy()[: len(s)] == pytest.approx(gamma / s, rel=1e-7)
        assert curve.gamma_over_s.min() == pytest.approx(curve.speed.iloc[0], rel=1e-4)
    jump = reproduction.row(2, "jumps", kernel="Laplace")
    assert jump.speed_if_rare == pytest.approx(log_growth(1, 0.2) / 0.2, rel=1e-8)


def test_pepperweed_against_variation(reproduction, reference):
    cases = [c for c in reference["pepperweed_wet_dry"]["cases"] if c["scenario"] in SCENARIOS]
    assert len(cases) == 12
    for case in cases:
        scenario, correlation = SCENARIOS[case["scenario"]]
        row = reproduction.row(
            3, "variation", scenario=scenario, correlation=correlation, variation=case["V"]
        )
        assert row.speed == pytest.approx(case["speed"], rel=MESH)
        assert row.s == pytest.approx(case["s"], abs=1e-4)


def test_pepperweed_on_the_same_mesh(reproduction, reference):
    for case in reference["pepperweed_wet_dry_mesh_150"]["cases"]:
        row = reproduction.row(
            3, "variation", scenario="both", correlation=case["C"], variation=0.7
        )
        assert row.speed == pytest.approx(
            case["speed"], abs=4 * np.hypot(case["se"], row.standard_error)
        )
    constant = reference["pepperweed_constant"]["mesh_150"]
    row = reproduction.row(3, "variation", scenario="both", correlation=1, variation=0)
    assert (row.speed, row.growth) == pytest.approx(
        (constant["speed"], constant["growth"]), rel=1e-7
    )
    row = reproduction.row(3, "covariation", fecundity_shift=0, growth_shift=0, mortality_shift=0)
    assert row.speed == pytest.approx(constant["speed"], rel=1e-7)


def test_pepperweed_against_correlation(reproduction, reference):
    for case in reference["pepperweed_four_year_types"]["cases"]:
        scenario = "fecundity_with_dispersal" if case["f_with_dispersal"] else "both"
        row = reproduction.row(3, "correlation", scenario=scenario, correlation=case["C"])
        assert row.speed == pytest.approx(case["speed"], rel=MESH)


@pytest.mark.parametrize(
    ("figure", "of", "transition", "expected"),
    [
        (4, "growth", "survival", 0.9567),
        (4, "growth", "fecundity", 0.0872),
        (4, "speed", "survival", 4.1002),
        (4, "speed", "fecundity", 0.7212),
        (5, "growth", "survival", 0.9567),
        (5, "growth", "fecundity", 0.0872),
        (5, "speed", "survival", 3.6838),
        (5, "speed", "fecundity", 0.3101),
    ],
)
def test_surfaces_integrate_to_the_known_totals(reproduction, figure, of, transition, expected):
    total = reproduction.row(figure, "totals", of=of, transition=transition)
    assert total.elasticity == pytest.approx(expected, abs=1e-4 + 4 * total.standard_error)
    surface = reproduction.tables(figure)["surfaces"][f"{of}_{transition}"]
    assert surface.sum() * (8 / 150) ** 2 == pytest.approx(total.elasticity, rel=1e-9)


def test_surfaces_are_the_right_way_round(reproduction):
    surfaces = reproduction.tables(4)["surfaces"]
    assert surfaces.next_log_radius[surfaces.speed_fecundity > 0].between(-3, -2).all()


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (1, (0.721, 0.757, -0.254, 3.978, 0.078, 0.017)),
        (2, (0.277, 0.686, -0.199, 3.119, 0.063, 0.535)),
        (3, (0.310, 0.743, -0.224, 3.516, 0.069, 0.371)),
    ],
)
def test_parameter_elasticities(reproduction, case, expected):
    names = ("fecundity", "growth", "mortality", "survival", "growth_sd", "variation")
    for name, value in zip(names, expected, strict=True):
        row = reproduction.row(6, "elasticities", case=case, of="speed", parameter=name)
        assert row.elasticity == pytest.approx(value, abs=5e-4 + 4 * row.standard_error)
