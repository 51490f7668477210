import re
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pytest
from folders import write
from generated import recording

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.labels import read_labels, with_labels_file
from wearlab.datasets.recording import Interval, Stamps

HEADER = "start,end,label\n"


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


T0 = at("2023-03-14 15:20:00")
LOCAL = Stamps("date", (T0,))
UNIX = Stamps("date", (T0,), utc_offset_s=0)
BERLIN = Stamps("date", (T0 - 3600,), utc_offset_s=3600)
DAILY = Stamps("time of day", (T0 % 86400,))
FEBRUARY = Stamps("date", (at("2023-02-05 15:20:00"),))


@pytest.fixture
def read(tmp_path):
    def read(text, stamps=None, duration_s=100, rate_hz=40):
        notes = []
        found = read_labels(write(tmp_path / "a.labels.txt", text), duration_s, stamps, rate_hz, notes)
        return [(round(i.start_s, 3), round(i.end_s, 3), i.label) for i in found], " ".join(notes)

    return read


@pytest.mark.parametrize(
    ("text", "stamps"),
    [
        (HEADER + "2023-03-14T15:20:05,2023-03-14 15:21:10.5,row", LOCAL),
        (HEADER + "3/14/2023 3:20:05\u202fPM,3/14/2023 3:21:10.5 PM,row", LOCAL),
        (HEADER + "05/02/2023 15:20:05,05/02/2023 15:21:10.5,row", FEBRUARY),
        (HEADER + "02/05/2023 15:20:05,02/05/2023 15:21:10.5,row", FEBRUARY),
        (HEADER + "2023-03-14 15:20:05,2023-03-14 15:21:10.5,row", BERLIN),
        (HEADER + "2023-03-14 15:20:05,2023-03-14 15:21:10.5,row", UNIX),
        (HEADER + "2023-03-14 15:20:05,2023-03-14 15:21:10.5,row", DAILY),
        (HEADER + "2023-03-14T09:20:05-05:00,2023-03-14T14:21:10.5Z,row", BERLIN),
        (HEADER + "2023-03-14T15:20:05+09:00,2023-03-14T15:21:10.5+09:00,row", LOCAL),
        ("start (UTC+2),end (UTC+2),label\n2023-03-14 17:20:05,2023-03-14 17:21:10.5,row", UNIX),
        (f"start (UTC-3),end,label\n{T0 + 10805},{T0 + 10870.5},row", LOCAL),
        ("Datum;Beginn;Ende;Aktivität\n14.03.2023;15:20:05;15:21:10,5;row", LOCAL),
        ("StartDate,StartTime,EndDate,EndTime,Behavior\n20230314,15:20:05,20230314,15:21:10.5,row", LOCAL),
        ("Hora de inicio,Hora de fin,Actividad\n15:20:05,15:21:10:500,row", BERLIN),
        ("开始时间,结束时间,标签\n15:20:05,15:21:10.5,row", DAILY),
        ("from,to,annotation\n00:00:05.000,00:01:10.500,row", LOCAL),
        ("onset,offset,label\n0:05.0,1:10.5,row", LOCAL),
        ("t_start,t_end,label\n0:05,1:10.5,row", None),
        ("onset\tduration\ttrial_type\n5\t65.5\trow", None),
        ("offset,duration,label\n5,65.5,row", None),
        ("start,duration (ms),label\n2023-03-14 15:20:05,65500,row", LOCAL),
        ("start,duration,label\n15:20:05,0:01:05.5,row", LOCAL),
        ("start_time (ms),end_time (ms),label\n5000,70500,row", LOCAL),
        ("start_sample,end_sample,label\n200,2820,row", None),
        ("start (50 fps),end (50 fps),label\n250,3525,row", None),
        (f"label,label_start,label_end\nrow,{T0 + 5},{T0 + 70.5}", UNIX),
        (HEADER + f"{int(T0 + 5) * 10**9},{int(T0 + 70) * 10**9 + 5 * 10**8},row", UNIX),
        (HEADER + f"{(T0 - 3595) * 1e3:.0f},{(T0 - 3529.5) * 1e3:.0f},row", BERLIN),
        (HEADER + f"{(T0 + 5) / 86400 + 25569},{(T0 + 70.5) / 86400 + 25569},row", LOCAL),
        (HEADER + "8005,8070.5,row", Stamps("elapsed", (8000,))),
        (HEADER + "8005000,8070500,row", Stamps("elapsed", (8000,))),
        ("clock_start,clock_end,label\n8,73.5,row", Stamps("elapsed", (3,))),
        ("start_s,end_s,label\n5,70.5,row", Stamps("elapsed", (3,))),
        ("start;end;label\n5,000;70,500;row", None),
        ("5,000000\t70,500000\trow\n\\\t100,0\t900,0\n", None),
        ("Labels\n# by hand\n5 70.5 row\n", None),
        ("row;5;70,5\n", None),
        ("1,5,70.5,row\n", None),
        ("14.03.2023|15:20:05|15:21:10.5|row\n", LOCAL),
        ("2023-03-14 15:20:05,2023-03-14 15:21:10.5,row\n", LOCAL),
        ("default\t\t5000\t70500\trow\n", None),
        ("default\t5000\t70500\trow\n", None),
        ("default\tP7\t5.0\t70.5\t65.5\trow\tP7.eaf\n", None),
        ("row\t\t00:00:05.000\t5.0\t00:01:10.500\t70.5\t00:01:05.500\t65.5\t\n", None),
        (
            '"#file:///a.mp4 -- offset: 0, duration: 00:05:00.000 / 300.000 / 300000"\n\n'
            "moves\t7\t5.0\t5000\t00:00:05:00\t70.5\t70500\t00:01:10:12\trow\n",
            None,
        ),
        ("Begin Time - PAL-50fps\tEnd Time - PAL-50fps\tmoves\n00:00:05:00\t00:01:10:25\trow\n", LOCAL),
        (
            "Anfangszeit - msec\tEndzeit - msec\tDauer - msec\tA\tB\tDatei\n5000\t70500\t65500\t\trow\ta.eaf",
            None,
        ),
        (
            "Temps de départ - hh:mm:ss.ms,Temps de départ - ss.msec,temps de fin - hh:mm:ss.ms,"
            "temps de fin - ss.msec,gestes\n00:00:05.000,5.0,00:01:10.500,70.5,row",
            None,
        ),
    ],
)
def test_every_spelling_gives_the_same_interval_and_no_warning(read, text, stamps):
    assert read(text, stamps) == ([(5, 70.5, "row")], "")


