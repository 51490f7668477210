import csv
import json

import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.text import read_text_table


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.txt").write_text(text, encoding="utf-8")
        return read_text_table(tmp_path / "a.txt").columns

    return read


@pytest.mark.parametrize(
    ("preamble", "rate_hz"),
    [
        ("Sampling rate: 100 Hz", 100),
        ("# fs=51.2", 51.2),
        ("Sample Rate (Hz),200", 200),
        ("Abtastrate: 12,5 Hz", 12.5),
        ("Sampling frequency: 2 kHz", 2000),
        ("Sampling rate: 1,000 Hz", 1000),
        ("Low-pass filter frequency: 20 Hz\nSampling rate: 100 Hz", 100),
        ("Notch filter\nFrequency: 50 Hz", None),
        ("Heart rate: 60", None),
        ("Sampling rate: 10 ms", None),
        ("EMG sampling rate: 1000 Hz\nACC sampling rate: 100 Hz", None),
    ],
)
def test_a_rate_in_any_preamble(read, preamble, rate_hz):
    columns = read(f"{preamble}\nx,y\n1,2\n3,4\n5,6\n")
    assert [(column.name, column.rate_hz) for column in columns] == [("x", rate_hz), ("y", rate_hz)]


def test_opensignals_with_two_devices(read):
    device = {"column": ["nSeq", "DI", "CH1"], "sampling rate": 500}
    header = {
        "B": device | {"position": 1, "sensor": ["XYZ"]},
        "A": device | {"position": 0, "sensor": ["EMG"]},
    }
    text = (
        f"# OpenSignals Text File Format\n# {json.dumps(header)}\n# EndOfHeader\n"
        + "0\t0\t7\t0\t0\t9\t\n" * 3
    )
    columns = read(text)
    assert [column.kind for column in columns] == ["counter", "ignore", "emg", "ignore", "ignore", "acc"]
    assert (columns[5].name, columns[5].rate_hz, columns[5].values[0]) == ("device 2 CH1", 500, 9)
    with pytest.raises(WearlabError, match="OpenSignals header is damaged"):
        read(text.replace("column", "colum"))


def test_trigno_discover_with_ragged_rows(read):
    columns = read(
        "Application:, Trigno Discover (2.0.1)\nDate/Time:, 3/4/2024 10:00:00\n"
        "Collection Length (seconds):, 0.004\n"
        "Biceps (123), , Wrist (456)\nsensor mode: 40, , sensor mode: 5\n"
        "EMG 1 Time Series (s), EMG 1 (mV), ACC X Time Series (s), ACC X (G)\n"
        ", 1000 Hz, , 500 Hz\n, 0.001 s, , 0.002 s, , Type, Name\n"
        "0, 0.1, 0, 1, , General, E1\n0.001, 0.2, 0.002, 2\n0.002, 0.3, , \n0.003, 0.4\n"
    )
    assert [(column.name, column.rate_hz) for column in columns[1::2]] == [
        ("Biceps: EMG 1 (mV)", 1000),
        ("Wrist: ACC X (G)", 500),
    ]
    assert columns[1].values.tolist() == [0.1, 0.2, 0.3, 0.4]
    assert columns[2].kind == "time"


@pytest.mark.parametrize("row", ["0.5,-0.012,1", '"0,5","-0,012","1"', "0,5;-0,012;1"])
def test_actigraph_without_a_header_row(read, row):
    columns = read(
        "------ Data File Created By ActiGraph GT3X+ date format dd.MM.yyyy at 30 Hz  Filter Normal ---\n"
        "Serial Number: X1\nStart Time 11:27:00\nEpoch Period (hh:mm:ss) 00:00:00\n"
        "Current Battery Voltage: 4,21     Mode = 12\n----------------\n" + f"{row}\n" * 30
    )
    assert [(c.name, c.unit, c.rate_hz, c.values[0], len(c.values)) for c in columns[1:2]] == [
        ("Accelerometer Y", "g", 30, -0.012, 30)
    ]


def test_shimmer_with_tabs_and_four_header_rows(read):
    columns = read("S1\tS1\t\nTimestamp\tAccel X\t\nCAL\tCAL\t\nmSecs\tm/(sec^2)\t\n0\t1.5\t\n20\t2.5\t\n")
    assert [(c.name, c.unit) for c in columns] == [("Timestamp CAL", "mSecs"), ("Accel X CAL", "m/(sec^2)")]


def test_xsens_mt_ticks_become_microseconds(read):
    columns = read(
        "// General information:\nPacketCounter\tSampleTimeFine\tGyr_X\n1\t100\t0.5\n2\t200\t0.5\n"
    )
    assert (columns[1].values.tolist(), columns[1].unit, columns[2].unit) == ([10000, 20000], "us", "rad/s")


def test_empatica_rows_of_start_and_rate_are_not_samples(read):
    columns = read("1551453301.000000, 1551453301.000000\n32.000000, 32.000000\n-1,65\n-2,64\n")
    assert (columns[0].values.tolist(), columns[0].rate_hz) == ([-1, -2], 32)


def test_real_exports(shared):
    folder = shared / "data" / "devices"
    index = csv.DictReader((folder / "index.tsv").read_text(encoding="utf-8").splitlines(), delimiter="\t")
    entries = [entry for entry in index if entry["file"].endswith((".csv", ".txt"))]
    assert entries
    for entry in entries:
        columns = {column.name: column for column in read_text_table(folder / entry["file"]).columns}
        values = columns[entry["probe_channel"]].values
        assert (len(values), values[0]) == (int(entry["samples"]), float(entry["first_value"])), entry["file"]
