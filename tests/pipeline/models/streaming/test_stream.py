import io
import json
import sys
from dataclasses import replace
from functools import cache
from itertools import chain, pairwise

import numpy as np
import pandas as pd
import pytest
from generated import CHANNELS, GENERATED

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Recording
from wearlab.datasets.signal.resampling import fill_short_gaps
from wearlab.pipeline.cli import main
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.models.storage import save
from wearlab.pipeline.models.streaming.rows import LONGEST_LINE_BYTES, lines_of
from wearlab.pipeline.models.streaming.stream import stream
from wearlab.pipeline.models.training import train
from wearlab.stages.clean.filters import Butterworth, MedianFilter
from wearlab.stages.clean.gaps import FillGaps
from wearlab.stages.clean.moving_average import MovingAverage
from wearlab.stages.clean.notch import Notch
from wearlab.stages.clean.resample import Resample
from wearlab.stages.conformance import check_stage
from wearlab.stages.protocol import Stateless
from wearlab.stages.segment.sliding import SlidingWindows
from wearlab.stages.segment.whole import Whole

pytestmark = pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")


@cache
def trained(*overrides):
    settings = ("method=forest", "classify=svm", "features=statistics", "dataset.n_samples=600")
    return train(Job.from_arguments(parse([*GENERATED, *settings, *overrides])))


