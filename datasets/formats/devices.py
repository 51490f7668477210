"""Read rates, units, channel names and kinds from the preambles of device exports."""

import json
import re
from collections.abc import Callable

from wearlab.datasets.formats.cells import BadCell, parse_numbers
from wearlab.datasets.formats.layout import Heading, Layout, spread

_NUMBER = r"(?P<rate>\d+(?:[ .,]\d{3}(?!\d))*(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_RATE_WORDS = (
    r"sampl(?:e|ing)[ _-]?(?:rate|freq\w*)|(?:update|output|data)[ _]?rate|sampled at|\bfs|\bsrate"
    r"|abtast(?:rate|frequenz)|fr[ée]quence d.[ée]chantillonnage|frecuencia de muestreo"
    r"|frequenza di campionamento|taxa de amostragem|采样率|サンプリング周波数"
)
_RATE_VALUE = (
    r"""(?:[ _]*[(\[]?(?P<before>k?hz)[)\]]?)?(?:[\s:=,;|"']|of|is)*"""
    + _NUMBER
    + r"[ ,;\t]*(?P<after>[^\W\d]*)"
)
_KIND_OF_SENSOR = {"EMG": "emg", "ACC": "acc", "XYZ": "acc", "GYR": "gyro", "MAG": "mag", "GON": "gon"}


def _rate_hz(text: str, decimal: str | None) -> float | None:
    try:
        rate_hz = float(parse_numbers([text], decimal or ".")[0])
    except BadCell:
        return None
    return rate_hz if 0 < rate_hz < float("inf") else None


def _stated_rate(preamble: str, layout: Layout) -> None:
    """Apply a line such as `Sampling rate: 100 Hz`. A bare `Frequency` counts only if no filter is named."""
    filtered = re.search("filter|notch|pass|cut.?off|mains", preamble, re.IGNORECASE)
    words = _RATE_WORDS if filtered else rf"{_RATE_WORDS}|^\W*(?:rate|frequency)(?=.*hz)"
    rates = set()
    for found in re.finditer(f"(?:{words}){_RATE_VALUE}", preamble, re.IGNORECASE | re.MULTILINE):
        units = {(found["before"] or "").lower(), found["after"].lower()}
        rate_hz = _rate_hz(found["rate"], layout.decimal)
        if rate_hz and not units & {"s", "ms", "us", "µs", "sec", "g", "dps", "bit", "kbps"}:
            rates.add(rate_hz * (1000 if units & {"khz", "k"} else 1))
    if len(rates) == 1:
        _set_rate(layout, rates.pop())
    elif rates:
        listed = ", ".join(f"{rate:g}" for rate in sorted(rates))
        layout.warnings.append(f"The header states several rates ({listed} Hz), so none of them was used.")


def _set_rate(layout: Layout, rate_hz: float | None) -> None:
    for heading in layout.headings:
        heading.rate_hz = heading.rate_hz or rate_hz


def _mark(layout: Layout, name_pattern: str, kind: str, unit: str = "") -> None:
    for heading in layout.headings:
        if re.match(name_pattern, heading.name, re.IGNORECASE):
            heading.kind, heading.unit = kind, heading.unit or unit


def _opensignals(preamble: str, layout: Layout) -> None:
    devices = json.loads(preamble[preamble.index("{") : preamble.rindex("}") + 1]).values()
    headings = []
    for number, device in enumerate(sorted(devices, key=lambda device: device.get("position", 0)), 1):
        names, sensors = device["column"], device["sensor"]
        kinds = ["ignore"] * (len(names) - len(sensors))  # the digital lines come before the sensors
        kinds += [_KIND_OF_SENSOR.get(sensor.upper()[:3], "other") for sensor in sensors]
        rate_hz = _rate_hz(str(device["sampling rate"]), ".")
        for name, kind in zip(names, kinds, strict=True):
            role = "counter" if name == "nSeq" and number == 1 else kind
            full_name = f"device {number} {name}" if len(devices) > 1 else str(name)
            headings.append(Heading(full_name, kind=role, rate_hz=rate_hz))
    layout.fewest_cells = len(headings)
    layout.headings = headings + [Heading() for _ in layout.headings[len(headings) :]]


def _emgworks(preamble: str, layout: Layout) -> None:
    layout.ragged = True
    channel = r"Label: (.*?) Sampling frequency: (\S+) .*?Unit: (.*?) ?Domain Unit"
    stated = {name.strip(): (rate, unit) for name, rate, unit in re.findall(channel, preamble)}
    for heading in layout.headings:
        if heading.name in stated:
            rate, heading.unit = stated[heading.name]
            heading.rate_hz = _rate_hz(rate, layout.decimal)
    _mark(layout, r"X ?\[s\]", "time", "s")


