"""Butterworth and median filters. They preserve gaps, and can be limited to some kinds of channel."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.recording import KINDS, Channel, LazySignal, Recording, Samples
from wearlab.datasets.signal.resampling import bridge_gaps
from wearlab.stages.clean.lazy import InParts, settling_samples
from wearlab.stages.clean.streaming import CausalFilter, Step, moving_window
from wearlab.stages.frequencies import to_hz
from wearlab.stages.lengths import Length, to_samples
from wearlab.stages.protocol import Stateless

_SETTLING_PERIODS = 3


class Butterworth(Stateless):
    """A Butterworth low-pass, high-pass or band-pass filter.

    Parameters
    ----------
    low_hz : float, optional
        Lower cutoff. Omit it for a low-pass filter.
    high_hz : float, optional
        Upper cutoff. Omit it for a high-pass filter. Both must be below half the sampling rate.
    order : int, default=4
        Filter order, from 1 to 20.
    zero_phase : bool, default=True
        Filter forwards and backwards, which adds no delay. If False, the filter is causal and can stream.
    kinds : sequence of str, optional
        Kinds of channel to filter, such as "acc". By default, all.
    rate_hz, channels : optional
        Filled in by the runner.
    """

    def __init__(
        self,
        low_hz: float | None = None,
        high_hz: float | None = None,
        order: int = 4,
        zero_phase: bool = True,
        kinds: Sequence[str] | None = None,
        rate_hz: float | None = None,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.low_hz = low_hz
        self.high_hz = high_hz
        self.order = order
        self.zero_phase = zero_phase
        self.kinds = kinds
        self.rate_hz = rate_hz
        self.channels = channels

    def transform(self, samples: Samples) -> Samples:
        from scipy import signal

        sections, at_rest = self._design()

        def run(rows: Samples) -> Samples:
            if self.zero_phase:
                padding = min(rows.shape[1] - 1, self._padding())
                # With odd padding, a high-pass filter would see a step of twice the last sample's swing.
                reflection = "odd" if self.low_hz is None else "even"
                return signal.sosfiltfilt(sections, rows, padtype=reflection, padlen=padding)
            # Start as if the first value had always held, so that an offset does not ring.
            return signal.sosfilt(sections, rows, zi=at_rest[:, None, :] * rows[None, :, :1])[0]

        return filter_channels(run, samples, self.kinds, self.channels)

    def transform_lazily(self, recording: Recording) -> LazySignal:
        return InParts(recording, self.transform, settling_samples(self._design()[0]) + self._padding())

    def start_stream(self) -> Step:
        if self.zero_phase:
            raise WearlabError("it also runs backwards, so it needs the future (zero_phase=false does not)")
        if self.channels is None:
            raise WearlabError("A filter must know its channels to stream.\nPass channels.")
        rows = range(len(self.channels)) if self.kinds is None else rows_of_kinds(self.kinds, self.channels)
        sections, at_rest = self._design()
        return CausalFilter(sections, at_rest, rows)

    def _padding(self) -> int:
        return round(_SETTLING_PERIODS * 2 / self.cutoffs_of_nyquist()[0])

    def _design(self) -> tuple[NDArray[np.float64], ...]:
        cutoffs = self.cutoffs_of_nyquist()
        if type(self.order) is not int or not 1 <= self.order <= 20:
            raise WearlabError(f"order={self.order} is not a filter order.\nGive a whole number, 1 to 20.")
        band = "lowpass" if self.low_hz is None else "highpass" if self.high_hz is None else "bandpass"
        return butterworth_design(self.order, cutoffs, band)

    def cutoffs_of_nyquist(self) -> tuple[float, ...]:
        """Return the cutoffs that are set, as fractions of the Nyquist frequency."""
        nyquist_hz = to_hz(self.rate_hz, "rate_hz") / 2
        settings = {"low_hz": self.low_hz, "high_hz": self.high_hz}
        given = {name: to_hz(value, name) for name, value in settings.items() if value is not None}
        if not given:
            raise WearlabError("The filter has no cutoff.\nSet low_hz, high_hz or both.")
        for name, cutoff_hz in given.items():
            if cutoff_hz >= nyquist_hz:
                raise WearlabError(
                    f"{name}={cutoff_hz:g} is too high for a signal sampled at {self.rate_hz:g} Hz.\n"
                    f"Choose a cutoff below half that rate, {nyquist_hz:g} Hz."
                )
        if len(given) == 2 and given["low_hz"] >= given["high_hz"]:
            raise WearlabError(
                f"No frequency lies between low_hz={self.low_hz} and high_hz={self.high_hz}.\n"
                "Make low_hz the smaller."
            )
        return tuple(cutoff_hz / nyquist_hz for cutoff_hz in given.values())


class MedianFilter(Stateless):
    """A running median, which removes spikes and preserves steps.

    Parameters
    ----------
    width : int or str, default=3
        Width in samples, or a time such as "50ms". An even width grows by one sample, to have a centre.
    kinds : sequence of str, optional
        Kinds of channel to filter, such as "acc". By default, all.
    rate_hz, channels : optional
        Filled in by the runner.
    """

    def __init__(
        self,
        width: Length = 3,
        kinds: Sequence[str] | None = None,
        rate_hz: float | None = None,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.width = width
        self.kinds = kinds
        self.rate_hz = rate_hz
        self.channels = channels

    def transform(self, samples: Samples) -> Samples:
        from scipy.ndimage import median_filter

        reach = to_samples(self.width, self.rate_hz, "width") // 2

        def run(rows: Samples) -> Samples:
            # Padded rows laid end to end cannot see each other, and SciPy is fastest in one dimension.
            padded = np.pad(rows, ((0, 0), (reach, reach)), mode="reflect")
            medians = median_filter(padded.ravel(), size=2 * reach + 1).reshape(padded.shape)
            return medians[:, reach : reach + rows.shape[1]]

        return filter_channels(run, samples, self.kinds, self.channels)

    def transform_lazily(self, recording: Recording) -> LazySignal:
        return InParts(recording, self.transform, to_samples(self.width, self.rate_hz, "width") // 2)

    def start_stream(self) -> Step:
        reach = to_samples(self.width, self.rate_hz, "width") // 2
        return moving_window(self.transform, to_hz(self.rate_hz, "rate_hz"), reach)


@lru_cache(maxsize=32)
def butterworth_design(order: int, cutoffs: tuple[float, ...], band: str) -> tuple[NDArray[np.float64], ...]:
    """Return the second-order sections, and their steady state for a constant input of one."""
    from scipy import signal

    sections = signal.butter(order, np.squeeze(cutoffs), band, output="sos")
    return sections, signal.sosfilt_zi(sections)


def filter_channels(
    run: Callable[[Samples], Samples],
    samples: Samples,
    kinds: Sequence[str] | None,
    channels: Sequence[Channel] | None,
) -> Samples:
    """Return a copy with the channels of these kinds filtered by `run`, which is given finite rows.

    Gaps are interpolated for the filter, and are NaN again in the result.
    """
    result = np.array(samples, dtype=np.float64)
    where = ... if kinds is None else (..., rows_of_kinds(kinds, channels), slice(None))
    chosen = result[where]
    if chosen.size:
        rows = chosen.reshape(-1, chosen.shape[-1])
        result[where] = np.where(np.isfinite(rows), run(bridge_gaps(rows)), np.nan).reshape(chosen.shape)
    return result


def rows_of_kinds(kinds: Sequence[str], channels: Sequence[Channel] | None) -> list[int]:
    kinds = [kinds] if isinstance(kinds, str) else list(kinds)
    for kind in kinds:
        if kind not in KINDS:
            raise unknown_name("channel kind", kind, KINDS)
    if channels is None:
        raise WearlabError("A filter with kinds must know its channels.\nPass channels, or leave kinds out.")
    rows = [row for row, channel in enumerate(channels) if channel.kind in kinds]
    if not rows:
        present = ", ".join(dict.fromkeys(channel.kind for channel in channels))
        raise WearlabError(
            f"kinds=[{','.join(kinds)}] matches no channel to filter.\nChoose from: {present}."
        )
    return rows
