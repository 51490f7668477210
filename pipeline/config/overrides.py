"""Turn arguments as people type them into the overrides that Hydra's grammar wants."""

import json
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from wearlab.datasets.errors import Mistyped, WearlabError
from wearlab.pipeline.config.presets import BUILT_IN, SLOTS

FLAGS = ("-m", "--multirun", "--config-dir", "--cfg", "--help")
# Taken as typed: `007`, `null` or `a=b (1)` is a name here, not a number, nothing or an error.
_TEXT_KEYS = {
    "output_dir",
    "model",
    "dataset.root",
    "dataset.url",
    "dataset.pattern",
    "dataset.labels_file",
    "tracking.uri",
    "tracking.experiment",
}
_NAME_LIST_KEYS = {"dataset.subjects", "dataset.labels", "dataset.channels", "evaluation.test_subjects"}
# These are checked against their class's constructor, so a setting need not be in the YAML to be set.
_OPEN_SECTIONS = {"dataset", "test_dataset", "evaluation", "tune", *SLOTS}
# An item that Hydra would read as a switch, a number or nothing.
_NOT_TEXT = re.compile(r"(?<![^\[,])(true|false|null|[-+]?(inf|nan|[\d._]+(e[-+]?\d+)?))(?![^\],])", re.I)


@dataclass
class Arguments:
    """A parsed command line: overrides in Hydra's grammar, and flags."""

    overrides: list[str] = field(default_factory=list)
    config_dirs: list[Path] = field(default_factory=list)
    multirun: bool = False
    show_config: bool = False


def parse(words: Sequence[str], can_sweep: bool = True) -> Arguments:
    """Parse a command line, in which flags and settings may come in any order.

    `can_sweep` says whether `-m` may be offered as a fix.
    """
    parsed, settings, rest = Arguments(), list[str](), list(words)
    while rest:
        word = rest.pop(0)
        flag, equals, value = word.partition("=")
        if word in ("-m", "--multirun"):
            parsed.multirun = True
        elif flag in ("--cfg", "-c"):
            parsed.show_config = True
            rest = rest[1:] if rest[:1] == ["job"] else rest  # Hydra's spelling is `--cfg job`
        elif flag in ("--config-dir", "-cd"):
            folder = Path(value if equals else rest.pop(0) if rest else "").expanduser()
            if not folder.is_dir() or not (equals or word != words[-1]):
                raise WearlabError(f"--config-dir needs a folder of YAML files, and '{folder}' is not one.")
            parsed.config_dirs.append(folder.resolve())
        elif word.startswith("-"):
            raise _mistyped().unknown_flag(word, rest, FLAGS)
        elif not equals and not word.startswith("~"):
            before = words[len(words) - len(rest) - 2] if settings else ""
            raise _mistyped().stray_word(word, before if before in settings else "", rest, parsed.config_dirs)
        else:
            settings.append(word)
    _check_tuned_lists(settings)
    parsed.overrides = [_to_override(word, parsed.multirun, can_sweep) for word in settings]
    return parsed


def quoted(text: str) -> str:
    """Quote and escape `text` so that Hydra reads it literally."""
    text = re.sub(r"(\\*)\$\{", lambda match: match[1] * 2 + r"\${", text)
    return "'" + re.sub(r"(\\*)('|$)", lambda match: match[1] * 2 + (match[2] and r"\'"), text) + "'"


def as_typed(override: str) -> str:
    """Remove the `++` and the quotes that `parse` added, where the override means the same without them."""
    key, equals, value = override.removeprefix("++").partition("=")
    return unescaped(key) + equals + re.sub(r"'([\w./-]+)'", r"\1", value)


def unescaped(key: str) -> str:
    """Restore a column's name, whose spaces, dots and accents Hydra does not allow in a key."""
    return re.sub(r"\$([0-9a-f]{1,5})\$", lambda code: chr(int(code[1], 16)), key)


def spelled(value: object) -> str:
    """Format a value as a user would type it on the command line."""
    if isinstance(value, list):
        return f"[{','.join(map(spelled, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{spelled(item)}" for key, item in value.items()) + "}"
    if isinstance(value, str):
        return value if re.fullmatch(r"[\w./-]+", value) else quoted(value)
    return json.dumps(value)


def command_line(overrides: Sequence[str]) -> str:
    return shlex.join(["wearlab", "run", *overrides])