def _trigno_discover(preamble: str, layout: Layout) -> None:
    layout.ragged = True
    rows = [cells for _, cells in layout.above]
    modes_at = next((at for at, cells in enumerate(rows) if cells[0].lower().startswith("sensor mode")), 0)
    _mark(layout, r".*Time Series", "time", "s")
    if modes_at:
        sensors = spread(rows[modes_at - 1], len(layout.headings))
        for heading, sensor in zip(layout.headings, sensors, strict=True):
            without_serial = re.sub(r" *\(\d+\)$", "", sensor)
            heading.name = heading.name and f"{without_serial}: {heading.name}"


def _actigraph(preamble: str, layout: Layout) -> None:
    if order := re.search(r"date format ([dM])", preamble):
        layout.day_first = order[1] == "d"
    epoch = re.search(r"Epoch Period.*?(\d\d):(\d\d):(\d\d)", preamble)
    if epoch and (epoch_s := 3600 * int(epoch[1]) + 60 * int(epoch[2]) + int(epoch[3])):
        _set_rate(layout, 1 / epoch_s)  # activity counts, not acceleration
        return
    if rate := re.search(r"at (\d+) Hz", preamble):
        _set_rate(layout, _rate_hz(rate[1], "."))
    if len(layout.headings) in (3, 4) and not any(heading.name for heading in layout.headings):
        names = ["Timestamp", "Accelerometer X", "Accelerometer Y", "Accelerometer Z"]
        for heading, name in zip(reversed(layout.headings), reversed(names), strict=False):
            heading.name = name
    _mark(layout, r"Accelerometer [XYZ]|Axis ?[123]", "acc", "g")


def _xsens(preamble: str, layout: Layout) -> None:
    _stated_rate(preamble, layout)
    _mark(layout, "PacketCounter|Counter", "counter")
    _mark(layout, "Status|UTC_|(Year|Month|Day|Second)$|RSSI", "ignore")
    _mark(layout, "(Free)?Acc_", "acc", "m/s^2")
    _mark(layout, "SampleTimeFine", "time", "us")


def _xsens_dot(preamble: str, layout: Layout) -> None:
    _xsens(preamble, layout)
    _mark(layout, "Gyr_", "gyro", "deg/s")


def _xsens_mt(preamble: str, layout: Layout) -> None:
    _xsens(preamble, layout)
    _mark(layout, "Gyr_", "gyro", "rad/s")
    _mark(layout, "SampleTimeCoarse", "ignore")
    for heading in layout.headings:
        if heading.name == "SampleTimeFine":
            heading.scale = 100  # it ticks at 10 kHz


def _gcdc(preamble: str, layout: Layout) -> None:
    _stated_rate(preamble, layout)
    _mark(layout, "time$", "time", "s")
    for letter, kind in (("A", "acc"), ("G", "gyro"), ("M", "mag")):
        _mark(layout, f"{letter}[xyz]$", kind)


def _is_empatica(layout: Layout) -> bool:
    """Recognise an Empatica file: no header, but a row of start times and then a row of rates."""
    if layout.above or len(layout.sample) < 3:
        return False
    starts, rates = (" ".join(set(cells)) for _, cells in layout.sample[:2])
    is_start = re.fullmatch(r"1\d{9}(\.0+)?|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", starts)
    return bool(is_start and re.fullmatch(r"(1|4|32|64)(\.0+)?", rates))


_DEVICES: tuple[tuple[str, str, Callable[[str, Layout], None]], ...] = (
    ("OpenSignals", r"OpenSignals Text File", _opensignals),
    ("Delsys EMGworks", r"Label: .* Sampling frequency: |X ?\[s\].*X ?\[s\]", _emgworks),
    ("Delsys Trigno Discover", r"Trigno Discover", _trigno_discover),
    ("ActiGraph", r"Created By ActiGraph", _actigraph),
    ("Xsens MT", r"(?ms)\A//.*^(Packet)?Counter|\A//.*SampleTimeFine", _xsens_mt),
    ("Xsens DOT", r"(?s)DeviceTag.*SampleTimeFine", _xsens_dot),
    ("GCDC", r"gcdataconcepts", _gcdc),
    ("Shimmer", r"Shimmer\w*_Timestamp", _stated_rate),
)


def apply_preamble(preamble: str, layout: Layout) -> str | None:
    """Update the layout from the text above the values. Return the device's name, if it is recognised."""
    if _is_empatica(layout):
        _set_rate(layout, float(layout.sample[1][1][0]))
        layout.above, layout.sample = layout.sample[:2], layout.sample[2:]
        return "Empatica E4"
    for device, sign, read_hints in _DEVICES:
        if re.search(sign, preamble):
            try:
                read_hints(preamble, layout)
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
                raise BadCell(0, f"the {device} header is damaged ({error})", "Export it again.") from None
            return device
    _stated_rate(preamble, layout)
    return None
