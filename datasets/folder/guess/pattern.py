"""Work out `dataset.pattern` from a study's paths alone.

Each part of the paths is cut into fields that line up from file to file. Their values give their roles.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from wearlab.datasets.folder.entries import Entry, as_unpacked
from wearlab.datasets.folder.guess import vocabulary as known
from wearlab.datasets.folder.pattern import FIELDS, Pattern
from wearlab.datasets.folder.sensors import RATE, SENSOR, is_aside
from wearlab.datasets.selection import folded

_TOKEN = re.compile(
    rf"({known.DATE.pattern}|(?i:\d+(?:\.\d+)? ?hz)|\d+(?:\.\d+){{2,}}"
    rf"|(?:{SENSOR.pattern})(?![^\W_])|[^\W_]+)"
)
_ADDRESS = re.compile(r"(?=.*\d)(?=.*[a-f])(?:[0-9a-f]{8}|[0-9a-f]{12})\Z", re.IGNORECASE)
_MOST_NAMES = 4000
_MOST_CLASSES = 100


@dataclass(frozen=True)
class Guess:
    pattern: str
    values: dict[str, list[str]]
    """The distinct subjects, labels, sessions and sensors that it finds, where it has them."""
    is_exact: bool
    """False if no pattern can cut the names where their fields end, as in `walk1`."""


@dataclass
class _Field:
    values: list[str]
    """Its text in each path."""
    before: str = ""
    """The text between it and the field before."""
    is_folder: bool = False
    role: str = ""
    """One of `FIELDS`, "fixed" or "any"."""
    distinct: list[str] = field(init=False)

    def __post_init__(self) -> None:
        self.distinct = list(dict.fromkeys(value.casefold() for value in self.values))

    def are_all(self, kind: re.Pattern[str]) -> bool:
        return all(map(kind.match, self.distinct))


def guess_pattern(
    names: Sequence[str],
    has_labels: bool = False,
    has_subjects: bool = False,
    simultaneous: Sequence[str] = (),
) -> Guess:
    """Guess the pattern of the commonest kind of path.

    `has_labels` and `has_subjects` say that the files give these themselves. `simultaneous` are files that
    were recorded at the same time, so that what tells them apart is the sensor.
    """
    paths, suffix = _alike([as_unpacked(name) for name in (*simultaneous, *names)], bool(simultaneous))
    stems = [path[: len(path) - len(shape_of(path)[1])].split("/") for path in paths]
    fields = [
        replace(own, before="/" * (depth > 0 and not at) + own.before, is_folder=depth < len(stems[0]) - 1)
        for depth, texts in enumerate(zip(*stems, strict=True))
        for at, own in enumerate(_fields(texts))
    ]
    for previous, own in zip([None, *fields], fields, strict=False):
        own.role = _role(own, previous)
        if (
            len(simultaneous) > 1
            and own.values[0] != own.values[1]
            and own.role not in ("subject", "session")
        ):
            own.role = own.role if own.are_all(known.DATE) or own.are_all(RATE) else "sensor"
    fields = _merged(_completed(fields, has_labels, has_subjects))
    return _spelled(fields, suffix, paths)


def reads_alike(guess: Guess, entries: Sequence[Entry], has_labels: bool, has_subjects: bool) -> bool:
    """Return whether a guess groups the files into the same subjects and classes as the entries have."""
    pattern = Pattern(guess.pattern)
    matches = [(entry.from_path, pattern.match(as_unpacked(entry.files[0].name))) for entry in entries]
    for role in ["subject"] * (not has_subjects) + ["label"] * (not has_labels):
        pairs = {(folded(getattr(old, role)), folded(getattr(new, role))) for old, new in matches if new}
        is_one_to_one = len(pairs) == len(dict(pairs)) == len({new for _, new in pairs})
        if not is_one_to_one or any(bool(old) != bool(new) for old, new in pairs):
            return False
    return True


def _alike(paths: Sequence[str], like_first: bool) -> tuple[list[str], str]:
    """Return a sample of the paths of the commonest depth, and their extension.

    A folder of one file, such as a zip, stands for that file where other files lie beside it.
    """
    depths = {path.count("/") for path in paths}
    n_inside = Counter(path.rpartition("/")[0] for path in paths)
    if len(depths) == 2 and all(
        n_inside[path.rpartition("/")[0]] == 1 for path in paths if path.count("/") > min(depths)
    ):
        paths = [
            path.rpartition("/")[0] + shape_of(path)[1] if path.count("/") > min(depths) else path
            for path in paths
        ]
    shapes = Counter(map(shape_of, paths))
    depth, suffix = shape_of(paths[0]) if like_first else shapes.most_common(1)[0][0]
    suffixes = {
        other
        for (own_depth, other), n in shapes.items()
        if own_depth == depth and other and 5 * n >= shapes[depth, suffix]
    } | {suffix}
    paths = [path for path in paths if shape_of(path) in {(depth, other) for other in suffixes}]
    step = (1 + len(paths) // _MOST_NAMES) | 1
    return [*paths[:200], *paths[200::step]], suffix if len(suffixes) == 1 else ".*"


def shape_of(path: str) -> tuple[int, str]:
    """Return the number of folders in a path, and its extension."""
    suffix = re.search(r"\.[A-Za-z]\w*$", path)
    return path.count("/"), suffix[0].lower() if suffix else ""


def _kind(token: str) -> str:
    kinds = {"date": known.DATE, "rate": RATE, "sensor": SENSOR}
    if kind := next((name for name, pattern in kinds.items() if pattern.fullmatch(token)), ""):
        return kind
    if _ADDRESS.match(token):
        return "address"
    return "number" if re.fullmatch(r"[\d.]+", token) else "code" if re.search(r"\d", token) else "word"


def _fields(texts: Sequence[str]) -> list[_Field]:
    """Cut one part of the paths into fields. Where their numbers differ, the words in the middle are one."""
    split = {text: _TOKEN.split(text) for text in set(texts)}  # separators, with the tokens between them
    sizes = {len(pieces) // 2 for pieces in split.values()}

    def span(first: int, last: int) -> _Field:
        """Take the tokens from `first` to `last`, which count from the end if negative."""
        start, stop = 2 * first + (first >= 0), 2 * last + (last >= 0)
        values = {text: "".join(pieces[start : stop + 1]) for text, pieces in split.items()}
        return _Field([values[text] for text in texts], split[texts[0]][start - 1])

    def lines_up(at: int) -> bool:
        index = 2 * at + (at >= 0)
        tokens = {pieces[index] for pieces in split.values()}
        kinds = set(map(_kind, tokens))
        is_alike = len(tokens) == 1 or (len(kinds) == 1 and (kinds != {"word"} or max(map(len, tokens)) == 1))
        inner = index + 1 if at >= 0 else index - 1  # the separator on the side of the middle
        return (is_alike or len(sizes) == 1) and len({pieces[inner] for pieces in split.values()}) == 1

    least, ends = min(sizes), {(pieces[0], pieces[-1]) for pieces in split.values()}
    if not least or len(ends) > 1 or _names_sensors(list(split)):
        return [_Field(list(texts))]
    spare = least - (len(sizes) > 1)
    left = next((at for at in range(spare) if not lines_up(at)), spare)
    right = next((at for at in range(spare - left) if not lines_up(-1 - at)), spare - left)
    middle = [span(left, -1 - right)] if left + right < max(sizes) else []
    if least - left - right > 1 and len({pieces[2 * left + 2] for pieces in split.values()}) == 1:
        first, rest = span(left, left), span(left + 1, -1 - right)
        middle = [first, rest] if _are_crossed(first, rest) else middle
    found = [*(span(at, at) for at in range(left)), *middle, *(span(at, at) for at in range(-right, 0))]
    found += [_Field([closing] * len(texts)) for _, closing in ends if closing]
    return [part for own in found for part in _run_together(own)]


def _names_sensors(texts: Sequence[str]) -> bool:
    """Return whether these are the files of an app's export, which has other logs beside its sensors."""
    is_sensor = [bool(SENSOR.fullmatch(text)) for text in texts if not is_aside(text)]
    return sum(is_sensor) > max(1, 0.6 * len(is_sensor))


