"""The functions of `import wearlab`. Each turns its arguments into a job, and hands that to the runner.

Heavy imports come inside them, so that `from wearlab import evaluate` and `help` are quick.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from wearlab.pipeline.config.python_calls import python_call, warn_in_python

if TYPE_CHECKING:
    from datetime import timedelta

    import pandas as pd
    from sklearn.base import BaseEstimator

    from wearlab._data import Data
    from wearlab._sources import Source
    from wearlab.pipeline.folds import Evaluation
    from wearlab.pipeline.models.model import Model
    from wearlab.pipeline.results.compare import Comparison
    from wearlab.pipeline.results.result import Result


@python_call
def load(
    source: Source,
    *,
    subjects: Sequence[str | int] | None = None,
    labels: Sequence[str | int] | None = None,
    channels: Sequence[str] | None = None,
    **settings: Any,
) -> Data:
    """Read a published dataset, or your own recordings.

    Parameters
    ----------
    source : str, Path, sequence of Recording, or Dataset
        A dataset's name from `wearlab list datasets`, or the path of a folder, a zip or a file. Loaded
        data can be given too, to load it with other settings.
    subjects : sequence of str or int, optional
        The subjects to keep. 3 also matches "S03".
    labels : sequence of str or int, optional
        The classes to keep. Other time becomes unlabelled.
    channels : sequence of str, optional
        The channels to keep, by name, kind or site.
    **settings : Any
        Any other `dataset.*` setting, such as `pattern`, `columns` or `rate_hz`. Also `jobs`, `cache` and
        `config_dir`, as in `evaluate`.

    Returns
    -------
    Data
        The recordings. What looks wrong in them comes as a `WearlabWarning`.

    Examples
    --------
    >>> data = wearlab.load("hapt", subjects=[1, 3, 5])
    >>> data = wearlab.load("my_study", pattern="{subject}/{label}/*.csv", rate_hz=50)
    """
    from wearlab._data import Data

    data = Data(source, _given(subjects=subjects, labels=labels, channels=channels) | settings)
    warn_in_python(data.warnings)
    return data


@python_call
def from_frame(
    frame: pd.DataFrame,
    rate_hz: float | None = None,
    *,
    subject: str | None = None,
    label: str | None = None,
    time: str | None = None,
    session: str | None = None,
    recording: str | None = None,
    channels: Sequence[str] | None = None,
    **settings: Any,
) -> Data:
    """Take recordings from a DataFrame that has a row for each sample and a column for each channel.

    A column that is not named here is recognised by its name, as in a file. A gap in the clock or, without
    a clock, in the index is filled if it is short, and otherwise ends a recording.

    Parameters
    ----------
    frame : DataFrame
        The samples. They are copied. The rows of several subjects may be interleaved.
    rate_hz : float, optional
        The sampling rate, in Hz. It is needed unless a column or the index holds times.
    subject : str, optional
        The column that says whose each row is. Without one, no score is said to be for a new person.
    label : str, optional
        The column of classes. A row whose cell is empty is unlabelled.
    time : str, optional
        The column of dates, durations or numbers that is the clock.
    session : str, optional
        The column of sessions, for `evaluation="cross_session"`.
    recording : str, optional
        The column of trials. No window spans two of them.
    channels : sequence of str, optional
        The channels to keep, by name, kind or site. By default, all other columns of numbers.
    **settings : Any
        As in `load`, such as `subjects`, `max_gap_s` or `channel_info`. `name` names the data in results.

    Returns
    -------
    Data
        The recordings. What looks wrong in them comes as a `WearlabWarning`.

    Examples
    --------
    >>> data = wearlab.from_frame(frame, rate_hz=50, subject="user", label="activity")
    """
    from wearlab._data import Data
    from wearlab._sources import frame_dataset

    roles = _given(subject=subject, label=label, time=time, session=session, recording=recording)
    dataset = frame_dataset(frame, roles, settings.pop("columns", None))
    data = Data(dataset, _given(rate_hz=rate_hz, channels=channels) | settings)
    warn_in_python(data.warnings)
    return data


@python_call
def evaluate(
    method: str | BaseEstimator,
    data: Data | Source,
    evaluation: str | Evaluation | None = None,
    *,
    window: str | int | timedelta | None = None,
    hop: str | int | timedelta | None = None,
    features: str | BaseEstimator | None = None,
    tune: Mapping[str, Sequence[Any]] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    output_dir: str | PathLike[str] | None = None,
    tracking: bool | str | Mapping[str, Any] | None = None,
    **settings: Any,
) -> Result:
    """Score a method by cross-validation, with the numbers that `wearlab run` gives.

    Parameters
    ----------
    method : str or estimator
        A name from `wearlab list methods`, or any scikit-learn classifier or pipeline. Each fold fits a
        copy, in which a `random_state` of None is the `seed`.
    data : Data, str or Path
        What `load` or `from_frame` returned, or what `load` takes.
    evaluation : str or Evaluation, optional
        A name from `wearlab list evaluations`. By default the dataset's own, which is mostly "loso":
        leave-one-subject-out.
    window, hop : str or int, optional
        The length of a window and the step to the next, as a time such as "3s" or as a number of samples.
        By default the method's. An estimator gets windows of 3 s that overlap by half.
    features : str, transformer or function, optional
        What turns windows into features, or "none" for the windows themselves. By default the method's. An
        estimator that takes windows gets them, and any other gets the features of "forest".
    tune : mapping of str to sequence, optional
        Values to choose among by nested cross-validation, such as `{"classify__C": [1, 10]}`.
    seed : int, default=0
        The random seed.
    jobs : int, default=1
        The number of processes, or -1 for one on each core. It changes no result.
    output_dir : str or Path, optional
        A folder for the run's files. Without it and `tracking`, none are left.
    tracking : bool, str or mapping, optional
        Log the run to MLflow: True for the usual store, a URI, or `{"uri": ..., "experiment": ...}`.
        The files then go to `output_dir`, or to a new folder under `outputs`.
    **settings : Any
        Any other setting of `wearlab run`, with `__` for each dot: `balance=True`, `clean="lowpass"`,
        `classify__C=30` or `classify={"C": 30}`. `test_dataset` takes what `data` does, and `config_dir` a
        folder of your own presets.

    Returns
    -------
    Result
        Its `metrics`, `predictions` and the rest. Its warnings also come as `WearlabWarning`.

    Examples
    --------
    >>> result = wearlab.evaluate("forest", data, evaluation="loso", window="3s", jobs=2)
    >>> other = wearlab.evaluate(make_pipeline(StandardScaler(), SVC()), data, evaluation="loso")
    """
    from wearlab._jobs import job_for, unheard
    from wearlab.pipeline.execution.job import run_and_track, run_unwritten
    from wearlab.pipeline.experiment import run_experiment

    given = _given(evaluation=evaluation, window=window, hop=hop, features=features, tune=tune, seed=seed)
    job = job_for(
        method, data, given | _given(jobs=jobs, output_dir=output_dir, tracking=tracking) | settings
    )
    is_written = job.settings["output_dir"] or job.settings["tracking"]["enabled"]
    result = (run_and_track if is_written else run_unwritten)(job, run_experiment)
    warn_in_python(unheard(result.warnings, data))
    return result


@python_call
def train(
    method: str | BaseEstimator,
    data: Data | Source,
    *,
    window: str | int | timedelta | None = None,
    hop: str | int | timedelta | None = None,
    features: str | BaseEstimator | None = None,
    tune: Mapping[str, Sequence[Any]] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    output_dir: str | PathLike[str] | None = None,
    tracking: bool | str | Mapping[str, Any] | None = None,
    **settings: Any,
) -> Model:
    """Fit a method to all of the data, as `wearlab train` does. Nothing is tested.

    Parameters
    ----------
    method, data, window, hop, features, tune, seed, jobs : Any
        As in `evaluate`. The same arguments give the model whose kind it scored.
    output_dir : str or Path, optional
        A folder in which to save the model, as `model.wearlab`. By default it is not saved.
    tracking : bool, str or mapping, optional
        Log the model to MLflow, for `mlflow models serve`. It takes the values that it does in `evaluate`.
    **settings : Any
        As in `evaluate`. Subjects that are named in `evaluation__test_subjects` are not trained on.

    Returns
    -------
    Model
        It has `predict` and `save`.

    Examples
    --------
    >>> wearlab.train("forest", data, window="3s").save("walk.wearlab")
    """
    from wearlab._jobs import job_for, trained, unheard

    given = _given(window=window, hop=hop, features=features, tune=tune, seed=seed, jobs=jobs)
    model = trained(
        job_for(method, data, given | _given(output_dir=output_dir, tracking=tracking) | settings)
    )
    warn_in_python(unheard(model.about["warnings"], data))
    return model


@python_call
def compare(
    *runs: Result | str | PathLike[str] | Sequence[Result | str | PathLike[str]],
    baseline: Result | str | PathLike[str] | None = None,
    metric: str | None = None,
) -> Comparison:
    """Rank runs, and test their differences over subjects, as `wearlab compare` does.

    Parameters
    ----------
    *runs : Result, str or Path
        Results, written or not, and the folders of runs or sweeps. A list of these works too.
    baseline : Result, str or Path, optional
        The run to test the others against. By default the best, with p corrected for having picked it.
    metric : str, optional
        The metric to judge by. By default the runs' score.

    Returns
    -------
    Comparison
        Its `runs`, best first, and its `cautions`. `as_json()` gives what `wearlab compare --json` prints.

    Examples
    --------
    >>> wearlab.compare(result, other, "outputs/earlier_run", baseline=result)
    """
    from wearlab._jobs import compared

    return compared(runs, baseline, metric)


def _given(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}
