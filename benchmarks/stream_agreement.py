"""Measure how `stream` differs from `predict`, for `hmm_decode` on `hapt` and for `spasm` on a simulation.

It needs the `hapt` dataset, in WEARLAB_DATA or by download.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from wearlab.datasets.public.hapt import Hapt
from wearlab.datasets.recording import Interval, Recording
from wearlab.datasets.simulated.emg import SimulatedEmg
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.models.model import Model
from wearlab.pipeline.models.streaming.stream import stream
from wearlab.pipeline.models.training import train
from wearlab.stages.decode.frames import labels_at

LAGS_S = 0, 1, 2, 5, 10, 20
TRAINED_ON, TESTED_ON = [1, 3, 5, 6, 7, 8, 11, 14], [15, 16, 17, 19]


def trained(*settings: str) -> Model:
    return train(Job.from_arguments(parse([*settings, "tracking=none"])))


def live(model: Model, recording: Recording, **options: Any) -> pd.DataFrame:
    table = pd.DataFrame(recording.read().T, columns=[channel.name for channel in recording.channels])
    batches = stream(
        model, [table.to_csv(index=False).encode()], lambda note: None, recording.rate_hz, **options
    )
    return pd.DataFrame([row for rows in batches for row in rows])


def labels_by_time(recording: Recording, intervals: Any) -> Any:
    if isinstance(intervals, pd.DataFrame):
        intervals = [Interval(*row) for row in intervals[["start_s", "end_s", "label"]].to_numpy()]
    return labels_at(np.arange(0.05, recording.duration_s, 0.1), intervals)


def timelines() -> None:
    model = trained("dataset=hapt", f"dataset.subjects={TRAINED_ON}".replace(" ", ""), "method=hmm_decode")
    recordings = Hapt(subjects=TESTED_ON).load().recordings
    truth = np.concatenate([labels_by_time(recording, recording.intervals) for recording in recordings])
    print(
        f"hmm_decode on {len(truth) / 600:.0f} minutes\n| Lag | Time as in predict | Accuracy | Intervals |"
    )
    whole = None
    for lag_s in (None, *LAGS_S):
        tables = [model.predict(r) if lag_s is None else live(model, r, lag_s=lag_s) for r in recordings]
        found = np.concatenate(list(map(labels_by_time, recordings, tables)))
        whole = found if whole is None else whole
        cells = f"{np.mean(found == whole):.1%}", f"{np.mean((found == truth)[truth != '']):.3f}"
        print(f"| {'predict' if lag_s is None else lag_s} | {' | '.join(cells)} | {sum(map(len, tables))} |")


def spasms() -> None:
    model = trained("dataset=simulated_emg", "dataset.minutes=0.25", "method=spasm")
    n_whole = n_live = n_same_muscle = 0
    shifts_s = []
    for recording in SimulatedEmg(n_subjects=3, minutes=10, seed=1).load().recordings:
        whole, streamed = model.predict(recording), live(model, recording)
        n_whole, n_live = n_whole + len(whole), n_live + len(streamed)
        for event in whole.itertuples():
            same = streamed[(streamed["start_s"] < event.end_s) & (streamed["end_s"] > event.start_s)]
            if len(same) == 1:
                shifts_s.append(
                    np.abs(same[["start_s", "end_s"]].iloc[0] - [event.start_s, event.end_s]).max()
                )
                n_same_muscle += same["first_channel"].iloc[0] == event.first_channel
    print(
        f"spasm, 30 minutes: {n_whole} events by predict, {n_live} live, {len(shifts_s)} in both, "
        f"{n_same_muscle} with the same first muscle. An end moves by {np.median(shifts_s):.3f} s (median), "
        f"and at most {max(shifts_s):.3f} s."
    )


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        timelines()
        spasms()