def _run_together(own: _Field) -> list[_Field]:
    """Cut a field such as `a1t2`, whose later letters are the same in every path."""
    pieces = [re.findall(r"([A-Za-z]+)(\d+)", value) for value in own.values]
    letters = {tuple(word for word, _ in found[1:]) for found in pieces}
    if (
        len(letters) > 1
        or len(own.distinct) < 2
        or not own.are_all(re.compile(r"(?:[a-z]+\d+){2,4}\Z"))
        or own.are_all(_ADDRESS)
    ):
        return [own]
    fields = [_Field(["".join(found[0]) for found in pieces], own.before)]
    for at, word in enumerate(letters.pop(), 1):
        fields += [_Field([word] * len(pieces)), _Field([found[at][1] for found in pieces])]
    return fields


def _are_crossed(one: _Field, other: _Field) -> bool:
    n_pairs = len({(a.casefold(), b.casefold()) for a, b in zip(one.values, other.values, strict=True)})
    return n_pairs > 1.25 * max(len(one.distinct), len(other.distinct))


def _role(own: _Field, previous: _Field | None) -> str:
    """Return the role that a field's values show, or "" if they leave it open."""
    in_same_part = previous is not None and "/" not in own.before
    title = previous.distinct[0] if previous and in_same_part and len(previous.distinct) == 1 else ""
    if len(own.distinct) == 1:
        if own.are_all(known.PERSON):
            return "subject"
        is_numbered = _kind(own.values[0]) in ("number", "date", "address") or own.are_all(known.TRIAL)
        return (
            "any" if is_numbered or own.are_all(known.SPLIT) or re.search("[{}]", own.values[0]) else "fixed"
        )
    if _names_sensors(list(set(own.values))):
        return "sensor"
    if own.are_all(known.SPLIT) or own.are_all(RATE) or set(map(_kind, set(own.values))) == {"address"}:
        return "any"
    after_subject = previous is not None and previous.role == "subject" and own.is_folder
    is_short = max(map(len, own.distinct)) < 3
    if own.are_all(known.SESSION) or known.SESSION_WORD.match(title):
        return "session"
    if after_subject and (own.are_all(known.DATE) or (in_same_part and is_short)):
        return "session"
    if own.are_all(known.PERSON) or known.PERSON_WORD.match(title):
        return "subject"
    if own.are_all(known.TRIAL) or own.are_all(known.DATE) or known.TRIAL_WORD.match(title):
        return "any"
    n_activities = sum(bool(known.ACTIVITY.search(value)) for value in own.distinct)
    return "label" if n_activities > 0.4 * len(own.distinct) or known.LABEL_WORD.match(title) else ""


