import numpy as np
import pandas as pd
import pytest

import spreadrate as sr
from study_models import annual, annual_speed, perennial

ANNUAL = sr.Model.from_function(annual)
RESULTS = ["speed", "standard_error", "s", "growth", "status", "reason", "warnings"]


def test_a_grid_has_the_closed_form_speeds():
    table = sr.sweep(ANNUAL, {"fecundity": [0.5, 2, 9], "sd": np.array([1.0, 3.0])})
    assert type(table) is pd.DataFrame
    assert list(table.columns) == ["fecundity", "sd", *RESULTS]
    assert list(table.fecundity) == [0.5, 0.5, 2, 2, 9, 9]
    assert list(table.status) == ["declining"] * 2 + ["spreading"] * 4
    np.testing.assert_allclose(table.speed, annual_speed(table.fecundity, table.sd), rtol=1e-9)
    np.testing.assert_allclose(table.s, table.speed / table.sd**2, rtol=1e-6)
    np.testing.assert_allclose(table.growth, table.fecundity)


def test_a_table_keeps_its_rows_and_its_index():
    points = pd.DataFrame({"sd": [1, 2], "fecundity": [3.0, 4.0]}, index=["north", "south"])
    table = sr.sweep(ANNUAL, points)
    assert list(table.index) == ["north", "south"]
    np.testing.assert_allclose(table.speed, annual_speed(points.fecundity, points.sd))
    assert list(sr.sweep(ANNUAL, points.to_dict("records")).speed) == list(table.speed)


def test_each_row_is_what_speed_gives_with_that_seed():
    model = sr.Model.from_function(perennial)
    for row in sr.sweep(model, {"seeds": [2, 5]}, seed=7).itertuples():
        alone = sr.speed(model.with_parameters(seeds=row.seeds), seed=7)
        assert (row.speed, row.standard_error) == (alone.speed, alone.standard_error)


def test_points_share_their_random_years():
    table = sr.sweep(sr.Model.from_function(perennial), {"seeds": 3 + 1e-5 * np.arange(8)})
    assert np.abs(np.diff(table.speed, 2)).max() < table.standard_error.min() / 100


def test_failing_points_are_recorded_and_the_rest_go_on():
    model = sr.Model.from_function(lambda x=1: annual(sd=1 / x))
    with pytest.warns(sr.ModelWarning, match="2 of 3 points failed") as caught:
        table = sr.sweep(model, {"x": [0, -1, 2]})
    assert len(caught) == 1
    assert list(table.status) == ["failed", "failed", "spreading"]
    assert table.reason[0].startswith("ZeroDivisionError")
    assert "Gaussian" in table.reason[1]
    assert list(table.speed.isna()) == [True, True, False]


def test_warnings_are_kept_by_row_and_summarised_once():
    model = sr.Model.from_function(lambda p=0.5: sr.Model(sr.Year(p, 1, sr.Laplace(1))))
    with pytest.warns(sr.ModelWarning, match="20 of 21 points have warnings") as caught:
        table = sr.sweep(model, {"p": [0.5, *np.linspace(1.1, 2, 20)]})
    assert len(caught) == 1
    assert "20 like this" in str(caught[0].message)
    assert list(table.warnings.str.contains("survival cannot be above 1")) == [False] + [True] * 20


def test_values_may_be_words_whole_numbers_and_objects():
    table = sr.sweep(sr.examples.pepperweed(), {"scenario": ["both", "dispersal"], "mesh": 120})
    assert table.speed[1] == sr.speed(sr.examples.pepperweed(scenario="dispersal", mesh=120)).speed
    model = sr.Model.from_function(lambda kernel=None: sr.Model(sr.Year(0.5, 1, kernel)))
    table = sr.sweep(model, {"kernel": [None, sr.Laplace(1)]})
    assert list(table.status) == ["stationary", "spreading"]


def test_parameters_named_like_results_do_not_replace_them():
    model = sr.Model.from_function(lambda growth=2, speed=1: annual(3 * growth, speed))
    table = sr.sweep(model, {"growth": [1, 2], "speed": [5]})
    assert list(table.growth) == [1, 2]
    assert list(table.parameter_speed) == [5, 5]
    np.testing.assert_allclose(table.result_growth, [3, 6])
    np.testing.assert_allclose(table.speed, annual_speed([3, 6], 5))
    line = sr.plot_sweep(table, value="growth").axes[0].lines[0]
    np.testing.assert_allclose(line.get_xydata(), [[1, 3], [2, 6]])


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({"fecundty": [1]}, {}, 'Did you mean "fecundity"'),
        ({}, {}, "no parameter is named"),
        ({"sd": []}, {}, "has no values"),
        ([1, 2], {}, "expected a dictionary"),
        ([{"sd": 1}, {"fecundity": 2}], {}, "row 2"),
        (pd.DataFrame([[1, 2]], columns=["sd", "sd"]), {}, "same name"),
        ({"sd": np.ones(10**6), "fecundity": np.ones(10**6)}, {}, "Use fewer points"),
        ({"sd": [1]}, {"direction": "up"}, "direction"),
        ({"sd": [1]}, {"progress": True}, "expected a function"),
        ({"sd": [1]}, {"executor": 4}, "concurrent.futures"),
        ({"sd": [1]}, {"client": "somewhere"}, "dask.distributed.Client"),
    ],
)
def test_bad_input_is_refused(values, options, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.sweep(ANNUAL, values, **options)


def test_a_model_without_parameters_is_told_how_to_get_them():
    with pytest.raises(sr.ModelError, match="Model.from_function"):
        sr.sweep(annual(), {"sd": [1]})


def test_lines_follow_the_parameter_with_most_values():
    table = sr.sweep(ANNUAL, {"sd": [1, 2], "fecundity": [200, 2, 20]})
    axes = sr.plot_sweep(table).axes[0]
    assert (axes.get_xlabel(), axes.get_xscale()) == ("fecundity", "log")
    assert [line.get_label() for line in axes.lines] == ["1", "2"]
    np.testing.assert_allclose(axes.lines[1].get_ydata(), annual_speed([2, 20, 200], 2))
    assert len(sr.plot_sweep(table[table.sd == 1]).axes[0].lines) == 1


def test_a_heat_map_sets_declines_apart():
    fecundities, sds = np.linspace(0.5, 6, 9), np.linspace(1, 2, 8)
    figure = sr.plot_sweep(sr.sweep(ANNUAL, {"fecundity": fecundities, "sd": sds}))
    figure.canvas.draw()
    speeds, declines = figure.axes[0].collections
    expected = annual_speed(fecundities[1:], sds[:, None])
    np.testing.assert_allclose(speeds.get_array().compressed(), expected.ravel())
    assert len(declines.get_paths()) == len(sds)


def test_three_varying_parameters_are_not_drawn_over_each_other():
    grid = {"survival": [0.5, 0.6], "fecundity": [1, 2], "distance": [1, 2]}
    with pytest.raises(sr.ModelError, match="varies as well"):
        sr.plot_sweep(sr.sweep(sr.examples.rare_years(), grid))
