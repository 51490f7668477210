import numpy as np
import pytest

from wearlab.stages.clean.moving_average import MovingAverage


def test_the_thesis_windows_of_20_samples_every_10():
    samples = np.random.default_rng(0).normal(size=(2, 3, 104))
    samples[0, 1, 50] = np.nan
    stage = MovingAverage(rate_hz=50)
    slow = [samples[..., max(0, start - 5) : start + 15].mean(axis=-1) for start in range(0, 100, 10)]
    np.testing.assert_allclose(stage.transform(samples), np.stack(slow, axis=-1))
    assert stage.output_rate_hz == 5


def test_the_rate_follows_the_rounded_hop():
    stage = MovingAverage(rate_hz=32)
    assert stage.output_rate_hz == pytest.approx(32 / 6)
    assert stage.transform(np.ones((1, 60))).tolist() == [[1] * 10]
    assert stage.transform(np.ones((1, 3))).shape == (1, 0)
