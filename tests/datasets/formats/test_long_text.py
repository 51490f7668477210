"""A long file, which is read in blocks, gives what it would give if it were read whole."""

import errno
import gzip
import pickle
import tracemalloc
import zipfile
from contextlib import contextmanager
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from long_files import COLUMNS, assert_same, frame_of, in_blocks, outcome

from wearlab.datasets.blockwise import scratch
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder import Folder
from wearlab.datasets.formats.column_roles import ColumnRoles
from wearlab.datasets.formats.read import read_file, read_subjects
from wearlab.datasets.formats.stored import StoredChannels
from wearlab.datasets.progress import reported_to
from wearlab.pipeline.cache.disk import DiskCache
from wearlab.pipeline.cache.entries import through_cache

ROLES = ColumnRoles.of({"unit": "sensor"})


def compare(path, n_bytes=4000, n_rows=700):
    read = partial(read_subjects, path, 100, ROLES)
    whole = outcome(read)
    with in_blocks(n_bytes, n_rows):
        long = outcome(read)
        assert_same(long, whole)
    assert isinstance(long, str) or not isinstance(long[0].tracks[0].values, np.ndarray)
    return whole


@pytest.mark.parametrize("kind", COLUMNS)
def test_every_clock_reads_as_it_does_whole(tmp_path, kind):
    frame_of(kind, 3000).to_csv(tmp_path / "a.csv", index=False)
    whole = compare(tmp_path / "a.csv")
    assert not isinstance(whole, str)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["labels", "jitter that runs backwards", "missing stamps", "date and time"])
def test_memory_does_not_grow_with_the_rows(tmp_path, kind):
    peaks = []
    for n_rows in (1000, 100_000, 300_000):  # the first only loads libraries
        frame_of(kind, n_rows).to_csv(tmp_path / "a.csv", index=False)
        with in_blocks(2**16, 2**13):
            tracemalloc.start()
            read_subjects(tmp_path / "a.csv", 100, ROLES)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    assert peaks[2] - peaks[1] < 4 * 200_000  # half of one column of floats


@cache
def lines():
    return frame_of("labels", 1200).replace("sit, still", "sit").to_csv(index=False).splitlines()


def edited(*, at=900, put=(), cell=None, end=()):
    """Return the text with lines `put` in, or with another last cell in one line."""
    own = list(lines())
    if cell is not None:
        own[at] = f"{own[at].rpartition(',')[0]},{cell}"
    return "\n".join([*own[:at], *put, *own[at:], *end]) + "\n"


def european(text):
    return text.replace(",", ";").replace(".", ",")


