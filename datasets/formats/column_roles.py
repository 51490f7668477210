"""The setting `dataset.columns`: the roles and names that a user gives to a file's columns."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.formats.contents import Column, Contents, Table
from wearlab.datasets.formats.layout import Heading, Layout
from wearlab.datasets.formats.naming import describe, match_key, split_unit, words
from wearlab.datasets.formats.roles import TEXT_ROLES, role_of
from wearlab.datasets.recording import KINDS, Recording
from wearlab.datasets.signal.units import quantity_of

TIME_ROLES = {"time_s": "s", "time_ms": "ms", "time_us": "us", "time_ns": "ns"}
ROLES = (*TEXT_ROLES, *TIME_ROLES, "skip")
_EXAMPLE = "dataset.columns=[time_ms,x,y,z,label] or dataset.columns.restimulus=label"


@dataclass(frozen=True)
class ColumnRoles:
    """A role or a channel's name for each column by position, or for some columns by name."""

    by_position: tuple[str, ...] = ()
    by_name: tuple[tuple[str, str], ...] = ()
    former_names: tuple[str, ...] | None = None
    """For a model's input, what the training files called its channels. New files may then differ."""

    @classmethod
    def of(cls, setting: Any) -> Self:
        """Validate the setting."""
        if isinstance(setting, Mapping):
            columns = cls(by_name=tuple((name, _word(word)) for name, word in _flattened(setting)))
        elif isinstance(setting, list | tuple) or setting is None:
            columns = cls(tuple(map(_word, setting or ())))
        else:
            raise WearlabError(f"dataset.columns={setting} cannot work.\nWrite {_EXAMPLE}")
        for word in ("label", "subject", "session"):
            if columns.by_position.count(word) > 1:
                raise WearlabError(f"dataset.columns has '{word}' twice.\nKeep one, and call the other skip.")
        return columns

    def __bool__(self) -> bool:
        return bool(self.by_position or self.by_name)

    def gives(self, role: str) -> bool:
        return role in self.by_position or any(word == role for _, word in self.by_name)

    def not_in(self, header: Sequence[str]) -> list[str]:
        """Return the names in the setting that a header lacks."""
        return [name for name, _ in self.by_name if not _places(name, header)]

    def apply_to_layout(self, layout: Layout, path: Path) -> None:
        """Change the headings of a text file or sheet, before its values are parsed."""
        if self.by_position:  # the values say how wide the table is, since its header may be wrong
            rows = [cells for _, cells in layout.sample[:50] if not layout.is_remark(cells)]
            filled = sorted(max(at + 1 for at, cell in enumerate(cells) if cell) for cells in rows)
            named = max((at + 1 for at, heading in enumerate(layout.headings) if heading.name), default=0)
            width = max(filled[len(filled) // 2], min(named, max(map(len, rows))))
            if width < len(self.by_position) <= max(map(len, rows)):
                width = len(self.by_position)  # the last columns begin with empty cells
            layout.headings += [Heading() for _ in range(width - len(layout.headings))]
            layout.warnings[:] = [text for text in layout.warnings if not text.startswith("The header has")]
            self._apply(layout.headings[:width], path)
        else:
            self._apply(layout.headings, path)
        texts = {at for at, heading in enumerate(layout.headings) if heading.kind in (*TEXT_ROLES, "skip")}
        layout.value_columns = [at for at in layout.value_columns if at not in texts] or layout.value_columns

    def apply_to_table(self, table: Table) -> None:
        self._apply(table.columns, table.path)

    def apply_to_tracks(self, contents: Contents) -> Contents:
        """Rename or skip the channels of a format that has no columns, such as EDF."""
        stored = [channel for track in contents.tracks for channel in track.channels]
        headings = [Heading(channel.name, channel.unit) for channel in stored]
        self._apply(headings, contents.path)
        if wrong := [heading.name for heading in headings if heading.kind in (*TEXT_ROLES, "time")]:
            raise WearlabError(
                f"{contents.path}: in {contents.format} files, dataset.columns can only rename or skip a "
                f"channel, so not {some(wrong)}.\nPut the labels in a labels file."
            )
        tracks, remaining = [], iter(headings)
        for track in contents.tracks:
            own = [next(remaining) for _ in track.channels]
            channels = tuple(
                replace(describe(new.name, new.unit), former_name=old.name) if new.former_name else old
                for old, new in zip(track.channels, own, strict=True)
            )
            if rows := [row for row, heading in enumerate(own) if heading.kind != "skip"]:
                kept = Recording("", "", channels, 1.0, track.values).pick(rows)
                tracks.append(replace(track, channels=kept.channels, values=kept.signal))  # type: ignore[arg-type]
        return replace(contents, tracks=tracks, header=tuple(channel.name for channel in stored))

    def settle(self, table: Table) -> None:
        """Leave out the columns that would otherwise compete for a role that the user gave to another."""
        if not self:
            return
        table.header = tuple(name for column in table.columns for name in (column.former_name, column.name))
        given = {column.kind for column in table.columns if column.former_name} & {"label", "subject", "time"}
        for position, column in enumerate(table.columns):
            is_rival = given and not column.kind and role_of(column, position) in given
            if is_rival or column.kind == "skip":
                column.kind = "ignore"

    def _apply(self, headings: Sequence[Heading | Column], path: Path) -> None:
        header = [heading.name or f"column{number}" for number, heading in enumerate(headings, 1)]
        given = dict(enumerate(self._fitting(header, path)))
        given |= {at: word for name, word in self.by_name for at in _places(name, header)}
        for at, word in given.items():
            _assign(headings[at], word, header[at])

    def _fitting(self, header: Sequence[str], path: Path) -> Sequence[str]:
        """Return the word for each column."""
        listed = self.by_position
        if self.former_names is not None and listed:
            keys, named = set(map(match_key, header)), [word for word in listed if word not in ROLES]
            if keys >= set(map(match_key, named)) and not set(self.former_names) <= set(header):
                return ()  # its own header names the channels
            if self.former_names and not keys & set(map(match_key, self.former_names)) and _is_worded(header):
                return ()  # it is laid out in another way
            for absent in (
                (),
                ("label",),
                ("label", "subject", "session"),
                ("label", "subject", "session", "skip"),
            ):
                if len(shorter := [word for word in listed if word not in absent]) == len(header):
                    return shorter
        if listed and len(listed) != len(header):
            raise WearlabError(
                f"{path}: it has {len(header)} columns, but dataset.columns lists {len(listed)} "
                f"({some(listed, 12)}).\nGive a word for each column, with skip for the unwanted ones."
            )
        return listed


def key_for(name: str) -> str:
    """Spell a column's name so that it needs no quotes in `dataset.columns.NAME=ROLE`."""
    return name if re.fullmatch(r"\w+", name) else "_".join(words(name)) or name


def _is_worded(header: Sequence[str]) -> bool:
    return not any(re.fullmatch(r"column\d+", name) for name in header)


def _assign(heading: Heading | Column, word: str, former_name: str) -> None:
    old = describe(heading.name, heading.unit, heading.kind)
    heading.former_name = former_name
    if word in TIME_ROLES:
        heading.name, heading.kind, heading.unit = former_name, "time", TIME_ROLES[word]
    elif word in ROLES:
        heading.name, heading.kind = former_name, word
    else:  # What the file says of the column still holds, unless the new name contradicts it.
        agrees = describe(word).kind in ("other", old.kind) and quantity_of(old.unit) != "time"
        heading.unit = old.unit_as_stored if agrees and not split_unit(word)[1] else ""
        heading.name, heading.kind = word, heading.kind if agrees and heading.kind in KINDS else "signal"


def _places(name: str, header: Sequence[str]) -> list[int]:
    """Find a name among the columns: as it is spelled, then by its words, then without its unit."""
    for spelling in (str.strip, str.casefold, lambda text: "".join(words(text)), match_key):
        if places := [at for at, own in enumerate(header) if spelling(own) == spelling(name)]:
            return places
    return []


def _flattened(setting: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    """Undo the nesting that a dot in a name causes, as in `attitude.roll`."""
    for name, value in setting.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}.{inner}", word) for inner, word in _flattened(value))
        elif value is not None:
            yield str(name), value


def _word(value: Any) -> str:
    if not isinstance(value, str | int) or isinstance(value, bool) or not str(value).strip():
        raise WearlabError(
            f"dataset.columns cannot hold {value!r}.\nGive each column a channel's name, or one of "
            f"{', '.join(ROLES)}."
        )
    word = str(value).strip()
    return word.lower() if word.lower() in ROLES else word
