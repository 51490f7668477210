from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from generated import recording

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.recording import Interval
from wearlab.stages.decode.frames import framed, labels_at
from wearlab.stages.decode.hmm import HmmDecoder, best_path
from wearlab.stages.features.statistics import Statistics


def acted(order, seed=0):
    """10 s for each letter, in which that letter's channel is louder."""
    intervals = [(10 * n, 10 * n + 10, label) for n, label in enumerate(order)]
    made = recording(n_samples=500 * len(order), intervals=intervals, seed=seed)
    for n, label in enumerate(order):
        made.signal["abc".index(label), 500 * n : 500 * n + 500] *= 3
    return made


@pytest.fixture(scope="module")
def decoder():
    return HmmDecoder().fit([acted("abcabc", seed) for seed in (1, 2)])


@pytest.mark.parametrize("seed", range(5))
def test_best_path_is_the_best_of_all_paths(seed):
    rng = np.random.default_rng(seed)
    scores, (priors, *rows) = rng.normal(size=(5, 3)), rng.dirichlet(np.ones(3), 4)

    def worth(path):
        steps = [priors[path[0]], *(rows[a][b] for a, b in pairwise(path))]
        return np.log(steps).sum() + scores[range(5), path].sum()

    assert tuple(best_path(scores, priors, np.array(rows))) == max(product(range(3), repeat=5), key=worth)


def test_a_frame_takes_its_features_from_the_window_around_it():
    source = recording(n_samples=103, offset_s=7.0)
    frames = framed(source, Statistics(["mean"]), window=30, hop=10)
    assert frames.edges_s[[0, 1, -1]] == pytest.approx([7, 7.2, source.end_s])
    for frame, start in ((0, 0), (4, 30), (10, 73)):
        assert frames.read()[:, frame] == pytest.approx(source.signal[:, start : start + 30].mean(axis=1))


def test_the_shortest_of_overlapping_labels_counts():
    intervals = [Interval(1, 2, "fall"), Interval(0, 3, "walk")]
    assert labels_at(np.arange(4) + 0.5, intervals).tolist() == ["walk", "fall", "walk", ""]


def test_an_order_never_seen_is_decoded_on_the_source_s_clock(decoder):
    timeline = decoder.decode(replace(acted("cbac").unlabelled(), offset_s=100.0))
    assert [interval.label for interval in timeline] == list("cbac")
    assert [interval.end_s for interval in timeline] == pytest.approx([110, 120, 130, 140], abs=1)
    assert decoder.transitions_.sum(axis=1) == pytest.approx(1)


def test_lost_samples_get_no_label(decoder):
    source = acted("aa")
    source.signal[1, 400:600] = np.nan
    with pytest.warns(WearlabWarning, match="lack samples"):
        before, after = decoder.decode(source)
    assert (before.label, after.label) == ("a", "a")
    assert 6 <= before.end_s <= 8 and 12 <= after.start_s <= 14


def test_a_recording_shorter_than_a_window_is_decoded(decoder):
    assert decoder.decode(acted("b").cut(0, 70)) == [Interval(0, 1.4, "b")]


def test_other_channels_are_refused(decoder):
    with pytest.raises(WearlabError, match="same channels"):
        decoder.decode(acted("a").pick([2, 1, 0]))


def test_a_label_shorter_than_a_frame_is_reported():
    source = acted("ab")
    with pytest.warns(WearlabWarning, match="blink"):
        HmmDecoder().fit([replace(source, intervals=(*source.intervals, Interval(1, 1.1, "blink")))])


@pytest.mark.parametrize("settings", [{"states": 0}, {"mixtures": 1.5}, {"viterbi": "no"}, {"hop": 2.5}])
def test_bad_settings_are_named(settings):
    with pytest.raises(WearlabError, match=f"decode.{next(iter(settings))}"):
        HmmDecoder(**settings).prepare(acted("a"))
