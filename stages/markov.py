"""hmmlearn's `GMMHMM` as a left-to-right chain, with a flat start and all sequences worked at once."""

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
    """`n_components` states, each a mixture of `n_mix` diagonal Gaussians. A state stays or moves on by one.

    `fit(frames, lengths)` and `score` equal hmmlearn's, but for three safeguards: no variance falls below
    `min_covar`, no possible step or mixture weight falls below `min_probability`, and a Gaussian or state
    that no frame reaches keeps its parameters. `init_params` names the parameters that get the flat start.
    With `must_finish`, which hmmlearn lacks, fitting and scoring count only paths that end in the last state.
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
        """The fitted model as plain arrays, by hmmlearn's names."""
        return {name: np.array(getattr(self, name), float) for name in _PARAMETERS}

    @classmethod
    def from_parameters(cls, parameters: dict[str, Floats], **settings: Any) -> Self:
        """A model that scores with these parameters, and starts from them if it is fitted."""
        n_states, n_mix, n_features = parameters["means_"].shape
        model = cls(n_states, n_mix, init_params="", **settings)
        model.n_features = n_features
        for name in _PARAMETERS:
            setattr(model, name, parameters[name].copy())
        return model

    def log_emissions(self, frames: Floats) -> Floats:
        """The log density of each frame in each state: `(n_frames, n_states)`."""
        return _mixed(self._log_gaussians(self._powers(frames)))[0].T

    def score_sequences(self, frames: Floats, lengths: Lengths = None) -> Floats:
        """The log-likelihood of each sequence."""
        self._check()
        frames = check_array(frames, dtype=float)
        scores = np.empty(1 if lengths is None else len(lengths))
        for batch in _batches(len(frames), lengths):
            forward = self._forward(self._ended(self.log_emissions(frames[batch.rows]), batch), batch)
            scores[batch.sequences] = np.logaddexp.reduce(forward[batch.last], axis=1)
        return scores

    def score(self, X: Floats, lengths: Lengths = None) -> float:
        return float(self.score_sequences(X, lengths).sum())

    def _init(self, X: Floats, lengths: Lengths = None) -> None:
        """The flat start: each sequence is cut into equal parts, one for each state."""
        self.n_features = X.shape[1]
        # hmmlearn broadcasts its priors in place, which would tie a model to the shape of its first fit.
        self.weights_prior, self.means_prior, self.means_weight = 1.0, 0.0, 0.0
        self.covars_prior = self.covars_weight = None
        self._init_covar_priors()
        self._fix_priors_shape()
        sizes, n_states = _checked(len(X), lengths), self.n_components
        if not self.init_params:
            return
        position = np.arange(len(X)) - np.repeat(sizes.cumsum() - sizes, sizes)
        # A sequence with fewer frames than states can reach only the first ones.
        states = position * n_states // np.repeat(np.maximum(sizes, n_states), sizes)
        shares = [X[states == state] if (states == state).any() else X for state in range(n_states)]
        means = np.array([share.mean(axis=0) for share in shares])
        variances = np.maximum([share.var(axis=0) for share in shares], self.min_covar)
        # Equal Gaussians would never part, so they start a little to each side of the state's mean.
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
        stay, advance = self._log_steps()
        for batch in _batches(len(X), lengths):
            powers = self._powers(X[batch.rows])
            emissions, shares = _mixed(self._log_gaussians(powers))
            emissions = self._ended(np.ascontiguousarray(emissions.T), batch)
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
        # hmmlearn takes the spread about the means of the pass before.
        stats["c_n"] += second - 2 * means * first + counts[..., None] * means**2

    def _do_mstep(self, stats: dict[str, Any]) -> None:
        old = self.parameters()
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            super()._do_mstep(stats)
        fed = stats["post_mix_sum"][..., None] > _STARVED_FRAMES
        self.means_: Floats = np.where(fed, self.means_, old["means_"])
        self.covars_: Floats = np.maximum(np.where(fed, self.covars_, old["covars_"]), self.min_covar)
        self.weights_: Floats = self._floored(self.weights_, old["weights_"], stats["post_sum"])
        self.transmat_: Floats = self._floored(self.transmat_, old["transmat_"], stats["trans"].sum(axis=1))

    def _floored(self, rows: Floats, old_rows: Floats, counts: Floats) -> Floats:
        rows = np.where(counts[:, None] > _STARVED_FRAMES, rows, old_rows)
        rows = np.maximum(rows, self.min_probability * (old_rows > 0))
        return rows / rows.sum(axis=1, keepdims=True)

    def _centre(self) -> Floats:
        return self.means_.mean(axis=(0, 1))

    def _powers(self, frames: Floats) -> Floats:
        """Each frame beside its square. They are centred, or a large offset would cancel all precision."""
        centred = frames - self._centre()
        return np.hstack([centred, centred**2])

    def _log_gaussians(self, powers: Floats) -> Floats:
        """The weighted log densities, `(n_states, n_mix, n_frames)`, as one matrix product."""
        means = self.means_ - self._centre()
        slopes = np.concatenate([means / self.covars_, -0.5 / self.covars_], axis=2)
        levels = _log(self.weights_) - 0.5 * (np.log(2 * np.pi * self.covars_) + means**2 / self.covars_).sum(
            2
        )
        return (slopes.reshape(levels.size, -1) @ powers.T).reshape(*levels.shape, -1) + levels[..., None]

    def _log_steps(self) -> tuple[Floats, Floats]:
        return _log(np.diag(self.transmat_)), _log(np.diag(self.transmat_, 1))

    def _ended(self, emissions: Floats, batch: "_Batch") -> Floats:
        """Rule out unfinished paths, in place. A short sequence must get as far as it can."""
        if self.must_finish:
            furthest = np.minimum(batch.sizes, self.n_components) - 1
            emissions[batch.last] += np.where(np.arange(self.n_components) < furthest[:, None], -np.inf, 0)
        return emissions

    def _forward(self, emissions: Floats, batch: "_Batch") -> Floats:
        stay, advance = self._log_steps()
        lattice = emissions.copy()
        lattice[: len(batch.sequences)] += _log(self.startprob_)
        for before, now in batch.steps:
            arriving = lattice[before] + stay
            arriving[:, 1:] = np.logaddexp(arriving[:, 1:], lattice[before, :-1] + advance)
            lattice[now] += arriving
        return lattice

    def _backward(self, emissions: Floats, batch: "_Batch") -> Floats:
        stay, advance = self._log_steps()
        lattice = np.zeros_like(emissions)
        for before, now in reversed(batch.steps):
            ahead = lattice[now] + emissions[now]
            lattice[before] = ahead + stay
            lattice[before, :-1] = np.logaddexp(lattice[before, :-1], ahead[:, 1:] + advance)
        return lattice


