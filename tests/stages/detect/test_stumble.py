from dataclasses import replace

import numpy as np
import pytest
from generated import CHANNELS

import wearlab.pipeline
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Interval, Recording
from wearlab.stages.detect.stumble import Stumble, motion_g


def walk(seconds, seed=0, jolts_s=(), step_g=0.4):
    times_s = np.arange(seconds * 50) / 50
    signal = np.random.default_rng(seed).normal(0, 0.2 * step_g, (3, len(times_s)))
    signal[0] += 1 + step_g * np.sin(4 * np.pi * times_s)
    for at_s in jolts_s:
        signal[1] += 2.5 * np.exp(-(((times_s - at_s) / 0.05) ** 2))
    return Recording("S1", "walk", CHANNELS, 50.0, signal)


def test_motion_is_equation_5_3():
    signal = walk(2).signal
    average, expected = signal[:, :10].mean(axis=1), []
    for sample in signal.T:
        average = sample / 10 + average * 9 / 10
        expected.append(np.linalg.norm(sample - average))
    np.testing.assert_allclose(motion_g(signal, 10), expected)


def test_jolts_are_found_and_walking_or_standing_is_not():
    detector = Stumble().fit([walk(100).labelled("walk")])
    jolted, *normal = detector.predict([walk(60, 1, [20, 40]), walk(200, 2), walk(20, step_g=0.01)])
    assert [event.start_s for event in jolted] == pytest.approx([19.5, 39.5], abs=0.05)
    assert normal == [[], []]


def test_a_looser_rate_gives_more_alarms_and_bounds_them():
    training, later = [walk(400).labelled("walk")], [walk(2000, 1)]
    strict, loose = (len(Stumble(rate).fit(training).predict(later)[0]) / 500 for rate in (0.01, 0.6))
    assert strict <= 0.01 < loose <= 0.6


def test_labelled_stumbles_are_not_learned():
    labels = {"intervals": (Interval(49.5, 50.5, "stumble"),)}
    with_jolt, without = (Stumble().fit([replace(walk(100, 0, at), **labels)]) for at in ([50], []))
    np.testing.assert_allclose(with_jolt.mean_, without.mean_, atol=0.02)


@pytest.mark.parametrize("training", [walk(10), walk(100, step_g=0.01)])
def test_too_little_walking_is_refused(training):
    with pytest.raises(WearlabError, match="normal walking"):
        Stumble().fit([training.labelled("walk")])


def test_real_acted_stumbles(real_data):
    settings = f"dataset.root={real_data('sisfall')}", "dataset.subjects=[SA01,SA03]", "tracking=none"
    metrics = wearlab.pipeline.run("experiment=hajjchehade2012_stumbles", *settings).metrics
    assert metrics["sensitivity"] >= 0.97
    assert metrics["specificity"] >= 0.98
