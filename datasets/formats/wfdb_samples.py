"""Decode a WFDB signal file, as signal(5) of the WFDB Applications Guide describes its formats."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.blockwise import concatenated
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.headers import damaged
from wearlab.datasets.formats.packed import on_disk, unpacked
from wearlab.datasets.formats.wfdb_header import Signal

Frames = NDArray[np.integer]
"""Shape `(n_frames, samples in a frame)`: each signal's samples, one signal after another."""

_BLOCK_SAMPLES = 2**19
_FLAC_STEP_SAMPLES = 4096
_MOST_DAMAGED_STEPS = 256
_FLAC_BITS = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}
# For each format: the bits of a sample, and the bytes that hold the first 1, 2 or 3 samples of a group.
_PACKING = {
    8: (8, (1,)),
    16: (16, (2,)),
    24: (24, (3,)),
    32: (32, (4,)),
    61: (16, (2,)),
    80: (8, (1,)),
    160: (16, (2,)),
    212: (12, (2, 3)),
    310: (10, (2, 4, 4)),
    311: (10, (2, 3, 4)),
}


class _Unpacked(io.RawIOBase):
    """A vector of bytes, read as a file."""

    def __init__(self, content: NDArray[np.uint8]) -> None:
        self.content, self.at = content, 0

    def readable(self) -> bool:
        return True

    seekable = readable

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.at = max(offset + (0, self.at, len(self.content))[whence], 0)
        return self.at

    def readinto(self, buffer: Any) -> int:
        part = np.asarray(self.content[self.at : self.at + len(buffer)])
        buffer[: len(part)] = part.data
        self.at += len(part)
        return len(part)


