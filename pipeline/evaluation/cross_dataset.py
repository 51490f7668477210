"""Make another dataset's recordings look like those that a method was trained on."""

from dataclasses import replace

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import OPPOSITE, Channel, Recording
from wearlab.datasets.signal.harmonize import conform


def alike(recording: Recording, model: Recording) -> Recording:
    """Channels are matched by kind, site and direction where all of those are known; else by name."""
    matches = [_on_the_body(wanted, recording.channels) for wanted in model.channels]
    found = [match for match in matches if match]
    if len({row for row, _ in found}) == len(model.channels):
        picked = recording.pick([row for row, _ in found])
        channels = tuple(
            replace(own, name=wanted.name, points=wanted.points)
            for own, wanted in zip(picked.channels, model.channels, strict=True)
        )
        signs = np.array([[sign] for _, sign in found])
        recording = replace(picked, channels=channels, signal=picked.read() * signs)
    try:
        return conform(recording, model.channels, model.rate_hz)
    except WearlabError as error:
        raise WearlabError(f"test_dataset does not match the training data. {error}") from error


def _on_the_body(wanted: Channel, channels: tuple[Channel, ...]) -> tuple[int, float] | None:
    """The row that measures the same thing, and its sign."""
    signs = {wanted.points: 1.0, OPPOSITE.get(wanted.points): -1.0}
    for row, each in enumerate(channels):
        if wanted.points and (each.kind, each.site) == (wanted.kind, wanted.site) and each.points in signs:
            return row, signs[each.points]
    return None
