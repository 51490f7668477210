"""The base class of the stages that extract features from each channel of a window."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.recording import Channel
from wearlab.stages.features.block import Block
from wearlab.stages.features.sensors import sensor_axes
from wearlab.stages.protocol import Features, Stateless, Windows

_SAMPLES_PER_BLOCK = 2**16


@dataclass(frozen=True)
class Layout:
    """The rows of a block: the channels, and after them any magnitudes."""

    names: list[str]
    n_channels: int
    sensors: list[list[int]]


@dataclass(frozen=True)
class Columns:
    """A group of features: their names, and the function that computes them from a block."""

    names: list[str]
    compute: Callable[[Block], list[Features]]


def checked_names(names: Sequence[str], valid: Collection[str], what: str) -> list[str]:
    """Return the distinct `names`, after checking that there are some and that all are `valid`."""
    chosen = list(dict.fromkeys(names)) if np.iterable(names) and not isinstance(names, str) else [str(names)]
    if not chosen:
        raise WearlabError(f"No {what} is chosen.\nName one or more of: {', '.join(valid)}.")
    for name in chosen:
        if name not in valid:
            raise unknown_name(what, name, valid)
    return chosen


class ChannelFeatures(Stateless):
    """Base class that computes, block by block, the features that a subclass lists in `_columns`."""

    magnitude: bool
    channels: Sequence[Channel] | None

    def _columns(self, layout: Layout) -> list[Columns]:
        raise NotImplementedError

    def transform(self, windows: Windows) -> Features:
        windows = np.asarray(windows)
        if windows.ndim != 3 or 0 in windows.shape[1:]:
            raise WearlabError(
                f"{type(self).__name__} got an array of shape {windows.shape}.\n"
                "Give it windows: (n_windows, n_channels, n_samples)."
            )
        n_windows, n_channels, n_samples = windows.shape
        layout = self._layout([f"ch{row}" for row in range(n_channels)])
        if layout.n_channels != n_channels:
            raise WearlabError(
                f"The windows have {n_channels} channels, but `channels` lists {layout.n_channels}.\n"
                "Pass the channels that these windows were cut from."
            )
        columns = self._columns(layout)
        features = np.empty((n_windows, sum(len(part.names) for part in columns)))
        per_block = max(1, _SAMPLES_PER_BLOCK // (len(layout.names) * n_samples))
        for start in range(0, n_windows, per_block):
            block = _block(windows[start : start + per_block], layout)
            arrays = [array for part in columns for array in part.compute(block)]
            np.concatenate(arrays, axis=1, out=features[start : start + per_block])
        return features

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> NDArray[np.object_]:
        """Name each column `channel__feature`. Without `channels`, `input_features` names the channels."""
        if self.channels is None and input_features is None:
            raise WearlabError("The channels have no names.\nSet channels, or pass input_features.")
        layout = self._layout([] if input_features is None else list(input_features))
        return np.array([name for part in self._columns(layout) for name in part.names], dtype=object)

    def _layout(self, fallback_names: list[str]) -> Layout:
        if self.channels is None:
            return Layout(fallback_names, len(fallback_names), [])
        names = [channel.name for channel in self.channels]
        sensors = sensor_axes(self.channels)
        triples = [axes for axes in sensors if self.magnitude and len(axes) == 3]
        magnitudes = [f"|{','.join(names[row] for row in axes)}|" for axes in triples]
        return Layout(names + magnitudes, len(names), sensors)


def _block(windows: Windows, layout: Layout) -> Block:
    if len(layout.names) == layout.n_channels:
        return Block(np.ascontiguousarray(windows, dtype=np.float64))
    rows = np.empty((len(windows), len(layout.names), windows.shape[-1]))
    rows[:, : layout.n_channels] = windows
    axes = rows[:, [axes for axes in layout.sensors if len(axes) == 3]]
    np.sqrt(np.einsum("wnas,wnas->wns", axes, axes), out=rows[:, layout.n_channels :])
    return Block(rows)
