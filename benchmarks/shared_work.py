"""Time the work that a run does once, or shares among workers, on `dsads`."""

import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pandas.testing import assert_frame_equal
from sklearn.ensemble import ExtraTreesClassifier
from timing import Finding, best_of, predictions, wearlab_run_s
from whole_runs import dsads_folder

from wearlab.datasets.public.dsads import Dsads
from wearlab.datasets.signal.duplicates import find_copies
from wearlab.pipeline.cache.copies import remembered_copies
from wearlab.pipeline.cache.disk import DiskCache
from wearlab.pipeline.execution.parallel import Compute
from wearlab.pipeline.runner import Runner
from wearlab.stages.classify.confidence import predict_with_confidence

LEAST_ONE_PASS_RATIO = 1.7
LEAST_READING_RATIO = 1.3
LEAST_SIDE_BY_SIDE_RATIO = 1.3
LEAST_COPIES_RATIO = 5


def faster(ours_s: float, other_s: float, least: float, detail: str = "") -> Finding:
    times = f"{ours_s:.2f} s against {other_s:.2f} s"
    return Finding(f"{other_s / ours_s:.2f}× faster", other_s >= least * ours_s, times + detail)


def one_pass() -> Finding:
    """Labels and confidences of a forest on simulated features, against `predict` and `predict_proba`."""
    features = np.random.default_rng(0).normal(size=(30_000, 40))
    forest = ExtraTreesClassifier(random_state=0).fit(features[:3000], features[:3000, :6].argmax(axis=1))
    twice_s, expected = best_of(5, lambda: (forest.predict(features), forest.predict_proba(features).max(1)))
    once_s, found = best_of(5, lambda: predict_with_confidence(forest, features))
    np.testing.assert_array_equal(found, expected)
    return faster(once_s, twice_s, LEAST_ONE_PASS_RATIO)


def reading() -> Finding:
    """Loading into an empty cache with `jobs=2` against 1. The first turn starts the workers."""
    dataset, own_cpu_s = Dsads(root=dsads_folder()), {}

    def load(jobs: int) -> list[str]:
        with TemporaryDirectory() as name:
            runner, start_s = Runner(Compute(jobs), DiskCache(Path(name))), time.process_time()
            runner.load(dataset)
            own_cpu_s[jobs] = time.process_time() - start_s
        return [*runner.fingerprints, *runner.warnings, *runner.left_out]

    (one_s, expected), (two_s, found) = (best_of(3, partial(load, jobs)) for jobs in (1, 2))
    assert found == expected, "the fingerprints or the notes differ"
    detail = f"; the main process takes {own_cpu_s[2]:.2f} s of CPU against {own_cpu_s[1]:.2f} s"
    return faster(two_s, one_s, LEAST_READING_RATIO, detail)


def side_by_side() -> Finding:
    """A sweep of four jobs of one fold each on two Dask workers, against the same with one job at a time."""
    data = "dataset=dsads", f"dataset.root={dsads_folder()}", "evaluation=holdout"
    sweep = "-m", *data, "method=forest", "classify.n_estimators=500", "seed=0,1,2,3", "compute=dask"
    with TemporaryDirectory() as name:
        in_turn_s = wearlab_run_s(
            Path(name, "one"), *sweep, "tracking=none", "hydra.sweeper.max_batch_size=1"
        )
        together_s = wearlab_run_s(Path(name, "all"), *sweep, "tracking=none")
        for job in "0123":
            assert_frame_equal(*(predictions(Path(name, side, "run", job)) for side in ("one", "all")))
    return faster(together_s, in_turn_s, LEAST_SIDE_BY_SIDE_RATIO)


def copies() -> Finding:
    """The copies for each of 12 jobs, against 12 searches."""
    recordings = Dsads(root=dsads_folder()).load().recordings

    def sweep() -> list[object]:
        known: dict[str, list[tuple[int, int]]] = {}
        return [remembered_copies(recordings, "dsads", known, None) for _ in range(12)]

    each_s, expected = best_of(2, lambda: [find_copies(recordings) for _ in range(12)])
    once_s, found = best_of(2, sweep)
    assert found == expected, "other copies were found"
    return faster(once_s, each_s, LEAST_COPIES_RATIO)
