"""Whoever reads the recordings, and whatever the cache holds, a run gets the same."""

import os
import warnings
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from folders import noise, signal_file, write
from generated import recording
from watched import Ramp, Seeds, processes, seeds, total

from wearlab.datasets.dataset import Source
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder import Folder
from wearlab.pipeline.cache.disk import DiskCache, default_cache
from wearlab.pipeline.cache.entries import windows_key
from wearlab.pipeline.execution import dask_backend, reading, shared_files
from wearlab.pipeline.execution.parallel import Compute, map_calls
from wearlab.pipeline.execution.reading import Reader
from wearlab.pipeline.runner import Runner

pytestmark = pytest.mark.slow
DASK = Compute(scheduler=2)


@pytest.fixture(params=["jobs", "dask"])
def compute(request):
    return Compute(2) if request.param == "jobs" else request.getfixturevalue("client") and DASK


@pytest.fixture
def log(tmp_path):
    seeds(tmp_path / "study")
    return tmp_path / "log"


def outcome(dataset, compute, cache=None):
    runner = Runner(compute, cache)
    try:
        recordings = runner.load(dataset)
    except WearlabError as error:
        return str(error)
    read = [(vars(part) | {"signal": part.read().tobytes()}) for part in recordings]
    return read, runner.warnings, runner.left_out, runner.fingerprints


def test_workers_read_each_file_once_and_none_that_is_cached(compute, log):
    dataset = Seeds(root="study", log=str(log))
    expected = outcome(dataset, Compute())
    assert expected[1] == ["S0 fidgeted.", "S1 fidgeted.", "S2 fidgeted."]
    assert processes(log) == [os.getpid()] * 6
    for cache, n_read in ((None, 6), (default_cache(), 6), (default_cache(), 0)):
        assert outcome(dataset, compute, cache) == expected
        readers = processes(log)
        assert len(readers) == n_read and os.getpid() not in readers
    assert outcome(dataset, Compute(), default_cache()) == expected
    assert processes(log) == []
    assert [path.suffix for path in default_cache().folder.iterdir()] == [".entry"] * 6


@pytest.mark.parametrize("workers_see_it", [True, False])
def test_workers_fill_the_cache_if_they_see_it(compute, log, monkeypatch, workers_see_it):
    stored_here, put = [], DiskCache.put
    monkeypatch.setattr(DiskCache, "put", lambda *given: stored_here.append(1) or put(*given))
    if not workers_see_it:
        monkeypatch.setattr(reading, "_marked", lambda store: nullcontext(log.with_name("absent")))
    Runner(compute, default_cache()).load(Seeds(root="study", log=str(log)))
    assert (len(stored_here), len(default_cache().entries())) == (0 if workers_see_it else 6, 6)


@pytest.mark.parametrize("on_error", ["skip", "stop"])
def test_a_folder_with_faults_gives_the_same_messages(compute, on_error, monkeypatch):
    monkeypatch.setattr(reading, "_SMALL_STUDY_S", 1e-3)  # the workers take over on the way
    for number in range(8):
        values = noise(number, 300)
        values[50 : 50 + number] = np.nan
        path = signal_file(Path(f"study/S{number // 2}/c{number % 2}/1.csv"), values)
        if number in (3, 6):
            write(path, path.read_text().replace("\n1.0,", "\n1.0,1,2,"))
    write(Path("study/S0/c0/notes.txt"), "It rained.\n")
    dataset = Folder(root="study", on_error=on_error)
    expected = outcome(dataset, Compute())
    assert "S1/c1/1.csv" in str(expected if on_error == "stop" else expected[2])
    others = [None, default_cache(), DiskCache(path / "unwritable")] if on_error == "skip" else []
    for cache in (default_cache(), *others):  # an error ends the workers, which are slow to start
        assert outcome(dataset, compute, cache) == expected


def test_a_small_study_is_not_sent_to_new_processes(monkeypatch):
    monkeypatch.setattr(reading, "_SMALL_STUDY_S", 60)
    monkeypatch.setattr(reading, "map_calls", None)
    for number in range(3):
        signal_file(Path(f"study/S{number}/walk/1.csv"), noise(number))
    assert len(Runner(Compute(2)).load(Folder(root="study"))) == 3


def test_what_cannot_be_sent_is_read_here(compute, log):
    def local():
        warnings.warn("Here.", stacklevel=1)
        return [recording()]

    files = sorted(Path("study").iterdir())
    sources = [Source("S1", "a", files, partial(local)), Source("S1", "b", files, local)]
    with pytest.warns(UserWarning, match="Here"):
        assert [len(source.read()) for source in Reader(None, compute)(sources * 2)] == [1] * 4


def test_a_long_signal_is_not_read_to_be_passed_around(compute, log):
    trials = Runner(compute, default_cache()).load(Seeds(root="study", log=str(log), lazy=True))
    samples_log = log.with_suffix(".samples")
    assert os.getpid() not in processes(log)
    assert all(isinstance(trial.signal, Ramp) for trial in trials) and not processes(samples_log)
    calls = [("", (trial,)) for trial in [*trials, trials[-1]]]  # the last is shared by two calls
    sums, parts = zip(*(value for value, _ in map_calls(total, calls, compute)), strict=True)
    assert sums == tuple(slope * 3 * sum(range(50_000)) for slope in [*range(6), 5])
    assert not any(isinstance(part.signal, np.ndarray) for part in parts)
    readers = processes(samples_log)
    assert len(readers) == 7 and os.getpid() not in readers


def test_workers_check_and_hash_the_long_signals(compute, log, monkeypatch):
    monkeypatch.setattr(reading, "_LONG_VALUES", 100_000)
    monkeypatch.setattr(Seeds, "checks_signal", True)
    dataset, found = Seeds(root="study", log=str(log), lazy=True), []
    for own in (Compute(), compute):
        trials = (runner := Runner(own)).load(dataset)
        keys = runner._reader.summaries(partial(windows_key, preparation=""), trials, "")
        found.append((runner.warnings, runner.scale_of(trials), keys))
        readers = processes(log.with_suffix(".samples"))
    assert found[0] == found[1] and len(set(keys)) == 6
    assert len(readers) == 12 and os.getpid() not in readers


@pytest.mark.filterwarnings("ignore:.*fidgeted")
def test_a_worker_with_other_files_of_the_same_names_is_sent_the_data(client, log, tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    seeds(elsewhere / "study", first_seed=10)

    def move_to_another_machine():
        from contextlib import chdir

        shared_files.chdir = lambda folder: chdir(elsewhere)
        dask_backend.versions_of = lambda paths: shared_files.versions_of(
            elsewhere / path.relative_to(tmp_path) for path in paths
        )

    def move_back():
        from contextlib import chdir

        shared_files.chdir, dask_backend.versions_of = chdir, shared_files.versions_of

    dataset = Seeds(root="study", log=str(log))
    client.run(move_to_another_machine)
    try:
        assert outcome(dataset, DASK, default_cache()) == outcome(dataset, Compute())
        assert set(processes(log)) == {os.getpid()}
        calls = [("", (trial,)) for trial in replace(dataset, lazy=True).load().recordings]
        sums = [value[0] for value, _ in map_calls(total, calls, DASK)]
    finally:
        client.run(move_back)
    assert sums == [slope * 3 * sum(range(50_000)) for slope in range(6)]
    assert set(processes(log.with_suffix(".samples"))) == {os.getpid()}
