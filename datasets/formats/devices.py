"""Read rates, units, channel names and kinds from the preambles of device exports."""

import json
import re
from collections.abc import Callable

from wearlab.datasets.formats.cells import BadCell, parse_numbers
from wearlab.datasets.formats.dialect import is_value
from wearlab.datasets.formats.empatica import read_empatica
from wearlab.datasets.formats.headings import Heading, rename, spread
from wearlab.datasets.formats.layout import Layout
from wearlab.datasets.formats.named_rates import named_rate_hz
from wearlab.datasets.formats.naming import describe, site_of, with_sensor
from wearlab.datasets.formats.preamble import (
    apply_stated_rate,
    mark,
    parse_rate_hz,
    set_rate,
    set_start,
    value_after,
)

_GENEACTIV_COLUMNS = {
    "timestamp": "", "x": "g", "y": "g", "z": "g", "light": "lux", "button": "", "temperature": "°C",
    "svm": "g", "sd x": "g", "sd y": "g", "sd z": "g", "peak light": "lux",  # only in a file of epochs
}  # fmt: skip
_ARFF_ATTRIBUTE = re.compile(
    r"""^\W*@attribute\s+(?:'([^']+)'|"([^"]+)"|(\S+))""", re.IGNORECASE | re.MULTILINE
)
_KIND_OF_SENSOR = {"EMG": "emg", "ACC": "acc", "XYZ": "acc", "GYR": "gyro", "MAG": "mag", "GON": "gon"}


def _opensignals(preamble: str, layout: Layout) -> None:
    devices = json.loads(preamble[preamble.index("{") : preamble.rindex("}") + 1]).values()
    headings = []
    for number, device in enumerate(sorted(devices, key=lambda device: device.get("position", 0)), 1):
        names, sensors = device["column"], device["sensor"]
        kinds = ["ignore"] * (len(names) - len(sensors))  # the digital lines come before the sensors
        kinds += [_KIND_OF_SENSOR.get(sensor.upper()[:3], "other") for sensor in sensors]
        rate_hz = parse_rate_hz(str(device["sampling rate"]), ".")
        for name, kind in zip(names, kinds, strict=True):
            role = "counter" if name == "nSeq" and number == 1 else kind
            full_name = f"device {number} {name}" if len(devices) > 1 else str(name)
            headings.append(Heading(full_name, kind=role, rate_hz=rate_hz))
        if number == 1:
            set_start(layout, f"{device.get('date', '')} {device.get('time', '')}")
    layout.fewest_cells = len(headings)
    layout.headings = headings + [Heading() for _ in layout.headings[len(headings) :]]


def _emgworks(preamble: str, layout: Layout) -> None:
    layout.ragged = True
    channel = r"Label: (.*?) Sampling frequency: (\S+) .*?Unit: (.*?) ?Domain Unit"
    stated = {name.strip(): (rate, unit) for name, rate, unit in re.findall(channel, preamble)}
    for heading in layout.headings:
        if heading.name in stated:
            rate, heading.unit = stated[heading.name]
            heading.rate_hz = parse_rate_hz(rate, layout.decimal)
    mark(layout, r"X ?\[s\]", "time", "s")


def _trigno_discover(preamble: str, layout: Layout) -> None:
    layout.ragged = True
    rows = [cells for _, cells in layout.above]
    modes_at = next((at for at, cells in enumerate(rows) if cells[0].lower().startswith("sensor mode")), 0)
    mark(layout, r".*Time Series", "time", "s")
    for heading in layout.headings:
        heading.rate_hz = heading.rate_hz or named_rate_hz(heading.name)
    # The date is in the computer's locale. With a 12-hour clock that is taken to be American.
    stamp = value_after("Date/Time", layout)
    set_start(layout, stamp, True if re.match(r"\d+\.", stamp) else False if stamp.endswith("M") else None)
    if modes_at:
        sensors = spread(rows[modes_at - 1], len(layout.headings))
        for heading, sensor in zip(layout.headings, sensors, strict=True):
            without_serial = re.sub(r" *\(\d+\)$", "", sensor)
            heading.name = heading.name and f"{without_serial}: {heading.name}"


