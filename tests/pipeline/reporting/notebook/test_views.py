"""What datasets, results, comparisons and models show of themselves. The data is simulated."""

import io
import pickle
import re
import shutil
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from browser import opened
from generated import recording
from matplotlib.image import imread
from sklearn.dummy import DummyClassifier
from sklearn.metrics import confusion_matrix
from sklearn.naive_bayes import GaussianNB

import wearlab
from wearlab.pipeline.results.result import Result

pytestmark = pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")
HOSTILE = "<script>alert(1)</script>$x^$"
QUICK = {"window": "1s", "features": "six_statistics", "cache": False}


@pytest.fixture(scope="module")
def data():
    parts = []
    for seed, subject in enumerate(("S1", "S2", "<i>S3")):
        intervals = [(0, 4, "sit"), (5, 7 + seed, HOSTILE)]
        parts.append(recording(subject, f"{subject}/a", 500, intervals, seed))
        parts[-1].signal[:, 250:] *= 1.3
    return wearlab.load(parts, cache=False)


@pytest.fixture(scope="module")
def result(data, tmp_path_factory):
    return wearlab.evaluate(GaussianNB(), data, "loso", output_dir=tmp_path_factory.mktemp("run"), **QUICK)


@pytest.fixture(scope="module")
def unwritten(data):
    return wearlab.evaluate(DummyClassifier(), data, "loso", **QUICK)


@pytest.fixture(scope="module")
def everything(data, result, unwritten):
    model = wearlab.train(GaussianNB(), data, **QUICK)
    return [data, result, unwritten, wearlab.compare(result, unwritten), model]


def pixels(figure):
    return imread(io.BytesIO(figure._repr_png_()))


def test_a_datasets_tables_count_its_labelled_time(data):
    assert data.table("subjects").to_dict("list") == {HOSTILE: [2, 3, 4], "sit": [4, 4, 4]}
    assert data.table("classes").loc[HOSTILE].to_dict() == {"subjects": 3, "intervals": 3, "seconds": 9}
    assert data.table()["duration_s"].tolist() == [10, 10, 10]
    assert "3 recordings of 3 subjects, 30 s in all; 2 classes; 3 channels at 50 Hz" in repr(data)


def test_a_recording_is_plotted_by_its_index_or_its_name(data):
    for chosen in (1, "S2/a"):
        drawn = data.plot(chosen).axes[1].lines[0].get_ydata()
        assert np.nanmax(drawn) == data[1].read()[0].max()
    with pytest.raises(wearlab.WearlabError, match="from 0 to 2"):
        data.plot(3)


def test_a_result_is_the_same_in_memory_and_from_its_folder(result):
    stored, predictions = Result.read(result.output_dir), result.predictions
    expected = confusion_matrix(predictions["truth"], predictions["prediction"], labels=["sit", HOSTILE])
    for own in (result, stored):
        assert (own.table("confusion").loc[["sit", HOSTILE], ["sit", HOSTILE]] == expected).all(axis=None)
        assert own.table().loc["accuracy", "value"] == expected.trace() / expected.sum()
        assert sorted(own.plot("subjects").axes[0].lines[0].get_xdata()) == sorted(
            own.table("subjects")["accuracy"]
        )
    assert repr(stored) == repr(result) and f"accuracy {result.score:.3f}" in repr(result)


def test_a_table_is_a_copy_and_a_wrong_name_lists_the_right_ones(unwritten):
    del unwritten.table("predictions")["truth"]
    assert "truth" in unwritten.predictions
    with pytest.raises(wearlab.WearlabError, match="Did you mean subjects"):
        unwritten.table("subject")
    with pytest.raises(wearlab.WearlabError, match="Choose from: confusion, subjects"):
        unwritten.plot(["roc"])


def test_users_text_stays_text_and_no_style_leaks(everything):
    for shown in everything:
        html = shown._repr_html_()
        assert not re.search(r"<(script|style|i|link)\b|[^-]color:", html) and "mathjax_ignore" in html
        assert len(repr(shown)) < 400 and "\n" not in repr(shown)
    assert "&lt;script&gt;" in everything[0]._repr_html_() and "&lt;i&gt;S3" in everything[1]._repr_html_()


def test_a_users_matplotlib_settings_are_neither_changed_nor_followed(unwritten):
    plain = pixels(unwritten.plot())
    with matplotlib.rc_context({"backend": "svg", "text.color": "white", "savefig.facecolor": "black"}):
        before = dict(matplotlib.rcParams)
        assert np.array_equal(pixels(unwritten.plot()), plain)
        assert dict(matplotlib.rcParams) == before


@pytest.mark.slow
def test_a_simulation_is_called_one_and_a_stored_plot_is_its_file():
    result = wearlab.evaluate("spasm", "simulated_emg", subjects=[1], output_dir="out")
    assert "a simulation" in repr(result) and "false alarms an hour" in repr(result)
    assert result._repr_html_().count("says nothing about real recordings") == 1
    assert pickle.loads(pickle.dumps(result)).plot("curve").axes[0].lines
    stored = Result.read(Path("out"))
    assert np.array_equal(pixels(stored.plot("curve")), imread("out/curve.png"))
    shutil.rmtree("out")
    assert "sensitivity" in stored._repr_html_() and result.plot("burden").axes


@pytest.mark.slow
def test_every_named_table_and_plot_exists_and_a_browser_shows_them_in_the_themes_colour(
    everything, tmp_path
):
    for shown in everything:
        for call, names in re.findall(r"<code>\.(\w+)\(name\)</code> (.*?)</div>", shown._repr_html_()):
            for made in (getattr(shown, call)(name) for name in names.split(", ")):
                assert len(made) if isinstance(made, pd.DataFrame) else pixels(made).std() > 0
    body = "".join(shown._repr_html_() for shown in everything)
    (page_file := tmp_path / "dark.html").write_text(
        f'<meta charset="utf-8"><body style="color:#eee">{body}', "utf-8"
    )
    with opened(page_file) as page:
        assert HOSTILE in page.inner_text("body")
        colours = page.evaluate(
            "[...document.querySelectorAll('body div, body summary')].map(e => getComputedStyle(e).color)"
        )
        assert set(colours) == {"rgb(238, 238, 238)"}
