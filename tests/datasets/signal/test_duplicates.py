from dataclasses import replace

import numpy as np
import pytest
from generated import CHANNELS, recording
from scipy.ndimage import gaussian_filter1d

from wearlab.datasets.signal.duplicates import find_copies
from wearlab.datasets.signal.quality import channel_faults, collection_faults

OTHERS = [recording(f"S{n}", f"S{n}/walk", seed=n) for n in range(6)]


@pytest.mark.parametrize(
    "change",
    [lambda x: x, lambda x: x[:, 333:800], lambda x: (x * 9.81 + 2).round(5), lambda x: x[:, :70]],
    ids=["equal", "trimmed", "other unit", "short"],
)
def test_a_copy_is_found(change):
    copy = replace(OTHERS[2], subject="S9", name="S9/walk", signal=change(OTHERS[2].signal))
    assert [str(pair) for pair in find_copies([*OTHERS, copy])] == ["S9/walk repeats S2/walk"]


def gentle(seed, n_samples=1000):
    """Slow movement and a sensor's faint noise, whose steps are mostly lost in rounding."""
    rng = np.random.default_rng(seed)
    movement = gaussian_filter1d(rng.normal(0, 0.5, (3, n_samples)), 2)
    return movement * [[1], [0.3], [0.005]] + rng.normal(0, 0.001, movement.shape)


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.round(3),
        lambda x: x.round(2),
        lambda x: (x * 9.81).round(1),
        lambda x: (x / 9.81 + 1).round(3),
        lambda x: x[:, 333:800].round(2),
        lambda x: np.where(np.arange(1000) % 300 == 7, np.nan, x.round(2)),
    ],
    ids=["3 decimals", "2 decimals", "larger unit", "smaller unit", "trimmed", "with gaps"],
)
def test_a_rounded_copy_is_found(change):
    originals = [replace(other, signal=gentle(n)) for n, other in enumerate(OTHERS)]
    copy = replace(originals[2], subject="S9", name="S9/walk", signal=change(originals[2].signal))
    assert [str(pair) for pair in find_copies([*originals, copy])] == ["S9/walk repeats S2/walk"]
    assert [str(pair) for pair in find_copies([copy, *originals])] == ["S2/walk repeats S9/walk"]


def test_rounding_makes_no_copies_of_like_recordings():
    slow, square = np.sin(np.arange(1000) / 30), np.sign(np.sin(np.arange(1000) / 9))
    for shape in (0 * slow, 0.3 * slow, 0.02 * square):
        alike = [replace(other, signal=(shape + 0.003 * other.signal).round(2)) for other in OTHERS]
        assert find_copies(alike) == []


def test_like_recordings_are_not_copies():
    wave = np.sin(np.arange(1000) / 9)
    alike = [replace(other, signal=wave + 0.003 * other.signal) for other in OTHERS]
    resting = [replace(other, signal=np.ones((3, 500))) for other in OTHERS]
    assert find_copies([*alike, *resting, *(other.cut(0, 3) for other in OTHERS)]) == []


def test_channel_faults():
    def faults(signal):
        return channel_faults(CHANNELS, lambda start, stop: signal[:, start:stop], signal.shape[1])

    wave = np.sin(np.arange(2000) / 9) + 0.01 * recording(n_samples=2000).signal
    assert faults(wave) == faults(wave.round(2)) == []
    found = faults(np.array([wave[0].clip(max=0.8), np.ones(2000), np.full(2000, np.nan)]))
    assert [(text.split()[0].strip(":"), text.split()[-1]) for text in found] == [
        ("empty", "acc_z"),
        ("flat", "acc_y"),
        ("clipped", "acc_x"),
    ]


def test_a_class_that_only_one_subject_has():
    labelled = [other.labelled("jump" if other.subject == "S4" else "walk") for other in OTHERS]
    (fault,) = collection_faults(labelled)
    assert "(S4) has the class 'jump'" in fault
