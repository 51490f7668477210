"""Find the runs under some folders, and say which of them cannot be compared."""

import csv
import os
from collections.abc import Hashable, Iterable, Iterator, Sequence
from pathlib import Path

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.results.result import Result
from wearlab.pipeline.results.tested import stored_settings


def read_runs(folders: Sequence[Path]) -> tuple[list[Result], list[str]]:
    """Return the finished runs, each once despite copies, and a message for each that is unusable."""
    found: dict[Path, Path] = {}
    for folder in folders:
        for run in _runs_under(folder):
            found.setdefault(run.resolve(), run)
    results: dict[Hashable, Result] = {}
    problems = []
    for run in found.values():
        try:
            result = _read(run)
        except WearlabError as error:
            problems.append(str(error))
            continue
        if (key := _identity(result)) not in results or _originality(result) > _originality(results[key]):
            results[key] = result
    problems += [line for sweep in _sweeps(found.values(), folders) for line in _refused_jobs(sweep)]
    if not results:
        raise WearlabError("\n".join(["No run here can be compared.", *problems]))
    return list(results.values()), problems


def read_baseline(folder: Path, results: Sequence[Result]) -> Result:
    """Return the one run in `folder`. If it is among `results`, perhaps as a copy, return that one."""
    runs = _runs_under(folder)
    if len(runs) > 1 and runs[0] != folder:
        raise WearlabError(f"--baseline {folder} holds {len(runs)} runs.\nGive one, such as {runs[0]}.")
    baseline = _read(runs[0])
    return next((result for result in results if _identity(result) == _identity(baseline)), baseline)


def _sweeps(runs: Iterable[Path], given: Sequence[Path]) -> list[Path]:
    """Return the folders above the runs that were asked for as a whole."""
    asked = {(path.parent if path.name == "sweep.csv" else path).resolve() for path in given}
    parents = {run.parent.resolve(): run.parent for run in runs}
    return [shown for parent, shown in parents.items() if asked & {parent, *parent.parents}]


def _refused_jobs(sweep: Path) -> list[str]:
    """Name the jobs whose settings were refused: they left no folder, only a row in the sweep's table."""
    try:
        with (sweep / "sweep.csv").open(encoding="utf-8-sig", newline="") as file:
            errors = {sweep / row["job"]: row["error"] for row in csv.DictReader(file)}
    except (OSError, ValueError, KeyError, TypeError, csv.Error):
        return []
    return [f"{job} failed: {error}" for job, error in errors.items() if error and not job.exists()]


def _identity(result: Result) -> Hashable:
    """Return what a run shares with its copies. A repeat of it has other times."""
    when = result.started, result.seconds
    return repr((when, result.title, result.overrides, result.fingerprint, result.metrics, result.subjects))


def _originality(result: Result) -> tuple[bool, bool]:
    """Rank the copies of a run: first the folder that it was written to, and last MLflow's."""
    written_to = Path(str(stored_settings(result).get("output_dir"))).parts
    folder = result.output_dir.resolve()
    return folder.parts[-len(written_to) :] == written_to, not any(map(_is_mlflows, folder.parents))


def _is_mlflows(folder: Path) -> bool:
    """Tell whether MLflow keeps its copies of runs in this folder."""
    store = folder.parent / f"{folder.name.removesuffix('-artifacts')}.db"
    is_beside_store = folder.name.endswith("-artifacts") and store.exists()
    return is_beside_store or folder.name in ("mlflow-artifacts", "mlartifacts", "mlruns")


def _runs_under(folder: Path) -> list[Path]:
    if folder.name in ("result.json", "sweep.csv") and folder.is_file():
        folder = folder.parent
    everything = list(_walk(folder))
    # MLflow's copies count only where there is nothing else: they outlive runs that were replaced or deleted.
    own = [run for run in everything if not any(_is_mlflows(p) for p in run.parents if folder in p.parents)]
    if runs := own or everything:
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
    result = Result.read(folder)
    result.method = result.method or "own stages"  # with ~method, no preset names it
    if not _has_valid_values(result):
        raise WearlabError(f"{folder / 'result.json'} has values of the wrong kind.\nRepeat the run.")
    return result


def _has_valid_values(result: Result) -> bool:
    try:
        scores = [
            score for metrics in (result.metrics, *result.subjects.values()) for score in metrics.values()
        ]
        numbers = [result.seconds, result.score or 0, *scores, *(result.interval or ())]
        texts = [result.method, result.dataset, result.evaluation, result.question, result.fingerprint]
        texts += [*result.overrides, *result.warnings, *result.left_out]
        texts += [name for fold in result.folds for name in (*fold["train_subjects"], *fold["test_subjects"])]
        return (
            result.seconds >= 0
            and all(abs(number) < float("inf") for number in numbers)
            and len(result.interval or (0, 0)) == 2
            and all(isinstance(text, str) for text in texts)
        )
    except (AttributeError, KeyError, TypeError):
        return False
