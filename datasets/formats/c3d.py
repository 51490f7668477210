"""Read C3D files from gait laboratories: the analog channels or, if there are none, the markers."""

import io
import warnings
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.contents import Contents, Track
from wearlab.datasets.formats.headers import damaged, decode, distinct
from wearlab.datasets.formats.naming import describe, with_sensor
from wearlab.datasets.recording import Channel


def read_c3d(path: Path) -> Contents:
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        reader = _open(path, file)
        _check_sizes(path, reader)
        track = _analog(reader) if reader.header.analog_count else _markers(reader)
    if not (track.rate_hz and 0 < track.rate_hz < np.inf):
        raise damaged(path, f"the header gives a rate of {track.rate_hz} Hz")
    return Contents(path, "C3D", [track])


def _open(path: Path, file: BinaryIO) -> Any:
    try:
        import c3d
    except ImportError as error:
        raise WearlabError(
            f"{path}: reading C3D needs an extra.\nInstall it with: pip install '.[c3d]'"
        ) from error

    class Reader(c3d.Reader):
        """A reader without c3d's exact checks on ratios of rounded rates, which fail at 59.94 Hz."""

        def _check_metadata(self) -> None:
            """Skip the library's check, which `_check_sizes` replaces."""

        @property
        def analog_per_frame(self) -> int:
            return int(self.header.analog_count) // max(int(self.analog_used), 1)

    reader = Reader(io.BytesIO(_without_repeated_parameters(file)))
    reader._handle = file  # the samples are read from the file itself
    return reader


def _without_repeated_parameters(file: BinaryIO) -> bytes:
    """Return the header and parameters, each only once. Vicon Nexus repeats some, which c3d refuses."""
    at = 512 * (file.read(1)[0] - 1) + 4
    file.seek(0)
    head = file.read(at)
    is_mips = head[-1] == 86
    section = file.read(max(512 * head[-2] - 4, 0))
    kept, seen, at = [], set(), 0
    while at + 2 <= len(section) and all(section[at : at + 2]):
        name_end = at + 2 + abs(int.from_bytes(section[at : at + 1], signed=True))
        size = int.from_bytes(section[name_end : name_end + 2], "big" if is_mips else "little")
        end = name_end + size if size else len(section)
        if (key := (section[at + 1], section[at + 2 : name_end].upper())) not in seen:
            kept.append(section[at:end])
        seen.add(key)
        at = end
    # The last parameter may run past the blocks that the header declares.
    return head + b"".join(kept) + file.read(max(at - len(section), 0)) + bytes(len(section))


def _n_frames(reader: Any) -> int:
    return int(reader.last_frame) - int(reader.first_frame) + 1


def _check_sizes(path: Path, reader: Any) -> None:
    header, n_points, n_analog = reader.header, int(reader.point_used), int(reader.analog_used)
    analog_words = n_analog * reader.analog_per_frame
    if (
        (header.point_count, header.analog_count) != (n_points, analog_words)
        or (header.scale_factor < 0) != (reader.point_scale < 0)
        or not np.isclose(header.frame_rate, reader.point_rate, 1e-3)
        or (
            analog_words
            and not np.isclose(reader.analog_rate, reader.point_rate * reader.analog_per_frame, 1e-3)
        )
    ):
        raise damaged(path, "the header and the parameters disagree on the channels or their rate")
    limits.refuse_above(limits.CHANNELS, n_analog if analog_words else 3 * n_points, "channels", path)
    declared, words = _n_frames(reader), 4 * n_points + analog_words
    if declared < 1 or not words or header.data_block < 3:
        raise damaged(path, "the file holds no samples")
    data_bytes = max(path.stat().st_size - 512 * (int(header.data_block) - 1), 0)
    present = data_bytes // (words * (4 if reader.point_scale < 0 else 2))
    if declared > present:
        raise damaged(path, f"the header declares {declared:,} frames, but the file holds {present:,}")
    if declared == 2**16 - 1 and present > declared + 512:  # the 16-bit count overflowed
        raise damaged(path, f"the header counts only {declared:,} of the file's {present:,} frames")
    limits.refuse_above(limits.VALUES_IN_MEMORY, declared * words, "values", path)


def _texts(reader: Any, name: str, count: int) -> list[str]:
    """Return exactly `count` entries of a parameter. Those after the 255th are in `<name>2` and so on."""
    texts = []
    for suffix in ("", *range(2, 2 + count // 255)):
        if (parameter := reader.get(f"{name}{suffix}")) is not None and parameter.bytes:
            width = parameter.dimensions[0] if parameter.dimensions else 1
            texts += [
                decode(parameter.bytes[at : at + width]) for at in range(0, len(parameter.bytes), width)
            ]
    return (texts + [""] * count)[:count]


def _analog(reader: Any) -> Track:
    count = int(reader.analog_used)
    names, units = distinct(_texts(reader, "ANALOG:LABELS", count)), _texts(reader, "ANALOG:UNITS", count)
    descriptions = _texts(reader, "ANALOG:DESCRIPTIONS", count)
    channels = tuple(
        with_sensor(describe(name, unit), "EMG" if "EMG" in description.upper().split() else "")
        for name, unit, description in zip(names, units, descriptions, strict=True)
    )
    values = np.empty((count, _n_frames(reader), reader.analog_per_frame))
    for frame, (_, _, analog) in zip(range(_n_frames(reader)), reader.read_frames(copy=False), strict=True):
        values[:, frame] = analog
    values[np.isinf(values)] = np.nan
    return Track(channels, float(reader.analog_rate), values.reshape(count, -1))


def _markers(reader: Any) -> Track:
    (unit,) = _texts(reader, "POINT:UNITS", 1)
    names = distinct(_texts(reader, "POINT:LABELS", int(reader.point_used)))
    channels = tuple(Channel(f"{name}_{axis}", unit=unit) for name in names for axis in "xyz")
    values = np.empty((len(channels), _n_frames(reader)))
    for frame, (_, points, _) in zip(range(_n_frames(reader)), reader.read_frames(copy=False), strict=True):
        values[:, frame] = np.where(points[:, 3:4] < 0, np.nan, points[:, :3]).ravel()  # unseen by cameras
    return Track(channels, float(reader.point_rate), values)
