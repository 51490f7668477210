"""What detectors and decoders share: one stage that reads whole recordings, without their labels."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Recording
from wearlab.pipeline.cases import cleaned
from wearlab.pipeline.method import blamed_on
from wearlab.pipeline.tasks.task import Task

T = TypeVar("T")


class Scanning(Task[Recording]):
    @property
    def stage(self) -> Any:
        return self.method.stages[self.slot]

    def set_up(self, recordings: Sequence[Recording]) -> None:
        # Only to refuse a mismatch: each piece may have its own channels and rate.
        self.method.for_signal(recordings[0].channels, recordings[0].rate_hz)

    def prepare(self, piece: Recording) -> Recording:
        cleaners = self.method.for_signal(piece.channels, piece.rate_hz).cleaners
        ready = cleaned(piece.unlabelled(), cleaners)
        if hasattr(self.stage, "prepare"):
            with blamed_on(self.slot, self.stage):
                ready = self.stage.prepare(ready)
        kept = ("name", "intervals", "timed_labels", "annotated")
        return replace(ready, **{name: getattr(piece, name) for name in kept})

    def blind(self, read: Callable[[Recording], T], piece: Recording) -> T:
        """What a fitted stage's method makes of a prepared piece, shown without its labels or name."""
        try:
            with blamed_on(self.slot, self.stage):
                return read(piece.unlabelled())
        except WearlabError as error:
            raise WearlabError(f"{piece.name}, {error}") from error
