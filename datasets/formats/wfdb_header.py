"""Recognise and parse a WFDB header, as header(5) of the WFDB Applications Guide describes it."""

import codecs
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.headers import decode
from wearlab.datasets.formats.packed import head_of
from wearlab.datasets.recording import Stamps

NULL = "~"
"""The name of a segment or signal file that holds nothing."""
NAMED_AS_HEADER = re.compile(r"\.hea(\.txt)?(\.gz)?$", re.IGNORECASE)  # browsers add .txt

# The bits of a sample in each format. 0 stores nothing, and those from 508 are FLAC.
_BITS = {0: 0, 8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10}
_BITS |= {508: 8, 516: 16, 524: 24}
_LARGEST_BYTES = 2**22
_DEFAULT_RATE_HZ = 250.0
_DEFAULT_GAIN = 200.0
_REAL = r"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_WHOLE = r"[-+]?\d{1,18}"
_RECORD = re.compile(r"(?P<name>[\w.-]+)(?:/(?P<segments>\d{1,9}))?\s+(?P<signals>\d{1,9})(?P<rest>\s.*|)")
_RATE = re.compile(rf"({_REAL})(?:/{_REAL}(?:\({_REAL}\))?)?")
_SEGMENT = re.compile(r"(\S+)\s+(\d{1,15})")
_FORMAT = re.compile(r"(\d{1,3})(?:x(\d{1,9}))?(?::(\d{1,9}))?(?:\+(\d{1,15}))?")
_GAIN = re.compile(rf"({_REAL})(?:\(({_REAL})\))?(?:/(\S*))?")
_TIME = re.compile(r"(?:(?:([01]?\d|2[0-3]):)?([0-5]?\d):)?([0-5]?\d(?:\.\d*)?)")


@dataclass(frozen=True)
class Signal:
    file: str
    format: int
    per_frame: int
    skew_frames: int
    first_byte: int
    """Where the file's samples begin. In a FLAC file it counts samples."""
    gain: float
    """Stored units for each physical unit."""
    is_calibrated: bool
    baseline: float
    unit: str
    initial: int
    checksum: int
    description: str

    @property
    def bits(self) -> int:
        return _BITS[self.format]


@dataclass
class Header:
    path: Path
    name: str
    rate_hz: float
    """Frames per second."""
    n_frames: int
    """0 if the header does not say."""
    stamps: Stamps | None = None
    signals: list[Signal] = field(default_factory=list)
    segments: list[tuple[str, int]] = field(default_factory=list)
    """In place of signals: the name and the number of frames of each record that this one is made of."""
    warnings: list[str] = field(default_factory=list)


def is_header(head: bytes, name: str) -> bool:
    """Recognise a header by its first two lines. If it is named as one, the first will do."""
    first, second, *_ = *(line for _, line in _lines(head)[:2]), "", ""
    if not (record := _RECORD.fullmatch(first)):
        return False
    if NAMED_AS_HEADER.search(name):
        return True
    if record["segments"]:
        return bool(record["rest"] and _SEGMENT.fullmatch(second))
    # A table with spaces between its columns has the same kind of cell first on each line.
    signal = re.match(r"(?:~|\S+\.[A-Za-z]\w*)\s+(\d{1,3})(?![\d.,])", second)
    return bool(signal and int(signal[1]) in _BITS and "." not in record["name"])


def read_header(path: Path) -> Header:
    content = head_of(path, _LARGEST_BYTES + 1)
    limits.refuse_above(_LARGEST_BYTES, len(content), "bytes in a WFDB header", path)
    (number, first), *lines = _lines(content) or [(1, "")]
    if not (record := _RECORD.fullmatch(first)):
        raise _malformed(path, number, first, "the record's name and its number of signals")
    rate, length, *moment = record["rest"].split() + [""] * 4
    rate_hz = _real(match[1]) if (match := _RATE.fullmatch(rate)) else 0.0 if rate else _DEFAULT_RATE_HZ
    if not 1e-7 < rate_hz < 1e9:
        raise _malformed(path, number, rate, "a sampling frequency")
    if not re.fullmatch(r"\d{0,15}", length):
        raise _malformed(path, number, length, "a number of samples")
    header = Header(path, record["name"], rate_hz, int(length or 0))
    header.stamps = _start(moment[0], moment[1], header.warnings)
    if not rate:
        header.warnings.append(f"The header gives no rate, so it is WFDB's default, {rate_hz:g} Hz.")

    what, count = ("segments", int(record["segments"])) if record["segments"] else ("signals", int(record[3]))
    if count > len(lines):
        raise WearlabError(
            f"{path}: the header declares {count:,} {what}, but describes {len(lines):,}.\n"
            "It may be cut. Copy it again."
        )
    if record["segments"]:
        header.segments = [_segment(path, *line) for line in lines[:count]]
        return header
    limits.refuse_above(limits.CHANNELS, count, "channels", path)
    header.signals = [_signal(path, *line) for line in lines[:count]]
    if count < len(lines) and header.signals and lines[count][1].split()[0] == header.signals[-1].file:
        raise WearlabError(  # its samples would be dealt out to the other signals
            f"{path}: the header declares {count:,} signals, but describes more.\n"
            f"Correct the number on line {number}."
        )
    if (
        count == len(lines)
        and content[-1:] not in b"\r\n\0"
        and 0 < len(lines[-1][1].split() if lines else "") < 9
    ):
        header.warnings.append(
            "The header ends within a line. If it was cut, the last signal's scale is wrong."
        )
    return header


