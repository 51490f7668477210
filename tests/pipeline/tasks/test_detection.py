from dataclasses import dataclass
from itertools import permutations

import generated
import numpy as np
import pandas as pd
import pytest
from generated import recording
from hypothesis import given
from hypothesis import strategies as st

import wearlab.pipeline
from wearlab.datasets.dataset import Dataset, Source
from wearlab.pipeline.metrics.events import matched_rows
from wearlab.stages.detect.detector import Detector, Event


class Spikes(Detector):
    """A sample above 20 is an event of one second, and one above 10 a near miss."""

    finds = "fall"

    def scan(self, recording):
        assert not recording.intervals and "fall" not in recording.name
        row = recording.read()[0]
        times_s = recording.offset_s + np.arange(len(row)) / recording.rate_hz
        return [Event(times_s[i], times_s[i] + 1, "fall", row[i] - 20) for i in np.flatnonzero(row > 10)]


class NormalOnly(Spikes):
    learns, learns_from_events, negative_stretch_s = True, False, 5

    def fit(self, recordings=(), y=None):
        assert {label for recording in recordings for label in recording.labels} == {"adl"}
        return self


def spiked(name, spikes, **fields):
    made = recording(name=name, seed=list(name.encode()), **fields)
    for time_s, height in spikes.items():
        made.signal[0, round(time_s * 50)] = height
    return made


@dataclass(kw_only=True)
class Staged(Dataset):
    scene: str = "trials"

    def sources(self):
        truth = [(1.5, 4, "Fall"), (8, 9, "fall"), (12, 14, "fall_forward"), (15, 18, "walk")]
        scenes = {
            "timed": [spiked("day", {2: 30, 3.5: 30, 8: 15, 12: 30, 16: 30}, intervals=truth)],
            "unlabelled": [spiked("day", {2: 30})],
            "trials": [
                spiked("fall1", {3: 30, 9: 30}).labelled("fall"),
                spiked("fall2", {3: 15}).labelled("fall"),
                spiked("adl1", {}).labelled("adl"),
                spiked("adl2", {}).labelled("adl"),
                spiked("adl3", {3: 25, 7: 25}).labelled("adl"),
            ],
        }
        return [Source("S1", "all", [], lambda: scenes[self.scene])]


@pytest.fixture
def detect(monkeypatch):
    for cls in (Spikes, NormalOnly, Staged):
        monkeypatch.setattr(generated, cls.__name__, cls, raising=False)
    base = (
        "~method",
        "tracking=none",
        "dataset._target_=generated.Staged",
        "detect._target_=generated.Spikes",
    )
    return lambda *settings: wearlab.pipeline.run(*base, *settings)


def test_timed_events_are_matched_one_to_one(detect):
    result = detect("dataset.scene=timed", "evaluation=loso")
    assert result.metrics == pytest.approx(
        {
            "sensitivity": 2 / 3,
            "precision": 2 / 4,
            "event_accuracy": 2 / 5,
            "false_alarms_per_hour": 2 * 180,
            "events_per_hour": 4 * 180,
            "onset_error_s": 0.25,
        }
    )
    events = pd.read_csv(result.output_dir / "events.csv")
    assert ",".join(events) == "subject,recording,start_s,end_s,label"
    assert events.start_s.tolist() == [2, 3.5, 12, 16]
    assert result.tables["curve"][["sensitivity", "precision"]].iloc[0].tolist() == [1, 3 / 5]
    assert {"curve.png", "detections.png"} <= {path.name for path in result.output_dir.iterdir()}


def test_a_trial_is_positive_if_any_event_falls_in_it(detect):
    result = detect()
    assert result.predictions.prediction.tolist() == ["fall", "adl", "adl", "adl", "fall"]
    expected = {"sensitivity": 1 / 2, "specificity": 2 / 3, "precision": 1 / 2, "false_alarms_per_hour": 120}
    assert {name: result.metrics[name] for name in expected} == pytest.approx(expected)
    assert "event_accuracy" not in result.metrics


def test_no_labels_give_events_and_no_score(detect):
    result = detect("dataset.scene=unlabelled")
    assert (len(result.events), result.score, list(result.metrics)) == (1, None, ["events_per_hour"])


def test_a_detector_of_the_abnormal_is_tested_on_every_event(detect):
    rows = detect("detect._target_=generated.NormalOnly").predictions
    assert rows.truth.tolist() == ["fall"] * 2 + ["adl"] * 6
    assert rows.prediction.tolist()[2:] == ["adl", "adl", "fall", "fall", "adl", "adl"]


spans = st.lists(st.tuples(st.integers(0, 20), st.integers(1, 8)), max_size=4)


@given(spans, spans)
def test_matching_finds_the_most_pairs(found, truth):
    def table(rows):
        cells = [("S", "r", start, start + length) for start, length in rows]
        return pd.DataFrame(cells, columns=["subject", "recording", "start_s", "end_s"])

    def overlap(a, b):
        return a is not None and a[0] < sum(b) and b[0] < sum(a)

    padded = found + [None] * (4 - len(found))
    most = max(sum(map(overlap, order, truth)) for order in permutations(padded))
    ours, theirs = matched_rows(table(found), table(truth))
    assert len(set(ours)) == len(set(theirs)) == len(ours) == most
    assert all(overlap(found[a], truth[b]) for a, b in zip(ours, theirs, strict=True))


def test_training_on_one_dataset_and_testing_on_another():
    other = ("test_dataset=watch", "test_dataset._target_=generated.Generated", "test_dataset.n_subjects=2")
    result = generated.run(*other, "test_dataset.data_seed=1")
    assert (result.question, result.metrics["accuracy"]) == ("another dataset", 1)
    assert result.folds[0]["test_subjects"] == ["S0 (test)", "S1 (test)"]
    assert "Copies leak" in generated.run(*other).warnings[0]
