"""Leak-free experiments on wearable-sensor recordings.

>>> data = wearlab.load("watch")
>>> result = wearlab.evaluate("forest", data, evaluation="loso")
>>> model = wearlab.train("forest", data)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from wearlab import _moved

_moved.install()

__all__ = [
    "Channel",
    "Interval",
    "Recording",
    "WearlabError",
    "WearlabWarning",
    "__version__",
    "compare",
    "evaluate",
    "from_frame",
    "load",
    "load_model",
    "run",
    "train",
]

if TYPE_CHECKING:
    from wearlab._functions import compare, evaluate, from_frame, load, train
    from wearlab.datasets.errors import WearlabError, WearlabWarning
    from wearlab.datasets.recording import Channel, Interval, Recording
    from wearlab.pipeline import load_model, run

    __version__: str
else:
    # Each name is imported when it is first used, so that `import wearlab` and the command start at once.
    _HOMES = {
        **dict.fromkeys(("compare", "evaluate", "from_frame", "load", "train"), "_functions"),
        **dict.fromkeys(("WearlabError", "WearlabWarning"), "datasets.errors"),
        **dict.fromkeys(("Channel", "Interval", "Recording"), "datasets.recording"),
        **dict.fromkeys(("load_model", "run"), "pipeline"),
    }

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("wearlab")
        if name not in _HOMES:
            raise AttributeError(f"module 'wearlab' has no attribute {name!r}")
        return getattr(import_module(f"wearlab.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
