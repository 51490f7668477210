"""What headers say of channels and of the start, on imitations of devices' exports."""

import json
from datetime import UTC, datetime

import pytest

from wearlab.datasets.errors import NotARecording, WearlabError
from wearlab.datasets.formats.read import read_file
from wearlab.datasets.formats.text import read_text_table


def rows(n_signals, stamp=None, separator=","):
    """Return 12 rows of values that go up and down, each after `stamp(row)` if that is given."""
    lines = [
        [
            *([stamp(row)] if stamp else []),
            *(f"{(row * 7 + column) % 5 - 1.25}" for column in range(n_signals)),
        ]
        for row in range(12)
    ]
    return "".join(separator.join(map(str, line)) + "\n" for line in lines)


def seconds(*moment):
    return datetime(*moment, tzinfo=UTC).timestamp()


def facts(contents, *fields):
    return [tuple(getattr(c, field) for field in fields) for track in contents.tracks for c in track.channels]


@pytest.fixture
def write(tmp_path):
    def write(text, name="a.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def discover(stamp):
    return (
        f"Application:, Trigno Discover (1.4.0)\nDate/Time:, {stamp}\nCollection Length (seconds):, 1\n"
        "EMG low back (71), \nsensor mode: 9, \nEMG 1 (2000Hz), GYRO Z (500Hz)\n"
        + rows(2)
        + "0.5, \n0.1\n" * 18
    )


def test_discover_with_rates_in_its_names(write):
    contents = read_file(write(discover("")))
    assert [(t.rate_hz, t.values.shape[1], t.channels[0].kind) for t in contents.tracks] == [
        (2000, 48, "emg"),
        (500, 12, "gyro"),
    ]


ACTIGRAPH = (
    "--- Data File Created By ActiGraph GT3X+ date format dd/MM/yyyy at 30 Hz ---\n"
    "Start Time 09:15:00\nStart Date 03/02/2021\nEpoch Period (hh:mm:ss) 00:00:00\n-----\n"
)
OPENSIGNALS = {"column": ["nSeq", "A1"], "sensor": ["EMG"], "sampling rate": 100, "date": "2021-2-3"}
NORAXON = '"type","begin_time","frequency","measurement_date"\n"record",2.5,1500,"2021-02-03T09:14:57.5"\n\n'


@pytest.mark.parametrize(
    ("text", "is_known"),
    [
        (discover("2/3/2021 9:15:00 AM"), True),
        (discover("03.02.2021 09:15:00"), True),
        (discover("03/02/2021 09:15:00"), False),
        (discover("1/1/1970 9:15:00 AM"), False),
        (ACTIGRAPH + rows(3), True),
        (ACTIGRAPH + rows(3, lambda row: f"03/02/2021 10:00:00.{row * 33:03}"), False),
        (
            f"# OpenSignals Text File\n# {json.dumps({'A': OPENSIGNALS | {'time': '9:15:0.0'}})}\n"
            + rows(2, None, "\t"),
            True,
        ),
        (f"# OpenSignals Text File\n# {json.dumps({'A': OPENSIGNALS})}\n" + rows(2, None, "\t"), False),
        (NORAXON + "time,TA (uV)\n" + rows(1, lambda row: 2.5 + row / 1500), True),
        (
            ";Title, gcdataconcepts\n;Start_time, 2021-02-03, 09:14:59.750\n;Headers, time,Ax\n"
            + rows(1, lambda row: 0.25 + row),
            True,
        ),
    ],
    ids=range(10),
)
def test_the_start_is_kept_only_where_it_is_the_first_rows(write, text, is_known):
    start = read_text_table(write(text)).start
    assert (start and start.shown_s) == ((seconds(2021, 2, 3, 9, 15),) if is_known else None)


def test_noraxon_names_emg_by_its_muscle_alone(write):
    header = "time,LUMBAR ES RT (uV),ECG (uV),Switch (V),Accel X (mG)\n"
    contents = read_file(write(NORAXON + header + rows(4, lambda row: f"{row / 1500:.5f}")))
    assert facts(contents, "kind") == [("emg",), ("other",), ("other",), ("acc",)]
    assert contents.tracks[0].rate_hz == 1500


@pytest.mark.parametrize(
    ("name", "unit", "kind"), [("RF", "uV", "emg"), ("ECG", "uV", "other"), ("Load", "N", "other")]
)
def test_noraxon_with_a_file_for_each_signal(write, name, unit, kind):
    header = (
        f"type,name,time_units,begin_time,frequency,units\nsignal,{name},s,0.0,200,{unit}\n\ntime,value\n"
    )
    assert facts(read_file(write(header + rows(1, lambda row: row / 200))), "kind", "unit") == [(kind, unit)]


def test_apdm_names_its_channels_by_site_or_else_by_serial_number(write):
    contents = read_file(
        write(
            "Format=7,101,,,Left Wrist,,,102,,,,,\n"
            "Time" + ",Accelerometer,,,Gyroscope,," * 2 + "\n" + ",X,Y,Z" * 4 + "\n"
            + rows(12, lambda row: 1_600_000_000_000_000 + 5000 * row)
        )
    )  # fmt: skip
    assert facts(contents, "name", "unit", "site", "former_name")[::9] == [
        ("Left Wrist Accelerometer X", "m/s^2", "left_wrist", "Accelerometer X"),
        ("102 Gyroscope X", "rad/s", "", "Gyroscope X #2"),
    ]
    assert (contents.tracks[0].rate_hz, contents.warnings) == (200, [])


def test_apdm_in_its_older_format(write):
    header = "Test Name:,Walk,\nSample Rate:,64,Hz\n"
    header += "Time,Trunk/Acceleration/X,Shank/Angular Velocity/X\ns,m/s^2,rad/s\n"
    contents = read_file(write(header + rows(2, lambda row: row / 64)))
    assert facts(contents, "kind", "unit", "site") == [("acc", "m/s^2", "trunk"), ("gyro", "rad/s", "shank")]


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        (",Left wrist,,Ankle,\ntime,ax,ay,gx,gy", [("ax", "left_wrist", ""), ("gy", "ankle", "")]),
        (
            ",Wrist,,Hip,\n,Acc,,Acc,\ntime,X,Y,X,Y",
            [("Wrist Acc X", "wrist", "Acc X"), ("Hip Acc Y", "hip", "Acc Y #2")],
        ),
        ("Back squat,,,,\ntime,ax,ay,gx,gy", [("ax", "", ""), ("gy", "", "")]),
        ("Injury,knee,,,\ntime,ax,ay,gx,gy", [("ax", "", ""), ("gy", "", "")]),
    ],
)
def test_a_row_of_sites(write, header, expected):
    contents = read_file(write(f"{header}\n{rows(4, lambda row: row / 10)}"))
    assert facts(contents, "name", "site", "former_name")[::3] == expected


