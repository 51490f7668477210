"""Detect falls with extra trees that classify each impact by the movement before and after it."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.validation import check_is_fitted

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.recording import Recording, Samples
from wearlab.stages.body import AXES, accelerometers
from wearlab.stages.detect import impacts
from wearlab.stages.detect.detector import Detector, Event, Reach
from wearlab.stages.detect.impacts import RATE_HZ
from wearlab.stages.detect.one_sensor import acceleration_g, one_sensor, rotation_rad_s
from wearlab.stages.detect.peaks import Values, first_unsure, settled_before, spans_around
from wearlab.stages.excerpt import Excerpt
from wearlab.stages.protocol import Features, Labels, Windows

_NO_FALL = ""
_EVENT_S = 1.0  # on either side of the impact
_ONE_FALL_S = 5.0  # closer impacts are one fall: the knees, the hip, a bounce
_BACK_S = 13.0  # an earlier rival, what it is judged by, and the peaks that compete with it
_LABEL_SLACK_S = 1.0
_HARDEST_OF_A_TRIAL = 12
_HARDEST_OF_A_TIMED_RECORDING = 500
_PEAKS_AT_ONCE = 2000
_MAX_PROBABILITY = 0.999
_MIN_SPREAD = 0.05  # about 3 degrees: a feature that varies less is noise, and is not magnified
_MIRROR = np.array([1, 1, -1, -1, -1, 1])[:, None]  # a rotation is mirrored about the other two axes


class FallForest(Detector):
    """Detect falls by classifying each peak of acceleration with extra trees.

    An event's margin is in log odds. If the training falls have several labels, an SVM also predicts the
    kind of each fall, from the movement in body axes.

    Parameters
    ----------
    n_trees : int, default=100
        Number of trees.
    threshold : float, default=0.5
        Fraction of the trees that must vote for a fall, above 0 and below 0.999.
    use_orientation : bool, default=True
        Add posture features, if every training recording states where the sensor's three axes point.
    site : str, optional
        Site of the accelerometer. By default, the trunk.
    random_state : int, optional
        Filled in by the runner.

    Attributes
    ----------
    kinds_ : ndarray of str
        The labels of the training falls.
    oriented_ : bool
        Whether posture features are used.
    """

    finds = "fall"
    learns = True
    names_kinds = True
    needs_kinds = ("acc",)

    def __init__(
        self,
        n_trees: int = 100,
        threshold: float = 0.5,
        use_orientation: bool = True,
        site: str | None = None,
        positives: Sequence[str] | None = None,
        random_state: int | None = None,
    ) -> None:
        self.n_trees = n_trees
        self.threshold = threshold
        self.use_orientation = use_orientation
        self.site = site
        self.positives = positives
        self.random_state = random_state

    def prepare(self, recording: Recording) -> Recording:
        return one_sensor(recording, self.site, RATE_HZ, gyro=True)

    def fit(self, recordings: Sequence[Recording] = (), y: Any = None) -> Self:
        self._check_settings()
        recordings = [self.prepare(recording) for recording in recordings if recording.annotated]
        kinds = {
            fall.label for recording in recordings for fall in filter(self.is_event, recording.intervals)
        }
        stated = all(
            len(accelerometers(recording.channels)[0].known_axes()) == len(AXES) for recording in recordings
        )
        self.oriented_ = bool(self.use_orientation and stated)
        self.needs_axes_ = self.oriented_ or len(kinds) > 1
        examples = [self._examples(recording) for recording in recordings]
        labels = np.array([label for _, own in examples for label in own], dtype=str)
        is_fall = labels != _NO_FALL
        self.kinds_ = np.unique(labels[is_fall])
        if not is_fall.any() or (is_fall.all() and len(self.kinds_) == 1):
            raise WearlabError(
                f"The training recordings show {'nothing but falls' if is_fall.any() else 'no fall'}, "
                "so there is nothing to tell apart.\n"
                "Check dataset.labels, name the labels of falls in detect.positives, or use "
                "method=fall_rule, which needs no training."
            )
        windows = np.concatenate([own for own, _ in examples])
        self.forest_ = None
        if is_fall.all():
            message = "Trained on falls alone, fall_forest takes every recording to hold one, and names it."
            warnings.warn(message, WearlabWarning, stacklevel=1)
        else:
            self.forest_ = ExtraTreesClassifier(
                self.n_trees, max_features=0.3, random_state=self.random_state
            )
            augmented = np.concatenate([windows, impacts.softened(windows[is_fall])])
            self.forest_.fit(self._features(augmented), np.concatenate([is_fall, is_fall[is_fall]]))
        self.namer_ = _fit_kind_classifier(windows[is_fall, :3], labels[is_fall])
        turning = is_fall & windows[:, 3:].any(axis=(1, 2))
        enough = turning.sum() >= 0.9 * is_fall.sum() and set(labels[turning]) == set(self.kinds_)
        self.gyro_namer_ = _fit_kind_classifier(windows[turning], labels[turning]) if enough else None
        return self

    def scan(self, recording: Recording) -> list[Event]:
        return self._scan(self.prepare(recording))[0]

    def reach(self, rate_hz: float) -> Reach:
        check_is_fitted(self)
        if self.forest_ is None:
            raise WearlabError("it was trained on falls alone, so it names a whole recording's main impact")
        ahead_s = _ONE_FALL_S - _EVENT_S + impacts.UNSURE_END_S + 1 / RATE_HZ
        return Reach(_BACK_S, ahead_s, bridges_gaps=True)

    def scan_so_far(self, excerpt: Recording, reach: Reach) -> tuple[list[Event], float]:
        events, signal, falls, severities = self._scan(excerpt)
        unsure = first_unsure(falls, severities, _ONE_FALL_S * RATE_HZ, impacts.open_severities(signal[:3]))
        return events, settled_before(excerpt, unsure, _EVENT_S)

    def _scan(self, prepared: Recording) -> tuple[list[Event], Samples, NDArray[np.intp], Values]:
        """Return the events, the signal, and every peak that is judged a fall, with its severity."""
        check_is_fitted(self)
        signal, peaks = self._signal_and_peaks(prepared)
        if not len(peaks):
            return [], signal, peaks, np.empty(0)
        severities, margins = np.hstack([self._score(batch) for batch in _batches(signal[:3], peaks)])
        if self.forest_ is None:
            margins[severities.argmax()] = 0.0
        kept = _suppress_neighbours(peaks, np.where(margins >= 0, severities, margins))
        # Nobody sees the near misses of an excerpt, and naming them takes time.
        kept = kept[margins[kept] >= 0 if isinstance(prepared, Excerpt) else np.isfinite(margins[kept])]
        labels = [label for batch in _batches(signal, peaks[kept]) for label in self._predict_kinds(batch)]
        spans_s = spans_around(prepared, peaks[kept], _EVENT_S)
        events = [
            Event(start_s, end_s, label, margin)
            for (start_s, end_s), label, margin in zip(spans_s, labels, margins[kept].tolist(), strict=True)
        ]
        return events, signal, peaks[margins >= 0], severities[margins >= 0]

    def _signal_and_peaks(self, prepared: Recording) -> tuple[Samples, NDArray[np.intp]]:
        signal_g = acceleration_g(prepared, AXES if self.needs_axes_ else ())
        peaks = impacts.impact_peaks(signal_g, with_highest=not isinstance(prepared, Excerpt))
        return np.vstack([signal_g, rotation_rad_s(prepared)]), peaks

    def _features(self, windows: Windows) -> Features:
        blocks = [impacts.fall_features, *[impacts.posture_features] * self.oriented_]
        return np.hstack([block(windows[:, :3]) for block in blocks])

    def _score(self, windows: Windows) -> Features:
        """Return one row with the windows' severities, and one with their margins."""
        margins = np.full(len(windows), -np.inf)
        if self.forest_ is not None:
            votes = _share_of_votes(self.forest_, self._features(windows))
            margins = logit(votes.clip(max=_MAX_PROBABILITY)) - logit(self.threshold)
        return np.stack([impacts.severity(windows), margins])

    def _predict_kinds(self, windows: Windows) -> list[str]:
        if self.namer_ is None:
            return [str(self.kinds_[0])] * len(windows)
        if self.gyro_namer_ is not None and windows[:, 3:].any():
            return self.gyro_namer_.predict(_kind_features(windows)).tolist()
        return self.namer_.predict(_kind_features(windows[:, :3])).tolist()

    def _examples(self, prepared: Recording) -> tuple[Windows, list[str]]:
        """Return labelled windows of the main peak of each fall, and of the hardest peaks away from any."""
        signal, peaks = self._signal_and_peaks(prepared)
        severities = np.concatenate([[], *map(impacts.severity, _batches(signal[:3], peaks))])
        times_s = prepared.offset_s + peaks / RATE_HZ
        normal = np.ones(len(peaks), dtype=bool)
        chosen, labels = [], []
        for fall in filter(self.is_event, prepared.intervals):
            outside_s = np.maximum(fall.start_s - times_s, times_s - fall.end_s)
            normal &= outside_s > _ONE_FALL_S
            if len(inside := np.flatnonzero(outside_s <= _LABEL_SLACK_S)):
                chosen.append(inside[severities[inside].argmax()])
                labels.append(fall.label)
            else:
                message = "Some labelled falls hold no impact, and are not learned from."
                warnings.warn(message, WearlabWarning, stacklevel=1)
        most = _HARDEST_OF_A_TIMED_RECORDING if prepared.timed_labels else _HARDEST_OF_A_TRIAL
        others = np.flatnonzero(normal)[np.argsort(-severities[normal])[:most]]
        return impacts.around(signal, peaks[[*chosen, *others]]), labels + [_NO_FALL] * len(others)

    def _check_settings(self) -> None:
        if not isinstance(self.n_trees, int | np.integer) or self.n_trees < 1:
            raise WearlabError(
                f"detect.n_trees={self.n_trees} is not a count.\nGive a whole number, 1 or more."
            )
        if not isinstance(self.threshold, float) or not 0 < self.threshold < _MAX_PROBABILITY:
            raise WearlabError(
                f"detect.threshold={self.threshold} cannot work.\n"
                f"Give a share above 0 and below {_MAX_PROBABILITY}."
            )


