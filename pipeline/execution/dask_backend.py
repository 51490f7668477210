"""Run function calls on a Dask cluster, whose workers may share no disk with us, and may die."""

import atexit
import logging
import signal
import threading
import time
from collections import ChainMap, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from importlib.util import find_spec
from typing import Any
from uuid import uuid4

from threadpoolctl import threadpool_limits

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.execution.shared_files import FileVersions, versions_of, working_folder, working_in
from wearlab.pipeline.execution.side_by_side import has_had_company, others_paused, wait_until

_CONNECT_S = 4.0
_NO_WORKERS_S = 60.0  # in mid-run: long enough for a lost worker to be started again
_CHECK_EVERY_S = 2.0
_BATCH_BYTES = 8_000_000
_BATCHES_AHEAD = 3  # for each worker

_clients: dict[str | int, Any] = {}
_n_workers: dict[str | int, int] = {}  # of each scheduler, when it was last given calls
_batches: dict[int, deque[Any]] = {}  # the futures of each map that is going on
_open = ExitStack()
_one_call_at_a_time = threading.Lock()  # warnings and thread limits belong to the whole process


class DaskUnavailable(WearlabError):
    """No job can run on this cluster, whatever its other settings."""


class _FilesNotShared(Exception):
    """A worker does not see the files of a signal that it was sent unread."""


def connect(scheduler: str | int) -> Any:
    """Return this process's client for a scheduler's address, or for a local cluster of so many workers."""
    if find_spec("distributed") is None:
        raise DaskUnavailable(
            "A cluster needs Dask, which is not installed.\nIn wearlab's folder, run: pip install '.[dask]'"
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


def has_room(scheduler: str | int, n_jobs: int) -> bool:
    """Return whether this many jobs, which are all waiting, leave a worker idle now or after its task."""
    n_unfinished = sum(not future.done() for futures in _batches.values() for future in futures)
    return max(n_jobs, n_unfinished) <= _n_workers.get(scheduler, 0)


def map_on_dask(
    function: Callable[..., Any],
    calls: Sequence[Sequence[Any]],
    scheduler: str | int,
    value_bytes: Sequence[int] = (),
) -> Iterator[Any]:
    """Yield `function(*arguments)` for each call, in order. `value_bytes` may estimate each value's size."""
    client = connect(scheduler)
    from distributed import CancelledError, KilledWorker
    from distributed.comm import CommClosedError

    try:
        n_workers = _n_workers[scheduler] = max(len(client.nthreads()), 1)
        yield from _run_with_retries(client, n_workers, function, calls, value_bytes or [0] * len(calls))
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
    import dask
    from distributed import Client, LocalCluster

    # Dask gives a worker up for good if it is away 15 s after it died, though it may just have died again.
    _open.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "1000h"}))
    cluster = LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=0,  # as without Dask: one fold may take more than an equal share
        silence_logs=logging.CRITICAL,
        preload=[__name__],
    )
    _open.callback(cluster.close)
    client = Client(cluster, set_as_default=False)
    _open.callback(client.close)
    return client


def dask_setup(worker: Any) -> None:
    """Make Ctrl-C end a local worker without a traceback. Dask calls this, by its name, as each starts."""
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def _join(address: str) -> Any:
    from distributed import Client

    # Dask would log tracebacks about a lost scheduler, which we report ourselves.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DaskUnavailable(
            f"No Dask scheduler answers at {address}.\n"
            "Give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786."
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


def _run_with_retries(
    client: Any,
    n_workers: int,
    function: Callable[..., Any],
    calls: Sequence[Sequence[Any]],
    value_bytes: Sequence[int],
) -> Iterator[Any]:
    """Run the calls. Send the rest again with their samples if need be, or alone after workers died."""
    from distributed import KilledWorker

    n_done, files_are_shared, is_alone = 0, True, False
    with ExitStack() as until_done:
        while n_done < len(calls):
            rest = calls[n_done:], value_bytes[n_done:]
            try:
                with closing(_run_in_batches(client, n_workers, function, *rest, files_are_shared)) as values:
                    for value in values:
                        yield value
                        n_done += 1
            except _FilesNotShared:
                files_are_shared = False
            except KilledWorker:
                if is_alone or not has_had_company():
                    raise
                # Dask blames all the tasks that a dead worker held, so another job's may be the cause.
                is_alone = True
                until_done.enter_context(others_paused())
                _wait_for_other_jobs(client)


