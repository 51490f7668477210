"""UMAFall: acted falls and daily activities, a phone in the pocket (200 Hz) and four tags (20 Hz)."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from wearlab.datasets.dataset import Source, Unusable
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.public.base import DataFile
from wearlab.datasets.public.falls import Activity, FallDataset
from wearlab.datasets.public.text import GET_IT_AGAIN, Table, parse_bearing_strays, read_text
from wearlab.datasets.recording import Channel, Recording, Samples
from wearlab.datasets.selection import chosen_channels
from wearlab.datasets.signal.resampling import resample

PHONE_HZ, TAG_HZ = 200.0, 20.0
MAX_GAP_S = 0.5
MAX_STAMP_MS = 600_000
"""Trials last 15 s. A row stamped later than this is broken."""
DIRECTIONS = {"forward_fall": "forward", "backward_fall": "backward", "lateral_fall": "sideways"}
UNITS = {"acc": "g", "gyro": "deg/s", "mag": "uT"}
"""In the order of the files' sensor types."""
# Inferred from gravity before and after the falls. The phone and the wrist tag are worn either way up.
POINTS = {
    "pocket": ("", "", ""),
    "chest": ("up", "right", "forward"),
    "waist": ("up", "right", "forward"),
    "wrist": ("", "", ""),
    "ankle": ("up", "", ""),
}
# A tag's magnetometer has axes of its own.
CHANNELS = tuple(
    Channel(f"{site}_{kind}_{axis}", kind, UNITS[kind], site, "" if kind == "mag" else points)
    for site, directions in POINTS.items()
    for kind in (("acc",) if site == "pocket" else UNITS)
    for axis, points in zip("xyz", directions, strict=True)
)
STAMP, XYZ, TYPE, SENSOR = 0, slice(2, 5), 5, 6

SPREADSHEET = (
    "umafall: a spreadsheet moved the decimal points in files of {}. Acceleration was repaired; "
    "gyroscope and magnetometer values cannot be, and count as lost."
)
QUARTER_SCALE = "umafall: some tags read a quarter of the acceleration at a trial's start. That was repaired."
ABSENT = "umafall: some trials of {} have no {} sensor, whose channels count as lost there."
GAPS = f"umafall: where a sensor was silent for over {MAX_GAP_S:g} s, its samples count as lost."


@dataclass(kw_only=True)
class Umafall(FallDataset):
    """UMAFall: 3 kinds of acted fall and 12 daily activities, with a phone and four sensor tags.

    The phone in the pocket samples at 200 Hz, and the tags at the chest, waist, wrist and ankle at 20 Hz.

    Parameters
    ----------
    rate_hz : float or None, default=None
        The rate to which all channels are brought, from 1 to 1000 Hz. None uses the rate of the fastest
        selected sensor.
    """

    name = "umafall"
    citation = (
        "Casilari, Santoyo-Ramón and Cano-García (2017), UMAFall: a multisensor dataset for the research "
        "on automatic fall detection, Procedia Computer Science 110"
    )
    terms = "CC BY 4.0"
    address = "https://ndownloader.figshare.com/files/43076140"
    checksum = "md5:40055f4b09a29c35a8c8705b1a92c6b8"
    layout = (
        r"UMAFall_(?P<subject>Subject_[0-9]+)_(?P<group>ADL|Fall)_(?P<activity>[^/]+?)_[0-9]+_[0-9_-]+\.csv"
    )
    example = "UMAFall_Subject_02_Fall_forwardFall_1_2016-06-13_20-43-52.csv"

    rate_hz: float | None = None

    def sources(self) -> Iterator[Source]:
        wanted = chosen_channels(self.channels, CHANNELS)
        channels = tuple(channel for channel in CHANNELS if channel in wanted)
        rate_hz = max(_native_hz(c.site) for c in channels) if self.rate_hz is None else self.rate_hz
        if not (isinstance(rate_hz, int | float) and 1 <= rate_hz <= 1000):
            raise WearlabError(f"dataset.rate_hz is {rate_hz!r}.\nGive 1 to 1000 Hz, or leave it out.")
        channels = tuple(
            replace(c, rate_hz=_native_hz(c.site)) if _native_hz(c.site) < rate_hz else c for c in channels
        )
        for file in self.files():
            name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", file["activity"]).lower()
            category = "fall" if file["group"].lower() == "fall" else ""
            subject = file["subject"].capitalize()
            read = partial(_read, file, subject, channels, float(rate_hz))
            yield self.trial(file, subject, Activity(name, category, DIRECTIONS.get(name, "")), read)


