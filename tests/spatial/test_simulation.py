import _thread
import concurrent.futures
import json
import pickle
import threading

import numpy as np
import pytest

import spreadrate as sr
from spreadrate.spatial import theory


def test_front_is_the_exact_crossing_of_a_gaussian():
    model = sr.Model(sr.Year.of(sr.Transition("all", 2.0, sr.Drift(sr.Gaussian(1), 0.3))))
    run = sr.simulate(model, years=40, start=lambda x: np.exp(-x * x / 2), domain=(-90, 90))
    t = np.arange(41)
    reach = np.sqrt(2 * (1 + t) * (t * np.log(2) - np.log(1 + t) / 2 - np.log(0.01)))
    np.testing.assert_allclose(run.front, 0.3 * t + reach, atol=0.02)
    np.testing.assert_allclose(run.opposite_front, reach - 0.3 * t, atol=0.02)


@pytest.mark.parametrize("crowding", [None, sr.BevertonHolt(), sr.Allee(0.05)], ids=repr)
@pytest.mark.parametrize("kernel", [sr.Laplace(1), sr.Drift(sr.Gaussian(1), -0.4)], ids=repr)
def test_windows_agree_with_a_fixed_domain(kernel, crowding):
    model = sr.Model(sr.Year(0.6, 1.5, kernel), density_dependence=crowding)
    options = {"years": 200, "cell_size": 0.25, "start": sr.Release(width=4)}
    fixed = sr.simulate(model, domain=(-700.125, 700.125), **options)
    whole = sr.simulate(model, **options)
    following = sr.simulate(model, follow=True, **options)
    left = sr.simulate(model, follow=True, direction="left", **options)
    np.testing.assert_allclose(whole.front, fixed.front, atol=1e-6)
    np.testing.assert_allclose(following.front, fixed.front, atol=1e-4)
    np.testing.assert_allclose(left.front, fixed.opposite_front, atol=1e-4)
    assert following.opposite_front is None
    assert following.log_total is None


@pytest.mark.parametrize("kernel", [sr.Laplace(1), sr.Gaussian(1)], ids=repr)
@pytest.mark.parametrize("direction", ["right", "left"])
def test_half_line_has_no_edge_behind(kernel, direction):
    model = sr.Model(sr.Year(0.6, 1.5, kernel))
    run = sr.simulate(model, years=5, start="half-line", snapshots=[5], direction=direction)
    rear = run.snapshots[0].abundance[0 if direction == "right" else -1]
    assert rear == pytest.approx(2.1**5, rel=1e-9)


@pytest.mark.parametrize("crowding", [None, sr.BevertonHolt(), sr.Allee(0.05)], ids=repr)
@pytest.mark.parametrize(("density", "threshold"), [(1, 1e-30), (1, 1e-100), (1e60, 0.01)])
def test_a_low_threshold_does_not_cut_off_the_source(one_state, crowding, density, threshold):
    start = sr.Release(density=density)
    options = {"years": 150, "start": start, "density_dependence": crowding, "threshold": threshold}
    following, whole = (sr.simulate(one_state, follow=each, **options) for each in (True, False))
    np.testing.assert_allclose(following.front, whole.front, atol=1e-4)


def test_window_follows_a_front_that_retreats():
    model = sr.Model(sr.Year(0, 2, sr.Drift(sr.Gaussian(1), -3)), density_dependence=sr.Ceiling())
    run = sr.simulate(model, years=600, start="half-line")
    expected = np.sqrt(2 * np.log(2)) - 3
    assert (run.front[600] - run.front[300]) / 300 == pytest.approx(expected, abs=0.005)


def test_memory_follows_the_window_not_the_distance(one_state):
    run = sr.simulate(one_state, years=20_000, density_dependence=sr.Ricker())
    assert run.cells * run.cell_size < run.front[-1] / 25