def frame(n_samples=1200, gaps=False):
    values = np.random.default_rng(0).normal(size=(n_samples, 3))
    for channel in range(3):
        values[channel * n_samples // 3 : (channel + 1) * n_samples // 3, channel] *= 3
    if gaps:
        values[:3, 0] = values[140:170, 1] = values[500:590, 2] = values[-2:, 1] = np.nan
    return pd.DataFrame(values.round(4), columns=[channel.name for channel in CHANNELS])


def csv(table, **options):
    return table.to_csv(index=False, **options).encode()


def timed(table, rate_hz=50):
    return table.assign(time=100 + table.index / rate_hz, label="c0")[["time", *table, "label"]]


def streamed(model, text, seed=0, rate_hz=None):
    cuts = [0, *sorted(np.random.default_rng(seed).integers(len(text), size=20 * seed)), len(text)]
    chunks, notes = (text[a:b] for a, b in pairwise(cuts)), []
    rows = [row for batch in stream(model, chunks, notes.append, rate_hz) for row in batch]
    return pd.DataFrame(rows), "\n".join(notes)


def assert_same(actual, expected):
    assert list(actual) == list(expected)
    assert list(actual["prediction"]) == list(expected["prediction"])
    assert list(actual.get("start_time", ())) == list(expected.get("start_time", ()))
    numbers = ["start_s", "end_s", "confidence"]
    np.testing.assert_allclose(actual[numbers].astype(float), expected[numbers].astype(float), atol=1e-7)


def dated(table):
    return table.assign(time=pd.Timestamp("2024-03-04 10:00") + pd.to_timedelta(20 * table.index, "ms"))


def clocked(seconds, unit=None):
    """Write rows with these stamps, as dates or in a unit."""
    stamps = pd.to_datetime(np.rint(seconds * 1e3), unit="ms") if unit is None else seconds.round(3)
    return csv(frame().assign(**{f"time_{unit}" if unit else "time": stamps}))


def of_day(seconds):
    return pd.to_datetime(np.rint(seconds * 1e3), unit="ms").strftime("%H:%M:%S.%f")


ROWS = np.arange(1200)
UNIX_S = 1.6e9 + ROWS / 50
LATE_S = 86390 + ROWS / 50
ZEROS = (ROWS < 3) | ((ROWS > 700) & (ROWS < 706))
LOST = [*range(200, 207), *range(600, 700)]
TEXTS = {
    "plain": lambda: csv(frame()),
    "empty cells": lambda: csv(frame(gaps=True)),
    "reordered": lambda: csv(frame().assign(spare=0.5).iloc[:, ::-1]),
    "units": lambda: csv((frame() * 9.80665).add_suffix(" (m/s²)")),
    "windows": lambda: b"\xef\xbb\xbf" + csv(frame(), lineterminator="\r\n"),
    "decimal commas": lambda: csv(timed(frame(gaps=True)), sep=";", decimal=","),
    "tabs": lambda: csv(frame(gaps=True), sep="\t"),
    "lost rows": lambda: csv(timed(frame()).drop(LOST)),
    "counter": lambda: csv(frame().assign(packet=range(1200)).drop(LOST)),
    "dates": lambda: csv(dated(frame())),
    "zoned dates": lambda: csv(
        dated(frame()).assign(time=lambda t: t["time"].dt.tz_localize("Asia/Kolkata"))
    ),
    "times of day": lambda: csv(frame().assign(time=of_day(LATE_S))),
    "date and time": lambda: csv(frame().assign(date="2024-03-04", time=of_day(LATE_S - 99)).drop(LOST)),
    "dates and uptime": lambda: csv(dated(frame()).assign(uptime_ms=777 + 20 * ROWS).drop(LOST)),
    "set back": lambda: clocked(UNIX_S - 2.5 * (ROWS > 20) - 4 * (ROWS > 777), "s"),
    "an hour back": lambda: clocked(UNIX_S - 3600 * (ROWS > 555)),
    "an hour on": lambda: clocked(UNIX_S + 3600 * (ROWS > 555)),
    "a pause of an hour": lambda: clocked(UNIX_S + 3600 * (ROWS > 555), "s"),
    "zero dates": lambda: clocked(UNIX_S * ~ZEROS),
    "zero uptime": lambda: clocked((500 + ROWS / 50) * ~ZEROS, "s"),
    "restarts": lambda: clocked(ROWS % 400 / 50, "s"),
    "wraps": lambda: clocked((ROWS * 20.0 + 55000) % 2**16, "ms"),
    "rounded time": lambda: clocked(np.array([float(f"{row / 50:.3g}") for row in ROWS]), "s"),
    "rounded counter": lambda: csv(frame().assign(packet=[f"{row + 300:.3g}" for row in ROWS])),
    "faster": lambda: csv(
        timed(frame(gaps=True).loc[np.arange(3072) * 50 // 128].reset_index(drop=True), 128)
    ),
    "slower": lambda: csv(timed(frame(gaps=True), 40)),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_decisions_are_predicts_however_the_text_is_chunked(kind, tmp_path):
    (path := tmp_path / "live.csv").write_bytes(text := TEXTS[kind]())
    expected = trained().predict(path, None if b"time" in text else 50)
    assert expected["prediction"].nunique() > 1
    for seed in (0, 3):
        assert_same(streamed(trained(), text, seed)[0], expected)


@pytest.mark.parametrize("clean", ["clean=moving_average", "clean=median"])
def test_cleaning_streams_and_states_its_delay(clean, tmp_path):
    (path := tmp_path / "live.csv").write_bytes(text := csv(frame(gaps=True)))
    actual, notes = streamed(trained(clean), text, 2)
    assert_same(actual, trained(clean).predict(path, 50))
    assert "s after its window ends" in notes and "50 Hz is assumed" in notes


@pytest.mark.parametrize(
    "stage",
    [
        FillGaps(7, rate_hz=50),
        MedianFilter(9, rate_hz=50),
        MovingAverage(12, 5, rate_hz=50),
        MovingAverage(2, 7, rate_hz=50),
        Resample(17.3, rate_hz=50),
        Resample(80, rate_hz=50),
        Butterworth(0.3, 8, zero_phase=False, rate_hz=50, channels=CHANNELS),
    ],
    ids=lambda stage: type(stage).__name__,
)
def test_a_step_gives_what_its_stage_gives(stage):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        samples = rng.normal(size=(3, 1500 + seed))
        for start in rng.integers(1500, size=4 * seed):
            samples[rng.integers(3), start : start + rng.choice([1, 7, 8, 90])] = np.nan
        step = stage.start_stream()
        blocks = np.split(samples, np.sort(rng.integers(1500, size=60)), axis=1)
        parts = [step.push(block, False) for block in blocks] + [step.push(samples[:, :0], True)]
        np.testing.assert_allclose(np.hstack(parts), stage.transform(samples), atol=1e-9)


def test_a_filter_does_not_wait_for_ever_for_a_dead_channel():
    samples = np.ones((1, 2000))
    samples[0, 100:] = np.nan
    step = MedianFilter(5, rate_hz=50).start_stream()
    given = np.hstack([step.push(block, False) for block in np.split(samples, 20, axis=1)])
    assert given.shape == (1, 1998) and np.isfinite(given).sum() == 98


def test_a_decision_comes_with_the_line_that_fills_its_window():
    lines = iter(csv(frame(400)).splitlines(keepends=True))
    for batch in stream(trained(), lines, print):
        assert 400 - lines.__length_hint__() == round(batch[0]["end_s"] * 50)
    assert batch[0]["end_s"] > 6


@pytest.mark.parametrize("with_time", [False, True])
def test_a_bad_line_is_a_lost_sample(with_time):
    table = timed(frame()) if with_time else frame()
    lines = csv(table).splitlines()
    bad = {9: b"\xff\x00\xfe", 300: b"1,2", 301: lines[301].replace(b".", b"x"), 700: b"7" * 10**6}
    text = b"\n".join(bad.get(index, line) for index, line in enumerate(lines))
    actual, notes = streamed(trained(), text, 2)
    samples = frame().to_numpy().T.copy()
    samples[:, [index - 1 for index in bad]] = np.nan
    assert_same(actual, trained().predict(Recording("", "", CHANNELS, 50.0, fill_short_gaps(samples, 1))))
    assert [f"line {index + 1}:" in notes for index in bad] == [True] * 4


def test_a_filter_that_streams_must_know_its_channels():
    with pytest.raises(WearlabError, match="channels"):
        Butterworth(high_hz=5, zero_phase=False, rate_hz=50).start_stream()


def test_lines_are_the_same_byte_by_byte():
    text = "a,µ\r\n\r\n1,2\r3,4\n5,6".encode()
    expected = [(1, "a,µ"), (3, "1,2"), (4, "3,4"), (5, "5,6")]
    for chunks in ([text], [bytes([byte]) for byte in text]):
        assert list(chain(*lines_of(chunks))) == expected
    assert list(chain(*lines_of([b"7" * LONGEST_LINE_BYTES] * 3 + [b"\n1"]))) == [(1, None), (2, "1")]


class Halved(Stateless):
    """A user's own cleaning stage, which needs no sample but the present one."""

    delay_s = 0.0

    def transform(self, samples):
        return samples / 2

    def start_stream(self):
        return self

    def push(self, block, is_last):
        return self.transform(block)


class ReversedMedian(MedianFilter):
    def transform(self, samples):
        return super().transform(samples)[:, ::-1]


def with_stages(model, stages):
    return replace(model, method=replace(model.method, stages=model.method.stages | stages))


@pytest.mark.parametrize("stages", [{"clean.own": Halved()}, {"segment": SlidingWindows(60, 170)}], ids=str)
def test_a_users_cleaning_stage_and_a_hop_beyond_the_window_stream(stages):
    model = with_stages(trained(), stages)
    expected = model.predict(frame(gaps=True), 50)
    assert not expected.equals(trained().predict(frame(gaps=True), 50))
    for seed in (0, 5):
        assert_same(streamed(model, csv(frame(gaps=True)), seed)[0], expected)


def test_the_conformance_check_compares_a_stream_with_transform():
    check_stage(Halved(), "clean")
    with (
        pytest.raises(WearlabError, match="stream gives another signal"),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(Halved, "push", lambda self, block, is_last: block)
        check_stage(Halved(), "clean")


def test_a_subclass_with_its_own_transform_inherits_no_stream():
    with pytest.raises(WearlabError, match=r"clean.own \(ReversedMedian\) has no start_stream"):
        next(stream(with_stages(trained(), {"clean.own": ReversedMedian()}), [], print))


def test_what_needs_the_future_points_to_predict():
    model = trained()
    stages = [{"clean.a": Butterworth(high_hz=5)}, {"clean.a": Notch(10)}, {"segment": Whole()}]
    methods = [replace(model.method, stages=model.method.stages | change) for change in stages]
    models = [replace(model, method=method) for method in (*methods, replace(model.method, adapt=True))]
    for refused in models:
        with pytest.raises(WearlabError, match=r"(?s)future.*wearlab predict"):
            next(stream(refused, [], print))


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (b"\n", "empty"),
        (b"1,2,3\n4,5,6\n", "not a header"),
        (b"acc_x,acc_y\n1,2\n", "no channel acc_z"),
        (b"acc_x,acc_y,acc_z (counts)\n1,2,3\n", "cannot be converted"),
    ],
)
def test_unusable_input_is_refused(text, problem):
    with pytest.raises(WearlabError, match=problem):
        streamed(trained(), text)


def test_the_command_prints_json_lines(tmp_path, monkeypatch, capsys):
    save(trained(), tmp_path / "m.wearlab")
    (path := tmp_path / "live.csv").write_bytes(text := csv(frame(gaps=True)))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    assert main(["stream", str(tmp_path / "m.wearlab"), "--rate", "60"]) == 0
    output, notes = capsys.readouterr()
    assert_same(pd.DataFrame(map(json.loads, output.splitlines())), trained().predict(path, 60))
    assert '"confidence": null' in output and "resampled from 60 Hz" in notes
