"""A window as a sequence of short frames, for hidden Markov models."""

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
    """Each frame's RMS for EMG, and its mean for other channels (Rebelo dos Santos 2012, eq. 5.1 and 5.2).

    The columns are the channels' levels and then, with `deltas`, their slopes from frame to frame.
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
        levels = _framed(windows, size, hop).mean(axis=-1)
        if emg := _rows(self.channels, "emg"):
            rms = np.sqrt(_framed(_centred(windows[:, emg]) ** 2, size, hop).mean(axis=-1))
            levels[:, emg] = np.log(rms + _SILENCE) if self.log_emg else rms
        if self.deltas:
            slopes = np.gradient(levels, axis=-1) if levels.shape[-1] > 1 else np.zeros_like(levels)
            levels = np.concatenate([levels, slopes], axis=1)
        return levels.swapaxes(1, 2)


class FrameStreams(Stateless):
    """Two streams for each frame (Cheng 2013, III-D). Channels of other kinds are not used.

    The columns are each EMG channel's MAV and LPC, and then `acc_points` means along each ACC axis.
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
        emg = _framed(_centred(windows[:, emg_rows]), size, hop)
        mav = np.abs(emg).mean(axis=-1, keepdims=True)
        level = np.log(mav + _SILENCE) if self.log_emg else mav
        streams = (
            np.concatenate([level, lpc(emg, self.lpc_order)], axis=-1),
            _thinned(_framed(windows[:, acc_rows], size, hop), self.acc_points),
        )
        return np.concatenate(
            [each.swapaxes(1, 2).reshape(len(each), emg.shape[2], -1) for each in streams], 2
        )


def _rows(channels: Sequence[Channel] | None, kind: str) -> list[int]:
    return [row for row, channel in enumerate(channels or ()) if channel.kind == kind]


def _centred(emg: Windows) -> Windows:
    """An amplifier's offset is no muscle activity."""
    return emg - emg.mean(axis=-1, keepdims=True)


def _framed(windows: Windows, size: int, hop: int) -> NDArray[np.float64]:
    """`(n_windows, n_channels, n_frames, size)`. A window that is shorter than a frame is one frame."""
    return sliding_window_view(windows, min(size, windows.shape[-1]), axis=-1)[:, :, ::hop]


def _thinned(frames: NDArray[np.float64], n_points: int) -> NDArray[np.float64]:
    """The means of equal parts. Where there are fewer samples than points, samples repeat."""
    edges = np.arange(n_points + 1) * frames.shape[-1] // n_points
    return np.add.reduceat(frames, edges[:-1], axis=-1) / np.maximum(np.diff(edges), 1)
