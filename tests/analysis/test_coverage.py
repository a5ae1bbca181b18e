"""The short check that standard errors are honest. The long one is bench/intervals.py."""

import numpy as np
import pytest

from coverage_cases import cases, scores


@pytest.mark.parametrize("name", cases())
def test_95_percent_intervals_cover_the_truth(name):
    errors = scores(cases()[name], seeds=400, rtol=1e-4)
    assert np.mean(np.abs(errors) <= 1.96) >= 0.92
    assert np.std(errors) > 0.4, "the errors are far too wide"
