"""Find movements by a search over window sizes and positions (Varkey 2010, algorithm 1)."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, WearlabWarning, some
from wearlab.datasets.recording import Interval, Recording, Samples
from wearlab.stages.decode.decoder import Decoder
from wearlab.stages.decode.hyperplanes import Hyperplanes
from wearlab.stages.features.statistics import Statistics
from wearlab.stages.features.sub_intervals import Spans, sub_interval_features
from wearlab.stages.lengths import Length, to_samples
from wearlab.stages.protocol import Features
from wearlab.stages.segment.entropy import runs

_SUBSET_BITS = ("mean", "max", "std", "peak_to_peak", "rms", "correlation")
_BACKGROUND = ""
_BADLY_PLACED = 0.6
"""A window is background if its intersection over union with every movement is less than this."""
_DRAWS_PER_MOVEMENT = 4
_MAX_WINDOWS = 20_000


class MovementSearch(Decoder):
    """Find short movements by searching for the window that an SVM classifies with the largest margin.

    Each step tries small windows of many sizes and positions in a main window of length `longest`.

    Parameters
    ----------
    subset : int or sequence of str, default=63
        Names of statistics, or a number from 1 to 63 whose bits, highest first, choose among mean, max, std,
        peak_to_peak, rms and correlation.
    sub_intervals : int, default=4
        Number of parts of a window from which features are extracted: the thesis's N.
    size_step : int or str, default="150ms"
        Step between window sizes, in samples or as a time: the thesis's δ.
    shift : int or str, default="100ms"
        Step between window positions, in samples or as a time: the thesis's Δ.
    shortest, longest : int or str, optional
        Limits on the window size. By default, the 5th and 95th percentiles of the training movements.
    C : float, default=10.0
        Inverse strength of the SVM's regularisation.
    revisit : bool, default=True
        Also search the time that was skipped before each movement found.
    background : bool, default=True
        Also train on badly placed windows, as a class that is never predicted.
    random_state : int, optional
        Filled in by the runner. It draws the background windows, and None counts as 0.

    Attributes
    ----------
    shortest_, longest_ : int
        The limits on the window size, in samples.
    """

    least_labels = 1  # it can find one movement against the background

    def __init__(
        self,
        subset: int | Sequence[str] = 63,
        sub_intervals: int = 4,
        size_step: Length = "150ms",
        shift: Length = "100ms",
        shortest: Length | None = None,
        longest: Length | None = None,
        C: float = 10.0,
        revisit: bool = True,
        background: bool = True,
        random_state: int | None = None,
    ) -> None:
        self.subset = subset
        self.sub_intervals = sub_intervals
        self.size_step = size_step
        self.shift = shift
        self.shortest = shortest
        self.longest = longest
        self.C = C
        self.revisit = revisit
        self.background = background
        self.random_state = random_state

    def fit(self, recordings: Sequence[Recording] = (), y: Any = None) -> Self:
        self._check_settings()
        labelled = [recording for recording in recordings if recording.intervals]
        if not labelled:
            raise WearlabError("There is no labelled movement to learn from.\nGive recordings with labels.")
        self.measured_ = tuple(channel.name for channel in labelled[0].channels)
        self.trained_rate_hz_ = labelled[0].rate_hz
        movements = [
            np.array([recording.span(interval) for interval in recording.intervals]) for recording in labelled
        ]
        self._set_sizes(np.diff(np.concatenate(movements)).ravel())
        rng = np.random.default_rng(self.random_state or 0)
        rows, labels = [], []
        for recording, spans in zip(labelled, movements, strict=True):
            names, samples = [interval.label for interval in recording.intervals], recording.read()
            if self.background:
                others = self._draw_background(spans, recording.n_samples, rng)
                spans, names = np.vstack([spans, others]), names + [_BACKGROUND] * len(others)
            missing_before = np.append(0, np.cumsum(~np.isfinite(samples).all(axis=0)))
            usable = ((np.diff(spans) >= self.sub_intervals) & (np.diff(missing_before[spans]) == 0)).ravel()
            if usable.any():
                rows.append(self._features(recording, samples, spans[usable]))
                labels += np.array(names)[usable].tolist()
        _check_examples(labels, sum(map(len, movements)))
        self.hyperplanes_ = Hyperplanes(self.C).fit(np.concatenate(rows), np.array(labels))
        return self

    def decode(self, recording: Recording) -> list[Interval]:
        measured = tuple(channel.name for channel in recording.channels)
        if measured != tuple(self.measured_) or not np.isclose(
            recording.rate_hz, self.trained_rate_hz_, 1e-3
        ):
            raise WearlabError(
                f"The SVM was trained on {some(self.measured_)} at {self.trained_rate_hz_:g} Hz, not on "
                f"{some(measured)} at {recording.rate_hz:g} Hz.\nGive the same channels, at the same rate."
            )
        samples = recording.read()
        complete = np.asarray(np.isfinite(samples).all(axis=0))
        segments = [(start, stop) for start, stop in runs(complete) if complete[start]]
        offset_s, rate_hz = recording.offset_s, recording.rate_hz
        return [
            Interval(offset_s + start / rate_hz, offset_s + stop / rate_hz, label)
            for start, stop, label in sorted(self._search(recording, samples, segments))
        ]

    def _search(
        self, recording: Recording, samples: Samples, unsearched: list[tuple[int, int]]
    ) -> Iterator[tuple[int, int, str]]:
        while unsearched:
            first, last = map(int, unsearched.pop())
            if last - first < self.shortest_:
                continue
            # If background wins every window, the main window may be cutting a movement off: slide it on.
            tried, reach = [], min(last - self.shortest_ + 1, first + self.longest_)
            for at in range(first, reach, max(1, self.shortest_ // 2)):
                margin, start, stop, label = self._best_window(
                    recording, samples[:, at : min(last, at + self.longest_)]
                )
                tried.append((margin, at + start, at + stop, label))
                if margin > 0 or not self.background:
                    break
            _, start, stop, label = max(tried)
            yield start, stop, label
            unsearched += [(stop, last), (first, start)] if self.revisit else [(stop, last)]

    def _best_window(self, recording: Recording, main: Samples) -> tuple[float, int, int, str]:
        """Return the best of the three small windows with the largest margins, and of their unions."""
        spans = self.small_windows_[self.small_windows_[:, 1] <= main.shape[1]]
        margins = self._margins(recording, main, spans)
        best = np.argsort(-margins.max(axis=1), kind="stable")[:3]
        unions = _unions(spans[best])
        spans = np.vstack([spans[best], unions])
        margins = np.vstack([margins[best], self._margins(recording, main, unions)])
        window, label = np.unravel_index(margins.argmax(), margins.shape)
        start, stop = spans[window].tolist()
        return float(margins.max()), start, stop, str(self.hyperplanes_.classes_[label])

    def _margins(self, recording: Recording, main: Samples, spans: Spans) -> NDArray[np.float64]:
        margins = self.hyperplanes_.margins(self._features(recording, main, spans))
        return np.where(self.hyperplanes_.classes_ == _BACKGROUND, -np.inf, margins)

    def _features(self, recording: Recording, samples: Samples, spans: Spans) -> Features:
        statistics = Statistics(_names_in(self.subset), channels=recording.channels)
        return sub_interval_features(samples, spans, self.sub_intervals, statistics)

    def _set_sizes(self, lengths: NDArray[np.intp]) -> None:
        def in_samples(setting: str) -> int:
            return to_samples(getattr(self, setting), self.trained_rate_hz_, f"decode.{setting}")

        # Not the very extremes: a split may have cut a movement short.
        low, high = np.quantile(lengths, [0.05, 0.95], method="nearest").tolist()
        self.shortest_ = max(low, self.sub_intervals) if self.shortest is None else in_samples("shortest")
        self.longest_ = max(high, self.shortest_) if self.longest is None else in_samples("longest")
        if not self.sub_intervals <= self.shortest_ <= self.longest_:
            raise WearlabError(
                f"Windows of {self.shortest_} to {self.longest_} samples in {self.sub_intervals} parts "
                "cannot work.\nKeep decode.sub_intervals <= decode.shortest <= decode.longest."
            )
        sizes, shift = (
            np.arange(self.shortest_, self.longest_ + 1, in_samples("size_step")),
            in_samples("shift"),
        )
        if (count := ((self.longest_ - sizes) // shift + 1).sum()) > _MAX_WINDOWS:
            raise WearlabError(
                f"Movements of up to {self.longest_ / self.trained_rate_hz_:g} s would need {count} "
                "windows at each step.\nRaise decode.size_step and decode.shift, or set decode.longest. "
                "For long activities, use method=hmm_decode."
            )
        self.small_windows_ = np.array(
            [(start, start + size) for size in sizes for start in range(0, self.longest_ - size + 1, shift)]
        )

    def _draw_background(self, movements: Spans, n_samples: int, rng: np.random.Generator) -> Spans:
        sizes = rng.integers(self.shortest_, self.longest_ + 1, _DRAWS_PER_MOVEMENT * len(movements))
        sizes = sizes[sizes <= n_samples]
        starts = rng.integers(0, n_samples - sizes + 1)
        spans = np.column_stack([starts, starts + sizes])
        return spans[[_best_overlap(span, movements) < _BADLY_PLACED for span in spans]]

    def _check_settings(self) -> None:
        if type(self.sub_intervals) is not int or not 1 <= self.sub_intervals <= 100:
            raise WearlabError(
                f"decode.sub_intervals={self.sub_intervals} cannot work.\nGive a whole number from 1 to 100."
            )
        for setting in ("revisit", "background"):
            if not isinstance(value := getattr(self, setting), bool):
                raise WearlabError(f"decode.{setting}={value} cannot work.\nGive true or false.")


def _names_in(subset: Any) -> Sequence[str]:
    """Return the statistics in a subset. The thesis gives each one a bit, so 7 is the last three."""
    if np.iterable(subset):
        return [subset] if isinstance(subset, str) else list(subset)
    if isinstance(subset, bool) or not isinstance(subset, int | np.integer) or not 1 <= subset <= 63:
        raise WearlabError(
            f"decode.subset={subset} cannot work.\nGive a number from 1 to 63, or names such as [mean,rms]."
        )
    return [name for name, bit in zip(_SUBSET_BITS, f"{subset:06b}", strict=True) if bit == "1"]


def _best_overlap(span: NDArray[np.intp], others: Spans) -> float:
    low, high = np.minimum(span, others), np.maximum(span, others)
    return float(((low[:, 1] - high[:, 0]) / (high[:, 1] - low[:, 0])).max())


def _unions(spans: Spans) -> Spans:
    merged: list[list[int]] = []
    for start, stop in sorted(spans.tolist()):
        if merged and start < merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], stop)
        else:
            merged.append([start, stop])
    return np.array(merged)


def _check_examples(labels: list[str], n_movements: int) -> None:
    learned = [label for label in labels if label != _BACKGROUND]
    if not learned or len(set(labels)) < 2:
        raise WearlabError(
            "The SVM needs whole examples of two movements, or of one and of the time around it.\n"
            "Add labels, lower decode.sub_intervals, or leave out empty channels with dataset.channels."
        )
    if len(learned) < n_movements:
        message = "Some training movements lack samples, or have fewer than decode.sub_intervals: not used."
        warnings.warn(message, WearlabWarning, stacklevel=1)
