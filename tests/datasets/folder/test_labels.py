import pytest
from folders import write
from generated import recording

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.labels import read_labels, with_intervals
from wearlab.datasets.recording import Interval

HEADER = "start_s,end_s,label\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + "0.5 s,2s,café\n2,3.25,sit\n", "utf-8-sig"),
        ("Night 1\r\n\r\nLabel;END_S;Start_s\r\n;s;s\r\nsit;3,25;2\r\ncafé ;2;0,5\r\n", "cp1252"),
        ("Start (ms)\tEnd (ms)\tActivity\tnote\n500\t2000\tcafé\n2000\t3250\tsit\tok\n", "utf-16"),
        ("start,end,label\nms,ms,\n500,2000,café\n2000,3250,sit\n", "utf-8"),
        (HEADER + "0.5,1,café\n1,1.8,Café\n1.2,2,café\n" + HEADER + "2,3.25,sit\n", "utf-8"),
    ],
)
def test_labels_as_people_save_them(tmp_path, text, encoding):
    path = write(tmp_path / "a.labels.csv", text, encoding)
    assert read_labels(path, 4) == [Interval(0.5, 2, "café"), Interval(2, 3.25, "sit")]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (HEADER + "0,9,walk\n1,2,walk\n3,4,sit\n", "line 4: 'sit' .* overlaps 'walk' of line 2"),
        (HEADER + "2,1,walk\n", "line 2: .* does not end after"),
        (HEADER + "0,500,a\n500,900,b\n", "(?s)line 3: .* lasts 10 s.*milliseconds"),
        (HEADER + "0,1,a\n1,soon,b\n", "line 3: 'soon'"),
        (HEADER + "0,1,a\n1,,b\n", "line 3: .* missing"),
        (HEADER + "0,5 ms,a\n", "line 2: '5 ms'"),
        (HEADER + "0,1,\n", "line 2: .* missing"),
        (HEADER + "0,5,1,5,walk\n", "line 2: expected 3"),
        (HEADER + "ms,ms,\n0,1,a\n", "line 2: these units"),
        ("start_s,label\n0,a\n", "line 1: there is no column headed end_s"),
        ("start_s,end_s,label,Label\n0,1,a,b\n", "two columns"),
    ],
)
def test_faults_give_file_line_and_cause(tmp_path, text, problem):
    with pytest.raises(WearlabError, match=problem) as error:
        read_labels(write(tmp_path / "a.labels.csv", text), 10)
    assert "a.labels.csv" in str(error.value)


def test_the_first_channel_is_kept(tmp_path):
    path = write(tmp_path / "a.labels.csv", "start_s,end_s,label,first_channel\n1,2,spasm,TA\n")
    assert read_labels(path) == [Interval(1, 2, "spasm", "TA")]


def test_intervals_are_divided_among_the_segments_of_a_file():
    whole = recording()
    intervals = [Interval(1, 2, "a"), Interval(5, 6, "lost"), Interval(7, 99, "b")]
    segments = with_intervals([whole.cut(0, 200), whole.cut(400, 1000)], intervals)
    assert [segment.intervals for segment in segments] == [(Interval(1, 2, "a"),), (Interval(8, 20, "b"),)]
    assert (
        "until 99 s" in segments[0].warnings[0] and "1 labelled intervals hold no" in segments[0].warnings[1]
    )