@pytest.mark.parametrize(("n_signals", "step_s", "rate_hz"), [(6, 0.04, 25), (11, 5, 0.2)])
def test_geneactiv_samples_and_epochs(write, n_signals, step_s, rate_hz):
    header = "Device Type,GENEActiv  \nMeasurement Frequency,25.0 Hz\nDevice Location Code,left wrist\n"
    header += ("Notes," + "\0" * 100 + "\n") * 3 + "Sensor type,MEMS accelerometer x-axis\nUnits,g\n\n"
    body = rows(n_signals, lambda row: f"2022-05-06 07:08:{row * step_s:06.3f}".replace(".", ":"))
    contents = read_file(write(header + body))
    found = facts(contents, "name", "kind", "unit", "site", "former_name")
    assert found[0] == ("x", "acc", "g", "left_wrist", "column2")
    assert [kind for _, kind, *_ in found] == ["acc"] * 3 + ["other"] * (n_signals - 3)
    assert (contents.tracks[0].rate_hz, contents.warnings) == (rate_hz, [])


@pytest.mark.parametrize("start", ["1612343700.000000", "1.6123437e+09", "2021-02-03 09:15:00"])
@pytest.mark.parametrize(
    ("file", "rate", "row", "expected"),
    [
        ("ACC.csv", "32.000000", "-3,60,12", ("x", "acc", "1/64 g")),
        ("ACC.csv", "32.000000", "-0.05,0.93,0.2", ("x", "acc", "")),
        ("left_EDA.csv", "4.000000", "0.31", ("EDA", "other", "uS")),
        ("TEMP.csv", "4.000000", "31.5", ("TEMP", "other", "°C")),
        ("s4.csv", "4.000000", "31.5", ("column1", "other", "")),
        ("s4.csv", "64.000000", "-7.5", ("BVP", "other", "")),
    ],
)
def test_empatica_signals(write, start, file, rate, row, expected):
    header = "".join(", ".join([cell] * len(row.split(","))) + "\n" for cell in (start, rate))
    contents = read_file(write(header + f"{row}\n" * 9, file))
    assert facts(contents, "name", "kind", "unit")[0] == expected
    assert contents.tracks[0].values[0].tolist() == [float(row.split(",")[0])] * 9
    assert (contents.stamps.shown_s, contents.stamps.utc_offset_s) == ((seconds(2021, 2, 3, 9, 15),), 0)


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("IBI.csv", "1612343700.000000, IBI\n"),
        ("beats.csv", "1612343700.000000, IBI\n3.5,0.8\n4.25,0.75\n5.1,0.85\n"),
        ("IBI.csv", "2021-02-03 09:15:00,IBI\n3.5,0.8\n4.25,0.75\n5.1,0.85\n"),
        ("tags.csv", "1612343711.25\n"),
        ("tags.csv", "2021-02-03 09:15:00\n2021-02-03 09:16:10\n"),
    ],
)
def test_empatica_events_are_no_recording(write, file, text):
    with pytest.raises(NotARecording, match="events and not a signal"):
        read_file(write(text, file))


