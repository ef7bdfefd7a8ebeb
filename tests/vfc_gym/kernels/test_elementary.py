import numpy as np

from vfc_gym.kernels.elementary import exp, log, log32


def test_log_over_all_of_float64_and_close_to_1():
    steps = np.logspace(-15, -1, 100)
    values = np.r_[np.logspace(-307, 308, 2001), np.linspace(0.5, 2, 2001), 1 + steps, 1 - steps]
    np.testing.assert_allclose([log(x) for x in values], np.log(values), rtol=1e-11)
    assert log(1.0) == 0
    assert -710 < log(0.0) < -700


def test_log32():
    values = np.r_[np.logspace(-37, 38, 2001), np.linspace(0.5, 2, 2001)].astype(np.float32)
    np.testing.assert_allclose([log32(x) for x in values], np.log(values, dtype=float), rtol=4e-7)


def test_exp_over_its_range_and_below():
    values = np.r_[np.linspace(-700, 699.9, 4001), np.linspace(-1, 1, 2001)]
    np.testing.assert_allclose([exp(x) for x in values], np.exp(values), rtol=1e-11)
    assert [exp(x) for x in (0.0, -700.1, -1e9, -1e300, -np.inf)] == [1, 0, 0, 0, 0]
