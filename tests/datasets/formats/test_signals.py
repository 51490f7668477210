"""Columns, clocks and gaps, on simulated tables whose truth is known."""

from pathlib import Path

import numpy as np
import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.assemble import gaps_of, recordings_of
from wearlab.datasets.formats.contents import Column, Table
from wearlab.datasets.formats.signals import contents_of
from wearlab.datasets.recording import Interval

N = 1500
ROWS = np.arange(N, dtype=float)
SIGNAL = np.random.default_rng(0).normal(size=N)
EVENING = np.datetime64("2024-03-01T23:59:59.500", "ns")


def read(columns, rate_hz=None, header_hz=None, rows=slice(None)):
    columns = {**columns, "ax": columns.get("ax", SIGNAL)}
    made = [Column(name, np.asarray(values)[rows], rate_hz=header_hz) for name, values in columns.items()]
    return contents_of(Table(Path("walk.csv"), "text", made), rate_hz)


def names(contents):
    return [channel.name for track in contents.tracks for channel in track.channels]


def assert_untouched(contents, rate_hz):
    (recording,) = recordings_of(contents, "s", "walk")
    assert (names(contents), recording.rate_hz, recording.offset_s) == (["ax"], rate_hz, 0)
    np.testing.assert_array_equal(recording.read(), [SIGNAL])


def dates(t):
    return EVENING + np.rint(t * 1e3).astype("m8[ms]")


