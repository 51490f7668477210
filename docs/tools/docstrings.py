"""Read NumPy-style docstrings, and write Markdown."""

import inspect
import re
from collections.abc import Iterable
from typing import Any

from docstring_parser import Docstring, DocstringParam, numpydoc


def is_ours(thing: Any) -> bool:
    return getattr(thing, "__module__", "").startswith("wearlab")


def parsed(thing: Any) -> Docstring:
    return numpydoc.parse(inspect.getdoc(thing) or "")


def entries(thing: Any, section: str) -> dict[str, DocstringParam]:
    """Map each name under "param" or "attribute" to its entry, also in our classes that it derives from."""
    found: dict[str, DocstringParam] = {}
    for owner in filter(is_ours, getattr(thing, "__mro__", [thing])):
        for entry in parsed(owner).params:
            if entry.args[0] == section:
                for name in entry.arg_name.split(", "):
                    found.setdefault(name, entry)
    return found


def escaped(text: str) -> str:
    """Keep `<`, `*` and `[` as they are written. Code spans do so already."""
    parts = re.split(r"(`[^`]*`)", text)
    parts[::2] = (re.sub(r"([*\[])", r"\\\1", part).replace("<", "&lt;") for part in parts[::2])
    return "".join(parts)


def definitions(rows: Iterable[tuple[str, str]]) -> str:
    """Return a list of terms and their meanings, which fits a phone where a table would not."""
    return paragraphs(*(f"{term}\n: {' '.join(meaning.split())}" for term, meaning in rows))


def paragraphs(*parts: str | None) -> str:
    return "\n\n".join(filter(None, parts))
