"""`wearlab compare`, on a kept run of format 1 and on copies of it with chosen scores."""

import json
import shutil
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path

import generated
import numpy as np
import pytest
import yaml
from browser import opened
from generated import GENERATED, run
from scipy.stats import ttest_rel

from wearlab.datasets.dataset import Source
from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.cli import main
from wearlab.pipeline.reporting.conclusion import conclusion
from wearlab.pipeline.reporting.plots.comparison import comparison_figures
from wearlab.pipeline.reporting.tables import (
    paired_table,
    pairs_frame,
    ranked_table,
    runs_frame,
    setting_table,
)
from wearlab.pipeline.results.compare import compare
from wearlab.pipeline.results.result import Result

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "result_format_1"
SCORES = np.linspace(0.5, 0.6, 8)


def made(name, scores=SCORES, **changes):
    path = shutil.copytree(FORMAT_1, Path("runs", name)) / "result.json"
    subjects = {f"S{index}": {"accuracy": score} for index, score in enumerate(scores)}
    own = {"method": name, "metrics": {"accuracy": np.mean(scores)}, "subjects": subjects}
    path.write_text(json.dumps(json.loads(path.read_text()) | own | changes))
    return path


def compared():
    return compare([Path("runs")])


def as_json(capsys, *words):
    capsys.readouterr()
    assert main(["compare", *words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def verdicts():
    return [pair.verdict for pair in compared().rankings[0].pairs]


def cautions():
    return " ".join(compared().cautions)


def test_format_1_opens(capsys):
    result = Result.read(FORMAT_1)
    assert result.score == pytest.approx((result.predictions.truth == result.predictions.prediction).mean())
    assert main(["compare", str(FORMAT_1)]) == main(["compare", str(FORMAT_1 / "result.json")]) == 0
    printed, pages = capsys.readouterr().out, list(Path("outputs").rglob("*.html"))
    assert f"{result.score:.3f}" in printed and "nothing to compare it with" in printed
    assert (
        result.interval is None
        and "{:.3f} to {:.3f}".format(*compare([FORMAT_1]).runs[0].scored.interval) in printed
    )
    assert len(pages) == 2 and all(f"Page: {page}" in printed for page in pages)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "is not a whole result"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "has format 2.*\nUpgrade wearlab"),
    ],
)
def test_a_cut_file_or_a_newer_format_gets_a_clear_message(damage, message):
    path = made("a")
    path.write_text(damage(path.read_text()))
    for read in (compared, lambda: Result.read(path.parent)):
        with pytest.raises(WearlabError, match=message):
            read()


@pytest.mark.slow
def test_a_real_sweep_with_a_failed_job(capsys):
    main(["run", "-m", *GENERATED, "segment.window=2s,bad,1s", "output_dir=sweep"])
    capsys.readouterr()
    assert main(["compare", "sweep", "sweep/0", "--output", "new/page.html"]) == 0
    for text in (capsys.readouterr().out, Path("new/page.html").read_text(encoding="utf-8")):
        assert "Score against segment.window" in text and "#0 v #2" in text.replace("#2 v #0", "#0 v #2")
        assert "1 failed: " in text and "is not a length" in text
        assert "Too few subjects" in text and "did not use the same" not in text


def test_runs_are_ranked_and_paired_by_the_subjects_name():
    made("low", seconds=1)
    reordered = {f"S{index}": {"accuracy": SCORES[index] + 0.01} for index in reversed(range(8))}
    made("high", SCORES + 0.01, subjects=reordered, seconds=2)
    made("twin", seconds=3)
    ranking = compared().rankings[0]
    assert [[row[1], row[2], row[4]] for row in ranked_table(ranking).rows] == [
        ["high", "0.560", "* 2.0 s"],
        ["low", "0.550", "* 1.0 s"],
        ["twin", "0.550", "3.0 s"],
    ]
    assert paired_table(ranking).rows == [
        [pair, "#1 is better", "+0.010", "8/0/0", "0.00781", "0.00781"] for pair in ("#1 v #2", "#1 v #3")
    ]
    assert "optimistic" in cautions()
    against_low = compare([Path("runs")], Path("runs/low")).rankings[0].pairs
    assert [pair.verdict for pair in against_low] == ["#1 is better", "identical scores"]


def test_the_verdict_follows_the_subjects_when_the_pooled_score_disagrees():
    made("a", metrics={"accuracy": 0.9})
    made("b", SCORES + 0.1)
    assert verdicts() == ["#2 is better"] and "mean over subjects" in cautions()


