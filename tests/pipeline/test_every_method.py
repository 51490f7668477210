"""Every method runs on the channels that suit it, and refuses the others with the reason."""

import math
from functools import cache

import pytest
from light_settings import lightened
from worn import WORN

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.config.presets import presets
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.experiment import run_experiment
from wearlab.pipeline.reporting.html.sections import ReportContent
from wearlab.pipeline.tasks.registry import TASKS

NOT_FOR_SIGNALS = {"glcm_svm": "needs band", "t_optimal": "not a field"}
NEED_A_TRUNK = {"fall_forest", "fall_rule", "monitor", "posture", "posture_transitions", "stumble"}
NEED_MOTION = NEED_A_TRUNK | {"double_hmm", "neural", "softmax", "two_layer"}
REFUSED = {
    "body": {"spasm": "Hz"},
    "wrist": dict.fromkeys(NEED_A_TRUNK, "on the trunk") | {"double_hmm": "needs emg", "spasm": "needs emg"},
    "one_emg": dict.fromkeys(NEED_MOTION, "needs acc") | dict.fromkeys(("kl", "kl_threshold"), "at least 2"),
}


@pytest.fixture
def run(monkeypatch, tmp_path):
    for task in TASKS:
        monkeypatch.setattr(task, "finish", lambda _, outcome, *__: dict(outcome.tables))  # no plots
        monkeypatch.setattr(task, "report", lambda *_: ReportContent([]))
    monkeypatch.setattr("wearlab.pipeline.experiment.write_report", lambda *_: None)
    monkeypatch.setattr("wearlab.pipeline.experiment.code_digest", lambda *_: "")

    def run(method, worn, **dataset):
        section = {"_target_": "worn.Worn", "worn": worn, **dataset}
        changes = {"dataset": section, "output_dir": str(tmp_path / worn)}
        return run_experiment(Job(lightened(settings_of(method)) | changes, []))

    return run


@cache
def settings_of(method):
    return Job.from_arguments(parse([f"method={method}", "evaluation=holdout", "cache=false"])).settings


@pytest.mark.slow
@pytest.mark.parametrize("worn", WORN)
@pytest.mark.parametrize("method", presets("method"))
def test_it_runs_or_gives_the_reason(run, method, worn):
    reason = (REFUSED[worn] | NOT_FOR_SIGNALS).get(method)
    if reason is None:
        metrics = run(method, worn).metrics
        assert metrics and all(map(math.isfinite, metrics.values()))
        return
    with pytest.raises(WearlabError) as caught:
        run(method, worn)
    problem, *fix = str(caught.value).splitlines()
    assert reason in problem and fix and "failed:" not in problem


def test_one_label_is_no_perfect_timeline(run):
    with pytest.raises(WearlabError, match="only the label walk"):
        run("hmm_decode", "wrist", labels=["walk"])


def test_no_still_segment_is_not_blamed_on_a_window(run):
    with pytest.raises(WearlabError, match=r"EntropyStretches\) found nothing"):
        run("posture", "wrist", labels=["walk", "fall"])


def test_false_alarms_alone_give_no_event_accuracy(run):
    metrics = run("fall_rule", "body", labels=["walk", "lie_back"]).metrics
    assert metrics["false_alarms_per_hour"] > 0 and "event_accuracy" not in metrics
