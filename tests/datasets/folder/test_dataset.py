import pickle
import unicodedata

import numpy as np
import pandas as pd
import pytest
from folders import NAMES, load, noise, signal_file, summarise, write

import wearlab.pipeline
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder import Folder

LABELS = ("=sit & wait", "café [2]", "walk")


def write_layout(root, layout):
    manifest = []
    for subject in range(3):
        for number, label in enumerate(LABELS):
            values = noise([subject, number], 200) * (1 + 0.3 * np.eye(3)[number])
            order = np.roll(range(3), (subject + len(layout)) % 3)
            signal = values[:, order], [NAMES[column] for column in order]
            who, name = f"Zoë {subject}", f"take {9 - 3 * subject - number}"
            if layout == "folders":
                signal_file(root / who / label / "a=b.csv", *signal)
            elif layout == "columns":
                signal_file(root / f"{name}.csv", *signal, label=label, subject=who)
            elif layout == "sidecar files":
                signal_file(root / who / f"{name}.csv", *signal)
                write(root / who / f"{name}.labels.csv", f"start_s,end_s,label\n0,4,{label}\n")
            else:
                signal_file(root / f"{name}.csv", *signal)
                manifest.append(f"{name}.csv,{who},{label}\n")
    if manifest:
        write(root / "manifest.csv", "file,subject,label\n" + "".join(reversed(manifest)))


def test_the_four_layouts_give_the_same_predictions(tmp_path):
    tables = []
    for layout in ("folders", "columns", "sidecar files", "manifest"):
        root = tmp_path / f"R&D é=[{layout}] (1)"
        write_layout(root, layout)
        before = {path: path.read_bytes() for path in root.rglob("*.csv")}
        result = wearlab.pipeline.run(
            *("dataset=folder", f"dataset.root={root}", "method=forest", "classify.n_estimators=5"),
            *("segment.window=50", "dataset.channel_info.acc_x.unit=g", "tracking=none"),
            f"output_dir={tmp_path / 'runs' / layout}",
        )
        assert not result.left_out and before == {path: path.read_bytes() for path in root.rglob("*.csv")}
        tables.append(result.predictions.drop(columns="recording"))
    assert set(tables[0]["truth"]) == set(LABELS)
    for table in tables[1:]:
        pd.testing.assert_frame_equal(table, tables[0])


@pytest.mark.parametrize("layout", ["folders", "columns", "sidecar files", "manifest"])
def test_subjects_can_be_chosen_in_every_layout(tmp_path, layout):
    write_layout(tmp_path, layout)
    assert [recording.subject for recording in load(tmp_path, subjects=["zoë 1"]).recordings] == ["Zoë 1"] * 3


def test_a_subject_column_overrules_the_folder(tmp_path):
    for day in ("mon", "tue"):
        for who in ("A", "B"):
            signal_file(tmp_path / day / f"{who}.csv", subject=who)
    assert summarise(load(tmp_path, subjects=["B"])) == [("mon/B.csv", "B"), ("tue/B.csv", "B")]


def test_a_person_who_might_be_counted_twice_is_warned_of(tmp_path):
    signal_file(tmp_path / "flat" / "a.csv")
    assert not load(tmp_path / "flat").warnings
    signal_file(tmp_path / "flat" / "b.csv")
    assert "each taken as one person" in load(tmp_path / "flat").warnings[0]
    signal_file(tmp_path / "flat" / "c.csv", subject="P7")
    assert "different people: P7, flat" in load(tmp_path).warnings[0]


def test_precedence_of_labels(tmp_path):
    folder = tmp_path / "S1" / "folder"
    for name in "abc":
        signal_file(folder / f"{name}.csv", label="column")
    signal_file(folder / "d.csv")
    write(folder / "A.CSV.Labels.csv", "start_s,end_s,label\n0,1,sidecar\n")
    rows = [
        f"S1/folder/{name}.csv,{label}" for name, label in zip("abcd", ["listed"] * 2 + [""] * 2, strict=True)
    ]
    write(tmp_path / "manifest.csv", "\n".join(["file,label", *rows]))
    loaded = load(tmp_path)
    assert [row[2] for row in sorted(summarise(loaded))] == ["sidecar", "listed", "column", "folder"]
    assert any("in the manifest than in a labels file" in text for text in loaded.warnings)


def test_spellings_of_one_name_are_one(tmp_path):
    for number, (who, label) in enumerate([("S1", "walk"), ("s1", "Walk"), ("S1 ", "walk ")]):
        signal_file(tmp_path / f"{number}.csv", subject=who, label=label)
    assert {row[1:] for row in summarise(load(tmp_path))} == {("S1", "walk")}


def test_names_that_only_look_alike_are_warned_of(tmp_path):
    for who, label in [("S1", "walk"), ("S_01", "walk."), ("S10", "walk")]:
        signal_file(tmp_path / who / label / "a.csv")
    subjects, labels = load(tmp_path).warnings
    assert "subjects 'S1' and 'S_01' were" in subjects and "'walk' and 'walk.'" in labels


