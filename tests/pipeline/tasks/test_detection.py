import re
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations
from pathlib import Path

import generated
import numpy as np
import pandas as pd
import pytest
from generated import recording
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_hex

import wearlab.pipeline
from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.metrics.events import matched_rows
from wearlab.pipeline.reporting.plots.canvas import collect_figures
from wearlab.pipeline.results.common_scores import RunScore, common_scores, time_rows
from wearlab.pipeline.results.compare import compare, compare_results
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


class Always(Spikes):
    def scan(self, recording):
        return [Event(recording.offset_s, recording.end_s, "fall")]


class Jumpy(Spikes):
    """Takes near misses for events."""

    def scan(self, recording):
        return [replace(event, margin=1.0) for event in super().scan(recording)]


class Moody(Spikes):
    """Finds each event twice if it was trained on S0, and else never."""

    learns = True

    def fit(self, recordings=(), y=None):
        self.repeats_ = 2 * (recordings[0].subject == "S0")
        return self

    def scan(self, recording):
        return super().scan(recording) * self.repeats_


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
            "falls": [spiked("fall1", {}).labelled("fall")],
            "trials": [
                spiked("fall1", {3: 30, 9: 30}).labelled("fall"),
                spiked("fall2", {3: 15}).labelled("fall"),
                spiked("adl1", {}).labelled("adl"),
                spiked("adl2", {}).labelled("adl"),
                spiked("adl3", {3: 25, 7: 25}).labelled("adl"),
            ],
        }
        return [Source("S1", "all", [], lambda: scenes[self.scene])]


@dataclass(kw_only=True)
class Ward(Dataset):
    """The first subjects fall once. The others never do, and have five near misses."""

    n_fallers: int = 2
    n_others: int = 8

    def sources(self):
        for n in range(self.n_fallers + self.n_others):
            if n < self.n_fallers:
                day = spiked(f"day{n}", {8: 30}, subject=f"S{n}", intervals=[(8, 9, "fall")])
            else:
                spikes = dict.fromkeys(range(2, 17, 3), 15)
                day = spiked(f"day{n}", spikes, subject=f"S{n}", intervals=[(0, 20, "walk")])
            yield Source(day.subject, day.name, [], partial(list, [day]))


@dataclass(kw_only=True)
class Trials(Dataset):
    """Its labels are known before reading, and do not say which are falls."""

    def sources(self):
        for label, category in (("f1", "fall"), ("f2", "fall"), ("d1", ""), ("d2", "")):
            trial = spiked(label, {3: 30} if label != "d1" else {}).labelled(label, category)
            yield Source("S1", label, [], partial(list, [trial]), label)


WARD = "dataset._target_=generated.Ward"


@pytest.fixture
def detect(monkeypatch):
    for cls in (Spikes, NormalOnly, Always, Jumpy, Moody, Staged, Ward, Trials):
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
            "time_in_alarm": 4 / 20,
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


@pytest.mark.parametrize(
    ("scene", "failures", "counts"),
    [
        ("timed", [["day", 3.5, "false alarm"], ["day", 8, "miss"], ["day", 16, "false alarm"]], "2 of 3"),
        ("trials", [["adl3", 3, "false alarm"], ["adl3", 7, "false alarm"], ["fall2", 0, "miss"]], "1 of 2"),
    ],
)
def test_the_report_leads_with_sensitivity_and_shows_each_kind_of_failure(detect, scene, failures, counts):
    with collect_figures() as figures:
        result = detect(f"dataset.scene={scene}", "evaluation=loso")
    assert result.tables["failures"][["recording", "start_s", "error"]].to_numpy().tolist() == failures
    page = (result.output_dir / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'<p id="(\w+)"', page)[:3] == ["sensitivity", "false_alarms_per_hour", "score"]
    assert f"found: {counts}<" in page
    named = re.findall(r'"name">(\w+)', page.split("Where it failed")[1].split("<figure")[0])
    assert named == list(dict.fromkeys(row[0] for row in failures))
    for name in ("miss", "false_alarm"):
        assert page.count(f'<img alt="{name.replace("_", " ")}"') == 1
        recordings = {row[0] for row in failures if row[2] == name.replace("_", " ")}
        assert figures[name].axes[0].get_title("left").split()[-1] in recordings
    swatches = set(re.findall(r'background: (#\w+)"></span>([a-z]+)<', page))
    for legend in (figures[name].legends[0] for name in ("miss", "false_alarm", "detections")):
        swatches |= {
            (to_hex(patch.get_facecolor()), text.get_text())
            for patch, text in zip(legend.get_patches(), legend.get_texts(), strict=True)
        }
    assert len(swatches) == len(dict(swatches)) == len({label for _, label in swatches}) > 1


def test_no_labels_give_events_and_no_score(detect):
    result = detect("dataset.scene=unlabelled")
    assert (len(result.events), result.score, list(result.metrics)) == (
        1,
        None,
        ["events_per_hour", "time_in_alarm"],
    )


def test_a_detector_of_the_abnormal_is_tested_on_every_event(detect):
    rows = detect("detect._target_=generated.NormalOnly").predictions
    assert rows.truth.tolist() == ["fall"] * 2 + ["adl"] * 6
    assert rows.prediction.tolist()[2:] == ["adl", "adl", "fall", "fall", "adl", "adl"]


@pytest.mark.parametrize(
    ("setting", "found"), [("seed=0", 0), ("onset_tolerance_s=8", 1), ("onset_tolerance_s=null", 1)]
)
def test_one_alarm_over_a_whole_recording_is_no_detection(detect, setting, found):
    result = detect(WARD, "dataset.n_others=0", "detect._target_=generated.Always", setting)
    assert (result.score, result.metrics["sensitivity"], result.metrics["time_in_alarm"]) == (found, found, 1)
    page = (result.output_dir / "report.html").read_text(encoding="utf-8")
    assert "in alarm 100% of the time" in page and f"missed: {1 - found}, false alarms: {1 - found}" in page


