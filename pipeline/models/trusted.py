"""What a model file may hold: which types, and which indices in its trees."""

import importlib
import shlex
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

_OUR_STAGES = "wearlab.stages."

# Beyond what skops itself trusts: containers, NumPy's arrays and scikit-learn's public estimators.
_TYPES = {
    "wearlab.datasets.recording": "Channel Interval",
    "wearlab.pipeline.learner": "Learner",
    "wearlab.pipeline.method": "Method",
    "collections": "deque",
    "numpy": "dtype",
    "hmmlearn.base": "ConvergenceMonitor",
    "sklearn.calibration": "_CalibratedClassifier _SigmoidCalibration _TemperatureScaling",
    "sklearn.ensemble._hist_gradient_boosting.binning": "_BinMapper",
    "sklearn.ensemble._hist_gradient_boosting.predictor": "TreePredictor",
    "sklearn.feature_selection._mutual_info": "mutual_info_classif",
    "sklearn.feature_selection._univariate_selection": "chi2 f_classif",
    "sklearn.metrics._dist_metrics": (
        "ChebyshevDistance64 EuclideanDistance64 ManhattanDistance64 MinkowskiDistance64"
    ),
    "sklearn.neighbors._ball_tree": "BallTree",
    "sklearn.neighbors._kd_tree": "KDTree",
    "sklearn.neural_network._stochastic_optimizers": "AdamOptimizer SGDOptimizer",
    "sklearn.tree._tree": "Tree",
    "sklearn.utils._bunch": "Bunch",
    "sklearn._loss.link": "HalfLogitLink Interval LogitLink MultinomialLogit",
    "sklearn._loss.loss": "ExponentialLoss HalfBinomialLoss HalfMultinomialLoss",
    "sklearn._loss._loss": "CyExponentialLoss CyHalfBinomialLoss CyHalfMultinomialLoss",
    "_loss": "CyHalfMultinomialLoss",  # the same class, as scikit-learn 1.6 names it
}


def is_trusted(module: str, name: str) -> bool:
    """Return whether a type is in `_TYPES`, or is a class that one of our stage modules defines."""
    if not module.startswith(_OUR_STAGES):
        return name in _TYPES.get(module, "").split()
    try:
        found = getattr(importlib.import_module(module), name, None)
    except ImportError:
        return False
    return isinstance(found, type) and found.__module__ == module  # not something that it imports


def trust_flags(names: Iterable[str]) -> str:
    return shlex.join(word for name in names for word in ("--trust", name))


def parts_of(root: object) -> Iterator[Any]:
    """Yield, once each, the objects with attributes that `root` holds at any depth."""
    seen, waiting = set(), [root]
    while waiting:
        if id(part := waiting.pop()) in seen:
            continue
        seen.add(id(part))
        if isinstance(part, dict):
            waiting.extend(part.values())
        elif isinstance(part, list | tuple | set):
            waiting.extend(part)
        elif isinstance(part, np.ndarray):
            waiting.extend(part.flat if part.dtype == object else ())
        elif hasattr(part, "__dict__") and not isinstance(part, type):
            yield part
            waiting.extend(vars(part).values())


def check_indices(root: object) -> None:
    """Raise ValueError for a tree that leads outside its arrays: scikit-learn would follow it unchecked."""
    if not all(map(_is_sound, parts_of(root))):
        raise ValueError("one of its trees points outside itself")


def _is_sound(part: Any) -> bool:
    from sklearn.ensemble import ExtraTreesClassifier, GradientBoostingClassifier, RandomForestClassifier
    from sklearn.neighbors import BallTree, KDTree
    from sklearn.tree._tree import Tree

    state = vars(part)
    n_features = state.get("n_features_in_", 0)
    if isinstance(index := state.get("_tree"), KDTree | BallTree):
        points, order, nodes, _ = index.get_arrays()
        places = np.concatenate([order, nodes["idx_start"], nodes["idx_end"] - 1])
        inner = np.flatnonzero(nodes["is_leaf"] == 0)
        return (
            len(order) == len(points) and _within(places, len(order)) and _within(2 * inner + 2, len(nodes))
        )
    if isinstance(tree := state.get("tree_"), Tree):
        if not 0 < tree.node_count <= tree.capacity:
            return False
        left = tree.children_left
        return _descends(left != -1, left, tree.children_right, tree.feature, n_features)
    if isinstance(part, ExtraTreesClassifier | RandomForestClassifier | GradientBoostingClassifier):
        # These check the width of their input once, for all their trees.
        members = parts_of(state.get("estimators_"))
        return all(member.n_features_in_ == n_features for member in members if hasattr(member, "tree_"))
    return all(
        _descends(nodes["is_leaf"] == 0, nodes["left"], nodes["right"], nodes["feature_idx"], n_features)
        and _within(nodes["bitset_idx"][nodes["is_categorical"] != 0], len(predictor.raw_left_cat_bitsets))
        for boosting_round in state.get("_predictors", ())
        for predictor in boosting_round
        for nodes in [predictor.nodes]
    )


def _descends(
    splits: NDArray[np.bool_], left: NDArray[Any], right: NDArray[Any], feature: NDArray[Any], n_features: int
) -> bool:
    """Check that indices are in range and children follow their parent, so every path ends in a leaf."""
    parents, children = np.flatnonzero(splits), np.stack([left[splits], right[splits]])
    is_ordered = len(splits) > 0 and bool((children > parents).all())
    return is_ordered and _within(children, len(splits)) and _within(feature[splits], n_features)


def _within(indices: NDArray[Any], length: int) -> bool:
    return bool(((indices >= 0) & (indices < length)).all())
