import numpy as np
import pytest
from archives import zipped
from folders import load, noise, summarise, write
from record_files import write_record

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder import Folder

TRIALS = [(subject, label) for subject in "AB" for label in ("hop", "nod")]


@pytest.fixture
def study(tmp_path):
    for seed, (subject, label) in enumerate(TRIALS):
        path = write_record(tmp_path / "study" / subject / label / "r1.hea", noise(seed))
        path.with_suffix(".atr").write_bytes(b"\x12\x04\0\0")
    write(tmp_path / "study/RECORDS", "".join(f"{100 + n}\n" for n in range(48)))
    return tmp_path / "study"


@pytest.mark.parametrize("is_zipped", [False, True])
@pytest.mark.parametrize("name", [None, "*", "*.hea", "*.dat"])
def test_a_header_and_its_files_are_one_recording(study, name, is_zipped):
    if is_zipped:
        files = {path.relative_to(study).as_posix(): path.read_bytes() for path in study.rglob("*.*")}
        (study := study.with_suffix(".zip")).write_bytes(zipped(files))
    loaded = load(study, pattern=name and f"{{subject}}/{{label}}/{name}")
    assert [row[1:] for row in summarise(loaded)] == TRIALS
    np.testing.assert_allclose(loaded.recordings[3].read(), noise(3).T, atol=6e-4)
    (note,) = loaded.left_out
    assert "WFDB annotations" in note


def test_a_manifest_and_a_labels_file_may_go_by_either_name(study):
    write(study / "manifest.csv", "file,subject,label\nA/hop/r1.dat,P,jump\nB/nod/r1.hea,Q,\n")
    write(study / "B/nod/r1.labels.csv", "start_s,end_s,label\n0,1,shake\n")
    loaded = load(study)
    assert [row[1:] for row in summarise(loaded)] == [("P", "jump"), ("Q", "shake")]
    assert "2 files are not in manifest.csv: A/nod/r1.hea, B/hop/r1.hea" in loaded.left_out


def test_segments_are_part_of_their_record(study):
    write_record(study / "A/hop/r2.hea", noise(9))
    write(study / "A/hop/whole.hea", "whole/2 3 50 200\nr1 100\nr2 100\n")
    first, *others = load(study).recordings
    assert (first.name, first.n_samples, len(others)) == ("A/hop/whole.hea", 200, 3)


@pytest.mark.parametrize("root", ["", "A/hop/r1.hea", "A/hop/r1.dat"])
def test_every_file_of_a_record_is_in_the_fingerprint_and_the_cache_key(study, root):
    header, data = study / "A/hop/r1.hea", study / "A/hop/r1.dat"
    assert set(Folder(root=str(study / root)).sources()[0].files) == {header, data}
    fingerprints = {load(study / root).fingerprint}
    for path, change in ((data, bytes.swapcase), (header, lambda text: text.replace(b"1000/", b"1001/"))):
        path.write_bytes(change(path.read_bytes()))
        fingerprints.add(load(study / root).fingerprint)
    assert len(fingerprints) == 3


@pytest.mark.parametrize("text", ["", "Some words.\n", "r1 3 50\nr1.dat 16\n"])
def test_a_damaged_header_is_one_error_and_never_passes_for_notes(study, text):
    write(study / "A/hop/r1.hea", text)
    with pytest.raises(WearlabError, match=r"A/hop/r1\.hea"):
        load(study)
    loaded = load(study, on_error="skip")
    assert len(loaded.recordings) == 3
    assert not any("r1.dat" in note for note in loaded.left_out)