def _actigraph(preamble: str, layout: Layout) -> None:
    if order := re.search(r"date format ([dM])", preamble):
        layout.day_first = order[1] == "d"
    if not any(":" in cell for cell in layout.sample[0][1]):  # an excerpt's own stamps may start later
        stamp = f"{value_after('Start Date', layout)} {value_after('Start Time', layout)}"
        set_start(layout, stamp, layout.day_first)
    epoch = re.search(r"Epoch Period.*?(\d\d):(\d\d):(\d\d)", preamble)
    if epoch and (epoch_s := 3600 * int(epoch[1]) + 60 * int(epoch[2]) + int(epoch[3])):
        set_rate(layout, 1 / epoch_s)  # activity counts, not acceleration
        return
    if rate := re.search(r"at (\d+) Hz", preamble):
        set_rate(layout, parse_rate_hz(rate[1], "."))
    if len(layout.headings) in (3, 4) and not any(heading.name for heading in layout.headings):
        names = ["Timestamp", "Accelerometer X", "Accelerometer Y", "Accelerometer Z"]
        for heading, name in zip(reversed(layout.headings), reversed(names), strict=False):
            heading.name = name
    mark(layout, r"Accelerometer [XYZ]|Axis ?[123]", "acc", "g")


def _xsens(preamble: str, layout: Layout) -> None:
    apply_stated_rate(preamble, layout)
    mark(layout, "PacketCounter|Counter", "counter")
    mark(layout, "Status|UTC_|(Year|Month|Day|Second)$|RSSI", "ignore")
    mark(layout, "(Free)?Acc_", "acc", "m/s^2")
    mark(layout, "SampleTimeFine", "time", "us")


def _xsens_dot(preamble: str, layout: Layout) -> None:
    _xsens(preamble, layout)
    mark(layout, "Gyr_", "gyro", "deg/s")


def _xsens_mt(preamble: str, layout: Layout) -> None:
    _xsens(preamble, layout)
    mark(layout, "Gyr_", "gyro", "rad/s")
    mark(layout, "SampleTimeCoarse", "ignore")
    for heading in layout.headings:
        if heading.name == "SampleTimeFine":
            heading.scale = 100  # it ticks at 10 kHz


def _gcdc(preamble: str, layout: Layout) -> None:
    apply_stated_rate(preamble, layout)
    mark(layout, "time$", "time", "s")
    for letter, kind in (("A", "acc"), ("G", "gyro"), ("M", "mag")):
        mark(layout, f"{letter}[xyz]$", kind)
    first = layout.sample[0][1][0]
    if layout.headings[0].kind == "time" and re.fullmatch(r"\d{1,6}\.\d+", first):  # not Unix time
        set_start(layout, value_after("Start_time", layout), delay_s=float(first))


def _apdm(preamble: str, layout: Layout) -> None:
    """Apply the top row, which has each sensor's serial number and then its site, above its columns."""
    top = next((cells for _, cells in layout.above if cells[0].lower().startswith("format=")), [])
    names = [heading.name for heading in layout.headings]
    if not names[1].lower().startswith("accel"):
        raise ValueError("its three rows do not follow each other")
    starts = [at for at, name in enumerate(names) if at and name == names[1]]
    sensors = [list(filter(None, top[a:b])) for a, b in zip(starts, [*starts[1:], len(names)], strict=True)]
    labels = [cells[-1] if cells else "" for cells in sensors]
    for start, end, cells, label in zip(starts, [*starts[1:], len(names)], sensors, labels, strict=True):
        sensor = label if labels.count(label) == 1 else " ".join(reversed(cells))
        for at in range(start, end):
            layout.headings[at].site = site_of(label)
            names[at] = names[at] and f"{sensor} {names[at]}".strip()
    mark(layout, "Accel", "acc", "m/s^2")
    mark(layout, "Gyro", "gyro", "rad/s")
    mark(layout, "Magnet", "mag", "uT")
    rename(layout.headings, names)


def _geneactiv(preamble: str, layout: Layout) -> None:
    width = 1 + max(layout.value_columns)
    if width in (4, 5, 6, 7, 12) and not any(heading.name for heading in layout.headings):
        rename(layout.headings[:width], list(_GENEACTIV_COLUMNS))
        for heading in layout.headings[1:width]:
            heading.kind = "acc" if heading.name in ("x", "y", "z") else "other"
            heading.unit = _GENEACTIV_COLUMNS[heading.name]
    rate = re.search(r"Measurement Frequency\W+(\d+(?:[.,]\d+)?)", preamble)
    if rate and width <= 7:  # epochs keep the rate of the samples that they sum up
        set_rate(layout, parse_rate_hz(rate[1].replace(",", "."), "."))
    for heading in layout.headings:
        heading.site = site_of(value_after("Device Location Code", layout))


