import csv
import io
import random

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.text import read_rows, read_text_table

ROWS = "0.0,1.5,2\n0.1,2.5,3\n0.2,3.5,4\n0.3,4.5,5\n"
CLEAN = "time,x,y\n" + ROWS


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "a.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_text_table(path)

    return read


def named(table):
    return {column.name: column.values.tolist() for column in table.columns}


def random_file(rng):
    """The bytes of a random table in a random dialect, and its columns."""
    n_rows, delimiter, decimal = rng.randint(4, 30), rng.choice(",;\t| "), rng.choice(".,")
    columns = {"time": [row / 8 for row in range(n_rows)]}
    for channel in range(rng.randint(1, 4)):
        columns[f"ch{channel}"] = [round(rng.gauss(0, 900), rng.choice([1, 2, 5])) for _ in range(n_rows)]
    if rng.random() < 0.5:
        columns["label"] = [
            rng.choice(["01", "NA", "café, slow", 'a "b"', "#1", "1.0"]) for _ in range(n_rows)
        ]
    names = rng.sample(list(columns), len(columns))
    rows = [names]
    if rng.random() < 0.3:
        rows.append([{"time": "s", "label": "-"}.get(name, "mV") for name in names])
    for row in zip(*(columns[name] for name in names), strict=True):
        rows.append([cell if isinstance(cell, str) else str(cell).replace(".", decimal) for cell in row])
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerows(rows)
    trailing = rng.choice(["", "", delimiter])
    lines = [line + trailing for line in text.getvalue().splitlines()]
    if rng.random() < 0.3:
        lines.insert(rng.randint(1, len(lines)), rng.choice(["", delimiter * (len(names) - 1), "# a remark"]))
    lines = rng.choice([[], ["# made by a logger"], ["Date: 2024-03-04", ""]]) + lines
    end = rng.choice(["\n", "\r\n", "\r"])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
    return (end.join(lines) + rng.choice(["", end])).encode(encoding), columns


def test_random_tables_in_random_dialects_read_back(read):
    for seed in range(150):
        content, columns = random_file(random.Random(seed))
        assert named(read(content)) == columns, (seed, content)


def test_cut_or_corrupted_files_give_a_table_or_our_error(read):
    refused = 0
    for seed in range(200):
        rng = random.Random(seed)
        content = bytearray(random_file(rng)[0])
        if seed % 2:
            del content[rng.randrange(len(content)) :]
        for _ in range(rng.randint(0, 6) if content else 0):
            content[rng.randrange(len(content))] = rng.choice([rng.randrange(256), *b'",;\n:#-'])
        try:
            table = read(bytes(content))
        except WearlabError as error:
            assert "a.csv" in str(error)
            refused += 1
        else:
            assert len({len(column.values) for column in table.columns}) == 1
    assert refused > 50


@pytest.mark.parametrize(
    "content",
    [
        "My walk, day 1\n\n" + CLEAN,
        "Subject,7,\nDate,2024-03-04,\n100,,\n" + CLEAN,
        "Subject,Left,Leg\n" + CLEAN,
        "sep=,\n" + CLEAN,
        "# time,x,y\n" + ROWS,
        "# time x y\n" + ROWS.replace(",", "   "),
        "time,x,y\n[s],(g),g\n" + ROWS,
        "time,x,y\n-,-,-\n" + ROWS,
        "time,,\n,x,y\n" + ROWS,
        CLEAN.replace("0.2,", "time,x,y\n0.2,"),
        CLEAN.replace(",", " , "),
        CLEAN + "Total,12,14\n",
        CLEAN + ",,\nExported by Logger 2\n",
        CLEAN + "\0" * 500,
    ],
)
def test_layouts_read_as_the_clean_file(read, content):
    assert named(read(content)) == {"time": [0, 0.1, 0.2, 0.3], "x": [1.5, 2.5, 3.5, 4.5], "y": [2, 3, 4, 5]}


