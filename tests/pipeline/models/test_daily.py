from collections import Counter
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from wearlab.datasets.errors import WearlabWarning
from wearlab.datasets.recording import Stamps
from wearlab.datasets.signal.wear import Wear
from wearlab.pipeline.models.daily import daily_table, day_timeline
from wearlab.pipeline.models.predicted import Predicted
from wearlab.pipeline.reporting.plots.days import Day

START_S = datetime(2024, 3, 30, 21, 7, 3, tzinfo=UTC).timestamp()


def totals(predicted, are_events=False, zone=None):
    table = daily_table(predicted, day_timeline(predicted, are_events, zone))
    return table.set_index(["date", "label"])["seconds"].to_dict()


def two_days(stamps, seed=0):
    starts_s = np.append(np.arange(0, 40000, 50), np.arange(50000, 130000, 50))
    labels = np.random.default_rng(seed).choice(["sit", "walk", "unclassified"], len(starts_s))
    rows = pd.DataFrame({"start_s": starts_s, "end_s": starts_s + 50.0, "prediction": labels})
    wear = Wear(0, 130020, ((0, 40010), (50000, 130020)), ((8000, 13000),))
    return Predicted("", "cohort/P07.cwa.gz", rows, stamps, wear, guess="P07")


@pytest.mark.parametrize(
    ("stamps", "zone"),
    [
        (Stamps("date", (START_S,)), None),
        (Stamps("date", (START_S,), utc_offset_s=20700), None),
        (Stamps("date", (START_S,), utc_offset_s=0), ZoneInfo("Europe/Berlin")),
        (Stamps("date", (START_S, START_S + 5000, START_S + 99003), (0, 11000, 105000)), None),
    ],
)
def test_totals_equal_a_count_of_each_second(stamps, zone):
    predicted, expected = two_days(stamps), Counter()
    by_start = dict(zip(predicted.rows["start_s"], predicted.rows["prediction"], strict=True))
    for second in range(130020):
        label = by_start.get(second // 50 * 50, "no signal" if 40010 <= second < 50000 else "unclassified")
        shown = datetime.fromtimestamp(stamps.at(second + 0.5) + (stamps.utc_offset_s or 0), zone or UTC)
        expected[shown.date().isoformat(), "not worn" if 8000 <= second < 13000 else label] += 1
    assert totals(predicted, zone=zone) == expected
    if zone:
        assert sum(n for (date, _), n in expected.items() if date == "2024-03-31") == 23 * 3600


def test_a_file_without_dates_counts_its_days_and_names_its_person():
    predicted = two_days(None)
    with pytest.warns(WearlabWarning, match="no dates"):
        table = daily_table(predicted, day_timeline(predicted, False, None))
    assert ",".join(table) == "subject,recording,date,label,seconds"
    assert table.groupby(["subject", "date"])["seconds"].sum().to_dict() == {
        ("P07", "day 1"): 86400,
        ("P07", "day 2"): 43620,
    }


def test_an_event_counts_even_in_time_not_worn():
    rows = pd.DataFrame({"start_s": [100.0, 101.0, 5000.0], "end_s": [102.0, 104.0, 5001.0], "label": "fall"})
    wear = Wear(0, 9000, ((0, 9000),), ((4000, 8000),))
    found = totals(Predicted("a", "r", rows, Stamps("date", (START_S,)), wear), are_events=True)
    assert {label: n for (_, label), n in found.items()} == {"fall": 5, "no event": 4996, "not worn": 3999}
    none = totals(Predicted("a", "r", rows[:0], Stamps("date", (START_S,)), wear), are_events=True)
    assert {label: n for (_, label), n in none.items()} == {"no event": 5000, "not worn": 4000}


def test_a_minute_of_the_plot_has_the_label_that_fills_most_of_it():
    intervals = pd.DataFrame(
        {"start_s": [60, 80, 105, 120, 200], "seconds": [20, 25, 15, 80, 1.0], "label": [*"abab", "fall"]}
    )
    day = Day.of("p", "day 1", intervals, (intervals["label"] == "fall").to_numpy())
    assert day.minutes[:5].tolist() == ["", "a", "b", "b", ""]
    assert day.events["fall"].tolist() == [200 / 3600]
