"""What the settings in a run's folder may build. The folder may come from someone else."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import sklearn
from sklearn.base import BaseEstimator

from wearlab._moved import current_path
from wearlab.datasets.dataset import Dataset
from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.folds import Evaluation
from wearlab.pipeline.models.trusted import trust_flags

_OURS = ("wearlab.stages.", "wearlab.datasets.", "wearlab.pipeline.evaluation.")
_FUNCTIONS = {
    *(f"sklearn.feature_selection.{name}" for name in ("chi2", "f_classif", "mutual_info_classif")),
    *(f"sklearn.pipeline.{name}" for name in ("make_pipeline", "make_union")),
}


@dataclass(frozen=True)
class Allowed:
    """Wearlab's and scikit-learn's own classes, those that the user trusts, and those in their folders."""

    folder: Path
    trusted: tuple[str, ...]
    config_dirs: tuple[Path, ...]
    likely_dirs: tuple[Path, ...]
    """Where the run may have found its own modules. These are only ever suggested."""

    def check(self, settings: dict[str, Any]) -> None:
        """Refuse settings that name other code. Nothing of it is imported."""
        try:
            values = list(_values(settings))
        except RecursionError:
            raise WearlabError(f"{self.folder}: its settings contain themselves.\nRepeat the run.") from None
        if any(key == "memory" and value is not None for key, value in values):
            raise WearlabError(
                f"{self.folder}: a stage has a `memory`, a folder of pickles that could run any code.\n"
                "Set it to null, as in classify.memory=null."
            )
        targets = dict.fromkeys(str(value) for key, value in values if key == "_target_")
        if unknown := [ascii(target)[1:-1] for target in targets if not self._allows(target)]:
            homes = (next((d for d in self.likely_dirs if _is_in(name, d)), None) for name in unknown)
            flags = [f"--config-dir {shlex.quote(str(home))}" for home in dict.fromkeys(homes) if home]
            raise WearlabError(
                f"{self.folder}: its settings run {', '.join(unknown)}, which wearlab does not know.\n"
                f"If you trust that code and this run, add {' '.join([*flags, trust_flags(unknown)])}"
            )

    def _allows(self, target: str) -> bool:
        if target in self.trusted or target in _FUNCTIONS:
            return True
        module, _, name = current_path(target).rpartition(".")
        package, _, inner = module.partition(".")
        is_library = module.startswith(_OURS) or (package == "sklearn" and inner in sklearn.__all__)
        is_users = any(_is_in(target, folder) for folder in self.config_dirs)
        if not re.fullmatch(r"(?!.*__)[\w.]+", target) or not (is_library or is_users):
            return False
        try:
            found = getattr(import_module(module), name, None)
        except ImportError:
            return False
        # Not any callable: a module also holds what it imports, such as `os.system`.
        return isinstance(found, type) and issubclass(found, BaseEstimator | Dataset | Evaluation)


def _is_in(target: str, folder: Path) -> bool:
    """Tell whether a folder has the source of the target's module."""
    *parents, module = target.split(".")[:-1] or [""]
    is_plain = all(map(str.isidentifier, [*parents, module]))
    spec = PathFinder.find_spec(module, [str(folder.joinpath(*parents))]) if is_plain else None
    return bool(spec and spec.origin)


def _values(node: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value with the last part of its key. Under `tune`, keys have dots and values are lists."""
    if key in ("_target_", "memory") and not isinstance(node, list):
        yield key, node
    if isinstance(node, dict):
        for name, value in node.items():
            yield from _values(value, re.split(r"\.|__", str(name))[-1])
    elif isinstance(node, list | tuple):
        for item in node:
            yield from _values(item, key)
