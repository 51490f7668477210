"""Time spasm detection against one `sosfiltfilt` pass over simulated EMG. The ratio must stay within 8."""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np
from scipy import signal

from wearlab.datasets.errors import WearlabWarning
from wearlab.datasets.simulated.emg import SimulatedEmg
from wearlab.stages.detect.spasm import Spasm

MOST_RATIO = 8
MINUTES = 30


def main() -> None:
    warnings.simplefilter("ignore", WearlabWarning)
    [recording] = SimulatedEmg(n_subjects=1, minutes=MINUTES).load().recordings
    samples = recording.read()
    recording = replace(recording, signal=samples)
    sections = signal.butter(4, [74, 194], "bandpass", fs=recording.rate_hz, output="sos")
    filter_s = detect_s = np.inf
    for _ in range(5):  # the best turn, since other work on the machine only ever adds time
        start = time.perf_counter()
        signal.sosfiltfilt(sections, samples)
        middle = time.perf_counter()
        [events] = Spasm().predict([recording])
        filter_s, detect_s = min(filter_s, middle - start), min(detect_s, time.perf_counter() - middle)
    print(f"{len(events)} spasms in {MINUTES} simulated minutes of {len(samples)} channels", end=": ")
    print(f"sosfiltfilt {filter_s:.2f} s, detection {detect_s:.2f} s, ratio {detect_s / filter_s:.2f}")
    sys.exit(not events or detect_s / filter_s > MOST_RATIO)


if __name__ == "__main__":
    main()