def _native_hz(site: str) -> float:
    return PHONE_HZ if site == "pocket" else TAG_HZ


def _read(file: DataFile, subject: str, channels: tuple[Channel, ...], rate_hz: float) -> Recording:
    text = read_text(file.path)
    header_end = text.find("\n", text.rfind("\n%") + 1) + 1
    header, body = text[:header_end], text[header_end:]
    ids = _sensor_ids(header, file.path)
    body = re.sub(r"(?m)^\ufeff?%.*", "", header) + body
    warnings = []
    if from_spreadsheet := _has_thousands_dots(header, body):
        body = "\n".join(map(_repair_row, body.splitlines()))
        warnings.append(SPREADSHEET.format(subject))
    elif body.rstrip().endswith(";"):
        body = re.sub(r"(?m);+\s*$", "", body)
    rows, n_strays = parse_bearing_strays(body, 7, ";", file.path)
    n_strays += int(np.count_nonzero(out_of_time := np.abs(rows[:, STAMP]) > MAX_STAMP_MS))
    if n_strays:
        warnings.append(f"umafall: {file.name} has stray or broken lines ({n_strays}), which are not used.")
    rows = rows[np.isfinite(rows).all(axis=1) & ~out_of_time]
    rows = rows[rows[:, XYZ].any(axis=1) | (rows[:, TYPE] == 1)]  # only a gyroscope can truly read all zeros

    streams = {}
    for site, kind in dict.fromkeys((channel.site, channel.kind) for channel in channels):
        of_site = rows[rows[:, SENSOR] == ids.get(site, math.nan)]
        if len(stream := of_site[of_site[:, TYPE] == list(UNITS).index(kind)]):
            streams[site, kind] = stream[np.argsort(stream[:, STAMP], kind="stable")]
        elif not (from_spreadsheet and kind != "acc"):
            warnings.append(ABSENT.format(subject, f"{site} {kind}" if len(of_site) else site))
    if not streams:
        raise Unusable("none of the chosen channels has usable samples")
    for (_, kind), stream in streams.items():
        if kind == "acc" and (n_small := _n_quarter_scale(stream[:, XYZ])):
            stream[:n_small, XYZ] *= 4
            warnings.append(QUARTER_SCALE)

    first_s = min(stream[0, STAMP] for stream in streams.values()) / 1000
    duration_s = max(stream[-1, STAMP] for stream in streams.values()) / 1000 - first_s
    signal = np.full((len(channels), round(duration_s * rate_hz) + 1), np.nan, dtype=np.float32)
    for (site, kind), stream in streams.items():
        grid_hz = max(rate_hz, _native_hz(site))
        n_samples = math.ceil(signal.shape[1] * grid_hz / rate_hz)
        axes = _snap_to_grid(_times_s(stream, site) - first_s, stream[:, XYZ].T, grid_hz, n_samples)
        axes = resample(axes, grid_hz, rate_hz)[:, : signal.shape[1]]
        if np.isnan(axes).any():
            warnings.append(GAPS)
        for row, channel in enumerate(channels):
            if (channel.site, channel.kind) == (site, kind):
                signal[row] = axes["xyz".index(channel.name[-1])]
    name = file.name.rpartition(".")[0]
    return Recording(subject, name, channels, rate_hz, signal, warnings=tuple(dict.fromkeys(warnings)))


