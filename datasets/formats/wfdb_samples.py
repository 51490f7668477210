"""Decode a WFDB signal file, as signal(5) of the WFDB Applications Guide describes its formats."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.blockwise import concatenated
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.packed import on_disk, unpacked
from wearlab.datasets.formats.wfdb_flac import Flac
from wearlab.datasets.formats.wfdb_header import Signal

Frames = NDArray[np.integer]
"""Shape `(n_frames, samples in a frame)`: each signal's samples, one signal after another."""

_BLOCK_SAMPLES = 2**19
# For each format, the bytes that hold the first 1, 2 or 3 samples of a group.
_GROUP_ENDS = {8: (1,), 16: (2,), 24: (3,), 32: (4,), 61: (2,), 80: (1,), 160: (2,)} | {
    212: (2, 3),
    310: (2, 4, 4),
    311: (2, 3, 4),
}


@dataclass(eq=False)
class SignalFile:
    """The samples of the signals that share a file. `scanned` makes one."""

    path: Path
    signals: tuple[Signal, ...]
    format: int
    first_byte: int
    block_frames: int
    content: NDArray[np.uint8] | None = None
    """The bytes of a file that was packed or compressed. Unless few, they are in temporary space on disk."""
    n_frames: int = 0
    has_invalid: bool = False
    levels: list[NDArray[np.integer]] = field(default_factory=list)
    """Each signal's amplitude before each block, from which format 8's differences count."""

    @property
    def width(self) -> int:
        return sum(signal.per_frame for signal in self.signals)

    @property
    def invalid(self) -> int | None:
        """The number that marks a missing sample. Differences have none."""
        return None if self.format == 8 else -(2 ** (self.signals[0].bits - 1))

    def columns(self, position: int) -> slice:
        first = sum(signal.per_frame for signal in self.signals[:position])
        return slice(first, first + self.signals[position].per_frame)

    def frames(self, start: int, stop: int) -> Frames:
        """Return the amplitudes in frames `[start, stop)`, before any skew is undone."""
        if self.format != 8:
            return self._stored(start, stop)
        block, skipped = divmod(start, self.block_frames)
        frames = self._stored(start - skipped, stop).astype(np.int64)
        for position, level in enumerate(self.levels[block]):
            own = frames[:, self.columns(position)]
            own[:] = own.cumsum().reshape(own.shape) + level
        return frames[skipped:]

    def count_frames(self) -> int:
        ends = _GROUP_ENDS[self.format]
        n_bytes = self.path.stat().st_size if self.content is None else len(self.content)
        groups, spare = divmod(max(n_bytes - self.first_byte, 0), ends[-1])
        return (groups * len(ends) + sum(end <= spare for end in ends)) // self.width

    def _stored(self, start: int, stop: int) -> Frames:
        ends = _GROUP_ENDS[self.format]
        group, skipped = divmod(start * self.width, len(ends))
        n_samples = (stop - start) * self.width
        at, n_bytes = self.first_byte + group * ends[-1], -(-(skipped + n_samples) // len(ends)) * ends[-1]
        try:
            if self.content is None:
                stored = np.fromfile(self.path, np.uint8, n_bytes, offset=at).tobytes()
            else:
                stored = np.asarray(self.content[at : at + n_bytes]).tobytes()
            samples = _unpack(stored + bytes(-len(stored) % ends[-1]), self.format, self.signals[0].bits)
            return samples[skipped : skipped + n_samples].reshape(stop - start, self.width)
        except (OSError, ValueError) as error:
            raise WearlabError(f"{self.path}: the file was moved or cut while in use.\nRun again.") from error


def scanned(path: Path, signals: Sequence[Signal], declared: int, warnings: list[str]) -> SignalFile:
    """Read a signal file through once, to find its length and any damage. `declared` is 0 if unknown."""
    first, width, n_lost = signals[0], sum(signal.per_frame for signal in signals), 0
    limits.refuse_above(limits.WFDB_FRAME_SAMPLES, width, "samples in one frame", path)
    file = SignalFile(
        path.absolute(), tuple(signals), first.format, first.first_byte, max(_BLOCK_SAMPLES // width, 1)
    )
    if first.format not in _GROUP_ENDS:  # decoded once, since a seek near damage may or may not work
        with unpacked(path) as plain:
            present = (flac := Flac(plain, signals)).n_frames
            file.content = concatenated(flac.blocks(min(present, declared or present), file.block_frames))
        file.format, file.first_byte, n_lost = 32, 0, flac.n_lost
    else:
        if on_disk(path) != path or path.suffix.lower() == ".gz":  # by name: samples may begin as gzip does
            with unpacked(path) as plain:
                starts = range(0, plain.stat().st_size + 1, 4 * _BLOCK_SAMPLES)
                file.content = concatenated(
                    np.fromfile(plain, np.uint8, starts.step, offset=at) for at in starts
                )
        present = file.count_frames()
    file.n_frames = min(file.count_frames(), declared or present)
    is_intact = _sum_up(file)
    if file.n_frames < (declared or present):
        warnings.append(f"{path.name} is cut: it holds {file.n_frames:,} of {declared or present:,} frames.")
    elif present > file.n_frames + max(signal.skew_frames for signal in signals) + 2:  # a group's padding
        warnings.append(
            f"Left out the last {present - declared:,} frames of {path.name}, as the header says."
        )
    if n_lost:
        warnings.append(f"{n_lost:,} frames of {path.name} are damaged, and count as missing.")
    elif file.n_frames == declared and not is_intact:
        warnings.append(f"{path.name} does not match the header's checksum, so some values may be damaged.")
    return file


def _sum_up(file: SignalFile) -> bool:
    """Fill in the file's levels, and return whether its amplitudes match the checksums that are given."""
    edges = np.cumsum([0, *(signal.per_frame for signal in file.signals)])
    totals = np.zeros(len(file.signals), np.int64)
    file.levels = [np.array([signal.initial for signal in file.signals])]
    for start in range(0, file.n_frames, file.block_frames):
        frames = file.frames(start, min(start + file.block_frames, file.n_frames))
        file.has_invalid |= bool(frames.min() == file.invalid)
        file.levels.append(frames[-1, edges[1:] - 1])
        totals += np.add.reduceat(np.einsum("ij->j", frames, dtype=np.int64), edges[:-1])
    stated = np.array([signal.checksum for signal in file.signals])
    return bool((((totals - stated) % 2**16 == 0) | (stated == 0)).all())  # 0 is a placeholder


def _unpack(stored: bytes, format: int, bits: int) -> NDArray[np.integer]:
    if simple := {8: "i1", 16: "<i2", 32: "<i4", 61: ">i2"}.get(format):
        return np.frombuffer(stored, simple)
    ends = _GROUP_ENDS[format]
    if format in (80, 160):
        return np.frombuffer(stored, f"<u{ends[0]}").astype(np.int32) - 2 ** (bits - 1)
    padded = np.zeros((len(stored) // ends[-1], 4), np.uint8)
    padded[:, : ends[-1]] = np.frombuffer(stored, np.uint8).reshape(-1, ends[-1])
    word = padded.view("<i4").ravel()
    if format == 24:
        fields = [word]
    elif format == 212:
        fields = [word, (word >> 4) & 0xF00 | (word >> 16) & 0xFF]
    elif format == 310:
        fields = [word >> 1, word >> 17, (word >> 11) & 0x1F | (word >> 22) & 0x3E0]
    else:
        fields = [word, word >> 10, word >> 20]
    return np.stack(fields, axis=1).ravel() << (32 - bits) >> (32 - bits)  # the shifts extend the sign
