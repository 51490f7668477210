"""Real exports of each device, against the readings in their index."""

import csv

import pytest

from wearlab.datasets.folder.assemble import recordings_of
from wearlab.datasets.formats.read import read_file
from wearlab.datasets.recording import Recording
from wearlab.datasets.signal.units import standard_unit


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
