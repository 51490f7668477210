"""What a stage is: a scikit-learn estimator, with a few conventions that the runner understands.

The runner fills in these constructor arguments, where a stage has them and they are None:

- `rate_hz` and `channels`: the rate and the `Channel`s of the signal that reaches the stage;
- `random_state`: the run's seed;
- `feature_names`: the names of the features that reach the stage, where they are known;
- `cv`: inner cross-validation folds of the training windows, as index pairs, which leak no more than the
  outer split does.

A stage may declare, as class attributes:

- `takes`: the form that it needs from the stage before it. By default features take "windows", and
  `select` and `classify` take "vectors";
- `gives`: every form that its output can serve as, `("vectors",)` by default;
- `needs_kinds`: the channel kinds that must be present.

A fitted `select` or `classify` stage may have `chosen_`, a list of flat dicts, which the result keeps.

A `classify` stage may have `predict_with_scores(X)`, which returns in one pass what `predict` does and what
`predict_proba` (or else `decision_function`) does. A subclass that overrides one of those does not use it.

A `clean` stage is never fitted. It maps `(..., n_channels, n_samples)` to the same shape or, if it
has an `output_rate_hz` attribute, to that rate. It raises `WearlabError` for settings that cannot work.
It can be used by `wearlab stream` if it has `start_stream()`, which returns a `clean.streaming.Step` or
raises `WearlabError` with the reason why these settings cannot stream.
"""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

Windows = NDArray[np.float64]
"""Shape `(n_windows, n_channels, n_samples)`."""
Features = NDArray[np.float64]
"""Shape `(n_windows, n_features)`."""
Labels = NDArray[Any]

UNCLASSIFIED = "unclassified"
"""What a classifier predicts for a window that it rejects."""


class Stateless(TransformerMixin, BaseEstimator):
    """A transformer that learns nothing, so that its output can be shared between folds."""

    def fit(self, X: Any = None, y: Any = None) -> Self:
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


def fill_in(stage: Any, **known: Any) -> None:
    """Fill in the constructor arguments that were left at None from `known`, in nested estimators too."""
    unset = [key for key, value in stage.get_params(deep=True).items() if value is None]
    stage.set_params(**{key: known[name] for key in unset if (name := key.split("__")[-1]) in known})
