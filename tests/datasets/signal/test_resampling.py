import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.signal.resampling import fill_short_gaps, resample

nan, inf = np.nan, np.inf
RATES = [(148.148, 1259.259), (99.78, 100), (1259.259, 148.148), (100, 25), (20, 50)]


def test_short_gaps_are_filled_and_long_ones_stay():
    samples = np.array([[nan, 1, inf, nan, 4, nan, -inf, nan, 8, nan, nan], [inf] * 11])
    before = samples.copy()
    assert_array_equal(fill_short_gaps(samples, 2), [[1, 1, 2, 3, 4, nan, nan, nan, 8, 8, 8], [nan] * 11])
    assert_array_equal(fill_short_gaps(samples[0], 3), [1, 1, 2, 3, 4, 5, 6, 7, 8, 8, 8])
    assert_array_equal(samples, before)


def test_a_whole_signal_is_not_copied():
    samples = np.ones((2, 5))
    assert fill_short_gaps(samples, 1) is samples


@pytest.mark.parametrize(("from_hz", "to_hz"), RATES)
def test_a_tone_on_an_offset_keeps_its_phase_to_the_end(from_hz, to_hz):
    def tone(n_samples, rate_hz):
        return 1000 + np.sin(2 * np.pi * 5 * np.arange(n_samples) / rate_hz)

    n_samples = round(60 * from_hz)
    result = resample(tone(n_samples, from_hz), from_hz, to_hz)
    assert abs(len(result) - n_samples * to_hz / from_hz) <= 0.5
    inner = slice(round(to_hz), -round(to_hz))
    assert_allclose(result[inner], tone(len(result), to_hz)[inner], rtol=0, atol=1e-3)


@pytest.mark.parametrize(("from_hz", "to_hz"), RATES)
@pytest.mark.parametrize("n_samples", [1, 2, 3, 200])
def test_an_offset_does_not_ring(from_hz, to_hz, n_samples):
    result = resample(np.full((2, 3, n_samples), 9.81), from_hz, to_hz)
    assert result.shape[:2] == (2, 3) and result.size
    assert_allclose(result, 9.81, rtol=1e-12)


def test_a_tone_above_the_new_nyquist_is_removed():
    tone = np.sin(2 * np.pi * 30 * np.arange(4000) / 200)
    assert np.abs(resample(tone, 200, 50)[20:-20]).max() < 1e-3


@pytest.mark.parametrize(("from_hz", "to_hz"), RATES)
@pytest.mark.parametrize("gap", [(101, 102), (100, 160), (299, 300)])
def test_a_gap_neither_spreads_nor_vanishes(from_hz, to_hz, gap):
    samples = np.ones((2, 300))
    samples[0, slice(*gap)] = nan
    result = resample(samples, from_hz, to_hz)
    times_s = np.flatnonzero(np.isnan(result[0])) / to_hz
    assert_allclose(times_s[[0, -1]], np.array(gap) / from_hz, atol=2 / min(from_hz, to_hz))
    assert_allclose(result[1], 1)


@pytest.mark.parametrize("rate_hz", [0, -1, nan, inf])
def test_impossible_rates_are_refused(rate_hz):
    with pytest.raises(WearlabError, match="above zero"):
        resample(np.ones(5), 50, rate_hz)
