"""Run calls on workers so that one that is killed costs no value."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from joblib import effective_n_jobs

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.execution.parallel import Compute, map_calls

T = TypeVar("T")

_TRIES_ALONE = 2
_AHEAD_FOR_EACH_JOB = 16  # joblib does not wait for a slow reader, so its values would pile up


def map_surviving(
    function: Callable[..., T],
    calls: Sequence[tuple[str, tuple[Any, ...]]],
    compute: Compute,
    value_bytes: Sequence[int] = (),
) -> Iterator[tuple[T, list[str]] | None]:
    """Yield what `map_calls` does, with None for a call that kills its worker each time.

    After a death the first unfinished call runs alone, which shows whether it is to blame.
    """
    n_ahead = len(calls) if compute.scheduler else _AHEAD_FOR_EACH_JOB * effective_n_jobs(compute.jobs)
    n_done = n_deaths = 0
    while n_done < len(calls):
        part = slice(n_done, n_done + (1 if n_deaths else n_ahead))
        try:
            for outcome in map_calls(function, calls[part], compute, value_bytes[part]):
                n_done += 1
                n_deaths = 0
                yield outcome
        except (BrokenProcessPool, WearlabError) as error:
            if isinstance(error, WearlabError) and type(error.__cause__).__name__ != "KilledWorker":
                raise
            n_deaths += 1
        if n_deaths > _TRIES_ALONE:
            n_done, n_deaths = n_done + 1, 0
            yield None
