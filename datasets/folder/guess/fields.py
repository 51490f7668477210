"""Cut one part of a study's paths into fields that line up from file to file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from wearlab.datasets.folder.guess import vocabulary as known
from wearlab.datasets.folder.sensors import RATE, SENSOR, is_aside

_TOKEN = re.compile(
    rf"({known.DATE.pattern}|(?i:\d+(?:\.\d+)? ?hz)|\d+(?:\.\d+){{2,}}"
    rf"|(?:{SENSOR.pattern})(?![^\W_])|[^\W_]+)"
)


@dataclass
class Field:
    values: list[str]
    """Its text in each path."""
    before: str = ""
    """The text between it and the field before."""
    is_folder: bool = False
    role: str = ""
    """A name of `dataset.pattern`, "fixed" or "any"."""
    distinct: list[str] = field(init=False)

    def __post_init__(self) -> None:
        self.distinct = list(dict.fromkeys(value.casefold() for value in self.values))

    def are_all(self, kind: re.Pattern[str]) -> bool:
        return all(map(kind.match, self.distinct))


def kind_of(token: str) -> str:
    kinds = {"date": known.DATE, "rate": RATE, "sensor": SENSOR, "address": known.ADDRESS}
    if kind := next((name for name, pattern in kinds.items() if pattern.fullmatch(token)), ""):
        return kind
    return "number" if re.fullmatch(r"[\d.]+", token) else "code" if re.search(r"\d", token) else "word"


def fields_of(texts: Sequence[str]) -> list[Field]:
    """Cut one part of the paths into fields. Where their numbers differ, the words in the middle are one."""
    split = {text: _TOKEN.split(text) for text in set(texts)}  # separators, with the tokens between them
    sizes = {len(pieces) // 2 for pieces in split.values()}

    def span(first: int, last: int) -> Field:
        """Take the tokens from `first` to `last`, which count from the end if negative."""
        start, stop = 2 * first + (first >= 0), 2 * last + (last >= 0)
        values = {text: "".join(pieces[start : stop + 1]) for text, pieces in split.items()}
        return Field([values[text] for text in texts], split[texts[0]][start - 1])

    def lines_up(at: int) -> bool:
        index = 2 * at + (at >= 0)
        tokens = {pieces[index] for pieces in split.values()}
        kinds = set(map(kind_of, tokens))
        is_alike = len(tokens) == 1 or (len(kinds) == 1 and (kinds != {"word"} or max(map(len, tokens)) == 1))
        if at < 0 and kinds == {"code"}:  # `heavy2` and `rpe8` are different things
            is_alike = len({token.rstrip("0123456789").casefold() for token in tokens}) == 1
        inner = index + 1 if at >= 0 else index - 1  # the separator on the side of the middle
        return (is_alike or len(sizes) == 1) and len({pieces[inner] for pieces in split.values()}) == 1

    least, ends = min(sizes), {(pieces[0], pieces[-1]) for pieces in split.values()}
    if not least or len(ends) > 1 or names_sensors(list(split)):
        return [Field(list(texts))]
    spare = least - (len(sizes) > 1)
    left = next((at for at in range(spare) if not lines_up(at)), spare)
    right = next((at for at in range(spare - left) if not lines_up(-1 - at)), spare - left)
    middle = [span(left, -1 - right)] if left + right < max(sizes) else []
    if least - left - right > 1 and len({pieces[2 * left + 2] for pieces in split.values()}) == 1:
        first, rest = span(left, left), span(left + 1, -1 - right)
        middle = [first, rest] if are_crossed(first, rest) else middle
    found = [*(span(at, at) for at in range(left)), *middle, *(span(at, at) for at in range(-right, 0))]
    found += [Field([closing] * len(texts)) for _, closing in ends if closing]
    return [part for own in found for part in _run_together(own)]


def names_sensors(texts: Sequence[str]) -> bool:
    """Return whether these are the files of an app's export, which has other logs beside its sensors."""
    is_sensor = [bool(SENSOR.fullmatch(text)) for text in texts if not is_aside(text)]
    return sum(is_sensor) > max(1, 0.6 * len(is_sensor))


def _run_together(own: Field) -> list[Field]:
    """Cut a field such as `a1t2`, whose later letters are the same in every path."""
    pieces = [re.findall(r"([A-Za-z]+)(\d+)", value) for value in own.values]
    letters = {tuple(word for word, _ in found[1:]) for found in pieces}
    if (
        len(letters) > 1
        or len(own.distinct) < 2
        or not own.are_all(re.compile(r"(?:[a-z]+\d+){2,4}\Z"))
        or known.ADDRESS.fullmatch(own.values[0])
    ):
        return [own]
    fields = [Field(["".join(found[0]) for found in pieces], own.before)]
    for at, word in enumerate(letters.pop(), 1):
        fields += [Field([word] * len(pieces)), Field([found[at][1] for found in pieces])]
    return fields


def are_crossed(one: Field, other: Field) -> bool:
    n_pairs = len({(a.casefold(), b.casefold()) for a, b in zip(one.values, other.values, strict=True)})
    return n_pairs > 1.25 * max(len(one.distinct), len(other.distinct))
