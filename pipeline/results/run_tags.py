"""The short tags by which a comparison refers to its runs."""

from collections.abc import Iterator, Sequence
from itertools import count, product
from pathlib import Path
from string import ascii_uppercase

from wearlab.pipeline.results.result import Result
from wearlab.pipeline.results.tested import stored_settings


def tag_runs(ranked: Sequence[Result]) -> tuple[list[str], str]:
    """Return a tag for each run, and a sentence that explains the tags.

    A sweep's job always keeps its number, so a number is a rank only if no run is a sweep's job.
    """
    jobs = [_job_of(result) for result in ranked]
    if not any(jobs):
        return [f"#{rank}" for rank in range(1, len(jobs) + 1)], ""
    # MLflow's copies can hold a job and the one that replaced it. The second then counts as a single run.
    jobs = [None if job in jobs[:index] else job for index, job in enumerate(jobs)]
    sweeps = sorted({job[0] for job in jobs if job})
    letters = _letters()
    letter_of = {sweep: next(letters) if sweeps[1:] else "" for sweep in sweeps}
    tags = [f"{letter_of[job[0]]}#{job[1]}" if job else next(letters) for job in jobs]
    parts = ["A number is the job's in its sweep, as in the sweep's table and in MLflow."]
    if sweeps[1:]:
        parts.append(f"The sweeps: {'; '.join(f'{letter_of[s]} is {_shown(s)}' for s in sweeps)}.")
    if not all(jobs):
        parts.append("A letter alone is a single run.")
    return tags, " ".join(parts)


def _job_of(result: Result) -> tuple[Path, int] | None:
    """Return the folder of the sweep that made this run, and the job's number, also for a copy of the run."""
    written_to = Path(str(stored_settings(result).get("output_dir")))
    typed = [word.partition("=")[2] for word in result.overrides if word.startswith("output_dir=")]
    asked_for = Path(typed[-1].strip("'\"")) if typed else None
    if not written_to.name.isdecimal() or asked_for == written_to:
        return None
    folder = result.output_dir.resolve()
    sweep = folder.parent if folder.name == written_to.name else written_to.parent.resolve()
    return sweep, int(written_to.name)


def _letters() -> Iterator[str]:
    return ("".join(word) for length in count(1) for word in product(ascii_uppercase, repeat=length))


def _shown(folder: Path) -> Path:
    return folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
