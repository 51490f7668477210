import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from wearlab.datasets.errors import WearlabError
from wearlab.stages.features.regression import Coefficients, MeanResidual, Regression


def design(window, channel):
    return np.c_[np.ones(window.shape[1]), np.delete(window, channel, axis=0).T]


def algorithm_1(window):
    betas = [np.linalg.lstsq(design(window, i), target)[0] for i, target in enumerate(window)]
    errors = [np.mean((window[i] - design(window, i) @ beta) ** 2) for i, beta in enumerate(betas)]
    return np.array(errors), np.array(betas)


def mixed(n_windows, n_channels, n_samples, seed=0):
    rng = np.random.default_rng(seed)
    mixing = np.eye(n_channels) + 0.3 * rng.normal(size=(n_channels, n_channels))
    windows = mixing @ rng.normal(size=(n_windows, n_channels, n_samples)) + rng.normal(size=(n_channels, 1))
    return windows * 10 ** rng.uniform(-3, 1, size=(n_channels, 1))


def assert_equals_algorithm_1(windows):
    errors, betas = map(np.array, zip(*map(algorithm_1, windows), strict=True))
    betas = betas.reshape(len(windows), -1)
    assert_allclose(MeanResidual().transform(windows), errors, rtol=1e-6)
    assert_allclose(Coefficients().transform(windows), betas, rtol=1e-6)
    assert_allclose(Regression().transform(windows), np.hstack([errors, betas]), rtol=1e-6)


@given(st.integers(1, 8), st.integers(1, 60), st.integers(0, 1000))
def test_equals_algorithm_1(n_channels, spare_samples, seed):
    assert_equals_algorithm_1(mixed(2, n_channels, n_channels + spare_samples, seed))


def test_equals_algorithm_1_on_real_windows(real_data):
    root = real_data("dsads")
    windows = []
    for activity in ("a01", "a03", "a12", "a19"):
        files = sorted(root.glob(f"data/{activity}/p*/s*.txt"))[:4]
        windows.append(np.vstack([np.loadtxt(file, delimiter=",") for file in files])[:450].T)
    assert_equals_algorithm_1(np.array(windows))


@pytest.mark.parametrize("noise", [1e-2, 1e-3, 1e-5, 1e-7])
def test_nearly_collinear_channels_keep_their_digits(noise):
    window = np.random.default_rng(0).normal(size=(5, 100))
    window[0] = window[1] + noise * window[0]
    assert_allclose(MeanResidual().transform(window[None])[0], algorithm_1(window)[0], rtol=1e-6)


@pytest.mark.parametrize(
    ("replacement", "exact"),
    [
        (lambda w: {0: 9.81}, [0]),
        (lambda w: {0: 0, 3: 0}, [0, 3]),
        (lambda w: {0: w[1]}, [0, 1]),
        (lambda w: {0: 3 * w[1] - 0.01 * w[2] + 1}, [0, 1, 2]),
        (lambda w: {0: w[1], 2: -w[1], 3: 0.1}, [0, 1, 2, 3]),
        (lambda w: dict.fromkeys(range(6), 0.3), list(range(6))),
    ],
    ids=["constant", "zero", "duplicate", "collinear", "several", "all constant"],
)
@pytest.mark.filterwarnings("error")
def test_singular_windows(replacement, exact):
    window = mixed(1, 6, 90)[0]
    for channel, values in replacement(window).items():
        window[channel] = values
    errors, betas = np.split(Regression().transform(window[None])[0], [6])
    expected = algorithm_1(window)[0]
    expected[exact] = 0
    assert_allclose(errors, expected, rtol=1e-6)
    # The coefficients are not unique here, but they must reach the least error.
    reached = [np.mean((window[i] - design(window, i) @ b) ** 2) for i, b in enumerate(betas.reshape(6, 6))]
    assert_allclose(reached, expected, rtol=1e-6, atol=1e-18)


def test_a_window_does_not_depend_on_its_batch():
    windows = mixed(70, 9, 450)
    windows[3, 0] = windows[3, 1]
    windows[40, 2] = 0
    before = windows.copy()
    alone = np.vstack([Regression().transform(window[None]) for window in windows])
    assert_array_equal(Regression().transform(windows), alone)
    assert_array_equal(windows, before)


@given(st.integers(-12, 12), st.integers(-1000, 1000))
def test_a_change_of_unit_rescales_only_that_channel(exponent, offset):
    windows, gain = mixed(1, 4, 50), 10.0**exponent
    expected = MeanResidual().transform(windows) * [gain**2, 1, 1, 1]
    windows[:, 0] = (windows[:, 0] + offset) * gain
    assert_allclose(MeanResidual().transform(windows), expected, rtol=1e-6)


def test_no_windows_give_no_rows():
    assert Regression().transform(np.empty((0, 3, 10))).shape == (0, 12)


@pytest.mark.parametrize(
    ("windows", "message"),
    [
        (np.ones((2, 45, 45)), "at least 46 samples"),
        (np.ones((3, 50)), "n_windows, n_channels, n_samples"),
        (np.array([[[1, 2, 4], [1, np.nan, 3]]]), "Channel 2 of 2 has missing"),
    ],
)
def test_refusals(windows, message):
    with pytest.raises(WearlabError, match=message):
        MeanResidual().transform(windows)
