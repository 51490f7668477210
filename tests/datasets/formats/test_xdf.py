import gzip
import os
import pickle
from datetime import UTC, datetime
from itertools import chain, zip_longest

import numpy as np
import pytest
from binary_files import names_of, noise, values_of
from record_files import BOUNDARY, chunk, clock_offset, read_damaged, sample_chunks, stream_header, write_xdf

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.assemble import gaps_of, recordings_of
from wearlab.datasets.formats import xdf_chunks, xdf_clock
from wearlab.datasets.formats.read import read_file

X = noise(500, 3).astype("f4")
AXES = [{"label": axis, "unit": "g"} for axis in "xyz"]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(xdf_chunks, "_BLOCK_BYTES", 300)
    monkeypatch.setattr(xdf_clock, "_BLOCK_BYTES", 4000)


def times_of(track):
    return np.arange(track.values.shape[1]) / track.rate_hz if track.times_s is None else track.times_s[:]


def timed(tmp_path, stamps, rate_hz=50, before=(), after=()):
    """Read one stream with these stamps. Return the contents, and its times on the recorder's clock."""
    samples = sample_chunks(1, stamps, noise(len(stamps), 1).astype("f4"))
    contents = read_file(
        write_xdf(tmp_path / "a", [stream_header(1, "a", 1, rate_hz), *before, *samples, *after])
    )
    return contents, contents.stamps.shown_s[0] + times_of(contents.tracks[0])


def session():
    """An accelerometer, and EMG from 1 s later on a computer whose clock is 100 s behind and drifts."""
    emg_s = 901 + np.arange(1600) / 200
    emg = (1000 * np.sin(2 * np.pi * (emg_s + 100)))[:, None].astype("<i2")
    emg_s[np.arange(1600) % 40 > 0] = np.nan
    samples = zip_longest(
        sample_chunks(7, 1000 + np.arange(500) / 50, X),
        sample_chunks(3, emg_s, emg, 80),
        sample_chunks(9, [1002, 1004], ["go", "rest"], 1),
        [clock_offset(3, 900 + 2 * n, 100 + 1e-5 * n) for n in range(5)],
        [chunk(5, BOUNDARY)] * 3,
        fillvalue=b"",
    )
    return [
        stream_header(7, "Wrist", 3, 50, type="Accelerometer", channels=AXES),
        stream_header(3, "Amp", 1, 200, "int16", "EMG", [{"label": "TA", "unit": "microvolts"}]),
        stream_header(9, "Cues", 1, 0, "string", "Markers"),
        stream_header(5, "Spare", 2, 10),
        *filter(None, chain.from_iterable(samples)),
        chunk(6, b"<info><sample_count>500</sample_count></info>", 7),
    ]


