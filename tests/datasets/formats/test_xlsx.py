import random
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.xlsx import read_xlsx_table


def workbook(path, x=(1.234, "2.5", 3)):
    book = openpyxl.Workbook()
    book.active.append(["Age", 31])
    sheet = book.create_sheet("Data")
    for row in (["My walk"], [], [None, "time", "x", "label"]):
        sheet.append(row)
    for step, (value, label) in enumerate(zip(x, ["01", 2, None], strict=True)):
        sheet.append([None, datetime(2024, 3, 4) + timedelta(milliseconds=20 * step), value, label])
    sheet.append([None, "Total", 6.734])
    book.save(path / "a.xlsx")
    return path / "a.xlsx"


def test_the_sheet_with_the_values_is_read(tmp_path):
    table = read_xlsx_table(workbook(tmp_path))
    time, x, label = table.columns
    assert (np.diff(time.values) == np.timedelta64(20, "ms")).all()
    assert (x.name, x.values.tolist(), label.values.tolist()) == ("x", [1.234, 2.5, 3], ["01", "2", ""])
    assert "Only the sheet 'Data'" in table.warnings[0]


def test_a_bad_cell_gives_sheet_and_row(tmp_path):
    with pytest.raises(WearlabError, match="sheet 'Data', row 5, column 'x'"):
        read_xlsx_table(workbook(tmp_path, x=(1, "two", 3)))


def test_the_declared_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(WearlabError, match="unpacked bytes"):
        read_xlsx_table(workbook(tmp_path))


def test_an_old_workbook_is_named(tmp_path):
    (tmp_path / "a.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with pytest.raises(WearlabError, match=r"old \.xls"):
        read_xlsx_table(tmp_path / "a.xls")


def test_damaged_workbooks_give_the_values_or_our_error(tmp_path):
    path = workbook(tmp_path)
    whole, rng, refused = path.read_bytes(), random.Random(0), 0
    for trial in range(30):
        at = rng.randrange(len(whole))
        path.write_bytes(whole[:at] + (b"\xff" + whole[at + 1 :] if trial % 3 else b""))
        try:
            assert read_xlsx_table(path).columns[1].values.tolist() == [1.234, 2.5, 3]
        except WearlabError:
            refused += 1
    assert refused >= 10
