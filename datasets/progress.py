"""Let long work say how far it is. Nothing is shown unless a command listens."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[float], None]
Listener = Callable[[str, float], AbstractContextManager[Advance]]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def advancing(what: str, total: float) -> AbstractContextManager[Advance]:
    """Announce a piece of work, and give the function to call with each amount of `total` that is done."""
    listener = _listener.get()
    return listener(what, total) if listener else nullcontext(lambda amount: None)


@contextmanager
def reported_to(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
