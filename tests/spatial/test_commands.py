"""The commands, plots and animation."""

import json

import numpy as np
import pytest
from PIL import Image

import spreadrate as sr


def test_simulate_gives_the_same_front_as_python(run):
    options = "--years 8 --density-dependence ricker --scale 4 --release-width 50 --json"
    code, out, _ = run("simulate", "pepperweed", "--set", "variation=0.3", *options.split())
    expected = sr.simulate(
        sr.examples.pepperweed(variation=0.3),
        years=8,
        start=sr.Release(width=50),
        density_dependence=sr.Ricker(scale=4),
    )
    assert code == 0
    assert json.loads(out)["front"] == expected.front.tolist()


def test_simulate_saves_a_plot_and_an_animation(run, tmp_path):
    plot, gif = tmp_path / "front.png", tmp_path / "front.gif"
    code, out, _ = run("simulate", "pepperweed", "--years", 3, "--plot", plot, "--gif", gif)
    assert code == 0
    assert "Final front, left" in out
    with Image.open(gif) as animation, Image.open(plot) as picture:
        assert animation.n_frames == 4
        assert picture.width > 3 * picture.height


def test_validate_reports_a_wrong_prediction(run):
    options = "--set variation=0 --years 300 --replicates 2 --predicted 6 --json"
    code, out, _ = run("validate", "pepperweed", *options.split())
    assert code == 0
    assert json.loads(out)["agrees"] is False


def test_forecast_prints_both_forecasts(run):
    code, out, _ = run("forecast", "pepperweed", "--distance", 100, "--replicates", 4)
    assert code == 0
    assert "Time of arrival" in out
    assert "Normal approximation" in out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--gif front.mp4", "with .gif"),
        ("--density-dependence riker", 'Did you mean "ricker"'),
        ("--density-dependence allee", "go together"),
        ("--density-dependence none --scale 3", "no density dependence"),
        ("--start half-line --release-width 3", "need --start release"),
    ],
)
def test_bad_options(run, options, message):
    code, out, err = run("simulate", "pepperweed", *options.split())
    assert (code, out) == (2, "")
    assert message in err


def test_front_plot_draws_the_front_and_the_prediction(one_state):
    result = sr.simulate(one_state, years=10)
    (axes,) = result.plot().axes
    simulated, predicted = axes.lines
    np.testing.assert_array_equal(simulated.get_ydata(), result.front)
    np.testing.assert_allclose(np.diff(predicted.get_ydata()), 1.78804707)
    assert axes.get_ylabel() == "Front (m)"
    with pytest.raises(sr.ModelError, match="snapshots="):
        result.plot(kind="image")
    with pytest.raises(sr.ModelError, match='Did you mean "profiles"'):
        result.plot(kind="profile")


def test_validation_plot_is_level_when_the_prediction_is_right(one_state):
    _, leads = sr.validate(one_state, years=400).plot().axes
    assert np.ptp(leads.lines[-1].get_ydata()[100:]) < 0.2
