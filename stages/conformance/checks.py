"""Check that a stage keeps the rules of `protocol.py`, on which the runner and honest scores rely."""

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
from wearlab.stages.conformance.slot_checks import SLOT_CHECKS, Breach, Material, SlotCheck, require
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
    """Raise `WearlabError`, with what to mend, at the first rule that `stage` breaks.

    `slot` is told from the stage's class, but a plain transformer is taken for "features". `features` is the
    stage that feeds a selector or a classifier. `recordings`, two or more with labels and no missing samples,
    replace the simulated ones.
    """
    check_settings(stage)
    slot = slot or _slot_of(stage)
    if slot not in SLOT_CHECKS:
        raise unknown_name("slot", slot, SLOT_CHECKS)
    recordings = rehearsal_recordings() if recordings is None else recordings
    if len(recordings) < 2:
        raise WearlabError("The check fits to some recordings and asks about another.\nGive two or more.")
    if slot in ("select", "classify") and features is None:
        if (takes := getattr(stage, "takes", "vectors")) not in ("vectors", "windows"):
            raise WearlabError(
                f"{type(stage).__name__} takes {takes}.\nGive features=, a stage that gives them."
            )
        features = Statistics(names=("mean", "std"), magnitude=False) if takes == "vectors" else None
    check, ready = SLOT_CHECKS[slot], _filled_in(stage, recordings[0])
    with _reported(stage):
        _check_behaviour(ready, check, _material(check, features, recordings))
    with _reported(stage, "with a constant channel, "):
        material = _material(check, features, [_with_dead_channels(each) for each in recordings])
        with suppress(WearlabError):  # a refusal that gives its reason is a fair answer
            fitted = _fitted(ready, check, material)
            check.check(fitted, material, check.answers(fitted, material.test))


def check_settings(stage: Any) -> None:
    """The part of `check_stage` that needs no data: the stage can be copied, set and sent to a worker."""
    with _reported(stage):
        require(
            hasattr(stage, "get_params") and not isinstance(stage, type),
            "it is not a scikit-learn estimator",
            "Derive it from Stateless or sklearn.base.BaseEstimator, and pass an instance",
        )
        with _step("cloning", "Let __init__ only store each argument, unchanged and under its own name"):
            copy = clone(stage)
            copy.set_params(**copy.get_params(deep=False))
        _through_pickle(copy)


def _check_behaviour(stage: Any, check: SlotCheck, given: Material) -> None:
    material = deepcopy(given)
    fitted = _fitted(stage, check, material)
    answers = deepcopy(check.answers(fitted, material.test))
    require(
        joblib.hash(material) == joblib.hash(deepcopy(given)),
        "it writes to its input, which other folds share",
        "Work on a copy: write `x = x - mean`, not `x -= mean`",
    )
    require(
        _settings(fitted) == _settings(stage),
        "fitting changes its settings",
        "Keep what it learns in attributes whose names end in an underscore",
    )
    require(
        len(answers) == len(material.test),
        f"it gives {len(answers)} answers for {len(material.test)} cases",
        "Return one for each case, along the first axis",
    )
    check.check(fitted, material, answers)
    require(
        _alike(answers, check.answers(_fitted(stage, check, material), material.test)),
        "the same seed gives another result",
        "Take a `random_state` argument, and draw every random number from it",
    )
    require(
        _alike(answers, check.answers(_through_pickle(fitted), material.test)),
        "it answers differently when it is pickled and asked again",
        "Keep all that it learns on the instance, and change nothing while answering",
    )
    if check.cases_are_independent:
        require(
            _alike(answers[-1:], check.answers(fitted, material.test[-1:]))
            and _alike(answers[::-1], check.answers(fitted, material.test[::-1])),
            "a case's output depends on the others in its batch, so test cases would inform each other",
            "Compute within each case, and learn any statistic across cases in `fit`",
        )
    if not get_tags(stage).requires_fit and check.cases_are_independent:
        fix = "Derive it from BaseEstimator and TransformerMixin, so that each fold fits it"
        with _step("it says that it learns nothing, but answering without `fit`", fix):
            unfitted = check.answers(clone(stage), material.test)
        require(
            _alike(answers, unfitted), "it says that it learns nothing, but `fit` changes its output", fix
        )


def _slot_of(stage: Any) -> str:
    slots = (slot for base, slot in _SLOT_OF_BASE.items() if isinstance(stage, base))
    return next(slots, "classify" if is_classifier(stage) or hasattr(stage, "predict") else "features")


def _filled_in(stage: Any, recording: Recording) -> Any:
    stage = clone(stage)
    fill_in(stage, rate_hz=recording.rate_hz, channels=recording.channels, random_state=0, n_clusters=2)
    return stage


def _material(check: SlotCheck, features: Any, recordings: Sequence[Recording]) -> Material:
    material = check.material(recordings)
    if features is None:
        return material
    features = _filled_in(features, recordings[0]).fit(material.train, material.truths)
    return replace(material, train=features.transform(material.train), test=features.transform(material.test))


def _with_dead_channels(recording: Recording) -> Recording:
    """The last channel of each kind reads 0, as a loose wire would."""
    signal = recording.read().copy()
    signal[list({channel.kind: row for row, channel in enumerate(recording.channels)}.values())] = 0
    return replace(recording, signal=signal)


def _fitted(stage: Any, check: SlotCheck, material: Material) -> Any:
    check.fit(stage := clone(stage), material)
    return stage


def _settings(stage: Any) -> str:
    return repr(stage.get_params(deep=True))


def _through_pickle(stage: Any) -> Any:
    with _step("pickling", "Define its class at the top of a module, and keep no lambda or open file in it"):
        return pickle.loads(pickle.dumps(stage))


def _alike(first: Any, second: Any) -> bool:
    """Equal but for rounding, which varies with the size of a batch."""
    if isinstance(first, list | tuple) or (isinstance(first, np.ndarray) and first.dtype == object):
        return len(first) == len(second) and all(map(_alike, first, second))
    first, second = np.asarray(first), np.asarray(second)
    if first.dtype.kind != "f" or first.shape != second.shape:
        return np.array_equal(first, second)
    return np.allclose(first, second, rtol=1e-4, atol=1e-6, equal_nan=True)


@contextmanager
def _step(name: str, fix: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise Breach(f"{name} fails with {type(error).__name__}: {error}\n{fix}.") from error


@contextmanager
def _reported(stage: Any, circumstance: str = "") -> Iterator[None]:
    place = f"{type(stage).__name__}: {circumstance}"
    try:
        with warnings.catch_warnings(action="ignore"):  # about the made-up data, not about the stage
            yield
    except Breach as error:
        raise WearlabError(f"{place}{error}") from error
    except WearlabError as error:
        raise WearlabError(
            f"{place}it refuses the check's data: {error}\nOr give recordings= that suit it."
        ) from error
    except Exception as error:
        raise WearlabError(
            f"{place}it fails with {type(error).__name__}: {error}\n"
            "Mend that, or raise WearlabError with the reason where the data cannot suit it."
        ) from error
