"""The result of a run that left no folder."""

import errno
import os
from dataclasses import dataclass, field, fields
from typing import Self

from wearlab.pipeline.results.result import Result


@dataclass(kw_only=True, repr=False)
class UnwrittenResult(Result):
    """A result that holds its report, figures and settings in memory. Its `output_dir` is None."""

    output_dir: None = None  # type: ignore[assignment]
    contents: dict[str, bytes] = field(repr=False)

    @classmethod
    def of(cls, written: Result) -> Self:
        """Take in a result's files, so that its folder can be removed."""
        kept = {own.name: getattr(written, own.name) for own in fields(written) if own.name != "output_dir"}
        return cls(**kept, contents={name: written.read_file(name) for name in written.file_names()})

    def file_names(self) -> list[str]:
        return list(self.contents)

    def read_file(self, name: str) -> bytes:
        if name not in self.contents:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), name)
        return self.contents[name]