def _completed(fields: list[_Field], has_labels: bool, has_subjects: bool) -> list[_Field]:
    """Give the open fields the roles that are still missing, subject before label as in the usual layout."""

    def lacks(role: str) -> bool:
        return not {"label": has_labels, "subject": has_subjects}[role] and all(
            f.role != role for f in fields
        )

    def is_whole_folder(at: int) -> bool:
        return fields[at].is_folder and (not at or "/" in fields[at].before) and "/" in fields[at + 1].before

    firsts = {tuple(own.values): at for at, own in reversed(list(enumerate(fields)))}
    still_open = [at for at, own in enumerate(fields) if not own.role and firsts[tuple(own.values)] == at]
    named = [
        at for at in still_open if not all(map(str.isdecimal, fields[at].distinct)) or is_whole_folder(at)
    ]
    if lacks("subject") and len(named) > lacks("label"):
        fields[at := named.pop(0)].role = "subject"
        if at + 1 in still_open and _role(fields[at + 1], fields[at]) == "session":
            fields[at + 1].role, named = "session", [other for other in named if other != at + 1]
    named = [
        at for at in named if len(fields[at].distinct) <= min(_MOST_CLASSES, len(fields[at].values) / 1.5)
    ]
    if lacks("label") and named:
        fields[named.pop(0)].role = "label"
    for previous, own in zip([None, *fields], fields, strict=False):
        follows_label = previous and previous.role == "label" and not own.role and "/" not in own.before
        if previous and follows_label and not re.search(r"\d", "".join(own.distinct)):
            own.role = "label" if own.before == " " or not _are_crossed(previous, own) else ""
        own.role = own.role or fields[firsts[tuple(own.values)]].role or "any"
        own.role = "any" if own.role == "label" and has_labels else own.role
    return fields


def _merged(fields: list[_Field]) -> list[_Field]:
    """Join neighbours with one role. A role can only stand twice for the same text."""
    merged: list[_Field] = []
    for own in fields:
        if merged and merged[-1].role == own.role in FIELDS and "/" not in own.before:
            values = [own.before.join(pair) for pair in zip(merged[-1].values, own.values, strict=True)]
            merged[-1] = replace(merged[-1], values=values)
        else:
            merged.append(own)
    for role in FIELDS:
        rivals = [own for own in merged if own.role == role]
        best = max(rivals, key=lambda own: role == "subject" or len(own.distinct), default=None)
        for own in rivals:
            own.role = role if best and own.values == best.values else "any"
    return merged


def _spelled(fields: list[_Field], suffix: str, paths: Sequence[str]) -> Guess:
    """Write the simplest pattern that cuts the paths where the fields end."""

    def text(own: _Field, with_prefix: bool) -> str:
        if own.role == "any":
            starts = {re.split(r"[\d{}]", value)[0] for value in own.distinct}
            return (starts.pop() if with_prefix and len(starts) == 1 else "") + "*"
        return own.values[0] if own.role == "fixed" else f"{{{own.role}}}"

    expected = {own.role: own for own in fields if own.role in FIELDS}
    values = {role: list(dict.fromkeys(own.values)) for role, own in expected.items()}
    plain, prefixed = (
        "".join(own.before + text(own, with_prefix) for own in fields) + suffix
        for with_prefix in (False, True)
    )
    stems = {re.sub(r"(?<=[^\W\d]{3})\d+$", "", label) for label in values.get("label", ())}
    if 1 < len(stems) < len(values["label"]):  # a trial's number follows the label, with nothing between
        return Guess(plain, values, False)
    shorter = (re.sub(rf"\*{between}*\*", "*", plain) for between in ("[^/{}]", "[*_. -]"))
    for pattern in map(Pattern, (text for text in (*shorter, plain, prefixed) if "**" not in text)):
        found = [pattern.match(path) for path in paths]
        if all(found) and all(
            [getattr(f, role) for f in found] == own.values for role, own in expected.items()
        ):
            return Guess(pattern.text, values, True)
    return Guess(plain, values, False)
