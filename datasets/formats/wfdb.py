"""Read a WFDB record: a header with its signal files or segments. Samples stay on disk.

Not wfdb 4.3: it refuses a cut file, ignores checksums, and opens whatever path a header names.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.contents import Contents, Track
from wearlab.datasets.formats.headers import damaged, distinct
from wearlab.datasets.formats.knotted_times import KnottedTimes
from wearlab.datasets.formats.naming import describe
from wearlab.datasets.formats.wfdb_files import header_of, leads_outside, named_file, segment_header
from wearlab.datasets.formats.wfdb_header import NULL, Header, Signal, read_header
from wearlab.datasets.formats.wfdb_samples import SignalFile, scanned
from wearlab.datasets.recording import Samples


@dataclass(frozen=True)
class _Key:
    """What makes signals of different segments one channel."""

    name: str
    unit: str
    per_frame: int


_Stored = dict[_Key, tuple[SignalFile, int]]
"""The file of each of a segment's signals, and its position there."""


@dataclass(frozen=True)
class _Segment:
    """A track's samples in one segment."""

    first_frame: int
    n_frames: int
    files: dict[SignalFile, list[tuple[int, int]]]
    """For each file, the track's rows and their signals' positions in it."""


@dataclass(frozen=True)
class _LazyTrack:
    n_channels: int
    per_frame: int
    segments: list[_Segment]
    edges: list[int]
    """The number of samples before each segment, and in all."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.n_channels, self.edges[-1]

    def read(self, start: int, stop: int) -> Samples:
        stop = min(stop, self.edges[-1])
        values = np.full((self.n_channels, max(stop - start, 0)), np.nan)
        for at in range(bisect_right(self.edges, start) - 1, bisect_right(self.edges, stop - 1)):
            first = self.edges[at]
            for file, rows in self.segments[at].files.items():
                step, end = file.block_frames * self.per_frame, min(stop, self.edges[at + 1])
                for low in range(max(start, first), end, step):
                    self._fill(values[:, low - start : min(low + step, end) - start], file, rows, low - first)
        return values

    def _fill(self, block: Samples, file: SignalFile, rows: list[tuple[int, int]], first: int) -> None:
        """Fill the rows with the file's samples from `first` on. What the file lacks stays missing."""
        first_frame, skipped = divmod(first, self.per_frame)
        n_frames = -(-(skipped + block.shape[1]) // self.per_frame)
        for skew in {file.signals[position].skew_frames for _, position in rows}:
            if (start := first_frame + skew) >= file.n_frames:
                continue
            frames = file.frames(start, min(start + n_frames, file.n_frames))
            for row, position in rows:
                if (signal := file.signals[position]).skew_frames == skew:
                    stored = frames[:, file.columns(position)].ravel()[skipped : skipped + block.shape[1]]
                    own = block[row, : len(stored)]
                    np.divide(stored - float(signal.baseline), signal.gain, own)
                    if file.has_invalid:
                        own[stored == file.invalid] = np.nan


def read_wfdb(path: Path) -> Contents:
    """Read the record that this header or signal file belongs to."""
    header = read_header(header_of(path) or path)
    warnings = header.warnings
    segments = list(_segments(header)) if header.segments else [(0, _stored(header, warnings))]
    keys = list(dict.fromkeys(key for _, stored in segments for key in stored))
    if not keys:
        raise WearlabError(
            f"{path}: the record holds no samples. {' '.join(warnings[:3])}".rstrip()
            + "\nPut its signal files beside its header, or copy them again."
        )
    limits.refuse_above(limits.CHANNELS, len(keys), "channels", path)
    zero = next(first for first, stored in segments if stored)
    stamps = header.stamps and replace(header.stamps, shown_s=(header.stamps.at(zero / header.rate_hz),))
    names = dict(zip(keys, distinct([key.name for key in keys]), strict=True))
    tracks = []
    for per_frame in dict.fromkeys(key.per_frame for key in keys):
        own = {key: names[key] for key in keys if key.per_frame == per_frame}
        tracks.append(_track(own, [(first - zero, stored) for first, stored in segments], header.rate_hz))
    return Contents(path, "WFDB", tracks, warnings=list(dict.fromkeys(warnings)), stamps=stamps)


def _segments(header: Header) -> Iterator[tuple[int, _Stored]]:
    """Yield each segment's first frame and signals. One that cannot be read is a gap."""
    # After a layout segment, which has no length, signals go by their names. Otherwise by their places.
    fixed: list[Signal] | None = [] if header.segments[0][1] else None
    read: dict[tuple[str, int], _Stored] = {}
    first, problems = 0, []
    for name, n_frames in header.segments:
        if n_frames and name != NULL and (name, n_frames) not in read:
            try:
                segment = replace(_segment(header, name, n_frames), n_frames=n_frames)
                if fixed is not None and len(segment.signals) == len(fixed := fixed or segment.signals):
                    pairs = zip(segment.signals, fixed, strict=True)
                    segment.signals = [replace(s, description=f.description) for s, f in pairs]
                read[name, n_frames] = _stored(segment, header.warnings)
            except WearlabError as error:
                problems.append(" ".join(str(error).split("\n")).removeprefix(f"{header.path.parent}/"))
                read[name, n_frames] = {}
        yield first, read.get((name, n_frames), {})
        first += n_frames
    if problems:
        header.warnings.append(f"Left out {len(problems):,} segment(s), as gaps. The first: {problems[0]}")
    if header.n_frames not in (0, first):
        header.warnings.append(f"The header declares {header.n_frames:,} frames, but its segments {first:,}.")


def _segment(header: Header, name: str, n_frames: int) -> Header:
    if not (path := segment_header(header, name)):
        raise WearlabError(f"{name}.hea is not there.")
    segment = read_header(path)
    if (
        segment.segments
        or abs(segment.rate_hz / header.rate_hz - 1) > 1e-6
        or segment.n_frames not in (0, n_frames)
    ):
        raise damaged(path, "it does not have the rate and length that the record gives it")
    return segment


def _stored(header: Header, warnings: list[str]) -> _Stored:
    """Scan a single segment's files. One that is missing or empty loses only its own signals."""
    by_file: dict[str, list[tuple[_Key, Signal]]] = defaultdict(list)
    seen = Counter[str]()
    for position, signal in enumerate(header.signals, 1):
        seen[name := signal.description or f"ch{position}"] += 1
        key = _Key(name if seen[name] == 1 else f"{name}_{seen[name]}", signal.unit, signal.per_frame)
        if signal.format and signal.file != NULL:
            by_file[signal.file].append((key, signal))
    stored: _Stored = {}
    for name, members in by_file.items():
        keys, signals = zip(*members, strict=True)
        if len({signal.format for signal in signals}) > 1 or any(
            signal.first_byte not in (0, signals[0].first_byte) for signal in signals
        ):
            raise damaged(header.path, f"the signals of {name} differ in format or byte offset")
        if leads_outside(name):
            warnings.append(f"The header names {name}, which was looked for only in the header's own folder.")
        path = named_file(header, name)
        if path and (file := scanned(path, signals, header.n_frames, warnings)).n_frames:
            stored |= {key: (file, position) for position, key in enumerate(keys)}
        else:
            problem = "holds no samples" if path else "is not there"
            warnings.append(f"Left out {some([key.name for key in keys])}: {name} {problem}.")
    if guessed := [key.name for key, (file, at) in stored.items() if not file.signals[at].is_calibrated]:
        warnings.append(f"The header gives no gain for {some(guessed)}, so it is WFDB's default, 200.")
    return stored


def _track(names: dict[_Key, str], stored_by_frame: list[tuple[int, _Stored]], frame_rate_hz: float) -> Track:
    """Collect the signals that have the same number of samples in a frame."""
    per_frame, segments, is_whole = next(iter(names)).per_frame, [], True
    for first_frame, stored in stored_by_frame:
        files = defaultdict(list)
        for row, key in enumerate(names):
            if key in stored:
                files[stored[key][0]].append((row, stored[key][1]))
        if files:
            segments.append(_Segment(first_frame, max(file.n_frames for file in files), dict(files)))
            is_whole &= names.keys() <= stored.keys() and all(
                file.n_frames == segments[-1].n_frames
                and not (file.has_invalid or any(signal.skew_frames for signal in file.signals))
                for file in files
            )
    rate_hz = frame_rate_hz * per_frame
    edges = np.cumsum([0, *(segment.n_frames * per_frame for segment in segments)])
    channels = tuple(describe(name, key.unit) for key, name in names.items())
    track = Track(channels, rate_hz, _LazyTrack(len(names), per_frame, segments, edges.tolist()))
    track.may_have_missing = not is_whole
    places = np.array([float(segment.first_frame * per_frame) for segment in segments])
    if (places != edges[:-1]).any():
        knots = np.column_stack([edges[:-1], edges[1:] - 1])
        track.times_s = KnottedTimes(
            knots.ravel(), (knots + (places - edges[:-1])[:, None]).ravel() / rate_hz
        )
    return track
