"""`wearlab train RUN_DIR`: the job that a finished run scored, from the settings in its folder."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from wearlab.datasets.errors import Mistyped, WearlabError, some
from wearlab.pipeline.config.composition import compose_settings
from wearlab.pipeline.config.overrides import Arguments, as_typed, parse, spelled, unescaped
from wearlab.pipeline.config.presets import BUILT_IN, SLOTS, presets
from wearlab.pipeline.config.settings import Settings, affects_result, check_types
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.models.allowed import Allowed
from wearlab.pipeline.results.result import Result

_Key = tuple[str, ...]
_SECTIONS = {"method": (*SLOTS, "citation"), "dataset": ("dataset", "class_tree")}
"""What choosing a preset of these groups replaces. Any other group replaces the section of its name."""
_STEPS_OF_A_METHOD = set(SLOTS) - {"clean", "segment"}
"""The steps whose settings in a run do not carry over to another method."""
_ABSENT = object()


@dataclass(kw_only=True)
class StoredJob(Job):
    """A job whose settings were stored. Today's presets serve only for what is changed on top of them."""

    result: Result
    allowed: Allowed
    evaluation_as_run: Settings
    changed: list[str] = field(default_factory=list)
    """The settings that were given on top, and that bear on the result."""

    @classmethod
    def read(cls, folder: Path, arguments: Arguments, trusted: Sequence[str] = ()) -> "StoredJob":
        result, stored = _read_run(folder)
        places = _working_folders(folder, stored.get("output_dir"))
        used = [Path(word.partition("=")[2]) for word in result.overrides if word.startswith("--config-dir=")]
        typed = re.findall(r"_target_[=:]\s*['\"]?([\w.]+)", " ".join(arguments.overrides))
        allowed = Allowed(folder, (*trusted, *typed), tuple(arguments.config_dirs), (*used, *places))
        # Where and how to work is for this user to say: a stored address may be someone else's server.
        today, _ = compose_settings(Arguments([], arguments.config_dirs))
        own = {key: value for key, value in stored.items() if affects_result(key)}
        own |= {"model": None, "log_model": False}
        settings = {key: value for key, value in today.items() if key not in SLOTS} | own
        _find_data(settings["dataset"], places)
        # The run's settings of a step are dropped with that step.
        swapped = {key[0] for key in map(_key_of, arguments.overrides) if _is_group(key)}
        swapped |= _STEPS_OF_A_METHOD if "method" in swapped else set()
        overrides = [word for word in result.overrides if not word.startswith("-") and affects_result(word)]
        overrides = [word for word in overrides if _key_of(word)[0] not in swapped]
        # What the run tuned gives way to a new value, or to new values to try.
        replaced = [key[1:] if key[0] == "tune" else key for key in map(_key_of, arguments.overrides)]
        replaced += [(slot,) for slot in _STEPS_OF_A_METHOD if ("method",) in replaced]
        replaced = [("tune", *key) for key in replaced if key]
        settings["tune"] = _without(settings["tune"], ("tune",), replaced)
        overrides = [word for word in overrides if not _is_under(_key_of(word), replaced)]
        job = cls(settings, overrides, result=result, allowed=allowed, evaluation_as_run=stored["evaluation"])
        return job._with_overrides(arguments.overrides)

    def with_settings(self, changes: dict[str, Any]) -> "StoredJob":
        words = [f"{key}={spelled(value)}" for key, value in changes.items()]
        if odd := [word for word in words if not re.match(r"[\w.]+=", word) or "${" in word]:
            raise WearlabError(f"{self.allowed.folder}: {odd[0]!a} cannot be tuned.\nAdd tune=null.")
        return self._with_overrides(parse(words).overrides)

    def _with_overrides(self, overrides: Sequence[str]) -> "StoredJob":
        settings, typed = deepcopy(self.settings), list(map(as_typed, overrides))
        keys = [_key_of(override) for override in overrides]
        if ("experiment",) in keys:
            raise WearlabError("An experiment replaces all of a run's settings.\nLeave RUN_DIR out.")
        kept = [word for word in self.overrides if _key_of(word) not in keys]
        if overrides:
            _apply(settings, keys, *self._composed_today(kept, overrides))
        self.allowed.check(settings)
        check_types(settings)
        changed = [word for word in typed if affects_result(word) and not word.startswith(("model=", "log_"))]
        changed = [*self.changed, *changed]
        return replace(self, settings=settings, overrides=kept + typed, changed=changed)

    def _composed_today(self, kept: Sequence[str], overrides: Sequence[str]) -> tuple[Settings, Settings]:
        """Compose what can be of the run's command, without and with the overrides."""
        folders = list(self.allowed.config_dirs)
        command = [word for word in kept if self._is_harmless(word)]
        for words in (command, [word for word in command if _is_group(_key_of(word))]):
            before = None
            try:
                context = parse(words).overrides
                before, _ = compose_settings(Arguments(context, folders))
                return before, compose_settings(Arguments([*context, *overrides], folders))[0]
            except WearlabError as error:
                if before and isinstance(error, Mistyped):  # its fix suits this run's stages
                    raise
        return compose_settings(Arguments([], folders))[0], compose_settings(
            Arguments([*overrides], folders)
        )[0]

    def _is_harmless(self, word: str) -> bool:
        """Tell whether composing a word of the run's command reads only known presets, and names no code."""
        name, _, value = word.lstrip("+").partition("=")
        if _is_group((name,)) or name.startswith("test_dataset.preset"):
            return value in presets(name if "." not in name else "dataset", self.allowed.config_dirs)
        return bool(re.fullmatch(r"[\w.]+", name)) and "${" not in word and "_target_" not in word


