"""Number a sweep's jobs, so that each finds its own earlier folder and takes no other's."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.results.run_folder import StoredRun, as_stored


@dataclass(frozen=True)
class JobNumbers:
    """What a sweep's folder held when the sweep began. Launchers send this to each job's process."""

    earlier: dict[int, StoredRun]
    """By number, everything that is there: a folder of the user's has no settings, and matches no job."""
    claims: Path

    @classmethod
    def of(cls, folder: Path, claims: Path) -> "JobNumbers":
        numbered = (path for path in folder.iterdir() if path.name.isdecimal())
        used = [path for path in numbered if not path.is_dir() or any(path.iterdir())]
        return cls({int(path.name): StoredRun.read(path) for path in used}, claims)

    def take(self, job: Job, position: int) -> int:
        """Return the number of an earlier job of these settings, or else a free one, `position` if it is."""
        free = (number for number in chain([position], count()) if number not in self.earlier)
        own = [position] if job.settings["overwrite"] else self._same_as(job, position)
        return next(filter(self._claim, chain(own, free)))

    def changed_since(self, job: Job) -> set[str]:
        """Return the typed settings in which this job differs from some job of an earlier sweep."""
        commands = (set(run.overrides) for run in self.earlier.values() if run.overrides)
        words = (word for command in commands for word in command.symmetric_difference(job.overrides))
        return {word.lstrip("+~").partition("=")[0] for word in words}

    def _same_as(self, job: Job, position: int) -> Iterator[int]:
        settings = as_stored(job.settings)
        for number in sorted(self.earlier, key=lambda number: (number != position, number)):
            stored = self.earlier[number]
            if stored.settings and not stored.changed(settings, job.overrides):
                yield number

    def _claim(self, number: int) -> bool:
        try:
            (self.claims / f"{number}.taken").mkdir(parents=True)  # atomic, on a shared disk too
        except FileExistsError:
            return False
        return True
