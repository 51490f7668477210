"""A run's folder. Files are written to a staging folder and moved in, so it holds a whole result or none."""

import json
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

import yaml

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.full_disk import full_disk
from wearlab.pipeline.config.passwords import hide_passwords
from wearlab.pipeline.config.settings import Settings, affects_result, differences, result_settings
from wearlab.pipeline.results.io import write_text
from wearlab.pipeline.results.lock import WORK, FolderInUse, locked
from wearlab.pipeline.results.own_files import (
    contains,
    is_plain_file,
    record_checksums,
    result_files,
    stored_json,
    stored_settings,
    texts_in,
)
from wearlab.pipeline.results.result import Result

_CONFIG_DIR = "--config-dir="
_MAIN_TABLES = {"classify": "predictions.csv", "decode": "predictions.csv", "detect": "events.csv"}


@dataclass(frozen=True)
class StoredRun:
    """The settings that a folder records, which are empty if it is no run's, and a finished run's command."""

    settings: Settings
    overrides: list[str]

    @classmethod
    def read(cls, folder: Path) -> "StoredRun":
        overrides = texts_in(stored_json(folder / "result.json"), "overrides")
        return cls(result_settings(stored_settings(folder)), overrides)

    def changed(self, settings: Settings, overrides: Sequence[str]) -> list[str]:
        """Name the settings that make another run of this one. `settings` come from `as_stored`."""
        differing = dict(differences(self.settings, settings))
        if not any(differing.values()) or _command(overrides) != _command(self.overrides):
            return list(differing)
        # A setting that the stored run lacks came with a later release, unless the user brought it in.
        own_words = _words_in_presets(overrides)
        return [
            name for name, is_new in differing.items() if not is_new or name.rpartition(".")[2] in own_words
        ]


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @property
    def staging(self) -> Path:
        """The folder in which the run's files are written before they are published."""
        return self.path / WORK / "staging"

    @property
    def progress(self) -> Path:
        """The folder that keeps finished folds, so that an interrupted run can resume."""
        return self.path / WORK / "progress"

    @property
    def _journal(self) -> Path:
        """The list of wearlab's files, for as long as no `result.json` has it."""
        return self.path / WORK / "files.json"

    @property
    def is_finished(self) -> bool:
        return (self.path / "result.json").exists()

    @contextmanager
    def claimed(
        self, settings: Settings, overrides: Sequence[str], is_mistake: Callable[[BaseException], bool]
    ) -> Iterator[Result | None]:
        """Hold the folder for a run, and yield the whole result that the same settings left there.

        After an error for which `is_mistake` holds, the folder's files are as they were before.
        """
        with ExitStack() as held:
            with self.writing():
                held.enter_context(locked(self.path))
                restore = self._restorer()
                previous = self._make_ready(settings, overrides)
            held.callback(shutil.rmtree, self.staging, ignore_errors=True)
            try:
                yield previous
            except BaseException as error:
                if is_mistake(error):
                    with suppress(OSError):
                        restore()
                raise

    def publish(self, result: Result, settings: Settings) -> None:
        """Write the result in place of any earlier one. `result.json` is removed first and moved in last."""
        write_text(self.staging / "config.yaml", config_text(settings))  # the run may have changed `names`
        result.write()
        record_checksums(self.staging)
        new = sorted((path.name for path in self.staging.iterdir()), key=lambda name: name == "result.json")
        self._refuse_to_replace(new)
        old = self._own_files()
        self._note_files([*old, *new])
        for name in ("result.json", *old - {"config.yaml"}):
            (self.path / name).unlink(missing_ok=True)
        for name in new:
            (self.staging / name).replace(self.path / name)
        self._journal.unlink()
        shutil.rmtree(self.progress, ignore_errors=True)
        self._remove_pickled_progress()

    def write_error(self, error: BaseException) -> None:
        self._refuse_to_replace(["error.txt"])
        self._note_files([*self._own_files(), "error.txt"])
        write_text(self.path / "error.txt", hide_passwords(f"{str(error) or 'Interrupted.'}\n"))

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Turn a failure to write, within this block, into a message for the user."""
        try:
            yield
        except OSError as error:
            raise full_disk(error, self.path, "set output_dir to a folder on another disk") or WearlabError(
                f"Cannot write to {self.path}: {error.strerror}.\n"
                "Set output_dir to a folder where you can write."
            ) from error

    def _restorer(self) -> Callable[[], None]:
        """Return a function that undoes what a run writes before it is published."""
        paths = (
            () if self.is_finished else (self.path / "config.yaml", self.path / "error.txt", self._journal)
        )
        before = {path: path.read_bytes() if path.is_file() else None for path in paths}
        had_progress = self.progress.exists()

        def restore() -> None:
            for path, content in before.items():
                if content is None:
                    path.unlink(missing_ok=True)
                else:
                    path.write_bytes(content)
            if not had_progress:
                shutil.rmtree(self.progress, ignore_errors=True)

        return restore

    def _make_ready(self, settings: Settings, overrides: Sequence[str]) -> Result | None:
        self._refuse_to_replace(["config.yaml", "result.json", *["error.txt"] * (not self.is_finished)])
        previous = None if settings["overwrite"] else self._previous_result(settings, overrides)
        if previous is None:  # `publish` checks every name, but these need not wait for the run
            self._refuse_to_replace(
                ["report.html", *(n for slot, n in _MAIN_TABLES.items() if settings.get(slot))]
            )
        shutil.rmtree(self.staging, ignore_errors=True)
        self.staging.mkdir()
        if not self.is_finished:
            (self.path / "error.txt").unlink(missing_ok=True)
            self._note_files(self._own_files())
            write_text(self.path / "config.yaml", config_text(settings))
        return previous

    def _previous_result(self, settings: Settings, overrides: Sequence[str]) -> Result | None:
        """Refuse a folder that holds another result. Return its result if exactly these settings made it."""
        if not self.is_finished:
            return None
        stored, wanted = StoredRun.read(self.path), as_stored(settings)
        if changed := stored.changed(wanted, overrides):
            raise FolderInUse(
                f"{self.path} holds a result of other settings ({some(changed)}).\n"
                "Choose another output_dir, or add overwrite=true to replace it."
            )
        if not any(differences(stored.settings, wanted)):
            with suppress(WearlabError):
                return Result.read(self.path)
        return None

    def _own_files(self) -> set[str]:
        """Return the names of the files here that wearlab is known to have written."""
        is_run, result = bool(stored_settings(self.path)), stored_json(self.path / "result.json")
        names = {"config.yaml"} if is_run else set()
        if {"format", "fingerprint", "files"} <= result.keys():
            names |= {"result.json", *result_files(self.path)}
        elif self._has_lost_its_list():
            names.add("result.json")
        elif is_run and not self._journal.exists():
            names.add("error.txt")  # earlier releases kept no journal
        names.update(texts_in(stored_json(self._journal), "files"))
        return {name for name in names if is_plain_file(self.path, name)}

    def _has_lost_its_list(self) -> bool:
        """Whether a run finished here, but its `result.json` was deleted or cut off."""
        return (
            not stored_json(self.path / "result.json")
            and contains(self.path / "report.html", b"wearlab run")
            and bool(stored_settings(self.path))
        )

    def _note_files(self, names: Iterable[str]) -> None:
        write_text(self._journal, json.dumps({"files": sorted(set(names))}))

    def _refuse_to_replace(self, names: Sequence[str]) -> None:
        own = self._own_files()
        if self._has_lost_its_list():  # then a file of a name that this run writes is the earlier run's
            own.update(name for name in {*names} - {"error.txt"} if is_plain_file(self.path, name))
        refuse_foreign(self.path, [name for name in names if name not in own])

    def _remove_pickled_progress(self) -> None:
        """Remove the folds that an earlier release left. They are pickles, and are never read."""
        if not (old := self.path / ".progress").is_symlink():
            with suppress(OSError):
                for entry in old.glob(f"{'[0-9a-f]' * 32}.entry"):
                    entry.unlink()
                old.rmdir()


def refuse_foreign(folder: Path, names: Iterable[str]) -> None:
    """Refuse to write under these names, which are not those of wearlab's files, if any is in use."""
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise FolderInUse(
            f"{folder} holds {some(taken)}, which wearlab did not write, or which changed since.\n"
            f"This run would replace {'them' if taken[1:] else 'it'}. Move {'them' if taken[1:] else 'it'} "
            "away, or choose another output_dir."
        )


