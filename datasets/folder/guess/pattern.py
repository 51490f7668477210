"""Work out `dataset.pattern` from a study's paths alone. Each field's values give its role."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from wearlab.datasets.folder.entries import Entry, as_unpacked
from wearlab.datasets.folder.guess import vocabulary as known
from wearlab.datasets.folder.guess.fields import Field, are_crossed, fields_of, kind_of, names_sensors
from wearlab.datasets.folder.pattern import FIELDS, Pattern
from wearlab.datasets.folder.sensors import RATE
from wearlab.datasets.selection import folded

_HASH = re.compile(r"(?=.*\d[a-z]+\d|.*[a-z]\d+[a-z]+\d|[0-9a-f]*\d[a-f])[0-9a-z]{7,}\Z", re.IGNORECASE)
_MOST_NAMES = 4000
_MOST_CLASSES = 100


@dataclass(frozen=True)
class Guess:
    pattern: str
    values: dict[str, list[str]]
    """The distinct subjects, labels, sessions and sensors that it finds, where it has them."""
    is_exact: bool
    """False if no pattern can cut the names where their fields end, as in `walk1`."""


def guess_pattern(
    names: Sequence[str],
    has_labels: bool = False,
    has_subjects: bool = False,
    simultaneous: Sequence[str] = (),
    labels: Collection[str] = (),
) -> Guess:
    """Guess the pattern of the commonest kind of path.

    `has_labels` and `has_subjects` say that the files give these themselves, and `labels` are some that they
    give. `simultaneous` are two files of one recording, so that what tells them apart is the sensor.
    """
    paths, suffix = _alike([as_unpacked(name) for name in (*simultaneous, *names)], bool(simultaneous))
    parts = list(zip(*(path[: len(path) - len(shape_of(path)[1])].split("/") for path in paths), strict=True))
    fields: list[Field] = []
    for depth, texts in enumerate(parts):
        fields += _with_roles(texts, fields[-1] if fields else None, depth < len(parts) - 1)
    for own in fields:
        if own.role in ("", "subject") and not set(own.distinct).isdisjoint(map(folded, labels)):
            own.role = own.role if own.are_all(known.PERSON) or own.distinct[0].isdecimal() else "label"
    if simultaneous:
        _mark_sensors([own for own in fields if own.values[0] != own.values[1]])
    return _spelled(_merged(_completed(fields, has_labels, has_subjects)), suffix, paths)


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


def _with_roles(texts: Sequence[str], above: Field | None, is_folder: bool) -> list[Field]:
    """Return the fields of one part of the paths. A folder stays whole unless its pieces have roles."""
    fields = fields_of(texts)
    fields[0].before = "/" * (above is not None) + fields[0].before
    for previous, own in zip([above, *fields], fields, strict=False):
        own.is_folder = is_folder
        own.role = _role(own, previous)
    still_open = [own for own in fields if own.role in ("", "subject")]
    is_suffixed = is_folder and len(fields) > 1 and known.sessions_of_one_person(set(texts))
    if is_suffixed and still_open and not any(own.role == "label" for own in fields):
        for own in fields:
            own.role = "subject" if own is still_open[0] else "session" if own.role != "fixed" else own.role
    elif is_folder and not any(own.role in FIELDS for own in fields) and len(set(texts)) > 1:
        whole = Field(list(texts), "/" * (above is not None), is_folder)
        is_top_number = above is None and whole.are_all(known.TRIAL)  # `T01` on top is rather a person
        whole.role = "" if is_top_number else _role(whole, above)
        return [whole]
    return fields


def _role(own: Field, previous: Field | None) -> str:
    """Return the role that a field's values show, or "" if they leave it open."""
    in_same_part = previous is not None and "/" not in own.before
    title = previous.distinct[0] if previous and in_same_part and len(previous.distinct) == 1 else ""
    if len(own.distinct) == 1:
        if own.are_all(known.PERSON):
            return "subject"
        is_numbered = kind_of(own.values[0]) in ("number", "date", "address") or own.are_all(known.TRIAL)
        is_any = (
            is_numbered
            or own.distinct[0].startswith(("train", "test"))
            or own.are_all(_HASH)
            or re.search("[{}]", own.values[0])
        )
        return "any" if is_any else "fixed"
    if names_sensors(list(set(own.values))):
        return "sensor"
    if own.are_all(known.SESSION) or known.SESSION_WORD.match(title):
        return "session"
    if own.are_all(known.DATE):
        return "session" if previous and previous.role == "subject" and own.is_folder else "any"
    if own.are_all(known.PERSON) or known.PERSON_WORD.match(title):
        return "subject"
    n_hashes = sum(bool(_HASH.match(value)) for value in own.distinct)
    is_trial = own.are_all(known.TRIAL) or known.TRIAL_WORD.match(title) or 2 * n_hashes > len(own.distinct)
    if is_trial or own.are_all(known.SPLIT) or own.are_all(RATE):
        return "any"
    n_activities = sum(bool(known.ACTIVITY.search(value)) for value in own.distinct)
    return "label" if n_activities > 0.4 * len(own.distinct) or known.LABEL_WORD.match(title) else ""


