"""Adapt a model with `adapt=true` to each person, on all the recordings that are given of them."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, WearlabWarning, some
from wearlab.datasets.recording import Recording
from wearlab.datasets.selection import folded
from wearlab.pipeline.learner import Learner
from wearlab.pipeline.method import Method
from wearlab.pipeline.models.variety import ClassCentres
from wearlab.pipeline.tasks.windows import make_windows

_FIX = "Give all of a person's recordings in one call, with each activity, or train with adapt=false."


@dataclass
class _Person:
    features: list[NDArray[Any]] = field(default_factory=list)
    files: dict[str, None] = field(default_factory=dict)
    learner: Learner | None = None


@dataclass
class Adaptation:
    """Collects each person's features, and then gives their learner. It keeps no signal.

    Recordings that name no subject are one person's.
    """

    method: Method
    learner: Learner
    labels: Sequence[str]
    centres: ClassCentres | None
    _people: dict[str, _Person] = field(default_factory=lambda: defaultdict(_Person))

    def add(self, recordings: Sequence[Recording]) -> set[str]:
        """Add all of one file's recordings or, after an error, none. Return the subjects who got windows."""
        window_sets = [make_windows(recording, self.method, by_label=False) for recording in recordings]
        found = [(own, self.learner.features(own.inputs)) for own in window_sets if len(own)]
        for windows, features in found:
            person = self._people[folded(windows.subject)]
            person.features.append(features)
            person.files[windows.recording] = None
        return {windows.subject for windows, _ in found}

    def learner_for(self, subject: str) -> Learner:
        person = self._people[folded(subject)]
        if not person.features:  # no window is complete, so none reaches the learner
            return self.learner
        if person.learner is None:
            features = np.concatenate(person.features)
            self._check(features, f"Subject {subject}" if subject else some(list(person.files), 3), person)
            person.learner = self.learner.adapted_to(features)
        return person.learner

    def _check(self, features: NDArray[Any], who: str, person: _Person) -> None:
        if len(features) < len(self.labels):
            raise WearlabError(
                f"{who}: too little variety to adapt on: {len(features)} window(s), for a model with "
                f"adapt=true and {len(self.labels)} classes.\n{_FIX}"
            )
        centres = self.centres
        n_expected = min(len(self.labels), centres.n_recordings if centres else len(self.labels))
        if centres and not centres.suits(features):
            problem = "too little variety to adapt on, or another mix of activities than in training"
        elif not (centres and centres.is_telling) and len(person.files) < n_expected:
            problem = f"{len(person.files)} file(s) may be too little variety to adapt on"
        else:
            return
        message = f"{who}: {problem}. With adapt=true, that makes most predictions wrong. {_FIX}"
        warnings.warn(message, WearlabWarning, stacklevel=1)
