import re

import numpy as np
import pandas as pd
import pytest
from generated import recording
from timed import QUICK, TIMED, run

from wearlab.datasets.errors import WearlabError, capture_warnings
from wearlab.pipeline import load_model
from wearlab.pipeline.cli import main
from wearlab.pipeline.method import Method
from wearlab.pipeline.tasks.chance import near_chance
from wearlab.pipeline.tasks.window_checks import clip_lengths_s
from wearlab.pipeline.tasks.windows import make_windows
from wearlab.stages.segment.entropy import EntropyStretches
from wearlab.stages.segment.segmenter import Segmenter
from wearlab.stages.segment.sliding import SlidingWindows
from wearlab.stages.segment.whole import Whole

NOISE = "dataset.lengths_s=[1,12]", "dataset.gains=[1,1]", "dataset.repeats=8"
EVEN_NOISE = "dataset.lengths_s=[40,40]", "dataset.gains=[1,1]"


def warning(result, words):
    return next((text for text in result.warnings if words in text), "")


def offered(text):
    return re.findall(r"[\w.]+=[\w.]*\w", text.partition("Try ")[2].partition("without")[0])


class MiddleHalf(Segmenter):
    def spans(self, recording):
        return np.array([[recording.n_samples // 4, 3 * recording.n_samples // 4]])


@pytest.mark.parametrize(
    ("segmenter", "expected"),
    [
        (Whole(), (4, 16)),
        (MiddleHalf(), (2, 8)),
        (EntropyStretches(), (4, 16)),
        (EntropyStretches(boundary="majority"), None),
        (SlidingWindows(), None),
    ],
)
def test_which_segments_the_labels_shape(segmenter, expected):
    method = Method({"segment": segmenter})
    days = [recording(name=f"{n}", n_samples=n, intervals=[(0, 4, "a"), (4, 20, "b")]) for n in (1000, 1100)]
    assert clip_lengths_s([make_windows(day, method) for day in days], segmenter) == expected
    files = [recording(name=f"{n}", n_samples=50 * n, intervals=[(0, n, f"c{n}")]) for n in (4, 16)]
    assert clip_lengths_s([make_windows(file, method) for file in files], segmenter) is None


@pytest.mark.parametrize(
    "words",
    ["segment=whole", "segment=entropy segment.boundary=majority evaluation=within_subject"],
)
def test_a_run_says_when_the_labels_cut_its_segments(words):
    assert warning(run(*NOISE, *words.split()), "Length alone can give the class away")


def test_clips_that_came_cut_get_no_such_warning():
    assert not warning(run(*NOISE, "segment=whole", "dataset.as_trials=true"), "Length alone")


@pytest.mark.slow
@pytest.mark.parametrize("segment", ["whole", "sliding"])
def test_a_model_says_whether_it_needs_clips(segment, capsys):
    assert main(["train", *TIMED, *QUICK, f"segment={segment}", "model=m.wearlab"]) == 0
    _, warned = capture_warnings(load_model("m.wearlab").predict, recording())
    assert ("needs such clips" in capsys.readouterr().out) == (segment == "whole")
    assert any("needs clips" in text and "4 to 16 s" in text for text in warned) == (segment == "whole")


@pytest.mark.parametrize(
    ("words", "fix"),
    [
        ("segment.window=2 segment.hop=2", ["segment.window=2s", "segment.hop=2s"]),
        ("segment.window=10", ["segment.window=4s"]),
        ("segment.window=60ms", ["segment.window=3s"]),
    ],
)
def test_a_window_of_a_few_samples_gets_a_value_that_works(words, fix):
    distinct = "dataset.gains=[1,4,16,64]", "dataset.n_subjects=2"
    assert offered(warning(run(*distinct, *words.split()), "too few to show")) == fix
    assert run(*distinct, *fix).warnings == []


@pytest.mark.parametrize(
    ("words", "window", "fix"),
    [
        ("dataset.hurried=1", "3s", "1s"),
        ("dataset.hurried=1 segment.boundary=majority", "150", "50"),
        ("dataset.repeats=1 evaluation=within_subject", "3s", "2s"),
    ],
)
def test_a_subject_who_loses_a_class_gets_a_window_that_keeps_it(words, window, fix):
    text = warning(run(*words.split(), f"segment.window={window}"), "a whole class")
    assert "S1" in text and offered(text) == [f"segment.window={fix}"]
    result = run(*words.split(), *offered(text))
    assert not warning(result, "a whole class") and (result.tables["labelled_time"]["scored_s"] > 0).all()


def test_a_window_that_fits_nothing_gets_a_value_too():
    with pytest.raises(WearlabError, match=r"as in segment\.window=4s"):
        run("segment.window=1min")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("", "Try method=forest, without classify."),
        ("method=forest classify=forest", "Try method=auto, without classify."),
        ("features=statistics_spectrum classify=forest", "Try method=auto, without classify, features."),
        ("method=auto classify=auto", "No other method"),
    ],
)
def test_a_score_near_chance_names_another_method(words, advice):
    text = warning(run(*EVEN_NOISE, *words.split()), "chance")
    assert "commonest class" in text and "gives 0.500" in text and advice in text


def test_the_terminal_says_that_a_score_is_near_chance(capsys):
    assert main(["run", *TIMED, *EVEN_NOISE]) == 0
    told = " ".join(capsys.readouterr().out.split())
    assert "chance: always predicting" in told and "Try method=forest." in told


@pytest.mark.parametrize(
    ("truths", "predictions", "is_near"),
    [
        ("a" * 73 + "b" * 27, "a" * 30 + "b" * 60 + "a" * 10, True),
        ("a" * 73 + "b" * 27, "a" * 100, True),
        ("a" * 73 + "b" * 27, "a" * 85 + "b" * 15, False),
        ("a" * 98 + "b" * 2, "a" * 95 + "b" * 5, False),
        ("a" * 50 + "b" * 50, ["a"] * 10 + ["unclassified"] * 80 + ["b"] * 10, False),
        ("a" * 10, "a" * 10, False),
    ],
)
def test_what_is_near_chance(truths, predictions, is_near):
    table = pd.DataFrame({"truth": list(truths), "prediction": list(predictions)})
    table = table.assign(start_s=table.index, end_s=table.index + 1)
    assert bool(near_chance(table, "window")) == is_near
