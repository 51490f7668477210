import numpy as np
import pytest

from wearlab.stages.decode.hmm import best_path
from wearlab.stages.decode.viterbi import OnlineViterbi


@pytest.mark.parametrize("lag", [None, 0, 1, 4, 100])
@pytest.mark.parametrize("seed", range(3))
def test_each_frame_has_its_state_on_hmmlearns_path_to_the_lag(lag, seed):
    rng = np.random.default_rng(seed)
    transitions = (rng.random((5, 5)) ** 4 + np.eye(5)) * (1 - np.eye(5, k=-1))
    model = np.full(5, 0.2), transitions / transitions.sum(axis=1, keepdims=True)
    scores = rng.normal(size=(40, 5))
    search, blocks = OnlineViterbi(*model, lag), np.split(scores, np.sort(rng.integers(41, size=9)))
    parts = [search.push(block, False) for block in blocks]
    states = np.concatenate([*parts, search.push(scores[:0], True)])
    stops = [None if lag is None else frame + lag + 1 for frame in range(40)]
    assert states.tolist() == [best_path(scores[:stop], *model)[frame] for frame, stop in enumerate(stops)]
    n_early = sum(map(len, parts))
    assert n_early > 20 if lag is None else n_early == max(0, 40 - lag)
