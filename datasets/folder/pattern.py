"""The setting `dataset.pattern`: where in a file's path its subject, label, session and sensor stand."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

from wearlab.datasets.errors import WearlabError, unknown_name

FIELDS = ("subject", "label", "session", "sensor")
_EXAMPLE = "{subject}/{label}/*.csv"


@dataclass(frozen=True)
class PathFacts:
    """What a path says of its file. Whatever it does not say is empty."""

    subject: str = ""
    label: str = ""
    session: str = ""
    sensor: str = ""
    recording: str = ""
    """The path with `*` for the sensor's name, which is equal for the files of one recording."""


@dataclass(frozen=True)
class Pattern:
    text: str

    def __post_init__(self) -> None:
        if not isinstance(self.text, str) or not self.text.strip():
            raise WearlabError(f"dataset.pattern={self.text} cannot work.\nGive a path such as {_EXAMPLE}")
        for name in re.findall(r"\{([^{}]*)\}", self.text):
            if name.lower() not in FIELDS:
                error = unknown_name("name in dataset.pattern", name, FIELDS)
                raise WearlabError(f"{error} Write * for any other text.")
        if "**" in self.text or re.search(r"[{}]", re.sub(r"\{\w+\}", "", self.text)):
            raise WearlabError(
                f"dataset.pattern={self.text} cannot work.\nClose each brace, and write one * for each "
                f"folder that does not matter, as in */{_EXAMPLE}"
            )

    @cached_property
    def parts(self) -> list[str]:
        plain = re.sub(r"\{\w+\}", lambda name: name[0].lower(), unicodedata.normalize("NFC", self.text))
        return [part for part in re.split(r"[/\\]", plain.strip()) if part not in ("", ".")]

    @property
    def fixed_words(self) -> list[str]:
        """The words that every path must have, apart from the extension."""
        stem = re.sub(r"(\.[A-Za-z]\w*)+$", "", "/".join(self.parts))
        return re.findall(r"[^\W\d_]+\d*", re.sub(r"\{\w+\}", " ", stem))

    def has(self, field: str) -> bool:
        return any(f"{{{field}}}" in part for part in self.parts)

    def match(self, name: str) -> PathFacts | None:
        """Return the facts in a path from the root, or None if it does not fit."""
        if not (match := self._regex.fullmatch(name)):
            return None
        found = match.groupdict()
        for group in [group for group in found if group.startswith("sensor")][::-1]:
            name = f"{name[: match.start(group)]}*{name[match.end(group) :]}"
        subject, label, session, sensor = (found.get(field, "").strip() for field in FIELDS)
        return PathFacts(subject, label, session, sensor, name)

    def may_lie_in(self, folder: str) -> bool:
        """Return whether a file in this folder could fit."""
        depth = folder.count("/") + 1
        return depth < len(self.parts) and bool(
            Pattern("/".join([*self.parts[:depth], "*"])).match(folder + "/")
        )

    def tail(self) -> "Pattern":
        """Return the end of the pattern: the file's name, and any folders from the sensor's on."""
        first = next((at for at, part in enumerate(self.parts) if "{sensor}" in part), -1)
        return Pattern("/".join(self.parts[first:]))

    @cached_property
    def _regex(self) -> re.Pattern[str]:
        seen: list[str] = []

        def translated(piece: str) -> str:
            if not piece.startswith("{"):
                return "[^/]*?" if piece == "*" else re.escape(piece)
            seen.append(field := piece[1:-1])
            repeat = seen.count(field)
            return f"(?P<{field}>[^/]+?)" if repeat == 1 else f"(?P<{field}{repeat}>(?P={field}))"

        parts = ["".join(map(translated, re.split(r"(\{\w+\}|\*)", part))) for part in self.parts]
        return re.compile(r"(?:\.zip)?/".join(parts) + r"(?:\.gz)?", re.IGNORECASE)
