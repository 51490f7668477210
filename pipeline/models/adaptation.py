"""Adapt a model with `adapt=true` to each person, on all the recordings that are given of them."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, WearlabWarning, some
from wearlab.pipeline.learner import Learner
from wearlab.pipeline.models.variety import ClassCentres

_FIX = "Give all of a person's recordings in one call, with each activity, or train with adapt=false."
_MOST_SAMPLED = 4096


@dataclass(frozen=True)
class Moments:
    """Each feature's mean and variance over some windows. A missing value does not count."""

    counts: NDArray[np.intp]
    means: NDArray[np.float64]
    variances: NDArray[np.float64]

    @classmethod
    def of(cls, features: NDArray[Any]) -> Self:
        values = np.ma.masked_invalid(np.asarray(features, float))
        return cls(values.count(axis=0), values.mean(axis=0).filled(0), values.var(axis=0).filled(0))

    def __add__(self, other: Self) -> Self:
        counts, apart = self.counts + other.counts, other.means - self.means
        share = other.counts / np.maximum(counts, 1)
        variances = (1 - share) * (self.variances + share * apart**2) + share * other.variances
        return type(self)(counts, self.means + share * apart, variances)

    def adapt(self, learner: Learner) -> Learner:
        # Two rows, a deviation to each side of the mean, have the same moments as all the windows.
        rows = self.means + np.outer([-1, 1], np.sqrt(self.variances))
        return learner.adapted_to(rows, np.full(2, self.counts.max() / 2))


@dataclass(frozen=True)
class FeatureSummary:
    """What adapting needs of a person's windows. Its size does not grow with their number."""

    files: tuple[str, ...]
    n_windows: int
    moments: Moments
    sample: NDArray[Any]
    """The features that `ClassCentres` looks at, of every `stride`-th window."""
    stride: int = 1

    @classmethod
    def of(cls, features: NDArray[Any], file: str, centres: ClassCentres | None) -> Self:
        return cls(
            (file,), len(features), Moments.of(features), features[:, centres.columns if centres else []]
        )

    def __add__(self, other: Self) -> Self:
        stride, n_windows = max(self.stride, other.stride), self.n_windows + other.n_windows
        while n_windows > stride * _MOST_SAMPLED:
            stride *= 2
        return replace(
            self,
            files=tuple(dict.fromkeys(self.files + other.files)),
            n_windows=n_windows,
            moments=self.moments + other.moments,
            sample=np.concatenate([own.sample[:: stride // own.stride] for own in (self, other)]),
            stride=stride,
        )

    def check(self, subject: str, labels: Sequence[str], centres: ClassCentres | None) -> WearlabError | None:
        """Warn of too little variety to adapt on, or return the error if it is far too little."""
        who = f"Subject {subject}" if subject else some(self.files, 3)
        if self.n_windows < len(labels):
            return WearlabError(
                f"{who}: too little variety to adapt on: {self.n_windows} window(s), for a model with "
                f"adapt=true and {len(labels)} classes.\n{_FIX}"
            )
        n_expected = min(len(labels), centres.n_recordings if centres else len(labels))
        if centres and not centres.suits(self.sample):
            problem = "too little variety to adapt on, or another mix of activities than in training"
        elif not (centres and centres.is_telling) and len(self.files) < n_expected:
            problem = f"{len(self.files)} file(s) may be too little variety to adapt on"
        else:
            return None
        message = f"{who}: {problem}. With adapt=true, that makes most predictions wrong. {_FIX}"
        warnings.warn(message, WearlabWarning, stacklevel=1)
        return None
