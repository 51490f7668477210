import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.stages.clean.filters import Butterworth, MedianFilter
from wearlab.stages.clean.gaps import FillGaps
from wearlab.stages.clean.resample import Resample

CHANNELS = (Channel("x", "acc"), Channel("biceps", "emg"))
FILTERS = [
    Butterworth(high_hz=5, rate_hz=50),
    Butterworth(low_hz=1, rate_hz=50),
    Butterworth(1, 5, zero_phase=False, rate_hz=50),
    MedianFilter(5),
]


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_a_gap_of_exactly_one_second_is_filled():
    samples = np.ones((2, 100))
    samples[0, 10:30] = samples[1, 10:31] = np.nan
    assert np.isnan(FillGaps(rate_hz=20).transform(samples)).sum(axis=1).tolist() == [0, 21]


def test_resample_states_its_rate():
    stage = Resample(20, rate_hz=50)
    assert stage.output_rate_hz == 20
    assert stage.transform(noise(3, 2, 100)).shape == (3, 2, 40)


@pytest.mark.parametrize("tone_hz", [2, 5, 9])
def test_zero_phase_gain_follows_the_butterworth_equation(tone_hz):
    tone = np.sin(2 * np.pi * tone_hz * np.arange(1000) / 50)[None]
    gain = 1 / (1 + (np.tan(np.pi * tone_hz / 50) / np.tan(np.pi * 5 / 50)) ** 8)
    for stage, expected in [(Butterworth(high_hz=5), gain), (Butterworth(low_hz=5), 1 - gain)]:
        result = stage.set_params(rate_hz=50).transform(tone)
        assert_allclose(result[:, 200:800], expected * tone[:, 200:800], atol=1e-6)


def test_the_causal_filter_starts_at_rest_on_the_first_value():
    samples = noise(2, 300) + 100
    expected = signal.lfilter(*signal.butter(4, [1, 5], "bandpass", fs=50), samples - samples[:, :1])
    assert_allclose(FILTERS[2].transform(samples), expected, atol=1e-6)


def test_the_median_filter_equals_a_loop():
    samples = noise(2, 40)
    expected = [[np.median(row[i - 2 : i + 3]) for i in range(2, 38)] for row in samples]
    assert_array_equal(MedianFilter("80ms", rate_hz=50).transform(samples)[:, 2:-2], expected)


@pytest.mark.parametrize("stage", FILTERS)
def test_filters_leave_gaps_in_place_and_their_input_alone(stage):
    samples = noise(2, 3, 200)
    samples[0, 0, 50:90] = samples[1, 1] = np.nan
    samples[0, 2, 0] = np.inf
    samples.flags.writeable = False
    result = stage.transform(samples)
    assert_array_equal(np.isfinite(result), np.isfinite(samples))
    assert_allclose(result[1, 2], stage.transform(samples[1, 2:])[0])


@pytest.mark.parametrize("stage", FILTERS)
@pytest.mark.parametrize("n_samples", [0, 1, 2, 3, 500])
def test_a_constant_of_any_length_does_not_ring(stage, n_samples):
    level = 0 if getattr(stage, "low_hz", None) else 9.81
    assert_allclose(stage.transform(np.full((2, n_samples), 9.81)), np.full((2, n_samples), level), atol=1e-9)


def test_kinds_spare_the_other_channels():
    samples = noise(3, 2, 100)
    result = Butterworth(high_hz=5, kinds=["emg"], rate_hz=50, channels=CHANNELS).transform(samples)
    assert_array_equal(result[:, 0], samples[:, 0])
    assert_allclose(result[:, 1], FILTERS[0].transform(samples)[:, 1])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"high_hz": 25}, "below half that rate, 25 Hz"),
        ({"low_hz": 6, "high_hz": 5}, "low_hz the smaller"),
        ({}, "no cutoff"),
        ({"high_hz": "5Hz"}, "not a frequency"),
        ({"high_hz": 5, "order": 0}, "not a filter order"),
        ({"high_hz": 5, "kinds": ["accel"]}, "Did you mean acc"),
        ({"high_hz": 5, "kinds": ["gyro"]}, "matches no channel"),
    ],
)
def test_impossible_filters_are_refused(settings, message):
    with pytest.raises(WearlabError, match=message):
        Butterworth(**settings, rate_hz=50, channels=CHANNELS).transform(noise(2, 50))
