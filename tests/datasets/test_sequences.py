import numpy as np
import pytest
from generated import Generated

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.sequences import JoinedSequences

CLIPS = Generated(n_classes=7, n_samples=50)


def orders(**settings):
    return {
        sequence.name: sequence.labels
        for sequence in JoinedSequences(clips=CLIPS, **settings).load().recordings
    }


def test_every_clip_lies_once_under_its_own_label_and_subject():
    clips = {(clip.subject, clip.labels[0]): clip.read() for clip in CLIPS.load().recordings}
    loaded = JoinedSequences(clips=CLIPS, clips_per_sequence=3).load()
    for sequence in loaded.recordings:
        assert sequence.timed_labels
        assert sequence.n_samples <= 150
        for interval in sequence.intervals:
            assert np.array_equal(
                sequence.read(*sequence.span(interval)), clips.pop((sequence.subject, interval.label))
            )
    assert not clips
    assert "joined" in loaded.warnings[0]


def test_the_order_follows_the_seed_and_not_the_other_subjects():
    assert orders(seed=1) != orders(seed=0)
    assert orders(subjects=["S2"]) == {"S2/joined1": orders()["S2/joined1"]}


def test_continuous_recordings_are_refused():
    with pytest.raises(WearlabError, match="not a clip"):
        JoinedSequences(clips=JoinedSequences(clips=CLIPS)).load()