@pytest.mark.parametrize(
    ("text", "stamps", "warning"),
    [
        (HEADER + "2023-03-14 17:20:05,2023-03-14 17:21:10.5,row", UNIX, "moved by -2 h.*UTC\\+02:00"),
        (HEADER + "17:20:05,17:21:10.5,row", UNIX, "moved by -2 h"),
        (HEADER + f"{T0 - 19795},{T0 - 19729.5},row", LOCAL, "moved by \\+5.5 h"),
        (HEADER + "2023-05-02 15:20:05,2023-05-02 15:21:10.5,row", FEBRUARY, "day and month"),
        (HEADER + "15:20:05,15:21:10.5,row\n16:00:00,16:10:00,late", LOCAL, "line 3 lay outside"),
        (HEADER + "5,70.5,row", Stamps("elapsed", (3,)), "own clock"),
        ("start,end,Zustand\n5,70.5,row", None, "taken from 'Zustand'"),
        ("2.5\t2.5\tclap\n5\t70.5\trow\n", None, "point labels.*line 1"),
        ("Activity\t\t5.0\t70.5\trow\ngaze\t\t6.0\t8.0\tleft\n", None, "not 'gaze'"),
        ("a\t\t5.0\t70.5\trow\na\t\t80.0\t88.0\t\n", None, "without text.*line 2"),
    ],
)
def test_what_had_to_be_assumed_is_said(read, text, stamps, warning):
    intervals, notes = read(text, stamps)
    assert intervals == [(5, 70.5, "row")]
    assert re.search(warning, notes)


