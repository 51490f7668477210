"""The `wearlab` command. Each subcommand is a module with a `main`, imported only when it is used."""

import os
import shlex
import sys
import traceback
from importlib import import_module

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.full_disk import FREE_SPACE, full_disk, lack_of_space
from wearlab.pipeline.config.passwords import hide_passwords

_COMMANDS = {
    "run": ("run", "score a method on a dataset, or sweep several with -m"),
    "list": ("listing", "show the datasets, methods, experiments and stages"),
    "inspect": ("inspect", "show how your file or folder is read, and what looks wrong"),
    "compare": ("compare", "rank runs, and test whether they really differ"),
    "train": ("train", "fit a method to all of a dataset, and save the model"),
    "predict": ("predict", "apply a saved model to recordings"),
    "stream": ("stream", "apply a saved model to CSV on stdin, as it arrives"),
    "cache": ("cache", "show or clear the cache of recordings and features"),
    "ui": ("ui", "compare runs in MLflow, in your browser"),
}
_EXAMPLES = """\
examples:
  wearlab run dataset=watch method=forest
  wearlab run -m method=logsum,forest evaluation=within_subject,loso
  wearlab inspect my_study
  wearlab run dataset=folder dataset.root=my_study method=forest

`wearlab COMMAND --help` says more."""


def main(argv: list[str] | None = None) -> int:
    command, *rest = (sys.argv[1:] if argv is None else argv) or ["--help"]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a label must not crash a narrow code page
    try:
        exit_code = _dispatch(command, rest)
        sys.stdout.flush()  # it may be a file on a full disk
        return exit_code
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        _drop_output()
        return 0
    except Exception as error:
        if not is_for_the_user(error):
            raise
        return print_error(error)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130


def is_for_the_user(error: BaseException) -> bool:
    """Tell an error that gets a message from a fault of the program, which keeps its traceback."""
    return isinstance(error, WearlabError | OSError) or bool(lack_of_space(error))


def print_error(error: BaseException) -> int:
    """Print the error, with its traceback if WEARLAB_DEBUG is set, and return the exit code."""
    if os.environ.get("WEARLAB_DEBUG"):
        traceback.print_exception(error)
    else:
        print(_message(error), file=sys.stderr, flush=True)
    try:
        sys.stdout.flush()
    except OSError:
        _drop_output()
    return 1


def _message(error: BaseException) -> str:
    place = getattr(error, "filename", None) or "the output"
    text = str(full_disk(error, place) or error)
    if FREE_SPACE in text:
        from wearlab.pipeline.cache.disk import default_cache

        text = "\n".join(filter(None, [text, default_cache().how_to_clear()]))
    return text


def _drop_output() -> None:
    """Discard what stdout still holds, or Python would fail on it again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _dispatch(command: str, rest: list[str]) -> int:
    if command in ("-h", "--help", "help"):
        commands = "\n".join(f"  {name:9}{text}" for name, (_, text) in _COMMANDS.items())
        print(f"Leak-free experiments on wearable-sensor recordings.\n\ncommands:\n{commands}\n\n{_EXAMPLES}")
        return 0
    if command == "--version":
        from importlib.metadata import version

        print(f"wearlab {version('wearlab')}")
        return 0
    if "=" in command or (command.startswith("-") and rest):
        words = hide_passwords(shlex.join([command, *rest]))
        raise WearlabError(f"Settings need a command before them.\nTry: wearlab run {words}")
    if command not in _COMMANDS:
        raise unknown_name("command", command, _COMMANDS)
    return import_module(f"{__name__}.{_COMMANDS[command][0]}").main(rest)
