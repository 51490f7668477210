"""Keep the files of different sensors from being pooled as if they were trials."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.folder.guess import vocabulary as known
from wearlab.datasets.folder.sensors import KIND, PERHAPS_SENSOR, SENSOR
from wearlab.datasets.formats.naming import describe, match_key
from wearlab.datasets.recording import Recording
from wearlab.datasets.selection import folded

_HARMLESS_S = 1.0  # a header gives its start in whole seconds
_LAST_UNSET_YEAR = 2001
_IF_APART = "If they were not recorded together, put {session} in dataset.pattern where their paths differ."


class Pooled(WearlabError):
    """Two files that seem to be sensors of one recording would be used as two recordings."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = names


@dataclass(frozen=True)
class _File:
    name: str
    person: str
    """The subject, unless it is only the name of a file or of a sensor."""
    place: tuple[str, str]
    """The folder, with `*` for any sensor's name, and the session."""
    labels: frozenset[str]
    rest: str
    """The path without the names of its subject, session and labels, which may look like sensors."""
    is_dated: bool


@dataclass(frozen=True)
class _Span:
    start_s: float
    end_s: float
    file: _File
    recording: Recording


def check_overlaps(
    recordings: Sequence[Recording], files_as_subjects: Container[str], by_default: Container[str]
) -> list[str]:
    """Refuse files that would be pooled, and return a warning of any others that may be one recording.

    The containers have the names of the recordings whose subject is only their file's name, or first folder.
    """
    by_name = defaultdict(list)
    for recording in recordings:
        by_name[recording.name].append(recording)
    are_sensors = all(name in by_default and SENSOR.search(own[0].subject) for name, own in by_name.items())
    files = {name: _file(own, name in files_as_subjects, are_sensors) for name, own in by_name.items()}
    warnings = _check_names(list(files.values()))
    pairs: dict[str, None] = {}
    for first, second, shared_s in _overlaps(recordings, files):
        one, other = first.file, second.file
        share = shared_s / min(first.recording.duration_s, second.recording.duration_s)
        is_same_label = one.labels & other.labels or one.labels == other.labels
        is_pooled = one.name != other.name and one.place == other.place and is_same_label
        if is_pooled and _is_proof(first, second) and share > (0.1 if shared_s > _HARMLESS_S else 0.5):
            raise Pooled(
                f"{one.name} and {other.name} cover the same {shared_s:,.1f} s by their clocks, so they are "
                f"not two trials.\nIf one is a copy, remove it. {_IF_APART}",
                (one.name, other.name),
            )
        if shared_s > _HARMLESS_S or share > 0.5:
            pairs[f"{one.name} with " + ("itself" if one.name == other.name else other.name)] = None
    advice = (
        "If those are different sensors, join them with {sensor} in dataset.pattern, or with a sensor column "
        "in dataset.columns. Otherwise the same movement may be on both sides of a test."
    )
    return warnings + [f"Some recordings overlap in time: {some(list(pairs), 3)}. {advice}"] * bool(pairs)


def _file(segments: Sequence[Recording], is_named_as_subject: bool, subjects_are_sensors: bool) -> _File:
    first, labels = segments[0], frozenset(label for segment in segments for label in segment.labels)
    person = SENSOR.sub("", first.subject).strip(" _-.") if subjects_are_sensors else first.subject
    if is_named_as_subject:  # of a file's name, only a part such as `S01` says that it is someone else's
        person = next((word for word in re.split(r"[\W_]+(?!\d)", person) if known.PERSON.match(word)), "")
    rest = first.name
    for name in filter(None, (person, first.session, *labels)):
        rest = rest.replace(name, "*") if SENSOR.search(name) else rest
    place = SENSOR.sub("*", rest.rpartition("/")[0]), folded(first.session)
    return _File(first.name, folded(person), place, labels, rest, _is_dated(first))


def _is_dated(recording: Recording) -> bool:
    """Return whether its clock shows a date, and not the New Year of a clock that was never set."""
    if not (stamps := recording.stamps) or stamps.kind != "date":
        return False
    start = datetime.fromtimestamp(0, UTC) + timedelta(seconds=stamps.shown_s[0])
    return not (start.year <= _LAST_UNSET_YEAR and (start.month, start.day, start.hour) == (1, 1, 0))


def _is_proof(first: _Span, second: _Span) -> bool:
    one, other = first.recording, second.recording
    return one.channels != other.channels or not (one.stamps and one.stamps.is_nominal)


def _sensors_in(name: str) -> frozenset[str]:
    """Return the sensors that a path names, with one spelling for `acc` and `Accelerometer`."""
    found = [match[0] for match in SENSOR.finditer(name)]
    kinds = [describe(text).kind if KIND.fullmatch(text) and text.isalpha() else "other" for text in found]
    return frozenset(
        match_key(text) if kind == "other" else kind for text, kind in zip(found, kinds, strict=True)
    )


def _check_names(files: Sequence[_File]) -> list[str]:
    """Refuse files that are named for different sensors, and warn of those that may be."""
    addresses = Counter(address for file in files for address in set(known.ADDRESS.findall(file.rest)))

    def sensors(file: _File) -> frozenset[str]:
        # A serial number recurs, unlike a file's random id. Where there are dates, they decide.
        recurring = (address for address in known.ADDRESS.findall(file.rest) if addresses[address] > 1)
        return _sensors_in(file.rest).union(() if file.is_dated else recurring)

    if names := _first_apart(files, sensors):
        problem = f"{' and '.join(names)} are named for different sensors, so they are not two trials."
        raise Pooled(f"{problem}\n{_IF_APART}", names)
    undated = [file for file in files if not file.is_dated]
    if names := _first_apart(undated, lambda file: frozenset(PERHAPS_SENSOR.findall(file.rest))):
        return [
            f"{' and '.join(names)} were taken as two trials. If they are sensors that were worn together, "
            "join them with {sensor} in dataset.pattern."
        ]
    return []


def _first_apart(files: Sequence[_File], sensors_of: Callable[[_File], frozenset[str]]) -> Sequence[str]:
    """Return the names of two files of one person, place and label that have different sensors, if any."""
    seen: dict[object, tuple[frozenset[str], str]] = {}
    for file in files:
        if sensors := sensors_of(file):
            others, name = seen.setdefault((file.person, file.place, file.labels), (sensors, file.name))
            if not (sensors <= others or others <= sensors):
                return name, file.name
    return ()


def _overlaps(
    recordings: Sequence[Recording], files: dict[str, _File]
) -> Iterator[tuple[_Span, _Span, float]]:
    """Yield each dated span that shares time with an earlier one of the same person, and for how long."""
    by_person = defaultdict(list)
    for recording in recordings:
        if (stamps := recording.stamps) and (file := files[recording.name]).is_dated:
            for start_s, end_s in stamps.runs(recording.offset_s, recording.end_s):
                shown_s = stamps.at(start_s)
                by_person[file.person].append(_Span(shown_s, shown_s + end_s - start_s, file, recording))
    for spans in by_person.values():
        latest: dict[object, _Span] = {}  # the span that ends last: of all, and of those in each place
        for span in sorted(spans, key=lambda span: span.start_s):
            for key in ((span.file.place, span.file.labels), span.file.place, None):
                earlier = latest.setdefault(key, span)
                if earlier.recording is not span.recording and earlier.end_s > span.start_s:
                    yield earlier, span, min(earlier.end_s, span.end_s) - span.start_s
                latest[key] = max(earlier, span, key=lambda span: span.end_s)
