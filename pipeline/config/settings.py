"""A run's resolved settings: which of them bear on its result, and how two sets of them differ."""

import re
from collections.abc import Iterator
from typing import Any

from wearlab._moved import current_path
from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.config.type_check import as_switch, checked

Settings = dict[str, Any]

OPERATIONAL = frozenset({"output_dir", "overwrite", "jobs", "cache", "compute", "tracking", "hydra"})
"""The settings that say where and how a run is done, and change no result."""

TYPES: dict[str, Any] = {
    **dict.fromkeys(("balance", "adapt", "cache", "overwrite", "tracking.enabled"), bool),
    **dict.fromkeys(("seed", "jobs"), int),
    **dict.fromkeys(("output_dir", "model", "citation", "published", "learning_curve"), str | None),
    **dict.fromkeys(
        ("tracking.uri", "tracking.experiment", "compute.backend", "compute.address"), str | None
    ),
    "log_model": bool | None,
    **dict.fromkeys(("abstain", "onset_tolerance_s"), float | None),
    "learning_curve_at": list[float] | None,
}
"""The types of the settings that are no argument of a class."""

_WANTED = {
    "learning_curve": "one of: seconds, subjects. Leave it out for no curve",
    "abstain": "a number, the error that you accept: 0.05 for 5%. Leave it out to classify every window",
    "onset_tolerance_s": "a number of seconds, as in onset_tolerance_s=2, or null to accept any overlap",
}


def check_types(settings: Settings) -> None:
    """Refuse a setting of `TYPES` that is not of its type, and put `False` for `no`, in place."""
    for place, annotation in TYPES.items():
        group, _, name = place.rpartition(".")
        section = settings.get(group) if group else settings
        if isinstance(section, dict) and name in section:
            section[name] = checked(section[name], annotation, place, _WANTED.get(place, ""))


def affects_result(setting: str) -> bool:
    """Tell whether a setting's name, or an override such as `+tracking.uri=x`, can change a result."""
    return re.split(r"[./=]", setting.lstrip("+~"))[0] not in OPERATIONAL


def result_settings(settings: Settings) -> Settings:
    """Return the settings that determine the result. `names` only repeats which presets gave them."""
    return {key: value for key, value in settings.items() if affects_result(key) and key != "names"}


def differences(old: Any, new: Any, place: str = "") -> Iterator[tuple[str, bool]]:
    """Yield the dotted name of each setting that differs, and whether `old` lacks it altogether."""
    if place.endswith("._target_"):
        old, new = current_path(str(old)), current_path(str(new))
    if not (isinstance(old, dict) and isinstance(new, dict)):
        if as_switch(old) != as_switch(new):
            yield place, False
        return
    for key in old | new:
        for name, is_new in differences(old.get(key), new.get(key), f"{place}.{key}".lstrip(".")):
            yield name, is_new or key not in old


def check_run_settings(settings: Settings) -> None:
    """Refuse values of the top-level settings that cannot work."""
    seed, jobs = settings["seed"], settings["jobs"]
    if not 0 <= seed < 2**32:
        raise WearlabError(f"seed={seed} cannot work.\nGive a whole number from 0 to {2**32 - 1}.")
    if not (jobs >= 1 or jobs == -1):
        raise WearlabError(
            f"jobs={jobs} cannot work.\nGive a number of processes, or -1 for one on each core."
        )
