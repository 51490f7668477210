"""Viterbi over the classes' hidden Markov models, joined end to start (Rebelo 2012, future work)."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Self

import numpy as np
from hmmlearn.base import BaseHMM
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, WearlabWarning, some
from wearlab.datasets.recording import Interval, Recording
from wearlab.stages.decode.decoder import Decoder
from wearlab.stages.decode.frames import Frames, framed
from wearlab.stages.decode.timeline_stream import TimelineStream
from wearlab.stages.decode.viterbi import OnlineViterbi
from wearlab.stages.features.statistics_spectrum import StatisticsAndSpectrum
from wearlab.stages.lengths import Length, to_samples
from wearlab.stages.live import EventStream
from wearlab.stages.markov import LeftToRightHMM
from wearlab.stages.protocol import Features, Labels
from wearlab.stages.segment.entropy import runs

Values = NDArray[np.float64]

_MIN_VARIANCE = 1.0
"""A typical class's variance after projection. A narrower state fits only the training subjects."""
_UNSEEN_COUNT = 0.01
"""The pseudo-count for changes of class, so that one that training never showed stays possible."""
_WORST_FIT = -200.0
"""The floor on a state's log-likelihood, relative to the frame's best, so no outlier rules a path out."""


class HmmDecoder(Decoder):
    """Label each frame by Viterbi decoding over one left-to-right HMM for each class.

    Features are first projected onto the classes' linear discriminants.

    Parameters
    ----------
    features : transformer, optional
        A stateless features stage. By default, `StatisticsAndSpectrum(magnitude=True)`.
    window : int or str, default="2s"
        Length around each frame from which its features are extracted, in samples or as a time.
    hop : int or str, default="0.5s"
        Frame length, in samples or as a time. Each frame gets one label.
    states : int, default=3
        Number of states for each class, but no more than the frames in its median training interval.
    mixtures : int, default=2
        Number of Gaussians in each state.
    passes : int, default=4
        Maximum number of Baum-Welch iterations.
    viterbi : bool, default=True
        If False, the same models classify each frame alone.

    Attributes
    ----------
    classes_ : ndarray of str
        The class labels.
    transitions_ : ndarray of shape (n_states, n_states)
        Transition probabilities between the states of all classes.
    class_of_state_ : ndarray of shape (n_states,)
        Each state's index into `classes_`.
    """

    def __init__(
        self,
        features: Any = None,
        window: Length = "2s",
        hop: Length = "0.5s",
        states: int = 3,
        mixtures: int = 2,
        passes: int = 4,
        viterbi: bool = True,
    ) -> None:
        self.features = features
        self.window = window
        self.hop = hop
        self.states = states
        self.mixtures = mixtures
        self.passes = passes
        self.viterbi = viterbi

    def prepare(self, recording: Recording) -> Frames:
        if isinstance(recording, Frames):
            return recording
        frames = framed(recording, *self._framing(recording.rate_hz))
        _warn_of_incomplete(frames.complete)
        return frames

    def fit(self, recordings: Sequence[Recording] = (), y: Any = None) -> Self:
        prepared = [self.prepare(recording) for recording in recordings]
        examples, orders = _examples(prepared)
        self.measured_ = prepared[0].measured
        self.classes_ = np.array(sorted(examples))
        sequences = [examples[label] for label in self.classes_]
        self.centre_, self.projection_ = _discriminants(sequences)
        models, visits = zip(*map(self._fit_class_model, sequences), strict=True)
        self.models_ = [model.parameters() for model in models]
        self.class_of_state_ = np.repeat(np.arange(len(models)), [len(counts) for counts in visits])
        frames_in_state = np.concatenate(visits) + 1.0
        self.priors_ = frames_in_state / frames_in_state.sum()
        n_intervals = np.array([len(of_class) for of_class in sequences])[self.class_of_state_]
        leaving = np.minimum(n_intervals / frames_in_state, 0.9)
        self.transitions_ = _join_transitions(self.class_of_state_, leaving, self._successions(orders))
        return self

    def decode(self, recording: Recording) -> list[Interval]:
        frames = self.prepare(recording)
        return frames.timeline(self.frame_labels(frames))

    def frame_labels(self, frames: Frames, allowed: NDArray[np.bool_] | None = None) -> Labels:
        """Predict each frame's label, or "" if it lacks samples. `allowed` masks `(n_frames, n_classes)`."""
        self._check_channels(frames.measured)
        complete = frames.complete
        scores = self._scores(frames.read().T, complete)
        if allowed is not None:
            scores += 10 * _WORST_FIT * ~allowed[:, self.class_of_state_]
        if not self.viterbi:
            return self._labels(self._states_alone(scores), complete)
        scores *= _weight(frames.rate_hz, frames.window_s)
        return self._labels(best_path(scores, self.priors_, self.transitions_), complete)

    def start_stream(self, source: Recording, lag_s: float | None) -> EventStream:
        self._check_channels([channel.name for channel in source.channels])
        features, window, hop = self._framing(source.rate_hz)
        lag = None if lag_s is None else round(lag_s * source.rate_hz / hop) * self.viterbi
        search = OnlineViterbi(self.priors_, self.transitions_, lag)
        weight = _weight(source.rate_hz / hop, window / source.rate_hz)
        undecided = np.empty(0, bool)

        def label(rows: Features, is_last: bool) -> Labels:
            nonlocal undecided
            complete = np.asarray(np.isfinite(rows).all(axis=1))
            _warn_of_incomplete(complete)
            scores = self._scores(rows, complete) if len(rows) else np.empty((0, len(self.priors_)))
            states = search.push(scores * weight, is_last) if self.viterbi else self._states_alone(scores)
            decided, undecided = np.split(np.append(undecided, complete), [len(states)])
            return self._labels(states, decided)

        return TimelineStream(source, features, window, hop, label, lag or 0)

    def _framing(self, rate_hz: float) -> tuple[Any, int, int]:
        """Return the features stage, and the window and the hop in samples."""
        self._check_settings()
        window = to_samples(self.window, rate_hz, "decode.window")
        hop = to_samples(self.hop, rate_hz, "decode.hop")
        return self.features or StatisticsAndSpectrum(magnitude=True), window, hop

    def _check_channels(self, names: Sequence[str]) -> None:
        if tuple(names) != tuple(self.measured_):
            raise WearlabError(
                f"The models were trained on {some(self.measured_)}, not on {some(names)}.\n"
                "Give the same channels, in the same order."
            )

    def _scores(self, features: Features, complete: NDArray[np.bool_]) -> Values:
        """Return each frame's log-likelihoods relative to its best. An incomplete frame favours no state."""
        scores = self._log_likelihoods(features)
        scores[~complete] = 0
        return np.maximum(scores - scores.max(axis=1, keepdims=True), _WORST_FIT)

    def _states_alone(self, scores: Values) -> NDArray[np.intp]:
        """Return, for each frame by itself, the first state of its likeliest class."""
        firsts = np.array([first for first, _ in runs(self.class_of_state_)])
        return firsts[np.logaddexp.reduceat(scores + np.log(self.priors_), firsts, axis=1).argmax(axis=1)]

    def _labels(self, states: NDArray[np.intp], complete: NDArray[np.bool_]) -> Labels:
        return np.where(complete, self.classes_[self.class_of_state_[states]], "").astype(object)

    def _fit_class_model(self, sequences: list[Features]) -> tuple[LeftToRightHMM, NDArray[np.intp]]:
        """Fit one class's model, and count the training frames that each of its states accounts for."""
        lengths = [len(sequence) for sequence in sequences]
        n_states = min(self.states, int(np.median(lengths)))
        values = (np.concatenate(sequences) - self.centre_) @ self.projection_
        model = LeftToRightHMM(n_states, self.mixtures, self.passes, _MIN_VARIANCE).fit(values, lengths)
        own = np.split(model.log_emissions(values), np.cumsum(lengths)[:-1])
        states = [best_path(emissions, model.startprob_, model.transmat_) for emissions in own]
        return model, np.bincount(np.concatenate(states), minlength=n_states)

    def _successions(self, orders: list[list[str]]) -> Values:
        """Estimate the probability that each class follows each class."""
        counts = np.full((len(self.classes_),) * 2, _UNSEEN_COUNT)
        for order in orders:
            for before, after in pairwise(self.classes_.searchsorted(order)):
                counts[before, after] += 1
        return counts / counts.sum(axis=1, keepdims=True)

    def _log_likelihoods(self, features: Features) -> Values:
        """Return the log-likelihood of each frame in each state."""
        values = np.nan_to_num(features - self.centre_, posinf=0, neginf=0) @ self.projection_
        return np.hstack(
            [LeftToRightHMM.from_parameters(parameters).log_emissions(values) for parameters in self.models_]
        )

    def _check_settings(self) -> None:
        for setting in ("states", "mixtures", "passes"):
            value = getattr(self, setting)
            if type(value) is not int or not 1 <= value <= 100:
                raise WearlabError(
                    f"decode.{setting}={value} cannot work.\nGive a whole number from 1 to 100."
                )
        if not isinstance(self.viterbi, bool):
            raise WearlabError(f"decode.viterbi={self.viterbi} cannot work.\nGive true or false.")