class _Batch:
    """Sequences, longest first, with their frames in order of time: each step is one slice, unpadded."""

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
    sizes = _checked(n_frames, lengths)
    starts, order = sizes.cumsum() - sizes, np.argsort(-sizes, kind="stable")
    for sequences in np.split(order, np.flatnonzero(np.diff(sizes[order].cumsum() // _BATCH_FRAMES)) + 1):
        yield _Batch(sequences, starts[sequences], sizes[sequences])


def _checked(n_frames: int, lengths: Lengths) -> NDArray[np.int64]:
    sizes = np.asarray([n_frames] if lengths is None else lengths, np.int64)
    if sizes.sum() != n_frames or sizes.min() < 1:
        raise ValueError(f"lengths must be positive and add up to the {n_frames} frames.")
    return sizes


def _mixed(log_gaussians: Floats) -> tuple[Floats, Floats]:
    """Each state's log density, and each Gaussian's share of it."""
    largest = log_gaussians.max(axis=1)
    shares = _exp(log_gaussians - largest[:, None])
    totals = shares.sum(axis=1)
    shares /= totals[:, None]
    return largest + np.log(totals), shares


def _exp(logs: Floats) -> Floats:
    """Numbers near underflow are many times slower to work with, and as good as zero."""
    return np.exp(np.maximum(logs, -300))


def _log(probabilities: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(probabilities)
