import pytest

import spreadrate as sr


@pytest.fixture(scope="session")
def one_state():
    """c* = 1.78804707, at s* = 0.644644."""
    return sr.Model(sr.Year(0.6, 1.5, sr.Laplace(1)), distance_unit="m")


@pytest.fixture(scope="session")
def wet_dry():
    wet = sr.Year([[0.1, 0], [0.4, 0.8]], [[0, 3], [0, 0]], sr.Laplace(2), name="wet")
    dry = sr.Year([[0.1, 0], [0.3, 0.7]], [[0, 1], [0, 0]], sr.Laplace(1), name="dry")
    return sr.Model([wet, dry], distance_unit="m", density_dependence=sr.BevertonHolt(scale=50))
