"""Score `auto`, `forest` and aeon's MiniRocket with ridge on the same leave-one-subject-out folds.

    python benchmarks/auto.py [--full] [watch dsads hapt bbdc2019]

`auto` must come within 0.5 points of the better peer on every task, beat each peer's mean, and use no
more CPU than MiniRocket. Every third subject was kept aside while its recipe was chosen.

aeon caps pandas below our pin, so install it with `pip install numba deprecated` and
`pip install --no-deps aeon`.

MiniRocket is slow to refit in every fold of a task of over 5,000 windows. There, without `--full`,
its biases and scales come from the first fold's training side, and ridge is solved for all folds at
once, with the better of aeon's two largest penalties. The CPU time shown is that of the shortcut, which
is much less than the real method's.
"""

import argparse
import sys
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import lapack
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from wearlab.datasets.recording import Recording
from wearlab.pipeline.config.instantiate import build_section
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.learner import Learner
from wearlab.pipeline.method import Method
from wearlab.pipeline.tasks.windows import inputs_of, make_windows, window_table
from wearlab.stages.protocol import Labels

BASIC = "[walking,walking_upstairs,walking_downstairs,sitting,standing,laying]"
TASKS = {
    "watch": ["segment.window=200", "segment.hop=100"],
    "dsads": ["segment.window=125", "segment.hop=125"],
    "hapt": ["segment.window=128", "segment.hop=64", f"dataset.labels={BASIC}"],
    "bbdc2019": ["segment=whole"],
}
PENALTIES = np.logspace(-3, 3, 10)  # those of aeon's MiniRocketClassifier
CLIP_SAMPLES = 256
MOST_WINDOWS_TO_REFIT = 5000


@dataclass
class Task:
    name: str
    recordings: list[Recording]

    @classmethod
    def load(cls, name: str) -> "Task":
        return cls(name, build_section(settings(name, "forest")["dataset"], "dataset").load().recordings)

    def method(self, preset: str) -> Method:
        first = self.recordings[0]
        return Method.from_settings(settings(self.name, preset)).for_signal(first.channels, first.rate_hz)

    def inputs(self, method: Method) -> tuple[NDArray[Any], pd.DataFrame]:
        window_sets = [make_windows(recording, method) for recording in self.recordings]
        return inputs_of(window_sets), window_table(window_sets)

    def windows(self) -> tuple[NDArray[Any], pd.DataFrame]:
        method = self.method("forest")
        return self.inputs(Method({**method.cleaners, "segment": method.stages["segment"]}))


def settings(task: str, preset: str) -> Any:
    return Job.from_arguments(parse([f"dataset={task}", f"method={preset}", *TASKS[task]])).settings


def folds(table: pd.DataFrame) -> list[NDArray[np.bool_]]:
    return [(table["subject"] == name).to_numpy() for name in sorted(set(table["subject"]))]


def kept_aside(table: pd.DataFrame) -> NDArray[np.bool_]:
    return np.logical_or.reduce(folds(table)[1::3])


def ours(task: Task, preset: str) -> tuple[Labels, float]:
    method, start_s = task.method(preset), time.process_time()
    inputs, table = task.inputs(method)
    predicted = np.empty(len(table), object)
    for test in folds(table):
        learner = Learner.fit(method, inputs[~test], table[~test].reset_index(drop=True), subjects_apart=True)
        predicted[test] = learner.predict(inputs[test], table["subject"].to_numpy()[test])[0]
    return predicted, time.process_time() - start_s


