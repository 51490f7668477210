"""Keep the files of different sensors from being pooled as if they were trials."""

import re
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.folder.guess import vocabulary as known
from wearlab.datasets.folder.sensors import KIND, SENSOR
from wearlab.datasets.formats.naming import describe, match_key
from wearlab.datasets.recording import Recording
from wearlab.datasets.selection import folded

_HARMLESS_S = 1.0  # a header gives its start in whole seconds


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


@dataclass(frozen=True)
class _Span:
    start_s: float
    end_s: float
    file: _File
    recording: Recording


def check_overlaps(recordings: Sequence[Recording], files_as_subjects: Container[str] = ()) -> list[str]:
    """Refuse files that would be pooled, and return a warning of any others that cover the same time."""
    by_name = defaultdict(list)
    for recording in recordings:
        by_name[recording.name].append(recording)
    files = {name: _file(own, name in files_as_subjects) for name, own in by_name.items()}
    _refuse_sensors_by_name(list(files.values()))
    pairs: dict[str, None] = {}
    for first, second, shared_s in _overlaps(recordings, files):
        one, other = first.file, second.file
        share = shared_s / min(first.recording.duration_s, second.recording.duration_s)
        is_same_label = one.labels & other.labels or one.labels == other.labels
        is_pooled = one.name != other.name and one.place == other.place and is_same_label
        if is_pooled and _is_proof(first, second) and share > (0.1 if shared_s > _HARMLESS_S else 0.5):
            raise Pooled(
                f"{one.name} and {other.name} cover the same {shared_s:,.1f} s by their clocks, so they are "
                "not two trials.\nIf one is a copy, remove it.",
                (one.name, other.name),
            )
        if shared_s > _HARMLESS_S or share > 0.5:
            pairs[f"{one.name} with " + ("itself" if one.name == other.name else other.name)] = None
    advice = (
        "If those are different sensors, join them with {sensor} in dataset.pattern, or with a sensor column "
        "in dataset.columns. Otherwise the same movement may be on both sides of a test."
    )
    return [f"Some recordings overlap in time: {some(list(pairs), 3)}. {advice}"] if pairs else []


def _file(segments: Sequence[Recording], is_named_as_subject: bool) -> _File:
    first = segments[0]
    person = SENSOR.sub("", first.subject).strip(" _-.")
    if is_named_as_subject:  # of a file's name, only a part such as `S01` says that it is someone else's
        person = next((word for word in re.split(r"[\W_]+(?!\d)", person) if known.PERSON.match(word)), "")
    place = SENSOR.sub("*", first.name.rpartition("/")[0]), folded(first.session)
    return _File(first.name, folded(person), place, frozenset(label for s in segments for label in s.labels))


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


def _refuse_sensors_by_name(files: Sequence[_File]) -> None:
    seen: dict[object, tuple[frozenset[str], str]] = {}
    for file in files:
        if sensors := _sensors_in(file.name):
            others, name = seen.setdefault((file.person, file.place, file.labels), (sensors, file.name))
            if not (sensors <= others or others <= sensors):
                raise Pooled(
                    f"{name} and {file.name} are named for different sensors, so they are not two trials.\n"
                    "If they were not recorded together, put {session} in dataset.pattern where their paths "
                    "differ.",
                    (name, file.name),
                )


def _overlaps(
    recordings: Sequence[Recording], files: dict[str, _File]
) -> Iterator[tuple[_Span, _Span, float]]:
    """Yield each dated span that shares time with an earlier one of the same person, and for how long."""
    by_person = defaultdict(list)
    for recording in recordings:
        if (stamps := recording.stamps) and stamps.kind == "date":
            file = files[recording.name]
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
