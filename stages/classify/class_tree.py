"""A tree of classes: read from a nested mapping, or built from the training data."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import linkage

from wearlab.datasets.errors import WearlabError, some
from wearlab.stages.protocol import Features
from wearlab.stages.select.naive_bayes import Indices

Forks = list[tuple[str, list[list[int]]]]
"""Each node's name, and the numbers of the classes on each of its branches. Parents come first."""

_ROOT = "root"


def given_forks(tree: Any, labels: Sequence[str]) -> Forks:
    """Read the nodes of `tree` that have two or more branches with any of these labels."""
    numbers = {label: number for number, label in enumerate(labels)}
    folded = {label.casefold(): number for label, number in numbers.items()}

    def walk(node: Any, path: str) -> tuple[list[int], Forks]:
        if isinstance(node, Mapping):  # a key with nothing under it is a class
            below = [walk(key if child is None else child, f"{path}/{key}") for key, child in node.items()]
        elif isinstance(node, Sequence) and not isinstance(node, str):
            below = [walk(child, _item_path(path, index, child)) for index, child in enumerate(node, start=1)]
        else:
            number = numbers.get(str(node), folded.get(str(node).casefold()))
            return [] if number is None else [number], []
        branches = [classes for classes, _ in below if classes]
        own = [(path, branches)] if len(branches) > 1 else []
        return [number for part in branches for number in part], own + [
            fork for _, part in below for fork in part
        ]

    found, forks = walk(tree, _ROOT)
    counts = Counter(found)
    if missing := [label for label, number in numbers.items() if not counts[number]]:
        raise WearlabError(
            f"The class tree has no place for {some(missing)}.\n"
            "Add each to class_tree, or set class_tree=null to build a tree from the training data."
        )
    if repeated := [labels[number] for number, count in counts.items() if count > 1]:
        raise WearlabError(f"The class tree has {some(repeated)} more than once.\nGive each class one place.")
    return forks


def _item_path(path: str, index: int, item: Any) -> str:
    """Return the path of a list's item: it is numbered, unless it is a group with a name."""
    return path if isinstance(item, Mapping) and len(item) == 1 else f"{path}/{index}"


def built_forks(features: Features, classes: Indices, labels: Sequence[str]) -> Forks:
    """Build the nodes by Ward's clustering of the classes' standardised means, named for their classes."""
    if len(labels) < 2:
        return []
    means = np.stack([features[classes == code].mean(axis=0) for code in range(len(labels))])
    spread = np.where(np.ptp(features, axis=0) > 0, features.std(axis=0), np.inf)
    groups, forks = [[code] for code in range(len(labels))], []
    for left, right in linkage(means / spread, "ward")[:, :2].astype(int):
        branches = [groups[left], groups[right]]
        groups.append(sorted(groups[left] + groups[right]))
        forks.append((" | ".join(some([labels[code] for code in part], 3) for part in branches), branches))
    return forks[::-1]