def _read_run(folder: Path) -> tuple[Result, Settings]:
    if not (folder / "result.json").is_file():
        with suppress(OSError):
            reason = (folder / "error.txt").read_text("utf-8", "replace").strip()
            raise WearlabError(f"The run in {folder} failed, so it has nothing to train. {reason}")
        inner = sorted(str(path.parent) for path in folder.glob("*/result.json"))
        fix = f"Give one of the runs in it: {some(inner)}." if inner else "Give the output_dir of one."
        raise WearlabError(f"{folder} is not the folder of a finished run.\n{fix}")
    result, path = Result.read(folder), folder / "config.yaml"
    with suppress(OSError, yaml.YAMLError, RecursionError):
        stored = yaml.safe_load(path.read_bytes())
        sections = ("names", "dataset", "evaluation")
        if isinstance(stored, dict) and all(isinstance(stored.get(key), dict) for key in sections):
            return result, {str(key): value for key, value in stored.items()}
    raise WearlabError(
        f"{path} is missing, or does not hold a run's settings.\n"
        "Repeat the run, or give its settings to `wearlab train`."
    )


def _working_folders(folder: Path, output_dir: object) -> list[Path]:
    """Return the folders from which the run may have been started, the likeliest first."""
    absolute, parts = folder.resolve(), Path(str(output_dir)).parts
    is_in_place = 0 < len(parts) < len(absolute.parts) and absolute.parts[-len(parts) :] == parts
    started = [absolute.parents[len(parts) - 1]] if is_in_place else []
    return [*started, Path.cwd(), absolute, *absolute.parents]


def _find_data(dataset: dict[str, Any], places: Sequence[Path]) -> None:
    """Make the paths that were given from the run's working folder work from this one."""
    if isinstance(root := dataset.get("root"), str) and not Path(root).expanduser().is_absolute():
        place = next((place for place in places if (place / root).exists()), Path.cwd())
        if place != Path.cwd():
            dataset["root"], labels = str(place / root), str(dataset.get("labels_file") or "")
            if labels and not (place / root / labels).exists() and (place / labels).is_file():
                dataset["labels_file"] = str(place / labels)
    for inner in dataset.values():
        if isinstance(inner, dict) and "_target_" in inner:
            _find_data(inner, places)


def _apply(settings: Settings, keys: Sequence[_Key], before: Settings, after: Settings) -> None:
    """Change `settings` as the overrides of `keys` changed `before` into `after`."""
    for key in _differing(before, after):  # a preset may tie one setting to another
        if (
            key[0] != "names"
            and _get(before, key) is not _ABSENT
            and _get(settings, key) == _get(before, key)
        ):
            _copy(key, after, settings)
    for key in keys:
        if key in (("test_dataset",), ("test_dataset", "preset")):
            key = ("test_dataset",)
        if _is_group(key) or key == ("test_dataset",):
            for section in _SECTIONS.get(key[0], key):
                _copy((section,), after, settings)
            if key[0] in after["names"]:
                _copy(("names", *key), after, settings)
        else:
            _copy(key, after, settings)


def _key_of(override: str) -> _Key:
    return tuple(map(unescaped, override.partition("=")[0].lstrip("+~").split(".")))


def _is_group(key: _Key) -> bool:
    return len(key) == 1 and key[0].isidentifier() and (BUILT_IN / key[0]).is_dir()


def _is_under(key: _Key, others: Sequence[_Key]) -> bool:
    return any(key[: len(other)] == other for other in others)


def _without(node: Any, key: _Key, dropped: Sequence[_Key]) -> Any:
    """Return the part of `tune` at `key` less the dropped entries, or None if none is left."""
    if _is_under(key, dropped):
        return None
    if not isinstance(node, dict):
        return node
    left = {name: _without(own, (*key, *str(name).split(".")), dropped) for name, own in node.items()}
    return {name: own for name, own in left.items() if own is not None} or None


def _differing(old: Any, new: Any, key: _Key = ()) -> Iterator[_Key]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old.keys() & new.keys():
            yield from _differing(old[name], new[name], (*key, name))
    elif old != new:
        yield key


def _get(node: Any, key: _Key) -> Any:
    for name in key:
        if isinstance(node, list) and name.isdecimal() and int(name) < len(node):
            node = node[int(name)]
        else:
            node = node.get(name, _ABSENT) if isinstance(node, dict) else _ABSENT
    return node


def _copy(key: _Key, source: Settings, target: Settings) -> None:
    value = _get(source, key)
    for depth, name in enumerate(key[:-1], 1):
        if not isinstance(target.get(name), dict):
            if isinstance(_get(source, key[:depth]), list):
                target[name] = _get(source, key[:depth])
                return
            target[name] = {}
        target = target[name]
    if value is _ABSENT:
        target.pop(key[-1], None)
    else:
        target[key[-1]] = value
