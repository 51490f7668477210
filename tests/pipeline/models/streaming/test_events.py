"""Detectors and decoders, live and block by block, against `predict` on the whole."""

import io
import json
import sys
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from restless import RATE_HZ, restless
from saved_models import trained as trained_on
from simulated_day import day

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.progress import reported_to
from wearlab.datasets.public.sisfall import Sisfall
from wearlab.datasets.public.umafall import Umafall
from wearlab.datasets.simulated.emg import SimulatedEmg
from wearlab.pipeline import load_model
from wearlab.pipeline.cli import main
from wearlab.pipeline.models.storage import save
from wearlab.pipeline.models.streaming.stream import stream
from wearlab.pipeline.tasks import base
from wearlab.stages.conformance import check_stage
from wearlab.stages.detect.detector import Detector, Event, Reach
from wearlab.stages.detect.fall_rule import FallRule

pytestmark = pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")

EXACT = ["fall_rule", "fall_forest", "softmax", "stumble"]
RELEASED = Path(__file__).parents[3] / "fixtures/releases/a3ce70f/models"


@cache
def trained(method, *overrides):
    trees = ["detect.n_trees=10"] * (method == "fall_forest")
    return trained_on(f"method={method}", *trees, *overrides, dataset="dataset._target_=restless.Restless")


def table_of(recording):
    return pd.DataFrame(recording.read().T.round(4), columns=[channel.name for channel in recording.channels])


def csv(table):
    return table.to_csv(index=False).encode()


def chunked(text, n_chunks, seed=0):
    cuts = np.sort(np.random.default_rng(seed).integers(len(text), size=n_chunks - 1))
    return [text[a:b] for a, b in pairwise([0, *cuts, len(text)])]


def streamed(model, chunks, *arguments, **options):
    notes = []
    return [row for rows in stream(model, chunks, notes.append, *arguments, **options) for row in rows], notes


def assert_same(rows, expected):
    assert rows == [pytest.approx(row, abs=1e-9) for row in expected.to_dict("records")]
    assert all(list(row) == list(expected) for row in rows)


def predicted(model, text, rate_hz=None):
    Path("live.csv").write_bytes(text)
    return model.predict("live.csv", rate_hz).assign(recording="stdin")


def damaged(table, seed, rate_hz):
    """Empty some cells and lose some rows, briefly and for long, and add a clock that shows the loss."""
    rng, table = np.random.default_rng(seed), table.copy()
    for length_s, columns in [(0.3, [0]), (0.9, [0, 1, 2]), (1.5, [1]), (4, [0, 1, 2]), (8, [2])]:
        start = rng.integers(round(3 * rate_hz), len(table))
        table.iloc[start : start + round(length_s * rate_hz), columns] = np.nan
    table.insert(0, "time_s", 1.7e9 + table.index / rate_hz)
    starts = rng.integers(round(3 * rate_hz), len(table), 2)
    lost = [
        row for start, n in zip(starts, (7, 3 * rate_hz), strict=True) for row in range(start, start + int(n))
    ]
    return table.drop(lost, errors="ignore")


def compare(method, seed, rate_hz, is_damaged, duration_s):
    table = table_of(restless(seed, duration_s, rate_hz))
    text = csv(damaged(table, seed, rate_hz) if is_damaged else table)
    expected = predicted(trained(method), text, rate_hz)
    assert len(expected) > 2
    for n_chunks in (3, 2 * duration_s):
        assert_same(streamed(trained(method), chunked(text, n_chunks, seed), rate_hz)[0], expected)


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(("rate_hz", "is_damaged"), [(RATE_HZ, True), (31.7, False)])
def test_events_are_predicts_however_the_text_is_chunked(method, rate_hz, is_damaged):
    compare(method, 10, rate_hz, is_damaged, 90)


@pytest.mark.slow
@pytest.mark.parametrize("method", [*EXACT, "two_layer"])
@pytest.mark.parametrize(("seed", "rate_hz"), [(11, RATE_HZ), (12, 80.0)])
def test_so_they_are_in_longer_signals_with_gaps(method, seed, rate_hz):
    compare(method, seed, rate_hz, True, 200)


def test_a_gap_too_long_to_wait_for_is_not_widened_by_resampling():
    table = one_fall([(20, 5)], seconds=60)[::2].copy()
    table.loc[1150:2000, "waist_acc_y"] = np.nan
    expected = predicted(trained("softmax"), csv(table), 25.0)
    assert len(expected) == 2
    assert_same(streamed(trained("softmax"), chunked(csv(table), 60), 25.0)[0], expected)


