"""Viterbi decoding of frames that come in blocks, exactly or with a fixed lag."""

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
States = NDArray[np.intp]


class OnlineViterbi:
    """Decide each frame's state while later frames are still to come.

    Parameters
    ----------
    priors, transitions : ndarray of shape (n_states,) and (n_states, n_states)
        Probabilities of the first state, and of each state after each.
    lag : int or None
        A frame takes its state from the best path to the frame this many later. With None it waits until the
        best paths to all states agree on it, which gives the Viterbi path of the whole.
    """

    def __init__(self, priors: Values, transitions: Values, lag: int | None) -> None:
        with np.errstate(divide="ignore"):
            self._log_priors, self._log_arrivals = np.log(priors), np.log(transitions.T)
        self._lag = lag
        self._totals: Values | None = None
        self._pointers = np.empty((0, len(priors)), np.min_scalar_type(len(priors)))
        """For each undecided frame and each state, the state before it on the best path there."""

    def push(self, log_likelihoods: Values, is_last: bool) -> States:
        """Take `(n_frames, n_states)` log-likelihoods, and return the states that are newly decided."""
        bests = self._advance(log_likelihoods)
        n_open = len(self._pointers)
        if self._lag is None:
            states = self._path_to(*self._merge())
        else:
            frames = np.arange(max(n_open - len(bests), self._lag), n_open)
            states = bests[len(bests) - len(frames) :]
            for back in range(self._lag if len(frames) else 0):
                states = self._pointers[frames - back, states]
        self._pointers = self._pointers[len(states) :]
        if is_last and self._totals is not None:
            states = np.append(states, self._path_to(len(self._pointers) - 1, int(self._totals.argmax())))
        return states.astype(np.intp)

    def _advance(self, log_likelihoods: Values) -> States:
        """Extend the best path to each state, and return the best state at each of these frames."""
        pointers, totals = np.zeros(log_likelihoods.shape, self._pointers.dtype), log_likelihoods.copy()
        states = np.arange(len(self._log_priors))
        for before, total in zip(pointers, totals, strict=True):
            if self._totals is None:
                total += self._log_priors
            else:
                arrivals = self._log_arrivals + self._totals
                before[:] = best = arrivals.argmax(axis=1)
                total += arrivals[states, best]
            self._totals = total
        self._pointers = np.concatenate([self._pointers, pointers])
        return np.asarray(totals.argmax(axis=1))

    def _merge(self) -> tuple[int, int]:
        """Return the last undecided frame on which all possible paths agree, or -1, and its state."""
        states = np.flatnonzero(np.isfinite(self._totals if self._totals is not None else []))
        for frame in range(len(self._pointers) - 1, -1, -1):
            if (states == states[0]).all():
                return frame, int(states[0])
            states = self._pointers[frame, states]
        return -1, 0

    def _path_to(self, last: int, state: int) -> States:
        path = np.empty(last + 1, np.intp)
        for frame in range(last, -1, -1):
            path[frame], state = state, self._pointers[frame, state]
        return path
