import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from wearlab.datasets.formats.cells import BadCell, parse_number, parse_numbers
from wearlab.datasets.formats.dates import is_date, parse_dates


@pytest.mark.parametrize(
    ("cells", "decimal", "values"),
    [
        (["1.5", "", " −2e3 ", "N/A", "+.5"], ".", [1.5, np.nan, -2000, np.nan, 0.5]),
        (["1,234.5", "1,000", "1'000"], ".", [1234.5, 1000, 1000]),
        (["1.234,5", "1,000", "1\xa0234,5", "１２"], ",", [1234.5, 1, 1234.5, 12]),
        ([], ".", []),
    ],
)
def test_numbers_by_column_and_by_cell(cells, decimal, values):
    assert_array_equal(parse_numbers(cells), values)
    assert_array_equal([parse_number(cell, decimal) for cell in cells], values)


@pytest.mark.parametrize("cells", [["1", "x"], ["1.5", "2,5", "3.5"], ["1", "1,234"], ["1", "1_0"]])
def test_a_bad_cell_gives_its_row(cells):
    with pytest.raises(BadCell) as caught:
        parse_numbers(cells)
    assert caught.value.row == 1


@pytest.mark.parametrize(
    "cell",
    [
        "2024-01-31T13:45:07.25",
        "2024-01-31 14:45:07.250+01:00",
        "2024-01-31T13:45:07,25Z",
        "2024/01/31 13:45:07:250",
        "31.01.2024 13:45:07,25",
        "1/31/24 1:45:07.25 PM",
        "31-Jan-2024 13:45:07.25",
        "January 31st, 2024 14:45:07.25 CET",
        "Wed Jan 31 13:45:07.25 2024",
        "2024-01-31_21:45:07_250 GMT+8",
        "2024-01-31 08:15:07.25 -0530",
    ],
)
def test_date_spellings(cell):
    assert is_date(cell)
    assert_array_equal(
        parse_dates(pa.array([cell, None])), np.array(["2024-01-31T13:45:07.25", "NaT"], "M8[ns]")
    )


@pytest.mark.parametrize(("cell", "seconds"), [("12:00:01.5 AM", 1.5), ("1:02:03", 3723), ("15:03.2", 903.2)])
def test_times_of_day(cell, seconds):
    assert parse_dates(pa.array([cell]))[0] / np.timedelta64(1, "s") == seconds


def test_day_and_month_order_matters_only_across_days():
    assert np.diff(parse_dates(pa.array(["3/4/2024 10:00:00", "3/4/2024 10:00:01"]))) == np.timedelta64(
        1, "s"
    )
    midnight = pa.array(["3/4/2024 23:59:59", "3/5/2024 00:00:00"])
    for cells in (midnight, pa.array(["4/3/2024 23:59:59", "5/3/2024 00:00:00"])):
        assert parse_dates(cells)[1] == np.datetime64("2024-03-05")
    with pytest.raises(BadCell, match="day or the month first"):
        parse_dates(pa.array(["3/4/2024 23:59:59", "3/6/2024 00:00:00"]))
    assert np.diff(parse_dates(midnight, day_first=False)) == np.timedelta64(1, "s")


@pytest.mark.parametrize("bad", ["2024-01-32 10:00:00", "2024-01-31 10:00:77", "soon", "10:00:01"])
def test_a_bad_date_gives_its_row(bad):
    with pytest.raises(BadCell) as caught:
        parse_dates(pa.array(["2024-01-31 10:00:00", None, bad]))
    assert caught.value.row == 2
