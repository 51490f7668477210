import os
import signal
import socket
import warnings
from dataclasses import dataclass, replace

import numpy as np
import psutil
import pytest
from generated import GENERATED, recording, run
from threadpoolctl import threadpool_info

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.cli import main
from wearlab.pipeline.execution import dask_backend
from wearlab.pipeline.execution.parallel import Compute, map_calls

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture
def closed_address(monkeypatch):
    monkeypatch.setattr(dask_backend, "_CONNECT_S", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # ours, and not listening
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"


def predictions(folder, *overrides):
    run("dataset.n_subjects=6", "dataset.contrast=0.1", "cache=false", f"output_dir={folder}", *overrides)
    return (folder / "predictions.csv").read_text()


def test_the_local_cluster_listens_on_loopback_only(client):
    processes = [psutil.Process(pid) for pid in (os.getpid(), *client.run(os.getpid).values())]
    listening = {c.laddr.ip for p in processes for c in p.net_connections() if c.status == "LISTEN"}
    assert len(processes) == 3
    assert listening == {"127.0.0.1"}


def test_workers_get_samples_and_not_files_and_what_is_shared_is_read_once(client):
    reads = []

    @dataclass
    class OnDisk:
        shape = (3, 10)

        def read(self, start, stop):
            reads.append(os.getpid())
            return np.ones((3, stop - start))

    def total(parts):
        warnings.warn("Odd.", stacklevel=1)
        return sum(p.signal.sum() for p in parts), {pool["num_threads"] for pool in threadpool_info()}

    shared, *own = (replace(recording(), signal=OnDisk()) for _ in range(61))
    calls = [("Fold", ([shared, trial.cut(0, 1 + n % 9)],)) for n, trial in enumerate(own)]
    done = map_calls(total, calls, Compute(scheduler=2))
    first = next(done)
    assert len(reads) < 20
    assert [first, *done] == [((33 + 3 * (n % 9), {1}), ["Odd."]) for n in range(60)]
    assert reads == [os.getpid()] * 61


def test_an_error_on_a_worker_names_its_place(client):
    def refuse():
        raise WearlabError("no windows.")

    with pytest.raises(WearlabError, match="Fold S1, no windows"):
        list(map_calls(refuse, [("Fold S1", ())], Compute(scheduler=2)))


def test_predictions_equal_the_local_ones_even_if_a_worker_is_killed(client, tmp_path, monkeypatch):
    local = predictions(tmp_path / "local")
    assert predictions(tmp_path / "started", "compute=dask") == local

    victim, wait_for, killed = min(client.run(os.getpid).values()), dask_backend._wait_for, []

    def kill_after_the_first_fold(*arguments):
        done = wait_for(*arguments)
        if not killed and hasattr(done[0][0], "tables"):
            os.kill(victim, signal.SIGKILL)
            killed.append(victim)
        return done

    monkeypatch.setattr(dask_backend, "_wait_for", kill_after_the_first_fold)
    monkeypatch.setattr(dask_backend, "_BATCHES_AHEAD", 1)  # so that folds remain to be sent
    assert predictions(tmp_path / "joined", f"compute.address={client.scheduler.address}") == local
    assert killed


def test_a_sweep_tries_an_unreachable_scheduler_once(closed_address, tmp_path, capsys, monkeypatch):
    tries, join = [], dask_backend._join
    monkeypatch.setattr(dask_backend, "_join", lambda address: tries.append(address) or join(address))
    words = ["-m", "seed=0,1,2", f"compute.address={closed_address}", f"output_dir={tmp_path}"]
    assert main(["run", *GENERATED, *words]) == 1
    assert tries == [closed_address]
    assert capsys.readouterr().err.count(f"No Dask scheduler answers at {closed_address}") == 1


def test_a_scheduler_without_workers_is_refused(monkeypatch):
    monkeypatch.setattr(dask_backend, "_CONNECT_S", 1.0)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **loopback) as empty,
        pytest.raises(WearlabError, match="has no workers"),
    ):
        dask_backend.connect(empty.scheduler_address)


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(dask_backend, "find_spec", lambda name: None)
    with pytest.raises(WearlabError, match=r"pip install .*\[dask\]"):
        dask_backend.connect(2)