@pytest.mark.parametrize(("n_subjects", "n_runs", "too_few"), [(5, 2, True), (6, 2, False), (6, 3, False)])
def test_too_few_subjects(n_subjects, n_runs, too_few):
    for index in range(n_runs):
        made(str(index), SCORES[:n_subjects] + index / 10)
    assert verdicts()[0] == ("too few subjects to tell" if too_few else "#1 is better")
    assert ("It takes 6 subjects" in cautions()) == too_few


def test_eight_runs_of_ten_subjects_give_a_clear_verdict(capsys):
    rng = np.random.default_rng(0)
    for index, mean in enumerate([0.891, 0.88, 0.8, 0.7, 0.6, 0.5, 0.45, 0.394]):
        made(str(index), (mean + rng.normal(0, 0.08, 10)).clip(0, 1))
    printed = as_json(capsys, "runs")
    assert list(printed) == ["runs", "pairs"] and len(printed["pairs"]) == 7
    best, *_, worst = printed["runs"]
    assert list(best) == ["folder", "score", "interval"] and worst["folder"] == str(Path("runs/7").resolve())
    assert printed["pairs"][-1] == {
        "first": best["folder"],
        "second": worst["folder"],
        "difference": pytest.approx(best["score"] - worst["score"]),
        "p": pytest.approx(0.005, abs=0.005),
        "better": best["folder"],
    }
    assert printed["pairs"][0]["better"] is None and not Path("outputs").exists()


def test_a_baseline_may_lie_elsewhere_or_be_a_copy(capsys):
    made("a", SCORES + 0.1)
    base = made("base").parent
    shutil.copytree(base, "copy")
    for words in (["runs/a", "--baseline", "runs/base"], ["runs", "--baseline", "copy"]):
        (pair,) = as_json(capsys, *words)["pairs"]
        assert (pair["first"], pair["better"]) == (str(base.resolve()), pair["second"])
        assert pair["difference"] == pytest.approx(-0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": Path("runs")}, "holds 2 runs"),
        ({"baseline": Path("absent")}, "is not a folder"),
        ({"baseline": Path("runs/unscored")}, "--baseline .* has no score"),
        ({"metric": "acuracy"}, "Did you mean accuracy"),
    ],
)
def test_a_baseline_or_metric_that_cannot_work(options, message):
    made("a")
    made("unscored", ranked_by=None)
    with pytest.raises(WearlabError, match=message):
        compare([Path("runs")], **options)


def test_each_run_counts_once():
    made("a")
    original = made("b", SCORES + 0.1).parent
    config = yaml.safe_load((original / "config.yaml").read_text()) | {"output_dir": "runs/b"}
    (original / "config.yaml").write_text(yaml.safe_dump(config))
    shutil.copytree(original, "runs/a_backup")
    shutil.copytree(original, "runs/mlflow-artifacts/1/artifacts")
    shutil.move(made("since_deleted").parent, "runs/mlflow-artifacts/2")
    Path("runs/link").symlink_to(original.resolve())
    found = compare([Path("runs"), Path("runs/a"), Path("runs/mlflow-artifacts/1")]).runs
    assert [run.folder for run in found] == [str(Path("runs", name).resolve()) for name in "ba"]
    shutil.copytree("runs/mlflow-artifacts", "only/mlflow-artifacts")
    assert len(compare([Path("only")]).runs) == 2


def test_each_dataset_has_a_baseline_of_its_own():
    for index in range(4):
        made(str(index), SCORES + index / 10, fingerprint="xy"[index % 2], dataset="xy"[index % 2])
    assert verdicts() == ["#1 is better", "#2 is better"]


TESTED = ("dataset.n_samples=600", "test_dataset=watch", "test_dataset._target_=generated.Generated")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second", "n_pairs"),
    [
        ([*TESTED, "test_dataset.data_seed=1"], [*TESTED, "test_dataset.data_seed=2"], 0),
        (
            [*TESTED, "test_dataset.data_seed=1"],
            [*TESTED, "test_dataset.data_seed=1", "dataset.n_subjects=2"],
            1,
        ),
        ([], ["dataset.data_seed=1"], 0),
        ([], ["dataset.channels=[acc_x,acc_y]"], 1),
        ([], ["dataset.subjects=[0,1]"], 1),
    ],
)
def test_only_subjects_of_the_same_test_data_are_paired(first, second, n_pairs):
    for number, words in enumerate((first, second)):
        folder = run(*words, "segment.window=1s", f"output_dir=runs/{number}").output_dir
        # Whether or not the fingerprint sees samples that come from no file.
        stored = json.loads((folder / "result.json").read_text())
        stored["fingerprint"] += str([word for word in words if len(first) == 0 or word.startswith("test_")])
        (folder / "result.json").write_text(json.dumps(stored))
    assert len(compared().rankings[0].pairs) == n_pairs


