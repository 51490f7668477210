import gzip
import os
import pickle
import sys
from datetime import UTC, datetime

import numpy as np
import pytest
from archives import zipped
from binary_files import names_of, noise, values_of
from record_files import read_damaged, write_record

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.assemble import recordings_of
from wearlab.datasets.formats import wfdb_samples
from wearlab.datasets.formats.read import read_file

X = noise(200, 3).round(3)
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(wfdb_samples, "_BLOCK_SAMPLES", 101)


@pytest.fixture(scope="module")
def wfdb():
    return pytest.importorskip("wfdb")


def by_name(contents):
    return {
        name: row
        for track in contents.tracks
        for name, row in zip(names_of(track), values_of(track), strict=True)
    }


def assert_agrees(wfdb, path):
    contents, theirs = read_file(path), wfdb.rdrecord(str(path.with_suffix("")), smooth_frames=False)
    ours = by_name(contents)
    assert sorted(ours) == sorted(theirs.sig_name)
    for name, row in zip(theirs.sig_name, theirs.e_p_signal, strict=True):
        np.testing.assert_allclose(ours[name], row, rtol=1e-12)
    rng = np.random.default_rng(0)
    for track in pickle.loads(pickle.dumps(contents.tracks)):
        whole = values_of(track)
        assert track.may_have_missing or np.isfinite(whole).all()
        for start, stop in np.sort(rng.integers(whole.shape[1] + 1, size=(8, 2))).tolist():
            np.testing.assert_array_equal(track.values.read(start, stop), whole[:, start:stop])
    return contents


