"""Whatever a preset configures has a NumPy-style docstring that names each of its settings."""

import inspect
import re
from pkgutil import resolve_name

import pytest

from wearlab.pipeline.config.presets import BUILT_IN

PRESETS = "\n".join(path.read_text(encoding="utf-8") for path in BUILT_IN.rglob("*.yaml"))
TARGETS = sorted(set(re.findall(r"_target_: (wearlab\.\S+)", PRESETS)))
CALLED = [
    *(f"wearlab.{name}" for name in ("compare", "evaluate", "from_frame", "load", "train")),
    "wearlab._data.Data.windows",
    "wearlab.pipeline.models.model.Model.save",
    "wearlab.datasets.recording.Channel",
    "wearlab.datasets.recording.Interval",
    "wearlab.datasets.recording.Recording",
    "wearlab.datasets.dataset.Source",
    "wearlab.pipeline.load_model",
    "wearlab.pipeline.models.model.Model.predict",
    "wearlab.pipeline.run",
    "wearlab.stages.conformance.check_settings",
    "wearlab.stages.conformance.check_stage",
    "wearlab.stages.markov.LeftToRightHMM",
]


def documented(thing):
    """The names in its Parameters section, and in those of our classes that it derives from."""
    owners = [owner for owner in getattr(thing, "__mro__", [thing]) if owner.__module__.startswith("wearlab")]
    text = "\n\n".join(inspect.cleandoc(owner.__doc__ or "") for owner in owners)
    sections = re.findall(r"^Parameters\n-+\n(.*?)(?=\n\n\S|\Z)", text, re.MULTILINE | re.DOTALL)
    entries = re.findall(r"^(\S.*?) : .+\n    \S", "\n".join(sections), re.MULTILINE)
    return {name.lstrip("*") for entry in entries for name in entry.split(", ")}


@pytest.mark.parametrize("name", TARGETS + CALLED)
def test_every_parameter_is_documented(name):
    thing = resolve_name(name)
    assert thing.__doc__ and not thing.__doc__.startswith(f"{thing.__name__}(")  # a dataclass's own
    assert inspect.signature(thing).parameters.keys() - {"self"} - documented(thing) == set()
