"""A cleaning stage runs once on each recording, for all folds, and is never fitted. So it may not learn."""

import warnings
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from wearlab.stages.protocol import Labels, Stateless, Windows

LEARNS = "it learns in `fit`, but a cleaning stage is never fitted: it runs once for all folds"
INSTEAD = (
    "Compute what it needs from each recording in `transform`, or make it part of a `features` stage, "
    "which each fold fits"
)


def may_learn(stage: Any) -> bool:
    return getattr(type(stage), "fit", Stateless.fit) is not Stateless.fit


def learns(stage: Any, train: Windows, labels: Labels, signal: Any) -> bool:
    """Return whether fitting changes how a stage cleans a signal.

    This is found by trying, since scikit-learn's `requires_fit` tag is also on for a `fit` that does nothing.
    """
    fits = [_cleaned(stage, signal, train, labels), _cleaned(stage, signal, train[0])]
    fitted = [output for output in fits if not isinstance(output, Exception)]
    unfitted, again = _cleaned(stage, signal), _cleaned(stage, signal)
    if isinstance(unfitted, Exception):
        lacks_state = isinstance(unfitted, AttributeError) and str(unfitted.name).endswith("_")
        return bool(fitted) or lacks_state or isinstance(unfitted, NotFittedError)
    return _same(unfitted, again) and not all(_same(unfitted, output) for output in fitted)


def learns_from_noise(stage: Any, n_channels: int) -> bool:
    """Try `learns` on made-up signals of different means and sizes."""
    noise = np.random.default_rng(0).standard_normal((5, n_channels, 2048))
    return learns(stage, 2 * noise[1:] + 1, np.array(["a", "b", "a", "b"]), 5 * noise[0])


def _cleaned(stage: Any, signal: Any, *fit_to: Any) -> Any:
    """Return a fresh copy's output, or the exception that it raises."""
    try:
        with warnings.catch_warnings(action="ignore"):
            stage = clone(stage)
            if fit_to:
                stage.fit(*(np.copy(part) for part in fit_to))
            return np.asarray(stage.transform(np.copy(signal)), float)
    except Exception as error:
        return error


def _same(first: Any, second: Any) -> bool:
    return np.shape(first) == np.shape(second) and bool(np.allclose(first, second, equal_nan=True))
