"""Read JSON recordings: Edge Impulse's format, a list of rows, JSON lines, or an object of lists.

Numbers are kept as text, and then parsed like the cells of any other table.
"""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from wearlab.datasets.errors import NotARecording, WearlabError, some
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.arrays import RATE_NAME
from wearlab.datasets.formats.cells import is_missing, is_number
from wearlab.datasets.formats.contents import Table
from wearlab.datasets.formats.headers import damaged
from wearlab.datasets.formats.naming import describe, has_axis, words
from wearlab.datasets.formats.roles import is_text_column, role_of

Keys = tuple[str, ...]
"""The way to a value through nested objects."""

_MOST_BYTES = 2**30
_FEWEST_ROWS = 5
"""Shorter lists are settings, such as a sensor's three offsets."""
_FEWEST_PLAIN_ROWS = 100
"""For a table with no clock, no rate and no name of a sensor."""
_MOST_AXES = 4
_SPACE = re.compile(r"(?:\s|(?://|#|```)[^\r\n]*)*+")  # comments too, which JSON forbids but people add
_OPENING = re.compile(r'\{\s*["}]|\[\s*([\[\]{"]|(-?\d[\d.eE+-]*|NaN|null)\s*,)')
_TIME = re.compile(r"t|ts|time.*", re.IGNORECASE)
_NAMES = re.compile(r"columns|channels|(channel_?)?names", re.IGNORECASE)
_OF_EVENTS = {"start", "end", "stop", "onset", "duration", "loss"}


def is_json(head: bytes) -> bool:
    """Return whether a file's first bytes, in UTF-8 or UTF-16, open a JSON object or list."""
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    return _OPENING.match(text, _skip_space(text, 0)) is not None


def read_json_table(path: Path) -> Table:
    documents = _parse(path)
    if documents is None:
        from wearlab.datasets.formats.text import read_text_table

        return read_text_table(path)
    document = documents[0] if len(documents) == 1 else documents
    payload = document.get("payload", document) if isinstance(document, dict) else {}
    keys = {"sensors", "values", "interval_ms"}.intersection(payload if isinstance(payload, dict) else ())
    if len(keys) >= (3 if payload is document else 2):  # settings may have some of them too
        return _edge_impulse(path, payload)
    return _plain_table(path, document)


def _parse(path: Path) -> list[Any] | None:
    """Return the file's JSON documents, or None if the first is only a title above delimited text."""
    limits.refuse_above(_MOST_BYTES, path.stat().st_size, "bytes of JSON", path)
    stored = path.read_bytes()
    try:
        text = stored.decode(json.detect_encoding(stored))
    except UnicodeDecodeError:
        text = stored.decode("cp1252", "replace")
    text = text.rstrip("\0\x1a \t\r\n")
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    documents: list[Any] = []
    at = 0
    while (at := _skip_space(text, at)) < len(text):
        if len(documents) == 1 and text[at] not in "{[" and re.search(r"\n\W*\d", text[at - 1 : at + 10**5]):
            return None
        try:
            document, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            raise _invalid(path, text, error) from None
        documents.append(document)
    return documents


def _skip_space(text: str, at: int) -> int:
    space = _SPACE.match(text, at)
    return space.end() if space else at


def _invalid(path: Path, text: str, error: json.JSONDecodeError) -> WearlabError:
    problem = f"the JSON breaks off at line {error.lineno}, column {error.colno} ({error.msg.lower()})"
    head = text[:10_000]
    n_numbers = len(re.findall(r'[:,\[]\s*"?-?\d', head))
    if re.search(r'"(protected|payload|interval_ms)"\s*:', head) or n_numbers >= 4 * _FEWEST_ROWS:
        return damaged(path, problem)
    return _not_a_recording(path, problem)


def _not_a_recording(path: Path, reason: str = "this JSON holds no table of samples") -> NotARecording:
    return NotARecording(
        f"{path}: {reason}.\nA JSON recording is in Edge Impulse's format, or is a list with an object for "
        "each sample, or an object with a list for each channel."
    )


