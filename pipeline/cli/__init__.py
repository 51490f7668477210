"""The `wearlab` command. Each subcommand is a module with a `main`, imported only when it is used."""

import os
import sys
import traceback
from importlib import import_module

from wearlab.datasets.errors import WearlabError, unknown_name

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
        return _dispatch(command, rest)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (WearlabError, OSError) as error:
        return print_error(error)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130


def print_error(error: Exception) -> int:
    """Print the error, with its traceback if WEARLAB_DEBUG is set, and return the exit code."""
    if os.environ.get("WEARLAB_DEBUG"):
        traceback.print_exception(error)
    else:
        print(error, file=sys.stderr, flush=True)
    return 1


def _dispatch(command: str, rest: list[str]) -> int:
    if command in ("-h", "--help", "help"):
        commands = "\n".join(f"  {name:9}{text}" for name, (_, text) in _COMMANDS.items())
        print(f"Leak-free experiments on wearable-sensor recordings.\n\ncommands:\n{commands}\n\n{_EXAMPLES}")
        return 0
    if command == "--version":
        from importlib.metadata import version

        print(f"wearlab {version('wearlab')}")
        return 0
    if "=" in command:
        raise WearlabError(f"Settings need a command before them.\nTry: wearlab run {command}")
    if command not in _COMMANDS:
        raise unknown_name("command", command, _COMMANDS)
    return import_module(f"{__name__}.{_COMMANDS[command][0]}").main(rest)