@pytest.mark.parametrize(
    ("text", "stamps", "problem"),
    [
        (
            HEADER + "2023-03-19 15:20:05,2023-03-19 15:21:00,a",
            LOCAL,
            "2023-03-19 15:20:05.*2023-03-14 15:20:00",
        ),
        (HEADER + "2023-03-14 16:20:05,2023-03-14 16:21:00,a", LOCAL, "daylight saving"),
        (HEADER + "2023-03-14 15:20:05,2023-03-14 15:21:00,a", None, "no dates or times of day"),
        (HEADER + "2023-03-14 15:21:05,2023-03-14 15:21:00,a", LOCAL, "line 2: .* does not end after"),
        (HEADER + "15:21:05,15:21:00,a", LOCAL, "line 2: .* does not end after"),
        (HEADER + "2023-03-14 15:20:05Z,2023-03-14 15:21:00,a", LOCAL, "no time zone"),
        (HEADER + "2023-03-14 15:20:05,later,a", LOCAL, "line 2: 'later'"),
        (HEADER + "0,200,a\n200,900,b", Stamps("elapsed", (0,)), "line 3: .* outside"),
        ("start_frame,end_frame,label\n0,50,a", None, "25 fps"),
        ("a\t\t00:00:01:12\t00:00:05:00\tb", None, "frame rate"),
        ("t0,len,what\n0,5,a\n5,9,b", None, "no column headed start_s"),
        ("\t5\ta\n5\t9\tb", None, "line 1: .* missing"),
        ("1\t1\ta\n4\t4\tb", None, "only point labels"),
        ("legs\t\t1.0\t9.0\twalk\narms\t\t2.0\t3.0\twave", None, "tiers 'arms' and 'legs'"),
    ],
)
def test_labels_that_cannot_be_placed_are_refused(read, text, stamps, problem):
    with pytest.raises(WearlabError, match=problem):
        read(text, stamps)


def test_a_long_recording_cannot_prove_a_zone(read):
    row = "2023-03-14 18:00:00,2023-03-14 18:10:00,a"
    assert "may be off by a time zone" in read(HEADER + row, UNIX, 30000)[1]
    assert read("start (UTC),end (UTC),label\n" + row, UNIX, 30000) == ([(9600, 10200, "a")], "")
    with pytest.raises(WearlabError, match="time zone"):
        read(HEADER + row, UNIX, 9000)


def test_two_numbers_with_a_colon_follow_the_recording(read):
    assert read(HEADER + "0:05,1:10,a", LOCAL) == ([(5, 70, "a")], "")
    assert read(HEADER + "15:20,15:21,a", LOCAL) == ([(0, 60, "a")], "")
    assert "may be minutes and seconds" in read(HEADER + "15:20,15:21,a", LOCAL, 3000)[1]
    assert "may be times of day" in read(HEADER + "17:20,17:21,a", UNIX, 3000)[1]
    assert read("start (mm:ss),end (mm:ss),label\n15:20,15:21,a", LOCAL, 3000) == ([(920, 921, "a")], "")


@pytest.mark.parametrize("kind", ["date", "time of day"])
@pytest.mark.parametrize("days", [("", "", ""), ("date,", "14.03.2023,", "15.03.2023,")])
def test_times_of_day_run_across_midnight(read, kind, days):
    start_s = at("2023-03-14 23:59:00")
    stamps = Stamps(kind, (start_s if kind == "date" else start_s % 86400,))
    text = f"{days[0]}{HEADER}{days[1]}23:59:10,00:00:10,a\n{days[2]}00:00:10,00:00:30,b"
    assert read(text, stamps) == ([(10, 70, "a"), (70, 90, "b")], "")


def test_times_of_day_in_several_days_follow_the_order_of_the_rows(read):
    rows = "16:20:00,17:20:00,a\n15:50:00,16:00:00,b\n15:30:00,15:40:00,c"
    found, notes = read("clock_start,clock_end,label\n" + rows, LOCAL, 49 * 3600)
    assert [start_s for start_s, _, _ in found] == [3600, 86400 + 1800, 2 * 86400 + 600] and not notes
    assert "more than once" in read("clock_start,clock_end,label\n16:20:00,17:20:00,a", LOCAL, 49 * 3600)[1]


@pytest.mark.parametrize("day", ["", "2023-10-29 "])
def test_labels_follow_a_clock_that_is_set_back_an_hour(read, day):
    def rows(*times):
        return "clock_start,clock_end,label\n" + "".join(
            f"{day}{start},{day}{end},{label}\n"
            for start, end, label in zip(times, times[1:], "abcde", strict=False)
        )

    short = Stamps("date", (at("2023-10-29 02:59:20"), at("2023-10-29 02:00:00")), (0, 40))
    expected = [(0, 30, "a"), (30, 50, "b"), (50, 100, "c")]
    assert read(rows("02:59:20", "02:59:50", "02:00:10", "02:01:00"), short) == (expected, "")
    assert read(rows("02:50:00", "02:59:50", "02:00:10", "03:30:00"), short) == (expected, "")
    night = Stamps("date", (at("2023-10-29 01:00:00"), at("2023-10-29 02:00:00")), (0, 7200))
    found, notes = read(rows("01:30:00", "02:20:00", "02:50:00", "02:10:00", "03:10:00"), night, 14400)
    assert [end_s for _, end_s, _ in found] == [4800, 6600, 7800, 11400] and not notes
    assert "line 2 more than once" in read(rows("02:20:00", "02:30:00"), night, 14400)[1]


