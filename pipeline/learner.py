"""The stages of a classifying method that learn. Each fold fits its own copy of them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.pipeline.inner_folds import inner_folds
from wearlab.pipeline.method import Method, Stages, blamed_on
from wearlab.pipeline.metrics.coverage import least_confidence
from wearlab.stages.classify.confidence import Confidences, predict_with_confidence
from wearlab.stages.forms import form_taken
from wearlab.stages.protocol import UNCLASSIFIED, Labels, fill_in


@dataclass
class Learner:
    """Fitted transformers, and the fitted classifier that follows them.

    With `adapts`, features are standardised within each subject. It abstains from a prediction whose
    confidence is below `least_confidence`.
    """

    transformers: Stages
    classifier: Any
    adapts: bool = False
    least_confidence: float = 0.0
    clip_lengths_s: tuple[float, float] | None = None
    """The shortest and the longest training segment, if the true labels cut them to unequal lengths."""

    @classmethod
    def fit(
        cls, method: Method, inputs: NDArray[Any], windows: pd.DataFrame, subjects_apart: bool
    ) -> "Learner":
        """Fit the stages that learn. `windows` has the origin and the true label of each row of `inputs`."""
        threshold = 0.0 if method.abstain is None else _fit_threshold(method, inputs, windows, subjects_apart)
        if method.balance:
            kept = _undersample(windows["truth"], method.seed)
            inputs, windows = inputs[kept], windows.iloc[kept].reset_index(drop=True)
        shared = method.fixed_stages
        stages = {place: clone(stage) for place, stage in method.stages.items() if place not in shared}
        truths, names = windows["truth"].to_numpy(str), _feature_names(method.fixed_features, None)
        adapted = _first_after_features(stages) if method.adapt else ""
        for place, stage in stages.items():
            if place == adapted:
                inputs = standardise_by_subject(inputs, windows["subject"].to_numpy())
            with blamed_on(place, stage):
                fill_in(stage, feature_names=names)
                _give_inner_folds(stage, windows, subjects_apart)
                if place == "classify":
                    stage.fit(_as_taken(stage, inputs), truths)
                else:
                    inputs = stage.fit_transform(inputs, truths)
                    names = _feature_names(stage, names)
        classifier = stages.pop("classify")
        return cls(stages, classifier, method.adapt, threshold)

    @property
    def stages(self) -> Stages:
        return {**self.transformers, "classify": self.classifier}

    def features(self, inputs: NDArray[Any]) -> NDArray[Any]:
        """Return the features as they reach the standardising of `adapts`."""
        for place, stage in self.transformers.items():
            if place.startswith("features"):
                with blamed_on(place, stage):
                    inputs = stage.transform(inputs)
        return inputs

    def adapted_to(self, features: NDArray[Any], weights: NDArray[Any] | None = None) -> "Learner":
        """Return the learner of the one person who has these `features`, for any part of their windows."""
        first = {place: stage for place, stage in self.transformers.items() if place.startswith("features")}
        transformers = (
            first | {"adapt": StandardScaler().fit(features, sample_weight=weights)} | self.transformers
        )
        return replace(self, transformers=transformers, adapts=False)

    def predict(self, inputs: NDArray[Any], subjects: Labels) -> tuple[Labels, Confidences]:
        """Predict each window's label, with a confidence from 0 to 1 (NaN if the classifier has none)."""
        labels, confidences = self.classify(inputs, subjects)
        return self.abstain(labels, confidences), confidences

    def abstain(self, labels: Labels, confidences: Confidences) -> Labels:
        return np.where(confidences < self.least_confidence, UNCLASSIFIED, labels)

    def classify(
        self, inputs: NDArray[Any], subjects: Labels, adapt_on: Mapping[str, NDArray[Any]] | None = None
    ) -> tuple[Labels, Confidences]:
        """Predict labels and confidences as `predict` does, but without abstaining.

        `adapt_on` has each subject's inputs to standardise by, if those are more than are classified.
        """
        adapted = _first_after_features(self.stages) if self.adapts else ""
        for place, stage in self.stages.items():
            if place == adapted:
                known = {subject: self.features(own) for subject, own in (adapt_on or {}).items() if len(own)}
                inputs = standardise_by_subject(inputs, subjects, known)
            if place != "classify":
                with blamed_on(place, stage):
                    inputs = stage.transform(inputs)
        with blamed_on("classify", self.classifier):
            labels, confidences = predict_with_confidence(self.classifier, _as_taken(self.classifier, inputs))
            return np.asarray(labels, str), confidences


