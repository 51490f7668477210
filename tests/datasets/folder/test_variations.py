"""Files as people really keep them, which were easy to misread."""

import numpy as np
import openpyxl
import pytest
from folders import load, noise, signal_file, write

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.read import read_file

N = 300
VALUES = noise(n_samples=N)
CELLS = [",".join(map(str, row)) for row in VALUES]


def read(tmp_path, header, row, rate_hz=None, tail=""):
    text = header + "".join(f"{row(i)}\n" for i in range(N)) + tail
    return read_file(write(tmp_path / "a.csv", text), rate_hz)


def warns(contents, text):
    return any(text in warning for warning in contents.warnings)


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


@pytest.mark.parametrize("clock", [np.arange(N) / 50, np.arange(N) % 100 / 50])
def test_one_table_may_hold_a_whole_study(tmp_path, clock):
    subjects = ["Al"] * 50 + ["al "] * 50 + ["Bo"] + [""] * 99 + ["Al"] * 100
    signal_file(tmp_path / "study.csv", VALUES, rate_hz=None, time_s=clock, subject=subjects, label="walk")
    recordings = load(tmp_path).recordings
    assert [(recording.subject, recording.name[-2:], recording.rate_hz) for recording in recordings] == [
        ("Al", "#1", 50),
        ("Al", "#3", 50),
        ("Bo", "#2", 50),
    ]
    (chosen,) = load(tmp_path, subjects=["Bo"]).recordings
    np.testing.assert_array_equal(chosen.read(), VALUES[100:200].T)
    write(tmp_path / "manifest.csv", "file,subject\nstudy.csv,Al\n")
    with pytest.raises(WearlabError, match="several subjects"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("subjects", "problem"),
    [
        (["a", "b"] * 150, "line 3: the rows alternate"),
        (np.repeat(["", "a", "b"], 100), "line 2: .* missing"),
    ],
)
def test_rows_that_cannot_be_shared_out_are_refused(tmp_path, subjects, problem):
    signal_file(tmp_path / "study.csv", VALUES, subject=subjects)
    with pytest.raises(WearlabError, match=problem):
        load(tmp_path)


def test_labels_and_manifests_may_be_workbooks(tmp_path):
    signal_file(tmp_path / "a.csv", VALUES)
    workbook(tmp_path / "a.labels.xlsx", [("start_s", "end_s", "label"), (0, 1.125, "sit"), (2, 5.5, 7)])
    workbook(tmp_path / "manifest.xlsx", [("file", "subject"), ("a.csv", "Zoë")])
    (recording,) = load(tmp_path).recordings
    assert recording.subject == "Zoë"
    assert [interval.label for interval in recording.intervals] == ["sit", "7"]
    assert [interval.end_s for interval in recording.intervals] == pytest.approx([1.125, 5.5], abs=0.02)


@pytest.mark.parametrize(
    ("label", "encoding"),
    [(label, "cp1250") for label in ("chůze", "běh", "leżenie", "siedzący", "trčanje", "w dół i łuk")]
    + [(label, "cp1252") for label in ("arrière", "løb", "bañarse", "cœur", "où", "¿qué?", "m/s² m³")],
)
def test_central_and_western_code_pages_are_told_apart(tmp_path, label, encoding):
    path = write(tmp_path / "a.csv", f"time_s,x,label\n0,1,{label}\n0.1,3,{label}\n", encoding)
    assert read_file(path).intervals[0].label == label


