"""Detect falls with a network that classifies single averaged samples (Sikder 2017, chapter 3)."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler
from sklearn.utils.validation import check_is_fitted

from wearlab.datasets.errors import WearlabError, WearlabWarning, some
from wearlab.datasets.recording import Recording
from wearlab.datasets.signal.units import factor
from wearlab.stages.detect.detector import Detector, Event, Reach
from wearlab.stages.detect.fall_examples import fall_samples
from wearlab.stages.detect.votes import voted_events
from wearlab.stages.excerpt import n_present, origin_of
from wearlab.stages.protocol import Features, Labels

_UNITS = {"acc": "m/s^2", "gyro": "rad/s"}
_NO_FALL = "no_fall"
_BEFORE_FALL_S = 1.0  # how much of a fall trial's start is taken to be before the fall
_LATEST_START_S = 10.0  # how long a live channel is waited for, before it counts as absent
_EXAMPLES_KEPT = 600
_TINY = 1e-12


class FallNetwork(Detector):
    """Detect a fall where a classifier predicts the same kind of fall for several samples in a row.

    It expects averaged accelerometer and gyroscope samples, as `MovingAverage` gives them.

    Parameters
    ----------
    network : classifier, optional
        Any classifier with `predict_proba`. By default, `LogisticRegression(C=10)`.
    clustering : {"kmeans", "mixture"}, default="kmeans"
        How the fall's samples are found in a training trial whose label has no times.
    votes : int, default=5
        Number of consecutive samples that must agree.
    max_examples : int, default=1500
        Maximum number of training samples of falls, and likewise of all others.
    random_state : int, optional
        Filled in by the runner.

    Attributes
    ----------
    network_ : classifier
        The fitted classifier, which takes standardised samples.
    kinds_ : list of str
        The labels of the training falls.
    inputs_ : list of (str, str)
        The name and unit of each channel that it uses.
    """

    finds = "fall"
    learns = True
    names_kinds = True
    needs_kinds = ("acc",)

    def __init__(
        self,
        network: Any = None,
        clustering: str = "kmeans",
        votes: int = 5,
        max_examples: int = 1500,
        positives: Sequence[str] | None = None,
        random_state: int | None = None,
    ) -> None:
        self.network = network
        self.clustering = clustering
        self.votes = votes
        self.max_examples = max_examples
        self.positives = positives
        self.random_state = random_state

    def prepare(self, recording: Recording) -> Recording:
        """Keep only the accelerometers and gyroscopes, converted to the thesis's units where possible."""
        if all(channel.unit == _UNITS.get(channel.kind) for channel in recording.channels):
            return recording
        recording = recording.pick(
            [row for row, channel in enumerate(recording.channels) if channel.kind in _UNITS]
        )
        factors = [factor(channel.unit, _UNITS[channel.kind]) for channel in recording.channels]
        channels = tuple(
            replace(channel, unit=_UNITS[channel.kind]) if known else channel
            for channel, known in zip(recording.channels, factors, strict=True)
        )
        scale = np.array([known or 1.0 for known in factors])
        return replace(recording, channels=channels, signal=recording.read() * scale[:, None])

    def fit(self, recordings: Sequence[Recording] = (), y: Any = None) -> Self:
        for name in ("votes", "max_examples"):
            if not isinstance(value := getattr(self, name), int | np.integer) or value < 1:
                raise WearlabError(f"{name}={value} is not a count.\nGive a whole number, 1 or more.")
        recordings = [self.prepare(recording) for recording in recordings]
        self._choose_inputs(recordings)
        features, labels = map(np.concatenate, zip(*map(self._examples, recordings), strict=True))
        self.kinds_ = sorted(set(labels.tolist()) - {_NO_FALL})
        if not self.kinds_ or _NO_FALL not in labels:
            raise WearlabError(
                "The training recordings must show both falls and something else.\n"
                "Check dataset.labels, or name the labels of falls in detect.positives."
            )
        random = np.random.default_rng(self.random_state)
        sides = np.flatnonzero(labels == _NO_FALL), np.flatnonzero(labels != _NO_FALL)
        rows = random.permutation(np.concatenate([random.permutation(s)[: self.max_examples] for s in sides]))
        self.scaler_ = StandardScaler().fit(features[rows])
        features, labels = self.scaler_.transform(features[rows]), labels[rows].astype(str)
        self.kinds_ = [kind for kind in self.kinds_ if kind in labels]
        self.network_ = LogisticRegression(C=10) if self.network is None else clone(self.network)
        if "falls" in self.network_.get_params():
            self.network_.set_params(falls=self.kinds_)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # max_iter is a budget that is often spent
            self.network_.fit(features, labels)
        self.examples_ = features[:_EXAMPLES_KEPT].copy(), labels[:_EXAMPLES_KEPT].copy()
        return self

    def scan(self, recording: Recording) -> list[Event]:
        check_is_fitted(self)
        recording = self.prepare(recording)
        samples = self._inputs(recording)
        if len(samples) < self.votes:
            return []
        absent = self._absent(recording)
        if absent.any():
            names = some([self.inputs_[column][0] for column in np.flatnonzero(absent)])
            message = f"A recording has no samples of {names}: the network is given their training means."
            if absent.all():
                message = f"A recording has no samples of {names}: no fall can be found in it."
            warnings.warn(message, WearlabWarning, stacklevel=1)
        samples = np.where(absent, self.scaler_.mean_, samples)
        complete = np.isfinite(samples).all(axis=1) & ~absent.all()
        leads = np.full((len(samples), len(self.kinds_)), -np.inf)
        if complete.any():
            leads[complete] = self._leads(self.scaler_.transform(samples[complete]))
        return voted_events(leads, self.kinds_, self.votes, recording.rate_hz, *origin_of(recording))

    def reach(self, rate_hz: float) -> Reach:
        return Reach(self.votes / rate_hz, self.votes / rate_hz, open_ended=True)

    def scan_so_far(self, excerpt: Recording, reach: Reach) -> tuple[list[Event], float]:
        if excerpt.end_s < origin_of(excerpt)[0] + _LATEST_START_S and self._absent(excerpt).any():
            return [], -np.inf
        return super().scan_so_far(excerpt, reach)

    def _absent(self, prepared: Recording) -> NDArray[np.bool_]:
        """Mark the inputs that have no sample in the whole recording."""
        is_empty = np.asarray(np.isnan(prepared.read()).all(axis=1))
        return np.array([is_empty[row] and not n_present(prepared, [row]) for row in self._rows(prepared)])

    def _choose_inputs(self, recordings: Sequence[Recording]) -> None:
        """Set `inputs_` to the channels that have samples in every recording that has any."""
        measured = []
        for recording in recordings:
            rows = np.flatnonzero(np.isfinite(recording.read()).any(axis=1))
            if len(rows):
                measured.append(
                    {(recording.channels[row].name, recording.channels[row].unit) for row in rows}
                )
        self.inputs_ = sorted(set.intersection(*measured)) if measured else []
        if not self.inputs_:
            raise WearlabError(
                "No accelerometer or gyroscope channel has samples in all the training recordings.\n"
                "Choose one sensor with dataset.channels."
            )
        if unused := sorted({name for name, _ in set.union(*measured) - set(self.inputs_)}):
            message = f"The network does not use {some(unused)}, which some training recordings lack."
            warnings.warn(message, WearlabWarning, stacklevel=1)

    def _inputs(self, recording: Recording) -> Features:
        return recording.read()[self._rows(recording)].T

    def _rows(self, recording: Recording) -> list[int]:
        rows = {(channel.name, channel.unit): row for row, channel in enumerate(recording.channels)}
        if lacking := [
            f"{name} ({unit or 'no unit'})" for name, unit in self.inputs_ if (name, unit) not in rows
        ]:
            raise WearlabError(
                f"The network was trained on {some(lacking)}, which this recording lacks.\n"
                "Give it channels of the same names, and state their units for both or for neither."
            )
        return [rows[key] for key in self.inputs_]

    def _examples(self, recording: Recording) -> tuple[Features, Labels]:
        samples = self._inputs(recording)
        complete = np.isfinite(samples).all(axis=1)
        labels = np.full(len(samples), _NO_FALL, dtype=object)
        for interval in filter(self.is_event, recording.intervals):
            if recording.timed_labels:
                labels[slice(*recording.span(interval))] = interval.label
            else:
                labels[np.flatnonzero(complete)[self._fall_in(recording, samples[complete])]] = interval.label
        return samples[complete], labels[complete]

    def _fall_in(self, trial: Recording, samples: Features) -> NDArray[np.bool_]:
        if any(unit not in _UNITS.values() for _, unit in self.inputs_):
            # In unknown units a gyroscope could drown the change of posture.
            names = {channel.name for channel in trial.channels if channel.kind == "acc"}
            samples = samples[:, [name in names for name, _ in self.inputs_]]
        n_before = max(1, round(_BEFORE_FALL_S * trial.rate_hz))
        return fall_samples(samples, n_before, self.clustering, self.random_state)

    def _leads(self, features: Features) -> NDArray[np.float64]:
        """Return each kind's log odds against its strongest rival: zero or more only if it is predicted."""
        scores = np.log(np.maximum(self.network_.predict_proba(features), _TINY))
        second, first = np.sort(scores, axis=1)[:, -2:, None].transpose(1, 0, 2)
        own = scores[:, np.searchsorted(self.network_.classes_, self.kinds_)]
        leads = own - np.where(own == first, second, first)
        chosen = self.network_.predict(features)[:, None] == np.array(self.kinds_)
        return np.where(chosen, np.maximum(leads, 0), np.minimum(leads, -_TINY))
