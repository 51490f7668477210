"""A trained method, with the signal that it expects."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from wearlab.datasets.recording import Channel
from wearlab.pipeline.method import Method


@dataclass
class Model:
    slot: str
    """What kind of method it is: "classify", "detect" or "decode"."""
    method: Method = field(repr=False)
    """Its stages before fitting. Those that learn nothing are used as they are."""
    fitted: Any = field(repr=False)
    """A `Learner`, a detector or a decoder."""
    channels: Sequence[Channel]
    rate_hz: float
    labels: list[str]
    about: dict[str, Any] = field(repr=False)
    """How it was made, as plain JSON values."""
