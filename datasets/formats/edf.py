"""Read EDF, EDF+ and BDF. Samples stay on disk, and only the requested records are read.

Not edfio 0.4: it loads a BDF whole (7.5 GiB for a 1 GiB file, 71 MiB here) and hides EDF+D record times.
"""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.contents import Contents, Track
from wearlab.datasets.formats.headers import damaged, decode, distinct
from wearlab.datasets.formats.naming import describe, with_sensor
from wearlab.datasets.recording import Channel, Interval, Samples, Stamps

_BLOCK_BYTES = 2**22
_FIELD_BYTES = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filter": 80,
    "samples per record": 8,
}
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_TIMED_TEXTS = re.compile(rb"([+-]\d{1,20}(?:\.\d*)?)(?:\x15(\d{1,20}(?:\.\d*)?))?\x14(.*)", re.DOTALL)


@dataclass(frozen=True)
class _Records:
    """The layout of the data records. Each holds a short segment of every signal, one after another."""

    path: Path
    first_byte: int
    count: int
    bytes_each: int
    duration_s: float
    sample_bytes: int


@dataclass(frozen=True)
class _Signal:
    first_byte: int
    """The signal's offset within a record."""
    gain: float
    offset: float


@dataclass(frozen=True)
class _LazyTrack:
    records: _Records
    per_record: int
    signals: tuple[_Signal, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.signals), self.records.count * self.per_record

    def read(self, start: int, stop: int) -> Samples:
        records, stop = self.records, min(stop, self.shape[1])
        values = np.empty((len(self.signals), max(stop - start, 0)))
        end_record = -(-stop // self.per_record)
        step = max(_BLOCK_BYTES // records.bytes_each, 1)
        for record in range(start // self.per_record, end_record, step):
            block = self._read_block(record, min(step, end_record - record))
            at = record * self.per_record
            low, high = max(start, at), min(stop, at + len(block) * self.per_record)
            for row, signal in zip(values[:, low - start : high - start], self.signals, strict=True):
                stored = block[:, signal.first_byte :][:, : self.per_record * records.sample_bytes]
                np.multiply(_integers(stored, records.sample_bytes)[low - at : high - at], signal.gain, row)
                row += signal.offset
        return values

    def _read_block(self, first: int, count: int) -> NDArray[np.uint8]:
        path, size = self.records.path, self.records.bytes_each
        try:
            block = np.fromfile(path, np.uint8, count * size, offset=self.records.first_byte + first * size)
            return block.reshape(count, size)
        except (OSError, ValueError) as error:
            raise WearlabError(f"{path}: the file was moved or cut while in use.\nRun again.") from error


def _integers(stored: NDArray[np.uint8], sample_bytes: int) -> NDArray[np.integer]:
    if sample_bytes == 2:
        return stored.ravel().view("<i2")
    padded = np.zeros((stored.size // 3, 4), np.uint8)
    padded[:, 1:] = stored.reshape(-1, 3)
    return padded.view("<i4").ravel() >> 8  # the shift keeps the sign


def read_edf(path: Path) -> Contents:
    head, fields = _read_header(path)
    is_bdf = head[0] == 0xFF
    contents = Contents(path, "BDF" if is_bdf else "EDF", [])
    sample_bytes = 3 if is_bdf else 2
    counts = [_whole(path, header["samples per record"], "samples per record", 0) for header in fields]
    starts = [sample_bytes * int(start) for start in np.cumsum([0, *counts])]
    records = _records(contents, head, len(fields), starts[-1], sample_bytes)

    annotation_spans = []
    by_count: dict[int, list[tuple[Channel, _Signal]]] = {}
    unusable = []
    names = distinct([header["label"] for header in fields])
    for name, header, count, start in zip(names, fields, counts, starts, strict=False):
        if header["label"] in _ANNOTATIONS:
            annotation_spans.append((start, count * sample_bytes))
        elif is_bdf and name.casefold() == "status":  # trigger bits
            continue
        elif count and (signal := _calibration(path, header, start)):
            sensor = "EMG" if re.search(r"\bs?EMG\b", header["transducer"], re.IGNORECASE) else ""
            channel = with_sensor(describe(name, header["unit"]), sensor)
            by_count.setdefault(count, []).append((channel, signal))
        else:
            unusable.append(name)
    if unusable:
        contents.warnings.append(f"Left out {some(unusable)}: the header gives no samples or no range.")
    if not by_count:
        raise WearlabError(f"{path}: the file holds no signals.\nGive the file with the recording itself.")
    if records.duration_s < 1e-9:
        raise damaged(path, f"the header gives a record duration of {records.duration_s:g} s")

    onsets_s = _read_annotations(contents, records, annotation_spans)
    first_s = float(np.nan_to_num(onsets_s[0]))
    contents.stamps, onsets_s = _start(head, first_s), onsets_s - first_s
    has_gaps = head[193:197] == b"DF+D" and _has_gaps(records, onsets_s, max(by_count))
    for count, members in by_count.items():
        channels, signals = zip(*members, strict=True)
        rate_hz = count / records.duration_s
        track = Track(channels, rate_hz, _LazyTrack(records, count, signals), may_have_missing=False)
        if has_gaps:
            limits.refuse_above(limits.VALUES_IN_MEMORY, records.count * count, "sample times", path)
            track.times_s = (onsets_s[:, None] + np.arange(count) / rate_hz).ravel()
        contents.tracks.append(track)
    return contents


def _start(head: bytes, first_record_s: float) -> Stamps | None:
    """Return the local time of the first sample, unless the header's date is missing or anonymised."""
    try:
        day, month, year, hour, minute, second = (
            int(head[at : at + 2]) for at in (168, 171, 174, 176, 179, 182)
        )
        start = datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        return None
    is_default = (day, month) == (1, 1) and (year in (85, 0, 70) or not (hour or minute or second))
    if is_default or head[88:168].startswith(b"Startdate X"):
        return None
    return Stamps("date", (start.timestamp() + first_record_s,), is_nominal=True)


def _number(path: Path, text: str, what: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not abs(number) < 1e100:
        raise damaged(path, f"the header's {what} is {text!r}, which is not a number")
    return number


def _whole(path: Path, text: str, what: str, least: int) -> int:
    number = _number(path, text, what)
    if not (number.is_integer() and least <= number < 10**8):
        raise damaged(path, f"the header's {what} is {text!r}, which is impossible")
    return int(number)


def _read_header(path: Path) -> tuple[bytes, list[dict[str, str]]]:
    """Read the general header, and each signal's fields."""
    with path.open("rb") as file:
        head = file.read(256)
        if len(head) < 256:
            raise damaged(path, "the file ends inside its header")
        n_signals = _whole(path, decode(head[252:]), "number of signals", 1)
        limits.refuse_above(limits.CHANNELS, n_signals, "channels", path)
        if _whole(path, decode(head[184:192]), "length", 0) != 256 * (n_signals + 1):
            raise damaged(path, f"the header's length does not fit its {n_signals} signals")
        if path.stat().st_size < 256 * (n_signals + 1):
            raise damaged(path, "the file ends inside its header")
        fields: list[dict[str, str]] = [{} for _ in range(n_signals)]
        for name, width in _FIELD_BYTES.items():
            for header in fields:
                header[name] = decode(file.read(width))
    return head, fields


def _records(contents: Contents, head: bytes, n_signals: int, bytes_each: int, sample_bytes: int) -> _Records:
    path, first_byte = contents.path, 256 * (n_signals + 1)
    limits.refuse_above(limits.EDF_RECORD_BYTES, bytes_each, "bytes in one record", path)
    declared = _whole(path, decode(head[236:244]), "number of records", -1)
    present, spare_bytes = divmod(path.stat().st_size - first_byte, bytes_each) if bytes_each else (0, 0)
    if declared > present or (0 < declared < present and spare_bytes):
        raise damaged(path, f"the header declares {declared:,} records, but the file holds {present:,}")
    if not present:
        raise damaged(path, "the file holds a header but no samples")
    if declared not in (-1, present):
        contents.warnings.append(
            f"The header declares {declared:,} records, but the file holds {present:,}. All were read."
        )
    if spare_bytes:
        contents.warnings.append(f"Left out the last {spare_bytes:,} bytes, which are not a whole record.")
    duration_s = _number(path, decode(head[244:252]), "record duration")
    return _Records(path.absolute(), first_byte, present, bytes_each, duration_s, sample_bytes)


def _calibration(path: Path, fields: dict[str, str], first_byte: int) -> _Signal | None:
    low, high, digital_low, digital_high = (
        _number(path, fields[name], f"{name} of {fields['label']!r}") for name in fields if "imum" in name
    )
    if low == high or abs(digital_high - digital_low) < 1:
        return None
    gain = (high - low) / (digital_high - digital_low)
    return _Signal(first_byte, gain, low - gain * digital_low)


def _read_annotations(
    contents: Contents, records: _Records, spans: list[tuple[int, int]]
) -> NDArray[np.float64]:
    """Add the intervals to `contents`. Return each record's time since the header's start, or NaN."""
    onsets_s = np.full(records.count, np.nan)
    found, moments, unreadable = [], [], 0
    with records.path.open("rb", buffering=0) as file:
        for start, size in spans:
            for record in range(records.count):
                file.seek(records.first_byte + record * records.bytes_each + start)
                for position, entry in enumerate(filter(None, file.read(size).rstrip(b"\0").split(b"\0"))):
                    if not (match := _TIMED_TEXTS.fullmatch(entry)):
                        unreadable += 1
                        continue
                    onset_s, duration_s = float(match[1]), float(match[2] or 0)
                    if position == 0 and start == spans[0][0] and match[3].startswith(b"\x14"):
                        onsets_s[record] = onset_s
                    for label in filter(None, map(decode, match[3].split(b"\x14"))):
                        if duration_s:
                            found.append((onset_s, duration_s, label))
                        else:
                            moments.append(label)
    zero_s = float(np.nan_to_num(onsets_s[0]))
    contents.intervals = [
        Interval(onset_s - zero_s, onset_s - zero_s + duration_s, label)
        for onset_s, duration_s, label in sorted(found)
    ]
    if moments:
        contents.warnings.append(
            f"Annotations without a duration label nothing: {some(list(dict.fromkeys(moments)))}."
        )
    if unreadable:
        contents.warnings.append(f"Left out damaged annotations: {unreadable:,}.")
    return onsets_s


def _has_gaps(records: _Records, onsets_s: NDArray[np.float64], most_per_record: int) -> bool:
    half_sample_s = records.duration_s / most_per_record / 2
    if np.isnan(onsets_s).any():
        record = np.isnan(onsets_s).argmax() + 1
        raise damaged(records.path, f"the recording is discontinuous, but record {record} has no time")
    if (early := np.diff(onsets_s) < records.duration_s - half_sample_s).any():
        raise damaged(records.path, f"record {early.argmax() + 2} starts before the one before it ends")
    return bool(np.abs(onsets_s - np.arange(records.count) * records.duration_s).max() > half_sample_s)
