"""Counts, lists, names and confusions in words, for the terminal, the pages and the plots."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import pandas as pd

from wearlab.stages.protocol import UNCLASSIFIED

_SPELLED = {"s": "(s)", "db": "(dB)", "f1": "F1", "aic": "AIC", "bic": "BIC", "rand": "Rand index"}


def counted(n: int, noun: str, plural: str = "") -> str:
    return f"{n:,} {noun if n == 1 else plural or f'{noun}s'}"


def listed(names: Iterable[object], most: int = 30, last: str = "and") -> str:
    """Write "a, b and c", and count any after the first `most`."""
    words = [str(name) for name in names]
    if len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    return f" {last} ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.0f} min" if seconds < 3600 else f"{seconds / 3600:,.1f} h"


def metric_words(name: str) -> str:
    """Spell a metric's key for a reader: "onset error (s)", "macro F1"."""
    return " ".join(_SPELLED.get(word, word) for word in name.split("_"))


def plain(text: object, most: int = 40) -> str:
    """Return one line of at most `most` characters, cut in the middle as similar names differ at an end."""
    line = " ".join(unicodedata.normalize("NFC", str(text)).split())
    line = "".join("?" if unicodedata.category(letter) in {"Cc", "Cs"} else letter for letter in line)
    if len(line) <= most:
        return line
    tail = (most - 1) // 2
    return f"{line[: most - 1 - tail]}…{line[len(line) - tail :]}"


def short_names(names: Sequence[str], most: int) -> dict[str, str]:
    """Shorten each name to `most` characters, unless it would then read as another does."""
    short = {name: plain(name, most) for name in names}
    uses = Counter(short.values())
    return {name: own if uses[own] == 1 else plain(name, len(name)) for name, own in short.items()}


def worst_confusions(predictions: pd.DataFrame, most: int = 3) -> list[str]:
    truth, predicted = predictions["truth"], predictions["prediction"]
    wrong = predictions[(predicted != truth) & (predicted != UNCLASSIFIED)]
    sizes = truth.value_counts()
    return [
        f"{true} as {taken}: {count} of {sizes[true]} ({count / sizes[true]:.0%})"
        for (true, taken), count in wrong.value_counts(["truth", "prediction"]).head(most).items()
    ]
