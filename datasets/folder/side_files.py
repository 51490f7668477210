"""Tell the files that lie beside recordings from the recordings: labels, side tables, notes and empty files.

A damaged recording must never pass for one of these, since they are left out and stop nothing.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.guess.vocabulary import ACTIVITY
from wearlab.datasets.folder.labels.study import looks_like_labels_table
from wearlab.datasets.folder.sensors import KIND, is_aside
from wearlab.datasets.formats.dialect import is_comment, is_value
from wearlab.datasets.formats.layout import HEAD_ROWS
from wearlab.datasets.formats.naming import words
from wearlab.datasets.formats.packed import head_of, plain_name, unpacked
from wearlab.datasets.formats.read import first_rows, is_stray
from wearlab.datasets.selection import folded

_LABELS = re.compile(r"(?:(?P<owner>.*)(?P<joint>[._ -]))?labels\.\w+")
_NAME = re.compile(
    r"info(rmation|s)?|meta(data)?|demographics?|participants|subjects|users|patients|annotations?|events"
    r"|tags|markers|keys?|legend|codebook|protocol|questionnaire|survey|config|settings"
    r"|index|overview|description|details|comments?|notes?|remarks?|log|device|time|timestamps|classes|activities"
    r"|diary|diaries|sleeplog|wearlog|visits|schedule|consent"
)
_ANALYSIS = re.compile(r"features|results?|scores|predictions|summary|stats|statistics|metrics|history")
_ABOUT_PEOPLE = re.compile(r"age|sex|gender|height|weight|bmi|group|diagnosis|handedness|birth\w*|dob")
_ABOUT_FILES = re.compile(r"file|filename|path|start|begin|onset|end|stop|duration|version|property|platform")
_MOTION = re.compile(r"[xyz]|[agm][xyz]|acc\w*|gyr\w*|mag\w*|s?emg|ch|channel")
# Reports, databases and checksums. An .agd holds the counts that ActiLife derives from a .gt3x.
_SIDE_SUFFIX = re.compile(r"\.(xml|html?|agd|db|sqlite3?|md5|sha\d+)$", re.IGNORECASE)
_OWN_HEADERS = (
    "subject,recording,start_s,end_s,",
    "subject,recording,date,label,",
    "recording,label,seconds,",
)
"""How the outputs of `wearlab predict` begin."""
_FEW_ROWS = 8

EMPTY = "empty files are no recordings"
SIDE_FILE = "side tables and notes are no recordings"


def labels_files(paths: Sequence[Path]) -> tuple[dict[Path, tuple[Path, ...]], list[Path]]:
    """Return each signal file's labels files, and the labels files that belong to none."""
    owners = defaultdict(list)
    names = [(path.parent, folded(plain_name(path.name))) for path in paths]
    for path, (folder, name) in zip(paths, names, strict=True):
        for spelling in {name, name.rpartition(".")[0] or name}:
            owners[folder, spelling].append(path)
    sidecars: dict[Path, tuple[Path, ...]] = {}
    orphans = []
    for path, (folder, name) in zip(paths, names, strict=True):
        found = []
        if match := _LABELS.fullmatch(name):
            found = owners[folder, match["owner"]]
            # walk_with_labels.csv may be a recording.
            if not found and (match["joint"] in (None, ".") or is_labels_table(path)):
                orphans.append(path)
        elif name.endswith(".txt") and len(alike := owners[folder, name[:-4]]) > 1 and is_labels_table(path):
            found = [other for other in alike if other != path]  # as Audacity and ELAN name their exports
        for owner in found:
            sidecars[owner] = (*sidecars.get(owner, ()), path)
    return sidecars, orphans


def is_labels_table(path: Path) -> bool:
    """Return whether a file lists intervals: by its header, or else by times that follow each other."""
    try:
        with unpacked(path) as plain:
            if looks_like_labels_table(plain):
                return True
    except WearlabError:
        return False
    rows = [cells for cells in (first_rows(path) or ())[:50] if cells[0] != "\\"]  # Audacity's frequencies
    times = [
        [float(cell.replace(",", ".")) for cell in cells if re.fullmatch(r"\d+([.,]\d+)?", cell)]
        for cells in rows
    ]
    if not rows or any(len(own) < 2 or is_value(cells[-1]) for own, cells in zip(times, rows, strict=True)):
        return False
    ends = [(own[0], max(own[1:3])) for own in times]
    n_following = sum(end <= later for (_, end), (later, _) in pairwise(ends))
    return all(start <= end for start, end in ends) and n_following >= 0.7 * (len(ends) - 1)


def may_be_signal(path: Path) -> bool:
    return not is_stray(path) or plain_name(path.name).lower().endswith(".json")


