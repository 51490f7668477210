"""Classifiers with one hidden Markov model for each class."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.preprocessing import StandardScaler
from sklearn.utils.validation import check_is_fitted

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.stages.markov import Floats, LeftToRightHMM
from wearlab.stages.protocol import Labels

Sequences = NDArray[Any] | Sequence[Floats]
"""Each is `(n_frames, n_features)`. They may differ in length."""


class HMMClassifier(ClassifierMixin, BaseEstimator):
    """Predict the class whose left-to-right HMM makes a sequence likeliest (Rebelo dos Santos 2012, 5.1).

    Parameters
    ----------
    n_states : int, default=10
        Number of states in each model.
    n_gaussians : int, default=2
        Number of diagonal Gaussians in each state.
    n_passes : int, default=4
        Maximum number of Baum-Welch iterations.
    variance_floor : float, default=0.05
        Minimum variance, as a fraction of each feature's variance over all training frames.
    must_finish : bool, default=True
        Count only the paths that end in the last state, or in the furthest that a short sequence can reach.

    Attributes
    ----------
    classes_ : ndarray
        The class labels.
    scaler_ : StandardScaler
        Standardises the frames for the models.
    models_ : list of list of dict
        For each stream and class, the parameters of a `LeftToRightHMM`.
    """

    takes = "sequences"

    def __init__(
        self,
        n_states: int = 10,
        n_gaussians: int = 2,
        n_passes: int = 4,
        variance_floor: float = 0.05,
        must_finish: bool = True,
    ) -> None:
        self.n_states = n_states
        self.n_gaussians = n_gaussians
        self.n_passes = n_passes
        self.variance_floor = variance_floor
        self.must_finish = must_finish

    def fit(self, X: Sequences, y: Labels) -> Self:
        self._check_settings()
        frames, lengths = _concatenate(X)
        self.classes_, classes = np.unique(y, return_inverse=True)
        self.scaler_ = StandardScaler().fit(frames)
        frames, frame_classes = self.scaler_.transform(frames), classes.repeat(lengths)
        model = LeftToRightHMM(
            self.n_states, self.n_gaussians, self.n_passes, self.variance_floor, must_finish=self.must_finish
        )
        self.models_ = [
            [
                model.fit(stream[frame_classes == index], lengths[classes == index]).parameters()
                for index in range(len(self.classes_))
            ]
            for stream in self._streams(frames)
        ]
        return self

    def log_likelihoods(self, X: Sequences) -> Floats:
        """Return the scaled frames' log-likelihoods, summed over streams, as `(n_sequences, n_classes)`."""
        check_is_fitted(self)
        frames, lengths = _concatenate(X)
        restored = partial(LeftToRightHMM.from_parameters, must_finish=self.must_finish)
        scores = [
            [restored(model).score_sequences(stream, lengths) for model in models]
            for stream, models in zip(
                self._streams(self.scaler_.transform(frames)), self.models_, strict=True
            )
        ]
        return np.sum(scores, axis=0).T

    def predict(self, X: Sequences) -> Labels:
        return self.predict_with_scores(X)[0]

    def predict_proba(self, X: Sequences) -> Floats:
        """Return the softmax of the log-likelihoods per frame.

        Frames are not independent, so the softmax of their sum would always be certain.
        """
        return self.predict_with_scores(X)[1]

    def predict_with_scores(self, X: Sequences) -> tuple[Labels, Floats]:
        log_likelihoods = self.log_likelihoods(X)
        per_frame = log_likelihoods / np.array([[len(sequence)] for sequence in X])
        return self.classes_[log_likelihoods.argmax(axis=1)], softmax(per_frame, axis=1)

    def _streams(self, frames: Floats) -> list[Floats]:
        return [frames]

    def _check_settings(self) -> None:
        for name, least in (("n_states", 1), ("n_gaussians", 1), ("n_passes", 0)):
            value = getattr(self, name)
            if not isinstance(value, int | np.integer) or value < least:
                raise WearlabError(f"{name}={value} cannot work.\nChoose a whole number, {least} or more.")
        if not self.variance_floor > 0:
            raise WearlabError(
                f"variance_floor={self.variance_floor} would let a Gaussian shrink to a point.\n"
                "Choose a value above 0, such as 0.01."
            )


class DoubleHMM(HMMClassifier):
    """Add the log-likelihoods of an EMG model and an acceleration model for each class (Cheng 2013, III-D).

    It takes the frames of `FrameStreams`. The defaults here are `n_states=5` and `n_gaussians=3`.

    Parameters
    ----------
    lpc_order : int, default=4
        Must equal that of `FrameStreams`, because it says where the EMG stream ends.
    channels : sequence of Channel, optional
        Filled in by the runner. They must be those of `FrameStreams`.
    """

    takes = "two streams"
    needs_kinds = ("emg", "acc")

    def __init__(
        self,
        n_states: int = 5,
        n_gaussians: int = 3,
        n_passes: int = 4,
        variance_floor: float = 0.05,
        must_finish: bool = True,
        lpc_order: int = 4,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        super().__init__(n_states, n_gaussians, n_passes, variance_floor, must_finish)
        self.lpc_order = lpc_order
        self.channels = channels

    def _streams(self, frames: Floats) -> list[Floats]:
        n_emg_features = (1 + self.lpc_order) * sum(channel.kind == "emg" for channel in self.channels or ())
        if not 0 < n_emg_features < frames.shape[1]:
            raise WearlabError(
                f"frames of {frames.shape[1]} features, {n_emg_features} of them EMG, are not two streams.\n"
                "Give the classifier the same `channels` and `lpc_order` as the features."
            )
        return np.split(frames, [n_emg_features], axis=1)


def _concatenate(sequences: Sequences) -> tuple[Floats, NDArray[np.int64]]:
    if not len(sequences) or any(np.ndim(sequence) != 2 or not len(sequence) for sequence in sequences):
        raise WearlabError(
            "an HMM needs sequences, each of shape (n_frames, n_features) with at least one frame.\n"
            "Use features that give sequences, such as features=frames."
        )
    frames = np.concatenate(list(sequences), dtype=float)
    if not np.isfinite(frames).all():
        raise WearlabError("the sequences have missing or infinite values.\nUse clean=fill_gaps.")
    return frames, np.array([len(sequence) for sequence in sequences])