def minirocket(windows: NDArray[Any], table: pd.DataFrame, full: bool) -> tuple[Labels, float]:
    from aeon.transformations.collection.convolution_based import MiniRocket

    if windows.dtype == object:
        windows = of_one_length(windows)
    MiniRocket(84).fit_transform(windows[:: len(windows) // 4])  # compiling is not timed
    truths, start_s = table["truth"].to_numpy(str), time.process_time()
    if full or len(table) <= MOST_WINDOWS_TO_REFIT:
        predicted = np.empty(len(table), object)
        for test in folds(table):
            steps = MiniRocket(random_state=0), StandardScaler(with_mean=False), RidgeClassifierCV(PENALTIES)
            predicted[test] = make_pipeline(*steps).fit(windows[~test], truths[~test]).predict(windows[test])
    else:
        train = ~folds(table)[0]
        features = MiniRocket(random_state=0).fit(windows[train]).transform(windows)
        predicted = ridge_of_all_folds(StandardScaler().fit(features[train]).transform(features), table)
    return predicted, time.process_time() - start_s


def of_one_length(clips: NDArray[Any]) -> NDArray[Any]:
    """Resample the clips and standardise their channels: raw counts would drown MiniRocket's channel sums.

    The scales come from all subjects, which can only favour the peer.
    """
    windows = np.stack([x[:, np.linspace(0, x.shape[1] - 1, CLIP_SAMPLES).astype(int)] for x in clips])
    return (windows - windows.mean(axis=(0, 2), keepdims=True)) / windows.std(axis=(0, 2), keepdims=True)


def ridge_of_all_folds(features: NDArray[Any], table: pd.DataFrame) -> Labels:
    """Predict every fold by ridge regression, without refitting.

    A left-out subject's residuals follow exactly from the inverse of the penalised Gram matrix.
    """
    classes, codes = np.unique(table["truth"].to_numpy(str), return_inverse=True)
    targets = 2 * np.eye(len(classes), dtype=features.dtype)[codes] - 1
    gram = features @ features.T + 100  # the constant is an intercept
    trials = []
    for penalty in PENALTIES[-2:]:
        inverse = gram.copy().T
        np.fill_diagonal(inverse, gram.diagonal() + penalty)
        factor, invert = lapack.get_lapack_funcs(("potrf", "potri"), (inverse,))
        inverse = invert(factor(inverse, overwrite_a=True)[0], overwrite_c=True)[0]
        inverse += np.triu(inverse, 1).T
        duals, scores = inverse @ targets, targets.copy()
        for test in folds(table):
            scores[test] -= np.linalg.solve(inverse[np.ix_(test, test)], duals[test])
        trials.append((np.mean((duals / inverse.diagonal()[:, None]) ** 2), scores))
    return classes[min(trials, key=lambda trial: trial[0])[1].argmax(axis=1)]


def scored(name: str, full: bool) -> pd.DataFrame:
    task = Task.load(name)
    windows, table = task.windows()
    runs = {preset: ours(task, preset) for preset in ("auto", "forest")}
    runs["minirocket"] = minirocket(windows, table, full)
    rows = []
    for method, (predicted, cpu_s) in runs.items():
        right = predicted == table["truth"].to_numpy()
        rows.append((name, method, right.mean(), right[kept_aside(table)].mean(), cpu_s))
    return pd.DataFrame(rows, columns=["task", "method", "accuracy", "kept_aside", "cpu_s"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tasks", nargs="*", default=list(TASKS), metavar="task", help=", ".join(TASKS))
    parser.add_argument("--full", action="store_true", help="refit MiniRocket in every fold of every task")
    arguments = parser.parse_args()
    if unknown := set(arguments.tasks) - set(TASKS):
        parser.error(f"no such task: {', '.join(sorted(unknown))}")
    tables = []
    for name in arguments.tasks:
        tables.append(scored(name, arguments.full))
        print(tables[-1].round(4).to_string(index=False, header=len(tables) == 1), flush=True)
    table = pd.concat(tables)
    means = table.drop(columns="task").groupby("method").mean()
    print(f"\nMeans of the tasks\n{means.round(4)}")
    errors = 1 - means[["accuracy", "kept_aside"]]
    print(f"\nauto's error as a share of MiniRocket's\n{errors.loc['auto'] / errors.loc['minirocket']}")
    accuracy = table.pivot_table("accuracy", "task", "method")
    close = (accuracy["auto"] >= accuracy.max(axis=1) - 0.005).all()
    cpu_s = means["cpu_s"]
    sys.exit(not (close and means["accuracy"].idxmax() == "auto" and cpu_s["auto"] <= cpu_s["minirocket"]))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
