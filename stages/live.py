"""What a detector or a decoder offers to be run over a signal that comes in blocks."""

from collections.abc import Sequence
from typing import Any, Protocol

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Samples
from wearlab.stages.clean.lazy import offers


class EventStream(Protocol):
    """The state of one unbroken signal's way through a detector or a decoder.

    Attributes
    ----------
    delay_s : float
        How long after its end an event is usually sure.
    n_wanted : int
        How many more samples it needs before `push` can have news.
    begun : Event, Interval or None
        The event that has surely begun, but is not yet known to be over.
    """

    delay_s: float
    begun: Any

    @property
    def n_wanted(self) -> int: ...

    def push(self, block: Samples, is_last: bool) -> Sequence[Any]:
        """Take the next samples, and return the events that have become sure."""


def require_offer(stage: Any, method: str, *, instead_of: Sequence[str]) -> None:
    """Raise `WearlabError` with the reason, unless the stage `offers` the method."""
    if not offers(stage, method, instead_of):
        raise WearlabError(f"it has no `{method}` of its own, so it may need any part of the future")
