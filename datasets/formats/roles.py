"""Decide which columns of a table are signals, and which hold times, row numbers, labels or subjects."""

import re
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.formats.contents import Column
from wearlab.datasets.formats.naming import describe, split_unit, words
from wearlab.datasets.formats.rounding import unrounded_counts
from wearlab.datasets.recording import KINDS
from wearlab.datasets.signal.units import quantity_of

Role = Literal["signal", "time", "counter", "index", "label", "subject", "trial", "status", "text", "empty"]
"""A "counter" numbers the samples, so a skip in it is a gap. An "index" only numbers the rows."""
TEXT_ROLES: dict[str, Role] = {"label": "label", "subject": "subject", "session": "trial", "sensor": "trial"}
"""The kinds of column whose cells are names, and the role of each among one recording's rows."""

_NUMBER = r"(id|ids|no|nr|num|number|code|name|names|index|idx|type)"
_LABEL = (
    r"labels?|lbl|activit(y|ies|e|at|aet|eit|a)|act|class(e|es)?|klasse|clase|actividad|atividade|attivita"
    r"|aktivit(at|aet|et)|etiquet(te|a)|etichetta|rotulo|etykieta|gestures?|exercise|action|target|category"
    r"|(re)?stimulus|annotations?|posture|movement|task|groundtruth|gt|метка|класс|активность|标签|类别|活动|ラベル"
)
_SUBJECT = (
    r"subjects?|subj|sub|participants?|user|person|patient|volunteer|pid|proband|teilnehmer|sujet|sujeto"
    r"|sujeito|soggetto|participante|partecipante|usuario|utilisateur|proefpersoon|испытуемыи|受试者|被験者"
)
_TIME = (
    r"time|times|timestamps?|datetime|date|epoch|elapsed|utc|unix|unixtime|systime|uptime|zeit|zeitstempel"
    r"|uhrzeit|datum|temps|heure|horodatage|tiempo|fecha|hora|tempo|tijd|tid|czas|время|时间|时间戳|時間|時刻"
)
# Each is matched against the whole of a name, with its words run together.
_NAMES: dict[Role, str] = {
    "label": rf"(true|gt|groundtruth)?({_LABEL}){{1,2}}{_NUMBER}?|ytrue",
    "subject": rf"(id)?({_SUBJECT}){_NUMBER}?",
    "trial": rf"(trial|session|recording|run|(re)?repetition|rep|experiment|exp|take|file){_NUMBER}?",
    "counter": rf"(n|logging)?(seq|sequence|samples?|packet|pkt|frame|counter)(count|counter|cnt)?{_NUMBER}?",
    "index": rf"(unnamed\d*)+|indexlevel\d+|level0|(row|line|record){_NUMBER}?|index|idx|id|no|nr",
    "status": r"status|markers?|events?|triggers?|sync|flags?|subframe|accuracy|battery(level)?|rssi"
    r"|(utc)?(year|month|day|valid)|utc(hour|minute|second|nano)|timezone|(sampling|sample)(rate|frequency)"
    r"|age|sex|gender",
    "time": rf"({_TIME}){{1,2}}(ms|us|ns|s)?\d*|t|ts|secs?|seconds?|ms|millis|milliseconds|micros|nanos"
    r"|(milli|nano)?secondselapsed|microseconds|nanoseconds|hours?|minutes?|sampletime(fine|coarse)?|ticks?",
}
_SENSOR = rf"(sensor|device|node|imu|stream|source|modality|mac)(address|location|position|{_NUMBER})?|type"
_MOST_SENSORS = 17
_HEAD_ROWS = 4096


def is_text_column(name: str) -> bool:
    """Return whether a name marks labels or subjects, whose cells stay text even if they look numeric."""
    return _named_role(name) in ("label", "subject")


def is_text(name: str, kind: str) -> bool:
    """Return whether a column's cells stay text: by the kind that it was given, or else by its name."""
    return kind in TEXT_ROLES or kind == "skip" or (kind not in ("signal", "time") and is_text_column(name))


