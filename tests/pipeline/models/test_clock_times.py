from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from wearlab.datasets.recording import Stamps
from wearlab.pipeline.models.clock_times import shown_s, start_times

NOON = datetime(2024, 3, 30, 12, tzinfo=UTC)


def test_many_times_equal_one_at_a_time():
    stamps = Stamps("date", (1e9, 1e9 + 50.2, 1e9 - 7), (0.0, 50.0, 80.0))
    times_s = np.append(np.random.default_rng(0).uniform(0, 100, 50), [0, 50, 80])
    np.testing.assert_allclose(shown_s(stamps, times_s), [stamps.at(t) for t in times_s], rtol=0, atol=1e-6)


def test_a_time_keeps_the_offset_of_its_file():
    def spelt(**clock):
        return start_times(Stamps("date", (NOON.timestamp(),), **clock), [1.5])

    assert spelt() == ["2024-03-30T12:00:01.500"]
    assert spelt(utc_offset_s=0) == ["2024-03-30T12:00:01.500+00:00"]
    assert spelt(utc_offset_s=-12600) == ["2024-03-30T08:30:01.500-03:30"]


def test_a_zone_follows_its_change_to_summer_time():
    zone, times_s = ZoneInfo("Europe/Berlin"), np.arange(0, 86400, 601.25)
    expected = [
        (NOON + timedelta(seconds=t)).astimezone(zone).isoformat("T", "milliseconds") for t in times_s
    ]
    assert start_times(Stamps("date", (NOON.timestamp(),), utc_offset_s=0), times_s, zone) == expected


def test_no_date_is_made_up():
    assert start_times(Stamps("time of day", (86399.0,)), [0, 2]) == ["23:59:59.000", "00:00:01.000"]
    assert start_times(Stamps("elapsed", (5.0,)), [0, 2]) == start_times(None, [0, 2]) == ["", ""]