def _wait_for_other_jobs(client: Any) -> None:
    for future in [future for futures in _batches.values() for future in futures]:
        try:
            _wait_for(client, future)
        except Exception:
            if not future.done():  # or else the error is for its own job to report
                raise


def _run_in_batches(
    client: Any,
    n_workers: int,
    function: Callable[..., Any],
    calls: Sequence[Sequence[Any]],
    value_bytes: Sequence[int],
    files_are_shared: bool,
) -> Generator[Any, None, None]:
    import dask

    from wearlab.pipeline.execution.dask_transfer import Packed, pack, shared_bundles

    def submit(task: Callable[..., Any], *arguments: Any) -> Any:
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            return client.submit(task, *arguments, key=f"wearlab-{uuid4().hex}")

    def submit_batch(batch: list[Packed]) -> Any:
        needed = {index: bundles[index] for call in batch for index in call.bundles}
        named = [*(call.files for call in batch), *(files_of_bundles[index] for index in needed)]
        return submit(
            _run_batch, [call.payload for call in batch], needed, dict(ChainMap(*named)), working_folder()
        )

    places: dict[int, tuple[int, int]] = {}
    bundles: list[Any] = []
    files_of_bundles: list[FileVersions] = []
    running: deque[Any] = deque()
    _batches[id(running)] = running
    try:
        # Shared arguments are sent as tasks, which the scheduler can run again when their worker dies.
        for bundle in shared_bundles(calls, lambda files: files_are_shared):
            places |= {key: (len(bundles), position) for position, key in enumerate(bundle)}
            bundles.append(submit(list, [item.payload for item in bundle.values()]))
            files_of_bundles.append(dict(ChainMap(*(item.files for item in bundle.values()))))

        n_ahead = _BATCHES_AHEAD * n_workers
        most_calls = len(calls) // (4 * n_ahead)  # thousands of short recordings travel in batches
        batch, n_bytes = [], 0
        for number, (arguments, size) in enumerate(zip(calls, value_bytes, strict=True), 1):
            batch.append(call := pack((function, arguments), lambda files: files_are_shared, places))
            n_bytes += len(call.payload) + size + sum(length for length, _ in call.files.values())
            if len(batch) >= most_calls or n_bytes >= _BATCH_BYTES or number == len(calls):
                running.append(submit_batch(batch))
                batch, n_bytes = [], 0
            while len(running) >= n_ahead or (running and number == len(calls)):
                values = _wait_for(client, running[0])
                running.popleft()
                yield from values
    finally:  # after an error, the cluster is left to the other jobs
        for future in (*_batches.pop(id(running)), *bundles):
            future.release()


def _wait_for(client: Any, future: Any) -> list[Any]:
    """Return a batch's values, or raise if the cluster stays without workers."""
    from wearlab.pipeline.execution.dask_transfer import unpack

    without_workers_s = 0.0  # not by the clock, which also runs while another job has the turn
    while True:
        try:
            return list(unpack(_result(future)))
        except ModuleNotFoundError as error:
            raise WearlabError(
                f"A Dask worker cannot import {error.name or error}.\n"
                "Install the same packages on every worker, and put your own stages on its PYTHONPATH."
            ) from error
        except TimeoutError:
            if future.status == "error":
                future.result()
            if client.status != "running" or client.nthreads():
                without_workers_s = 0.0
            elif (without_workers_s := without_workers_s + _CHECK_EVERY_S) > _NO_WORKERS_S:
                raise _no_workers(client.scheduler.address) from None


def _result(future: Any) -> bytes:
    """Let other jobs run until the future is done. Raise `TimeoutError` if that takes long."""
    end_s = time.monotonic() + _CHECK_EVERY_S
    wait_until(lambda: future.done() or time.monotonic() > end_s)
    return future.result(timeout=_CHECK_EVERY_S if future.done() else max(end_s - time.monotonic(), 0.001))


def _run_batch(
    batch: list[bytes], bundles: dict[int, list[bytes]], files: FileVersions, folder: str
) -> bytes:
    from wearlab.pipeline.execution.dask_transfer import pack, unpack

    if versions_of(files) != files:
        raise _FilesNotShared
    with _one_call_at_a_time, working_in(folder if files else ""):
        try:
            calls = [unpack(payload, bundles) for payload in batch]  # first, to load the libraries to limit
            with threadpool_limits(1):
                values = [function(*arguments) for function, arguments in calls]
                return pack(values, lambda own: own.items() <= files.items()).payload
        except (ImportError, OSError) as error:
            if files:  # a signal may need code or a file that we could not foresee
                raise _FilesNotShared from error
            raise
