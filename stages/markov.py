"""A left-to-right hidden Markov model with a flat start, built on hmmlearn's `GMMHMM`.

hmmlearn loops over the sequences. Batching them is over 20 times faster (benchmarks/hmm.py).
"""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from hmmlearn.hmm import GMMHMM
from numpy.typing import NDArray
from sklearn.utils import check_array

Floats = NDArray[np.float64]
Lengths = Sequence[int] | NDArray[np.int64] | None

_PARAMETERS = ("startprob_", "transmat_", "weights_", "means_", "covars_")
_BATCH_FRAMES = 2**15  # bounds the memory of the lattices
_STARVED_FRAMES = 1e-10


class LeftToRightHMM(GMMHMM):
    """A hidden Markov model with Gaussian mixture emissions, in which a state stays or advances by one.

    `fit(frames, lengths)` and `score` equal hmmlearn's, except for the two floors below, and that a Gaussian
    or state that no frame reaches keeps its parameters.

    Parameters
    ----------
    n_components : int, default=10
        Number of states.
    n_mix : int, default=2
        Number of diagonal Gaussians in each state.
    n_iter : int, default=4
        Maximum number of Baum-Welch iterations.
    min_covar : float, default=1e-3
        Floor on every variance.
    min_probability : float, default=1e-4
        Floor on every possible transition and mixture weight, applied before they are renormalised.
    tol : float, default=1e-2
        Fitting stops when an iteration gains less log-likelihood than this.
    init_params : str, default="stmcw"
        Initials of the attributes below that get the flat start. The others must be set before `fit`.
    must_finish : bool, default=False
        Fit and score only the paths that end in the last state or, in a short sequence, in the furthest
        state that it can reach. hmmlearn has no such option.

    Attributes
    ----------
    startprob_, transmat_, weights_, means_, covars_ : ndarray
        The fitted parameters, as in `GMMHMM`.
    """

    def __init__(
        self,
        n_components: int = 10,
        n_mix: int = 2,
        n_iter: int = 4,
        min_covar: float = 1e-3,
        min_probability: float = 1e-4,
        tol: float = 1e-2,
        init_params: str = "stmcw",
        must_finish: bool = False,
    ) -> None:
        super().__init__(n_components, n_mix, min_covar, n_iter=n_iter, tol=tol, init_params=init_params)
        self.min_probability = min_probability
        self.must_finish = must_finish

    def parameters(self) -> dict[str, Floats]:
        """Return the fitted parameters as plain arrays, under hmmlearn's names."""
        return {name: np.array(getattr(self, name), float) for name in _PARAMETERS}

    @classmethod
    def from_parameters(cls, parameters: dict[str, Floats], **settings: Any) -> Self:
        """Build a model that scores with these parameters, and starts from them if it is fitted."""
        n_states, n_mix, n_features = parameters["means_"].shape
        model = cls(n_states, n_mix, init_params="", **settings)
        model.n_features = n_features
        for name in _PARAMETERS:
            setattr(model, name, parameters[name].copy())
        return model

    def log_emissions(self, frames: Floats) -> Floats:
        """Return the log density of each frame in each state, as `(n_frames, n_states)`."""
        return _mixture_densities(self._log_gaussians(self._powers(frames)))[0].T

    def score_sequences(self, frames: Floats, lengths: Lengths = None) -> Floats:
        """Return the log-likelihood of each sequence."""
        self._check()
        frames = check_array(frames, dtype=float)
        scores = np.empty(1 if lengths is None else len(lengths))
        for batch in _batches(len(frames), lengths):
            forward = self._forward(
                self._mask_unfinished(self.log_emissions(frames[batch.rows]), batch), batch
            )
            scores[batch.sequences] = np.logaddexp.reduce(forward[batch.last], axis=1)
        return scores

    def score(self, X: Floats, lengths: Lengths = None) -> float:
        return float(self.score_sequences(X, lengths).sum())

    def _init(self, X: Floats, lengths: Lengths = None) -> None:
        """Make the flat start: cut each sequence into equal parts, one for each state."""
        self.n_features = X.shape[1]
        # hmmlearn broadcasts its priors in place, which would tie a model to the shape of its first fit.
        self.weights_prior, self.means_prior, self.means_weight = 1.0, 0.0, 0.0
        self.covars_prior = self.covars_weight = None
        self._init_covar_priors()
        self._fix_priors_shape()
        sizes, n_states = _check_lengths(len(X), lengths), self.n_components
        if not self.init_params:
            return
        position = np.arange(len(X)) - np.repeat(sizes.cumsum() - sizes, sizes)
        # A sequence with fewer frames than states can reach only the first ones.
        states = position * n_states // np.repeat(np.maximum(sizes, n_states), sizes)
        state_frames = [X[states == state] if (states == state).any() else X for state in range(n_states)]
        means = np.array([frames.mean(axis=0) for frames in state_frames])
        variances = np.maximum([frames.var(axis=0) for frames in state_frames], self.min_covar)
        # Equal Gaussians would never separate, so they start a little to each side of the state's mean.
        offsets = 0.4 * (np.arange(self.n_mix) - (self.n_mix - 1) / 2)
        advance = min(0.5, n_states / sizes.mean())
        transitions = (1 - advance) * np.eye(n_states) + advance * np.eye(n_states, k=1)
        transitions[-1, -1] = 1
        start = {
            "startprob_": np.eye(n_states)[0],
            "transmat_": transitions,
            "weights_": np.full((n_states, self.n_mix), 1 / self.n_mix),
            "means_": means[:, None] + offsets[:, None] * np.sqrt(variances)[:, None],
            "covars_": variances[:, None].repeat(self.n_mix, axis=1),
        }
        for name, value in start.items():
            if name[0] in self.init_params:
                setattr(self, name, value)

    def _check(self) -> None:
        super()._check()
        if np.tril(self.transmat_, -1).any() or np.triu(self.transmat_, 2).any():
            raise ValueError("transmat_ must be left-to-right: a state stays, or moves to the next one.")

    def _do_estep(self, X: Floats, lengths: Lengths) -> tuple[dict[str, Any], float]:
        stats, total = self._initialize_sufficient_statistics(), 0.0
        stay, advance = self._log_transitions()
        for batch in _batches(len(X), lengths):
            powers = self._powers(X[batch.rows])
            emissions, shares = _mixture_densities(self._log_gaussians(powers))
            emissions = self._mask_unfinished(np.ascontiguousarray(emissions.T), batch)
            forward, backward = self._forward(emissions, batch), self._backward(emissions, batch)
            scores = np.logaddexp.reduce(forward[batch.last], axis=1)
            backward -= scores[batch.ranks, None]
            occupancy = _exp(forward + backward)
            before, after = forward[batch.previous], (emissions + backward)[len(scores) :]
            stats["nobs"] += len(scores)
            stats["start"] += occupancy[: len(scores)].sum(axis=0)
            stats["trans"] += np.diag(_exp(before + stay + after).sum(axis=0))
            stats["trans"] += np.diag(_exp(before[:, :-1] + advance + after[:, 1:]).sum(axis=0), 1)
            self._add_moments(stats, shares * occupancy.T[:, None], powers)
            total += scores.sum()
        return stats, total

    def _add_moments(self, stats: dict[str, Any], weights: Floats, powers: Floats) -> None:
        counts = weights.sum(axis=2)
        moments = (weights.reshape(counts.size, -1) @ powers).reshape(*counts.shape, -1)
        first, second = np.split(moments, 2, axis=2)
        means = self.means_ - self._centre()
        stats["post_mix_sum"] += counts
        stats["post_sum"] += counts.sum(axis=1)
        stats["m_n"] += first + counts[..., None] * self._centre()
        # hmmlearn takes the variance about the previous iteration's means.
        stats["c_n"] += second - 2 * means * first + counts[..., None] * means**2

    def _do_mstep(self, stats: dict[str, Any]) -> None:
        old = self.parameters()
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            super()._do_mstep(stats)
        fed = stats["post_mix_sum"][..., None] > _STARVED_FRAMES
        self.means_: Floats = np.where(fed, self.means_, old["means_"])
        self.covars_: Floats = np.maximum(np.where(fed, self.covars_, old["covars_"]), self.min_covar)
        self.weights_: Floats = self._apply_floor(self.weights_, old["weights_"], stats["post_sum"])
        self.transmat_: Floats = self._apply_floor(
            self.transmat_, old["transmat_"], stats["trans"].sum(axis=1)
        )

    def _apply_floor(self, rows: Floats, old_rows: Floats, counts: Floats) -> Floats:
        rows = np.where(counts[:, None] > _STARVED_FRAMES, rows, old_rows)
        rows = np.maximum(rows, self.min_probability * (old_rows > 0))
        return rows / rows.sum(axis=1, keepdims=True)

    def _centre(self) -> Floats:
        return self.means_.mean(axis=(0, 1))

    def _powers(self, frames: Floats) -> Floats:
        """Stack the frames and their squares, centred so that a large offset cannot cancel all precision."""
        centred = frames - self._centre()
        return np.hstack([centred, centred**2])

    def _log_gaussians(self, powers: Floats) -> Floats:
        """Compute the weighted log densities, `(n_states, n_mix, n_frames)`, as one matrix product."""
        means = self.means_ - self._centre()
        slopes = np.concatenate([means / self.covars_, -0.5 / self.covars_], axis=2)
        levels = _log(self.weights_) - 0.5 * (np.log(2 * np.pi * self.covars_) + means**2 / self.covars_).sum(
            2
        )
        return (slopes.reshape(levels.size, -1) @ powers.T).reshape(*levels.shape, -1) + levels[..., None]

    def _log_transitions(self) -> tuple[Floats, Floats]:
        return _log(np.diag(self.transmat_)), _log(np.diag(self.transmat_, 1))

    def _mask_unfinished(self, emissions: Floats, batch: "_Batch") -> Floats:
        """Rule out unfinished paths, in place. A short sequence must end in the furthest state in reach."""
        if self.must_finish:
            furthest = np.minimum(batch.sizes, self.n_components) - 1
            emissions[batch.last] += np.where(np.arange(self.n_components) < furthest[:, None], -np.inf, 0)
        return emissions

    def _forward(self, emissions: Floats, batch: "_Batch") -> Floats:
        stay, advance = self._log_transitions()
        lattice = emissions.copy()
        lattice[: len(batch.sequences)] += _log(self.startprob_)
        for before, now in batch.steps:
            arriving = lattice[before] + stay
            arriving[:, 1:] = np.logaddexp(arriving[:, 1:], lattice[before, :-1] + advance)
            lattice[now] += arriving
        return lattice

    def _backward(self, emissions: Floats, batch: "_Batch") -> Floats:
        stay, advance = self._log_transitions()
        lattice = np.zeros_like(emissions)
        for before, now in reversed(batch.steps):
            ahead = lattice[now] + emissions[now]
            lattice[before] = ahead + stay
            lattice[before, :-1] = np.logaddexp(lattice[before, :-1], ahead[:, 1:] + advance)
        return lattice


