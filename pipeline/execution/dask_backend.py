"""Run function calls on a Dask cluster, whose workers share no disk with us and may die."""

import atexit
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from importlib.util import find_spec
from typing import Any
from uuid import uuid4

from threadpoolctl import threadpool_limits

from wearlab.datasets.errors import WearlabError

_CONNECT_S = 4.0
_NO_WORKERS_S = 60.0  # in mid-run: long enough for a lost worker to be started again
_BATCH_BYTES = 8_000_000
_BATCHES_AHEAD = 3  # for each worker

_clients: dict[str | int, Any] = {}
_open = ExitStack()
_one_call_at_a_time = threading.Lock()  # warnings and thread limits belong to the whole process


class DaskUnavailable(WearlabError):
    """No job can run on this cluster, whatever its other settings."""


def connect(scheduler: str | int) -> Any:
    """Return this process's client for a scheduler's address, or for a local cluster of so many workers."""
    if find_spec("distributed") is None:
        raise DaskUnavailable(
            "compute=dask needs Dask, which is not installed.\n"
            "In wearlab's folder, run: pip install '.[dask]'"
        )
    if scheduler not in _clients or _clients[scheduler].status != "running":
        _clients[scheduler] = _join(scheduler) if isinstance(scheduler, str) else _start(scheduler)
        # Last in, first out: ours must run before the handlers that Dask has just registered.
        atexit.unregister(disconnect)
        atexit.register(disconnect)
    return _clients[scheduler]


def disconnect() -> None:
    """Close every client, and the clusters that were started here."""
    _clients.clear()
    _open.close()


def map_on_dask(
    function: Callable[..., Any], calls: Sequence[Sequence[Any]], scheduler: str | int
) -> Iterator[Any]:
    """Yield `function(*arguments)` for each call, in order."""
    client = connect(scheduler)
    from distributed import CancelledError, KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield from _run_in_batches(client, function, calls)
    except KilledWorker as error:
        raise WearlabError(
            "Several Dask workers in a row died on the same task.\n"
            "They may have run out of memory: give them more, or start fewer."
        ) from error
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
            raise
        raise DaskUnavailable(
            "The connection to the Dask scheduler was lost.\nStart it again, and repeat the command."
        ) from error


def _start(n_workers: int) -> Any:
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=0,  # as without Dask: one fold may take more than an equal share
        silence_logs=logging.CRITICAL,
    )
    _open.callback(cluster.close)
    client = Client(cluster, set_as_default=False)
    _open.callback(client.close)
    return client


def _join(address: str) -> Any:
    from distributed import Client

    # Dask would log tracebacks about a lost scheduler, which we report ourselves.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DaskUnavailable(
            f"No Dask scheduler answers at {address}.\n"
            "Set compute.address to what `dask scheduler` printed, such as tcp://127.0.0.1:8786."
        ) from error
    try:
        client.wait_for_workers(1, timeout=_CONNECT_S)
    except TimeoutError as error:
        client.close()
        raise _no_workers(address) from error
    _open.callback(client.close)
    return client


def _no_workers(address: str) -> DaskUnavailable:
    return DaskUnavailable(
        f"The Dask scheduler at {address} has no workers.\nStart some: dask worker {address} --nthreads 1"
    )


def _run_in_batches(
    client: Any, function: Callable[..., Any], calls: Sequence[Sequence[Any]]
) -> Iterator[Any]:
    import dask

    from wearlab.pipeline.execution.dask_transfer import pack, shared_bundles

    def submit(task: Callable[..., Any], *arguments: Any) -> Any:
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            return client.submit(task, *arguments, key=f"wearlab-{uuid4().hex}")

    # Shared arguments are sent as tasks, which the scheduler can run again when their worker dies.
    places: dict[int, tuple[int, int]] = {}
    bundles: list[Any] = []
    for bundle in shared_bundles(calls):
        places |= {key: (len(bundles), position) for position, key in enumerate(bundle)}
        bundles.append(submit(list, list(bundle.values())))

    n_ahead = _BATCHES_AHEAD * max(len(client.nthreads()), 1)
    most_calls = len(calls) // (4 * n_ahead)  # thousands of short recordings travel in batches
    running: deque[Any] = deque()  # a future that is dropped, as after an error, is cancelled
    batch: list[bytes] = []
    needed: set[int] = set()
    for number, arguments in enumerate(calls, 1):
        payload, referred_to = pack((function, arguments), places)
        batch.append(payload)
        needed |= referred_to
        if len(batch) >= most_calls or sum(map(len, batch)) >= _BATCH_BYTES or number == len(calls):
            running.append(submit(_run_batch, batch, {index: bundles[index] for index in needed}))
            batch, needed = [], set()
        while len(running) >= n_ahead or (running and number == len(calls)):
            yield from _wait_for(client, running.popleft())


def _wait_for(client: Any, future: Any) -> list[Any]:
    """Return a batch's values, or raise if the cluster stays without workers."""
    from wearlab.pipeline.execution.dask_transfer import unpack

    had_workers_s = time.monotonic()
    while True:
        try:
            return list(unpack(future.result(timeout=2)))
        except ModuleNotFoundError as error:
            raise WearlabError(
                f"A Dask worker cannot import {error.name or error}.\n"
                "Install the same packages on every worker, and put your own stages on its PYTHONPATH."
            ) from error
        except TimeoutError:
            if future.status == "error":
                future.result()
            if client.status != "running" or client.nthreads():
                had_workers_s = time.monotonic()
            elif time.monotonic() - had_workers_s > _NO_WORKERS_S:
                raise _no_workers(client.scheduler.address) from None


def _run_batch(batch: list[bytes], bundles: dict[int, list[bytes]]) -> bytes:
    from wearlab.pipeline.execution.dask_transfer import pack, unpack

    with _one_call_at_a_time:
        calls = [unpack(payload, bundles) for payload in batch]  # first, to load the libraries to limit
        with threadpool_limits(1):
            return pack([function(*arguments) for function, arguments in calls])[0]
