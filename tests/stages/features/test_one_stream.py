import numpy as np
import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.stages.features.frames import FrameStreams
from wearlab.stages.features.one_stream import OneStream

KINDS = np.array(["acc", "emg", "gyro", "acc", "emg"])
SETTINGS = {
    "lpc_order": 2,
    "acc_points": 8,
    "rate_hz": 1000.0,
    "channels": [Channel(f"{kind}{row}", str(kind)) for row, kind in enumerate(KINDS)],
}
WINDOWS = np.random.default_rng(0).standard_normal((3, len(KINDS), 700))


def test_the_two_streams_side_by_side_are_the_fused_frames():
    streams = [OneStream(stream, **SETTINGS).transform(WINDOWS) for stream in ("emg", "acc")]
    np.testing.assert_array_equal(np.dstack(streams), FrameStreams(**SETTINGS).transform(WINDOWS))


@pytest.mark.parametrize(("stream", "n_features"), [("emg", 2 * 3), ("acc", 2 * 8)])
def test_a_stream_is_blind_to_the_other_channels(stream, n_features):
    changed = WINDOWS.copy()
    changed[:, stream != KINDS] **= 3
    stage = OneStream(stream, **SETTINGS)
    assert stage.transform(WINDOWS).shape == (3, 4, n_features)
    np.testing.assert_array_equal(stage.transform(changed), stage.transform(WINDOWS))


def test_an_unknown_stream_is_refused():
    with pytest.raises(WearlabError, match="gyro"):
        OneStream("gyro", **SETTINGS).transform(WINDOWS)
