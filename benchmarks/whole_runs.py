"""Time whole `wearlab run` processes on `dsads`, from a cold cache. WEARLAB_DATA says where the data lies."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pandas.testing import assert_frame_equal
from timing import Finding, predictions, process, wearlab_run_s

from wearlab.datasets.public.dsads import ACTIVITIES, Dsads
from wearlab.pipeline.tracking.backend import TrackingStore, quiet_mlflow

MOST_FOREST_RATIO = 1.3
LEAST_AGREEMENT = 0.99  # the features differ by rounding, which can move a tree's split
MOST_SWEEP_RATIO = 4
LEAST_JOBS_RATIO = 1.6
LEAST_JOBS_RUN_S = 30
FOREST = "dataset=dsads", "method=forest", "evaluation=loso", "segment.window=125", "segment.hop=125"
SWEPT = "classify.distance=logsum,kl", "classify.template=mean,random,nearest", "classify.scale=false,true"


def dsads_folder() -> str:
    """Fetch the data and read it once, so that neither side pays for a download or a cold disk."""
    paths = [file.path for file in Dsads().files()]
    for path in paths:
        path.read_bytes()
    return os.path.commonpath(paths)


def existing_store(folder: Path) -> TrackingStore:
    store = TrackingStore(folder / "mlflow.db")
    with quiet_mlflow():
        store.open("wearlab")
    return store


def tracked_run_s(folder: Path, store: TrackingStore, n_jobs: int, *settings: str) -> float:
    """Time a run and check that it was logged: a failure to log only warns, and must not pass for speed."""
    with quiet_mlflow():
        client, experiment = store.open("wearlab")
        before = len(client.search_runs([experiment]))
        seconds = wearlab_run_s(folder, *settings, f"tracking.uri={store.file}")
        assert len(client.search_runs([experiment], "status = 'FINISHED'")) == before + n_jobs, "not logged"
    return seconds


def forest() -> Finding:
    script = Path(__file__).with_name("plain_forest.py").resolve()
    with TemporaryDirectory() as name:
        folder, data = Path(name), dsads_folder()
        plain_s, _ = process([sys.executable, str(script), data], folder)
        ours_s = tracked_run_s(folder, existing_store(folder), 1, *FOREST, f"dataset.root={data}")
        expected = [ACTIVITIES[int(code[1:]) - 1] for code in np.loadtxt(folder / "predictions.txt", str)]
        agreement = (predictions(folder / "run")["prediction"] == expected).mean()
    assert agreement >= LEAST_AGREEMENT, f"only {agreement:.1%} of the predictions are equal"
    detail = f"{ours_s:.1f} s against {plain_s:.1f} s; {agreement:.1%} of {len(expected):,} predictions equal"
    return Finding(f"{ours_s / plain_s:.2f}×", ours_s <= MOST_FOREST_RATIO * plain_s, detail)


def sweep() -> Finding:
    settings = "dataset=dsads", "method=logsum", f"dataset.root={dsads_folder()}"
    with TemporaryDirectory() as name:
        store, one, many = existing_store(Path(name)), Path(name, "one"), Path(name, "many")
        last = [f"{setting.partition('=')[0]}={setting.rpartition(',')[2]}" for setting in SWEPT]
        one_s = tracked_run_s(one, store, 1, *settings)
        many_s = tracked_run_s(many, store, 12, "-m", *settings, *SWEPT)
        # The last job took its features from the cache, so it is compared with a run that has none.
        wearlab_run_s(Path(name, "last"), *settings, *last, "tracking=none", "cache=false")
        assert_frame_equal(predictions(many / "run" / "0"), predictions(one / "run"))
        assert_frame_equal(predictions(many / "run" / "11"), predictions(Path(name, "last", "run")))
    ratio = many_s / one_s
    return Finding(f"{ratio:.1f}×", ratio <= MOST_SWEEP_RATIO, f"{many_s:.1f} s against {one_s:.1f} s")


def jobs() -> Finding:
    settings = *FOREST, f"dataset.root={dsads_folder()}", "tracking=none"
    n_trees, one_s = 100, 0.0
    with TemporaryDirectory() as name:
        while one_s < LEAST_JOBS_RUN_S:  # a faster machine needs more work
            n_trees *= 2
            one, longer = Path(name, str(n_trees)), (*settings, f"classify.n_estimators={n_trees}")
            one_s = wearlab_run_s(one, *longer, "jobs=1")
        two_s = wearlab_run_s(Path(name, "two"), *longer, "jobs=2")
        assert_frame_equal(predictions(Path(name, "two", "run")), predictions(one / "run"))
    ratio, detail = one_s / two_s, f"{two_s:.1f} s against {one_s:.1f} s, with {n_trees} trees"
    return Finding(f"{ratio:.2f}× faster", ratio >= LEAST_JOBS_RATIO, detail)
