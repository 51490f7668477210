"""Turn a window into a sequence of short frames, for hidden Markov models."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.stages.features.lpc import lpc
from wearlab.stages.lengths import Length, to_samples
from wearlab.stages.protocol import Stateless, Windows

Sequences = NDArray[np.float64]
"""Shape `(n_windows, n_frames, n_features)`."""

_SILENCE = 1e-12  # below any amplifier's noise, even in volts


class FrameLevels(Stateless):
    """Extract each frame's RMS for EMG, and its mean for other channels.

    This follows Rebelo dos Santos 2012, eq. 5.1 and 5.2. The output is `(n_windows, n_frames, n_features)`.

    Parameters
    ----------
    frame : int or str, default="50ms"
        Frame length, in samples or as a time. A shorter window is one frame.
    hop : int or str, optional
        Step between frames, in samples or as a time. By default, the frame length.
    log_emg : bool, default=True
        Take the logarithm of the RMS.
    deltas : bool, default=True
        After the channels' levels, append their slopes from frame to frame.
    rate_hz, channels : optional
        Filled in by the runner.
    """

    gives = ("sequences",)

    def __init__(
        self,
        frame: Length = "50ms",
        hop: Length | None = None,
        log_emg: bool = True,
        deltas: bool = True,
        rate_hz: float | None = None,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.frame = frame
        self.hop = hop
        self.log_emg = log_emg
        self.deltas = deltas
        self.rate_hz = rate_hz
        self.channels = channels

    def transform(self, windows: Windows) -> Sequences:
        size = to_samples(self.frame, self.rate_hz, "features.frame")
        hop = size if self.hop is None else to_samples(self.hop, self.rate_hz, "features.hop")
        levels = _cut_frames(windows, size, hop).mean(axis=-1)
        if emg := _rows(self.channels, "emg"):
            rms = np.sqrt(_cut_frames(_centre(windows[:, emg]) ** 2, size, hop).mean(axis=-1))
            levels[:, emg] = np.log(rms + _SILENCE) if self.log_emg else rms
        if self.deltas:
            slopes = np.gradient(levels, axis=-1) if levels.shape[-1] > 1 else np.zeros_like(levels)
            levels = np.concatenate([levels, slopes], axis=1)
        return levels.swapaxes(1, 2)


class FrameStreams(Stateless):
    """Extract an EMG stream and an acceleration stream of features from each frame (Cheng 2013, III-D).

    The columns are each EMG channel's mean absolute value (MAV) and linear prediction coefficients, and then
    each accelerometer axis, downsampled. Channels of other kinds are not used.

    Parameters
    ----------
    frame : int or str, default="256ms"
        Frame length, in samples or as a time. A shorter window is one frame.
    overlap : float, default=0.5
        Fraction of its samples that a frame shares with the next, from 0 to below 1.
    lpc_order : int, default=4
        Number of linear prediction coefficients for each EMG channel.
    acc_points : int, default=32
        Number of values for each accelerometer axis, each the mean of an equal part of the frame.
    log_emg : bool, default=True
        Take the logarithm of the MAV.
    rate_hz, channels : optional
        Filled in by the runner.
    """

    gives = ("sequences", "two streams")
    needs_kinds = ("emg", "acc")

    def __init__(
        self,
        frame: Length = "256ms",
        overlap: float = 0.5,
        lpc_order: int = 4,
        acc_points: int = 32,
        log_emg: bool = True,
        rate_hz: float | None = None,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.frame = frame
        self.overlap = overlap
        self.lpc_order = lpc_order
        self.acc_points = acc_points
        self.log_emg = log_emg
        self.rate_hz = rate_hz
        self.channels = channels

    def transform(self, windows: Windows) -> Sequences:
        emg_rows, acc_rows = _rows(self.channels, "emg"), _rows(self.channels, "acc")
        if not emg_rows or not acc_rows:
            raise WearlabError("the two streams need emg and acc channels.\nGive `channels` both kinds.")
        if not 0 <= self.overlap < 1 or self.lpc_order < 0 or self.acc_points < 1:
            raise WearlabError(
                f"overlap={self.overlap}, lpc_order={self.lpc_order} and acc_points={self.acc_points} cannot "
                "work.\nChoose 0 <= features.overlap < 1, lpc_order >= 0 and acc_points >= 1."
            )
        size = to_samples(self.frame, self.rate_hz, "features.frame")
        hop = max(1, round(size * (1 - self.overlap)))
        emg = _cut_frames(_centre(windows[:, emg_rows]), size, hop)
        mav = np.abs(emg).mean(axis=-1, keepdims=True)
        level = np.log(mav + _SILENCE) if self.log_emg else mav
        streams = (
            np.concatenate([level, lpc(emg, self.lpc_order)], axis=-1),
            _downsample(_cut_frames(windows[:, acc_rows], size, hop), self.acc_points),
        )
        return np.concatenate(
            [stream.swapaxes(1, 2).reshape(len(stream), emg.shape[2], -1) for stream in streams], 2
        )


def _rows(channels: Sequence[Channel] | None, kind: str) -> list[int]:
    return [row for row, channel in enumerate(channels or ()) if channel.kind == kind]


def _centre(emg: Windows) -> Windows:
    """Subtract the mean, because an amplifier's offset is not muscle activity."""
    return emg - emg.mean(axis=-1, keepdims=True)


def _cut_frames(windows: Windows, size: int, hop: int) -> NDArray[np.float64]:
    """Return `(n_windows, n_channels, n_frames, size)`. A window shorter than a frame is one frame."""
    return sliding_window_view(windows, min(size, windows.shape[-1]), axis=-1)[:, :, ::hop]


def _downsample(frames: NDArray[np.float64], n_points: int) -> NDArray[np.float64]:
    """Average `n_points` equal parts of each frame. With fewer samples than points, samples repeat."""
    edges = np.arange(n_points + 1) * frames.shape[-1] // n_points
    return np.add.reduceat(frames, edges[:-1], axis=-1) / np.maximum(np.diff(edges), 1)