@pytest.mark.parametrize("format", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
def test_every_format_agrees_with_the_wfdb_package(tmp_path, wfdb, format):
    # Any bytes are samples, and those of the narrow formats include the mark of an invalid one.
    for seed, name in enumerate(["r.dat", "r_b.dat"]):
        words = np.random.default_rng(seed).integers(2**30 if format == 311 else 2**32, size=2000)
        (tmp_path / name).write_bytes(b"preface" * (name == "r.dat") + words.astype("<u4").tobytes())
    (tmp_path / "r.hea").write_text(
        f"r 4 12.5 301\nr.dat {format}+7 200(-3)/uV 12 9 5 0 0 a\nr.dat {format}x3+7 -1.5/g 12 9 -8 0 0 b c\n"
        f"r.dat {format}+7 0.25 12 0 0 0 0 d\nr_b.dat {format}x3 4e1/g 10 0 2 0 0 e\n"
    )
    contents = assert_agrees(wfdb, tmp_path / "r.hea")
    assert [(names_of(track), track.rate_hz) for track in contents.tracks] == [
        (["a", "d"], 12.5),
        (["b c", "e"], 37.5),
    ]
    assert [channel.unit for channel in contents.tracks[0].channels] == ["uV", "mV"]


@pytest.mark.parametrize(
    ("format", "stored", "expected"),
    [
        (212, "ff 87 00 01 00", [2047, np.nan, 1]),
        (310, "02 f8 fe ff 04 00", [1, -1, -1, 2]),
        (311, "01 fc 0f 20 02 0c 00", [1, -1, np.nan, 2, 3]),
        (8, "01 80 7f", [11, -117, 10]),
        (160, "00 00 01 80", [np.nan, 1]),
    ],
)
def test_worked_examples_with_no_length_and_a_last_group_that_is_short(tmp_path, format, stored, expected):
    (tmp_path / "r.dat").write_bytes(bytes.fromhex(stored))
    (tmp_path / "r.hea").write_text(f"r 1 10\nr.dat {format} 1 10 0 10\n")
    np.testing.assert_array_equal(values_of(read_file(tmp_path / "r.hea").tracks[0]), [expected])


def test_skew_is_undone(tmp_path, wfdb):
    path = write_record(tmp_path / "r.hea", X)
    path.write_text(path.read_text().replace(".dat 16 ", ".dat 16:4 ", 1))
    contents = assert_agrees(wfdb, path)
    np.testing.assert_allclose(by_name(contents)["acc_x"], [*X[4:, 0], *[np.nan] * 4])
    assert not contents.warnings


def write_flac(wfdb, folder, format, n_frames):
    pytest.importorskip("soundfile")
    top = 2 ** (format - 501)
    stored = list(np.random.default_rng(0).integers(1 - top, top, (2, 2 * n_frames)))
    stored[0][5] = -top
    record = wfdb.Record(
        record_name="r",
        fs=100,
        units=["mV"] * 2,
        sig_name=["a", "b"],
        e_d_signal=stored,
        samps_per_frame=[2, 2],
        fmt=[str(format)] * 2,
        adc_gain=[2.0, 4.0],
        baseline=[1, 0],
    )
    record.set_d_features(expanded=True)
    record.set_defaults()
    record.wrsamp(expanded=True, write_dir=str(folder))
    return folder / "r.hea"


@pytest.mark.parametrize("format", [508, 516, 524])
def test_flac_agrees_with_the_wfdb_package(tmp_path, wfdb, format):
    contents = assert_agrees(wfdb, write_flac(wfdb, tmp_path, format, 150))
    assert (contents.warnings, contents.tracks[0].rate_hz) == ([], 200)


def test_flac_is_read_from_a_zip(tmp_path, wfdb):
    path = write_flac(wfdb, tmp_path, 516, 400)
    (tmp_path / "a.zip").write_bytes(zipped({own.name: own.read_bytes() for own in tmp_path.iterdir()}))
    (track,) = pickle.loads(pickle.dumps(read_file(tmp_path / "a.zip/r.hea").tracks))
    np.testing.assert_array_equal(values_of(track), values_of(read_file(path).tracks[0]))


def test_damage_in_flac_loses_only_the_samples_around_it(tmp_path, wfdb, monkeypatch):
    monkeypatch.setattr(wfdb_samples, "_BLOCK_SAMPLES", 2**15)
    path = write_flac(wfdb, tmp_path, 516, 30_000)
    sound, stored = values_of(read_file(path).tracks[0]), bytearray((tmp_path / "r.dat").read_bytes())
    stored[100_000] ^= 0xFF
    (tmp_path / "r.dat").write_bytes(stored[:-30_000])
    contents = read_file(path)
    read = values_of(contents.tracks[0])
    is_kept = np.isfinite(read)
    np.testing.assert_array_equal(read[is_kept], sound[:, : read.shape[1]][is_kept])
    assert is_kept[:, -1].all() and is_kept[1].sum() > 35_000
    assert "is cut" in contents.warnings[0] and "are damaged" in contents.warnings[1]


def test_flac_without_its_extra_says_how_to_install_it(tmp_path, wfdb, monkeypatch):
    path = write_flac(wfdb, tmp_path, 516, 10)
    monkeypatch.setitem(sys.modules, "soundfile", None)
    with pytest.raises(WearlabError, match=r"pip install '\.\[flac\]'"):
        read_file(path)


@pytest.fixture
def segmented(tmp_path):
    write_record(tmp_path / "m_1.hea", X[:80])
    write_record(tmp_path / "m_2.hea", X[80:, [2, 0]], ("acc_z", "acc_x"))
    signals = "".join(f"~ 0 1000/g 16 0 0 0 0 acc_{axis}\n" for axis in "xyz")
    (tmp_path / "m_layout.hea").write_text(f"m_layout 3 50 0\n{signals}")
    (tmp_path / "m.hea").write_text("m/5 3 50 750 8:00:00\nm_layout 0\n~ 50\nm_1 80\n~ 500\nm_2 120\n")
    return tmp_path / "m.hea"


def test_segments_are_matched_by_name_and_null_ones_are_gaps(segmented, wfdb):
    contents, theirs = read_file(segmented), wfdb.rdrecord(str(segmented.with_suffix(""))).p_signal
    assert (contents.warnings, contents.stamps.shown_s) == ([], (8 * 3600 + 1,))
    first, second = recordings_of(contents, "s", "m")
    assert (first.offset_s, second.offset_s) == (0, pytest.approx(11.6))
    np.testing.assert_allclose(first.read(), theirs[50:130].T)
    np.testing.assert_allclose(second.read(), theirs[630:].T)


def test_a_lost_segment_loses_only_itself(segmented):
    segmented.write_text("m/3 3 50 240\nm_1 80\nlost 80\nm_1 80\n")
    contents = read_file(segmented)
    np.testing.assert_allclose(values_of(contents.tracks[0]), np.vstack([X[:80], X[:80]]).T)
    assert contents.tracks[0].times_s[79:81] == pytest.approx([1.58, 3.2])
    assert "lost.hea is not there" in contents.warnings[0]


@pytest.mark.parametrize(
    ("start", "kind", "shown_s"),
    [
        ("13:5:0 25/4/1989", "date", datetime(1989, 4, 25, 13, 5, tzinfo=UTC).timestamp()),
        ("31:25.5 10/10/2896", "date", datetime(2896, 10, 10, 0, 31, 25, tzinfo=UTC).timestamp() + 0.5),
        ("15:08:24", "time of day", 54504),
        ("0:0:0 0/0/0", None, None),
        ("05-Feb-2020 11:39:16", None, None),
    ],
)
def test_base_time_and_date_are_the_clock(tmp_path, start, kind, shown_s):
    contents = read_file(write_record(tmp_path / "r.hea", X, start=start))
    assert (contents.stamps and (contents.stamps.kind, *contents.stamps.shown_s)) == (
        kind and (kind, shown_s)
    )
    assert bool(contents.warnings) == ("Feb" in start)


def test_a_cut_or_changed_signal_file_is_read_with_a_warning(tmp_path):
    path, data = write_record(tmp_path / "r.hea", X), tmp_path / "r.dat"
    stored = data.read_bytes()
    data.write_bytes(stored[:605])
    contents = read_file(path)
    np.testing.assert_allclose(values_of(contents.tracks[0]), X[:100].T)
    assert contents.warnings == ["r.dat is cut: it holds 100 of 200 frames."]
    data.write_bytes(stored[:600] + b"\1\2" + stored[602:])
    assert "checksum" in read_file(path).warnings[0]
    data.unlink()
    with pytest.raises(WearlabError, match=r"r\.dat is not there"):
        read_file(path)


@pytest.mark.parametrize(
    "name", ["../r.dat", "..\\r.dat", "{outside}/r.dat", "..", "/", "-", "file:///r.dat"]
)
def test_a_header_leads_nowhere_outside_its_folder(tmp_path, name):
    write_record(tmp_path / "r.hea", X)
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.hea").write_text(f"a 1 50\n{name.format(outside=tmp_path)} 16 200\n")
    (tmp_path / "in/m.hea").write_text("m/1 3 50\n../r 200\n")
    for header in ("a.hea", "m.hea"):
        with pytest.raises(WearlabError, match="holds no samples"):
            read_file(tmp_path / "in" / header)


def test_any_file_of_a_record_reads_it_whatever_its_name_or_packing(tmp_path):
    text, stored = write_record(tmp_path / "r.hea", X).read_bytes(), (tmp_path / "r.dat").read_bytes()
    windows = b"\xef\xbb\xbf# made by hand\r\n\r\n" + text.replace(b"\n", b"\r\n")
    (tmp_path / "a.zip").write_bytes(zipped({"in/r.hea": text, "in/r.dat": stored}))
    folders = {
        "upper": {"R.HEA": windows, "R.DAT": stored},
        "renamed": {"other.hea": text, "r.dat": stored},
        "text": {"r.txt": text, "r.dat": stored},
        "gz": {"r.hea": text, "r.dat.gz": gzip.compress(stored)},
    }
    paths = [tmp_path / name for name in ("r.dat", "a.zip/in/r.hea", "a.zip/in/r.dat")]
    for folder, files in folders.items():
        (tmp_path / folder).mkdir()
        for name, content in files.items():
            paths.append(tmp_path / folder / name)
            paths[-1].write_bytes(content)
    for path in paths:
        contents = read_file(path)
        assert (contents.format, contents.warnings) == ("WFDB", []), path
        np.testing.assert_allclose(values_of(contents.tracks[0]), X.T)


def test_samples_that_begin_like_another_format_are_samples(tmp_path):
    path = write_record(tmp_path / "r.hea", np.vstack([[-29.921, 0.008, 0], X]))
    assert (tmp_path / "r.dat").read_bytes().startswith(b"\x1f\x8b\x08")
    for given in (path, tmp_path / "r.dat"):
        np.testing.assert_allclose(values_of(read_file(given).tracks[0])[:, 1:], X.T)


def test_a_table_with_spaces_is_no_header(tmp_path):
    (tmp_path / "r.dat").write_text("".join(f"{100 + n * n % 7} 16 {n % 3}\n" for n in range(50)))
    assert read_file(tmp_path / "r.dat", 10).format != "WFDB"


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("r 3 50", "r 3 fast", "line 1: expected a sampling frequency"),
        ("r 3 50", "r 4 50", "declares 4 signals, but describes 3"),
        ("r 3 50", "r 2 50", "declares 2 signals, but describes more"),
        ("r 3 50", "?", "line 1: expected the record's name"),
        ("dat 16", "dat 17", "line 2: expected a signal format"),
        ("dat 16", "dat 80", "differ in format"),
        ("dat 16", "dat 16x999999999", "above the limit"),
        ("1000/g", "1e999/g", "line 2: expected a gain"),
    ],
)
def test_a_faulty_header_is_named_with_its_line(tmp_path, old, new, problem):
    path = write_record(tmp_path / "r.hea", X)
    path.write_text(path.read_text().replace(old, new, 1))
    for given in (path, tmp_path / "r.dat"):
        with pytest.raises(WearlabError, match=problem):
            read_file(given)


@pytest.mark.parametrize("target", ["m.hea", "m_1.hea", "m_1.dat", "r.hea", "r.dat"])
def test_damage_gives_our_error_or_a_reading(segmented, wfdb, target):
    header = write_flac(wfdb, segmented.parent, 516, 60) if target.startswith("r") else segmented
    path, rng, n_noticed = segmented.with_name(target), np.random.default_rng(0), 0
    whole = np.fromfile(path, np.uint8)
    letters = np.frombuffer(b"0123456789 x:+/()-e.\n\0\xff", np.uint8)
    for attempt in range(int(os.environ.get("WEARLAB_DAMAGED_CASES", 30))):
        damaged = whole[: rng.integers(len(whole))] if attempt % 3 == 0 else whole.copy()
        if attempt % 3:
            damaged[rng.integers(len(whole), size=2)] = rng.choice(letters, 2)
        damaged.tofile(path)
        n_noticed += bool(read_damaged(header))
    assert n_noticed > attempt / 2
