from dataclasses import dataclass

import pandas as pd
import pytest
from generated import recording, run
from simulated_body import acted

from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.method import Method
from wearlab.pipeline.metrics.timeline import timeline_metrics
from wearlab.pipeline.tasks.base import PREDICTION_COLUMNS
from wearlab.pipeline.tasks.decoding import Decoding
from wearlab.stages.decode.decoder import Decoder


@dataclass(kw_only=True)
class Unlabelled(Dataset):
    def sources(self):
        yield Source("S1", "acted", [], lambda: [acted(["stand", "sit"])])


class Peeking(Decoder):
    def decode(self, recording):
        assert recording.name == "recording"
        return list(recording.intervals)


def scored(truth, prediction):
    """A letter is a second. A space in the truth has no label, and `?` is unclassified."""
    pairs = enumerate(zip(truth, prediction, strict=True))
    rows = [
        ("S", "r", n, n + 1, "f", a, b.replace("?", "unclassified"), 1) for n, (a, b) in pairs if a != " "
    ]
    return timeline_metrics(pd.DataFrame(rows, columns=PREDICTION_COLUMNS))


def test_a_worked_example():
    metrics = scored("aaaaaabbbb", "aacaaaabbb")
    expected = {"accuracy": 0.8, "sensitivity": 1, "precision": 0.5, "event_accuracy": 0.5}
    expected |= {"false_changes": 2, "false_changes_per_hour": 720}
    assert {name: metrics[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("truth", "prediction", "event_accuracy", "false_changes"),
    [
        ("aaabbb", "aaaabb", 1, 0),
        ("aa  aa", "aaaaaa", 1, 0),
        ("aa  bb", "aacdbb", 1, 0),
        ("aaabbb", "bbbaaa", 0, 1),
        ("aaabbb", "aaaaaa", 0.5, 0),
        ("aaa", "???", 0, 0),
    ],
)
def test_events_and_changes(truth, prediction, event_accuracy, false_changes):
    metrics = scored(truth, prediction)
    assert (metrics["event_accuracy"], metrics["false_changes"]) == (event_accuracy, false_changes)


def test_a_decoder_sees_no_test_label_and_only_labelled_time_is_scored():
    task = Decoding(Method({"decode": Peeking()}))
    prepared = task.prepare(recording(intervals=[(1, 3, "walk")]))
    frames = task.run_fold("f", [], [prepared]).tables["predictions"]
    assert frames["prediction"].tolist() == ["unclassified"] * 8
    assert (frames["start_s"].min(), frames["end_s"].max()) == (1, 3)


def test_viterbi_beats_single_frames_and_writes_its_files():
    weak = ("method=hmm_decode", "evaluation=loso", "+dataset.contrast=0.15")
    joined, alone = run(*weak), run(*weak, "decode.viterbi=false")
    assert joined.metrics["accuracy"] > alone.metrics["accuracy"] > 0.4
    assert joined.metrics["false_changes"] < alone.metrics["false_changes"]
    assert list(pd.read_csv(joined.output_dir / "predictions.csv")) == PREDICTION_COLUMNS
    assert (joined.output_dir / "events.csv").exists() and (joined.output_dir / "timeline.png").exists()


def test_only_monitor_runs_with_no_labels():
    data = f"dataset._target_={__name__}.Unlabelled"
    result = run(data, "method=monitor")
    assert result.tables["events"]["label"].tolist() == ["stand", "stand_to_sit", "sit"]
    assert "accuracy" not in result.metrics
    with pytest.raises(WearlabError, match="have none"):
        run(data, "method=hmm_decode")


def test_a_decoder_near_chance_says_so():
    result = run("method=hmm_decode", "evaluation=loso", "+dataset.contrast=0")
    assert "chance" in result.warnings[0]
