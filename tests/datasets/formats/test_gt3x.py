import io
import struct
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from logger_files import START_S, counts, gt3x_file, gt3x_record, gt3x_second, in_12_bits, read_back

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.assemble import recordings_of
from wearlab.datasets.formats import zip_member
from wearlab.datasets.formats.read import read_file

PATH = Path("a.dat")
TICKS = (int(START_S) + 62_135_596_800) * 10**7
ROWS = counts(300, most=2048)


def log_of(rows=ROWS, rate_hz=30, bits=16):
    return b"".join(gt3x_second(own, second, bits) for second, own in enumerate(rows.reshape(-1, rate_hz, 3)))


@pytest.mark.parametrize("name", ["log.bin", "activity.bin"])
def test_the_makers_example_of_12_bits(name):
    stored = bytes.fromhex("00 60 08 EB D0 07 00 9E BF 00 70 08 EB F0")
    info = {"Serial Number": "NEO1C16110020", "Start Date": TICKS}
    _, values, _ = read_back(
        PATH, gt3x_file(gt3x_record(0, 0, stored) if name == "log.bin" else stored, info, name)
    )
    assert values.round(3).tolist() == [
        [0.023, 0.018, -0.947],
        [0.026, 0.021, -0.941],
        [0.023, 0.021, -0.941],
    ]


@pytest.mark.parametrize("bits", [12, 16])
@pytest.mark.parametrize("rate_hz", [25, 30, 100])
def test_both_encodings_at_any_rate(bits, rate_hz):
    content = gt3x_file(log_of(ROWS, rate_hz, bits), {"Sample Rate": rate_hz, "TimeZone": "-03:30:00"})
    contents, values, shown_s = read_back(PATH, content)
    np.testing.assert_array_equal(values, ROWS / 256)
    np.testing.assert_allclose(shown_s, np.arange(300) / rate_hz, atol=1e-6)
    assert (contents.stamps.shown_s, contents.stamps.utc_offset_s) == ((START_S + 12600,), -12600)
    assert (contents.tracks[0].rate_hz, contents.warnings) == (rate_hz, [])


def test_12_bits_agree_with_actfast():
    actfast = pytest.importorskip("actfast")
    scale = gt3x_record(21, 0, struct.pack("<HHI", 0, 55, 0x09400000))
    _, values, _ = read_back(PATH, gt3x_file(scale + log_of(bits=12)))
    np.testing.assert_array_equal(values, actfast.read(PATH)["timeseries"]["acceleration"]["acceleration"])


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_the_old_layout_runs_on_from_its_start_date(method):
    rows, info = counts(2501, most=2048), {"Serial Number": "MRA1", "Start Date": TICKS, "Sample Rate": 80}
    content = gt3x_file(in_12_bits(rows), info, "activity.bin", method, others={"lux.bin": bytes(60)})
    contents, values, shown_s = read_back(PATH, content)
    np.testing.assert_array_equal(values, rows / 341)
    np.testing.assert_allclose(shown_s, np.arange(2501) / 80, atol=1e-5)
    assert (contents.warnings, contents.stamps.utc_offset_s) == ([], None)


@pytest.mark.parametrize(
    ("info", "coded", "per_g"),
    [({"Serial Number": "CLE1"}, 0, 341), ({"Serial Number": "TAS1"}, 0, 256),
     ({"Acceleration Scale": "341,0"}, 0, 341), ({"Acceleration Scale": "256.0"}, 0x0C400000, 2048)],
)  # fmt: skip
def test_the_scale_comes_from_the_parameters_the_info_or_the_serial_number(info, coded, per_g):
    log = gt3x_record(21, 0, struct.pack("<HHI", 0, 55, coded)) + log_of()
    np.testing.assert_array_equal(read_back(PATH, gt3x_file(log, info))[1], ROWS / per_g)


def test_an_unknown_scale_is_not_guessed():
    with pytest.raises(WearlabError, match="how many counts are 1 g"):
        read_back(PATH, gt3x_file(log_of(), {"Serial Number": "XYZ1"}))


def test_the_axes_that_one_firmware_turned_are_turned_back():
    _, values, _ = read_back(PATH, gt3x_file(log_of(bits=12), {"Firmware": "1.6.0"}))
    np.testing.assert_array_equal(values, ROWS[:, [1, 0, 2]] * [1, -1, 1] / 256)


