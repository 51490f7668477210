import pickle

import numpy as np
import pytest
from binary_files import names_of, noise, values_of, write_edf

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import edf
from wearlab.datasets.formats.read import read_file
from wearlab.datasets.recording import Interval, Stamps


@pytest.fixture
def path(tmp_path):
    return write_edf(tmp_path / "a", [("TA", 10, noise(40))], [(1.5, 2, "Gehen ü"), (3, None, "beep")])


def patch(path, at, new):
    stored = path.read_bytes()
    at = stored.index(at) if isinstance(at, bytes) else at
    path.write_bytes(stored[:at] + new + stored[at + len(new) :])


@pytest.mark.parametrize("bdf", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_any_block_of_any_rate_reads_back(tmp_path, monkeypatch, seed, bdf):
    monkeypatch.setattr(edf, "_BLOCK_BYTES", 700)
    rng = np.random.default_rng(seed)
    signals = [
        (f"c{n}", int(rate), rng.uniform(-9, 9, 7 * rate)) for n, rate in enumerate(rng.choice([1, 7, 50], 5))
    ]
    tracks = read_file(write_edf(tmp_path / "a", signals, bdf=bdf)).tracks
    assert [track.rate_hz for track in tracks] == list(dict.fromkeys(rate for _, rate, _ in signals))
    for track in pickle.loads(pickle.dumps(tracks)):
        expected = np.array([values for _, rate, values in signals if rate == track.rate_hz])
        for start, stop in np.sort(rng.integers(0, expected.shape[1] + 1, (20, 2))):
            step = 22 / 2 ** (24 if bdf else 16)
            np.testing.assert_allclose(track.values.read(start, stop), expected[:, start:stop], atol=step)


def test_annotations_with_a_duration_are_intervals(path):
    contents = read_file(path)
    assert contents.intervals == [Interval(1.5, 3.5, "Gehen ü")]
    assert "beep" in contents.warnings[0]
    assert contents.tracks[0].times_s is None


def test_a_discontinuous_file_keeps_its_times(path):
    patch(path, 192, b"EDF+D")
    assert read_file(path).tracks[0].times_s is None
    patch(path, b"+3\x14\x14", b"+9")
    np.testing.assert_allclose(read_file(path).tracks[0].times_s[28:32], [2.8, 2.9, 9, 9.1])
    patch(path, b"+9\x14\x14", b"+1")
    with pytest.raises(WearlabError, match="record 4 starts before"):
        read_file(path)


def test_an_unfinished_file_gives_its_whole_records(path):
    patch(path, 236, b"-1")
    path.write_bytes(path.read_bytes()[:-3])
    contents = read_file(path)
    assert contents.tracks[0].values.shape == (1, 30)
    assert "not a whole record" in contents.warnings[0]


@pytest.mark.parametrize(
    ("at", "lie", "message"),
    [(236, b"99999999", "declares 99,999,999"), (252, b"9999", "limit"), (244, b"0", "duration")],
)
def test_a_lying_header_is_refused(path, at, lie, message):
    patch(path, at, lie)
    with pytest.raises(WearlabError, match=message):
        read_file(path)


def test_latin_1_microvolts(path):
    channels = read_file(path).tracks[0].channels
    patch(path, b"uV", b"\xb5V")
    assert read_file(path).tracks[0].channels == channels


def test_status_is_no_signal_and_twins_are_told_apart(tmp_path):
    signals = [(name, 5, noise(10)) for name in ("EMG", "EMG", "Status")]
    assert names_of(read_file(write_edf(tmp_path / "a", signals, bdf=True)).tracks[0]) == ["EMG", "EMG_2"]


def test_faros(shared):
    tracks = read_file(shared / "data/devices/faros_acc.edf").tracks
    assert [track.rate_hz for track in tracks] == [500, 25, 1, 5]
    assert values_of(tracks[1]).shape == (3, 1950)
    assert (values_of(tracks[1])[0, 0], tracks[1].channels[0].unit) == (308.5, "mg")


@pytest.mark.parametrize(
    ("recording", "start", "shown_s"),
    [
        (b"Startdate 02-JAN-2001", b"02.01.0100.00.30", 978393630),
        (b"Startdate X", b"02.01.0100.00.30", None),
        (b"night one  ", b"01.01.8510.20.30", None),
        (b"night one  ", b"01.01.2000.00.00", None),
        (b"night one  ", b"00.00.0000.00.00", None),
    ],
)
def test_the_start_is_kept_unless_it_was_anonymised(path, recording, start, shown_s):
    patch(path, 88, recording)
    patch(path, 168, start)
    assert read_file(path).stamps == (shown_s and Stamps("date", (shown_s,), is_nominal=True))
