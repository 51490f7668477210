import numpy as np
import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.public.bbdc2019 import Bbdc2019
from wearlab.datasets.public.lower_limb import LowerLimb
from wearlab.datasets.signal.duplicates import find_copies
from wearlab.datasets.simulated.emg import SimulatedEmg


def test_bbdc_clips_get_their_labels_and_one_knee_channel(tmp_path):
    for name in ("Subject02_Aufnahme000", "Subject03_Aufnahme000", "Subject03_Aufnahme001"):
        (tmp_path / name[:9]).mkdir(exist_ok=True)
        np.savetxt(tmp_path / name[:9] / f"{name}.csv", 32768 + np.tile(np.arange(19), (5, 1)), "%d", ",")
    with pytest.raises(WearlabError, match=r"train\.csv is missing"):
        Bbdc2019(root=str(tmp_path)).load()
    (tmp_path / "train.csv").write_text(
        "Subject,Datafile,Label\nSubject02,Subject02/Subject02_Aufnahme000.csv,v-cut-left-Lfirst\n"
        "Subject03,Subject03/Subject03_Aufnahme000.csv,sit-to-stand\n"
    )
    loaded = Bbdc2019(root=str(tmp_path), channels=["knee_flexion"]).load()
    found = [(recording.labels, recording.read()[0, 0]) for recording in loaded.recordings]
    assert found == [(["v_cut_left_lfirst"], 8), (["sit_to_stand"], 12)]
    assert "Subject03_Aufnahme001" in loaded.left_out[0]
    assert len(Bbdc2019(root=str(tmp_path), labels=["sit-to-stand"]).load().recordings) == 1


def test_lower_limb_skips_the_header_the_digital_column_and_the_ragged_end(tmp_path):
    (tmp_path / "9Amar.txt").write_text(
        "File Name: 9Amar.log\nChannel 1: 'RF', 2 values\n\n-0.1\t0.2\t0.3\t0.4\t57\t31\n"
        "1\t2\t3\t4\t58\t31\n\t\t\t\t7.5\t31\n\t\t\t\t\t\n"
    )
    (recording,) = LowerLimb(root=str(tmp_path)).load().recordings
    assert (recording.subject, recording.labels) == ("9A", ["walk"])
    assert recording.read().T.tolist() == [[-0.1, 0.2, 0.3, 0.4, 57], [1, 2, 3, 4, 58]]


def test_real_lower_limb_has_no_copy_left(real_data, monkeypatch):
    dataset = LowerLimb(root=str(real_data("lower_limb")))
    loaded = dataset.load()
    assert (len(loaded.recordings), find_copies(loaded.recordings)) == (64, [])
    assert "2Npie, 2Nsen" in loaded.left_out[0]
    monkeypatch.setattr("wearlab.datasets.public.lower_limb.COPIES", ())
    assert sorted(map(str, find_copies(dataset.load().recordings))) == [
        "2Npie repeats 1Npie",
        "2Nsen repeats 1Nsen",
    ]


def test_simulated_noise_has_its_size_and_moves_no_spasm():
    silent, noisy = (
        SimulatedEmg(n_subjects=1, minutes=1, noise_uv=uv).load().recordings[0] for uv in (0, 60)
    )
    assert (noisy.signal - silent.signal).std() == pytest.approx(60, rel=0.01)
    assert silent.intervals and silent.intervals == noisy.intervals
    with pytest.raises(WearlabError, match="noise_uv=-1"):
        SimulatedEmg(noise_uv=-1).load()


def test_simulated_spasms_beat_where_their_labels_say():
    first, again, other = (
        SimulatedEmg(n_subjects=1, minutes=2, seed=s).load().recordings[0] for s in (0, 0, 1)
    )
    np.testing.assert_array_equal(first.signal, again.signal)
    assert first.intervals and first.intervals != other.intervals
    for spasm in first.intervals:
        size = np.abs(
            first.read(*first.span(spasm))[[c.name for c in first.channels].index(spasm.first_channel)]
        )
        assert 4 <= np.fft.rfftfreq(len(size), 0.001)[np.abs(np.fft.rfft(size - size.mean())).argmax()] <= 12
