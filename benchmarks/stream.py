"""Stream simulated signals: falls at 200 Hz through each fall detector, and ten hours through `forest`.

A detector must run at 100 times real time, line by line too, in flat memory, and raise its alarm within 6 s
of the impact. `forest`, on 45 channels at 25 Hz, must run at 50 times real time, in flat memory.
"""

import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, cycle, islice

import numpy as np
import pandas as pd
import psutil
from timing import Finding

from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.formats.naming import describe
from wearlab.datasets.recording import Recording, Samples
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.models.model import Model
from wearlab.pipeline.models.streaming.stream import stream
from wearlab.pipeline.models.training import train
from wearlab.stages.conformance.rehearsal import rehearsal_recordings

LEAST_SPEED = 50
MOST_GROWTH = 1.02
RATE_HZ = 25
N_CLASSES = 4
NAMES = [f"unit{n}_{kind}_{axis}" for n in range(5) for kind in ("acc", "gyro", "mag") for axis in "xyz"]

DETECTORS = "fall_rule", "fall_forest", "two_layer"
LEAST_FALL_SPEED = 100
LATEST_ALARM_S = 6.0
FALL_HZ = 200
ROUND_S, IMPACT_S = 42, 31.5  # of the rehearsal: sit, walk, fall and lie
ROUNDS_BY_CHUNK_ROWS = {1: 5, 10: 5, 200: 86}  # the last is an hour


def minute(subject: int, label: int) -> Samples:
    samples = np.random.default_rng([subject, label]).normal(size=(len(NAMES), 60 * RATE_HZ))
    samples[label::N_CLASSES] *= 2
    return samples


def trial(subject: int, label: int) -> list[Recording]:
    channels, name = tuple(map(describe, NAMES)), f"S{subject}/c{label}"
    return [Recording(f"S{subject}", name, channels, RATE_HZ, minute(subject, label)).labelled(f"c{label}")]


@dataclass(kw_only=True)
class Simulated(Dataset):
    def sources(self) -> Iterator[Source]:
        for subject, label in np.ndindex(2, N_CLASSES):
            yield Source(f"S{subject}", f"S{subject}/c{label}", [], partial(trial, subject, label))


@dataclass(kw_only=True)
class Falls(Dataset):
    def sources(self) -> Iterator[Source]:
        for recording in rehearsal_recordings(FALL_HZ)[:2]:
            yield Source(recording.subject, recording.name, [], partial(list, [recording]))


def trained(dataset: str, method: str) -> Model:
    settings = [f"dataset._target_=stream.{dataset}", f"method={method}", "tracking=none"]
    return train(Job.from_arguments(parse(settings)))


def watch(model: Model, chunk_rows: int, n_rounds: int) -> tuple[float, float, float]:
    """Return the times real time, the latest alarm after its impact, and how much the memory grew."""
    recording = rehearsal_recordings(FALL_HZ)[2]
    table = pd.DataFrame(
        recording.read().T.round(4), columns=[channel.name for channel in recording.channels]
    )
    header, *lines = table.to_csv(index=False).encode().splitlines(keepends=True)
    now_s, resident, alarms_s = 0.0, [], []

    def chunks() -> Iterator[bytes]:
        nonlocal now_s
        yield b"time_s," + header
        for first in range(0, n_rounds * len(lines), chunk_rows):
            if first % len(lines) == 0:
                resident.append(psutil.Process().memory_info().rss)
            now_s = (first + chunk_rows) / FALL_HZ
            rows = range(first, first + chunk_rows)
            yield b"".join([b"%.3f,%b" % (row / FALL_HZ, lines[row % len(lines)]) for row in rows])

    start_s = time.process_time()
    for _ in stream(
        model, chunks(), lambda note: None, onsets=True
    ):  # a network's event lasts while one lies
        alarms_s.append(now_s)
    speed = now_s / (time.process_time() - start_s)
    impacts_s = IMPACT_S + ROUND_S * np.arange(n_rounds)
    firsts_s = np.append(alarms_s, np.inf)[np.searchsorted(alarms_s, impacts_s)]
    return speed, float((firsts_s - impacts_s).max()), resident[-1] / resident[max(2, n_rounds // 10)]


def live_falls() -> Finding:
    speeds, details, met = [], [], True
    for method in DETECTORS:
        model = trained("Falls", method)
        runs = {rows: watch(model, rows, n_rounds) for rows, n_rounds in ROUNDS_BY_CHUNK_ROWS.items()}
        own = [speed for speed, _, _ in runs.values()]
        # A chunk of a second may hold the alarm back by as much, which is not the detector's doing.
        latest_s, growth = max(runs[1][1], runs[10][1]), runs[200][2]
        met &= min(own) >= LEAST_FALL_SPEED and latest_s <= LATEST_ALARM_S and growth <= MOST_GROWTH
        speeds += own
        details.append(
            f"`{method}` {', '.join(f'{speed:.0f}×' for speed in own)}, alarm after {latest_s:.2f} s, "
            f"memory {growth:.3f}×"
        )
    detail = f"1, 10 and 200 rows at a time, of 9 channels; memory over an hour: {'; '.join(details)}"
    return Finding(f"{min(speeds):.0f}× real time", met, detail)


def measure(model: Model, chunks: Iterable[bytes]) -> tuple[float, dict[int, float]]:
    """Return the seconds of signal for each second of CPU, and the peak resident megabytes in each hour."""
    start_s, end_s, process = time.process_time(), 0.0, psutil.Process()
    megabytes: dict[int, float] = {}
    for decisions in stream(model, chain([",".join(NAMES).encode() + b"\n"], chunks), print, RATE_HZ):
        end_s = decisions[-1]["end_s"]
        hour = int(np.ceil(end_s / 3600))
        megabytes[hour] = max(megabytes.get(hour, 0), process.memory_info().rss / 1e6)
    return end_s / (time.process_time() - start_s), megabytes


def main() -> None:
    falls = live_falls()
    print(falls.detail, flush=True)
    model = trained("Simulated", "forest")
    minutes = [
        "".join(",".join(f"{value:.4f}" for value in row) + "\n" for row in minute(9, label).T).encode()
        for label in range(N_CLASSES)
    ]
    live_speed, _ = measure(model, minutes[0].splitlines(keepends=True))
    print(f"one line at a time: {live_speed:.0f} times real time", flush=True)
    speed, megabytes = measure(model, islice(cycle(minutes), 600))
    print(f"one minute at a time: {speed:.0f} times real time")
    print(f"memory: {megabytes[1]:.1f} MB in the first hour, {megabytes[10]:.1f} MB in the tenth")
    sys.exit(
        not falls.met or min(speed, live_speed) < LEAST_SPEED or megabytes[10] > MOST_GROWTH * megabytes[1]
    )


if __name__ == "__main__":
    main()