def test_no_prediction_steers_the_front(one_state, monkeypatch):
    options = {"years": 300, "cell_size": 0.25, "density_dependence": sr.BevertonHolt()}
    honest = sr.simulate(one_state, **options)
    find = theory.find_front
    faster = sr.Model(sr.Year(0.6, 3, sr.Laplace(1.5)))
    monkeypatch.setattr(theory, "find_front", lambda _, *rest: find(faster, *rest))
    np.testing.assert_allclose(sr.simulate(one_state, **options).front, honest.front, atol=1e-6)


def test_units_do_not_matter(one_state):
    metres = sr.simulate(one_state, years=50, density_dependence=sr.Ricker())
    other = sr.Year(0.6, 1.5, sr.Laplace(1000))
    millimetres = sr.simulate(other, years=50, density_dependence=sr.Ricker(scale=1e-9))
    np.testing.assert_allclose(millimetres.front, 1000 * metres.front, rtol=1e-6)


def test_weights_choose_who_marks_the_front(wet_dry):
    run = sr.simulate(wet_dry, years=20, weights=[0, 4], snapshots=[20], keep_states=True)
    (last,) = run.snapshots
    np.testing.assert_allclose(last.abundance, 4 * last.states[1], rtol=1e-14)
    at_front = np.interp(run.front[-1], last.x, np.log(last.abundance))
    assert np.exp(at_front) == pytest.approx(run.threshold, rel=1e-9)


def test_fat_tail_accelerates():
    model = sr.Model(sr.Year(0.6, 1.5, sr.TwoDt(1, 2, geometry="plane")))
    run = sr.simulate(model, years=22, density_dependence=sr.BevertonHolt())
    assert (np.diff(run.front[8:], 2) > 0).all()
    assert run.front[22] - run.front[21] > 4 * (run.front[8] - run.front[7])
    assert "speeding up" in run.notes[0]


def test_same_bits_on_any_number_of_threads(wet_dry, variant):
    options = {"years": 60, "seed": 4}
    one = sr.simulate(wet_dry, replicates=7, threads=1, **options)
    assert len({tuple(row) for row in one.sequence}) == 7
    assert np.array_equal(sr.simulate(wet_dry, replicates=7, threads=3, **options).front, one.front)
    assert np.array_equal(sr.simulate(wet_dry, **options).front, one.front[0])


def test_calls_from_several_python_threads(wet_dry):
    def run(_):
        crowding = sr.DensityFunction(lambda n: 1 / (1 + n))
        return sr.simulate(wet_dry, years=40, replicates=4, threads=2, density_dependence=crowding)

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(run, range(4)))
    built_in = sr.simulate(
        wet_dry,
        years=40,
        replicates=4,
        density_dependence=sr.BevertonHolt(),
        cell_size=runs[0].cell_size,
    )
    for each in runs:
        np.testing.assert_allclose(each.front, built_in.front, rtol=1e-12)


def test_ctrl_c_stops_a_long_run(wet_dry):
    done = []

    def interrupt_soon(years, _):
        if not done:
            threading.Timer(0.01, _thread.interrupt_main).start()
        done.append(years)

    with pytest.raises(KeyboardInterrupt):
        sr.simulate(wet_dry, years=200_000, replicates=4, threads=2, progress=interrupt_soon)
    assert done[-1] < 800_000


def test_progress_ends_at_the_total(wet_dry):
    calls = []
    sr.simulate(wet_dry, years=30, replicates=3, progress=lambda *pair: calls.append(pair))
    assert calls == sorted(calls)
    assert calls[-1] == (90, 90)


def test_recorded_years_are_used_as_given(wet_dry):
    model = sr.Model(wet_dry.years, sr.Recorded(["dry", "wet", "wet", "dry"]))
    assert sr.simulate(model, years=3).sequence.tolist() == [1, 0, 0]
    with pytest.raises(sr.ModelError, match="the record has 4"):
        sr.simulate(model, years=5)


def test_result_is_frozen_picklable_and_strict_json():
    run = sr.simulate(sr.Year(0.2, 0.2, sr.Laplace(1)), years=20, snapshots=3)
    copy = pickle.loads(pickle.dumps(run))
    assert [each.year for each in copy.snapshots] == [0, 10, 20]
    assert not copy.front.flags.writeable
    assert not copy.snapshots[0].abundance.flags.writeable
    assert json.loads(run.to_json())["front"][-1] == "-Infinity"


