"""The error and warning classes for messages to the user, and helpers that word them."""

import re
import shlex
import warnings
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

T = TypeVar("T")

# These warnings are meant for developers, and say nothing about a result.
_NOT_ABOUT_THE_RESULT = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)


class WearlabError(ValueError):
    """A mistake that the user can fix. The message gives the problem, the place and the fix."""


class NotARecording(WearlabError):
    """A sound file that holds something other than a signal. A folder leaves it out, and goes on."""


class Mistyped(WearlabError):
    """A mistake in the settings that is fixed by typing the words `right` in place of the words `wrong`.

    A word of `wrong` may be a setting's name alone, which stands for that setting with any value.
    """

    problem: str
    right: Sequence[str]
    wrong: Sequence[str]
    keeps_value = False

    @classmethod
    def fixed_by(cls, problem: str, right: Sequence[str], wrong: Sequence[str] = ()) -> "Mistyped":
        fix = f"Write {shlex.join(right)} in its place." if wrong else f"Add {shlex.join(right)}."
        error = cls(f"{problem}\n{fix}")
        error.problem, error.right, error.wrong = problem, right, wrong
        return error

    @classmethod
    def renamed(cls, problem: str, old: str, new: str, value: str, needed: Sequence[str] = ()) -> "Mistyped":
        """Build the error for a setting whose value is right. Its new name may need other settings."""
        error = cls.fixed_by(problem, [*needed, f"{new}={value}"], [old])
        error.keeps_value = True
        return error

    def corrected(self, words: Sequence[str]) -> list[str] | None:
        """Apply the fix to a command's words. Return None if the mistake is not among them."""
        names = [word.partition("=")[0].lstrip("+") for word in words]
        replaced = {word.partition("=")[0] for word in self.right if "=" in word}
        for start in range(len(words) - len(self.wrong), -1, -1):
            span = range(start, start + len(self.wrong))
            if all(wrong in (words[at], names[at]) for at, wrong in zip(span, self.wrong, strict=True)):
                kept = [at for at, name in enumerate(names) if name not in replaced and at not in span]
                before, after = [at for at in kept if at < start], [at for at in kept if at >= start]
                right = list(self.right)
                if self.keeps_value:  # as it was typed, with all the values of a sweep
                    right[-1] = f"{right[-1].partition('=')[0]}={words[start].partition('=')[2]}"
                return [*(words[at] for at in before), *right, *(words[at] for at in after)]
        return None


class WearlabWarning(UserWarning):
    """Something that the user should know about a result. A run records these in `result.json`."""


def some(names: Sequence[str], most: int = 5) -> str:
    """Join the first `most` names with commas, and say how many more there are."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def to_paste(setting: str, value: str) -> str:
    """Spell a setting so that any shell passes it on unchanged."""
    return f"{setting}={shlex.quote(value)}"


def offers_setting(message: str) -> bool:
    """Return whether a message has a setting for reading the data, ready to paste."""
    return re.search(r"dataset\.(pattern|columns|labels_file|rate_hz)\b[^=,]*=", message) is not None


def unknown_name(what: str, name: object, valid: Iterable[str]) -> WearlabError:
    """Build the error for an unknown name, suggesting the closest valid names."""
    choices = sorted(set(valid))
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = [by_folded[match] for match in get_close_matches(str(name).casefold(), by_folded)]
    hint = f" Did you mean {' or '.join(nearest)}?" if nearest else ""
    return WearlabError(f"Unknown {what} '{name}'.{hint}\nChoose from: {some(choices, 40) or '(none)'}.")


def capture_warnings(function: Callable[..., T], *arguments: Any) -> tuple[T, list[str]]:
    """Call the function, and return its value and its distinct warnings, each as one line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = function(*arguments)
    messages = (str(item.message) for item in caught if not issubclass(item.category, _NOT_ABOUT_THE_RESULT))
    return value, list(dict.fromkeys(" ".join(message.split("\n\n")[0].split()) for message in messages))
