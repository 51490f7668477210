"""Keep the files of different sensors from being pooled as if they were trials."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.folder import vocabulary as known
from wearlab.datasets.folder.reading import FILE_AS_SUBJECT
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
class _Span:
    start_s: float
    end_s: float
    recording: Recording


def check_overlaps(recordings: Sequence[Recording]) -> list[str]:
    """Refuse files that would be pooled, and return a warning of any others that cover the same time."""
    _refuse_sensors_by_name(recordings)
    pairs: dict[str, None] = {}
    for first, second, shared_s in _overlaps(recordings):
        one, other = first.recording, second.recording
        share = shared_s / min(one.duration_s, other.duration_s)
        is_same_place = one.name != other.name and _place(one) == _place(other)
        is_same_label = _labels(one) & _labels(other) or _labels(one) == _labels(other)
        is_proof = one.channels != other.channels or not (one.stamps and one.stamps.is_nominal)
        if is_same_place and is_same_label and is_proof and share > (0.1 if shared_s > _HARMLESS_S else 0.5):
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


def _person(recording: Recording) -> str:
    """Return the subject, unless it is only the name of a file or of a sensor."""
    is_guessed = FILE_AS_SUBJECT in recording.warnings and not known.PERSON.match(
        SENSOR.sub("", recording.subject).strip(" _-.")
    )
    return "" if is_guessed else folded(SENSOR.sub("", recording.subject))


def _place(recording: Recording) -> tuple[str, str, str]:
    return SENSOR.sub("*", recording.name.rpartition("/")[0]), _person(recording), folded(recording.session)


def _labels(recording: Recording) -> frozenset[str]:
    return frozenset(recording.labels)


def _sensors_in(name: str) -> frozenset[str]:
    """Return the sensors that a path names, with one spelling for `acc` and `Accelerometer`."""
    found = (match[0] for match in SENSOR.finditer(name))
    kinds = ((text, describe(text).kind if KIND.fullmatch(text) else "other") for text in found)
    return frozenset(
        match_key(text).lower() if kind == "other" or not text.isalpha() else kind for text, kind in kinds
    )


def _refuse_sensors_by_name(recordings: Sequence[Recording]) -> None:
    labels = defaultdict(set)
    for recording in recordings:
        labels[recording.name].update(recording.labels)
    seen: dict[object, tuple[frozenset[str], str]] = {}
    for recording in {recording.name: recording for recording in recordings}.values():
        if sensors := _sensors_in(recording.name):
            place = _place(recording), frozenset(labels[recording.name])
            first_sensors, first_name = seen.setdefault(place, (sensors, recording.name))
            if not (sensors <= first_sensors or first_sensors <= sensors):
                raise Pooled(
                    f"{first_name} and {recording.name} are named for different sensors, so they are not two "
                    "trials.\nIf they were not recorded together, put {session} in dataset.pattern where their "
                    "paths differ.",
                    (first_name, recording.name),
                )


def _overlaps(recordings: Sequence[Recording]) -> Iterator[tuple[_Span, _Span, float]]:
    """Yield each dated span that shares time with an earlier one of the same person, and for how long."""
    by_person = defaultdict(list)
    for recording in recordings:
        if (stamps := recording.stamps) and stamps.kind == "date":
            for start_s, end_s in stamps.runs(recording.offset_s, recording.end_s):
                shown_s = stamps.at(start_s)
                by_person[_person(recording)].append(_Span(shown_s, shown_s + end_s - start_s, recording))
    for spans in by_person.values():
        latest: dict[object, _Span] = {}  # the span that ends last: of all, and of those in each place
        for span in sorted(spans, key=lambda span: span.start_s):
            for key in ((_place(span.recording), _labels(span.recording)), _place(span.recording), None):
                earlier = latest.setdefault(key, span)
                if earlier.recording is not span.recording and earlier.end_s > span.start_s:
                    yield earlier, span, min(earlier.end_s, span.end_s) - span.start_s
                latest[key] = max(earlier, span, key=lambda span: span.end_s)
