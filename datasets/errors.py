"""The one error and the one warning that wearlab addresses to its user."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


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