def _weight(frame_hz: float, window_s: float) -> float:
    """Each sample is in several overlapping windows, but its evidence must count once."""
    return min(1.0, 1 / (frame_hz * window_s))


def _warn_of_incomplete(complete: NDArray[np.bool_]) -> None:
    if not complete.all():
        message = (
            "Some frames lack samples, so the models give them no label. "
            "If one channel is the cause, leave it out with dataset.channels."
        )
        warnings.warn(message, WearlabWarning, stacklevel=1)


class _Scored(BaseHMM):
    """A model whose observations are already log-likelihoods, so that hmmlearn's Viterbi can be used."""

    def _compute_log_likelihood(self, X: Values) -> Values:
        return X


def best_path(log_likelihoods: Values, priors: Values, transitions: Values) -> NDArray[np.intp]:
    """Return the Viterbi path, a state for each frame, from `(n_frames, n_states)` log-likelihoods."""
    model = _Scored(len(priors))
    model.startprob_, model.transmat_ = priors, transitions
    return model.predict(log_likelihoods)


def _examples(recordings: Sequence[Frames]) -> tuple[dict[str, list[Features]], list[list[str]]]:
    """Collect each class's sequences of frames, and the order of the classes in each recording."""
    examples, orders = defaultdict(list), []
    for frames in recordings:
        labels, features = np.where(frames.complete, frames.labels_of(frames.intervals), ""), frames.read().T
        spans = [(start, stop) for start, stop in runs(labels) if labels[start]]
        orders.append([labels[start] for start, _ in spans])
        for start, stop in spans:
            examples[labels[start]].append(features[start:stop])
    if not examples:
        raise WearlabError(
            "No labelled frame has all of its samples, so there is nothing to learn from.\n"
            "Leave out empty channels with dataset.channels, or shorten decode.window and decode.hop."
        )
    if lost := sorted({label for recording in recordings for label in recording.labels} - set(examples)):
        message = f"No whole frame is labelled {some(lost)}, so that is never decoded. Shorten decode.hop."
        warnings.warn(message, WearlabWarning, stacklevel=1)
    return examples, orders


