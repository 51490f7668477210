import numpy as np
from scipy.signal import lfilter
from sklearn.metrics import adjusted_rand_score

from wearlab.datasets.recording import Channel
from wearlab.stages.cluster.clusterer import stretched
from wearlab.stages.cluster.lpc_cepstral import LpcCepstral, cepstrum
from wearlab.stages.cluster.mean_wave import MeanWave

MODES = np.repeat([0, 1], 20)


def test_cepstrum_is_the_inverse_transform_of_the_log_spectrum():
    weights = np.array([0.9, -0.5, 0.2, -0.1])
    expected = 2 * np.fft.irfft(-np.log(np.abs(np.fft.rfft(np.r_[1, -weights], 4096))))[1:5]
    np.testing.assert_allclose(cepstrum(weights), expected, atol=1e-12)


def test_stretching_averages_each_share():
    np.testing.assert_allclose(stretched([np.array([[0.0, 3, 9]])], 2), [[[1, 7]]])


def test_lpc_cepstral_tells_two_processes_apart():
    rng = np.random.default_rng(0)
    cycles = [lfilter([1], [1, 0.8 - 1.6 * mode], rng.normal(size=(1, 200))) for mode in MODES]
    assert adjusted_rand_score(MODES, LpcCepstral(2, random_state=0).fit_predict(cycles)) == 1


def test_mean_wave_ignores_length_and_phase_and_sees_the_side_of_a_change():
    rng, cycles = np.random.default_rng(0), []
    for mode in MODES:
        phase = np.linspace(0, 2 * np.pi, rng.integers(100, 150), endpoint=False) + rng.uniform(0, 6)
        cycles.append((np.sin(phase) + 0.2 * (mode - 0.5) * np.cos(2 * phase))[None])
    assert adjusted_rand_score(MODES, MeanWave(2, random_state=0).fit_predict(cycles)) == 1
    assert adjusted_rand_score(MODES, MeanWave(2, "distance", random_state=0).fit_predict(cycles)) < 0.3


def test_mean_wave_compares_emg_by_its_strength():
    bursts = np.random.default_rng(0).normal(size=(40, 1, 500)) * np.hanning(500) * (1 + MODES[:, None, None])
    found = MeanWave(2, channels=[Channel("m", "emg")], random_state=0).fit_predict(bursts)
    assert adjusted_rand_score(MODES, found) == 1