@pytest.mark.parametrize("at_s", [20, 21, 22, 23])
def test_a_fall_that_a_harder_one_replaces_leaves_no_trace(at_s):
    rows, _ = streamed(trained("fall_rule"), chunked(csv(one_fall([(at_s, 3), (at_s + 1.8, 5)])), 200))
    assert [(row["start_s"], row["end_s"]) for row in rows] == [pytest.approx((at_s + 0.8, at_s + 2.8))]


def one_fall(impacts, seconds=40):
    """Someone stands, and lies from the first impact on."""
    return table_of(restless(0, seconds, script=[(time_s, size_g, "lie") for time_s, size_g in impacts]))


@pytest.mark.parametrize("method", ["fall_rule", "fall_forest"])
@pytest.mark.parametrize("rows", [slice(900, None), slice(None, 1070)], ids=["start", "end"])
def test_a_fall_at_either_end_of_the_input_is_found(method, rows):
    text = csv(one_fall([(20, 5)])[rows])
    expected = predicted(trained(method), text, RATE_HZ)
    assert len(expected) == 1
    assert_same(streamed(trained(method), text.splitlines(keepends=True))[0], expected)


@pytest.mark.parametrize("method", ["fall_rule", "fall_forest"])
def test_the_alarm_comes_at_the_stated_delay_and_within_6_s_of_the_impact(method):
    lines, notes = iter(csv(one_fall([(20, 5), (21.5, 2)])).splitlines(keepends=True)), []
    (event,) = next(stream(trained(method), lines, notes.append))
    now_s = 40 - lines.__length_hint__() / RATE_HZ
    assert event["start_s"] == pytest.approx(19, abs=0.05)
    assert f"about {now_s - event['end_s']:.3g} s after" in notes[0]
    assert now_s < 26


def test_a_fall_that_silences_the_sensor_is_reported_while_the_clock_runs_on():
    table = one_fall([(20, 5)])
    table[1150:1900] = np.nan
    text = csv(table.assign(time_s=table.index / RATE_HZ))
    lines = iter(text.splitlines(keepends=True))
    assert_same(next(stream(trained("fall_forest"), lines, print)), predicted(trained("fall_forest"), text))
    assert 40 - lines.__length_hint__() / RATE_HZ < 26


def test_a_chain_of_ever_harder_falls_is_waited_for():
    """Each fall hides the one before it, which then cannot hide the one before that."""
    for n_falls in (5, 6):
        falls = [(8 + 4.8 * k, 3 + k / 2, "lie") for k in range(n_falls)]
        rises = [(time_s + 3.3, 1, "stand") for time_s, _, _ in falls[:-1]]
        for sizes in (falls, [(t, 9 - g, posture) for t, g, posture in falls]):
            text = csv(table_of(restless(0, 50, script=sorted(sizes + rises))))
            expected = predicted(trained("fall_rule"), text, RATE_HZ)
            assert len(expected) == 3
            assert_same(streamed(trained("fall_rule"), chunked(text, 200))[0], expected)


def test_an_event_that_lasts_is_announced_and_outlives_the_buffer():
    text = csv(one_fall([(20, 5)], seconds=200))
    expected = predicted(trained("softmax"), text, RATE_HZ)
    assert (expected["end_s"] - expected["start_s"]).max() > 170
    rows, notes = streamed(trained("softmax"), chunked(text, 100))
    assert_same(rows, expected)
    assert sum(note.startswith("Ongoing: fall") for note in notes) == 1
    lines = iter(text.splitlines(keepends=True))
    (onset,) = next(stream(trained("softmax"), lines, print, onsets=True))
    assert (onset["start_s"], onset["end_s"]) == (expected["start_s"][0], None)
    assert 200 - lines.__length_hint__() / RATE_HZ < 23


@pytest.mark.parametrize("rows", [slice(None), slice(0, 200), slice(1500, None)], ids=str)
def test_a_networks_channel_is_absent_only_if_it_never_has_a_sample(rows):
    table = one_fall([(3, 5)], seconds=60)
    table.iloc[rows, 2] = np.nan
    recording = replace(restless(0, 60), signal=table.to_numpy().T, subject="", name="stdin")
    expected = trained("softmax").predict(recording)
    assert len(expected)
    assert_same(streamed(trained("softmax"), chunked(csv(table), 60))[0], expected)


