import os
from pathlib import Path

import pytest
from folders import noise, signal_file, write
from record_files import write_record

from wearlab.datasets.folder.new_files import NewFiles
from wearlab.datasets.folder.pattern import Pattern


def names_in(layout, root):
    return [entry.name.removeprefix(f"{root}/") for entry in layout.entries if not entry.problem]


@pytest.fixture
def cohort(tmp_path):
    root = tmp_path / "cohort"
    signal_file(root / "P1/day1.csv")
    signal_file(root / "site2/P2/visit1/day1.csv")
    write_record(root / "P3/night.hea", noise()).with_suffix(".qrs").write_bytes(b"\0\0")
    for name in ("README.md", "notes.txt", "P1/.DS_Store", ".trash/day1.csv", "P1/day1.png", "~$list.xlsx"):
        write(root / name, "1,2,3\n")
    write(root / "P1/day1.labels.csv", "start_s,end_s,label\n0,1,walk\n")
    return root


RECORDINGS = ["P1/day1.csv", "P3/night.hea", "site2/P2/visit1/day1.csv"]


def test_a_cohort_is_its_recordings_at_any_depth(cohort):
    assert names_in(NewFiles().layout([cohort]), cohort) == RECORDINGS


def test_odd_files_stop_no_listing(cohort, monkeypatch):
    os.mkfifo(cohort / "live.json")
    (cohort / "loop.csv").symlink_to("loop.csv")
    write(cohort / "P4.zip", "cut")
    write(cohort / "manifest.csv", "who,age\nP1,50\n")
    signal_file(cohort / "locked/day1.csv")
    scandir = os.scandir

    def refusing(folder):
        if Path(folder).name == "locked":  # a test that runs as root is refused nothing
            raise PermissionError(13, "Permission denied", str(folder))
        return scandir(folder)

    monkeypatch.setattr(os, "scandir", refusing)
    for pattern in (None, Pattern("{subject}/{label}/*.mat")):
        layout = NewFiles(pattern).layout([cohort])
        assert names_in(layout, cohort) == ["loop.csv", *RECORDINGS]
        assert [Path(entry.name).name for entry in layout.entries if entry.problem] == ["locked", "P4.zip"]
        assert "manifest was not used" in layout.warnings[0]
        assert any("live.json" in note for note in layout.left_out)


def test_a_side_table_that_fits_the_pattern_hides_no_recording(cohort):
    write(cohort / "admin/forms/participants.csv", "id,age,sex\nP1,50,f\nP2,61,m\n")
    names = names_in(NewFiles(Pattern("{subject}/{label}/*.csv")).layout([cohort]), cohort)
    assert set(RECORDINGS) <= set(names)


def test_a_record_is_one_recording_whichever_of_its_files_are_given(cohort):
    header, data = cohort / "P3/night.hea", cohort / "P3/night.dat"
    for given in ([header], [data], sorted((cohort / "P3").iterdir())):
        (entry,) = NewFiles().layout(given).entries
        assert set(entry.paths()) == {header, data}


def test_a_sensor_s_signal_file_brings_the_other_sensors_records(tmp_path):
    for sensor in ("ankle", "wrist"):
        write_record(tmp_path / f"{sensor}.hea", noise())
    for pattern in ("{subject}/{sensor}.hea", "{subject}/{sensor}.dat"):
        for given in (tmp_path / "wrist.dat", tmp_path / "wrist.hea", tmp_path):
            (entry,) = NewFiles(Pattern(pattern), ("ankle", "wrist")).layout([given]).entries
            assert [file.sensor for file in entry.files] == ["ankle", "wrist"]
            assert set(entry.paths()) == set(tmp_path.iterdir())
