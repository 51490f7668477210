"""Time `LeftToRightHMM` against hmmlearn's `GMMHMM` from the same start, on simulated sequences.

The two must agree to 1e-6, and ours must fit and score at least 20 times faster.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from hmmlearn.hmm import GMMHMM
from threadpoolctl import threadpool_limits

from wearlab.stages.markov import Floats, LeftToRightHMM

LEAST_RATIO = 20
N_SEQUENCES, N_FEATURES = 120, 6  # about one class of bbdc2019, in clips of 2 to 4 s


def simulated() -> tuple[Floats, list[int]]:
    rng = np.random.default_rng(0)
    lengths = rng.integers(40, 80, N_SEQUENCES).tolist()
    phases = np.concatenate([np.linspace(0, np.pi, length) for length in lengths])
    waves = np.sin(np.outer(phases, 1 + np.arange(N_FEATURES)))
    return waves + 0.5 * rng.normal(size=waves.shape), lengths


def stock(start: dict[str, Floats]) -> GMMHMM:
    model = GMMHMM(*start["weights_"].shape, n_iter=4, init_params="")
    for name, value in start.items():
        setattr(model, name, value.copy())
    return model


def compare(name: str, theirs: Callable[[], Any], ours: Callable[[], Any]) -> tuple[float, Any, Any]:
    """Time both and keep the best of three turns, since other work on the machine only ever adds time."""
    stock_s = wearlab_s = np.inf
    for _ in range(3):
        start = time.process_time()
        expected = theirs()
        middle = time.process_time()
        found = ours()
        stock_s, wearlab_s = min(stock_s, middle - start), min(wearlab_s, time.process_time() - middle)
    print(f"{name}: hmmlearn {stock_s:.3f} s, wearlab {wearlab_s:.4f} s, ratio {stock_s / wearlab_s:.1f}")
    return stock_s / wearlab_s, expected, found


def main() -> None:
    data = simulated()
    start = LeftToRightHMM(n_iter=0).fit(*data).parameters()
    fit_ratio, theirs, ours = compare(
        "fit", lambda: stock(start).fit(*data), lambda: LeftToRightHMM.from_parameters(start).fit(*data)
    )
    score_ratio, expected, found = compare("score", lambda: theirs.score(*data), lambda: ours.score(*data))
    differences = [np.abs(value - getattr(theirs, name)).max() for name, value in ours.parameters().items()]
    difference = np.max([*differences, abs(found - expected)])
    print(f"largest difference in a parameter or the log-likelihood: {difference:.1e}")
    sys.exit(not (min(fit_ratio, score_ratio) >= LEAST_RATIO and difference <= 1e-6))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
