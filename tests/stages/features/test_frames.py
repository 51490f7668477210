import numpy as np
import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.stages.features.frames import FrameLevels, FrameStreams
from wearlab.stages.features.lpc import lpc

SIGNAL = {"rate_hz": 1000.0, "channels": (Channel("a", "acc"), Channel("e", "emg"), Channel("g", "gon"))}
WINDOWS = np.random.default_rng(0).normal(100, 1, size=(2, 3, 640))


def test_levels_are_the_papers_mean_and_rms():
    plain = FrameLevels(log_emg=False, deltas=False, **SIGNAL).transform(WINDOWS)
    acc, emg, gon = WINDOWS[1, :, 100:150]
    rms = np.sqrt(sum((emg - WINDOWS[1, 1].mean()) ** 2) / 50)
    assert plain.shape == (2, 12, 3)
    np.testing.assert_allclose(plain[1, 2], [sum(acc) / 50, rms, sum(gon) / 50])
    full = FrameLevels(**SIGNAL).transform(WINDOWS)
    assert full[1, 2, 1] == pytest.approx(np.log(rms))
    np.testing.assert_allclose(full[1, 2, 3:], (full[1, 3, :3] - full[1, 1, :3]) / 2)


def test_streams_are_mav_lpc_and_32_points():
    frames = FrameStreams(log_emg=False, **SIGNAL).transform(WINDOWS)
    acc, emg, _ = WINDOWS[1, :, 128:384]
    mav = np.abs(emg - WINDOWS[1, 1].mean()).mean()
    assert frames.shape == (2, 4, 37)
    np.testing.assert_allclose(frames[1, 1], [mav, *lpc(emg, 4), *acc.reshape(32, 8).mean(axis=1)])


@pytest.mark.parametrize(("stage", "n_features"), [(FrameLevels, 6), (FrameStreams, 37)])
@pytest.mark.parametrize("n_samples", [1, 3, 49])
def test_a_flat_clip_shorter_than_a_frame_is_one_finite_frame(stage, n_features, n_samples):
    frames = stage(**SIGNAL).transform(np.ones((2, 3, n_samples)))
    assert frames.shape == (2, 1, n_features)
    assert np.isfinite(frames).all()


def test_streams_refuse_an_overlap_of_a_whole_frame():
    with pytest.raises(WearlabError, match="overlap=1"):
        FrameStreams(overlap=1, **SIGNAL).transform(WINDOWS)
