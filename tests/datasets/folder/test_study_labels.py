from dataclasses import replace

import pytest
from folders import signal_file, write
from generated import recording

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.labels.study import labelled_by, looks_like_labels_table, read_study_labels
from wearlab.datasets.recording import Stamps

T0 = 1_650_000_000  # 2022-04-15 05:20:00 UTC


def source(name, start_s=None, subject=None, **fields):
    """Return a recording of 20 s, whose first folder is its subject."""
    stamps = None if start_s is None else Stamps("date", (T0 + start_s,), utc_offset_s=0)
    return recording(subject or name.split("/")[0], name, stamps=stamps, **fields)


@pytest.fixture
def label(tmp_path):
    def label(text, recordings, unread=(), name="labels.csv"):
        result, notes = labelled_by(read_study_labels(write(tmp_path / name, text)), recordings, unread)
        return [[(i.start_s, i.end_s, i.label) for i in one.intervals] for one in result], " ".join(notes)

    return label


@pytest.mark.parametrize(
    "cell",
    [
        "Ann/day/t1_*.csv",
        "ann\\DAY\\T1",
        "./day/t1.csv",
        "t1.eaf",
        "t1_gyro.csv",
        "D:\\study\\Ann\\day\\t1_gyro.csv",
    ],
)
def test_a_file_is_named_in_any_spelling(label, cell):
    joined = source("Ann/day/t1_*.csv")
    joined = replace(joined, channels=tuple(replace(c, sensor="Gyro") for c in joined.channels))
    others = [source("Ann/day/t10_*.csv"), source("Bo/night/t2.csv.gz")]
    text = f"Recording,start,end,label\n{cell},1,4,hop\nt2,0,2,nap"
    assert label(text, [joined, *others]) == ([[(1, 4, "hop")], [], [(0, 2, "nap")]], "")


@pytest.mark.parametrize(
    "text",
    [
        "file,subject,start,end,label\nrun1.csv,2,1,4,hop",
        "Proband,start,end,label\ns2,1,4,hop",
        "subject,session,start,end,label\nS02,1,1,4,hop",
        "S02,1,4,hop",
        "S02/run1.csv\t1\t4\thop",
        f"start,end,label\n{T0 + 501},{T0 + 504},hop",
        "subject,start,end,label\nS02,05:28:21,05:28:24,hop",
        "Begin Time - msec\tEnd Time - msec\tmoves\tFile\n1000\t4000\thop\tS02/run1.eaf",
    ],
)
def test_rows_are_tied_by_any_column_or_by_the_clock(label, text):
    recordings = [source("S01/run1.csv", 0, session="v1"), source("S02/run1.csv", 500, session="v1")]
    assert label(text, recordings) == ([[], [(1, 4, "hop")]], "")


def test_a_session_or_trial_chooses_among_a_subjects_recordings(label):
    recordings = [source("A/am/trial1.csv"), source("A/pm/trial1.csv"), source("A/pm/trial02.csv")]
    text = "subject,session,trial,start,end,label\nA,am,1,0,1,a\nA,PM,2,0,2,b"
    assert label(text, recordings) == ([[(0, 1, "a")], [], [(0, 2, "b")]], "")


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("start,end,label\n1,4,hop", "Add a column headed file"),
        ("subject,start,end,label\nA,1,4,hop", "(?s)A/x.csv, A/y.csv.*headed file"),
        ("file,start,end,label\nx,1,4,hop", "A/x.csv, B/x.csv"),
        ("file,start,end,label\nB/y.csv,1,4,hop", "labels nothing.*'B/y.csv'"),
        ("subject,session,start,end,label\nB,1,1,4,hop\nB,2,5,6,hop", "several sessions"),
        (f"start,end,label\n{T0 - 777},{T0 - 770},hop", "labels nothing.*05:07:03.*05:20:00"),
        ("start,end,label\n05:20:01,05:20:04,hop", "several days"),
        ("file,start,end,label\nA/x,0,900,hop\nA/x,900,2000,sit", "start_ms"),
        ("file,start,end,label\n", "labels nothing"),
    ],
)
def test_rows_that_cannot_be_tied_are_refused(label, text, problem):
    with pytest.raises(WearlabError, match=problem):
        label(text, [source("A/x.csv", 0), source("A/y.csv", 100), source("B/x.csv", 86400)])


