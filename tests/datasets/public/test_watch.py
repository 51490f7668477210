import sys
from pathlib import Path

import numpy as np
import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.public.watch import Watch


def test_each_subject_does_each_exercise_with_each_arm():
    recordings = Watch().load().recordings
    assert (
        len({(recording.subject, recording.placement, recording.labels[0]) for recording in recordings})
        == 140
    )
    assert len({recording.name for recording in recordings}) == len(recordings) == 140
    assert np.median(np.linalg.norm(recordings[0].read()[:3], axis=0)) == pytest.approx(1, abs=0.2)
    assert "seglearn" not in sys.modules


def test_another_pickle_is_never_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    np.save(tmp_path / "watch_dataset.npy", np.array(Trap()))
    with pytest.raises(WearlabError, match="SHA-256"):
        Watch(root=str(tmp_path)).load()
    assert not (tmp_path / "ran").exists()
