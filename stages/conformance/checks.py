"""Check that a stage follows the rules of `protocol.py`, on which the runner and honest scores rely."""

import pickle
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import replace
from typing import Any

import joblib
import numpy as np
from sklearn.base import ClusterMixin, clone, is_classifier
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import get_tags

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.recording import Recording
from wearlab.stages.conformance.rehearsal import rehearsal_recordings
from wearlab.stages.conformance.slot_checks import SLOT_CHECKS, CheckData, SlotCheck, Violation, require
from wearlab.stages.decode.decoder import Decoder
from wearlab.stages.detect.detector import Detector
from wearlab.stages.features.statistics import Statistics
from wearlab.stages.protocol import fill_in
from wearlab.stages.segment.segmenter import Segmenter

_SLOT_OF_BASE = {
    Segmenter: "segment",
    Detector: "detect",
    Decoder: "decode",
    ClusterMixin: "cluster",
    SelectorMixin: "select",
}


def check_stage(
    stage: Any,
    slot: str | None = None,
    *,
    features: Any = None,
    recordings: Sequence[Recording] | None = None,
) -> None:
    """Try a stage on short recordings, and raise an error at the first rule that it breaks.

    Parameters
    ----------
    stage : estimator
        The stage to check. It is cloned, and not changed.
    slot : str, optional
        One of "clean", "segment", "features", "select", "classify", "cluster", "detect" and "decode". By
        default it is inferred from the stage's class, and a plain transformer is taken for "features".
    features : transformer, optional
        The stage that feeds a selector or a classifier. It is needed if the stage `takes` something other
        than vectors or windows.
    recordings : sequence of Recording, optional
        Two or more, with labels and no missing samples, to use in place of the simulated ones.

    Raises
    ------
    WearlabError
        With the broken rule and how to fix it.
    """
    check_settings(stage)
    slot = slot or _slot_of(stage)
    if slot not in SLOT_CHECKS:
        raise unknown_name("slot", slot, SLOT_CHECKS)
    recordings = rehearsal_recordings() if recordings is None else recordings
    if len(recordings) < 2:
        raise WearlabError("The check fits to some recordings and tests on another.\nGive two or more.")
    if slot in ("select", "classify") and features is None:
        if (takes := getattr(stage, "takes", "vectors")) not in ("vectors", "windows"):
            raise WearlabError(
                f"{type(stage).__name__} takes {takes}.\nGive features=, a stage that gives them."
            )
        features = Statistics(names=("mean", "std"), magnitude=False) if takes == "vectors" else None
    check, ready = SLOT_CHECKS[slot], _configure(stage, recordings[0])
    with _report_failures(stage):
        _check_behaviour(ready, check, _make_data(check, features, recordings))
    with _report_failures(stage, "with a constant channel, "):
        data = _make_data(check, features, [_with_dead_channels(recording) for recording in recordings])
        with suppress(WearlabError):  # a refusal that gives its reason is allowed
            fitted = _fit_clone(ready, check, data)
            check.check(fitted, data, check.apply(fitted, data.test))


def check_settings(stage: Any) -> None:
    """Check that a stage can be cloned, set and pickled: the part of `check_stage` that needs no data.

    Parameters
    ----------
    stage : estimator
        The stage to check.

    Raises
    ------
    WearlabError
        With the broken rule and how to fix it.
    """
    with _report_failures(stage):
        require(
            hasattr(stage, "get_params") and not isinstance(stage, type),
            "it is not a scikit-learn estimator",
            "Derive it from Stateless or sklearn.base.BaseEstimator, and pass an instance",
        )
        with _step("cloning", "Let __init__ only store each argument, unchanged and under its own name"):
            copy = clone(stage)
            copy.set_params(**copy.get_params(deep=False))
        _pickle_round_trip(copy)


