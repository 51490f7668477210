"""The reference of the Python API, from signatures and docstrings, and of the commands, from their help."""

import inspect
import io
import re
import textwrap
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

from docstrings import definitions, entries, escaped, is_ours, paragraphs, parsed

import wearlab
from wearlab.pipeline.cli import main

RETURNED = [
    "wearlab._data.Data",
    "wearlab.pipeline.results.result.Result",
    "wearlab.pipeline.results.compare.Comparison",
    "wearlab.pipeline.models.model.Model",
]
FOR_EXTENDING = [
    "wearlab.datasets.dataset.Dataset",
    "wearlab.datasets.dataset.Source",
    "wearlab.stages.protocol.Stateless",
    "wearlab.stages.conformance.check_stage",
    "wearlab.stages.conformance.check_settings",
    "wearlab.stages.detect.detector.Detector",
    "wearlab.stages.detect.detector.Event",
    "wearlab.stages.detect.detector.Reach",
    "wearlab.pipeline.folds.Evaluation",
    "wearlab.pipeline.folds.Fold",
    "wearlab.pipeline.folds.Cutting",
]


def sections() -> dict[str, list[str]]:
    exported = [f"wearlab.{name}" for name in wearlab.__all__ if not name.startswith("_")]
    exported.sort(key=lambda name: inspect.isclass(resolve_name(name)))
    return {"The package": exported, "What it returns": RETURNED, "For your own code": FOR_EXTENDING}


def api_reference() -> str:
    parts = []
    for title, names in sections().items():
        parts.append(f"## {title}")
        for name in names:
            thing = resolve_name(name)
            parts += [f"### `{name.rpartition('.')[2]}`", described(name, thing)]
            for attribute, member in members_of(thing):
                parts += [f"#### `{thing.__name__}.{attribute}`", described(attribute, member)]
    return paragraphs(*parts)


def members_of(thing: Any) -> Iterator[tuple[str, Any]]:
    """Yield the public methods and properties that a class of ours defines and documents."""
    for owner in filter(is_ours, getattr(thing, "__mro__", [])):
        for name, member in vars(owner).items():
            is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
            if is_code and member.__doc__ and not name.startswith("_") and getattr(thing, name) is member:
                yield name, member


def described(name: str, thing: Any) -> str:
    doc = parsed(thing)
    notes = [("Returns", entry) for entry in doc.many_returns] + [("Raises", entry) for entry in doc.raises]
    return paragraphs(
        callable(thing) and f"```python\n{call_of(name, thing)}\n```",
        doc.short_description and escaped(doc.description or ""),
        listed("Parameters", entries(thing, "param")),
        listed("Attributes", entries(thing, "attribute")),
        *(f"**{word}** `{entry.type_name}`: {escaped(entry.description or '')}" for word, entry in notes),
        *(f"```pycon\n{entry.snippet or ''}\n{entry.description or ''}\n```" for entry in doc.examples),
    )


def call_of(name: str, thing: Any) -> str:
    """Return the signature without annotations, since the docstring has the types in words."""
    if inspect.isclass(thing) and not entries(thing, "param"):
        return f"class {thing.__name__ if '._' in name else name}"
    empty = inspect.Parameter.empty
    given = inspect.signature(thing).parameters
    bare = inspect.Signature([given[key].replace(annotation=empty) for key in given if key != "self"])
    return textwrap.fill(f"{name}{bare}", 80, subsequent_indent="    ")


def listed(title: str, found: dict[str, Any]) -> str:
    rows = (
        (f"`{entry.arg_name}` *{escaped(type_of(entry))}*", escaped(entry.description or ""))
        for entry in dict.fromkeys(found.values())  # several names may share an entry
    )
    return paragraphs(f"**{title}**", definitions(rows)) if found else ""


def type_of(entry: Any) -> str:
    return f"{entry.type_name}, default {entry.default}" if entry.default else entry.type_name or "any"


def help_of(*words: str) -> str:
    with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
        main([*words, "--help"])
    return printed.getvalue().strip()


def commands() -> list[str]:
    return re.findall(r"^  (\w+)  ", help_of(), re.MULTILINE)


def command_reference() -> str:
    return paragraphs(*(f"## `wearlab {name}`\n\n```text\n{help_of(name)}\n```" for name in commands()))