def as_stored(settings: Settings) -> Settings:
    """Return the settings that determine the result, as they are read back from `config.yaml`."""
    return result_settings(yaml.safe_load(config_text(settings)))


def config_text(settings: Settings) -> str:
    return hide_passwords(yaml.safe_dump(settings, sort_keys=False, allow_unicode=True))


def new_output_dir(title: str) -> Path:
    """Make a fresh folder under `outputs/`. Making it claims the name against jobs that start together."""
    stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{title.replace('/', '-')}"
    for attempt in count(1):
        folder = Path("outputs", stem if attempt == 1 else f"{stem}_{attempt}")
        if not folder.exists():
            try:
                folder.mkdir(parents=True)
                break
            except FileExistsError:
                continue
    return folder


@contextmanager
def output_folder(given: Path | None, title: str) -> Iterator[Path]:
    """Yield `given`, or a fresh folder under `outputs/`. New folders that stay empty are removed again."""
    place = given or Path("outputs")
    new = [path for path in (place, *place.parents) if not os.path.lexists(path)]
    if not given:
        with RunFolder(place).writing():
            new.insert(0, place := new_output_dir(title))
    try:
        yield place
    finally:
        remove_if_empty(new)


def remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _command(overrides: Sequence[str]) -> set[str]:
    return {
        hide_passwords(word)
        for word in overrides
        if affects_result(word) and not word.startswith(_CONFIG_DIR)
    }


def _words_in_presets(overrides: Sequence[str]) -> set[str]:
    """Return every word outside the comments of the user's own presets."""
    folders = [Path(word.removeprefix(_CONFIG_DIR)) for word in overrides if word.startswith(_CONFIG_DIR)]
    texts = (path.read_text("utf-8", "replace") for folder in folders for path in folder.glob("*/**/*.yaml"))
    return {word for text in texts for word in re.findall(r"\w+", re.sub(r"(^|\s)#.*", "", text))}
