"""Simulated signal on which every method has something to say, and small models trained on noise."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import simulated_body
from generated import GENERATED

from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.recording import Channel, Interval
from wearlab.pipeline.arguments import parse
from wearlab.pipeline.config import compose
from wearlab.pipeline.models import storage
from wearlab.pipeline.models.training import train

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "model_format_1.wearlab"
RATE_HZ = 500.0
_POSTURES = ["sit", "stand", "stand", "stand", "stand", "stand", "lie_back"]
_LABELS = [(0, 10, "sit"), (10, 20, "stand"), (20, 50, "walk"), (50, 57, "stand"), (57, 62, "fall")]


def day(seed, stumbles=False):
    """Someone sits, stands up, walks, has a spasm, and falls."""
    impacts = [(59.5, 5), *([(35.1, 3)] if stumbles else [])]
    body = simulated_body.acted(_POSTURES, RATE_HZ, impacts)
    rng, times_s = np.random.default_rng(seed), np.arange(body.n_samples) / RATE_HZ
    walks, twitches = (times_s >= 20) & (times_s < 50), (times_s >= 52) & (times_s < 56)
    steps = walks * 0.4 * np.sin(2 * np.pi * 1.8 * times_s)
    acc_g = body.signal + steps + rng.normal(0, 0.005, body.signal.shape)
    acc_g[2] += 0.8 * ((times_s >= 58) & (times_s < 60))  # a sideways lurch that averaging does not hide
    drive_uv = 3 + 100 * np.abs(steps) + 300 * twitches * (times_s * 6 % 1 < 0.3)
    return replace(
        body,
        subject=f"S{seed}",
        name=f"day{seed}",
        channels=(*body.channels, *(Channel(f"emg_{n}", "emg", "uV", "right_thigh") for n in (1, 2))),
        signal=np.vstack([acc_g, drive_uv * rng.standard_normal((2, len(times_s)))]),
        intervals=tuple(Interval(*each) for each in [*_LABELS, (62, 70, "lie")]),
    )


@dataclass(kw_only=True)
class Days(Dataset):
    def sources(self):
        for seed in range(3):
            yield Source(f"S{seed}", f"day{seed}", [], lambda seed=seed: [day(seed)])


def trained(*overrides, dataset=GENERATED[0]):
    return train(compose(parse([dataset, "tracking=none", *overrides])))


def answers_of(model):
    return model.predict(day(9, stumbles=True)).to_csv()


if __name__ == "__main__":  # a new process, which has fitted nothing
    for path in Path(sys.argv[1]).glob("*.wearlab"):
        try:
            path.with_suffix(".csv").write_text(answers_of(storage.load(path)))
        except ValueError as error:
            path.with_suffix(".csv").write_text(str(error))