@dataclass(eq=False)
class SignalFile:
    """The samples of the signals that share a file. `scanned` makes one."""

    path: Path
    signals: tuple[Signal, ...]
    content: NDArray[np.uint8] | None
    """The bytes of a file that was packed. Unless they are few, they are in temporary space on disk."""
    block_frames: int
    n_frames: int = 0
    has_invalid: bool = False
    levels: list[NDArray[np.integer]] = field(default_factory=list)
    """Each signal's amplitude before each block, from which format 8's differences count."""
    lost: list[tuple[int, int]] = field(default_factory=list)
    """The ranges of frames that cannot be decoded."""

    @property
    def format(self) -> int:
        return self.signals[0].format

    @property
    def width(self) -> int:
        return sum(signal.per_frame for signal in self.signals)

    @property
    def invalid(self) -> int | None:
        """The number that marks a missing sample. Differences have none."""
        bits = self.format - 500 if self.format > 500 else _PACKING[self.format][0]
        return None if self.format == 8 else -(2 ** (bits - 1))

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

    def _stored(self, start: int, stop: int) -> Frames:
        try:
            with self._open() as file:
                return (self._compressed if self.format > 500 else self._packed)(file, start, stop)
        except (OSError, ValueError, RuntimeError) as error:
            raise WearlabError(f"{self.path}: the file was moved or cut while in use.\nRun again.") from error

    def _open(self) -> BinaryIO:
        return self.path.open("rb") if self.content is None else io.BufferedReader(_Unpacked(self.content))

    def _packed(self, file: BinaryIO, start: int, stop: int) -> Frames:
        ends = _PACKING[self.format][1]
        group, skipped = divmod(start * self.width, len(ends))
        n_samples = (stop - start) * self.width
        n_bytes = -(-(skipped + n_samples) // len(ends)) * ends[-1]
        file.seek(self.signals[0].first_byte + group * ends[-1])
        stored = file.read(n_bytes)
        samples = _unpack(stored + bytes(-len(stored) % ends[-1]), self.format)
        return samples[skipped : skipped + n_samples].reshape(stop - start, self.width)

    def _compressed(self, file: BinaryIO, start: int, stop: int) -> Frames:
        frames = np.full((stop - start, self.width), self.invalid, np.int32)
        edges = np.clip([start, *(edge for span in self.lost for edge in span), stop], start, stop)
        for low, high in edges.reshape(-1, 2).tolist():
            if low < high:
                frames[low - start : high - start] = self._decoded(file, low, high)
        return frames

    def _decoded(self, file: BinaryIO, start: int, stop: int) -> Frames:
        per_frame = self.signals[0].per_frame
        with self._flac(file) as flac:
            flac.seek(self.signals[0].first_byte + start * per_frame)
            samples = flac.read((stop - start) * per_frame, "int32") >> (32 - _FLAC_BITS[flac.subtype])
        by_frame = samples.reshape(stop - start, per_frame, len(self.signals))
        return np.asarray(by_frame.transpose(0, 2, 1).reshape(stop - start, self.width))

    @contextmanager
    def _flac(self, file: BinaryIO) -> Iterator[Any]:
        try:
            import soundfile
        except (ImportError, OSError) as error:
            raise WearlabError(
                f"{self.path}: reading WFDB's FLAC formats needs an extra.\n"
                "Install it with: pip install '.[flac]'"
            ) from error
        file.seek(0)
        with soundfile.SoundFile(file) as flac:
            yield flac

    def count_frames(self) -> int:
        """Return the number of whole frames that the file holds, or that a FLAC file says it holds."""
        first = self.signals[0]
        with self._open() as file:
            if self.format < 500:
                ends = _PACKING[self.format][1]
                groups, spare = divmod(max(file.seek(0, io.SEEK_END) - first.first_byte, 0), ends[-1])
                return (groups * len(ends) + sum(end <= spare for end in ends)) // self.width
            if file.read(4) == b"fLaC" and self.width == first.per_frame * len(self.signals):
                with suppress(RuntimeError), self._flac(file) as flac:
                    if (
                        flac.channels == len(self.signals)
                        and _FLAC_BITS.get(flac.subtype, 99) <= self.format - 500
                    ):
                        return max(int(flac.frames) - first.first_byte, 0) // first.per_frame
        raise damaged(self.path, "it is not the FLAC file that its header describes")

    def find_lost(self) -> None:
        """Note what the FLAC decoder refuses, and end the file where it gives nothing more."""
        step, start, n_damaged = max(_FLAC_STEP_SAMPLES // self.signals[0].per_frame, 1), 0, 0
        size = self.block_frames
        with self._open() as file:
            while start < self.n_frames and n_damaged < _MOST_DAMAGED_STEPS:
                stop = min(start + size, self.n_frames)
                try:
                    self._decoded(file, start, stop)
                    start, n_damaged, size = stop, 0, min(2 * size, self.block_frames)
                except (RuntimeError, ValueError):
                    if size <= step:
                        self.lost.append((self.lost.pop()[0] if n_damaged else start, stop))
                        start, n_damaged = stop, n_damaged + 1
                    size = step
        if n_damaged:
            self.n_frames = self.lost.pop()[0]


def scanned(path: Path, signals: Sequence[Signal], declared: int, warnings: list[str]) -> SignalFile:
    """Read a signal file through once, to find its length and any damage. `declared` is 0 if unknown."""
    content = None
    if on_disk(path) != path or path.suffix.lower() == ".gz":
        with unpacked(path) as plain:
            starts = range(0, plain.stat().st_size + 1, 4 * _BLOCK_SAMPLES)
            content = concatenated(np.fromfile(plain, np.uint8, starts.step, offset=at) for at in starts)
    width = sum(signal.per_frame for signal in signals)
    file = SignalFile(path.absolute(), tuple(signals), content, max(_BLOCK_SAMPLES // width, 1))
    limits.refuse_above(limits.WFDB_FRAME_SAMPLES, width, "samples in one frame", path)
    present = file.count_frames()
    file.n_frames = min(present, declared or present)
    if file.format > 500:
        file.find_lost()
    is_intact = _sum_up(file)
    if file.n_frames < (declared or present):
        warnings.append(f"{path.name} is cut: it holds {file.n_frames:,} of {declared or present:,} frames.")
    elif present > file.n_frames + max(signal.skew_frames for signal in signals) + 2:  # a group's padding
        warnings.append(
            f"Left out the last {present - declared:,} frames of {path.name}, as the header says."
        )
    if n_lost := sum(stop - start for start, stop in file.lost):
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


def _unpack(stored: bytes, format: int) -> NDArray[np.integer]:
    if simple := {8: "i1", 16: "<i2", 32: "<i4", 61: ">i2"}.get(format):
        return np.frombuffer(stored, simple)
    bits, ends = _PACKING[format]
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
