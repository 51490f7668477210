"""Refuse a wrong call from Python with our own error, and spell the fixes in messages as Python."""

import inspect
import re
import shlex
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from wearlab.datasets.errors import Mistyped, WearlabError, WearlabWarning, unknown_name
from wearlab.pipeline.config.presets import SLOTS

P = ParamSpec("P")
T = TypeVar("T")

SHORT_NAMES = {
    **{name: f"segment.{name}" for name in ("window", "hop", "overlap")},
    **{
        name: f"dataset.{name}"
        for name in (
            *("root", "subjects", "labels", "channels", "on_error", "join_trials", "pattern", "columns"),
            *("labels_file", "rate_hz", "max_gap_s", "keep_dead", "channel_info", "default_kind"),
        )
    },
}
"""The keywords that stand for a dotted setting."""

_SECTIONS = "|".join(("dataset", "test_dataset", "evaluation", "tracking", "compute", "tune", *SLOTS))
_OTHERS = "method|experiment|adapt|balance|abstain|cache|overwrite|learning_curve|onset_tolerance_s"
_VALUE = r"""\[[^\]\n]*\]|'[^'\n]*'|"[^"\n]*"|[^\s,;()]*[^\s,;().:]"""
_SETTING = re.compile(rf"(?<![\w./\\-])((?:{_SECTIONS})(?:\.\w+)*|{_OTHERS})(?![\w/\\]|\.\w)(?:=({_VALUE}))?")
_FILE_ENDINGS = ("csv", "tsv", "txt", "zip", "json", "yaml", "py", "mat", "npy", "parquet", "xlsx", "edf")
_WORDS = {"true": "True", "false": "False", "null": "None"}
_PHRASES = {
    r"add (?:--trust \S+ )+\(in Python: (trusted=.*)\)": r"pass \1 to load_model",
    r"give its folder with --config-dir DIR \(in Python: put it on sys.path\)": "put its folder on sys.path",
    r" \(or --rate \d+ to `wearlab inspect`\)": "",
    r"--(rate)\b(?! HZ, or in Python)": r"\1_hz=",
    r"--(baseline|metric)\b ?(?=\S)(?![.,])": r"\1=",
    r"--(metric)\b": r"\1=",
    r"--config-dir\b": "config_dir",
    r"`wearlab train` wrote": "`model.save` or `wearlab train` wrote",
    r"sweep them with -m": "call evaluate in a loop",
    r", or set WEARLAB_DEBUG=1 to see the traceback": "",
    r"Use `wearlab train` with": "Call wearlab.train with",
    r"(evaluation=\w+|dataset\.columns\.\w+=\w+) (?=[\w.]+=)": r"\1, ",
    r"true or false": "True or False",
    r"\bor null\b": "or None",
}


def python_call(function: Callable[P, T]) -> Callable[P, T]:
    """Wrap a function that users call, so that its errors speak of keywords and not of a command line."""

    @wraps(function)
    def called(*arguments: P.args, **keywords: P.kwargs) -> T:
        _check_call(function, arguments, keywords)
        try:
            return function(*arguments, **keywords)
        except WearlabError as error:
            error.args = (in_python(_unquoted(error)),)
            raise

    return called


def checked_call(function: Callable[P, T]) -> Callable[P, T]:
    """Wrap a function that takes the words of a command line, whose errors keep that spelling."""

    @wraps(function)
    def called(*arguments: P.args, **keywords: P.kwargs) -> T:
        _check_call(function, arguments, keywords)
        return function(*arguments, **keywords)

    return called


def _check_call(function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]) -> None:
    """Refuse arguments that the function's signature does not take."""
    signature = inspect.signature(function)
    try:
        signature.bind(*arguments, **keywords)
    except TypeError as error:
        parameters = [own for own in signature.parameters.values() if own.name != "self"]
        names = [own.name for own in parameters if own.kind not in (own.VAR_POSITIONAL, own.VAR_KEYWORD)]
        is_open = any(own.kind is own.VAR_KEYWORD for own in parameters)
        if names and not is_open and (unknown := [name for name in keywords if name not in names]):
            raise unknown_name(f"keyword of {function.__name__}()", unknown[0], names) from None
        plain = signature.replace(
            parameters=[own.replace(annotation=own.empty) for own in parameters],
            return_annotation=signature.empty,
        )
        raise WearlabError(
            f"{function.__name__}(): {error}.\nCall it as {function.__name__}{plain}."
        ) from None


def wrong_type(name: str, value: Any, wanted: str) -> WearlabError:
    """Build the error for an argument of the wrong type."""
    shown = (
        repr(value)
        if value is None or isinstance(value, str | int | float)
        else f"of type {type(value).__name__}"
    )
    return WearlabError(f"{name} cannot be {shown}.\nGive {wanted}.")


def warn_in_python(messages: Iterable[str]) -> None:
    """Warn the user who called a function that `python_call` wraps."""
    for message in messages:
        warnings.warn(in_python(message), WearlabWarning, stacklevel=4)


def in_python(message: str) -> str:
    """Respell the settings and flags in a message: `segment.window=2s` becomes `window="2s"`."""
    message = re.sub(r"(?:--channel (?:'[^']*'|\S+) ?)+(?=$|\n)", _channels_keyword, message)
    for phrase, replacement in _PHRASES.items():
        message = re.sub(phrase, replacement, message)
    parts = re.split(r"(wearlab (?:run|train|inspect|predict) [^`\n]*)", message)  # commands stay as they are
    return "".join(part if at % 2 else _SETTING.sub(_as_keyword, part) for at, part in enumerate(parts))


def keyword_of(setting: str) -> str:
    """Return the keyword that sets a dotted setting."""
    return next((short for short, own in SHORT_NAMES.items() if own == setting), setting.replace(".", "__"))


def _unquoted(error: WearlabError) -> str:
    """Return the message with its fix as a list of keywords, and not as words for a shell."""
    if not isinstance(error, Mistyped):
        return str(error)
    return str(error).replace(shlex.join(error.right), ", ".join(error.right))


def _as_keyword(match: re.Match[str]) -> str:
    setting, value = match[1], match[2]
    if value is None:
        if setting.rpartition(".")[2] in _FILE_ENDINGS:
            return setting
        # A bare `labels` or `channels` would read as a word of the sentence.
        is_a_word = setting.startswith("dataset.") and keyword_of(setting).isalpha()
        return keyword_of(setting) + "=" * (is_a_word and match.string[match.end() :][:1] not in ("'", ":"))
    for mapping in ("tune", "dataset.columns"):
        if setting.startswith(f"{mapping}."):
            key = setting[len(mapping) + 1 :]
            return f'{keyword_of(mapping)}={{"{key}": {_literal(value)}}}'
    return f"{keyword_of(setting)}={_literal(value)}"


def _literal(text: str) -> str:
    if text[0] == text[-1] == "'" and text[1:2] != "[":
        text = text[1:-1]
        return repr(text) if set(text) & {'"', "\\"} else f'"{text}"'
    if (bare := text.strip("'")).startswith("["):
        return f"[{', '.join(_literal(item.strip()) for item in bare[1:-1].split(',') if item.strip())}]"
    is_python = re.fullmatch(r'-?[\d.]+(e-?\d+)?|".*"|\{.*|[A-Z]{3,}|True|False|None', text)
    return text if is_python else _WORDS.get(text, f'"{text}"')


def _channels_keyword(match: re.Match[str]) -> str:
    with suppress(ValueError):
        return f"channels={dict(pair.rsplit('=', 1) for pair in shlex.split(match[0])[1::2])}"
    return match[0]
