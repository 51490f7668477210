"""What a user states about their channels: kind, site, unit and orientation."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, Self

import yaml

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.formats.contents import Contents
from wearlab.datasets.formats.naming import describe, match_key, split_unit, words
from wearlab.datasets.formats.packed import is_zip, members, unpacked
from wearlab.datasets.recording import KINDS, OPPOSITE, Channel
from wearlab.datasets.selection import folded, sensor_names
from wearlab.datasets.signal import units

_FACTS = ("kind", "site", "unit", "points")
_A_UNIT_OF = {"acc": "g", "gyro": "deg/s", "mag": "uT", "emg": "mV", "gon": "deg"}
_USUAL_UNITS = ("g", "mg", "m/s^2", "deg/s", "rad/s", "deg", "rad", "V", "mV", "uV", "uT", "gauss", "counts")
_EXAMPLE = "acc_x: {kind: acc, site: waist, unit: g, points: up}"


@dataclass(frozen=True)
class ChannelInfo:
    """Validated channel metadata. `dataclasses.asdict` gives JSON data that `ChannelInfo(**...)` restores."""

    stated: dict[str, dict[str, str]]
    """The stated kind, site, unit and direction, keyed by channel name, glob pattern, kind or sensor."""
    default_kind: str | None = None

    @classmethod
    def of(cls, setting: Any = None, folder: Path | None = None, default_kind: str | None = None) -> Self:
        """Read the `channels.yaml` of `folder`, if any, and override it with `dataset.channel_info`."""
        if default_kind not in (None, *KINDS):
            raise unknown_name("dataset.default_kind", default_kind, KINDS)
        stated: dict[str, dict[str, str]] = {}
        for path in _files_in(folder) if folder else ():
            stated |= _validate(_read_yaml(path), str(path))
        for pattern, facts in _validate(setting, "dataset.channel_info").items():
            stated[pattern] = stated.pop(pattern, {}) | facts
        return cls(stated, default_kind)

    @classmethod
    def beside(cls, path: Path) -> Self:
        """Read the nearest `channels.yaml`, looking up to DIR for a file in DIR/<subject>/<label>/."""
        return cls.of(None, next(filter(_files_in, path.absolute().parents[:3]), None))

    def apply(self, contents: Contents) -> Contents:
        """Return a file's contents with the metadata applied to its channels. The values are unchanged."""
        warnings = list(contents.warnings)
        tracks = [
            replace(
                track, channels=tuple(self._apply_to_channel(channel, warnings) for channel in track.channels)
            )
            for track in contents.tracks
        ]
        return replace(contents, tracks=tracks, warnings=warnings)

    def check_used(self, channels: Iterable[Channel]) -> None:
        """Raise an error if a pattern matches no channel. `channels` is consumed only as far as needed."""
        unused, names = list(self.stated), set()
        for channel in channels if unused else ():
            names.add(channel.name)
            unused = [pattern for pattern in unused if not _closeness(pattern, channel)]
            if not unused:
                return
        if unused:
            error = unknown_name("channel", unused[0], names)
            raise WearlabError(f"dataset.channel_info or channels.yaml: {error}")

    def _apply_to_channel(self, channel: Channel, warnings: list[str]) -> Channel:
        # A key may be a kind that the channel gets only from another key, or by default.
        patterns = sorted(self.stated, key=lambda pattern: max(_closeness(pattern, channel), 1))
        of_kind = self._with_facts(
            channel, [pattern for pattern in patterns if _closeness(pattern, channel)], []
        )
        fitting = [
            pattern for pattern in patterns if _closeness(pattern, channel) or _closeness(pattern, of_kind)
        ]
        return self._with_facts(channel, fitting, warnings)

    def _with_facts(self, channel: Channel, patterns: list[str], warnings: list[str]) -> Channel:
        facts: dict[str, Any] = {
            key: fact for pattern in patterns for key, fact in self.stated[pattern].items()
        }
        unit = facts.pop("unit", "")
        updated = replace(channel, **facts)
        if unit:
            stated = describe(channel.name, unit, "" if updated.kind == "other" else updated.kind)
            factor = units.factor(channel.unit, stated.unit)
            if factor is None:
                updated = replace(updated, unit=stated.unit, kind=facts.get("kind", stated.kind))
            elif factor != 1:  # overriding would misread files that are saved in other units
                warnings.append(
                    f"{channel.name} is stated to be in {stated.unit}, but the file says {channel.unit}. "
                    "The file was believed."
                )
        unexplained = updated.kind == "other" and "kind" not in facts
        if self.default_kind and unexplained and _could_be(self.default_kind, updated.unit):
            return replace(updated, kind=self.default_kind)
        return updated