def typed_values(override: str) -> list[str]:
    """Return the value of an override as a user would type it, or each of them if it is swept."""
    parsed = OverridesParser.create().parse_override(override)
    values = parsed.sweep_string_iterator() if parsed.is_choice_sweep() else [override.partition("=")[2]]
    return [value[1:-1] if _quote_once(value) == value else value for value in values]


def _mistyped() -> ModuleType:
    from wearlab.pipeline.config import mistyped_words  # it needs this module, and only a mistake needs it

    return mistyped_words


def _check_tuned_lists(settings: Sequence[str]) -> None:
    for word in settings:
        key, _, value = word.partition("=")
        if key.lstrip("+").startswith("tune.") and not re.match(r"[\[{$]|null$|$", value):
            # A shell makes a word of each item in {1,10}.
            values = [own.partition("=")[2] for own in settings if own.startswith(f"{key}=")]
            raise _mistyped().without_brackets(key, ",".join(values))


def _to_override(word: str, multirun: bool, can_sweep: bool) -> str:
    if word.startswith("~"):
        return word
    key, _, value = word.partition("=")
    if key == "hydra/sweeper" and not multirun:
        raise Mistyped.fixed_by(f"{word} applies only to a sweep.", ["-m"])
    if key == "test_dataset" and value != "null":
        key = "test_dataset.preset"  # so that its settings can stand beside its name
    name = key.lstrip("+")
    if "." in name and name.split(".")[0] in _OPEN_SECTIONS:
        key = f"++{name}"
    if column := re.fullmatch(r"(\+\+(?:test_)?dataset\.columns\.)(.+)", key):
        key = column[1] + re.sub(r"[^A-Za-z0-9_]|^\d", lambda char: f"${ord(char[0]):x}$", column[2])
        if value != "null" and not multirun:
            return f"{key}={_quote_once(value)}"
    if re.fullmatch(r"\w+", name) and any((BUILT_IN / name).glob("*.yaml")):
        value = _NOT_TEXT.sub(lambda match: quoted(match[0]), value)  # a preset's name is text, even `3`
    if value == "null":
        return f"{key}=null"
    name = name.removeprefix("test_")
    if name in _TEXT_KEYS:
        swept = multirun and name == "dataset.root" and not Path(value).expanduser().exists()
        return f"{key}={','.join(map(_quote_once, _split_items(value) if swept else [value]))}"
    if name in _NAME_LIST_KEYS or (name == "dataset.columns" and not value.startswith("{")):
        choices = _split_items(value)
        if not multirun and len(choices) > 1:
            choices = [f"[{value}]"]
        return f"{key}={','.join(map(_name_list, choices))}"
    for spelling in (value, ",".join(map(_quote_once, _split_items(value)))):
        try:
            swept = OverridesParser.create().parse_override(f"{key}={spelling}").is_sweep_override()
        except HydraException as error:
            if re.match(r"(tag\(.*|int\()?(interval|range)\(", value):
                raise WearlabError(
                    f"{word} cannot be read.\ninterval(low,high) and range(start,stop,step) take plain "
                    "numbers. List values that have units, as in segment.window=2s,4s."
                ) from error
            continue
        if swept and not multirun:
            raise _mistyped().several_values(word, can_sweep)
        return f"{key}={spelling}"
    raise WearlabError(f"'{word}' cannot be read as a setting.\nWrite name=value, as in segment.window=250.")


def _quote_once(value: str) -> str:
    already_quoted = re.fullmatch(r"""'(\\.|[^'\\])*'|"(\\.|[^"\\])*\"""", value)
    return value if already_quoted else quoted(value)


def _name_list(value: str) -> str:
    if value == "null":
        return value
    inner = value[1:-1] if value.startswith("[") and value.endswith("]") else None
    names = [value] if inner is None else _split_items(inner) if inner.strip() else []
    return f"[{','.join(_quote_once(name.strip()) for name in names)}]"


def _split_items(value: str) -> list[str]:
    """Split at the commas that are outside brackets and outside a quoted item."""
    items, depth, quote = [""], 0, ""
    for char in value:
        if quote:
            quote = "" if char == quote else quote
        elif char in "'\"" and items[-1].strip()[-1:] in ("", "[", ","):
            quote = char
        elif char == "," and depth == 0:
            items.append("")
            continue
        else:
            depth = max(0, depth + (char in "[({") - (char in "])}"))
        items[-1] += char
    return items
