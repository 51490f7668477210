"""The one error and the one warning that wearlab addresses to its user."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

T = TypeVar("T")

# Addressed to the authors of a library's callers, not to someone who reads a result.
_NOT_ABOUT_THE_RESULT = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)


class WearlabError(ValueError):
    """A mistake that the user can mend. The message gives the problem, the place and the fix."""


class WearlabWarning(UserWarning):
    """Something that the user should know about a result. A run records these in `result.json`."""


def some(names: Sequence[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def unknown_name(what: str, name: object, valid: Iterable[str]) -> WearlabError:
    """The error for a name that does not exist, with the nearest ones that do."""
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
