import numpy as np
import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.simulated.waves import SimulatedWaves
from wearlab.stages.segment.cycles import GaitCycles
from wearlab.stages.segment.waves import Waves

STRIDES = [110, 120, 100, 130, 115, 105]
CONTACTS = np.cumsum(STRIDES)[:-1]


def knee():
    """A small bend in stance and a large one in swing; each stride starts at a heel contact."""
    phase = np.concatenate([np.arange(n) / n for n in STRIDES])
    stance, swing = np.sin(np.pi * phase / 0.45) ** 2, np.sin(np.pi * (phase - 0.45) / 0.55) ** 2
    return np.where(phase < 0.45, 15 * stance, 60 * swing)[:-40]


def recording(*rows, kind="gon"):
    channels = tuple(Channel(f"c{row}", kind) for row in range(len(rows)))
    return Recording("S", "walk", channels, 100.0, np.array(rows))


@pytest.mark.parametrize(("scale", "zero"), [(1, 0), (-1, 180), (np.pi / 180, 0), (-150, 32768)])
def test_borders_are_heel_contacts_in_any_unit_and_sign(scale, zero):
    angle = knee() + np.random.default_rng(0).normal(0, 0.5, len(knee()))
    sideways = 5 * np.sin(np.arange(len(angle)) / 9)
    spans = GaitCycles().spans(recording(scale * sideways + zero, scale * angle + zero))
    np.testing.assert_allclose(spans, np.c_[CONTACTS[:-1], CONTACTS[1:]], atol=4)


def test_the_channel_can_be_named_and_a_gap_does_not_move_borders():
    angle = knee()
    angle[150:153] = np.nan
    walk = recording(angle, kind="other")
    np.testing.assert_allclose(GaitCycles(channel="c0").spans(walk)[:, 0], CONTACTS[:-1], atol=4)
    with pytest.raises(WearlabError, match="needs a goniometer"):
        GaitCycles().spans(walk)


def test_a_still_knee_has_no_cycles():
    still = recording(np.random.default_rng(0).normal(90, 1, 800))
    assert GaitCycles().spans(still).tolist() == [[0, 800]]
    assert len(GaitCycles(keep_whole=False).spans(still)) == 0


@pytest.mark.parametrize(
    "setting", [{"flexion": "left"}, {"prominence": 4}, {"channel": "x"}, {"longest": 5}]
)
def test_bad_settings_are_named(setting):
    with pytest.raises(WearlabError, match=f"segment.{next(iter(setting))}"):
        GaitCycles(**setting).spans(recording(knee()))


@pytest.mark.parametrize(("length", "snr"), [(40, None), (100, 2), (333, 8)])
def test_waves_finds_each_repeat_at_any_phase(length, snr):
    for signal in (
        SimulatedWaves(modes=[30, 30], wave_samples=length, snr=snr, n_subjects=3).load().recordings
    ):
        spans = Waves().spans(signal.cut(length // 3, signal.n_samples))
        assert 58 <= len(spans) <= 60
        assert np.median(np.diff(spans[:, 0])) == pytest.approx(length, rel=0.02)


@pytest.mark.parametrize("samples", [np.ones(500), np.full(500, np.nan), np.arange(3.0)])
def test_waves_finds_nothing_in_an_empty_signal(samples):
    assert Waves().spans(recording(samples)).shape == (0, 2)