def _lines(content: bytes) -> list[tuple[int, str]]:
    """Return the numbered lines that are neither empty nor comments."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    lines = enumerate(map(decode, content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a").splitlines()), 1)
    return [(number, line) for number, line in lines if line and not line.startswith("#")]


def _real(text: str) -> float:
    return float(text.replace(",", "."))  # as C prints it in many locales


def _malformed(path: Path, number: int, found: str, expected: str) -> WearlabError:
    return WearlabError(
        f"{path}, line {number}: expected {expected}, found {found[:60]!r}.\n"
        "Correct the line, or copy the header again."
    )


def _start(time: str, date: str, warnings: list[str]) -> Stamps | None:
    """Return the base time and date as a clock. Midnight with no date stands for an unknown time."""
    if not time:
        return None
    try:
        if not (match := _TIME.fullmatch(time)):
            raise ValueError(time)
        time_s = 3600 * int(match[1] or 0) + 60 * int(match[2] or 0) + float(match[3])
        if not date.strip("0/"):
            return Stamps("time of day", (time_s,)) if time_s else None
        midnight = datetime.strptime(date, "%d/%m/%Y").replace(tzinfo=UTC)
    except ValueError:
        found = f"{time} {date}".strip()[:60]
        warnings.append(f"Left out its start, {found!r}, which is not written as HH:MM:SS DD/MM/YYYY.")
        return None
    return Stamps("date", (midnight.timestamp() + time_s,), is_nominal=True)  # archives shift their dates


def _segment(path: Path, number: int, line: str) -> tuple[str, int]:
    if not (match := _SEGMENT.fullmatch(line)):
        raise _malformed(path, number, line, "a segment's name and its number of samples")
    return match[1], int(match[2])


def _signal(path: Path, number: int, line: str) -> Signal:
    file, format, scale, *rest = line.split(None, 8) + [""] * 8
    if not (stored := _FORMAT.fullmatch(format)) or int(stored[1]) not in _BITS:
        raise _malformed(path, number, format, f"a signal format ({', '.join(map(str, sorted(_BITS)[1:]))})")
    calibration = _GAIN.fullmatch(scale or "0")
    gain, baseline = (_real(calibration[at] or "0") for at in (1, 2)) if calibration else (0.0, 0.0)
    if not calibration or not (gain == 0 or 1e-100 < abs(gain) < 1e100) or abs(baseline) > 1e100:
        raise _malformed(path, number, scale, "a gain, such as 200(0)/mV")
    # Bits, zero, initial value, checksum and block size. Some writers skip to the description.
    numbers: list[int] = []
    while len(numbers) < 5 and re.fullmatch(_WHOLE, rest[0]):
        numbers.append(int(rest.pop(0)))
    if len(numbers) < 5 and rest[0] and not re.match(r"[^\W\d]", rest[0]):
        raise _malformed(path, number, rest[0], "a whole number")
    zero = numbers[1] if len(numbers) > 1 else 0
    return Signal(
        file,
        int(stored[1]),
        per_frame=max(int(stored[2] or 1), 1),
        skew_frames=int(stored[3] or 0),
        first_byte=int(stored[4] or 0),
        gain=gain or _DEFAULT_GAIN,
        is_calibrated=bool(gain),
        baseline=baseline if calibration[2] else zero,
        unit=calibration[3] or "mV",
        initial=numbers[2] if len(numbers) > 2 else zero,
        checksum=numbers[3] if len(numbers) > 3 else 0,
        description=" ".join(rest).strip(),
    )