@pytest.mark.parametrize(
    ("kernel", "options", "message"),
    [
        (sr.Laplace(1), {"cell_size": 3}, "too coarse"),
        (sr.Gaussian(1), {"cell_size": 2}, "too coarse"),
        (sr.Laplace(1), {"domain": (-99, 20)}, "reached the edge"),
        (sr.Laplace(1), {"domain": (-20, 99)}, "reached the edge"),
        (sr.Cauchy(1, geometry="line"), {}, "reached the edge"),
    ],
)
def test_what_would_be_wrong_is_reported(kernel, options, message):
    with pytest.warns(sr.ModelWarning, match=message):
        run = sr.simulate(sr.Year(0.6, 1.5, kernel), years=25, **options)
    assert message in run.warnings[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 0}, "years: expected a whole number"),
        ({"years": 10**12}, "GB, more than the limit"),
        ({"cell_size": 1e-9}, "GB, more than the limit"),
        ({"domain": (0, 1e13)}, "GB, more than the limit"),
        ({"cell_size": -1}, "cell_size: -1 is too small"),
        ({"domain": (3, 1)}, "finite and increasing"),
        ({"domain": (50, 90)}, "nobody is between"),
        ({"start": "halfline"}, 'Did you mean "half-line"'),
        ({"start": [1, 2]}, "needs domain"),
        ({"start": [1, -2], "domain": (0, 1)}, "the density at 0.75 is -2"),
        ({"start": np.ones((3, 4)), "domain": (0, 1)}, "the shape is"),
        ({"start": [1, 2], "domain": (0, 1), "cell_size": 0.1}, "Leave cell_size out"),
        ({"start": sr.Release(density=1e300)}, "powers of ten"),
        ({"snapshots": [11]}, "year 11 is after the last"),
        ({"weights": [1, 1]}, "each of the model's 1 states"),
        ({"threshold": 0}, "threshold: 0 is too small"),
        ({"follow": "yes"}, "follow: expected True or False"),
        ({"direction": "up"}, "direction"),
        ({"density_dependence": "ricker"}, "expected BevertonHolt"),
        ({"density_dependence": sr.Ricker(transitions="seeds")}, 'unknown transition "seeds"'),
        ({"density_dependence": sr.DensityFunction(lambda n: -n - 1)}, "Return a finite factor"),
        ({"density_dependence": sr.DensityFunction(lambda n: 1)}, "one factor for each"),
    ],
)
def test_bad_input(one_state, options, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.simulate(one_state, **{"years": 10, **options})


def test_an_error_in_the_users_function_comes_back_from_any_thread(wet_dry):
    crowding = sr.DensityFunction(lambda n: {}["mine"])
    with pytest.raises(KeyError, match="mine"):
        sr.simulate(wet_dry, years=5, replicates=6, threads=3, density_dependence=crowding)


@pytest.mark.parametrize(
    ("year", "end", "years", "threshold"),
    [
        (sr.Year(0.5, 0.52, sr.Cauchy(1, geometry="line")), 500, 100, 0.002),
        (sr.Year(0.6, 0.404, sr.Laplace(1)), 150, 4000, 0.005),
    ],
    ids=["fat tail", "slow growth"],
)
def test_an_edge_is_reported_before_it_holds_the_front_back(year, end, years, threshold):
    options = {"start": "half-line", "density_dependence": sr.BevertonHolt(), "cell_size": 0.5}
    with pytest.warns(sr.ModelWarning, match="edge of the domain"):
        held = sr.simulate(year, years=years, threshold=threshold, domain=(-50, end), **options)
    last = held.edge_year - 1
    free = sr.simulate(year, years=last, threshold=threshold, domain=(-50, 6 * end), **options)
    assert held.front[last] == pytest.approx(free.front[last], rel=0.03)
