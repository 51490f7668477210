"""Tell a mistake in the command, which leaves no trace, from a failure of the run, which is recorded.

Errors are told by their words: those pass unchanged through workers, and through the steps that add a place.
"""

import re
from collections.abc import Sequence

from wearlab.datasets.errors import WearlabError

_UNREADABLE_FILE = "Set dataset.on_error=skip"
_UNKNOWN_VALUE = re.compile(r"Unknown [^\n]+ '[^\n]*\nChoose from: |failed: InvalidParameterError: ")
_BLAMED_SETTING = re.compile(r"(?:.*, )?stage [\w.]+: (?:[\w.]+\.)?(\w+)(?:=| is )")


def is_mistake(error: BaseException, overrides: Sequence[str], has_begun: bool) -> bool:
    """Return whether the settings were refused. `has_begun` says that the data was read and split."""
    if not isinstance(error, WearlabError):
        return False
    if _UNKNOWN_VALUE.search(message := str(error)):
        return True
    if not has_begun:
        return _UNREADABLE_FILE not in message
    # A stage checks its settings when it is first used, and its complaint begins with the setting.
    blamed = _BLAMED_SETTING.match(message)
    return blamed is not None and any(word.partition("=")[0].endswith(f".{blamed[1]}") for word in overrides)
