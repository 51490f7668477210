import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from browser import opened
from generated import run
from markupsafe import Markup
from sklearn.metrics import precision_recall_fscore_support

import wearlab.pipeline
from wearlab.pipeline.metrics.classification import classification_metrics
from wearlab.pipeline.metrics.events import FALSE_ALARMS
from wearlab.pipeline.reporting.html.report import write_report
from wearlab.pipeline.reporting.html.sections import ReportContent
from wearlab.pipeline.reporting.html.subject_chart import subject_chart
from wearlab.pipeline.reporting.html.timelines import of_events, of_predictions
from wearlab.pipeline.tasks.classification import Classification

SCRIPT = "<script>alert(1)</script>"
NAMES = [SCRIPT, *(f"exercising_on_a_cross_trainer_with_both_arms_at_level_{n}" for n in range(29))]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return run(f"output_dir={tmp_path_factory.mktemp('run')}", "seed=3")


def with_predictions(result, n_windows, n_classes=19):
    rng = np.random.default_rng(0)
    truth = np.arange(n_windows) // 4 * 4 * n_classes // n_windows
    guess = np.where(rng.random(n_windows) < 0.2, rng.integers(n_classes, size=n_windows), truth)
    table = pd.DataFrame({"subject": np.resize(["a", "b", "c", SCRIPT], n_windows), "recording": "r"}).assign(
        start_s=np.arange(n_windows), truth=np.take(NAMES, truth), prediction=np.take(NAMES, guess)
    )
    subjects = {name: classification_metrics(rows) for name, rows in table.groupby("subject")}
    return replace(
        result, tables={"predictions": table}, metrics=classification_metrics(table), subjects=subjects
    )


def page_of(result, folder, **changes):
    result = replace(result, output_dir=folder, **changes)
    write_report(result, Classification(None).report(result))
    return (folder / "report.html").read_text(encoding="utf-8")


def test_a_run_writes_its_report_with_the_command_that_repeats_it(finished):
    page = (finished.output_dir / "report.html").read_text(encoding="utf-8")
    assert "seed=3" in page
    assert str(finished.output_dir) not in page
    assert "Only 3 subjects" in page


def test_in_a_browser_the_numbers_are_right_labels_stay_text_and_a_phone_fits(finished, tmp_path):
    result = with_predictions(finished, 2000)
    page_of(result, tmp_path, warnings=[SCRIPT], method=SCRIPT, description=SCRIPT, interval=[0.7512, 0.85])
    truth, guess = result.predictions["truth"], result.predictions["prediction"]
    precision, recall, f1, n = (x[0] for x in precision_recall_fscore_support(truth, guess, labels=[SCRIPT]))
    with opened(tmp_path / "report.html", width=360) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.locator("script").count() == 0
        assert page.inner_text("#interval b") == "0.751 to 0.850"
        assert page.inner_text("#chance b") == f"{truth.value_counts(normalize=True).max():.3f}"
        assert page.locator(".matrix tbody tr").count() == 19
        row = f"{SCRIPT}\t{n}\t{recall:.3f}\t{precision:.3f}\t{f1:.3f}"
        assert f"\n{row}" in page.inner_text("#classes")


@pytest.mark.slow
def test_thirty_named_classes_fit_a_phone_and_the_counts_are_a_tap_away(finished, tmp_path):
    page_of(with_predictions(finished, 6000, 30), tmp_path)
    with opened(tmp_path / "report.html", width=390) as page:
        box = page.locator(".matrix").bounding_box()
        assert box["x"] >= 0 and box["x"] + box["width"] <= 390
        columns, rows = (page.locator(f".matrix th[scope={own}]").all_inner_texts() for own in ("col", "row"))
        assert columns == rows and len(set(rows)) == 30 and rows[-1].endswith("level_28")
        size = "parseFloat(getComputedStyle(document.querySelector('.matrix td')).fontSize)"
        page.click("label[for=counts]")
        assert page.evaluate(size) > 10 and page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.parametrize(("n_subjects", "n_named"), [(4, 4), (500, 10)])
