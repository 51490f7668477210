"""Merge what is said of many files into one line."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable

from wearlab.datasets.errors import some

_NUMBER = re.compile(r"(?<![\w.^])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?(?!\w)")
_SECONDS = re.compile(r"([\d,]+(?:\.\d+)?) s\b")
_LIKE_A_FILE = re.compile(r"[^\n]*?\S\.[A-Za-z]\w{0,7}(?: #\d+|, line [\d,]+)?(?=: )")


def collapse(notes: Iterable[str], names: Iterable[str] = ()) -> list[str]:
    """Return the distinct notes, with one line for those "file name: text" that differ only in numbers.

    A name is one of `names`, or else ends in an extension. Texts that begin with seconds are added up.
    """
    known, seen = set(names), Counter[tuple[str, str]]()
    alike: dict[tuple[str, int], list[tuple[str, str]]] = defaultdict(list)
    for note in dict.fromkeys(notes):
        if name := _name_in(note, known):
            text = note[len(name) + 2 :]
            form = _NUMBER.sub("#", text)
            seen[name, form] += 1  # two notes about one file both stay
            alike[form, seen[name, form]].append((name, text))
        else:
            alike[note, 0].append(("", note))
    return [_one_line(group) for group in alike.values()]


def seconds_text(seconds: float) -> str:
    """Write a duration as `collapse` can add it up, such as "1,204.5 s"."""
    return f"{seconds:,.{1 if seconds >= 1 else 2}f}".removesuffix(".0") + " s"


def _name_in(note: str, known: Collection[str]) -> str:
    prefixes = (note[: colon.start()] for colon in re.finditer(": ", note))
    if name := max((prefix for prefix in prefixes if prefix in known), key=len, default=""):
        return name
    match = _LIKE_A_FILE.match(note)
    return match[0] if match and ": " not in match[0] else ""


def _one_line(group: list[tuple[str, str]]) -> str:
    (first, text), names = group[0], [name for name, _ in group]
    if len(group) == 1:
        return f"{first}: {text}" if first else text
    facts = f"{len(group):,} files"
    if _SECONDS.match(text):
        lengths = (match[1] for _, own in group if (match := _SECONDS.match(own)))
        facts += f", {seconds_text(sum(float(length.replace(',', '')) for length in lengths))} in all"
    if any(own != text for _, own in group):
        facts += "; the first is shown"
    return f"{some(names, 3)} ({facts}): {text}"