@pytest.mark.slow
@pytest.mark.parametrize("is_older", [False, True])
def test_a_window_that_skips_a_class_is_not_better(is_older, capsys, monkeypatch):
    monkeypatch.setattr(generated, "ShortAndHard", ShortAndHard, raising=False)
    for window in ("1s", "8s"):
        words = "dataset._target_=generated.ShortAndHard", "dataset.n_subjects=7", "segment.overlap=0"
        result = run(*words, f"segment.window={window}", f"output_dir=runs/{window}")
        if is_older:
            del result.tables["labelled_time"], result.metrics["accuracy_by_time"]
            replace(result, interval=None).write()
    assert result.score == 1 > Result.read(Path("runs/1s")).score
    (pair,) = as_json(capsys, "runs")["pairs"]
    assert pair["better"] == str(Path("runs/1s").resolve()) and "judged by accuracy_by_time" in cautions()
    assert as_json(capsys, "runs", "--metric", "accuracy")["pairs"][0]["better"] is None


@dataclass(kw_only=True)
class ShortAndHard(generated.Generated):
    """Two long, easy classes, and two short ones that look alike."""

    def sources(self):
        for subject, (label, n_samples) in product(range(self.n_subjects), enumerate([800, 800, 350, 350])):
            trial = generated.recording(
                f"S{subject}", f"S{subject}/{label}", n_samples, seed=[subject, label]
            )
            trial.signal[min(label, 2)] *= 3
            yield Source(trial.subject, trial.name, [], partial(list, [trial.labelled(f"c{label}")]))


@pytest.mark.parametrize(
    ("changes", "caution", "expected"),
    [
        ({"fingerprint": "x"}, "same data (#1 against #2)", []),
        ({"folds": []}, "same folds (#1 against #2)", ["#1 is higher, on other data or folds"]),
        ({"fingerprint": "x", "dataset": "other"}, "share no subject", []),
        ({"ranked_by": "f1", "metrics": {"f1": 0.9}}, "same metric", []),
        ({"scores": SCORES}, "order means nothing", ["identical scores"]),
        ({"scores": SCORES[::-1] + 0.001}, "optimistic", ["no clear difference"]),
    ],
)
def test_cautions(changes, caution, expected):
    made("a")
    made("b", **{"scores": SCORES + 0.1} | changes)
    assert caution in cautions() and verdicts() == expected


UNEVEN = SCORES + np.linspace(0.05, 0.15, 8)
ERRORS = {"ranked_by": "wrong", "metrics": {"wrong": 0.1}, "subjects": {}}


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ([], "#1 a (accuracy 0.550) has no other run to be compared with."),
        (
            [{"scores": UNEVEN}],
            "#1 b (accuracy 0.650) is better than #2 a (0.550): on 8 subjects, the difference is +0.100 "
            "(95% interval +0.071 to +0.129), with p = 0.0078.",
        ),
        ([{}], "#1 a (accuracy 0.550) scores the same as #2 b (0.550)."),
        ([{"scores": UNEVEN[:3] + 0.1}], "cannot be told from #2 a (0.550) with so few subjects (3)."),
        ([{"scores": UNEVEN, "folds": []}], "is higher than #2 a (0.550), but on other data or folds"),
        ([{"scores": UNEVEN, "fingerprint": "x"}], "no run can be called better, as no two share a subject."),
        (
            [{"scores": UNEVEN}, {"scores": UNEVEN[::-1] - 0.001}, {"fingerprint": "x"}],
            "ranks first: it is better than #3, and shows no clear difference from #2; #4 cannot be paired",
        ),
        ([ERRORS], "different metrics, and are ranked apart: #1 a (accuracy 0.550) has no other"),
    ],
)
def test_the_conclusion_is_one_sentence_that_follows_the_tests(others, expected):
    made("a")
    for name, changes in zip("bcd", others, strict=False):
        made(name, **changes)
    sentence = conclusion(compared())
    assert expected in sentence and ". " not in sentence


def test_the_conclusion_speaks_of_a_given_baseline():
    for name, scores in {"low": SCORES - 0.1, "base": SCORES, "high": UNEVEN}.items():
        made(name, scores)
    assert conclusion(compare([Path("runs")], Path("runs/base"))) == (
        "#2 base (accuracy 0.550), the baseline, is worse than #1, and is better than #3."
    )