@pytest.mark.parametrize(
    ("content", "names", "first"),
    [
        (ROWS, ["", "", ""], [0, 1.5, 2]),
        ("A title\n" + ROWS, ["", "", ""], [0, 1.5, 2]),
        ("emg\n1,5\n2,25\n3,5\n", ["emg"], [1.5]),
        ("EMG signal\n1.5\n2\n3\n", ["EMG signal"], [1.5]),
        ("x,x,y\n" + ROWS, ["x", "x", "y"], [0, 1.5, 2]),
        (",Hip,Knee\nt,x,x\n" + ROWS, ["t", "Hip x", "Knee x"], [0, 1.5, 2]),
        ("time,1,2\n" + ROWS, ["time", "1", "2"], [0, 1.5, 2]),
        ("0,1\n0.5,1.5\n0.25,2.5\n", ["0", "1"], [0.5, 1.5]),
        (",x\n0,1.5\n1,2.5\n", ["", "x"], [0, 1.5]),
        ('"x" "y"\n"1" 0.5 7\n"2" 1.5 8\n', ["", "x", "y"], [1, 0.5, 7]),
        ("time,x\n1739980914176274001,1\n1739980914176274002,2\n", ["time", "x"], [1739980914176274001, 1]),
        ("x;y\n1.234;0,5\n987;1,5\n", ["x", "y"], [1234, 0.5]),
        ("x;y\n1,234;5\n2,345;6\n", ["x", "y"], [1.234, 5]),
        ("x,y,note\n1,2\n3,4,stood up\n5,6\n7,8\n", ["x", "y", "note"], [1, 2, ""]),
    ],
)
def test_names_and_first_row(read, content, names, first):
    table = read(content)
    assert [column.name for column in table.columns] == names
    assert [column.values.tolist()[0] for column in table.columns] == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("2.5,3", "2.5"), "line 3: the row is cut short"),
        (CLEAN.replace("1.5,2", "1.5"), "line 2: the row is cut short"),
        (CLEAN.replace("2.5,3", "2,5,3"), "line 3: the row is too long"),
        (CLEAN + "0.4,5.", "line 6: the row is cut short"),
        (CLEAN.replace("2.5", "2.5x"), "line 3, column 'x': '2.5x' is not a number"),
        (CLEAN.replace("1.5", "oops"), "line 2, column 'x'"),
        (ROWS.replace("1.5", "oops"), "line 1, column 2"),
        (CLEAN.replace("0.2,", "\nno,signal,here\n0.2,"), "line 5, column 'time'"),
        ('x,y\n"1,234",5\n"2,345",6\n', "decimals or thousands"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "line 2: the row is too long"),
        ("time,x,y\n", "no rows of numbers"),
        ("", "no rows of numbers"),
        (bytes(range(256)) * 4, "neither text"),
        ("x\n1\n" + "1" * (limits.LINE_BYTES + 1), "line 3: .* above the limit"),
        ("1," * 5000 + "1\n", "columns is above the limit"),
    ],
    ids=range(15),
)
def test_faults_give_line_and_cause(read, content, message):
    with pytest.raises(WearlabError, match=f"a.csv.*{message}"):
        read(content)


def test_a_fault_far_below_the_head_is_found(read):
    with pytest.raises(WearlabError, match="line 2002, column 'y'"):
        read("x,y\n" + "1.5,2\n" * 2000 + "1.5,2O\n1.5,2\n")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_large_file_reads_like_a_small_one(read, end):
    rows = f"2024-03-04 10:00:00.25,1.5,{'é' * 200}{end}" * 3000
    table = read(f"\ufefftime,x,label{end}{rows}Total,4500,{end}")
    assert [(c.name, len(c.values), str(c.values[-1])) for c in table.columns] == [
        ("time", 3000, "2024-03-04T10:00:00.250000000"),
        ("x", 3000, "1.5"),
        ("label", 3000, "é" * 200),
    ]


def test_missing_cells_keep_their_rows(read):
    table = read("x,y\nNaN,NaN\n1,#DIV/0!\n\nn/a,NA\n2,inf\n3,4\n5,6\n")
    assert_array_equal(table.columns[1].values, [np.nan] * 4 + [4, 6])
    assert table.place(2) == "line 5"
    assert "Infinite" in table.warnings[0]


def test_a_date_and_a_time_column_are_one_clock(read):
    table = read("date,time,x\n31.01.2024,23:59:59.5,1\n01.02.2024,00:00:00.0,2\n")
    assert np.diff(table.columns[0].values) == np.timedelta64(500, "ms")


@pytest.mark.parametrize(("label", "encoding"), [("Gehen über", "cp1252"), ("быстрая ходьба", "cp1251")])
def test_an_assumed_code_page_is_named(read, label, encoding):
    table = read(f"x,label\n1,{label}\n2,{label}\n".encode(encoding))
    assert named(table)["label"] == [label, label]
    assert encoding in table.warnings[0]


def test_rows_of_a_small_table(tmp_path):
    path = tmp_path / "manifest.csv"
    path.write_text('sep=;\nfile;label\n\nday 1, a.csv; walk \nb.csv;"sit\ndown"\n', encoding="utf-16")
    assert read_rows(path) == [
        (2, ["file", "label"]),
        (4, ["day 1, a.csv", "walk"]),
        (5, ["b.csv", "sit\ndown"]),
    ]
