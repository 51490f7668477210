import numpy as np
import pytest
from scipy.linalg import solve_toeplitz

from wearlab.datasets.recording import Channel
from wearlab.stages.clean.notch import Notch
from wearlab.stages.features.emg import EmgFeatures
from wearlab.stages.features.lpc import lpc


def test_lpc_solves_the_normal_equations():
    windows = np.random.default_rng(0).standard_normal((3, 2, 200)).cumsum(axis=2)
    for window, weights in zip(windows.reshape(6, -1), lpc(windows, 4).reshape(6, -1), strict=True):
        lags = np.correlate(window - window.mean(), window - window.mean(), "full")[199:204]
        np.testing.assert_allclose(weights, solve_toeplitz(lags[:4], lags[1:]), atol=1e-9)


def test_lpc_of_flat_and_tiny_windows_is_finite():
    assert not lpc(np.full((1, 1, 50), 0.1), 4).any()
    assert np.isfinite(lpc(np.array([[[1.0, 2.0]]]), 4)).all()


def test_a_worked_example():
    names = ["mav", "rms", "waveform_length", "zero_crossings", "slope_sign_changes", "willison_amplitude"]
    stage = EmgFeatures(names, threshold=2, channels=[Channel("a", "acc"), Channel("m", "emg")])
    window = 100 + np.array([[[9.0, 9, 9, 9, 9], [1, -1, 3, 0.5, -3.5]]])
    np.testing.assert_allclose(stage.transform(window), [[1.8, 4.7**0.5, 12.5 / 4, 2 / 4, 2 / 3, 3 / 4]])
    assert list(stage.get_feature_names_out()) == [f"m__{name}" for name in names]


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_notch_takes_hum_and_leaves_the_rest(mains_hz):
    turns = 2 * np.pi * np.arange(6000) / 1000
    wanted = np.sin(83 * turns)
    hummed = wanted + 5 * np.sin(mains_hz * turns + 1) + np.sin(3 * mains_hz * turns)
    cleaned = Notch(mains_hz, rate_hz=1000).transform(hummed[None])[0]
    np.testing.assert_allclose(cleaned[1500:-1500], wanted[1500:-1500], atol=0.01)