def is_unnamed(name: str) -> bool:
    return re.fullmatch(r"(column\d+)?", name) is not None


def is_self_explanatory(column: Column) -> bool:
    """Return whether the file itself says that a column is not a signal, so that no warning is needed."""
    is_timed = quantity_of(column.unit or split_unit(column.name)[1]) == "time"
    return bool(column.kind or column.values.dtype.kind in "mM" or is_timed or _named_role(column.name))


def role_of(column: Column, position: int) -> Role:
    """Infer a column's role from what its format says, then from its name, then from its values."""
    values, named = column.values, _named_role(column.name)
    if is_empty(values):
        return "empty"
    if column.kind in ("ignore", "skip"):
        return "status"
    if column.kind in TEXT_ROLES:
        return TEXT_ROLES[column.kind]
    if column.kind == "time" or values.dtype.kind in "mM":
        return "time"
    if values.dtype.kind not in "fiub":
        return named if named in ("label", "subject", "trial", "time", "status") else "text"
    if column.kind == "counter":
        return "counter"
    if column.kind in KINDS:
        return "signal"
    if column.kind == "signal":  # a user who calls a clock `time` does not want it as a channel
        return "time" if named == "time" and _is_ordered(values) and _varies(values) else "signal"
    if named == "index" and _rises_evenly(values) and (_known_head(values) % 1).any():
        return "time"  # pandas saves an index of seconds without a name
    if named in ("time", "counter", "index"):
        # `T` may be a temperature, and `index` a finger.
        is_vague = named != "time" or len(column.name) <= 2 or "tick" in column.name.lower()
        return "signal" if is_vague and not _is_ordered(values) and not _is_whole_run(values) else named
    if named:
        return named
    unit = column.unit or split_unit(column.name)[1]
    mentions_time = any(re.fullmatch(_TIME, word) for word in words(column.name))
    if (mentions_time or quantity_of(unit) == "time") and _is_ordered(values) and _varies(values):
        return "time"
    may_be_clock = position == 0 or is_unnamed(column.name)
    if may_be_clock and describe(column.name, column.unit).kind == "other" and _rises_evenly(values):
        return "index" if (np.diff(values[:_HEAD_ROWS]) == 1).all() else "time"
    if may_be_clock and describe(column.name, column.unit).kind == "other" and _is_rounded_index(values):
        return "index"
    if is_unnamed(column.name) and _is_epoch(values):
        return "time"
    return "signal"