def test_nothing_happened_is_not_the_same_as_no_labels(tmp_path):
    signal_file(tmp_path / "S1" / "bare.csv")
    calm = signal_file(tmp_path / "S1" / "calm.csv")
    write(tmp_path / "S1" / "calm.labels.csv", "start_s,end_s,label\n")
    loaded = load(tmp_path)
    assert [(recording.annotated, recording.intervals) for recording in loaded.recordings] == [
        (False, ()),
        (True, ()),
    ]
    assert "no labels" in loaded.warnings[0] and load(calm).recordings[0].annotated


def test_only_strays_drop_out_unmentioned(tmp_path):
    signal_file(tmp_path / "S1" / "walk" / "a.csv")
    strays = [".DS_Store", "S1/Thumbs.db", "README.txt", "__MACOSX/S1/a.csv", "outputs/run/config.yaml"]
    for name in [*strays, "outputs/run/predictions.csv", "S1/gone.labels.csv"]:
        write(tmp_path / name, "?")
    (tmp_path / "S1" / "loop").symlink_to(tmp_path)
    loaded = load(tmp_path)
    assert summarise(loaded) == [("S1/walk/a.csv", "S1", "walk")]
    assert loaded.left_out == ["1 labels files have no recording of their name: S1/gone.labels.csv"]


def test_a_manifest_from_another_system(tmp_path):
    signal_file(tmp_path / "raw" / unicodedata.normalize("NFD", "Été.csv"))
    signal_file(tmp_path / "raw" / "unlisted.csv")
    write(tmp_path / "Manifest.CSV", "Study\r\nLabel;File;Subject\r\nwalk;.\\RAW\\été.CSV;007\r\n", "cp1252")
    loaded = load(tmp_path)
    assert summarise(loaded) == [("raw/Été.csv", "007", "walk")]
    assert loaded.left_out == ["1 files are not in Manifest.CSV: raw/unlisted.csv"]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("bb.csv,S2,sit", "there is no file bb.csv"),
        ("B.csv,S9,sit", "already listed on line 3"),
        ("../outside.csv,S2,sit", "outside the folder"),
        ("C:\\data\\a.csv,S2,sit", "outside the folder"),
    ],
)
def test_a_bad_line_of_a_manifest_is_named_or_skipped(tmp_path, row, problem):
    for name in ("in/a.csv", "in/b.csv", "outside.csv"):
        signal_file(tmp_path / name)
    write(tmp_path / "in" / "manifest.csv", f"file,subject,label\na.csv,S1,walk\nb.csv,S2,sit\n{row}\n")
    with pytest.raises(WearlabError, match=f"manifest.csv, line 4: .*{problem}"):
        load(tmp_path / "in")
    (note,) = load(tmp_path / "in", on_error="skip").left_out
    assert problem in note


def test_skip_lists_all_that_it_left_out(tmp_path):
    for name in ("good", "mislabelled", "fine"):
        signal_file(tmp_path / "S1" / f"{name}.csv")
    write(tmp_path / "S1" / "mislabelled.labels.csv", "start_s,end_s,label\n2,1,a\n")
    signal_file(tmp_path / "S1" / "narrow.csv", names=NAMES[:2])
    write(tmp_path / "S1" / "void.csv", "")
    loaded = load(tmp_path, on_error="skip")
    assert [recording.name for recording in loaded.recordings] == ["S1/fine.csv", "S1/good.csv"]
    for name, note in zip(["mislabelled.labels.csv", "void.csv", "narrow.csv"], loaded.left_out, strict=True):
        assert name in note


def test_channels_are_chosen_whatever_their_spelling(tmp_path):
    path = signal_file(tmp_path / "a.csv", names=("Acc X (g)", "Acc Y (g)"))
    assert [channel.name for channel in load(path, channels=["acc_y"]).recordings[0].channels] == [
        "Acc Y (g)"
    ]
    with pytest.raises(WearlabError, match="Unknown channel 'gyro'"):
        load(path, channels=["acc_y", "gyro"])


def test_a_source_can_be_read_in_another_process(tmp_path):
    files = [
        signal_file(tmp_path / "a.csv"),
        write(tmp_path / "a.labels.csv", "start_s,end_s,label\n0,1,up\n"),
    ]
    (source,) = pickle.loads(pickle.dumps(Folder(root=str(tmp_path)).sources()))
    assert source.files == files and source.read()[0].labels == ["up"]


def test_a_given_rate_is_only_for_files_without_one(tmp_path):
    for own, used in ((None, 50), (20, 20)):
        assert load(signal_file(tmp_path / "a.csv", rate_hz=own), rate_hz=50).recordings[0].rate_hz == used


@pytest.mark.parametrize(
    ("preset", "says"), [("um", "private.*ankle"), ("emg", "private.*EMG"), ("folder", "your")]
)
def test_without_a_folder_the_presets_say_what_to_bring(tmp_path, monkeypatch, preset, says):
    monkeypatch.setenv("WEARLAB_DATA", str(tmp_path))
    with pytest.raises(WearlabError, match=f"(?s){says}.*dataset.root=DIR"):
        wearlab.pipeline.run(
            f"dataset={preset}", "method=logsum", "tracking=none", f"output_dir={tmp_path}/run"
        )
