"""The part of a method that learns: from cases to predictions. Each fold fits its own."""

import warnings
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, softmax
from sklearn.base import clone
from sklearn.preprocessing import StandardScaler

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.pipeline.inner_folds import inner_folds
from wearlab.pipeline.method import Method, Stages, blamed_on
from wearlab.pipeline.metrics.coverage import least_confidence
from wearlab.stages.protocol import UNCLASSIFIED, Labels, fill_in

Confidences = NDArray[np.float64]


@dataclass
class Learner:
    """Fitted transformers, and the fitted classifier that follows them."""

    transformers: Stages
    classifier: Any
    adapts: bool = False
    least_confidence: float = 0.0
    """Below this, it abstains."""

    @classmethod
    def fit(
        cls, method: Method, inputs: NDArray[Any], cases: pd.DataFrame, subjects_apart: bool
    ) -> "Learner":
        """`cases` says where each row of `inputs` came from, and its truth."""
        threshold = _threshold(method, inputs, cases, subjects_apart) if method.abstain is not None else 0.0
        if method.balance:
            kept = _balanced(cases["truth"], method.seed)
            inputs, cases = inputs[kept], cases.iloc[kept].reset_index(drop=True)
        shared = method.fixed_stages
        stages = {place: clone(stage) for place, stage in method.stages.items() if place not in shared}
        truths, names = cases["truth"].to_numpy(str), _names_from(method.fixed_features, None)
        adapted = _first_after_features(stages) if method.adapt else ""
        for place, stage in stages.items():
            if place == adapted:
                inputs = _standardised_by_subject(inputs, cases["subject"].to_numpy())
            with blamed_on(place, stage):
                fill_in(stage, feature_names=names)
                _give_inner_folds(stage, cases, subjects_apart)
                if place == "classify":
                    stage.fit(inputs, truths)
                else:
                    inputs = stage.fit_transform(inputs, truths)
                    names = _names_from(stage, names)
        classifier = stages.pop("classify")
        return cls(stages, classifier, method.adapt, threshold)

    @property
    def stages(self) -> Stages:
        return {**self.transformers, "classify": self.classifier}

    def predict(self, inputs: NDArray[Any], subjects: Labels) -> tuple[Labels, Confidences]:
        """Each case's label, and the classifier's confidence from 0 to 1: NaN if it has no scores."""
        labels, confidences = self.classify(inputs, subjects)
        return self.abstain(labels, confidences), confidences

    def abstain(self, labels: Labels, confidences: Confidences) -> Labels:
        return np.where(confidences < self.least_confidence, UNCLASSIFIED, labels)

    def classify(self, inputs: NDArray[Any], subjects: Labels) -> tuple[Labels, Confidences]:
        """As `predict`, but never abstaining."""
        adapted = _first_after_features(self.stages) if self.adapts else ""
        for place, stage in self.stages.items():
            if place == adapted:
                inputs = _standardised_by_subject(inputs, subjects)
            if place != "classify":
                with blamed_on(place, stage):
                    inputs = stage.transform(inputs)
        with blamed_on("classify", self.classifier):
            return np.asarray(self.classifier.predict(inputs), str), _confidence(self.classifier, inputs)


def _threshold(method: Method, inputs: NDArray[Any], cases: pd.DataFrame, subjects_apart: bool) -> float:
    """From answers on inner folds: a model is too sure of the cases that it was fitted to."""
    assert method.abstain is not None
    wrong, confidences = [], []
    for trained, validated in inner_folds(cases, subjects_apart):
        own = cases.iloc[trained].reset_index(drop=True)
        learner = Learner.fit(replace(method, abstain=None), inputs[trained], own, subjects_apart)
        labels, confidence = learner.classify(inputs[validated], cases["subject"].to_numpy()[validated])
        answered = labels != UNCLASSIFIED
        wrong.append((labels != cases["truth"].to_numpy(str)[validated])[answered])
        confidences.append(confidence[answered])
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
            f"No threshold kept the inner folds' error within {method.abstain:g}, so nothing is answered."
        )
        warnings.warn(message, WearlabWarning, stacklevel=1)
    return threshold


def _balanced(truths: pd.Series, seed: int) -> NDArray[np.intp]:
    """Of each class, as many random cases as the rarest has (Rebelo 2012, 4.2.1)."""
    drawn = truths.groupby(truths).sample(truths.value_counts().min(), random_state=seed)
    return np.sort(drawn.index.to_numpy())


def _first_after_features(stages: Stages) -> str:
    return next(place for place in stages if not place.startswith("features"))


def _standardised_by_subject(features: NDArray[Any], subjects: Labels) -> NDArray[np.float64]:
    result = np.empty(features.shape)
    for subject in set(subjects):
        result[subjects == subject] = StandardScaler().fit_transform(features[subjects == subject])
    return result


def _names_from(stage: Any, incoming: list[str] | None) -> list[str] | None:
    try:
        return [str(name) for name in stage.get_feature_names_out(incoming)]
    except (AttributeError, ValueError, TypeError):  # names are a courtesy, which many stages lack
        return None


def _give_inner_folds(stage: Any, cases: pd.DataFrame, subjects_apart: bool) -> None:
    """A stage's own cross-validation would mix subjects and overlapping windows: replace it with ours."""
    settings = stage.get_params(deep=True)
    if nested := [key for key in settings if key.endswith("__cv")]:
        raise WearlabError(
            f"its inner estimator has a cross-validation of its own ({nested[0]}), which would mix subjects "
            "and overlapping windows.\nPut the estimator that has `cv` outermost."
        )
    if "cv" in settings:
        n_folds = settings["cv"] if isinstance(settings["cv"], int) else 3
        stage.set_params(cv=inner_folds(cases, subjects_apart, n_folds))


def _confidence(classifier: Any, inputs: NDArray[Any]) -> Confidences:
    if hasattr(classifier, "predict_proba"):
        return classifier.predict_proba(inputs).max(axis=1)
    if hasattr(classifier, "decision_function_shape") and len(classifier.classes_) > 2:
        return expit(_narrowest_win(classifier, inputs))
    if hasattr(classifier, "decision_function"):
        scores = classifier.decision_function(inputs)
        return expit(np.abs(scores)) if scores.ndim == 1 else softmax(scores, axis=1).max(axis=1)
    return np.full(len(inputs), np.nan)


def _narrowest_win(machine: Any, inputs: NDArray[Any]) -> Confidences:
    """An SVM's usual scores are counts of votes, alike for sure and unsure cases. Its margins are not."""
    margins = copy(machine).set_params(decision_function_shape="ovo").decision_function(inputs)
    first, second = np.triu_indices(len(machine.classes_), 1)
    worst = [
        np.hstack([margins[:, first == each], -margins[:, second == each]]).min(axis=1)
        for each in range(len(machine.classes_))
    ]
    return np.max(worst, axis=0)
