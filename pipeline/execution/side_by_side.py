"""Let a sweep's jobs wait for a cluster at the same time.

Each job has a thread, but only one thread runs at a time, and it gives way only in `wait_until`. So jobs need
no locks around what belongs to the whole process: Hydra, matplotlib, the terminal and the MLflow store.
"""

import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from wearlab.pipeline.reporting.console import with_progress, with_progress_lines

T = TypeVar("T")

_POLL_S = 0.005
_this_thread = threading.local()


@dataclass(eq=False)
class _Job:
    name: str
    group: "SideBySide"
    outcome: Future[Any]
    can_go_on: Callable[[], bool] = lambda: True
    keys: frozenset[str] = frozenset()
    had_company: bool = False


class SideBySide:
    """Jobs that take turns. Leaving the block waits for them all or, after Ctrl-C, interrupts them all."""

    def __init__(self) -> None:
        self.jobs: list[_Job] = []
        """Those that have not ended, the earliest first."""
        self.is_interrupted = False
        self._errors: list[BaseException] = []
        self._running: _Job | None = None
        self._turn_changed = threading.Condition()

    def __reduce__(self) -> tuple[type[Self], tuple[()]]:
        return type(self), ()  # a launcher sends a sweep to processes that have none of its jobs

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None or issubclass(kind, Exception):
                self.finish()
        finally:
            self.is_interrupted = True
            self._wait_for_turn(None)
            while self.jobs:
                self._resume(self.jobs[0])
        if self._errors and kind is None:
            raise self._errors[0]

    def start(self, name: str, work: Callable[[], T], has_room: Callable[[int], bool]) -> Callable[[], T]:
        """Start a job, and return a function that waits for its value.

        It starts once all the others are waiting and `has_room`, which is given their number, agrees.
        """
        self._run_until(lambda: not self.jobs or has_room(len(self.jobs)))
        job = _Job(name, self, Future())
        threading.Thread(target=self._run, args=(job, work), daemon=True).start()
        self.jobs.append(job)
        for own in self.jobs:
            own.had_company |= len(self.jobs) > 1
        self._resume(job)

        def value() -> T:
            self._run_until(job.outcome.done)
            return job.outcome.result()

        return value

    def finish(self) -> None:
        """Wait until every job has ended."""
        self._run_until(lambda: not self.jobs)

    def give_way(self, job: _Job) -> None:
        """Let the others run, from a job's own thread."""
        with warnings.catch_warnings():  # brings back the job's own filters and its record of warnings
            self._pass_turn(None)
            self._wait_for_turn(job)

    def _run_until(self, condition: Callable[[], bool]) -> None:
        while True:
            if exits := [error for error in self._errors if not isinstance(error, Exception)]:
                raise exits[0]
            if job := next((job for job in self.jobs if job.can_go_on()), None):
                self._resume(job)
            elif condition():
                return
            else:
                time.sleep(_POLL_S)

    def _run(self, job: _Job, work: Callable[[], Any]) -> None:
        _this_thread.job = job
        self._wait_for_turn(job)
        try:
            _stop_if_interrupted()
            job.outcome.set_result(work())
        except BaseException as error:
            job.outcome.set_exception(error)
            self._errors.append(error)
        finally:
            self.jobs.remove(job)
            self._pass_turn(None)

    def _resume(self, job: _Job) -> None:
        with warnings.catch_warnings():
            self._pass_turn(job)
            self._wait_for_turn(None)

    def _pass_turn(self, job: _Job | None) -> None:
        with self._turn_changed:
            self._running = job
            self._turn_changed.notify_all()

    def _wait_for_turn(self, job: _Job | None) -> None:
        with self._turn_changed:
            while self._running is not job:
                self._turn_changed.wait(0.2)  # on Windows, Ctrl-C cannot end a wait that has no limit


def wait_until(condition: Callable[[], bool]) -> None:
    """In a job, let the others run until `condition` holds. Anywhere else, return at once."""
    _stop_if_interrupted()
    if (job := _current()) and not (getattr(_this_thread, "keeps_turn", False) or condition()):
        job.can_go_on = condition
        job.group.give_way(job)
        _stop_if_interrupted()


@contextmanager
def computing(keys: Iterable[str]) -> Iterator[None]:
    """Wait for any job that is computing one of these cache entries, and make later jobs wait for this."""
    if (job := _current()) is None:
        yield
        return
    own = frozenset(keys)
    wait_until(lambda: all(own.isdisjoint(other.keys) for other in job.group.jobs))
    job.keys = own
    try:
        yield
    finally:
        job.keys = frozenset()


def has_had_company() -> bool:
    """Return whether this is a job that has run beside another."""
    return bool((job := _current()) and job.had_company)


@contextmanager
def others_paused() -> Iterator[None]:
    """Give way to no other job within this block."""
    _this_thread.keeps_turn = True
    try:
        yield
    finally:
        _this_thread.keeps_turn = False


def with_job_progress(items: Iterable[T], total: int, title: str) -> Iterator[T]:
    """Do what `with_progress` does. Jobs side by side print lines, as their bars would collide."""
    job = _current()
    lines = job and with_progress_lines(items, total, f"{job.name} {title}")
    for item in lines or with_progress(items, total, title):
        _stop_if_interrupted()
        yield item


def _current() -> _Job | None:
    return getattr(_this_thread, "job", None)


def _stop_if_interrupted() -> None:
    if (job := _current()) and job.group.is_interrupted:
        raise KeyboardInterrupt  # Python raises it only in the main thread