def test_a_detector_that_lacks_its_training_channels_finds_its_sensor():
    model = trained("fall_forest", "detect.use_orientation=false", "dataset.kinds=false")
    text = csv(table_of(restless(3, 40, 80.0)).set_axis([f"chest_acc_{axis} (g)" for axis in "xyz"], axis=1))
    rows, notes = streamed(model, chunked(text, 40), 80.0)
    assert_same(rows, predicted(model, text, 80.0))
    assert rows and any("unlike the training data" in note for note in notes)


def test_a_wrong_unit_is_refused_but_a_few_odd_seconds_are_not():
    with pytest.raises(WearlabError, match="gravity alone"):
        streamed(trained("fall_rule"), chunked(csv(one_fall([(20, 5)]) * 9.81), 40))
    table = one_fall([(20, 5)], seconds=100)
    table[2000:3500] *= 0.1
    assert len(streamed(trained("fall_rule"), chunked(csv(table), 100))[0]) == 1


@pytest.mark.parametrize("settings", [(), ("decode.viterbi=false",), ("decode.hop=3s",)], ids=str)
def test_with_enough_lag_the_timeline_is_predicts(settings):
    model, text = trained("hmm_decode", *settings), csv(damaged(table_of(restless(4, 60)), 5, RATE_HZ))
    expected = predicted(model, text)
    assert len(expected) > 4
    assert_same(streamed(model, chunked(text, 30), lag_s=60)[0], expected)


def test_a_timeline_comes_at_its_lag_however_the_text_is_chunked():
    model, text = trained("hmm_decode"), csv(table_of(restless(4, 40)))
    lines, rows, notes = iter(text.splitlines(keepends=True)), [], []
    for row, *_ in (batches := stream(model, lines, notes.append, lag_s=1)):
        rows.append(row)
        assert 40 - lines.__length_hint__() / RATE_HZ == pytest.approx(row["end_s"] + 2.24)
        if len(rows) == 3:
            break
    assert "2.24 s" in notes[0]
    assert rows + [row for batch in batches for row in batch] == streamed(model, [text], lag_s=1)[0]


@pytest.mark.slow
def test_live_spasms_are_close_to_predicts():
    model = trained_on("method=spasm", "dataset.minutes=0.25", dataset="dataset=simulated_emg")
    (source,) = SimulatedEmg(n_subjects=1, minutes=1.5, seed=3).sources()
    text = csv(table_of(source.read()[0]))
    expected, rows = predicted(model, text, 1000.0), streamed(model, chunked(text, 200))[0]
    assert len(expected) > 2
    assert rows == [pytest.approx(row, abs=0.05) for row in expected.to_dict("records")]
    assert rows == streamed(model, [text])[0]


@pytest.mark.pinned_model
@pytest.mark.slow
@pytest.mark.parametrize("name", [*EXACT, "neural", "two_layer", "spasm", "hmm_decode"])
def test_a_released_model_streams(name):
    rows, _ = streamed(load_model(RELEASED / f"{name}.wearlab"), chunked(day_as_text(), 50))
    pinned = pd.read_csv(RELEASED / f"{name}.csv").assign(subject="", recording="stdin")
    slack_s = 0.05 if name == "spasm" else 1e-6
    assert rows == [pytest.approx(row, abs=slack_s) for row in pinned.to_dict("records")]


@cache
def day_as_text():
    return csv(table_of(day(9, stumbles=True)))


