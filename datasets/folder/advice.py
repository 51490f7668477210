"""Word the pattern that would settle a doubt about a study's paths, ready to paste."""

from collections.abc import Sequence

from wearlab.datasets.errors import to_paste
from wearlab.datasets.folder import vocabulary as known
from wearlab.datasets.folder.guess import guess_pattern, reads_alike
from wearlab.datasets.folder.layout import Entry, signal_files
from wearlab.datasets.recording import UNKNOWN_SUBJECT, Recording
from wearlab.datasets.selection import folded


def pattern_advice(entries: Sequence[Entry], recordings: Sequence[Recording] = ()) -> str:
    """Offer the pattern that the paths suggest, unless it would read them as `recordings` were read."""
    subjects = {folded(recording.subject) for recording in recordings} - {UNKNOWN_SUBJECT}
    has_subjects = not subjects <= {folded(entry.from_path.subject) for entry in entries}
    labels = {folded(label) for recording in recordings for label in recording.labels}
    by_path = bool(labels) and labels <= {folded(entry.from_path.label) for entry in entries}
    has_labels = any(recording.annotated for recording in recordings) and not by_path
    guess = guess_pattern(_names(entries), has_labels, has_subjects)
    # Of a lone word, such as a folder's name in a study with no labels, only its meaning tells the role.
    is_blind = list(guess.values) == ["label"] and not any(map(known.ACTIVITY.search, guess.values["label"]))
    if recordings and (
        len(entries) == 1
        or reads_alike(guess, entries, has_labels, has_subjects)
        or (is_blind and not labels)
    ):
        return ""
    return f"Try {to_paste('dataset.pattern', guess.pattern)}" if guess.is_exact and guess.values else ""


def pooling_advice(entries: Sequence[Entry], recordings: Sequence[str]) -> str:
    """Offer the pattern that joins the recordings of these names, or that tells whose they are."""
    files = {entry.name: entry.files[0].name for entry in entries}
    together = [files.get(name) or files[name.rpartition(" #")[0]] for name in recordings]
    guess = guess_pattern(_names(entries), simultaneous=together)
    purpose = "To join them" if "sensor" in guess.values else "To tell them apart"
    return f"{purpose}, add {to_paste('dataset.pattern', guess.pattern)}"


def _names(entries: Sequence[Entry]) -> list[str]:
    return [file.name for file in signal_files(entries) or entries[0].files]