def looks_like_labels(column: Column) -> bool:
    """Return whether a column with no sensor kind or unit holds whole numbers in long runs."""
    values = column.values[:: 1 + len(column.values) // _HEAD_ROWS]
    if not (values == np.rint(values)).all():
        return False
    channel = describe(column.name, column.unit, column.kind)
    changes = np.count_nonzero(values[1:] != values[:-1])
    return (
        not (column.kind or channel.unit) and channel.kind == "other" and 0 < int(changes) <= len(values) / 50
    )


def names_sensors(column: Column) -> bool:
    """Return whether a column is headed like `sensor_id`, and holds only a few names or whole numbers."""
    if column.kind or not re.fullmatch(_SENSOR, "".join(words(column.name))):
        return False
    values = column.values[:: 1 + len(column.values) // _HEAD_ROWS]
    values = np.concatenate([column.values[:_HEAD_ROWS], values])
    if values.dtype.kind == "f" and (values % 1).any():
        return False
    return 1 < len(set(values.tolist())) < min(_MOST_SENSORS, len(column.values) / 8)


def takes_turns(column: Column) -> bool:
    """Return whether a column cycles through a few values, row by row."""
    head = column.values[:_HEAD_ROWS]
    if column.kind or len(head) <= 32 or head.dtype.kind in "mM":
        return False
    if head.dtype.kind in "OU":
        return len(set(head)) < _MOST_SENSORS and all(head) and bool(np.mean(head[1:] != head[:-1]) > 1 / 3)
    if not (head[:32] == np.rint(head[:32])).all() or not 1 < len(np.unique(head)) < _MOST_SENSORS:
        return False
    return bool(np.mean(head[1:] != head[:-1]) > 0.5) and any(
        np.mean(head[period:] == head[:-period]) > 0.95 for period in range(2, _MOST_SENSORS)
    )


def sorts_signals(column: Column, signals: list[Column]) -> bool:
    """Return whether a column's few values keep changing, and the other signals jump whenever they do."""
    codes = column.values[:_HEAD_ROWS]
    if column.kind or codes.dtype.kind != "f" or len(codes) <= 32 or (codes[:32] % 1).any():
        return False
    changes = codes[1:] != codes[:-1]
    if not 1 < len(np.unique(codes)) <= 8 or changes.mean() < 0.2 or describe(column.name).kind != "other":
        return False
    by_code = np.argsort(codes, kind="stable")
    for values in (other.values[:_HEAD_ROWS] for other in signals[:16] if other is not column):
        jumps, steps = np.abs(np.diff(values)[changes]), np.abs(np.diff(values[by_code]))
        if len(np.unique(values)) > 16 and np.median(jumps) > 3 * np.median(steps) > 0:
            return True
    return False


def counts_rows(column: Column) -> bool:
    """Return whether a column of no known kind rises by one in nearly every row."""
    steps = np.diff(column.values[:_HEAD_ROWS])
    is_unknown = not column.kind and describe(column.name, column.unit).kind == "other"
    return is_unknown and bool(np.count_nonzero(steps == 1) > max(16, 0.9 * len(steps)))


def _named_role(name: str) -> Role | None:
    stem = re.sub(r"\s*[(\[]\d+\s*[-–=].*", "", split_unit(name)[0])  # `class (0-5)` explains its codes
    parts = words(stem)
    for spelling in ("".join(parts), "".join(words(re.sub(r"\s*[(\[].*", "", stem)))):
        for role, pattern in _NAMES.items():
            if re.fullmatch(pattern, spelling) and (role != "label" or spelling == "".join(parts)):
                return role
    if {"label", "labels"} & set(parts):
        return "label"
    if "timestamp" in "".join(parts):
        return "time"
    return None


def is_empty(values: NDArray[Any]) -> bool:
    if values.dtype.kind in "fmM":
        return bool(np.isnan(values[:_HEAD_ROWS]).all() and np.isnan(values).all())
    return values.dtype.kind in "OU" and not any(values)


def _known_head(values: NDArray[Any]) -> NDArray[np.float64]:
    head = values[:_HEAD_ROWS].astype(np.float64)
    return head[np.isfinite(head)]


def _varies(values: NDArray[Any]) -> bool:
    return len(np.unique(_known_head(values))) > 1


def _is_ordered(values: NDArray[Any]) -> bool:
    """Return whether the values are monotonic, apart from an occasional wrap or restart."""
    steps = np.diff(_known_head(values))
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(min(rises, falls) <= 0.15 * (rises + falls))


def _is_whole_run(values: NDArray[Any]) -> bool:
    return bool(np.mean(np.diff(_known_head(values)) == 1) > 0.5)


def _rises_evenly(values: NDArray[Any]) -> bool:
    """Return whether all steps are positive and most are similar, which allows for jitter and gaps."""
    steps = np.diff(_known_head(values))
    if len(steps) < 4 or not (steps > 0).all():
        return False
    usual = np.median(steps)
    return bool(
        np.mean(np.abs(steps - usual) <= 0.35 * usual) >= 0.8 and not (values[1:] < values[:-1]).any()
    )


def _is_epoch(values: NDArray[Any]) -> bool:
    head = _known_head(values)
    stamps = head[head != 0]  # a clock may give a few zeros
    is_date = len(stamps) > max(1, len(head) / 2) and stamps.min() > 1e9
    return bool(is_date and _varies(stamps) and _is_ordered(stamps))


def _is_rounded_index(values: NDArray[Any]) -> bool:
    """Recognise row numbers that were printed with too few digits, such as 1.01e+03."""
    head = _known_head(values)
    return len(head) > 16 and bool(
        (np.diff(head[:16]) == 1).all() and (np.diff(unrounded_counts(head)) == 1).all()
    )