@pytest.mark.parametrize(
    "marker", ["@DATA", "@data,,", "[Data]", "---", "endheader", "***End_of_Header***", "Data:", "BEGIN DATA"]
)
@pytest.mark.parametrize(
    "header", ["#Made up\n#a,b,c\n#Note: none\n\n{}\n", "a,b,c\n{}\n", "Title\n{}\na,b,c\n"]
)
def test_a_marker_line_is_a_title(write, header, marker):
    columns = read_text_table(write(header.format(marker) + rows(3))).columns
    assert [(column.name, len(column.values)) for column in columns] == [("a", 12), ("b", 12), ("c", 12)]


def test_a_marker_is_no_name_and_a_cut_first_row_is_no_marker(write):
    assert read_text_table(write("emg\n[Data]\n" + rows(1))).columns[0].name == "emg"
    assert read_text_table(write("data\n" + rows(1))).columns[0].name == "data"
    with pytest.raises(WearlabError, match="line 2: the row is cut short"):
        read_text_table(write("a,b,c\n0.5\n" + rows(3)))


@pytest.mark.parametrize(
    ("names", "units"),
    [
        ("x,y,z(rad/s)", ["rad/s"] * 3),
        ("Azimuth,Pitch,Roll(degrees)", ["deg"] * 3),
        ("gyro_x,gyro_y,acc_z (g)", ["", "", "g"]),
    ],
)
def test_a_unit_on_the_last_axis_covers_all_three(write, names, units):
    contents = read_file(write(f"#timestamp(ns),{names}\n@DATA\n" + rows(3, lambda row: row * 10**7)))
    assert ([unit for (unit,) in facts(contents, "unit")], contents.tracks[0].rate_hz) == (units, 100)


def test_arff_attributes_name_the_columns(write):
    header = "% made up\n@RELATION gait\n@attribute class {run,sit,lie}\n@attribute 'acc x' numeric\n"
    body = "\n@data\n" + rows(2, lambda row: "run" if row < 6 else "sit")
    contents = read_file(write(header + "@ATTRIBUTE\temg REAL\n" + body), 6)
    assert facts(contents, "name", "former_name") == [("acc x", "column2"), ("emg", "column3")]
    assert [(interval.label, interval.end_s) for interval in contents.intervals] == [("run", 1), ("sit", 2)]
    with pytest.raises(WearlabError, match="2 attributes for 3 columns"):
        read_file(write(header + body))


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("time,gFx,gFy,gFz,wx,Bx", [("acc", "g")] * 3 + [("gyro", "rad/s"), ("mag", "uT")]),
        (
            "time,AccX(g),AsX(°/s),AngleX(°),HX(uT)",
            [("acc", "g"), ("gyro", "deg/s"), ("other", "deg"), ("mag", "uT")],
        ),
        ("Time (s),Magnetic Field x (µT),Absolute field (µT)", [("mag", "uT")] * 2),
        (
            "motionTimestamp_sinceReboot(s),motionRotationRateX(rad/s),motionYaw(rad)",
            [("gyro", "rad/s"), ("other", "rad")],
        ),
    ],
)
def test_phone_apps(write, header, expected):
    contents = read_file(write(f"{header}\n{rows(len(expected), lambda row: row / 50)}"))
    assert facts(contents, "kind", "unit") == expected


@pytest.mark.parametrize(("unit", "expected"), [("G", ("mag", "gauss")), ("mg", ("acc", "mg"))])
def test_polar_gives_its_magnetometer_in_gauss(write, unit, expected):
    body = rows(1, lambda row: f"2022-05-06T07:08:09.{row * 20:03};{6 * 10**17 + row * 2 * 10**7}", ";")
    contents = read_file(write(f"Phone timestamp;sensor timestamp [ns];X [{unit}]\n{body}"))
    assert facts(contents, "kind", "unit") == [expected]
