import numpy as np
import pytest

from wearlab.datasets.recording import Channel
from wearlab.stages.clean.time_frequency import MorletEnvelope, StftFilter

TIMES = np.arange(8000) / 1000


def tone(hz):
    return np.sin(2 * np.pi * hz * TIMES)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_stft_filter_keeps_a_burst_and_drops_hum_and_drift(mains_hz):
    burst = 10 * np.exp(-(((TIMES - 4) / 0.03) ** 2)) * tone(134)
    spoiled = burst + 100 + 5 * tone(2) + 5 * tone(mains_hz) + tone(3 * mains_hz) + tone(400)
    [result] = StftFilter(rate_hz=1000).transform(spoiled[None])
    np.testing.assert_allclose(result[500:-500], burst[500:-500], atol=0.1)


@pytest.mark.parametrize(("hz", "gain"), [(134, 1), (74, 0.5), (194, 0.5), (400, 0)])
def test_the_morlet_envelope_has_the_stated_band(hz, gain):
    [result] = MorletEnvelope(rate_hz=1000).transform(50 + tone(hz)[None])
    np.testing.assert_allclose(result[50:-50], gain, atol=0.025)  # being blind to an offset costs a little


@pytest.mark.parametrize("stage", [StftFilter, MorletEnvelope])
def test_gaps_and_other_kinds_stay(stage):
    samples = np.random.default_rng(0).normal(size=(2, 900))
    samples[0, 100:120] = np.nan
    channels = Channel("calf", "emg"), Channel("knee", "gon")
    result = stage(kinds=["emg"], rate_hz=1000, channels=channels).transform(samples)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(samples))
    np.testing.assert_array_equal(result[1], samples[1])
