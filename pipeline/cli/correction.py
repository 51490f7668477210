"""Answer a mistyped command with one that works, ready to paste."""

import shlex
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from wearlab.datasets.errors import Mistyped, WearlabError
from wearlab.pipeline.config.passwords import hide_passwords

if TYPE_CHECKING:
    from wearlab.pipeline.execution.job import Job

_MOST_MISTAKES = 20


def with_command(
    error: BaseException, command: str, words: Sequence[str], job_of: Callable[[list[str]], "Job"]
) -> BaseException:
    """Return the error with the corrected command, if it is `Mistyped`.

    The corrected command is checked in turn, short of reading data, so that it has all its mistakes fixed.
    """
    problems, tried = [], [list(words)]
    left: BaseException | None = error
    while isinstance(left, Mistyped) and len(tried) < _MOST_MISTAKES:
        if (corrected := left.corrected(tried[-1])) is None or corrected in tried:
            break
        problems.append(left.problem)
        tried.append(corrected)
        try:
            _check(job_of(corrected))
            left = None
        except WearlabError as further:
            left = further
    if not problems:
        return error
    lines = [*dict.fromkeys(problems), f"Try: {shlex.join(['wearlab', command, *tried[-1]])}"]
    if left:
        lines.append(f"That leaves one thing to fix. {left}")
    answer = WearlabError(hide_passwords("\n".join(lines)))
    answer.__cause__ = error
    return answer


def _check(job: "Job") -> None:
    from wearlab.pipeline.config.instantiate import build_section
    from wearlab.pipeline.evaluation.tuning import candidates_of
    from wearlab.pipeline.method import Method
    from wearlab.pipeline.tasks.registry import task_for

    candidates_of(job, type(task_for(Method.from_settings(job.settings))))
    for key in ("dataset", "test_dataset", "evaluation"):
        if job.settings[key]:
            build_section(job.settings[key], key)