def test_idle_sleep_and_usb_connections_are_gaps_and_other_records_are_passed_over():
    a, b, c, d = ROWS[:120].reshape(4, 30, 3)
    records = [
        gt3x_record(6, 0, b'{"MetadataType":"Bio","Limb":"Wrist","Side":"Left"}'),
        *(gt3x_second(a, 0), gt3x_record(2, 1, b"\x1e\x10"), bytes(40), gt3x_second(b, 1, bits=12)),
        *(gt3x_record(3, 2, b"\x08"), gt3x_record(3, 60, b"\x09"), gt3x_second(c, 60)),
        *(gt3x_record(26, 61, b"Z"), gt3x_record(0, 62, b"Z"), gt3x_record(19, 70, b""), gt3x_second(d, 70)),
    ]
    contents, values, _ = read_back(PATH, gt3x_file(b"".join(records) + bytes(100)))
    np.testing.assert_array_equal(values, ROWS[:120] / 256)
    assert (contents.warnings, contents.tracks[0].channels[0].site) == ([], "left_wrist")
    assert [(own.offset_s, own.end_s) for own in recordings_of(contents, "s", "a")] == [
        (0, 2),
        (60, 61),
        (70, 71),
    ]


@pytest.mark.parametrize(
    ("log", "others", "words"),
    [(gt3x_record(25, 0, bytes(50)), {}, "not its IMU"),
     (b"", {"calibration.json": '{"isCalibrated": false}'}, "calibration.json is not applied")],
)  # fmt: skip
def test_what_is_not_read_is_named(log, others, words):
    (warning,) = read_back(PATH, gt3x_file(log + log_of(), others=others))[0].warnings
    assert words in warning


def test_a_log_of_epochs_is_refused():
    with pytest.raises(WearlabError, match=r"(?s)no readable samples.*Export its raw data"):
        read_back(PATH, gt3x_file(gt3x_record(9, 0, bytes(12))))


def test_a_cut_file_whose_info_comes_first_is_read():
    contents, values, _ = read_back(PATH, gt3x_file(log_of(), info_first=True)[:-300])
    np.testing.assert_array_equal(values, ROWS[:270] / 256)
    assert contents.warnings == ["The file is cut off. It was read as far as it goes."]


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_any_range_of_a_zip_member_that_was_streamed(method, monkeypatch):
    class Pipe(io.BytesIO):
        def seek(self, *_):
            raise OSError

    rng = np.random.default_rng(0)
    content = bytes(rng.integers(0, 9, 20_000, np.uint8)) + bytes(5000)
    with zipfile.ZipFile(pipe := Pipe(), "w", method) as archive:
        archive.writestr("first", b"abc")
        archive.writestr("log.bin", content)
    PATH.write_bytes(pipe.getvalue())
    monkeypatch.setattr(zip_member, "_PAGE_BYTES", 1000)
    member = zip_member.members_of(PATH)[0]["log.bin"]
    for first, stop in np.sort(rng.integers(0, 27_000, (40, 2))).tolist():
        assert member.read(first, stop) == content[first:stop]
    assert member.checked_size() == (len(content), True)


def test_a_real_file_agrees_with_actilifes_export(shared):
    folder = shared / "data/loggers"
    contents, values, _ = read_back(folder / "actigraph.gt3x")
    rows = np.rint(contents.tracks[0].times_s[:] * 100).astype(int)
    exported = pd.read_csv(folder / "actigraph.csv.gz", skiprows=10).to_numpy()
    np.testing.assert_allclose(values, exported[rows], atol=0.000501, rtol=0)

    (export,) = recordings_of(read_file(folder / "actigraph.csv.gz"), "s", "export")
    assert export.stamps.shown_s[0] == contents.stamps.shown_s[0] + contents.stamps.utc_offset_s
    assert "2,070 s are missing" in export.left_out[0]
    # The export's two fillings that are too short to be told from rest.
    made_up = np.setdiff1d(np.flatnonzero(np.isfinite(export.read()[0])), rows)
    assert made_up.tolist() == [*range(1000, 1400), *range(214_000, 214_100)]