def test_the_frames_and_figures_hold_the_scores_and_need_no_folder():
    made("a")
    made("b", UNEVEN)
    comparison = compared()
    shutil.rmtree("runs")
    assert runs_frame(comparison)["score"].to_dict() == pytest.approx({"#1": 0.65, "#2": 0.55})
    (pair,) = pairs_frame(comparison).itertuples()
    assert (pair.low, pair.high) == pytest.approx(tuple(ttest_rel(UNEVEN, SCORES).confidence_interval()))
    figures = comparison_figures(comparison)
    first, second = figures["subjects"].axes[0].lines
    np.testing.assert_allclose([first.get_xdata(), second.get_xdata()], [UNEVEN, SCORES])
    assert list(figures["scores"].axes[0].lines[0].get_xdata()) == comparison.runs[0].scored.interval


def made_job(folder, scores, typed):
    path = made(folder, scores, overrides=[f"output_dir={typed}"]).with_name("config.yaml")
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | {"output_dir": f"runs/{folder}"}))


def test_a_job_keeps_its_number_beside_other_sweeps_and_single_runs():
    def tags(*folders):
        return [run.tag for run in compare([Path(folder) for folder in folders]).runs]

    made_job("x/0", SCORES, "runs/x")
    made_job("x/7", SCORES + 0.3, "runs/x")
    made_job("y/0", SCORES + 0.2, "runs/y")
    made_job("5", SCORES + 0.1, "runs/5")  # a single run, in a folder that looks like a job's
    shutil.copytree("runs/x/7", "best")
    assert tags("runs/x") == tags("best", "runs/x/0") == ["#7", "#0"]
    assert tags("runs/x", "runs/5") == ["#7", "A", "#0"]
    assert tags("runs") == ["A#7", "B#0", "C", "A#0"]
    assert f"A is {Path('runs/x')}; B is {Path('runs/y')}" in compared().tag_note


def test_what_cannot_be_ranked_is_named_and_stops_nothing():
    made("unscored", ranked_by=None)
    assert "nothing to rank" in cautions() and main(["compare", "runs"]) == 0
    made("good")
    made("stopped").unlink()
    made("cut").write_text("{")
    made("odd", subjects=[1])
    comparison = compared()
    assert [run.name for run in comparison.runs] == ["good"]
    reasons = ["not a whole result", "wrong kind", "has not finished", "has no score"]
    assert all(reason in line for reason, line in zip(reasons, comparison.left_out, strict=True))


def test_a_swept_setting_is_ordered_by_amount():
    for index, window in enumerate(["10s", "500ms", "2s"]):
        made(window, [index / 10], method="m", overrides=[f"segment.window={window}", f"output_dir={index}"])
    table = setting_table(compared().rankings[0], "segment.window")
    assert (table.columns, table.rows) == (["", "500ms", "2s", "10s"], [["m", "0.100", "0.200", "0.000"]])


def test_a_swapped_stage_names_the_run_once_and_is_still_a_swept_setting():
    for stage in ("knn", "svm"):
        made(stage, method="m", renamed=f"residuals + {stage}", overrides=[f"classify={stage}"])
    ranking = compared().rankings[0]
    assert [run.name for run in ranking.runs] == ["residuals + knn", "residuals + svm"]
    assert setting_table(ranking, "classify").rows == [["m", "0.550", "0.550"]]


@pytest.mark.parametrize("name", ["result.json", "report.html"])
def test_the_page_never_replaces_a_runs_file(name):
    folder = made("a").parent
    with pytest.raises(SystemExit):
        main(["compare", "runs", "--output", str(folder / name)])


@pytest.mark.parametrize(("folder", "message"), [(".", "holds no run"), ("absent", "is not a folder")])
def test_a_folder_without_runs(folder, message):
    with pytest.raises(WearlabError, match=message):
        compare([Path(folder)])


def test_the_page_in_a_browser():
    name = "<script>alert(1)</script> $\\x$"
    for index, method in enumerate([name, name, "forest"]):
        made(str(index), SCORES + index / 10, method=method, overrides=[f"k={index}"], warnings=[name])
    assert main(["compare", "runs", "--output", "page.html"]) == 0
    with opened(Path("page.html"), width=375) as page:
        assert name in page.inner_text("table") and name in page.inner_text("li")
        assert page.inner_text("h1 + p").startswith("#1 forest k=2 (accuracy 0.750) ranks first")
        assert page.locator("script").count() == 0
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