def test_labels_follow_a_clock_that_is_corrected_or_restarts(read):
    rows = HEADER + "15:20:00,15:20:20,a\n15:20:20,15:21:00,b"
    corrected = Stamps("date", (T0, T0 + 27), (0, 30))
    assert read(rows, corrected) == ([(0, 20, "a"), (20, 63, "b")], "")
    restarted = Stamps("date", (T0 + 50, T0), (0, 60))
    assert read(rows, restarted) == ([(0, 10, "b"), (60, 80, "a"), (80, 100, "b")], "")
    assert read(HEADER + "15:21:40,15:20:10,a", restarted) == ([(50, 70, "a")], "")
    spring = Stamps("date", (T0, T0 + 3630), (0, 30))
    assert read(HEADER + "15:20:10,16:20:50,a", spring) == ([(10, 50, "a")], "")


def test_a_video_of_several_people_labels_each_with_their_own_rows(tmp_path):
    path = write(tmp_path / "a.labels.txt", "A\tS01\t1.0\t5.0\tsit\u00a0down\nB\tS02\t2.0\t6.0\twalk\n")
    (labelled,), notes = with_labels_file([recording("S1")], path)
    assert labelled.intervals == (Interval(1, 5, "sit down"),) and not notes


def test_sample_numbers_are_refused_across_a_gap(tmp_path):
    path = write(tmp_path / "a.labels.csv", "start_sample,end_sample,label\n0,500,a\n")
    with pytest.raises(WearlabError, match="has gaps"):
        with_labels_file([recording().cut(0, 200), recording().cut(400, 900)], path)


SPELLINGS = [
    lambda moment, s: f"{s:.4f}",
    lambda moment, s: f"{s // 60:.0f}:{s % 60:06.3f}",
    lambda moment, s: f"{moment.replace(tzinfo=UTC).timestamp() * 1e3:.0f}",
    lambda moment, s: f"{moment.replace(tzinfo=UTC).timestamp() / 86400 + 25569:.10f}",
    *(
        lambda moment, s, form=form: moment.strftime(form)
        for form in (
            "%Y-%m-%dT%H:%M:%S.%f",
            "%Y-%m-%d %H:%M:%S.%fZ",
            "%d/%m/%Y %H:%M:%S.%f",
            "%m/%d/%y %I:%M:%S.%f %p",
            "%d %b %Y %H:%M:%S.%f",
            "%H:%M:%S.%f",
        )
    ),
]


@pytest.mark.parametrize("seed", range(150))
def test_labels_read_alike_however_they_are_written(tmp_path, seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    first = datetime(2022, 1, 1) + timedelta(days=int(random.integers(700)), minutes=pick(611, 1007, 1438))
    edges_s = np.sort(random.choice(2400, 6, replace=False)) / 8
    expected = list(zip(edges_s[:-1], edges_s[1:], ["café", "sit down", "7", "café", "run"], strict=True))
    spell, separator = pick(*SPELLINGS), pick(",", ";", "\t", "|", "xlsx")
    mark = "." if separator == "," else pick(".", ",")
    rows = [
        [
            *(spell(first + timedelta(seconds=s), s).replace(".", mark) for s in times),
            label.replace(" ", "\u00a0"),
        ]
        for *times, label in expected
    ]
    if header := pick(
        None, ["start", "end", "label"], ["Von", "Bis", "Klasse"], ["Début", "Fin", "Activité"]
    ):
        order = random.permutation(3)
        rows = [[row[at] for at in order] for row in (header, *rows)]
    path = tmp_path / "a.labels.xlsx"
    if separator == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        text = pick("\n", "\r\n").join(separator.join(row) for row in rows)
        path = write(path.with_suffix(".csv"), text, pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    stamps = Stamps("date", (first.replace(tzinfo=UTC).timestamp(),), utc_offset_s=pick(None, 0))
    notes = []
    found = read_labels(path, 300, stamps, notes=notes)
    assert [(round(i.start_s, 3), round(i.end_s, 3), i.label) for i in found] == expected
    assert not notes
