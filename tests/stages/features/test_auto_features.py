from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.linalg import logm
from scipy.spatial.transform import Rotation

import wearlab.conf
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.stages.features.auto import AutoFeatures, _covariances, _invariants, _resample
from wearlab.stages.features.kernels import _DILATIONS, N_KERNEL_COLUMNS, Kernels

UNIT = [Channel(f"{kind}_{axis}", kind, "", "wrist") for kind in ("acc", "gyro") for axis in "xyz"]
CHANNELS = [*UNIT, Channel("emg", "emg")]


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def test_a_window_has_the_same_features_in_any_batch():
    stage, windows = AutoFeatures(50, CHANNELS, 0), noise(20, 7, 150)
    alone = np.vstack([stage.transform(window[None]) for window in windows[15:18]])
    np.testing.assert_allclose(alone, stage.transform(windows)[15:18], rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("channels", [CHANNELS, [Channel("only")]])
def test_any_length_and_constant_channels_give_equally_many_finite_features(channels):
    widths = set()
    for length in (1, 2, 9, 128, 1001):
        windows = noise(3, len(channels), length)
        windows[0], windows[1, 0] = 0, 32768.1
        features = AutoFeatures(50, channels, 0).transform(windows)
        assert np.isfinite(features).all()
        widths.add(features.shape[1])
    assert len(widths) == 1


def test_invariants_survive_turning_the_unit():
    windows, sensors = noise(4, 6, 60) + 1, [[0, 1, 2], [3, 4, 5]]
    turned = np.kron(np.eye(2), Rotation.from_rotvec([0.4, -1, 2]).as_matrix()) @ windows
    np.testing.assert_allclose(
        _invariants(turned, UNIT, sensors), _invariants(windows, UNIT, sensors), atol=1e-9
    )


def test_steps_of_a_long_window_are_means():
    windows = noise(2, 3, 384)
    np.testing.assert_allclose(_resample(windows), windows.reshape(2, 3, 128, 3).mean(axis=-1), atol=1e-9)


def test_log_covariance_agrees_with_scipy():
    window = noise(3, 128)
    expected = logm(window @ window.T / 128 + 0.01 * np.eye(3))[np.triu_indices(3)]
    np.testing.assert_allclose(_covariances(window[None])[0, :6], expected, atol=1e-9)


def test_kernels_agree_with_plain_correlation():
    kernels, window = Kernels.drawn(4, seed=1), noise(4, 128)
    found = kernels.described(window[None]).reshape(len(_DILATIONS), 2, *kernels.weights.shape[1:3])
    for index, dilation in enumerate(_DILATIONS):
        spread = np.zeros(8 * dilation + 1)
        spread[::dilation] = kernels.weights[index, 5, 2]
        response = np.correlate(kernels.mixes[index, 5] @ window, spread, "same")
        expected = np.log(response @ response + 1e-3), response.max()
        np.testing.assert_allclose(found[index, :, 5, 2], expected, rtol=1e-4)


def test_the_classifier_preset_knows_how_many_columns_are_kernels():
    preset = Path(wearlab.conf.__file__).parent / "classify" / "auto.yaml"
    assert yaml.safe_load(preset.read_text())["n_kernels"] == N_KERNEL_COLUMNS


def test_windows_of_other_channels_are_refused():
    with pytest.raises(WearlabError, match="7 channels"):
        AutoFeatures(50, CHANNELS).transform(noise(2, 3, 50))