def _edge_impulse(path: Path, payload: dict[str, Any]) -> Table:
    sensors, rows, interval_ms = map(payload.get, ("sensors", "values", "interval_ms"))
    if not (
        sensors and isinstance(sensors, list) and all(isinstance(s, dict) and "name" in s for s in sensors)
    ):
        raise damaged(path, "'sensors' does not give each channel's name")
    if not (rows and isinstance(rows, list)):
        raise damaged(path, "'values' holds no samples")
    if not 1e-6 < (period_ms := _number(interval_ms)) < 1e9:
        raise damaged(path, f"'interval_ms' is {interval_ms}, and not a time above zero")
    rows = [row if isinstance(row, list) else [row] for row in rows]
    for number, row in enumerate(rows, 1):
        if len(row) != len(sensors):
            raise damaged(path, f"row {number} has {len(row)} value(s) for {len(sensors)} sensor(s)")
    rate_hz = float(f"{1000 / period_ms:.6g}")  # 16.666666 ms is 60 Hz
    names = [str(sensor["name"]) for sensor in sensors]
    table = _table(path, "Edge Impulse JSON", names, list(zip(*rows, strict=True)), rate_hz)
    for column, sensor in zip(table.columns, sensors, strict=False):
        unit = str(sensor.get("units") or "")
        column.unit = "" if is_missing(unit) else unit
        if not (_TIME.fullmatch(column.name) or is_text_column(column.name)):
            if column.values.dtype.kind not in "fi":
                raise damaged(path, f"the values of '{column.name}' are not numbers")
            column.kind = describe(column.name, column.unit).kind
    return table


def _plain_table(path: Path, document: Any) -> Table:
    leaves = dict(_leaves(document, ()))
    lists = {keys: value for keys, value in leaves.items() if isinstance(value, list)}
    listed = next((lists.pop(keys) for keys in list(lists) if _is_names(keys, lists[keys])), [])
    series = {keys: value for keys, value in lists.items() if len(value) >= _FEWEST_ROWS}
    nested = [keys for keys, rows in series.items() if isinstance(rows[0], list | dict)]
    if len(nested) > 1 and any(describe(" ".join(keys)).kind == "other" for keys in nested):
        raise _not_a_recording(
            path, f"this JSON holds several tables ({some(['.'.join(k) for k in nested])})"
        )
    columns = {
        keys + inner: cells for keys, rows in series.items() for inner, cells in _columns(path, rows).items()
    }
    if not columns:
        raise _not_a_recording(path)
    names = listed if len(listed) == len(columns) else _names(list(columns))
    lengths = sorted(set(map(len, columns.values())))
    if len(lengths) > 1:
        problem = f"its lists differ in length, from {lengths[0]:,} to {lengths[-1]:,} values"
        if sum(map(_names_a_sensor, names)) < 2:
            raise _not_a_recording(path, problem)
        raise WearlabError(f"{path}: {problem}.\nIf it is not cut, save each sensor to a file of its own.")

    details = {keys[-1]: value for keys, value in leaves.items() if keys and isinstance(value, str)}
    rates_hz = {
        _number(value) for key, value in details.items() if re.fullmatch(RATE_NAME, key, re.IGNORECASE)
    }
    rate_hz = rates_hz.pop() if len(rates_hz) == 1 and 0 < min(rates_hz) < 1e9 else None
    about = {key: [value] * lengths[0] for key, value in details.items() if is_text_column(key)}
    try:
        table = _table(path, "JSON", [*names, *about], [*columns.values(), *about.values()], rate_hz)
    except WearlabError:
        if any(map(_names_a_sensor, names)):
            raise
        raise _not_a_recording(path) from None
    if not _is_recording(table):
        raise _not_a_recording(path)
    return table


def _leaves(value: Any, keys: Keys) -> Iterator[tuple[Keys, Any]]:
    if not isinstance(value, dict):
        yield keys, value
    elif len(value) >= _FEWEST_ROWS and all(key.isdecimal() for key in value):  # a column, from pandas
        yield keys, list(value.values())
    else:
        for key, member in value.items():
            yield from _leaves(member, (*keys, key))