def test_the_chart_of_subjects_begins_with_the_weakest(finished, n_subjects, n_named):
    values = np.random.default_rng(0).uniform(-2, 6, n_subjects)
    subjects = {f"s{n}": dict.fromkeys(("gain", FALSE_ALARMS), value) for n, value in enumerate(values)}
    result = replace(finished, subjects=subjects, metrics={"gain": 1.0, FALSE_ALARMS: 1.0})
    chart = subject_chart(result, "gain")
    assert [bar.value for bar in chart.bars] == sorted(values)[:n_named]
    lengths = 100 * np.abs(np.sort(values)[:n_named]) / np.ptp(values)
    assert [bar.length for bar in chart.bars] == pytest.approx(lengths, abs=0.02)
    assert subject_chart(result, FALSE_ALARMS).bars[0].subject == f"s{values.argmax()}"


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        "dataset._target_=generated.Generated abstain=0.1",
        "dataset._target_=generated.Generated method=hmm_decode",
        "experiment=rebelo2012_clustering",
        "experiment=sikder2017_spasms",
        "experiment=hajjchehade2012_design design.n_runs=1000",
    ],
)
def test_every_metric_and_figure_is_explained(words):
    result = wearlab.pipeline.run(*words.split(), "tracking=none")
    page = (result.output_dir / "report.html").read_text(encoding="utf-8")
    meanings = re.findall(
        r'<span class="quiet">(.*?)</span>', page.split('id="metrics"')[1].split("</table>")[0]
    )
    captions = re.findall(r'<figcaption class="quiet">(.*?) \(\w+\.png', page)
    assert len(meanings) == len(result.metrics) and all(meanings)
    assert captions and all(captions)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"simulated": True}, "data are simulated"),
        ({"warnings": ["Windows overlap."]}, "names a leak"),
        ({"folds": [{"tuned": {"C": 1}}]}, "tuned inside each fold"),
        ({"subjects": {"a": {"accuracy": 1.0}}}, "One subject"),
        ({"interval": [0.01, 0.9]}, "does not show"),
        ({"subjects_are_people": False, "interval": None}, "so there is no interval"),
        ({"ranked_by": None, "tables": {}}, "has no score"),
    ],
)
def test_a_caution_stands_only_where_it_applies(finished, tmp_path, changes, words):
    plain = replace(with_predictions(finished, 400), simulated=False, warnings=[], question="a new person")
    assert words not in page_of(plain, tmp_path)
    assert words in page_of(plain, tmp_path, **changes)


@pytest.mark.parametrize(
    ("settings", "same_people", "leaks"),
    [
        ("evaluation=loso", False, False),
        ("evaluation=within_subject", True, False),
        ("evaluation=kfold evaluation.subjects_apart=false", True, False),
        ("experiment=sikder2017_ward dataset=watch", True, True),
    ],
)
def test_the_evaluation_gives_its_own_cautions(settings, same_people, leaks):
    page = (run(*settings.split()).output_dir / "report.html").read_text(encoding="utf-8")
    assert ("also gave the training data" in page, "This test leaks" in page) == (same_people, leaks)


def test_the_page_shows_whatever_sections_a_task_gives(finished, tmp_path):
    content = ReportContent([Markup("<h2>Mine</h2>")], ["It saw <3 things."], ["Mind the gap."])
    write_report(replace(finished, output_dir=tmp_path), content)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("<h2>Mine</h2>", "It saw &lt;3 things.", "Mind the gap."))
    assert "Confusion matrix" not in page


def test_passwords_are_hidden(finished, tmp_path):
    uri = "postgresql://me:hunter2@localhost/runs"
    page = page_of(finished, tmp_path, overrides=[f"tracking.uri={uri}"], warnings=[uri])
    assert "hunter2" not in page
    assert page.count("me:***@localhost") == 2


def test_only_the_runs_own_figures_are_embedded(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/old.png").write_bytes(b"png")
    run("output_dir=out", "evaluation=loso", "abstain=0.1")
    assert re.findall(r'<img alt="(\w+)"', (tmp_path / "out/report.html").read_text("utf-8")) == ["coverage"]


def test_the_page_does_not_grow_with_the_predictions(finished, tmp_path):
    assert len(page_of(with_predictions(finished, 100_000), tmp_path)) < 200_000


def test_one_error_among_many_windows_is_marked_in_its_place():
    table = pd.DataFrame({"start_s": range(3000)}).assign(subject="s", recording="r", truth="a")
    table["prediction"] = np.where(table["start_s"] == 1000, "b", "a")
    (timeline,) = of_predictions(table[::-1], {"a": "blue", "b": "green"}, "window")
    assert [(mark.x, mark.width) for mark in timeline.lanes["errors"]] == [(100, 1)]


def test_missed_events_and_false_alarms_are_marked_only_where_there_are_labels():
    def spans(*rows):
        return pd.DataFrame(rows, columns=["start_s", "end_s"]).assign(subject="s", recording="r")

    scanned, events, truth = spans((0, 300)), spans((10, 20), (200, 210)), spans((12, 22), (100, 110))
    (timed,) = of_events({"scanned": scanned.assign(labels="timed"), "events": events, "truth": truth})
    (hit, missed), (matched, false_alarm) = timed.lanes.values()
    assert (missed.x, false_alarm.x) == (100, 200)
    assert hit.colour == matched.colour != missed.colour == false_alarm.colour
    (bare,) = of_events({"scanned": scanned.assign(labels="unlabelled"), "events": events, "truth": spans()})
    assert [mark.colour for mark in bare.lanes["found"]] == [hit.colour] * 2
    (quiet,) = of_events({"scanned": scanned.assign(labels="timed"), "events": spans(), "truth": spans()})
    assert quiet.lanes == {"truth": [], "found": []}