def _discriminants(sequences: list[list[Features]]) -> tuple[Values, Values]:
    """Return the centre and projection of Fisher's discriminants: a few, nearly uncorrelated features."""
    classes = [np.concatenate(own) for own in sequences]
    means = np.array([frames.mean(axis=0) for frames in classes])
    within = np.concatenate([frames - mean for frames, mean in zip(classes, means, strict=True)])
    centre = means.mean(axis=0)
    spread = np.hypot(within.std(axis=0), means.std(axis=0))
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-9 * np.abs(centre))
    within *= scale
    # Shrunk further where there are few frames for so many features.
    covariance = within.T @ within / len(within) + np.eye(len(scale)) * (0.01 + len(scale) / len(within))
    sizes, axes = np.linalg.eigh(covariance)
    whitening = scale[:, None] * axes / np.sqrt(sizes)
    directions = np.linalg.svd((means - centre) @ whitening, full_matrices=False)[2]
    return centre, whitening @ directions[: max(1, len(classes) - 1)].T


def _join_transitions(class_of_state: NDArray[np.intp], leaving: Values, successions: Values) -> Values:
    """Build one transition matrix: each class runs left to right, and its last state leads to every first."""
    firsts, stops = np.array(runs(class_of_state)).T
    onward = np.eye(len(leaving), k=1)
    onward[stops - 1] = 0
    onward[np.ix_(stops - 1, firsts)] = successions
    return np.diag(1 - leaving) + leaving[:, None] * onward