@pytest.mark.parametrize(("start_s", "n_pairs"), [(7.9, 0), (8, 1), (12, 1), (12.1, 0)])
def test_an_alarm_may_start_within_the_tolerance_on_either_side(start_s, n_pairs):
    origin = {"subject": ["S"], "recording": "r", "end_s": 20}
    truth = pd.DataFrame(origin | {"start_s": 10, "onset_tolerance_s": 2})
    assert len(matched_rows(pd.DataFrame(origin | {"start_s": start_s}), truth)[0]) == n_pairs


@pytest.mark.parametrize("value", ["-1", "soon"])
def test_a_tolerance_that_cannot_work(detect, value):
    with pytest.raises(WearlabError, match="onset_tolerance_s"):
        detect(f"onset_tolerance_s={value}")


def test_an_endless_alarm_is_at_chance_on_trials_or_is_warned_of(detect):
    result = detect("detect._target_=generated.Always", "dataset.labels=[fall]")
    assert (result.score, result.metrics["time_in_alarm"]) == (0.5, 1)
    with_falls_alone = detect("detect._target_=generated.Always", "dataset.scene=falls")
    assert "always in alarm" in with_falls_alone.warnings[0]


def test_choosing_the_events_label_keeps_the_false_alarms(detect):
    words = WARD, "detect._target_=generated.Jumpy", "dataset.n_others=2"
    result = detect(*words, "dataset.labels=[fall]")
    assert result.metrics == detect(*words).metrics and result.score == 2 / 12 and not result.left_out


@pytest.mark.parametrize(
    ("labels", "scored", "dropped"),
    [("[f1]", ["f1", "d1", "d2"], "1 recording with none"), ("[f1,d1]", ["f1", "d1"], "(f2 1, d2 1)")],
)
def test_normal_trials_are_kept_unless_the_labels_choose_among_them(detect, labels, scored, dropped):
    result = detect("dataset._target_=generated.Trials", f"dataset.labels={labels}")
    assert result.predictions.recording.tolist() == scored and dropped in result.left_out[0]


def test_events_that_the_labels_hide_are_warned_of(detect):
    assert "events fall_forward" in detect("dataset.scene=timed", "dataset.labels=[fall]").warnings[0]


def test_a_classifier_says_what_the_labels_drop():
    assert generated.run("dataset.labels=[c0,c1]").left_out == [
        "3 recordings with none of dataset.labels (c2 3)"
    ]


def test_events_are_matched_within_their_fold(detect):
    words = WARD, "dataset.n_fallers=3", "dataset.n_others=0", "detect._target_=generated.Moody"
    metrics = detect(*words, "evaluation=loso", "evaluation.train_on=one").metrics
    assert (metrics["sensitivity"], metrics["precision"]) == (2 / 6, 2 / 4)


@pytest.mark.slow
def test_subjects_without_events_count_in_intervals_and_tests(detect):
    quiet = detect(WARD, "output_dir=runs/quiet")
    jumpy = detect(WARD, "detect._target_=generated.Jumpy", "output_dir=runs/jumpy")
    assert 0 < jumpy.interval[0] < jumpy.score == 2 / 42 < jumpy.interval[1] < 0.5
    assert quiet.interval[0] < 0.5 and quiet.interval[1] == 1
    assert jumpy.subjects["S9"]["event_accuracy"] == 0
    for metric, difference in ((None, 40 / 42), ("false_alarms_per_hour", -720), ("time_in_alarm", -0.2)):
        (pair,) = compare([Path("runs")], metric=metric).as_json()["pairs"]
        assert pair["better"] == str(quiet.output_dir.resolve())
        assert (pair["difference"], pair["p"]) == pytest.approx((difference, 2**-7))
    detect(WARD, "onset_tolerance_s=null", "output_dir=lax")
    (pair,) = compare([Path("lax"), jumpy.output_dir]).rankings[0].pairs
    assert pair.better is None and pair.verdict == "#1 is higher, with another onset tolerance"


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


class Above(Spikes):
    def __init__(self, least=0):
        self.least = least

    def scan(self, recording):
        return [event for event in super().scan(recording) if event.margin >= self.least]


@dataclass(kw_only=True)
class Uneventful(Dataset):
    def sources(self):
        for subject in (f"S{number}" for number in range(6)):
            trial = spiked(f"{subject}/adl", {1: 25, 3: 25, 5: 40}, subject=subject).labelled("adl")
            yield Source(subject, trial.name, [], partial(list, [trial]))


def test_with_no_true_event_the_fewest_false_alarms_win():
    words = f"dataset._target_={__name__}.Uneventful", f"+detect._target_={__name__}.Above", "tracking=none"
    scan = partial(wearlab.pipeline.run, *words, "method=fall_rule", "~detect", "evaluation=loso")
    noisy, quiet = scan("detect.least=0"), scan("detect.least=10")
    assert noisy.ranked_by == "false_alarms_per_hour" and noisy.score == pytest.approx(3 * quiet.score)
    common = common_scores([RunScore(own.score, time_rows(own.tables)) for own in (noisy, quiet)])
    assert common.values[1] > common.values[0] and "lowest first" in common.note
    older = replace(noisy, ranked_by="specificity", interval=None)
    assert compare_results([older, quiet]).rankings[0].pairs[0].better.result is quiet
    assert {fold["tuned"]["detect.least"] for fold in scan("tune.detect.least=[0,10]").folds} == {10}
