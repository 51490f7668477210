"""`train` says what it trained on and which score applies, and `train RUN_DIR` trains what a run scored."""

import shlex
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from folders import noise, signal_file, write

import wearlab.pipeline
from wearlab.datasets.errors import capture_warnings
from wearlab.pipeline import load_model
from wearlab.pipeline.cli import main

pytestmark = pytest.mark.slow

RELEASE = Path(__file__).parents[2] / "fixtures" / "releases" / "a3ce70f"
STUDY = ("dataset=folder", "dataset.root=study", "method=svm", "segment.window=1s", "tracking=none")
HOLDOUT = ("evaluation=holdout", "evaluation.test_subjects=[3]")


@pytest.fixture(autouse=True)
def study(isolated, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr("wearlab.pipeline.tasks.classification.plot_confusion", lambda *_: None)
    monkeypatch.setattr("wearlab.pipeline.experiment.write_report", lambda *_: None)
    for subject in (1, 2, 3):
        for gain, label in enumerate(("hop", "nod"), 1):
            signal_file(Path(f"study/S{subject}/{label}/1.csv"), noise([subject, gain], 300) * gain)


@pytest.fixture
def train(capsys):
    def train(*words, exit_code=0):
        capsys.readouterr()
        assert main(["train", *map(str, words), "model=m"]) == exit_code, capsys.readouterr().err
        printed = capsys.readouterr()
        return printed.out + printed.err

    return train


def run(*words):
    return wearlab.pipeline.run(*STUDY, *words, "output_dir=outputs/a")


def subjects():
    return load_model("m").about["subjects"]


def edit_config(change):
    path = Path("outputs/a/config.yaml")
    settings = yaml.safe_load(path.read_text())
    change(settings)
    path.write_text(yaml.safe_dump(settings, sort_keys=False))


def test_named_test_subjects_are_left_out(train):
    assert "not trained on: S3" in train(*STUDY, *HOLDOUT) and subjects() == ["S1", "S2"]
    train(*STUDY, *HOLDOUT, "dataset.subjects=[1]")
    assert subjects() == ["S1"]
    assert "Unknown subject" in train(*STUDY, HOLDOUT[0], "evaluation.test_subjects=[S9]", exit_code=1)
    assert "none is left" in train(*STUDY, *HOLDOUT, "dataset.subjects=[3]", exit_code=1)


def test_drawn_test_subjects_are_left_out_only_of_their_runs_model(train):
    assert "holdout would draw" in train(*STUDY, "evaluation=holdout") and len(subjects()) == 3
    result = run("evaluation=holdout", "seed=3")
    assert f"accuracy {result.score:.3f}, for a new person. The run tested this very" in train("outputs/a")
    assert subjects() == result.folds[0]["train_subjects"]
    assert "Its score: none" in train("outputs/a", "evaluation=loso") and len(subjects()) == 3


def test_the_test_recordings_of_unknown_people_are_left_out(train):
    result = run("evaluation=holdout", "dataset.pattern=*/{label}/*")
    train("outputs/a")
    assert set(load_model("m").about["held_out"]) == set(result.predictions["recording"])


def test_with_a_test_dataset_all_of_the_dataset_is_trained_on(train):
    shutil.copytree("study", "other")
    run(*HOLDOUT, "test_dataset=folder", "test_dataset.root=other")
    shutil.rmtree("other")
    printed = train("outputs/a")
    assert "another dataset. The run tested this very model" in printed and "changed" not in printed
    assert len(subjects()) == 3


def test_pooling_is_not_the_model_of_each_person(train):
    result = run("evaluation=within_subject")
    for words in (["outputs/a"], [*STUDY, "evaluation=within_subject"], [*STUDY, "evaluation.train_on=one"]):
        printed = train(*words)
        assert "pools 3 people" in printed and "dataset.subjects=S1" in printed and "score: none" in printed
    printed = train("outputs/a", "dataset.subjects=S1")
    assert (
        f"{result.subjects['S1']['accuracy']:.3f}, the run's for S1" in printed and "Warning" not in printed
    )
    assert "pools" not in train(*STUDY, "evaluation=within_subject", "evaluation.pooled=true")


def test_stored_settings_count_and_more_go_on_top(train):
    run("classify.C=3")
    edit_config(lambda settings: settings["segment"].update(overlap=0.25))  # as if the preset had changed

    def stages():
        return load_model("m").method.stages

    assert "an estimate from 3 model(s)" in train("outputs/a")
    assert (stages()["classify"].C, stages()["segment"].overlap) == (3, 0.25)
    assert "measured without classify.C=5" in train("classify.C=5", "outputs/a")
    assert (stages()["classify"].C, stages()["segment"].overlap) == (5, 0.25)
    train("outputs/a", "tune.classify.C=[7,8]")
    assert (stages()["classify"].C, stages()["segment"].overlap) == (7, 0.25)
    train("outputs/a", "select=k_best", "select.k=4", "~clean.fill_gaps")
    assert stages()["select"].k == 4 and stages()["segment"].overlap == 0.25 and len(stages()) == 5
    assert "Unknown setting" in train("outputs/a", "classify.see=5", exit_code=1)


def test_a_step_is_swapped_with_its_settings_and_methods_are_tuned_as_in_the_run(train):
    result = run(*HOLDOUT, "tune.classify=[knn,svm]", "tune.features=[statistics,spectrum]")
    train("outputs/a")
    assert load_model("m").about["inner_scores"] == result.folds[0]["inner_scores"]
    train("outputs/a", "evaluation=loso", "tune=null", "method=logsum")
    model = load_model("m")
    assert len(subjects()) == 3 and model.about["method"] == "logsum" and "tuned" not in model.about
    assert model.method.stages["segment"].window == "1s"


def test_it_works_from_anywhere_and_tells_of_changed_data(train, tmp_path, monkeypatch):
    run()
    Path("elsewhere/study").mkdir(parents=True)
    monkeypatch.chdir("elsewhere")
    assert "changed" not in train("../outputs/a")
    signal_file(tmp_path / "study/S1/hop/1.csv", noise(99, 300))
    assert "The data has changed since the run." in train(tmp_path / "outputs/a")


def test_a_job_of_the_releases_sweep_is_trained(train):
    printed = train(RELEASE / "outputs/sweep/0")
    assert "trained on 3 subjects of simulated_waves" in printed and "has changed since the run" in printed
    assert "sweep/0" in train(RELEASE / "outputs/sweep", exit_code=1)
    assert "not the folder of a finished run" in train("absent", exit_code=1)


@pytest.mark.parametrize(
    "change",
    [
        {"features": {"_target_": "os.mkdir", "_args_": ["ran"]}},
        {"classify": {"_target_": "sklearn.svm.SVC", "C": {"_target_": "os.mkdir", "path": "ran"}}},
        {"dataset": {"_target_": "wearlab.datasets.dataset.Path.mkdir"}},
        {"evaluation": {"_target_": "marker.Split"}},
        {"tune": {"classify": {"_target_": ["marker.Split"]}}},
        {"tune": {"classify.C": [{"a:1,_target_": "marker.Split"}]}},
        {"classify": {"_target_": "sklearn.pipeline.Pipeline", "steps": [], "memory": "outputs/a"}},
    ],
)
def test_a_runs_folder_runs_no_code_of_its_own(train, change):
    run()
    write(Path("marker.py"), "import os\nos.mkdir('ran')\n")
    edit_config(lambda settings: settings.update(change))
    printed = train("outputs/a", exit_code=1)
    assert ("--trust" in printed or "memory" in printed) and not Path("ran").exists()


def test_a_runs_addresses_are_not_used(train):
    run()
    edit_config(lambda own: own.update(log_model=True, compute={"backend": "unknown"}, tracking={}))
    assert "Logged" not in train("outputs/a")


def test_the_flags_for_a_runs_own_stage_can_be_pasted(train, monkeypatch):
    monkeypatch.delitem(sys.modules, "lab", raising=False)
    shutil.copytree(RELEASE / "presets", "my presets")
    run("--config-dir", "my presets", "features=lab_ranges")
    sys.path.remove(str(Path("my presets").resolve()))
    del sys.modules["lab"]
    flags = shlex.split(train("outputs/a", exit_code=1).rpartition(" add ")[2])
    assert "lab" not in sys.modules
    assert "changed" not in train("outputs/a", *flags)
    del sys.modules["lab"]


def test_a_changed_preset_under_tune_makes_another_run_and_another_model(train):
    def preset(n_neighbors):
        text = f"_target_: sklearn.neighbors.KNeighborsClassifier\nn_neighbors: {n_neighbors}\n"
        write(Path("own/classify/mine.yaml"), text)

    words = (*HOLDOUT, "--config-dir", "own", "tune.classify=[mine]")
    preset(1)
    first = run(*words)
    assert run(*words).seconds == first.seconds
    assert "this very model" in train("outputs/a", "--config-dir", "own")
    preset(3)
    printed = train("outputs/a", "--config-dir", "own")
    assert "Its score: none" in printed and "A preset that tune names has changed" in printed
    assert run(*words).seconds != first.seconds
    assert "this very model" in train("outputs/a", "--config-dir", "own")


def test_the_score_is_not_claimed_for_other_data_or_code(train, monkeypatch):
    result = run(*HOLDOUT)
    shutil.copytree("study", "other")
    assert "this very model" in train("outputs/a", "dataset.root=other")
    signal_file(Path("other/S1/hop/1.csv"), noise(99, 300))
    train("outputs/a", "dataset.root=other")
    assert load_model("m").about["score"].startswith("none.")
    monkeypatch.setattr("wearlab.pipeline.models.training.code_digest", lambda *_: "other")
    printed = train("outputs/a")
    assert f"Its score: accuracy {result.score:.3f}" in printed and "may differ" in printed
    assert "this very model" not in printed


@pytest.mark.parametrize("pattern", ["null", "*/{label}/*"])
def test_a_runs_test_side_stays_out_whatever_would_be_drawn_now(train, pattern):
    run("evaluation=holdout", f"dataset.pattern={pattern}")
    train("outputs/a")
    held_out = load_model("m").about["held_out"]
    for word in ("seed=1", "evaluation.test_fraction=0.6", "evaluation=holdout"):
        assert "Its score: none" in train("outputs/a", word)
        assert load_model("m").about["held_out"] == held_out != []


def test_training_on_a_runs_test_subjects_is_a_warning(train):
    run(*HOLDOUT)
    for word in ("evaluation=loso", "evaluation.test_subjects=[1]"):
        assert "trains on S3, whom the run kept for its test" in train("outputs/a", word)


def test_a_new_setting_ends_the_tuning_of_what_it_replaces(train):
    run(*HOLDOUT, "tune.classify.C=[1,10]", "tune.segment.overlap=[0.25]")
    for word in ("classify=knn", "method=forest", "classify.C=0.001"):
        train("outputs/a", word)
        model = load_model("m")
        assert model.about["tuned"] == {"segment.overlap": 0.25}
        assert "tune.classify.C=[1,10]" not in model.about["overrides"]
    assert model.method.stages["classify"].C == 0.001
    train("outputs/a", "tune.method=[forest]", "segment.overlap=0.5")
    assert load_model("m").about["tuned"] == {"method": "forest"}


def test_the_model_is_named_for_what_was_chosen(train):
    for word, name in [
        ("tune.method=[forest]", "forest"),
        ("tune.classify=[knn]", "six_statistics + knn"),
        ("classify=knn", "six_statistics + knn"),
        ("tune.classify=[svm]", "svm"),
    ]:
        assert f"Saved {name}, trained" in train(*STUDY, word) and load_model("m").about["method"] == name


def test_a_rule_is_not_said_to_be_trained(train):
    rule = ("method=fall_rule", "dataset=folder", "dataset.root=study", "dataset.default_kind=acc")
    printed = train(*rule, "dataset.channel_info.acc.unit=g", "dataset.channel_info.acc.site=waist")
    assert "learns nothing" in printed and "trained on" not in printed.lower()


def test_a_failed_run_gives_its_reason(train):
    assert main(["run", *STUDY, "segment.window=60s", "output_dir=failed"]) == 1
    printed = train("failed", exit_code=1)
    assert "The run in failed failed" in printed and "No window fits" in printed


def test_adapting_in_training_speaks_of_no_test(train):
    printed = train(*STUDY, "adapt=true")
    assert "like mix of activities" in printed and "test signal" not in printed


def test_the_releases_model_of_whole_recordings_says_that_it_needs_clips(train):
    def says_so(path):
        model = load_model(path)
        names = [channel.name for channel in model.channels]
        samples = pd.DataFrame({name: noise(n, 2000)[:, 0] for n, name in enumerate(names)})
        return any(
            "needs clips" in text for text in capture_warnings(model.predict, samples, model.rate_hz)[1]
        )

    assert says_so(RELEASE / "models/segment_whole.wearlab") and not says_so(RELEASE / "models/svm.wearlab")
    train(*STUDY[:3], "segment=whole")
    assert not says_so("m")
