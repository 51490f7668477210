"""Write WFDB records and XDF files from their published descriptions."""

import struct

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.assemble import recordings_of
from wearlab.datasets.formats.read import read_file

BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


def write_record(path, values, names=("acc_x", "acc_y", "acc_z"), rate_hz=50, start="", unit="g"):
    """A header at `path` and a .dat in format 16, with a gain of 1000. `values` has a row for each sample."""
    path.parent.mkdir(parents=True, exist_ok=True)
    stored = np.rint(np.asarray(values) * 1000).astype("<i2")
    stored.tofile(path.with_suffix(".dat"))
    lines = [f"{path.stem} {len(names)} {rate_hz} {len(stored)} {start}"] + [
        f"{path.stem}.dat 16 1000/{unit} 16 0 {own[0]} {own.sum(dtype='i2')} 0 {name}"
        for name, own in zip(names, stored.T, strict=True)
    ]
    path.write_text("\n".join(lines) + "\n")
    return path


def _counted(count):
    return struct.pack("<BB", 1, count) if count < 256 else struct.pack("<BI", 4, count)


def chunk(tag, content, key=None):
    content = struct.pack("<H", tag) + (b"" if key is None else struct.pack("<I", key)) + content
    return _counted(len(content)) + content


def stream_header(key, name, n_channels, rate_hz, format="float32", type="", channels=()):
    """`channels` has a mapping for each, such as {"label": "x", "unit": "g"}."""
    described = "".join(
        "<channel>" + "".join(f"<{tag}>{text}</{tag}>" for tag, text in own.items()) + "</channel>"
        for own in channels
    )
    xml = (
        f'<?xml version="1.0"?><info><name>{name}</name><type>{type}</type>'
        f"<channel_count>{n_channels}</channel_count><nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_format>{format}</channel_format><desc><channels>{described}</channels></desc></info>"
    )
    return chunk(2, xml.encode(), key)


def sample_chunks(key, stamps, values, size=25):
    """Chunks of `size` samples. A NaN stamp is omitted. A row of `values` is an array or one text."""
    rows = [
        (b"\0" if np.isnan(stamp) else struct.pack("<Bd", 8, stamp))
        + (_counted(len(row)) + row.encode() if isinstance(row, str) else row.tobytes())
        for stamp, row in zip(stamps, values, strict=True)
    ]
    parts = (rows[at : at + size] for at in range(0, len(rows), size))
    return [chunk(3, _counted(len(part)) + b"".join(part), key) for part in parts]


def clock_offset(key, time_s, offset_s):
    return chunk(4, struct.pack("<2d", time_s, offset_s), key)


def write_xdf(path, chunks, date=""):
    xml = f'<?xml version="1.0"?><info><version>1.0</version><datetime>{date}</datetime></info>'
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"XDF:" + chunk(1, xml.encode()) + b"".join(chunks))
    return path


def read_damaged(path):
    """Read a damaged file through to its recordings. Return its warnings, or else our own error."""
    try:
        contents = read_file(path)
        recordings = recordings_of(contents, "s", "r")
    except WearlabError as error:
        assert "cannot be read (" not in str(error)  # which would wrap another exception
        return [f"refused as damaged: {error}"]
    assert all(own.read().shape == own.signal.shape for own in recordings)
    assert all((np.diff(track.times_s[:]) >= 0).all() for track in contents.tracks if track.times_s)
    return contents.warnings
