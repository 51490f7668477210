"""Real exports of each device, against the readings in their index."""

import csv
import json

import pytest

from wearlab.datasets.folder.assemble import recordings_of
from wearlab.datasets.formats.read import read_file
from wearlab.datasets.recording import Recording
from wearlab.datasets.signal.units import standard_unit
from wearlab.pipeline.cli import main


def test_every_device_file_reads_as_its_index_says(shared):
    folder = shared / "data/devices"
    entries = list(csv.DictReader((folder / "index.tsv").read_text("utf-8").splitlines(), delimiter="\t"))
    assert entries
    for entry in entries:
        file, contents = entry["file"], read_file(folder / entry["file"])
        found = {c.name: (track, row) for track in contents.tracks for row, c in enumerate(track.channels)}
        listed = entry["channels"].split(",")
        assert set(listed[:-1]) <= set(found) if listed[-1] == "..." else set(listed) == set(found), file
        track, row = found[entry["probe_channel"]]
        stored = Recording("", file, track.channels, track.rate_hz, track.values)
        assert stored.rate_hz == pytest.approx(float(entry["rate_hz"]), rel=0.05), file
        assert stored.n_samples == int(entry["samples"]), file
        assert stored.read(0, 1)[row, 0] == pytest.approx(float(entry["first_value"]), rel=1e-5), file
        assert not entry["unit"] or track.channels[row].unit == standard_unit(entry["unit"]), file
        (recording,) = recordings_of(contents, "s", file)
        assert any("backwards" in warning for warning in recording.warnings) == (file == "razor_imu.csv")


@pytest.mark.parametrize(
    ("file", "name", "kind", "site"),
    [
        ("discover_1_4.csv", "EMG 01 04498: EMG 1 (1259Hz)", "emg", ""),
        ("discover_1_5.csv", "EMG 01 04498: EMG 1 (mV)", "emg", ""),
        ("apdm.csv", "Lumbar Accelerometer X", "acc", "lumbar"),
        ("geneactiv.csv", "x", "acc", "back"),
        ("plug_in_gait.c3d", "Fx1", "other", ""),
        ("e4_session/ACC.csv", "x", "acc", ""),
    ],
)
def test_logger_exports_read_as_their_index_says(shared, file, name, kind, site):
    if file.endswith(".c3d"):
        pytest.importorskip("c3d")
    folder = shared / "data/loggers"
    index = csv.DictReader((folder / "index.tsv").read_text("utf-8").splitlines(), delimiter="\t")
    entry = next(entry for entry in index if file.startswith(entry["file"]))
    track = read_file(folder / file).tracks[0]
    channel = track.channels[0]
    assert (channel.name, channel.kind, channel.unit, channel.site) == (name, kind, entry["unit"], site)
    assert (track.rate_hz, track.values.shape[1]) == (float(entry["rate_hz"]), int(entry["samples"]))
    assert track.values[0, 0] == pytest.approx(float(entry["first_value"]), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("geneactiv.csv", "x"),
        ("apdm.csv", "Lumbar Accelerometer X"),
        ("discover_1_4.csv", "EMG 01 04498: EMG 1 (1259Hz)"),
        ("discover_1_5.csv", "EMG 01 04498: EMG 1 (mV)"),
        ("minimal.xdf", "SendDataC channel 1"),
        ("test01_00s.hea", "ECG 1"),
        ("test01_00s.dat", "ECG 1"),
        ("plug_in_gait.c3d", "Fx1"),
        ("e4_session", "ACC x"),
    ],
)
def test_inspect_shows_logger_files_as_their_index_says(shared, capsys, file, name):
    if file.endswith(".c3d"):
        pytest.importorskip("c3d")
    folder = shared / "data/loggers"
    index = csv.DictReader((folder / "index.tsv").read_text("utf-8").splitlines(), delimiter="\t")
    entry = next(entry for entry in index if entry["file"] == file.replace(".dat", ".hea"))
    assert main(["inspect", str(folder / file), "--json"]) == 0
    channel = next(own for own in json.loads(capsys.readouterr().out)["channels"] if own["name"] == name)
    assert (channel["rate_hz"], channel["samples"]) == (float(entry["rate_hz"]), int(entry["samples"]))
    assert channel["unit"] == entry["unit"]
    assert channel["first"] == pytest.approx(float(entry["first_value"]), rel=1e-6)
