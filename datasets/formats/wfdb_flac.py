"""Decode a WFDB signal file in one of the FLAC formats, passing over the blocks that are damaged."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.headers import damaged
from wearlab.datasets.formats.wfdb_header import Signal

_STEP_SAMPLES = 4096  # the usual length of a FLAC block
_MOST_DAMAGED_STEPS = 256
_BITS = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}


class Flac:
    def __init__(self, path: Path, signals: Sequence[Signal]) -> None:
        try:
            import soundfile
        except (ImportError, OSError) as error:
            raise WearlabError(
                f"{path}: reading WFDB's FLAC formats needs an extra.\nInstall it with: pip install '.[flac]'"
            ) from error
        self.path, self.first, self.n_signals = path, signals[0], len(signals)
        self.n_lost = 0
        """The frames that `blocks` could not decode, apart from those at the end."""
        self._open = soundfile.SoundFile
        with suppress(RuntimeError), path.open("rb") as file, self._open(file) as flac:
            self.bits = _BITS.get(flac.subtype, 32)
            self.n_frames = max(int(flac.frames) - self.first.first_byte, 0) // self.first.per_frame
            fits = (flac.format, flac.channels) == ("FLAC", len(signals)) and self.bits <= self.first.bits
            if fits and all(signal.per_frame == self.first.per_frame for signal in signals):
                return
        raise damaged(path, "it is not the FLAC file that its header describes")

    def blocks(self, n_frames: int, block_frames: int) -> Iterator[NDArray[np.uint8]]:
        """Yield the frames as format 32 stores them. Lost ones hold the mark of an invalid sample."""
        width = self.n_signals * self.first.per_frame
        step = max(_STEP_SAMPLES // self.first.per_frame, 1)
        start, size, skipped = 0, block_frames, list[int]()
        has_any = False
        while start < n_frames and len(skipped) < _MOST_DAMAGED_STEPS:
            stop = min(start + size, n_frames)
            try:
                frames = self._frames(start, stop)
            except (RuntimeError, ValueError):
                if size <= step:
                    skipped.append(stop - start)
                    start = stop
                size = step
                continue
            limits.refuse_above(limits.UNPACKED_BYTES, 4 * stop * width, "unpacked bytes", self.path)
            for count in skipped:
                yield np.full(count * width, -(2 ** (self.first.bits - 1)), "<i4").view(np.uint8)
            yield frames.view(np.uint8)
            self.n_lost += sum(skipped)
            start, size, skipped = stop, min(2 * size, block_frames), []
            has_any = True
        if not has_any:
            raise damaged(self.path, "none of its samples can be decoded")

    def _frames(self, start: int, stop: int) -> NDArray[np.int32]:
        per_frame = self.first.per_frame
        with self.path.open("rb") as file, self._open(file) as flac:  # a decoder that has failed is spent
            flac.seek(self.first.first_byte + start * per_frame)
            samples = flac.read((stop - start) * per_frame, "int32") >> (32 - self.bits)
        by_frame = samples.reshape(stop - start, per_frame, self.n_signals)
        return np.ascontiguousarray(by_frame.transpose(0, 2, 1), "<i4").ravel()