def _check_behaviour(stage: Any, check: SlotCheck, given: CheckData) -> None:
    data = deepcopy(given)
    fitted = _fit_clone(stage, check, data)
    outputs = deepcopy(check.apply(fitted, data.test))
    require(
        joblib.hash(data) == joblib.hash(deepcopy(given)),
        "it writes to its input, which other folds share",
        "Work on a copy: write `x = x - mean`, not `x -= mean`",
    )
    require(
        _settings(fitted) == _settings(stage),
        "fitting changes its settings",
        "Keep what it learns in attributes whose names end in an underscore",
    )
    require(
        len(outputs) == len(data.test),
        f"it gives {len(outputs)} outputs for {len(data.test)} inputs",
        "Return one for each window or recording, along the first axis",
    )
    check.check(fitted, data, outputs)
    require(
        _all_close(outputs, check.apply(_fit_clone(stage, check, data), data.test)),
        "the same seed gives another result",
        "Take a `random_state` argument, and draw every random number from it",
    )
    require(
        _all_close(outputs, check.apply(_pickle_round_trip(fitted), data.test)),
        "its output changes after pickling, or on a second call",
        "Keep all that it learns on the instance, and change nothing outside `fit`",
    )
    if check.inputs_are_independent:
        require(
            _all_close(outputs[-1:], check.apply(fitted, data.test[-1:]))
            and _all_close(outputs[::-1], check.apply(fitted, data.test[::-1])),
            "a window's output depends on the others in its batch, so test windows would inform each other",
            "Compute within each window, and learn any statistic across windows in `fit`",
        )
    if not get_tags(stage).requires_fit and check.inputs_are_independent:
        fix = "Derive it from BaseEstimator and TransformerMixin, so that each fold fits it"
        with _step("it says that it learns nothing, but using it without `fit`", fix):
            unfitted = check.apply(clone(stage), data.test)
        require(
            _all_close(outputs, unfitted), "it says that it learns nothing, but `fit` changes its output", fix
        )


def _slot_of(stage: Any) -> str:
    slots = (slot for base, slot in _SLOT_OF_BASE.items() if isinstance(stage, base))
    return next(slots, "classify" if is_classifier(stage) or hasattr(stage, "predict") else "features")


def _configure(stage: Any, recording: Recording) -> Any:
    stage = clone(stage)
    fill_in(stage, rate_hz=recording.rate_hz, channels=recording.channels, random_state=0, n_clusters=2)
    return stage


def _make_data(check: SlotCheck, features: Any, recordings: Sequence[Recording]) -> CheckData:
    data = check.make_data(recordings)
    if features is None:
        return data
    features = _configure(features, recordings[0]).fit(data.train, data.labels)
    return replace(data, train=features.transform(data.train), test=features.transform(data.test))


def _with_dead_channels(recording: Recording) -> Recording:
    """Set the last channel of each kind to 0, as a loose wire would."""
    signal = recording.read().copy()
    signal[list({channel.kind: row for row, channel in enumerate(recording.channels)}.values())] = 0
    return replace(recording, signal=signal)


def _fit_clone(stage: Any, check: SlotCheck, data: CheckData) -> Any:
    check.fit(stage := clone(stage), data)
    return stage


def _settings(stage: Any) -> str:
    return repr(stage.get_params(deep=True))


def _pickle_round_trip(stage: Any) -> Any:
    with _step("pickling", "Define its class at the top of a module, and keep no lambda or open file in it"):
        return pickle.loads(pickle.dumps(stage))


def _all_close(first: Any, second: Any) -> bool:
    """Return whether two outputs are equal but for rounding, which varies with the size of a batch."""
    if isinstance(first, list | tuple) or (isinstance(first, np.ndarray) and first.dtype == object):
        return len(first) == len(second) and all(map(_all_close, first, second))
    first, second = np.asarray(first), np.asarray(second)
    if first.dtype.kind != "f" or first.shape != second.shape:
        return np.array_equal(first, second)
    return np.allclose(first, second, rtol=1e-4, atol=1e-6, equal_nan=True)


@contextmanager
def _step(name: str, fix: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise Violation(f"{name} fails with {type(error).__name__}: {error}\n{fix}.") from error


@contextmanager
def _report_failures(stage: Any, circumstance: str = "") -> Iterator[None]:
    place = f"{type(stage).__name__}: {circumstance}"
    try:
        with warnings.catch_warnings(action="ignore"):  # about the made-up data, not about the stage
            yield
    except Violation as error:
        raise WearlabError(f"{place}{error}") from error
    except WearlabError as error:
        raise WearlabError(
            f"{place}it refuses the check's data: {error}\nOr give recordings= that suit it."
        ) from error
    except Exception as error:
        raise WearlabError(
            f"{place}it fails with {type(error).__name__}: {error}\n"
            "Fix that, or raise WearlabError with the reason where the data cannot suit it."
        ) from error