def _mark_sensors(differing: list[Field]) -> None:
    """Take the fields in which two files of one recording differ as the sensor. An address only if alone."""
    named = [
        own
        for own in differing
        if own.role not in ("subject", "session") and not (own.are_all(known.DATE) or own.are_all(RATE))
    ]
    for own in [own for own in named if kind_of(own.values[0]) != "address"] or named:
        own.role = "sensor"


def _completed(fields: list[Field], has_labels: bool, has_subjects: bool) -> list[Field]:
    """Give the open fields the roles that are still missing, subject before label as in the usual layout."""
    for previous, own in pairwise(fields):
        is_word = not own.role and "/" not in own.before and not re.search(r"\d", "".join(own.distinct))
        if (
            is_word
            and previous.role == "label"
            and (own.is_folder or own.before == " " or not are_crossed(previous, own))
        ):
            own.role = "label"  # as in `walk_fast`
    roles = {own.role for own in fields}
    needs_label, needs_subject = (
        not given and role not in roles for role, given in (("label", has_labels), ("subject", has_subjects))
    )
    firsts = {tuple(own.values): own for own in reversed(fields)}
    named = [
        own
        for own, following in zip(fields, [*fields[1:], None], strict=True)
        if not own.role and firsts[tuple(own.values)] is own and _may_name(own, following)
    ]
    if needs_subject and len(named) > needs_label:
        named.pop(0).role = "subject"
    classes = [own for own in named if len(own.distinct) <= min(_MOST_CLASSES, len(own.values) / 1.5)]
    if needs_label and classes:
        classes[0].role = "label"
    for own in fields:
        own.role = own.role or firsts[tuple(own.values)].role or "any"
    return [replace(own, role="any") if own.role == "label" and has_labels else own for own in fields]


def _may_name(own: Field, following: Field | None) -> bool:
    """Return whether a field could be people or classes. Numbers must be folders; words must recur."""
    if own.is_folder and following and "/" in following.before and own.before in ("", "/"):
        return True
    is_alone = following is None and not own.before
    return not all(map(str.isdecimal, own.distinct)) and (
        is_alone or len(own.distinct) <= len(own.values) / 1.5
    )


def _merged(fields: list[Field]) -> list[Field]:
    """Join neighbours with one role. A role can only stand twice for the same text."""
    merged: list[Field] = []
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


def _spelled(fields: list[Field], suffix: str, paths: Sequence[str]) -> Guess:
    """Write the simplest pattern that cuts the paths where the fields end."""

    def text(own: Field, with_prefix: bool) -> str:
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
    if (
        1 < len(stems) < len(values["label"]) and not expected["label"].is_folder
    ):  # a trial's number follows the label, with nothing between
        return Guess(plain, values, False)
    shorter = (re.sub(rf"\*{between}*\*", "*", plain) for between in ("[^/{}]", "[*_. -]"))
    for pattern in map(Pattern, (text for text in (*shorter, plain, prefixed) if "**" not in text)):
        found = [pattern.match(path) for path in paths]
        if all(found) and all(
            [getattr(f, role) for f in found] == own.values for role, own in expected.items()
        ):
            return Guess(pattern.text, values, True)
    return Guess(plain, values, False)
