"""A holdout run, and `predict` and `stream` with the model of that run, agree for every kind of model."""

import io
import json
import sys
from dataclasses import dataclass, replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from light_settings import lightened
from simulated_day import day

from wearlab.datasets.dataset import Dataset, Source
from wearlab.pipeline.cli import main
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.config.presets import presets
from wearlab.pipeline.execution.job import Job, run_job
from wearlab.pipeline.experiment import run_experiment
from wearlab.pipeline.method import Method
from wearlab.pipeline.results.io import read_csv
from wearlab.pipeline.tasks.registry import task_kind

pytestmark = pytest.mark.slow

UNSAVABLE = {"glcm_svm", "lpc_cepstral", "mean_wave", "t_optimal"}
QUICKER = {
    "auto": "dataset.channels=[chest]",
    "bayes_tree": "dataset.channels=[chest] classify.max_features=3",
    "double_hmm": "classify.n_states=2 classify.n_gaussians=1 features.acc_points=4",
    "hmm_decode": "dataset.channels=[chest] decode.states=2 decode.mixtures=1",
    "monitor": "dataset.channels=[acc] decode.models.states=2 decode.models.mixtures=1",
}
SEGMENTERS = {
    "cycles": "segment.channel=chest_x",
    "entropy": "",
    "entropy_static": "",
    "sliding_450": "",
    "waves": "segment.period=1s",
    "whole": "dataset.clips=true",
}
KINDS = [
    *(f"method={name} {QUICKER.get(name, '')}" for name in presets("method").keys() - UNSAVABLE),
    *(f"method=svm segment={name} {more}" for name, more in SEGMENTERS.items()),
    "method=svm adapt=true",
    "method=svm adapt=true dataset.clips=true select=k_best select.k=5",
    "method=svm abstain=0.02 balance=true",
    "method=svm tune.segment.window=[1s,2s] tune.dataset.channels=[[chest],[emg]]",
    "method=svm clean=[median,resample]",
    "method=svm clean=bandpass",
    "method=svm clean=lowpass clean.lowpass.zero_phase=false",
    "method=svm clean=moving_average",
]


@cache
def recordings(seed, clips):
    """A day whose end has no label, or a clip of each of its labelled intervals."""
    whole = day(seed, stumbles=seed == 2)
    whole = replace(whole, signal=whole.signal * (1 + seed / 20))
    if not clips:
        return [replace(whole, intervals=(*whole.intervals[:-1], replace(whole.intervals[-1], end_s=66)))]
    return [
        replace(whole.cut(*whole.span(own)), name=f"clip{seed}{at}", offset_s=0.0).labelled(own.label)
        for at, own in enumerate(whole.intervals)
    ]


@dataclass(kw_only=True)
class People(Dataset):
    clips: bool = False

    def sources(self):
        return [Source(f"S{n}", f"S{n}", [], lambda n=n: recordings(n, self.clips)) for n in range(3)]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tested")
    for own in (*recordings(2, False), *recordings(2, True)):
        names = [f"{channel.name} ({channel.unit})" for channel in own.channels]
        table = pd.DataFrame(own.read().T, columns=names).iloc[:, ::-1]
        table.assign(time_s=table.index / own.rate_hz).to_csv(folder / f"{own.name}.csv", index=False)
    return folder


def holdout_run(kind):
    words = [f"dataset._target_={__name__}.People", *kind.split(), "tracking=none", "output_dir=run"]
    words += ["evaluation=holdout", "evaluation.test_subjects=[S2]"]
    is_classifier = "classify" in Job.from_arguments(parse(words)).settings
    job = Job.from_arguments(parse(words + ["segment.boundary=majority"] * is_classifier))
    return run_job(Job(lightened(job.settings), job.overrides), run_experiment), is_classifier


def assert_same(actual, expected, tolerance=1e-5):
    assert len(expected)
    columns = [name for name in actual if name not in ("subject", "recording")]
    actual, expected = (table[columns].reset_index(drop=True) for table in (actual, expected))
    pd.testing.assert_frame_equal(actual, expected, check_dtype=False, atol=tolerance)


@pytest.mark.parametrize("kind", sorted(map(str.strip, KINDS)))
def test_a_run_predict_and_stream_agree(kind, files, capsys, monkeypatch):
    monkeypatch.setattr("wearlab.pipeline.experiment.write_report", lambda *_: None)
    monkeypatch.setattr("wearlab.pipeline.reporting.plots.embedding.draw_embedding", lambda *_: None)
    result, is_classifier = holdout_run(kind)
    assert main(["train", "run", "model=m", "--trust", f"{__name__}.People"]) == 0
    assert "has changed" not in capsys.readouterr().out
    paths = sorted(files.glob("clip*" if "clips" in kind else "day*"))
    assert main(["predict", "m", *map(str, paths), "--output", "predicted.csv"]) == 0
    assert "variety" not in capsys.readouterr().err
    predicted = read_csv(result.output_dir.parent / "predicted.csv")
    if is_classifier:
        names = predicted["recording"].str.extract(r"(\w+)\.csv")[0]
        scored = result.predictions.set_index(["recording", result.predictions["start_s"].round(4)]).index
        is_scored = pd.MultiIndex.from_arrays([names, predicted["start_s"].round(4)]).isin(scored)
        assert_same(predicted[is_scored], result.predictions)
    else:
        assert_same(predicted, result.events)

    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(paths[0].read_bytes())))
    lag = ["--lag", "3600"] * ("hmm_decode" in kind)  # so that it sees the whole, as `predict` does
    exit_code, printed = main(["stream", "m", *lag]), capsys.readouterr()
    if exit_code:
        assert "This model cannot stream" in printed.err
        assert kind not in ("method=forest", "method=logsum", "method=svm clean=[median,resample]")
    else:
        streamed = pd.DataFrame(map(json.loads, printed.out.splitlines())).fillna(np.nan)
        streamed = streamed.astype({"confidence": float}) if is_classifier else streamed
        # Live, the spasm detector takes its level at rest from less of the signal.
        assert_same(streamed, predicted, tolerance=0.01 if "spasm" in kind else 1e-5)


def test_no_kind_of_model_is_missing():
    for name in UNSAVABLE:
        settings = Job.from_arguments(parse([f"method={name}"])).settings
        assert task_kind(Method.from_settings(settings)).why_unsavable
    assert presets("segment").keys() == {*SEGMENTERS, "sliding", "patches"}