@pytest.mark.parametrize(("first", "step"), [(1_500_000_000, 1), (1_500_000_000_000, 1000), (0, 0.1)])
def test_a_fast_clock_that_looks_slow_is_never_misread_in_silence(tmp_path, first, step):
    def row(i):
        return f"{first + i * step},{CELLS[i]}"

    true_hz = 1000 if first else 10_000
    assert read(tmp_path, "time,x,y,z\n", row, true_hz).tracks[0].rate_hz == true_hz
    assert read(tmp_path, "time,emg1,emg2,emg3\n", row).tracks[0].rate_hz is None
    assert warns(read(tmp_path, "time,x,y,z\n", row), f"If the rate is {true_hz} Hz")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,x,y,z\n", lambda i: f"{i / 32},{CELLS[i]};"),
        ("", lambda i: f"10:00:{i / 32:06.3f} -> {CELLS[i]}"),
        ("10:00:00.000 -> x,y,z\n", lambda i: f"10:00:{i / 32:06.3f} -> {CELLS[i]}"),
        ("", lambda i: f"{CELLS[i]},{i / 32}"),
        ("", lambda i: f"{i},{500 + i * 31.25},{CELLS[i]}"),
        ("x,y,z,ticks\n", lambda i: f"{CELLS[i]},{i * 1024}"),
        ("loggingSample(N),x,y,z,class (0-5)\n", lambda i: f"{i},{CELLS[i]},{i // 100}"),
        ("counter,x,y,z\n", lambda i: f"{(65400 + i) % 65536 - 32768},{CELLS[i]}"),
        ("1600000000,1600000000,1600000000\n32,32,32\n", CELLS.__getitem__),
        (",".join(["2021-01-01 10:00:00"] * 3) + "\n32.0,32.0,32.0\n", CELLS.__getitem__),
        ("Range,-8 to 8\nUnits,g\n\n", lambda i: f"{i},2020-01-01 10:00:{i / 32:08.5f},{CELLS[i]}"),
    ],
)
def test_exactly_the_signals_are_read(tmp_path, header, row):
    (track,) = read(tmp_path, header, row, 32).tracks
    assert (track.rate_hz, track.times_s) == (32, None)
    np.testing.assert_array_equal(track.values, VALUES.T)


def test_clocks_with_different_origins_start_together(tmp_path):
    def row(i):
        return f"{1.7e9 + i / 50},{VALUES[i, 0]},{900 + i / 50},{VALUES[i, 1]},sit"

    assert warns(read(tmp_path, "unix (s),x,uptime (s),y,label\n", row), "start together")
    (recording,) = load(tmp_path).recordings
    np.testing.assert_allclose(recording.read(), VALUES.T[:2], atol=1e-3)


def test_codes_among_the_signals_are_noticed(tmp_path):
    assert warns(read(tmp_path, "", lambda i: f"{CELLS[i]},{i // 100}", 50), "codes: column4.")
    with pytest.raises(WearlabError, match="several sensors"):
        read(tmp_path, "time,sensor_id,x,y,z\n", lambda i: f"{i // 2 / 50},{i % 2},{CELLS[i]}")


def test_empty_rows_are_reported_where_no_clock_accounts_for_them(tmp_path):
    assert warns(read(tmp_path, "x,y,z\n", lambda i: ",," if i == 9 else CELLS[i], 50), "after line 10.")
    assert not read(tmp_path, "time,x,y,z\n", lambda i: f"{i / 50},{CELLS[i]}\n").warnings


def test_a_cut_last_label_is_no_class(tmp_path):
    contents = read(tmp_path, "x,y,z,label\n", lambda i: f"{CELLS[i]},walk", 50, tail="1,2,3,wa")
    assert [interval.label for interval in contents.intervals] == ["walk"]
    assert warns(contents, "seems cut")


@pytest.mark.parametrize("order", ["txyz", "xtyz", "xyzt"])
@pytest.mark.parametrize("rows", [slice(None), slice(None, None, -1)])
def test_columns_keep_their_values_wherever_the_clock_stands(tmp_path, order, rows):
    columns = dict(zip("txyz", [np.arange(N) / 50, *VALUES.T], strict=True))
    table = np.column_stack([columns[name] for name in order])[rows]
    (track,) = read_file(signal_file(tmp_path / "a.csv", table, list(order), rate_hz=None)).tracks
    np.testing.assert_array_equal(track.values, VALUES.T)


@pytest.mark.parametrize("empty", [0, 7, 19])
def test_an_empty_time_cell_does_not_move_the_rate(tmp_path, empty):
    times = ["" if row == empty else row / 50 for row in range(20)]
    (track,) = read_file(signal_file(tmp_path / "a.csv", VALUES[:20], rate_hz=None, time=times)).tracks
    assert (track.rate_hz, track.times_s) == (50, None)
