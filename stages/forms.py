"""Tell whether another library's estimator takes windows, from what it declares."""

from typing import Any

from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import get_tags

_COLLECTION_TAGS = {"X_inner_type", "X_inner_mtype"}  # aeon's and sktime's
_OUR_FEATURES = "wearlab.stages.features."


def form_taken(stage: Any) -> str | None:
    """Return the form that a `select` or `classify` stage needs, or None if it does not say."""
    if declared := getattr(stage, "takes", None):
        return str(declared)
    if _declares_windows(stage):
        return "windows"
    if inner := _first_estimators(stage):
        forms = set(map(form_taken, inner))
        return "windows" if forms == {"windows"} else None if forms <= {"windows", None} else "vectors"
    is_known = type(stage).__module__.startswith(("sklearn.", "wearlab."))
    return "vectors" if is_known and not isinstance(stage, FunctionTransformer) else None


def _declares_windows(stage: Any) -> bool:
    owners = type(stage).__mro__
    return (
        any(_COLLECTION_TAGS & set(vars(owner).get("_tags") or ()) for owner in owners)
        or type(stage).__module__.startswith(_OUR_FEATURES)
        or (hasattr(stage, "__sklearn_tags__") and get_tags(stage).input_tags.three_d_array)
    )


def _first_estimators(stage: Any) -> list[Any]:
    """Return the estimators to which one of scikit-learn's wrappers passes its input as it is."""
    if isinstance(stage, Pipeline):
        return [step for _, step in stage.steps if hasattr(step, "get_params")][:1]
    if not type(stage).__module__.startswith("sklearn."):
        return []
    named = stage.transformer_list if isinstance(stage, FeatureUnion) else getattr(stage, "estimators", None)
    inner = [own for _, own in named] if named else [getattr(stage, "estimator", None)]
    return [own for own in inner if hasattr(own, "get_params")]
