"""The part of a method that learns: from cases to predictions. Each fold fits its own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, softmax
from sklearn.base import clone

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.cases import fixed_features
from wearlab.pipeline.leaks import InnerFolds, inner_folds
from wearlab.pipeline.method import Method, Stages, blamed_on
from wearlab.stages.protocol import Labels


@dataclass
class Learner:
    """Fitted transformers, and the fitted classifier that follows them."""

    transformers: Stages
    classifier: Any

    @classmethod
    def fit(
        cls, method: Method, inputs: NDArray[Any], cases: pd.DataFrame, subjects_apart: bool
    ) -> "Learner":
        if method.balance:
            kept = _balanced(cases["truth"], method.seed)
            inputs, cases = inputs[kept], cases.iloc[kept].reset_index(drop=True)

        def folds(n_folds: int) -> InnerFolds:
            return inner_folds(cases, subjects_apart, n_folds)

        shared = [*method.cleaners, "segment", *(["features"] if fixed_features(method) is not None else [])]
        stages = {place: clone(stage) for place, stage in method.stages.items() if place not in shared}
        truths = cases["truth"].to_numpy(str)
        for place, stage in stages.items():
            with blamed_on(place, stage):
                _give_inner_folds(stage, folds)
                if place == "classify":
                    stage.fit(inputs, truths)
                else:
                    inputs = stage.fit_transform(inputs, truths)
        classifier = stages.pop("classify")
        return cls(stages, classifier)

    def predict(self, inputs: NDArray[Any]) -> tuple[Labels, NDArray[np.float64]]:
        """Each case's label, and the classifier's confidence from 0 to 1: NaN if it has no scores."""
        for place, stage in self.transformers.items():
            with blamed_on(place, stage):
                inputs = stage.transform(inputs)
        with blamed_on("classify", self.classifier):
            return np.asarray(self.classifier.predict(inputs), str), _confidence(self.classifier, inputs)


def _balanced(truths: pd.Series, seed: int) -> NDArray[np.intp]:
    """Of each class, as many random cases as the rarest has (Rebelo 2012, 4.2.1)."""
    drawn = truths.groupby(truths).sample(truths.value_counts().min(), random_state=seed)
    return np.sort(drawn.index.to_numpy())


def _give_inner_folds(stage: Any, folds: Callable[[int], InnerFolds]) -> None:
    """A stage's own cross-validation would mix subjects and overlapping windows: replace it with ours."""
    settings = stage.get_params(deep=True)
    if nested := [key for key in settings if key.endswith("__cv")]:
        raise WearlabError(
            f"its inner estimator has a cross-validation of its own ({nested[0]}), which would mix subjects "
            "and overlapping windows.\nPut the estimator that has `cv` outermost."
        )
    if "cv" in settings:
        stage.set_params(cv=folds(settings["cv"] if isinstance(settings["cv"], int) else 3))


def _confidence(classifier: Any, inputs: NDArray[Any]) -> NDArray[np.float64]:
    if hasattr(classifier, "predict_proba"):
        return classifier.predict_proba(inputs).max(axis=1)
    if hasattr(classifier, "decision_function"):
        scores = classifier.decision_function(inputs)
        return expit(np.abs(scores)) if scores.ndim == 1 else softmax(scores, axis=1).max(axis=1)
    return np.full(len(inputs), np.nan)