def _files_in(folder: Path) -> list[Path]:
    try:
        names = members(folder) if is_zip(folder) else [path.name for path in folder.iterdir()]
    except OSError:
        return []
    return [folder / name for name in sorted(names) if name.lower() in ("channels.yaml", "channels.yml")]


def _is_unit(spelling: str) -> bool:
    return bool(units.quantity_of(spelling) or split_unit(f"x ({spelling})")[1])


def _could_be(kind: str, unit: str) -> bool:
    """Return whether a unit allows this kind: EMG may be in ADC counts, but not in newtons or degrees."""
    if not _is_unit(unit) or re.fullmatch(r"a\.?u\.?|counts?|lsb|adc|raw", folded(unit)):
        return True
    return units.factor(unit, _A_UNIT_OF.get(kind, unit)) is not None


def _closeness(pattern: str, channel: Channel) -> int:
    """Score a match: 3 for its name, 2 for its name in the file, 1 for a pattern, kind or sensor, else 0."""
    for score, name in ((3, channel.name), (2, channel.former_name)):
        if name and not re.search(r"[*?]", pattern) and match_key(pattern) == match_key(name):
            return score
    own = [channel.name, channel.former_name] if channel.sensor else [channel.name]
    bare = [split_unit(name)[0] for name in own]
    glob, *names = (
        re.sub(r"[\s_]+", "_", folded(text))
        for text in (pattern, *own, *bare, *("_".join(words(b)) for b in bare))
    )
    is_group = glob == channel.kind or folded(pattern) in sensor_names(channel.sensor)
    return int(is_group or any(fnmatchcase(name, glob) for name in names))


def _read_yaml(path: Path) -> Any:
    try:
        # Every value stays text: a channel may be called `NO` or `01`.
        with unpacked(path) as plain:
            return yaml.load(plain.read_bytes(), yaml.BaseLoader)
    except (yaml.YAMLError, OSError, RecursionError) as error:
        raise WearlabError(
            f"{path}: it cannot be read as YAML ({' '.join(str(error).split())}).\n"
            f"Write lines such as {_EXAMPLE}, and put quotes around a pattern that starts with *."
        ) from error


def _validate(setting: Any, place: str) -> dict[str, dict[str, str]]:
    if not setting:
        return {}
    if not isinstance(setting, Mapping) or not all(isinstance(facts, Mapping) for facts in setting.values()):
        raise WearlabError(f"{place} must give each channel's facts.\nFor example, {_EXAMPLE}")
    checked = {}
    for pattern, facts in setting.items():
        try:
            checked[str(pattern)] = {
                key: _validate_fact(key, value) for key, value in facts.items() if value is not None
            }
        except WearlabError as error:
            raise WearlabError(f"{place}, {pattern}: {error}") from error
    return checked


def _validate_fact(key: str, value: Any) -> str:
    if key not in _FACTS:
        raise unknown_name("setting", key, _FACTS)
    if not isinstance(value, str | int):
        raise WearlabError(f"{key} must be one word.\nFor example, {_EXAMPLE}")
    if key == "unit":
        if not _is_unit(str(value)):
            raise unknown_name("unit", value, _USUAL_UNITS)
        return str(value).strip()
    choices = {"kind": KINDS, "points": tuple(OPPOSITE)}.get(key)
    if choices and folded(value) not in choices:
        raise unknown_name("direction" if key == "points" else key, value, choices)
    return folded(value)
