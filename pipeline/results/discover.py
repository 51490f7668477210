"""Find the runs under some folders, and say which of them cannot be compared."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.results.result import Result


def read_runs(folders: Sequence[Path]) -> tuple[list[Result], list[str]]:
    """Return the finished runs, each once and without tables, and a message for each that is unusable."""
    found: dict[Path, Path] = {}
    for folder in folders:
        for run in _runs_under(folder):
            found.setdefault(run.resolve(), run)
    results, problems = [], []
    for run in found.values():
        try:
            results.append(_read(run))
        except WearlabError as error:
            problems.append(str(error))
    if not results:
        raise WearlabError("\n".join(["No run here can be compared.", *problems]))
    return results, problems


def _runs_under(folder: Path) -> list[Path]:
    if folder.name in ("result.json", "sweep.csv") and folder.is_file():
        folder = folder.parent
    if runs := list(_walk(folder)):
        return runs
    problem = "holds no run" if folder.is_dir() else "is not a folder"
    raise WearlabError(f"{folder} {problem}.\nGive the folder of a run or a sweep, such as outputs.")


def _walk(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    if not folder.is_dir() or folder.resolve() in above or not os.access(folder, os.R_OK | os.X_OK):
        return
    if (folder / "result.json").is_file() or _was_started(folder):
        yield folder
    for child in sorted(folder.iterdir(), key=lambda path: path.name.zfill(9)):  # job 2 before job 10
        if not child.name.startswith("."):
            yield from _walk(child, above | {folder.resolve()})


def _was_started(folder: Path) -> bool:
    config = folder / "config.yaml"
    return config.is_file() and b"\nnames:" in b"\n" + config.read_bytes()


def _read(folder: Path) -> Result:
    if not (folder / "result.json").is_file():
        if (folder / "error.txt").is_file():
            why = (folder / "error.txt").read_text(encoding="utf-8", errors="replace").strip()
            raise WearlabError(f"{folder} failed: {why}")
        raise WearlabError(f"{folder} has not finished: it is still running, or was stopped.")
    result = replace(Result.read(folder), tables={})
    if not _has_valid_values(result):
        raise WearlabError(f"{folder / 'result.json'} has values of the wrong kind.\nRepeat the run.")
    return result


def _has_valid_values(result: Result) -> bool:
    try:
        scores = [metrics.get(result.ranked_by or "") for metrics in result.subjects.values()]
        numbers = [result.seconds, result.score, *scores]
        texts = [result.method, result.dataset, result.evaluation, result.question, result.fingerprint]
        texts += [*result.overrides, *result.warnings, *result.left_out]
        texts += [name for fold in result.folds for name in (*fold["train_subjects"], *fold["test_subjects"])]
        return (
            result.seconds >= 0
            and all(number is None or abs(number) < float("inf") for number in numbers)
            and all(isinstance(text, str) for text in texts)
        )
    except (AttributeError, KeyError, TypeError):
        return False
