import numpy as np
import pandas as pd
import pytest

import wearlab.pipeline
from wearlab.datasets.errors import WearlabError

LABELS = np.repeat(["a", "a", "b", "c"], [29600, 250, 10400, 52400])


def run(tmp_path, *overrides):
    return wearlab.pipeline.run("tracking=none", f"output_dir={tmp_path / 'out'}", *overrides)


def run_on_file(tmp_path, labels, *overrides):
    """The appendix's signal, made without the project's generator."""
    rng = np.random.default_rng(5)
    wave = np.convolve(rng.normal(size=100).cumsum(), np.ones(10) / 10, "same") * np.hanning(100)
    change = np.r_[np.zeros(55), np.full(20, 0.05 * np.ptp(wave)), np.zeros(25)]
    modes = np.tile(wave, 296), np.zeros(250), np.tile(wave + change, 104), np.tile(wave + 2 * change, 524)
    table = pd.DataFrame({"signal": np.concatenate(modes)})
    (folder := tmp_path / "data" / "S1").mkdir(parents=True, exist_ok=True)
    path = folder / "waves.csv"
    (table if labels is None else table.assign(label=labels)).to_csv(path, index=False)
    source = "dataset=folder", f"dataset.root={path}", "dataset.rate_hz=100"
    return run(tmp_path, *source, "method=mean_wave", *overrides)


def test_the_appendix_signal_is_clustered_and_labels_play_no_part(tmp_path):
    result = run_on_file(tmp_path, LABELS)
    predictions = result.tables["predictions"]
    assert (predictions["truth"] == predictions["prediction"]).sum() >= 0.99 * 924
    assert any("matched one to one" in text and "number of labels" in text for text in result.warnings)
    assert (tmp_path / "out" / "mean_waves.png").exists()

    moved = run_on_file(tmp_path, np.random.default_rng(0).choice(["a", "b", "c"], 93).repeat(1000)[:92650])
    columns = ["start_s", "end_s", "cluster"]
    pd.testing.assert_frame_equal(moved.tables["clusters"][columns], result.tables["clusters"][columns])
    assert moved.metrics["accuracy"] < 0.5


def test_with_no_labels_the_clusters_are_written_and_their_number_is_needed(tmp_path):
    with pytest.raises(WearlabError, match=r"cluster\.n_clusters"):
        run_on_file(tmp_path, None)
    assert run_on_file(tmp_path, None, "cluster.n_clusters=3").metrics == {}
    sizes = pd.read_csv(tmp_path / "out" / "clusters.csv")["cluster"].value_counts().sort_index()
    np.testing.assert_allclose(sizes, [296, 104, 524], atol=3)


def test_a_label_gets_only_one_cluster(tmp_path):
    settings = "dataset.modes=[40,40]", "dataset.snr=8", "cluster.n_clusters=4"
    metrics = run(tmp_path, "experiment=rebelo2012_clustering", *settings).metrics
    assert metrics["wrong"] == 0
    assert metrics["unclassified"] > 0.1
