"""Faulty clocks: true times are made first, the stamps are corrupted, and the truth must come back."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from wearlab.datasets.folder.assemble import recordings_of
from wearlab.datasets.formats.contents import Column, Table
from wearlab.datasets.formats.signals import contents_of
from wearlab.datasets.recording import Interval, Stamps

UNIX_S = 1_650_000_000.0
SEEDS = range(12)


def as_dates(seconds):
    return np.rint(seconds * 1e6).astype("M8[us]").astype("M8[ns]")


def as_times(seconds):
    return as_dates(seconds % 86400) - np.datetime64(0, "ns")


# The clock's kind, what it shows at the start, and how the column stores what it shows.
CLOCKS = {
    "local": ("date", UNIX_S, lambda s: Column("when", as_dates(s))),
    "zoned": ("date", UNIX_S, lambda s: Column("when", as_dates(s), utc_offset_s=7200)),
    "unix s": ("date", UNIX_S, lambda s: Column("timestamp", s.round(4))),
    "unix ms": ("date", UNIX_S, lambda s: Column("timestamp", np.rint(s * 1e3))),
    "unix ns": ("date", UNIX_S, lambda s: Column("time", as_dates(s).astype(np.int64))),
    "serial": ("date", UNIX_S, lambda s: Column("time", np.where(s > 0, s / 86400 + 25569, 0))),
    "of day": ("time of day", 9000.0, lambda s: Column("time", as_times(s))),
    "uptime": ("elapsed", 5432.1, lambda s: Column("c", np.rint(s * 1e9), "ns", "time")),
    "seconds": ("elapsed", 77.0, lambda s: Column("time (s)", s.round(4))),
}
LOCAL = ("local", "serial", "of day")


@dataclass
class Truth:
    """Evenly sampled rows whose signal is their number, and what a clock showed for each."""

    rng: np.random.Generator
    rate_hz: float
    shown_s: np.ndarray
    packet: int
    jitter: float

    @classmethod
    def of(cls, seed, clock):
        rng = np.random.default_rng([seed, len(clock)])
        rate_hz = float(rng.choice([20, 25, 32, 64, 100, 200]))
        packet, jitter = [(1, 0), (1, 0.2), (1, 0.4), (int(rng.choice([3, 8, 20])), 0)][seed % 4]
        n_rows = int(rate_hz * rng.uniform(40, 70)) // packet * packet
        return cls(rng, rate_hz, CLOCKS[clock][1] + np.arange(n_rows) / rate_hz, packet, jitter)

    @property
    def rows(self):
        return np.arange(len(self.shown_s))

    @property
    def labels(self):
        return np.array(["lie", "row", "hop"], object)[3 * self.rows // len(self.rows)]

    def some_row(self, low=0.3, high=0.7):
        return int(len(self.rows) * self.rng.uniform(low, high)) // self.packet * self.packet

    def stamps(self):
        noise_s = self.rng.uniform(-self.jitter, self.jitter, len(self.rows)) / self.rate_hz
        return self.shown_s[self.rows // self.packet * self.packet] + noise_s

    def read(self, clock, stamps=None, order=slice(None)):
        stamps = self.stamps() if stamps is None else stamps
        columns = [Column("ax", self.rows[order] + 1.0), Column("label", self.labels[order])]
        return read(CLOCKS[clock][2](stamps[order]), *columns)

    def check(self, contents, clock, n_recordings=1):
        recordings = recordings_of(contents, "s", "file")
        assert len(recordings) == n_recordings
        np.testing.assert_array_equal(np.hstack([r.read()[0] for r in recordings]), self.rows + 1)
        assert recordings[0].rate_hz == pytest.approx(self.rate_hz, rel=1e-3)
        assert labels_of(recordings) == list(self.labels)
        assert contents.stamps.kind == CLOCKS[clock][0]
        assert np.abs(shown_of(recordings) - self.shown_s).max() < 0.4 / self.rate_hz


def read(*columns, rate_hz=None, start=None):
    return contents_of(Table(Path("file.csv"), "text", list(columns), start=start), rate_hz)


def signal(n_rows):
    return Column("ax", np.arange(n_rows) + 1.0)


def labels_of(recordings):
    return [i.label for r in recordings for i in r.intervals for _ in range(*r.span(i))]


def shown_of(recordings):
    return np.array([r.stamps.at(r.offset_s + n / r.rate_hz) for r in recordings for n in range(r.n_samples)])


def said(contents):
    return " ".join(contents.warnings)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_healthy_clock_has_one_entry_whichever_way_the_rows_run(clock):
    for seed in SEEDS:
        truth = Truth.of(seed, clock)
        for order in (slice(None), slice(None, None, -1)):
            truth.check(contents := truth.read(clock, order=order), clock)
            assert contents.stamps.times_s == (0,)
        assert contents.stamps.utc_offset_s == {"zoned": 7200}.get(clock, 0 if "unix" in clock else None)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_clock_that_is_set_back_invents_no_time(clock):
    for seed in SEEDS:
        truth = Truth.of(seed, clock)
        for low, high in [(0.3, 0.45), (0.7, 0.9)][: 1 + seed % 2]:
            truth.shown_s[truth.some_row(low, high) :] -= truth.rng.uniform(1.5, 6)
        truth.check(contents := truth.read(clock), clock)
        assert "set back" in said(contents)


@pytest.mark.parametrize("hour_s", [-3600, 3600])
@pytest.mark.parametrize("clock", CLOCKS)
def test_an_hour_is_daylight_saving_only_on_a_wall_clock(clock, hour_s):
    for seed in SEEDS[:8]:
        truth = Truth.of(seed, clock)
        row, kind = truth.some_row(), CLOCKS[clock][0]
        change_s = {"date": 1_648_346_400.0, "time of day": 7200.0}.get(kind)  # 2022-03-27 02:00
        truth.shown_s += change_s - truth.shown_s[row] if change_s else 4000
        truth.shown_s[row:] += hour_s
        is_unbroken = clock in LOCAL or (hour_s < 0 and CLOCKS[clock][0] == "date")
        truth.check(contents := truth.read(clock), clock, 2 - is_unbroken)
        assert ("daylight saving" in said(contents)) == is_unbroken


@pytest.mark.parametrize("jump_s", [3, 3597, 3600, 3610, 7200])
def test_other_jumps_forward_are_gaps(jump_s):
    for seed in SEEDS[:4]:
        truth = Truth.of(seed, "local")
        truth.shown_s[(row := truth.some_row()) :] += jump_s
        truth.check(contents := truth.read("local"), "local", 2)
        assert contents.tracks[0].times_s[row] == pytest.approx(row / truth.rate_hz + jump_s, abs=0.1)


@pytest.mark.parametrize("where", ["first", "last", "middle", "all over"])
@pytest.mark.parametrize("clock", CLOCKS)
def test_zero_stamps_are_timed_from_their_neighbours(clock, where):
    for seed in SEEDS[:8]:
        truth = Truth.of(seed, clock)
        stamps, n_zeros, row = (
            truth.stamps(),
            truth.packet * int(truth.rng.choice([1, 2, 5])),
            truth.some_row(),
        )
        spans = {"first": np.s_[:n_zeros], "last": np.s_[-n_zeros:], "middle": np.s_[row : row + n_zeros]}
        for span in [spans[where]] if where in spans else spans.values():
            stamps[span] = 0
        truth.check(contents := truth.read(clock, stamps), clock)
        assert "zero or unset" in said(contents)


def test_a_clock_may_count_from_1970_until_it_is_set():
    truth = Truth.of(0, "local")
    stamps = truth.stamps()
    stamps[:40] += 3600 - UNIX_S
    truth.check(truth.read("local", stamps), "local")


def test_rows_of_nothing_but_zeros_are_padding():
    seconds, values = np.arange(900) / 60, np.arange(900) + 1.0
    seconds[700:] = values[700:] = 0
    (track,) = read(Column("time", seconds), Column("ax", values)).tracks
    assert (track.rate_hz, track.times_s, track.values.shape) == (60, None, (1, 700))


@pytest.mark.parametrize("clock", CLOCKS)
def test_activities_out_of_order_are_separate_recordings(clock):
    for seed in SEEDS[:8]:
        truth = Truth.of(seed, clock)
        cuts = [truth.some_row(low, low + 0.05) for low in (0.2, 0.45, 0.7)]
        for part, start_s in zip(np.split(truth.shown_s, cuts), truth.rng.permutation(4), strict=True):
            part += 311.137 * start_s
        truth.check(truth.read(clock), clock, 4)


@pytest.mark.parametrize("trial_s", [2, 4.5, 12])
@pytest.mark.parametrize("starts_s", [(0, 0, 0), (0.02, 0.01, 0.3), (UNIX_S,) * 3])
def test_short_trials_that_start_again_are_split(starts_s, trial_s):
    shown_s = np.concatenate([start_s + np.arange(40 * trial_s) / 40 for start_s in starts_s])
    recordings = recordings_of(read(Column("time_s", shown_s), signal(len(shown_s))), "s", "file")
    assert [recording.duration_s for recording in recordings] == [trial_s] * 3
    np.testing.assert_allclose(shown_of(recordings), shown_s, rtol=0, atol=1e-3)


def test_a_step_back_at_a_new_trial_is_a_restart():
    seconds, trials = np.arange(800) / 40, np.arange(800) // 400.0
    contents = read(Column("time", seconds - 3 * trials), Column("trial", trials), signal(800))
    assert len(recordings_of(contents, "s", "file")) == 2


@pytest.mark.parametrize("fault", ["late", "twice", "stray"])
@pytest.mark.parametrize("clock", ["local", "seconds"])
def test_blocks_of_rows_in_the_wrong_place(clock, fault):
    for seed in SEEDS:
        truth = Truth.of(seed, clock)
        rows, stamps, first = truth.rows, truth.stamps(), truth.some_row()
        last = first + truth.packet * (int(truth.rate_hz * 0.6) // truth.packet + 1)
        resumed = last + 2 * (last - first)
        if fault == "late":
            rows = np.r_[rows[:first], rows[last:resumed], rows[first:last], rows[resumed:]]
        elif fault == "twice":
            rows = np.r_[rows[:resumed], rows[first:]]
        else:
            stamps[first : first + max(4, truth.packet)] += truth.rng.choice([-500, -7, 7, 500])
        truth.check(truth.read(clock, stamps, rows), clock)


@pytest.mark.parametrize("bits", [16, 32])
def test_a_register_shows_its_wraps_and_a_time_of_day_counts_on(bits):
    ticks = (np.arange(9000) * 25.0 - 4000) % 2**bits
    recordings = recordings_of(read(Column("millis", ticks), signal(9000)), "s", "file")
    np.testing.assert_allclose(shown_of(recordings), ticks / 1e3, rtol=0, atol=1e-4)
    seconds = 86390 + np.arange(900) / 40
    assert read(Column("time", as_times(seconds)), signal(900)).stamps == Stamps("time of day", (86390,))


@pytest.mark.parametrize("wander_s", [0.04, 3])
def test_stamps_follow_hours_of_drift(wander_s):
    even_s = np.arange(3 * 3600 * 16) / 16
    shown_s = UNIX_S + even_s * 1.00003 + wander_s * np.sin(even_s / 900)
    noise_s = np.random.default_rng(0).uniform(-0.01, 0.01, len(even_s))
    contents = read(Column("time_s", shown_s + noise_s), signal(len(even_s)))
    (track,) = contents.tracks
    times_s = np.arange(len(even_s)) / track.rate_hz if track.times_s is None else track.times_s
    errors_s = [contents.stamps.at(time_s) for time_s in times_s[::50]] - shown_s[::50]
    assert np.abs(errors_s).max() < 0.3 / 16 and len(contents.stamps.times_s) < 100


@pytest.mark.parametrize("other_hz", [10, 20, 32, 50, 125])
def test_a_part_at_another_rate_keeps_its_duration(other_hz):
    for seed in SEEDS[:6]:
        rng = np.random.default_rng(seed)
        counts = [2000, int(other_hz * rng.uniform(8, 14)), 1500]
        true_s = np.cumsum(np.repeat([1 / 25, 1 / other_hz, 1 / 25], counts))
        noise_s = rng.uniform(-0.001, 0.001, len(true_s)) * (seed % 2)
        labels = Column("label", np.repeat(np.array(["a", "b", "c"], object), counts))
        contents = read(Column("time_s", true_s + noise_s), Column("ax", true_s), labels)
        (recording,) = recordings_of(contents, "s", "file")
        assert recording.rate_hz == 25 and f"at {other_hz} Hz" in said(contents)
        assert np.abs(recording.read()[0] - shown_of([recording])).max() < 1 / 25
        starts_s = true_s[[0, counts[0], counts[0] + counts[1]]] - true_s[0]
        assert [interval.start_s for interval in recording.intervals] == pytest.approx(starts_s, abs=0.02)


def printed(values, digits):
    if digits == "float32":
        return values.astype(np.float32).astype(float)
    if digits == "short float32":
        return values.astype(np.float32).astype(str).astype(float)
    return np.array([float(f"{value:.{digits}g}") for value in values])


@pytest.mark.parametrize("name", ["index", "sample", "Unnamed: 0"])
@pytest.mark.parametrize(
    ("first", "n_rows", "digits"),
    [
        (0, 1130, 3),
        (1, 12000, 3),
        (0, 700, 2),
        (997000, 5000, 6),
        (2**24 - 3000, 5000, "float32"),
        (2**24 - 3000, 5000, "short float32"),
    ],
)
def test_a_rounded_row_number_invents_no_samples(name, first, n_rows, digits):
    counts = printed(first + np.arange(n_rows, dtype=float), digits)
    contents = read(Column(name, counts), signal(n_rows), rate_hz=30)
    assert (contents.tracks[0].times_s, contents.stamps, contents.warnings) == (None, None, [])


def test_a_rounded_counter_still_shows_losses():
    kept = np.delete(np.arange(1800.0), [300, 301, *range(1400, 1500)])
    (track,) = read(Column("sample", printed(kept, 3)), signal(len(kept)), rate_hz=30).tracks
    np.testing.assert_allclose(track.times_s[:1000] * 30, kept[:1000])
    assert track.times_s[-1] * 30 == pytest.approx(1799, abs=5)


@pytest.mark.parametrize("rate_hz", [16, 40, 128])
@pytest.mark.parametrize(
    ("first_s", "length_s", "digits"),
    [
        (0, 25, 3),
        (0, 130, 3),
        (9980, 60, 6),
        (99980, 60, 6),
        (2**19 - 20, 60, "float32"),
        (UNIX_S, 700, "float32"),
    ],
)
def test_times_with_too_few_digits_invent_no_samples(first_s, length_s, digits, rate_hz):
    true_s = first_s + np.arange(length_s * rate_hz) / rate_hz
    contents = read(Column("time_s", printed(true_s, digits)), signal(len(true_s)))
    (recording,) = recordings_of(contents, "s", "file")
    assert (recording.rate_hz, recording.n_samples) == (pytest.approx(rate_hz, rel=1e-3), len(true_s))
    assert contents.stamps.at(0) == pytest.approx(first_s, abs=1 / rate_hz)


@pytest.mark.parametrize("first_s", [0, 1.7e9])
def test_stamps_that_are_round_by_chance_are_left_alone(first_s):
    rows = np.arange(3010)
    for seconds in (rows // 30 * 1.0, rows // 7 * 7 / 100, (rows / 30).round(3)):
        assert "digits" not in said(read(Column("time_s", first_s + seconds), signal(len(rows))))


def test_bursts_in_a_short_file_keep_its_duration():
    true_s = np.arange(700) / 39.7
    stamps = np.ceil(true_s * 10 + 1e-9) / 10 + np.arange(700) * 1e-6
    (recording,) = recordings_of(read(Column("time_s", stamps), signal(700)), "s", "file")
    assert (recording.n_samples, recording.duration_s) == (700, pytest.approx(700 / 39.7, abs=0.06))


def test_unix_time_that_a_spreadsheet_cut_is_no_clock():
    stamps = printed(1.654324e12 + np.arange(60000) * 20.0, 6)
    contents = read(Column("timestamp", stamps), signal(len(stamps)), rate_hz=50)
    assert (contents.tracks[0].rate_hz, contents.tracks[0].times_s, contents.stamps) == (50, None, None)


def test_the_finest_column_gives_the_rate_and_a_dated_one_the_stamps():
    seconds = np.arange(2000) / 52
    fine = Column("sensor timestamp [ns]", 6 * 10**17 + np.rint(seconds * 1e9).astype(np.int64))
    shown_s = UNIX_S + 0.4 + seconds + 4 * (seconds > 20)
    for stored_s in (shown_s, np.floor(shown_s)):
        contents = read(fine, Column("Phone timestamp", as_dates(stored_s)), signal(2000))
        (recording,) = recordings_of(contents, "s", "file")
        assert (recording.rate_hz, contents.stamps.kind) == (52, "date")
        exact = (seconds < 19) | (seconds > 21)  # whole seconds hide just when the clock was set
        assert np.abs(shown_of([recording]) - shown_s)[exact].max() < 1 / 52


def test_unix_time_beside_local_dates_gives_the_zone():
    seconds = np.arange(400) / 25
    local, unix = (
        Column("time", as_dates(UNIX_S + seconds - 18000)),
        Column("epoch (ms)", (UNIX_S + seconds) * 1e3),
    )
    stamps = read(Column("elapsed (s)", seconds), local, unix, signal(400)).stamps
    assert stamps == Stamps("date", (UNIX_S,), utc_offset_s=-18000)


@pytest.mark.parametrize(
    ("column", "rate_hz"),
    [
        (Column("time_ns", 1.7e15 + np.arange(300) * 5e7), None),
        (Column("time", 1.7e15 + np.arange(300) * 5e7), 20),
        (Column("time", 1.7e9 + np.arange(300) * 50), 20),
        (Column("time", as_dates(3 + np.arange(300) / 20)), None),
        (Column("time", as_times(np.arange(300) / 20)), None),
    ],
)
def test_uptime_is_no_date(column, rate_hz):
    assert read(column, signal(300), rate_hz=rate_hz).stamps.kind == "elapsed"


def test_a_header_dates_a_file_whose_columns_do_not():
    start, seconds = Stamps("date", (UNIX_S,), utc_offset_s=3600), np.arange(300) / 20
    for columns in ([], [Column("sample", seconds * 20)], [Column("time", seconds + 0.5)]):
        assert read(*columns, signal(300), rate_hz=20, start=start).stamps == start
    late = Column("ax", np.where(seconds < 1, np.nan, seconds))
    assert read(Column("time", seconds), late, start=start).stamps.at(0) == UNIX_S + 1
    of_day = Column("time", as_times(UNIX_S + 3600 + 2 + seconds))
    assert read(of_day, signal(300), start=start).stamps == Stamps("date", (UNIX_S + 2,), utc_offset_s=3600)
    dates = Column("time", as_dates(UNIX_S + 99 + seconds))
    assert read(dates, signal(300), start=start).stamps == Stamps("date", (UNIX_S + 99,))


def test_a_time_that_rises_by_one_may_be_milliseconds():
    rows = np.arange(500.0)
    contents = read(Column("Zeit", rows), signal(500), rate_hz=250)
    assert "dataset.columns.Zeit=time_ms" in said(contents) and contents.stamps is None
    assert "'dataset.columns.time stamp=time_us'" in said(
        read(Column("time stamp", rows * 4000), signal(500))
    )
    assert "dataset.columns.column1=time_ms" in said(read(Column("", rows * 20), Column("", np.sin(rows))))
    for column, rate_hz in [
        (Column("time", rows), 1000),
        (Column("time", rows, rate_hz=250), None),
        (Column("sample", rows), 250),
        (Column("time (samples)", rows), 250),
        (Column("time", rows, "ms", "time"), None),
    ]:
        assert "dataset.columns" not in said(read(column, signal(500), rate_hz=rate_hz))


@pytest.mark.parametrize("rows", [[0], [7], [0, 1], [40, 200, 499]])
def test_isolated_marks_are_no_labels(rows):
    marks = np.full(500, "", object)
    marks[rows] = "Start"
    contents = read(Column("Activity", marks), signal(500), rate_hz=100)
    assert contents.intervals == [] and "isolated mark" in said(contents)
    codes = Column("class", np.arange(500) // 250.0)
    intervals = read(Column("Activity", marks), codes, signal(500), rate_hz=100).intervals
    assert intervals == [Interval(0, 2.5, "0"), Interval(2.5, 5, "1")]


def test_any_space_in_a_label_is_a_space():
    labels = np.array(["sit up", "sit\xa0up", "sit\u202fup\u3000", "\u200bsit\u2009up"], object).repeat(50)
    assert read(Column("label", labels), signal(200), rate_hz=50).intervals == [Interval(0, 4, "sit up")]
