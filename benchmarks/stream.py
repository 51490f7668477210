"""Stream ten simulated hours of 45 channels at 25 Hz through `forest`.

It must run at 50 times real time, line by line too, and need no more memory at the end than after an hour.
"""

import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, cycle, islice

import numpy as np
import psutil

from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.formats.naming import describe
from wearlab.datasets.recording import Recording, Samples
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.models.model import Model
from wearlab.pipeline.models.streaming.stream import stream
from wearlab.pipeline.models.training import train

LEAST_SPEED = 50
MOST_GROWTH = 1.02
RATE_HZ = 25
N_CLASSES = 4
NAMES = [f"unit{n}_{kind}_{axis}" for n in range(5) for kind in ("acc", "gyro", "mag") for axis in "xyz"]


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
    model = train(
        Job.from_arguments(parse(["dataset._target_=stream.Simulated", "method=forest", "tracking=none"]))
    )
    minutes = [
        "".join(",".join(f"{value:.4f}" for value in row) + "\n" for row in minute(9, label).T).encode()
        for label in range(N_CLASSES)
    ]
    live_speed, _ = measure(model, minutes[0].splitlines(keepends=True))
    print(f"one line at a time: {live_speed:.0f} times real time", flush=True)
    speed, megabytes = measure(model, islice(cycle(minutes), 600))
    print(f"one minute at a time: {speed:.0f} times real time")
    print(f"memory: {megabytes[1]:.1f} MB in the first hour, {megabytes[10]:.1f} MB in the tenth")
    sys.exit(min(speed, live_speed) < LEAST_SPEED or megabytes[10] > MOST_GROWTH * megabytes[1])


if __name__ == "__main__":
    main()
