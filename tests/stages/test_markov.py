from itertools import product

import numpy as np
import pytest
from hmmlearn.hmm import GMMHMM
from scipy.special import logsumexp

from wearlab.stages import markov
from wearlab.stages.markov import LeftToRightHMM


def ramps(lengths, seed=0, offset=0.0):
    rising = np.concatenate([np.linspace(0, 3, length) for length in lengths])
    return offset + rising[:, None] + np.random.default_rng(seed).normal(size=(len(rising), 2))


@pytest.mark.parametrize(("n_mix", "offset", "batch_frames"), [(1, 0, 2**15), (2, 3e4, 2**15), (3, 0, 50)])
def test_equals_hmmlearn_from_the_same_start(n_mix, offset, batch_frames, monkeypatch):
    monkeypatch.setattr(markov, "_BATCH_FRAMES", batch_frames)
    lengths = [30, 1, 45, 2, 38, 30]
    frames = ramps(lengths, n_mix, offset)
    start = LeftToRightHMM(3, n_mix, n_iter=0).fit(frames, lengths).parameters()
    ours = LeftToRightHMM.from_parameters(start).fit(frames, lengths)
    stock = GMMHMM(3, n_mix, n_iter=4, init_params="")
    for name, value in start.items():
        setattr(stock, name, value.copy())
    stock.fit(frames, lengths)
    for name, value in ours.parameters().items():
        np.testing.assert_allclose(value, getattr(stock, name), rtol=0, atol=1e-6)
    expected = [stock.score(sequence) for sequence in np.split(frames, np.cumsum(lengths)[:-1])]
    np.testing.assert_allclose(ours.score_sequences(frames, lengths), expected, rtol=0, atol=1e-6)


def test_flat_start_gives_each_state_an_equal_part():
    frames = np.array([0, 0, 5, 5, 9, 9, 0, 5, 9.0])[:, None]
    model = LeftToRightHMM(3, 2, n_iter=0).fit(frames, [6, 3])
    np.testing.assert_allclose(model.means_.mean(axis=1).ravel(), [0, 5, 9], atol=1e-12)


def test_must_finish_adds_up_only_the_paths_that_reach_the_last_state():
    model = LeftToRightHMM(3, must_finish=True).fit(ramps([20, 25]), [20, 25])
    frames = ramps([5], seed=1)
    emissions = model.log_emissions(frames)
    paths = [np.cumsum([0, *moves]) for moves in product((0, 1), repeat=4) if sum(moves) == 2]
    scores = [
        emissions[range(5), path].sum() + np.log(model.transmat_[path[:-1], path[1:]]).sum() for path in paths
    ]
    assert model.score(frames) == pytest.approx(logsumexp(scores))


@pytest.mark.parametrize("must_finish", [False, True])
@pytest.mark.parametrize("lengths", [[1], [1, 1, 1], [2, 3], [10], [3, 40]])
@pytest.mark.parametrize("spread", [0, 1, 1e6])
def test_short_starved_and_constant_data_stay_finite(lengths, spread, must_finish):
    frames = ramps(lengths) * [spread, 0]
    model = LeftToRightHMM(must_finish=must_finish).fit(frames, lengths)
    assert all(np.isfinite(value).all() for value in model.parameters().values())
    assert np.isfinite(model.score_sequences(ramps([1, 60]) * 1e3, [1, 60])).all()


def test_refuses_wrong_lengths_and_steps_back():
    model = LeftToRightHMM(2).fit(ramps([20]))
    with pytest.raises(ValueError, match="add up"):
        model.score(ramps([20]), [5, 5])
    model.transmat_ = np.full((2, 2), 0.5)
    with pytest.raises(ValueError, match="left-to-right"):
        model.score(ramps([20]))
