"""The private binding refuses bad arguments instead of crashing."""

import numpy as np
import pytest

from spreadrate.engine import native

TAPS = np.array([0.25, 0.5, 0.25])
YEAR = (np.eye(2) / 2, np.ones((4, 2)), np.ones((2, 1)), np.array([0]), np.array([1]))
GOOD = {
    "years": [YEAR],
    "kernels": [(TAPS, 0.0)],
    "crowding": 1,
    "scale": 10.0,
    "allee_threshold": 1.0,
    "function": None,
    "start": np.ones((2, 5)),
    "sequences": np.zeros((2, 3), dtype=np.int64),
    "window": 2,
    "filled": False,
    "depth": 30.0,
    "behind": 10,
    "max_cells": 1000,
    "snapshots": np.ones(4, dtype=np.int64),
    "with_states": True,
    "threads": 2,
    "progress": None,
}


def year_with(index, part):
    return {"years": [(*YEAR[:index], part, *YEAR[index + 1 :])]}


def test_good_arguments_run(variant):
    censuses, _, profiles = native.core().invade(**GOOD)
    assert censuses[0, 0, 2] == pytest.approx(np.log(10))
    assert len(profiles) == 4


@pytest.mark.parametrize("window", [1, 2])
def test_a_window_that_is_too_small_is_flagged(variant, window):
    _, windows, _ = native.core().invade(**{**GOOD, "max_cells": 5, "window": window})
    assert windows.tolist() == [[32, 1], [32, 1]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": np.ones((2, 5), dtype=np.float32)}, "start must be"),
        ({"start": np.ones((2, 10))[:, ::2]}, "start must be"),
        ({"start": np.ones(5)}, "start has the wrong shape"),
        ({"start": np.ones((3, 5))}, "stay has the wrong shape"),
        ({"start": np.ones((2, 0))}, "there must be states"),
        ({"start": np.full((2, 5), np.nan)}, "must be finite"),
        ({"years": []}, "there must be states"),
        ({"years": [YEAR[:4]]}, "tuple of length 5"),
        (year_with(1, np.ones((3, 2))), "gather has the wrong shape"),
        (year_with(2, np.ones((2, 2))), "scatter has the wrong shape"),
        (year_with(3, np.array([1])), "out of range"),
        (year_with(3, np.array([-1])), "out of range"),
        (year_with(4, np.array([1, 1])), "regulated has the wrong shape"),
        ({"kernels": [(np.ones(2), 0.0)]}, "odd number"),
        ({"kernels": [(TAPS, 1.0)]}, "below 1"),
        ({"kernels": [(np.ones(1), 0.5)]}, "three taps"),
        ({"kernels": [(-TAPS, 0.0)]}, "0 or more"),
        ({"sequences": np.ones((2, 3), dtype=np.int64)}, "out of range"),
        ({"sequences": np.zeros((2, 3))}, "sequences must be"),
        ({"snapshots": np.ones(3, dtype=np.int64)}, "snapshots has the wrong shape"),
        ({"crowding": 6}, "unknown crowding"),
        ({"crowding": 5}, "not callable"),
        ({"crowding": 5, "function": lambda n: n[:1]}, "factors has the wrong shape"),
        ({"scale": np.nan}, "must be positive"),
        ({"window": 3}, "unknown window"),
        ({"depth": np.nan}, "depth must be"),
        ({"behind": -1}, "out of range"),
        ({"max_cells": 4}, "out of range"),
        ({"threads": 0}, "threads must be"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        native.core().invade(**{**GOOD, **change})