ACTILIFE = """\
------------ Data File Created By ActiGraph GT3X+ ActiLife v6.13.3 date format M/d/yyyy at 100 Hz -----------
Start Time 11:35:00
Start Date 3/4/2024
Epoch Period (hh:mm:ss) 00:00:00
--------------------------------------------------
"""
# Each file, and a part of the error or the warning that it must give.
FILES = {
    "cut last line": (lambda: edited()[:-12], "line 1201: the row is cut short"),
    "long row": (lambda: edited(cell="1,2"), "line 901: the row is too long"),
    "word": (lambda: edited(at=1100, cell="oops", put=["", "# a", ""]), "line 1104, column 'acc_y'"),
    "other decimal mark": (lambda: edited(cell='"1,5"'), "line 901, column 'acc_y': '1,5' has another"),
    "thousands": (lambda: edited(cell='"1,234.5"'), ""),
    "missing marker": (lambda: edited(cell="#DIV/0!"), ""),
    "infinity": (lambda: edited(cell="-inf", put=[""]), "the first in line 902"),
    "header again": (lambda: edited(put=lines()[:1], end=["total,,1,2"]), "first in row 901"),
    "footer": (lambda: edited(end=["", *["Mean,,1,2"] * 15, *[",,,"] * 3000]), "left out, from 'Mean 1 2'"),
    "comments": (lambda: edited(put=["# paused"] * 700), ""),
    "quoted line breaks": (lambda: edited().replace("walk", '"wa\n\nlk"'), ""),
    "all quoted": (lambda: "\n".join('"' + line.replace(",", '","') + '"' for line in lines()), ""),
    "decimal commas": (lambda: european(edited(cell="NA")), ""),
    "semicolon ends": (lambda: edited().replace("\n", ";\n"), ""),
    "CR": (lambda: edited().replace("\n", "\r"), ""),
    "CRLF": (lambda: edited(cell="x").replace("\n", "\r\n"), "line 901"),
    "CRCRLF": (lambda: edited(cell="x").replace("\n", "\r\r\n"), "line 901"),
    "padding": (lambda: edited() + "\0" * 20_000, ""),
    "UTF-16": (lambda: edited().encode("utf-16"), ""),
    "cut UTF-16": (lambda: edited().encode("utf-16")[:-5], "line 1201: the UTF-16 text is cut"),
    "Cyrillic": (lambda: edited().replace("läuft", "быстрая ходьба по лестнице").encode("cp1251"), "cp1251"),
    "one stray byte": (
        lambda: edited().encode() + "102.53,café,1,2".encode("cp1252"),
        "Line 1202 is not UTF-8",
    ),
    "ActiLife": (lambda: ACTILIFE + frame_of("no clock", 1200).eval("z = acc_x").to_csv(index=False), ""),
    "notes": (lambda: edited(cell="low").replace("acc_y", "note"), "line 901: 'low' in column 'note'"),
    "text after numbers": (
        lambda: "time,x,y\n" + "".join(f"{n / 100},{n % 7},{n if n < 600 else 'off'}\n" for n in range(2000)),
        "line 602",
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_every_spelling_and_fault_reads_as_it_does_whole(tmp_path, kind):
    make, said = FILES[kind]
    (path := tmp_path / "a.csv").write_bytes(text if isinstance(text := make(), bytes) else text.encode())
    whole = compare(path, 1001)
    if said:
        assert said in (whole if isinstance(whole, str) else " ".join(whole[0].warnings))
    else:
        assert whole[0].tracks[0].values.shape[1] == 1200


def test_packed_files_are_read_in_blocks_too(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(edited().encode()))
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.writestr("a.csv", edited())
    for name in ("a.csv.gz", "b.zip/a.csv"):
        assert compare(tmp_path / name)[0].tracks[0].values.shape == (2, 1200)


def test_a_long_parquet_file_reads_as_it_does_whole(tmp_path):
    frame = frame_of("labels", 2000)
    frame["time"] = pd.to_datetime(frame["time"] + 1.7e9, unit="s", utc=True).dt.tz_convert("Asia/Tokyo")
    frame["emg"] = pd.array([*range(0, 3000, 2), None, *range(499)], "Int64") % 37
    frame["lists"] = [[1]] * 2000
    frame.to_parquet(tmp_path / "a.parquet", row_group_size=700)
    (whole,) = compare(tmp_path / "a.parquet")
    assert whole.stamps.utc_offset_s == 9 * 3600 and np.isnan(whole.tracks[0].values[2, 1500])


def test_joined_long_files_give_the_same_recordings_and_are_cached(tmp_path):
    (root := tmp_path / "study" / "ann").mkdir(parents=True)
    frame_of("labels", 2000).to_csv(root / "hip.csv", index=False)
    frame_of("missing cells", 11000, seed=1)[::2].to_csv(root / "arm.csv", index=False)
    (source,) = Folder(root=str(root.parent), pattern="{subject}/{sensor}.csv").sources()
    whole = source.read()
    with in_blocks(20_000, 700):
        long = source.read()
        cached = [through_cache(source, DiskCache(tmp_path / "cache")).read() for _ in range(2)]
    assert len(whole) == 2 and all(isinstance(segment.signal, StoredChannels) for segment in long)
    assert len(pickle.dumps(long[1])) < 1.2 * whole[1].signal.nbytes
    assert len(list((tmp_path / "cache").iterdir())) == 1
    for found in (long, *cached):
        for ours, theirs in zip(found, whole, strict=True):
            assert vars(ours) | {"signal": 0} == vars(theirs) | {"signal": 0}
            np.testing.assert_allclose(ours.read(), theirs.read(), atol=1e-9)
            np.testing.assert_array_equal(ours.read(5, 50), ours.read()[:, 5:50])


def test_long_contents_are_pickled_with_their_values(tmp_path):
    (path := tmp_path / "a.csv").write_text(edited(), "utf-8")
    whole = read_subjects(path)
    with in_blocks(4000, 100):
        pickled = pickle.dumps(read_subjects(path))
        path.unlink()
        assert_same(pickle.loads(pickled), whole)


def test_a_full_temporary_disk_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    def write(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "a.csv").write_text(edited(), "utf-8")
    monkeypatch.setattr(scratch._PageFile, "write", write)
    with in_blocks(4000, 100), pytest.raises(WearlabError, match=r"No space left.*\n.*set TMPDIR"):
        read_file(path)


def test_progress_counts_every_byte_of_a_long_file_only(tmp_path):
    (path := tmp_path / "a.csv").write_text(edited(), "utf-8")
    heard = {}

    @contextmanager
    def listener(what, total):
        yield heard.setdefault((what, total), []).append

    with reported_to(listener):
        read_file(path)
        assert not heard
        with in_blocks(4000, 100):
            read_file(path)
    amounts = heard["reading a.csv", path.stat().st_size]
    assert len(amounts) > 5 and sum(amounts) == path.stat().st_size