class _Batch:
    """Sequences, longest first, with frames ordered by time so that each time step is one unpadded slice."""

    def __init__(self, sequences: NDArray[np.int64], starts: NDArray[np.int64], sizes: NDArray[np.int64]):
        times, self.ranks = np.nonzero(np.arange(sizes[0])[:, None] < sizes)
        running = np.bincount(times)
        firsts = running.cumsum() - running
        self.sequences, self.sizes = sequences, sizes
        self.rows = starts[self.ranks] + times
        self.last = firsts[sizes - 1] + np.arange(len(sizes))
        self.previous = (firsts[times - 1] + self.ranks)[len(sizes) :]
        self.steps = [
            (slice(before, before + count), slice(now, now + count))
            for before, now, count in np.column_stack([firsts[:-1], firsts[1:], running[1:]]).tolist()
        ]


def _batches(n_frames: int, lengths: Lengths) -> Iterator[_Batch]:
    sizes = _check_lengths(n_frames, lengths)
    starts, order = sizes.cumsum() - sizes, np.argsort(-sizes, kind="stable")
    for sequences in np.split(order, np.flatnonzero(np.diff(sizes[order].cumsum() // _BATCH_FRAMES)) + 1):
        yield _Batch(sequences, starts[sequences], sizes[sequences])


def _check_lengths(n_frames: int, lengths: Lengths) -> NDArray[np.int64]:
    sizes = np.asarray([n_frames] if lengths is None else lengths, np.int64)
    if sizes.sum() != n_frames or sizes.min() < 1:
        raise ValueError(f"lengths must be positive and add up to the {n_frames} frames.")
    return sizes


def _mixture_densities(log_gaussians: Floats) -> tuple[Floats, Floats]:
    """Return each state's log density, and each Gaussian's share of it."""
    largest = log_gaussians.max(axis=1)
    shares = _exp(log_gaussians - largest[:, None])
    totals = shares.sum(axis=1)
    shares /= totals[:, None]
    return largest + np.log(totals), shares


def _exp(logs: Floats) -> Floats:
    """Exponentiate with a floor: numbers near underflow are many times slower, and as good as zero."""
    return np.exp(np.maximum(logs, -300))


def _log(probabilities: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(probabilities)
