"""Keep the passwords in a user's settings out of files, logs and the terminal."""

import re

_PASSWORD_BEFORE_HOST = re.compile(r"""(://[^\s/:"<>]*:)[^\s"<>]+(?=@)""")
_PASSWORD_IN_QUERY = re.compile(r"""([?&;](?:password|passwd|pwd|token)=)[^\s&;"'<>\\]+""", re.IGNORECASE)


def hide_passwords(text: str) -> str:
    """Return the text with `***` for the password of each URI in it."""
    return _PASSWORD_IN_QUERY.sub(r"\1***", _PASSWORD_BEFORE_HOST.sub(r"\1***", text))