def _sensor_ids(header: str, path: Path) -> dict[str, int]:
    """Read each site's sensor number from lines like `%C4:BE:84:71:A5:02; 2; WAIST; SensorTag`."""
    lines = re.findall(rf";\s*([0-9]+)\s*;[a-z_ ]*({'|'.join(POINTS)})", header.lower())
    ids = {site: int(number) for number, site in lines}
    if not ids or len(set(ids.values())) < len(ids):
        raise WearlabError(f"{path}: the header does not say which sensor is worn where.\n{GET_IT_AGAIN}")
    return ids


def _has_thousands_dots(header: str, body: str) -> bool:
    """Detect numbers into which a spreadsheet has put thousands separators.

    A spreadsheet also pads the header with empty cells. Without that padding, one odd number is not enough.
    """
    is_padded = ";;;" in header
    found = re.findall(r"[0-9]\.[0-9]{3}\.[0-9]{3}", body if is_padded else body[-4000:])
    return len(found) >= (1 if is_padded else 5)


def _n_quarter_scale(acceleration_g: Table) -> int:
    """Count the leading rows that were scaled for a range of 2 g while the tag was measuring in 8 g.

    They have steps of 1/16384 g. Correct rows have steps of 1/4096 g, except for a few during an impact.
    """
    counts = acceleration_g * 16384
    if np.abs(counts - np.rint(counts)).max() > 1e-3 or np.linalg.norm(acceleration_g[0]) > 0.5:
        return 0
    is_fine = (np.rint(counts) % 4).any(axis=1) & (np.abs(acceleration_g) <= 2).all(axis=1)
    # Take the best-fitting cut, since one quarter-scale row in 64 falls on the coarse steps by chance.
    n_rows = int(np.argmax(np.cumsum([0, *np.where(is_fine, 1, -1)])))
    # If such a row comes just after the cut, it lacks the jump that the first correct row shows.
    while 0 < n_rows < len(counts) and math.dist(*acceleration_g[n_rows - 1 : n_rows + 1]) < 0.05:
        n_rows += 1
    return n_rows


def _repair_row(line: str) -> str:
    """Repair a row in which 1.0625 became 10.625. Only acceleration, being under 10 g, is unambiguous."""
    cells = line.rstrip("; \t").split(";")
    if len(cells) == 7:
        for column in range(7)[XYZ]:
            digits = re.fullmatch(r"(-?[0-9])([0-9]*)", cells[column].strip().replace(".", ""))
            cells[column] = f"{digits[1]}.{digits[2]}0" if digits and cells[TYPE].strip() == "0" else "nan"
    return ";".join(cells)


def _times_s(stream: Table, site: str) -> Table:
    """Return the sample times. Timestamps mark arrival, so the phone's late bursts are spread backwards."""
    times_s = stream[:, STAMP] / 1000
    if site != "pocket":
        return times_s
    least_s = np.arange(len(times_s)) * 0.9 / PHONE_HZ
    return np.minimum.accumulate((times_s - least_s)[::-1])[::-1] + least_s


def _snap_to_grid(times_s: Table, axes: Samples, rate_hz: float, n_samples: int) -> Samples:
    """Move each sample to the nearest grid step, then interpolate the steps that are left empty.

    Interpolating at the original times would flatten an impact. Of several samples at one step, the largest
    is kept.
    """
    steps = np.clip(np.rint(times_s * rate_hz), 0, n_samples - 1)
    order = np.lexsort((-np.linalg.norm(axes, axis=0), steps))
    steps, firsts = np.unique(steps[order], return_index=True)
    grid = np.arange(n_samples)
    even = np.array([np.interp(grid, steps, axis[order[firsts]]) for axis in axes])
    edges = np.concatenate([[-1], steps, [n_samples]]).astype(int)
    for gap in np.flatnonzero(np.diff(edges) > MAX_GAP_S * rate_hz):
        even[:, edges[gap] + 1 : edges[gap + 1]] = np.nan
    return even