def _batches(signal: Samples, peaks: NDArray[np.intp]) -> Iterator[Windows]:
    for start in range(0, len(peaks), _PEAKS_AT_ONCE):
        yield impacts.around(signal, peaks[start : start + _PEAKS_AT_ONCE])


def _share_of_votes(forest: ExtraTreesClassifier, features: Features) -> Values:
    """Compute `predict_proba[:, 1]` without its checks and dispatch, which would be most of a live scan."""
    rows = np.ascontiguousarray(features, np.float32)
    votes = np.zeros(len(rows))
    for tree in forest.estimators_:
        votes += tree.tree_.predict(rows)[:, 1]
    return votes / len(forest.estimators_)


def _kind_features(windows: Windows) -> Features:
    path = impacts.path_features(windows[:, :3])
    return np.hstack([path, impacts.turn_features(windows[:, 3:])]) if windows.shape[1] > 3 else path


def _fit_kind_classifier(windows: Windows, labels: Labels) -> Pipeline | None:
    """Fit a classifier of fall kinds. It also learns from mirror images, but not of a kind like "left"."""
    kinds = np.unique(labels)
    if len(kinds) < 2:
        return None
    features, mirrored = _kind_features(windows), _kind_features(windows * _MIRROR[: windows.shape[1]])
    same = _fit_svm(features, labels).predict(mirrored) == labels
    symmetric = np.isin(labels, [kind for kind in kinds if same[labels == kind].mean() >= 0.5])
    return _fit_svm(np.vstack([features, mirrored[symmetric]]), np.concatenate([labels, labels[symmetric]]))


def _fit_svm(features: Features, labels: Labels) -> Pipeline:
    scaler = StandardScaler().fit(features)
    scaler.scale_ = scaler.scale_.clip(_MIN_SPREAD)
    return make_pipeline(scaler, SVC(C=3).fit(scaler.transform(features), labels))


def _suppress_neighbours(peaks: NDArray[np.intp], ranks: NDArray[np.float64]) -> NDArray[np.intp]:
    """Keep the highest-ranked of peaks that are close together (non-maximum suppression), in time order."""
    reach = _ONE_FALL_S * RATE_HZ
    firsts, stops = np.searchsorted(peaks, [peaks - reach, peaks + reach])
    free, kept = np.ones(len(peaks), dtype=bool), []
    for peak in np.argsort(-ranks, kind="stable"):
        if free[peak]:
            kept.append(peak)
            free[firsts[peak] : stops[peak]] = False
    return np.sort(kept)
