"""Stamps that name their zone, and those of a clock that was never set."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from wearlab.datasets.formats.dates import is_date, parse_dates, zone_offset_s
from wearlab.datasets.formats.read import read_file
from wearlab.datasets.recording import Stamps

ZONED = [
    "2023-07-14T11:20:{}+02:00[Europe/Paris]",
    "2023-07-14T11:20:{}+02:00[Europe/Paris][u-ca=iso8601]",
    "2023-07-14 11:20:{}+0200 [Europe/Paris]",
    "2023-07-14 11:20:{}+02:00 Europe/Paris",
    "Fri Jul 14 2023 11:20:{} GMT+0200 (Central European Summer Time)",
    "Fri Jul 14 2023 11:20:{} GMT+0200 (Mitteleuropäische Sommerzeit)",
    "Fri Jul 14 2023 11:20:{} GMT+0200 (GMT+02:00)",
    "Fri Jul 14 11:20:{} CEST 2023",
    "2023-07-14 11:20:{} +0200 CEST",
    "2023-07-14 11:20:{} +0200 SAST",
    "2023-07-14 11:20:{} +0200 +02",
    "2023-07-14 11:20:{0} +0200 CEST m=+{0}",
    "2023-07-14 11:20:{} CEST+0200",
    "2023-07-14 11:20:{} SAST+0200",
    "2023-07-14 11:20:{} Europe/Paris",
    "2023-07-14T11:20:{}[Africa/Johannesburg]",
    "14.07.2023 11:20:{} (Europe/Berlin)",
]


@pytest.mark.parametrize("spelling", ZONED)
def test_a_stamp_with_a_zones_name(spelling, tmp_path):
    cells = [spelling.format(f"{row / 8:06.3f}") for row in range(80)]
    assert is_date(cells[0]) and zone_offset_s(cells[0]) == 7200
    pd.DataFrame({"time": cells, "ax": np.sin(np.arange(80))}).to_csv(tmp_path / "a.csv", index=False)
    contents = read_file(tmp_path / "a.csv")
    assert contents.tracks[0].rate_hz == 8
    assert contents.stamps == Stamps("date", (pd.Timestamp("2023-07-14 09:20Z").timestamp(),), (0,), 7200)


@pytest.mark.parametrize(
    "cell", ["2023-07-14T09:20Z[UTC]", "2023-07-14 09:20:00 +0000 UTC", "2023-07-14 9:20 Etc/UTC"]
)
def test_utc_by_name(cell):
    assert parse_dates(pa.array([cell]))[0] == np.datetime64("2023-07-14T09:20") and zone_offset_s(cell) == 0


@pytest.mark.parametrize(
    "start", ["2023-03-12 06:30", "2023-11-05 04:30", "2023-11-05 05:50", "2023-11-05 06:10"]
)
def test_a_named_zone_is_followed_through_daylight_saving(start):
    utc = pd.date_range(start, periods=400, freq="30s")
    local = utc.tz_localize("UTC").tz_convert("America/New_York").strftime("%F %T America/New_York")
    np.testing.assert_array_equal(parse_dates(pa.array(list(local))), utc)


def test_unset_dates_are_empty():
    cells = ["0", "0000-00-00 00:00:00", "0001-01-01T00:00:00Z", "03/02/2023 10:00:00.5"]
    assert list(np.isnat(parse_dates(pa.array(cells)))) == [True, True, True, False]


@pytest.mark.parametrize(
    ("zone", "offset_s"), [(None, None), ("UTC", 0), ("Asia/Kolkata", 19800), ("-03:00", -10800)]
)
def test_parquet_keeps_its_zone(zone, offset_s, tmp_path):
    times = pd.date_range("2023-07-14 11:20", periods=50, freq="40ms", tz=zone)
    pd.DataFrame({"ax": np.sin(np.arange(50))}, times).to_parquet(tmp_path / "a")
    assert read_file(tmp_path / "a").stamps == Stamps("date", (times[0].timestamp(),), (0,), offset_s)