def _fit_threshold(
    method: Method, inputs: NDArray[Any], windows: pd.DataFrame, subjects_apart: bool
) -> float:
    """Choose the confidence threshold on inner folds, since a model is too sure of its training windows."""
    assert method.abstain is not None
    wrong, confidences = [], []
    for trained, validated in inner_folds(windows, subjects_apart):
        training = windows.iloc[trained].reset_index(drop=True)
        learner = Learner.fit(replace(method, abstain=None), inputs[trained], training, subjects_apart)
        labels, confidence = learner.classify(inputs[validated], windows["subject"].to_numpy()[validated])
        classified = labels != UNCLASSIFIED
        wrong.append((labels != windows["truth"].to_numpy(str)[validated])[classified])
        confidences.append(confidence[classified])
    if not wrong:
        raise WearlabError(
            "abstain needs inner folds, and the training side is too small for them.\n"
            "Use shorter windows or more data."
        )
    if np.isnan(np.concatenate(confidences)).any():
        raise WearlabError("abstain needs a classifier with scores, and this one has none.\nChoose another.")
    threshold = least_confidence(np.concatenate(confidences), np.concatenate(wrong), method.abstain)
    if threshold > 1:
        message = (
            f"No threshold kept the inner folds' error within {method.abstain:g}, "
            "so every window is left unclassified."
        )
        warnings.warn(message, WearlabWarning, stacklevel=1)
    return threshold


def _as_taken(classifier: Any, inputs: NDArray[Any]) -> Any:
    """Give windows of unequal length to aeon's classifiers as the list that they expect."""
    is_list = (
        getattr(inputs, "dtype", None) == np.object_
        and not hasattr(classifier, "takes")
        and form_taken(classifier) == "windows"
    )
    return list(inputs) if is_list else inputs


def _undersample(truths: pd.Series, seed: int) -> NDArray[np.intp]:
    """Draw as many random windows of each class as the rarest class has (Rebelo 2012, 4.2.1)."""
    drawn = truths.groupby(truths).sample(truths.value_counts().min(), random_state=seed)
    return np.sort(drawn.index.to_numpy())


def _first_after_features(stages: Stages) -> str:
    return next(place for place in stages if not place.startswith("features"))


def standardise_by_subject(
    features: NDArray[Any], subjects: Labels, known: Mapping[str, NDArray[Any]] | None = None
) -> NDArray[np.float64]:
    """Standardise each subject's rows by their `known` features, or else by those rows themselves."""
    result = np.empty(features.shape)
    for subject in set(subjects):
        own = features[subjects == subject]
        result[subjects == subject] = StandardScaler().fit((known or {}).get(subject, own)).transform(own)
    return result


def _feature_names(stage: Any, incoming: list[str] | None) -> list[str] | None:
    try:
        return [str(name) for name in stage.get_feature_names_out(incoming)]
    except (AttributeError, ValueError, TypeError):  # feature names are optional, and many stages have none
        return None


def _give_inner_folds(stage: Any, windows: pd.DataFrame, subjects_apart: bool) -> None:
    """Replace a stage's own `cv`, which would mix subjects and overlapping windows, with our inner folds."""
    if isinstance(stage, Pipeline):  # its steps see the same rows as it does
        for _, step in stage.steps:
            if hasattr(step, "get_params"):
                _give_inner_folds(step, windows, subjects_apart)
        return
    settings = stage.get_params(deep=True)
    if nested := [key for key in settings if key.endswith("__cv")]:
        raise WearlabError(
            f"its inner estimator has a cross-validation of its own ({nested[0]}), which would mix subjects "
            "and overlapping windows.\nPut the estimator that has `cv` outermost, or in a plain pipeline."
        )
    if "cv" in settings:
        n_folds = settings["cv"] if isinstance(settings["cv"], int) else 3
        stage.set_params(cv=inner_folds(windows, subjects_apart, n_folds))