def _is_names(keys: Keys, values: list[Any]) -> bool:
    is_text = all(isinstance(value, str) and not is_number(value) for value in values)
    return bool(keys and _NAMES.fullmatch(keys[-1])) and is_text


def _columns(path: Path, rows: list[Any]) -> dict[Keys, list[Any]]:
    """Turn rows, each a value, a list or an object, into columns. A key that a row lacks gives None."""
    if not any(isinstance(row, list | dict) for row in rows):
        return {(): rows}
    widths = {len(row) for row in rows if isinstance(row, list)}
    if len(widths) > 1:
        raise _not_a_recording(path, f"its rows have from {min(widths)} to {max(widths)} values")
    columns: dict[Keys, list[Any]] = {}
    for number, row in enumerate(rows):
        for keys, value in _cells(path, row):
            if keys not in columns:
                limits.refuse_above(limits.CHANNELS, len(columns) + 1, "columns", path)
                columns[keys] = [None] * len(rows)
            columns[keys][number] = value
    return columns


def _cells(path: Path, row: Any) -> Iterator[tuple[Keys, Any]]:
    for keys, value in _leaves(row, ()):
        if not isinstance(value, list):
            yield keys, value
        elif (keys and len(value) > _MOST_AXES) or any(isinstance(part, list | dict) for part in value):
            raise _not_a_recording(path, "each of its rows holds a list, and not one sample")
        else:
            yield from (((*keys, str(number)), part) for number, part in enumerate(value, 1))


def _names(columns: list[Keys]) -> list[str]:
    """Name `data.acc.x` as `acc_x`, without the keys that only wrap the table. Bare numbers name nothing."""
    while all(len(keys) > 1 and keys[0] == columns[0][0] for keys in columns):
        if describe(columns[0][0]).kind != "other":
            break
        columns = [keys[1:] for keys in columns]
    return [
        keys[-1] if keys and (_TIME.fullmatch(keys[-1]) or is_text_column(keys[-1]))
        else "" if "".join(keys).isdecimal()
        else "_".join(keys)
        for keys in columns
    ]  # fmt: skip


def _names_a_sensor(name: str) -> bool:
    """Return whether a name is an axis or a signal's. A bare `acc` may be an accuracy."""
    return has_axis(name) or describe(name).kind in ("emg", "gyro")


def _is_recording(table: Table) -> bool:
    """Tell samples from other lists of objects, such as participants, labelled intervals or results."""
    roles = [role_of(column, position) for position, column in enumerate(table.columns)]
    signals = [column for column, role in zip(table.columns, roles, strict=True) if role == "signal"]
    if not signals:
        return False
    n_rows = len(signals[0].values)
    for column, role in zip(table.columns, roles, strict=True):
        if role == "subject" and len(set(column.values)) == n_rows:
            return False
    if any(_names_a_sensor(column.name) for column in signals):
        return True
    if any(_OF_EVENTS.intersection(words(column.name)) for column in table.columns):
        return False
    return (
        bool(signals[0].rate_hz) or "time" in roles or (n_rows >= _FEWEST_PLAIN_ROWS and "text" not in roles)
    )


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return 0.0


def _table(
    path: Path, format: str, names: list[str], columns: Sequence[Sequence[Any]], rate_hz: float | None
) -> Table:
    import pyarrow as pa

    from wearlab.datasets.formats.grid import build_table
    from wearlab.datasets.formats.headings import Heading
    from wearlab.datasets.formats.layout import Layout

    limits.refuse_above(limits.CHANNELS, len(names), "columns", path)
    cells = [pa.chunked_array([list(map(_cell_text, column))], pa.string()) for column in columns]
    layout = Layout([Heading(name, rate_hz=rate_hz) for name in names], [], [], [], 0, ".")
    return build_table(path, format, layout, cells, range(1, len(columns[0]) + 1), "row")


def _cell_text(value: Any) -> str:
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)
