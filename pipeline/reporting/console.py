"""The consoles, and progress on long work."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TypeVar

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)
from rich.table import Table
from rich.text import Text

from wearlab.datasets.progress import Advance, reported_to

T = TypeVar("T")

_LOG_EVERY_S = 10


def console(stderr: bool = False) -> Console:
    """Return a console that never reads users' text as markup, and gives a pipe its lines whole."""
    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = 400
    return made


def print_table(table: Table) -> None:
    output = console()
    for segments in output.render_lines(table, pad=False):
        line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        output.print(line)


@contextmanager
def shown_progress() -> Iterator[None]:
    """Show how far the work is that calls `advancing`: bars on a terminal, an occasional line in a log."""
    output = console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    progress = Progress(
        *columns, TimeElapsedColumn(), console=output, transient=True, disable=not output.is_terminal
    )
    last_s = time.monotonic()

    @contextmanager
    def listen(what: str, total: float) -> Iterator[Advance]:
        task = progress.add_task(what, total=total)

        def advance(amount: float) -> None:
            nonlocal last_s
            progress.advance(task, amount)
            if progress.disable and time.monotonic() - last_s > _LOG_EVERY_S:
                output.print("; ".join(f"{own.description}: {own.percentage:.0f}%" for own in progress.tasks))
                last_s = time.monotonic()

        try:
            yield advance
        finally:
            progress.remove_task(task)

    with nullcontext() if progress.disable else progress, reported_to(listen):
        yield


def with_progress(items: Iterable[T], total: int, title: str) -> Iterator[T]:
    """Yield the items, with a bar on a terminal and an occasional line in a log."""
    output = console(stderr=True)
    if output.is_terminal:
        columns = TextColumn(title, markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        with Progress(*columns, console=output, transient=True) as progress:
            yield from progress.track(items, total)
        return
    yield from with_progress_lines(items, total, title)


def with_progress_lines(items: Iterable[T], total: int, title: str) -> Iterator[T]:
    """Yield the items, with an occasional line."""
    output, last_s = console(stderr=True), time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() - last_s > _LOG_EVERY_S:
            output.print(f"{title}: {done} of {total}")
            last_s = time.monotonic()