def test_one_recording_needs_no_tie(label):
    assert label("start,end,label\n1,4,hop", [source("A/x.csv")]) == ([[(1, 4, "hop")]], "")


def test_a_row_in_clock_time_spans_recordings_and_segments(label):
    first = source("A/x.csv", 0)
    recordings = [first.cut(0, 250), source("A/y.csv", 100), first.cut(500, 1000)]
    text = f"start,end,label\n{T0 + 2},{T0 + 103},hop\n{T0 + 110},{T0 + 900},sit"
    assert label(text, recordings) == (
        [[(2, 5, "hop")], [(0, 3, "hop"), (10, 20, "sit")], [(10, 20, "hop")]],
        "",
    )


def test_without_a_label_column_the_path_or_the_tables_name_gives_it(label):
    recordings = [source("A/x.csv").labelled("slip"), source("A/y.csv"), source("A/z.csv").labelled("walk")]
    found = label("filename,start_time,end_time\nx,1,2\ny,3,4", recordings, name="fall_times_v2.csv")
    assert found == ([[(1, 2, "slip")], [(3, 4, "fall")], [(0, 20, "walk")]], "")


def test_unused_rows_are_reported_unless_their_recording_was_not_read(label):
    text = "subject,file,start,end,label\nA,x,1,4,hop\nB,x,5,6,sit\nC,x,5,6,sit"
    found, notes = label(text, [source("A/x.csv")], [("B/x.csv", "B")])
    assert found == [[(1, 4, "hop")]] and "line 4 named no recording" in notes
    text = f"start,end,label\n{T0},{T0 + 4},hop\n{T0 + 99},{T0 + 104},sit"
    assert "line 3 labelled no recording" in label(text, [source("A/x.csv", 0)])[1]
    assert not label(text, [source("A/x.csv", 0)], [("B/x.csv", "B")])[1]


def test_a_row_that_labels_two_people_or_overrules_labels_is_reported(label):
    notes = label(
        f"start,end,label\n{T0},{T0 + 4},hop", [source("A/x.csv", 0).labelled("sit"), source("B/x.csv", 0)]
    )[1]
    assert "several subjects" in notes and "A/x.csv had other labels" in notes


def test_a_table_of_several_subjects_is_named_by_file_and_subject(label):
    recordings = [source("all.csv #1", subject="A"), source("all.csv #2", subject="B")]
    assert label("file,subject,start,end,label\nall.csv,B,1,2,hop", recordings)[0] == [[], [(1, 2, "hop")]]


def test_dates_that_fit_either_way_are_refused(label):
    recordings = [source("A/x.csv", 19 * 86400), source("B/x.csv", -10 * 86400)]  # 4 May and 5 April
    with pytest.raises(WearlabError, match="day or the month first"):
        label("start,end,label\n04/05/2022 05:20:01,04/05/2022 05:20:04,hop", recordings)


def test_a_labels_table_is_told_from_other_files(tmp_path):
    assert looks_like_labels_table(write(tmp_path / "a.csv", "Datei;Beginn;Ende\nx;1;2\n", "utf-16"))
    assert not looks_like_labels_table(signal_file(tmp_path / "b.csv"))
    assert not looks_like_labels_table(write(tmp_path / "c.csv", "id,age,length\n1,30,180\n"))
    assert not looks_like_labels_table(write(tmp_path / "d.csv", "Start time,End time\n1,2\nx,y,z\n1,2,3\n"))
    assert not looks_like_labels_table(write(tmp_path / "e.bin", "\0\1\2"))
    assert not looks_like_labels_table(write(tmp_path / "f.csv", ""))