def is_notes(path: Path) -> bool:
    return re.fullmatch(r"notes?(\.\w+)?", path.name.casefold()) is not None


def is_json_recording(path: Path) -> bool:
    """Return whether a JSON file begins as Edge Impulse's recordings do."""
    try:
        return b'"interval_ms"' in head_of(path, 4096)
    except WearlabError:
        return False


def typical(names: Sequence[str]) -> list[bool]:
    """Say of each path whether it is named as the study's recordings are."""
    plain = [plain_name(name).casefold() for name in names]
    shapes = [(name.count("/"), name.rpartition(".")[2]) for name in plain]
    forms = [re.sub(r"\d+", "0", name.rpartition("/")[2]) for name in plain]
    is_usual = {
        form: (count > 1 or len(names) == 1 or _says_what(form))
        and not _is_named_aside(form)
        and not _SIDE_SUFFIX.search(form)
        for form, count in Counter(forms).items()
    }
    n_usual = Counter(shape for shape, form in zip(shapes, forms, strict=True) if is_usual[form])
    usual = max(n_usual, key=lambda shape: (n_usual[shape], shape[1] != "txt"), default=None)
    return [is_usual[form] and shape == usual for shape, form in zip(shapes, forms, strict=True)]


def _says_what(name: str) -> bool:
    return any(ACTIVITY.match(word) or KIND.fullmatch(word) for word in words(name.rpartition(".")[0]))


def why_no_recording(path: Path, is_typical: bool = False) -> str:
    """Say what a file is, if its extension or its first rows show that it is no recording."""
    if not is_typical and _SIDE_SUFFIX.search(plain_name(path.name)):
        return SIDE_FILE
    rows = first_rows(path)
    if rows is None:
        return ""
    if rows and ",".join(rows[0]).startswith(_OWN_HEADERS):
        return SIDE_FILE
    if not rows and b"\0" * 16 in head_of(path, 64):
        return ""  # a card that was pulled out leaves a file of zeros
    if not rows or (len(rows) == 1 and len(rows[0]) > 1 and not any(map(is_value, rows[0]))):
        return EMPTY
    rows = [cells for cells in rows if not is_comment(cells)] or rows
    first = next((at for at, cells in enumerate(rows) if any(map(is_value, cells))), len(rows))
    header, body = {word for cell in (rows[first - 1] if first else ()) for word in words(cell)}, rows[first:]
    is_timed = any(word.startswith("time") for word in header)
    if not is_typical and not is_timed and any(map(_ANALYSIS.fullmatch, words(path.name))):
        return SIDE_FILE
    if body and any(map(_MOTION.fullmatch, header)):
        return ""
    if len(rows) > 4 * _FEW_ROWS and sum(any(map(_MOTION.fullmatch, words(cell))) for cell in rows[0]) > 1:
        return ""  # a recording's header, above numbers that cannot be read
    if is_labels_table(path):
        return "tables of labels are no recordings"
    if body and _describes_people(header, body):
        return SIDE_FILE
    if is_typical or _holds_samples(body):
        return ""
    n_numeric = sum(2 * sum(map(is_value, cells)) > sum(map(bool, cells)) for cells in body)
    is_short = len(rows) < HEAD_ROWS // 2
    is_side_file = 2 * n_numeric <= len(body) or (
        is_short and (_is_named_aside(path.name) or any(map(_ABOUT_FILES.fullmatch, header)))
    )
    return SIDE_FILE if is_side_file else ""


def _is_named_aside(name: str) -> bool:
    stem = plain_name(name).rpartition(".")[0] or name
    return is_aside(stem) or any(_NAME.fullmatch(word) or _ANALYSIS.fullmatch(word) for word in words(stem))


def _holds_fraction(cells: Sequence[str]) -> bool:
    return any(re.fullmatch(r"[-+]?\d*[.,]\d+([eE].*)?", cell) for cell in cells)


def _holds_samples(body: Sequence[Sequence[str]]) -> bool:
    """Return whether there are many rows of values. A list of files or people has a new name in each."""
    if len(body) <= 4 * _FEW_ROWS:
        return False
    names = {cell for cells in body for cell in cells if not is_value(cell)}
    is_measured = _holds_fraction if 2 * len(names) > len(body) else lambda cells: any(map(is_value, cells))
    return sum(map(is_measured, body)) > 0.8 * len(body)


def _describes_people(header: set[str], body: Sequence[Sequence[str]]) -> bool:
    """Return whether there is a row for each person. A recording's columns of age or weight never change."""
    is_about_people = sum(bool(_ABOUT_PEOPLE.fullmatch(word)) for word in header) >= 1 + (len(body) > 200)
    is_timed = any(word.startswith("time") for word in header)
    return is_about_people and not is_timed and len({cells[0] for cells in body}) == len(body)
