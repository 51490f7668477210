"""The usual time-domain features of surface EMG."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.recording import Channel
from wearlab.stages.features.block import Block, Values
from wearlab.stages.features.channelwise import ChannelFeatures, Columns, Layout, checked_names
from wearlab.stages.features.lpc import lpc
from wearlab.stages.features.statistics import STATISTICS
from wearlab.stages.protocol import Features


def _rate(happens: NDArray[np.bool_]) -> Values:
    return happens.sum(axis=-1) / max(1, happens.shape[-1])


def _slope_sign_changes(block: Block, threshold: float) -> Values:
    steps = np.diff(block.windows)
    before, after = steps[..., :-1], steps[..., 1:]
    return _rate((before * after < 0) & (np.maximum(np.abs(before), np.abs(after)) > threshold))


def _zero_crossings(block: Block, threshold: float) -> Values:
    below = block.centred < 0
    return _rate((below[..., 1:] != below[..., :-1]) & (np.abs(np.diff(block.windows)) > threshold))


_MEASURES: dict[str, Callable[[Block, float], Values]] = {
    "mav": lambda block, _: np.abs(block.centred).mean(axis=-1),
    "rms": lambda block, _: block.std,
    "variance": lambda block, _: block.variance,
    "waveform_length": lambda block, _: STATISTICS["mean_abs_difference"](block),
    "zero_crossings": _zero_crossings,
    "slope_sign_changes": _slope_sign_changes,
    "willison_amplitude": lambda block, threshold: _rate(np.abs(np.diff(block.windows)) > threshold),
}
_DEFAULT = ("mav", "rms", "waveform_length", "zero_crossings", "slope_sign_changes", "lpc")


class EmgFeatures(ChannelFeatures):
    """Extract time-domain features from each EMG channel.

    Features are taken about the window's mean and per sample, so its offset and length do not matter.

    Parameters
    ----------
    names : sequence of str, optional
        Any of "mav", "rms", "waveform_length", "zero_crossings", "slope_sign_changes" and "lpc", which are
        the default, and "variance" and "willison_amplitude".
    lpc_order : int, default=4
        Number of linear prediction coefficients for each channel.
    threshold : float, default=0.0
        Zero crossings, slope sign changes and Willison amplitude ignore steps of this size or less, in the
        signal's unit.
    channels : sequence of Channel, optional
        Filled in by the runner. If None, every channel is taken to be EMG.
    """

    needs_kinds = ("emg",)
    magnitude = False

    def __init__(
        self,
        names: Sequence[str] = _DEFAULT,
        lpc_order: int = 4,
        threshold: float = 0.0,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.names = names
        self.lpc_order = lpc_order
        self.threshold = threshold
        self.channels = channels

    def _columns(self, layout: Layout) -> list[Columns]:
        rows = [
            row for row in range(layout.n_channels) if not self.channels or self.channels[row].kind == "emg"
        ]

        def columns(name: str) -> Columns:
            suffixes = [f"lpc{k + 1}" for k in range(self.lpc_order)] if name == "lpc" else [name]

            def compute(block: Block) -> list[Features]:
                emg = block if len(rows) == layout.n_channels else Block(block.windows[:, rows])
                values = (
                    lpc(emg.windows, self.lpc_order)
                    if name == "lpc"
                    else _MEASURES[name](emg, self.threshold)
                )
                return [values.reshape(len(values), -1)]

            return Columns([f"{layout.names[row]}__{suffix}" for row in rows for suffix in suffixes], compute)

        return [columns(name) for name in checked_names(self.names, [*_MEASURES, "lpc"], "EMG feature")]