@pytest.mark.parametrize(
    ("dataset", "subjects", "method"),
    [
        ("sisfall", ("SA01", "SA02"), "fall_forest"),
        ("umafall", ("Subject_02", "Subject_04"), "fall_rule"),
    ],
)
def test_real_acted_falls_are_predicts(real_data, dataset, subjects, method):
    root = real_data(dataset)
    settings = f"dataset.root={root}", f"dataset.subjects=['{subjects[0]}']", f"method={method}"
    model = trained_on(*settings, dataset=f"dataset={dataset}")
    reader = {"sisfall": Sisfall, "umafall": Umafall}[dataset](root=root, subjects=[subjects[1]])
    falls = [trial for trial in reader.load().recordings if trial.labels == ["fall"]]
    joined = np.hstack([trial.read() for trial in falls[:: len(falls) // 5]])
    whole = replace(falls[0].unlabelled(), signal=joined.round(4), subject="", name="stdin")
    expected = model.predict(whole)
    assert len(expected) >= 4
    assert_same(streamed(model, chunked(csv(table_of(whole)), 200), whole.rate_hz)[0], expected)


class Jolts(Detector):
    """A user's own detector: each frame of 1.5 s whose range is twice that of the frame on either side."""

    finds = "jolt"

    def scan(self, recording):
        size = round(1.5 * recording.rate_hz)
        ranges = np.ptp(recording.read()[0, : recording.n_samples // size * size].reshape(-1, size), axis=1)
        frames = np.flatnonzero(ranges[1:-1] > 2 * np.maximum(ranges[:-2], ranges[2:])) + 1
        return [Event(at_s, at_s + 1.5, "jolt") for at_s in (recording.offset_s + 1.5 * frames).tolist()]

    def reach(self, rate_hz):
        return Reach(back_s=1.5, ahead_s=1.5, grid_s=1.5)


class Hasty(Jolts):
    def reach(self, rate_hz):
        return Reach(back_s=0, ahead_s=0, grid_s=1.5)


class LateFallRule(FallRule):
    def scan(self, recording):
        return super().scan(recording)[-1:]


def with_detector(detector):
    model = trained("fall_rule")
    method = replace(model.method, stages=model.method.stages | {"detect": detector})
    return replace(model, method=method, fitted=detector)


def test_a_users_detector_with_a_reach_streams():
    model, text = with_detector(Jolts()), csv(table_of(restless(5, 120)))
    expected = predicted(model, text, RATE_HZ)
    assert len(expected) > 2
    assert_same(streamed(model, chunked(text, 200))[0], expected)


def test_the_conformance_check_finds_a_reach_that_is_too_short():
    recordings = [restless(seed, 60) for seed in range(3)]
    check_stage(Jolts(), recordings=recordings)
    with pytest.raises(WearlabError, match="other events"):
        check_stage(Hasty(), recordings=recordings)


def test_what_needs_the_whole_recording_is_refused_with_the_reason():
    falls_alone = replace(trained("fall_forest"), fitted=type(trained("fall_forest").fitted)())
    falls_alone.fitted.forest_ = None
    for model, reason in [
        (with_detector(LateFallRule()), r"detect \(LateFallRule\): it has no `reach` of its own"),
        (trained("posture_transitions"), r"detect \(PostureTransitions\): it has no `reach`"),
        (trained("monitor"), r"decode \(Monitor\): it has no `start_stream`"),
        (falls_alone, "trained on falls alone"),
    ]:
        with pytest.raises(WearlabError, match=rf"(?s){reason}.*wearlab predict"):
            next(stream(model, [], print))


@dataclass
class Counted:
    """A lazy signal that remembers its longest read."""

    samples: np.ndarray
    longest: int = 0

    @property
    def shape(self):
        return self.samples.shape

    def read(self, start, stop):
        self.longest = max(self.longest, stop - start)
        return self.samples[:, start:stop]


@pytest.mark.parametrize("method", [*EXACT, "hmm_decode"])
def test_predict_scans_a_long_recording_in_blocks_with_the_same_events(method, monkeypatch):
    recording = replace(restless(6, 400), offset_s=1234.56)
    for start, stop in [(900, 1300), (4990, 5100), (9000, 10400)]:
        recording.signal[:, start:stop] = np.nan
    expected, lazy, done = trained(method).predict(recording), Counted(recording.signal), []
    monkeypatch.setattr(base, "_BLOCK_VALUES", 3000)
    monkeypatch.setattr("wearlab.pipeline.tasks.cleaning._WHOLE_VALUES", 3000)
    monkeypatch.setattr("wearlab.datasets.signal.profile._BLOCK_VALUES", 3000)
    with reported_to(lambda what, total: nullcontext(lambda amount: done.append(amount / total))):
        actual = trained(method).predict(replace(recording, signal=lazy))
    assert len(expected) > 10
    pd.testing.assert_frame_equal(actual, expected, check_exact=True)
    assert lazy.longest < 1500
    assert len(done) == 20 and sum(done) == pytest.approx(1)


@pytest.mark.slow
def test_the_command_states_its_delay_and_prints_events(tmp_path, monkeypatch, capsys):
    save(trained("fall_rule"), path := tmp_path / "m.wearlab")
    table = one_fall([(20, 5)])
    table["time"] = pd.Timestamp("2025-03-04 23:59:50+01:00") + pd.to_timedelta(20 * table.index, "ms")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(csv(table))))
    assert main(["stream", str(path), "--time-zone", "Europe/Athens"]) == 0
    output, notes = capsys.readouterr()
    event = {"start_s": 19.0, "end_s": 21.0, "label": "fall", "start_time": "2025-03-05T01:00:09.000+02:00"}
    assert json.loads(output) == {"subject": "", "recording": "stdin"} | event
    assert "Delay: each event is printed about 4.02 s" in notes
    assert main(["stream", str(path), "--lag", "3"]) != 0
    assert "--lag is for decoders" in capsys.readouterr().err