SPELLINGS = {
    "seconds": lambda t: {"time (s)": t},
    "rounded": lambda t: {"Zeit": t.round(3)},
    "ms": lambda t: {"time_ms": np.floor(t * 1e3 + 1e-6) + 77},
    "epoch s": lambda t: {"timestamp": 1.7e9 + t},
    "epoch ms": lambda t: {"timestamp": np.rint(1.7e12 + t * 1e3)},
    "epoch ns": lambda t: {"time": 1_700_000_000 * 10**9 + np.rint(t * 1e9).astype(np.int64)},
    "dates": lambda t: {"when": dates(t)},
    "midnight": lambda t: {"time": dates(t) - dates(t).astype("M8[D]")},
    "date and time": lambda t: {"d": dates(t).astype("M8[D]"), "t": dates(t) - dates(t).astype("M8[D]")},
    "serial days": lambda t: {"time": (45000.5 + t / 86400).round(10)},
    "16 bits": lambda t: {"millis": (np.rint(t * 1e3) + 65000) % 2**16},
    "32 bits": lambda t: {"micros": (np.rint(t * 1e6) - 5e5) % 2**32},
    "headerless": lambda t: {"": t},
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_an_even_file_gives_its_exact_rate_however_its_time_is_spelt(spelling):
    for rate_hz in (12.5, 30, 50, 51.2, 128, 400, 600, 800, 1000, 2000):
        assert_untouched(read(SPELLINGS[spelling](ROWS / rate_hz)), rate_hz)


@pytest.mark.parametrize("jitter", [0.05, 0.2, 0.3, 0.45, 1.0])
def test_jitter_neither_adds_nor_drops_samples(jitter):
    for seed in range(10):
        noise = np.random.default_rng(seed).uniform(-jitter, jitter, N)
        assert_untouched(read({"time (s)": (ROWS + noise) / 50}), 50)


@pytest.mark.parametrize("size", [2, 5, 12, 50])
@pytest.mark.parametrize("inner_s", [0, 1e-4])
def test_packets_and_coarse_stamps(size, inner_s):
    rows = ROWS + size // 2
    stamps = rows // size * size / 50 + rows % size * inner_s
    assert_untouched(read({"time (s)": stamps}), 50)
    lost = (rows // size) == 10
    (track,) = read({"time (s)": stamps}, rows=~lost).tracks
    assert [length_s for _, length_s in gaps_of(track)] == pytest.approx([size / 50])


@pytest.mark.parametrize("share", [0.001, 0.05, 0.2])
@pytest.mark.parametrize(
    ("column", "rate_hz"),
    [
        ({"time": ROWS / 50}, 50),
        ({"time": (ROWS / 30).round(3)}, 30),
        ({"time (ms)": ROWS}, 1000),
        ({"time": (ROWS + 0.1 * np.sin(ROWS**2)) / 50}, 50),
        ({"nSeq": ROWS % 16}, 50),
        ({"seq": ROWS % 100}, 50),
        ({"PacketCounter": (ROWS + 65000) % 2**16}, 50),
    ],
)
def test_lost_samples_are_filled_where_they_were(column, rate_hz, share):
    kept = np.random.default_rng(1).random(N) > share
    kept[[0, -1]], kept[700] = True, False
    given = None if "time" in next(iter(column)) else rate_hz
    (recording,) = recordings_of(read(column, given, rows=kept), "s", "walk")
    assert recording.rate_hz == rate_hz
    np.testing.assert_allclose(recording.read()[0], np.interp(ROWS, ROWS[kept], SIGNAL[kept]), atol=1e-12)
    assert f"{(~kept).sum()} sample(s)" in recording.warnings[-1]
    assert recording.warnings[-1].startswith("walk")


def test_a_bare_time_column_is_not_guessed():
    contents = read({"time": ROWS * 20})
    assert contents.tracks[0].rate_hz is None
    with pytest.raises(WearlabError, match=r"(?s)which unit.*dataset\.rate_hz"):
        recordings_of(contents, "s", "walk")
    assert_untouched(read({"time": ROWS * 20}, 50), 50)
    assert_untouched(read({"time": ROWS}, 50), 50)


def test_disagreements_say_what_was_believed():
    for contents in (read({"time": ROWS / 100}, rate_hz=50), read({"time": ROWS / 100}, header_hz=50)):
        assert_untouched(contents, 100)
        assert "believed" in contents.warnings[0]


def test_clocks_that_run_backwards():
    assert_untouched(read({"time": ROWS / 50, "ax": SIGNAL}, rows=slice(None, None, -1)), 50)
    assert_untouched(read({"time": np.where(ROWS == 400, 0, ROWS / 50)}), 50)
    unpadded = read(
        {"Time": [float(f"{ms // 1000}.{ms % 1000}") for ms in range(47_000_113, 47_030_113, 20)]}
    )
    assert_untouched(unpadded, 50)
    assert "leading zeros" in unpadded.warnings[0]
    trials = recordings_of(read({"time": ROWS % 500 / 50}), "s", "walk")
    np.testing.assert_array_equal([trial.read()[0] for trial in trials], SIGNAL.reshape(3, 500))
    with pytest.raises(WearlabError, match="Sort the rows"):
        read({"time": np.random.default_rng(0).permutation(ROWS / 50)})


def test_only_signals_become_channels():
    others = {"": ROWS, "Sample": ROWS, "Activity ID": ROWS // 500, "User": ROWS * 0 + 7, "Status": ROWS * 0}
    contents = read({**others, "T": SIGNAL + 20, "index": SIGNAL, "stride time (s)": SIGNAL}, 50)
    assert names(contents) == ["T", "index", "stride time (s)", "ax"]
    assert contents.subject == "7"
    assert contents.intervals == [Interval(0, 10, "0"), Interval(10, 20, "1"), Interval(20, 30, "2")]
    assert "Status" in contents.warnings[0]


def test_labels_are_trimmed_and_merged():
    labels = np.repeat(np.array(["walk", " walk ", "", "1.0", "1"], dtype=object), 300)
    assert read({"label": labels}, 50).intervals == [Interval(0, 12, "walk"), Interval(18, 30, "1")]


def test_mixed_subjects_or_sensors_are_refused():
    with pytest.raises(WearlabError, match=r"row 1001.*several subjects"):
        read({"subject": ROWS // 1000}, 50)
    with pytest.raises(WearlabError, match="several sensors"):
        read({"sensor": np.array(["acc", "gyro"] * (N // 2), dtype=object)}, 50)


@pytest.mark.parametrize(("time", "rate_hz"), [({"time": ROWS / 100}, None), ({}, 100)])
def test_sparse_columns_are_slower_tracks(time, rate_hz):
    contents = read({**time, "slow": np.where(ROWS % 4 == 1, np.sin(ROWS / 40), np.nan)}, rate_hz)
    (recording,) = recordings_of(contents, "s", "walk")
    assert [(c.name, c.rate_hz) for c in recording.channels] == [("slow", 25), ("ax", None)]
    np.testing.assert_allclose(recording.read()[0, 20:-20], np.sin(ROWS / 40)[20:-20], atol=1e-3)
    np.testing.assert_array_equal(recording.read()[1], SIGNAL)


def test_samples_stay_with_their_stamps_over_hours_of_wandering_clock():
    even = np.arange(3 * 3600 * 10) / 10
    true = even + 2 * np.sin(even / 2000)
    (recording,) = recordings_of(read({"time (s)": true, "ax": true}, header_hz=10), "s", "walk")
    assert np.abs(recording.read()[0] - np.arange(recording.n_samples) / recording.rate_hz).max() < 0.1