def _noraxon(preamble: str, layout: Layout) -> None:
    """Apply the row of keys and the row of their values, which come before the header."""
    rows = [cells for _, cells in layout.above]
    keys_at = ["begin_time" in cells for cells in rows].index(True)
    stated = dict(zip(rows[keys_at], rows[keys_at + 1], strict=False))
    set_rate(layout, parse_rate_hz(stated.get("frequency", ""), layout.decimal))
    mark(layout, "time$", "time", stated.get("time_units") or "s")
    if is_value(stated["begin_time"]):
        begin_s = float(parse_numbers([stated["begin_time"]], layout.decimal or ".")[0])
        set_start(layout, stated.get("measurement_date", ""), delay_s=begin_s)
    for heading in layout.headings:
        if heading.name in ("value", "x", "y", "z"):  # a file for each signal
            channel = with_sensor(describe(heading.name, stated.get("units", "")), stated.get("name", ""))
            heading.unit, heading.site = channel.unit_as_stored, channel.site
            heading.kind = "" if channel.kind == "other" else channel.kind
        channel = describe(heading.name, heading.unit)
        if channel.unit in ("uV", "mV") and not heading.kind:  # EMG is named only by its muscle
            named = describe(f"{stated.get('name', '') if heading.name == 'value' else ''} {heading.name}")
            heading.kind = with_sensor(named, "EMG").kind


def _arff(preamble: str, layout: Layout) -> None:
    names = ["".join(spellings) for spellings in _ARFF_ATTRIBUTE.findall(preamble)]
    if len(names) != len(layout.headings):
        raise ValueError(f"{len(names)} attributes for {len(layout.headings)} columns")
    rename(layout.headings, names)
    apply_stated_rate(preamble, layout)


def _physics_toolbox(preamble: str, layout: Layout) -> None:
    apply_stated_rate(preamble, layout)
    for name, kind, unit in (
        ("gF", "acc", "g"),
        ("a", "acc", "m/s^2"),
        ("w", "gyro", "rad/s"),
        ("B", "mag", "uT"),
    ):
        mark(layout, f"{name}[xyz]$", kind, unit)


def _polar(preamble: str, layout: Layout) -> None:
    apply_stated_rate(preamble, layout)
    mark(layout, r"[XYZ] \[G\]", "mag")  # gauss: its accelerometer is in mg


_DEVICES: tuple[tuple[str, str, Callable[[str, Layout], None]], ...] = (
    ("OpenSignals", r"OpenSignals Text File", _opensignals),
    ("Delsys EMGworks", r"Label: .* Sampling frequency: |X ?\[s\].*X ?\[s\]", _emgworks),
    ("Delsys Trigno Discover", r"Trigno Discover", _trigno_discover),
    ("ActiGraph", r"Created By ActiGraph", _actigraph),
    ("Xsens MT", r"(?ms)\A//.*^(Packet)?Counter|\A//.*SampleTimeFine", _xsens_mt),
    ("Xsens DOT", r"(?s)DeviceTag.*SampleTimeFine", _xsens_dot),
    ("GCDC", r"gcdataconcepts", _gcdc),
    ("Shimmer", r"Shimmer\w*_Timestamp", apply_stated_rate),
    ("APDM", r"(?im)^\W*Format=\d.*\n+\W*Time\W+Accelerometer", _apdm),
    ("GENEActiv", r"(?i)Device Type\W+GENEActiv", _geneactiv),
    ("Noraxon", r"(?s)\bbegin_time\W+frequency\b.*\n\W*time\b", _noraxon),
    ("ARFF", r"(?im)^\W*@attribute\s", _arff),
    ("Physics Toolbox", r"\bgFx\W+gFy\W+gFz\b", _physics_toolbox),
    ("Polar Sensor Logger", r"Phone timestamp\W+sensor timestamp", _polar),
)


def apply_preamble(preamble: str, layout: Layout) -> str | None:
    """Update the layout from the text above the values. Return the device's name, if it is recognised."""
    if read_empatica(layout):
        return "Empatica E4"
    for device, sign, read_hints in _DEVICES:
        if re.search(sign, preamble):
            try:
                read_hints(preamble, layout)
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
                raise BadCell(0, f"the {device} header is damaged ({error})", "Export it again.") from None
            return device
    apply_stated_rate(preamble, layout)
    return None