@pytest.mark.filterwarnings("ignore")
def test_streams_agree_with_pyxdf_and_are_joined_by_time(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", session())
    contents = pickle.loads(pickle.dumps(read_file(path)))
    theirs = {own["info"]["name"][0]: own for own in pytest.importorskip("pyxdf").load_xdf(str(path))[0]}
    for track, name, rate_hz in zip(contents.tracks, ("Amp", "Wrist"), (200, 50), strict=True):
        assert track.rate_hz == rate_hz
        np.testing.assert_array_equal(values_of(track), theirs[name]["time_series"].T)
        np.testing.assert_array_equal(track.values.read(33, 210), values_of(track)[:, 33:210])
        np.testing.assert_allclose(1000 + times_of(track), theirs[name]["time_stamps"], atol=1e-4, rtol=0)
    assert [(c.name, c.kind, c.unit, c.site) for track in contents.tracks for c in track.channels[:1]] == [
        ("Amp TA", "emg", "uV", ""),
        ("Wrist x", "acc", "g", "wrist"),
    ]
    assert contents.warnings == [
        "The markers of Cues have no duration, and label nothing: go, rest.",
        "Left out stream Spare, which is empty.",
    ]
    (joined,) = recordings_of(contents, "s", "a")
    assert joined.offset_s == pytest.approx(1, abs=1e-3)
    np.testing.assert_allclose(joined.read()[1:, ::4], X[50:450].T, atol=0.02)


@pytest.mark.parametrize("format", ["int8", "int16", "int32", "int64", "float32", "double64"])
def test_a_single_stream_of_any_type_keeps_its_labels_even_if_gzipped(tmp_path, format):
    values = (X * 20).astype(format.replace("double", "float"))
    chunks = [
        stream_header(1, "Hip", 3, 50, format, channels=AXES),
        *sample_chunks(1, np.arange(500) / 50, values),
    ]
    (tmp_path / "a.xdfz").write_bytes(gzip.compress(write_xdf(tmp_path / "a", chunks).read_bytes()))
    (track,) = read_file(tmp_path / "a.xdfz").tracks
    assert (names_of(track), track.times_s) == (["x", "y", "z"], None)
    np.testing.assert_array_equal(values_of(track), values.T)


JITTER = {
    "none": lambda true_s, rng: true_s,
    "each": lambda true_s, rng: true_s + rng.normal(0, 0.008, len(true_s)),
    "packets": lambda true_s, rng: true_s + np.repeat(rng.normal(0, 0.025, len(true_s) // 10), 10),
    "bursts": lambda true_s, rng: np.repeat(true_s.reshape(-1, 5).mean(axis=1), 5),
}


@pytest.mark.parametrize("true_hz", [50, 50.4, 49.5])
@pytest.mark.parametrize("jitter", JITTER)
def test_jitter_is_smoothed_and_a_dropout_is_a_gap(tmp_path, jitter, true_hz):
    true_s = 70 + np.r_[0:2000, 2025:3025, 3500:4500] / true_hz
    contents, times_s = timed(tmp_path, JITTER[jitter](true_s, np.random.default_rng(1)))
    assert np.abs(times_s - true_s).max() < 0.015
    assert contents.tracks[0].rate_hz == pytest.approx(true_hz, rel=1e-3)
    assert [length_s for _, length_s in gaps_of(contents.tracks[0])] == pytest.approx([0.5, 9.5], rel=0.04)
    assert not contents.warnings


def test_single_lost_samples_are_gaps_where_the_stamps_are_steady(tmp_path):
    true_s = (
        np.delete(np.arange(2000), np.random.default_rng(0).choice(np.arange(1, 1999), 90, replace=False))
        / 50
    )
    contents, times_s = timed(tmp_path, true_s)
    assert contents.tracks[0].rate_hz == 50
    np.testing.assert_allclose(times_s, true_s, atol=1e-6)


def test_a_delay_that_is_caught_up_is_no_gap(tmp_path):
    stamps = np.arange(3000) / 50
    stamps[1000:1100] = stamps[1100]
    contents, times_s = timed(tmp_path, stamps)
    assert not gaps_of(contents.tracks[0])
    assert np.abs(times_s - np.arange(3000) / 50).max() < 0.05


def test_stray_stamps_move_no_sample(tmp_path):
    stamps = 500 + np.arange(3000) / 50
    stamps[[0, 700, 1500, 1501, 2999]] = [9000, 0, 1e300, 4e5, 3]
    contents, times_s = timed(tmp_path, stamps)
    np.testing.assert_allclose(times_s, 500 + np.arange(3000) / 50, atol=1e-6)
    assert "4 stray stamp(s)" in contents.warnings[0]


def test_offsets_follow_a_restarted_computer_and_pass_over_a_faulty_one(tmp_path):
    early = [clock_offset(1, 800 + 5 * n, 7e5 if n == 2 else 200) for n in range(5)]
    late = [clock_offset(1, 10 + 5 * n, 1050) for n in range(5)]
    own_s = np.arange(1000) / 50
    contents, times_s = timed(tmp_path, np.r_[800 + own_s, 10 + own_s], before=early, after=late)
    np.testing.assert_allclose(times_s, np.r_[1000 + own_s, 1060 + own_s], atol=1e-6)
    assert not contents.warnings
    contents, times_s = timed(tmp_path, np.r_[800 + own_s, 10 + own_s])
    np.testing.assert_allclose(times_s, np.r_[800 + own_s, 879.98 + own_s], atol=1e-6)
    assert "starts again" in contents.warnings[0]


def test_the_stamps_give_the_rate_if_the_header_has_none_or_a_wrong_one(tmp_path):
    assert timed(tmp_path, np.arange(300) / 25, rate_hz=0)[0].tracks[0].rate_hz == 25
    contents, _ = timed(tmp_path, np.arange(300) / 25, rate_hz=100)
    assert contents.tracks[0].rate_hz == 25
    assert "says 100 Hz" in contents.warnings[0]
    with pytest.raises(WearlabError, match=r"no regularly sampled signal.*no steady rate"):
        timed(tmp_path, np.random.default_rng(0).exponential(2, 300).cumsum(), rate_hz=0)


def test_the_header_s_date_is_the_clock(tmp_path):
    stamps = read_file(write_xdf(tmp_path / "a", session(), "2024-03-01T09:30:00+0100")).stamps
    assert (stamps.kind, stamps.utc_offset_s) == ("date", 3600)
    assert stamps.shown_s == (datetime(2024, 3, 1, 8, 30, tzinfo=UTC).timestamp(),)


@pytest.mark.parametrize("at", [0, 1, 5, 7, 12, 13])
def test_a_damaged_chunk_and_a_cut_end_lose_only_themselves(tmp_path, at):
    chunks = sample_chunks(1, np.arange(500) / 50, X)
    chunks[4] = chunks[4][:at] + b"\x77" + chunks[4][at + 1 :]
    chunks[-1] = chunks[-1][:-50]
    contents = read_file(write_xdf(tmp_path / "a", [stream_header(1, "a", 3, 50), *chunks]))
    kept = np.r_[0:100, 125:497]
    np.testing.assert_array_equal(values_of(contents.tracks[0]), X[kept].T)
    np.testing.assert_allclose(times_of(contents.tracks[0]), kept / 50, atol=1e-6)
    assert "is cut" in contents.warnings[0]
    assert contents.warnings[1] == f"Left out {len(chunks[4])} damaged bytes, in 1 place(s)."


def test_damage_gives_our_error_or_a_reading(tmp_path):
    path, rng, n_noticed = tmp_path / "a.xdf", np.random.default_rng(0), 0
    whole = np.fromfile(write_xdf(path, session()), np.uint8)
    for attempt in range(int(os.environ.get("WEARLAB_DAMAGED_CASES", 45))):
        damaged = whole[: rng.integers(len(whole))] if attempt % 3 == 0 else whole.copy()
        if attempt % 3:
            damaged[rng.integers(len(whole) // attempt**0.5, size=20)] = rng.integers(256, size=20)
        damaged.tofile(path)
        n_noticed += any("damaged" in note for note in read_damaged(path))
    assert n_noticed > attempt / 2


def test_a_stale_first_sample_does_not_move_the_date(tmp_path):
    samples = sample_chunks(1, np.r_[100, 700 + np.arange(1, 500) / 50], X)
    path = write_xdf(tmp_path / "a", [stream_header(1, "a", 3, 50), *samples], "1970-01-02T00:00:00")
    contents = read_file(path)
    assert contents.stamps.at(times_of(contents.tracks[0])[1]) == pytest.approx(86400.02, abs=1e-4)


def test_a_cut_xdfz_is_read_up_to_the_cut(tmp_path):
    path = write_xdf(
        tmp_path / "a", [stream_header(1, "a", 3, 50), *sample_chunks(1, np.arange(500) / 50, X)]
    )
    path.write_bytes(gzip.compress(path.read_bytes())[:-700])
    contents = read_file(path)
    read = values_of(contents.tracks[0])
    np.testing.assert_array_equal(read, X[: read.shape[1]].T)
    assert 430 < read.shape[1] < 500 and "is cut" in contents.warnings[0]
