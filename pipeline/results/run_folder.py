"""A run's folder. Files are written to a staging folder and moved in, so it holds a whole result or none."""

import json
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

import yaml

from wearlab.datasets.errors import WearlabError, some
from wearlab.pipeline.config.passwords import hide_passwords
from wearlab.pipeline.config.settings import Settings, affects_result, differences, result_settings
from wearlab.pipeline.results.io import write_text
from wearlab.pipeline.results.result import Result

_CONFIG_DIR = "--config-dir="


class FolderInUse(WearlabError):
    """The folder holds something that this run would destroy."""


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @property
    def staging(self) -> Path:
        """The folder in which the run's files are written before they are published."""
        return self.path / ".staging"

    @property
    def progress(self) -> Path:
        """The folder that keeps finished folds, so that an interrupted run can resume."""
        return self.path / ".progress"

    @property
    def is_finished(self) -> bool:
        return (self.path / "result.json").exists()

    def claim(self, settings: Settings, overrides: Sequence[str]) -> Result | None:
        """Make the folder ready for a run, and return the whole result that the same settings left there."""
        previous = None if settings["overwrite"] else self._previous_result(settings, overrides)
        shutil.rmtree(self.staging, ignore_errors=True)
        self.staging.mkdir(parents=True)
        if not self.is_finished:
            (self.path / "error.txt").unlink(missing_ok=True)
            write_text(self.path / "config.yaml", config_text(settings))
        return previous

    def publish(self, result: Result, settings: Settings) -> None:
        """Write the result in place of any earlier one. `result.json` is removed first and moved in last."""
        write_text(self.staging / "config.yaml", config_text(settings))  # the run may have changed `names`
        result.write()
        stale = [Path(name).name for name in self._stored_list("files")]
        for name in ("result.json", *stale):
            (self.path / name).unlink(missing_ok=True)
        for path in sorted(self.staging.iterdir(), key=lambda path: path.name == "result.json"):
            path.replace(self.path / path.name)
        shutil.rmtree(self.progress, ignore_errors=True)

    def write_error(self, error: BaseException) -> None:
        write_text(self.path / "error.txt", hide_passwords(f"{str(error) or 'Interrupted.'}\n"))

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Turn a failure to write, within this block, into a message for the user."""
        try:
            yield
        except OSError as error:
            raise WearlabError(
                f"Cannot write to {self.path}: {error.strerror}.\n"
                "Make room and repeat the command, or set output_dir to a folder where you can write."
            ) from error

    def _previous_result(self, settings: Settings, overrides: Sequence[str]) -> Result | None:
        """Refuse a folder that holds other work. Return its result if exactly these settings made it."""
        stored = self._stored_settings()
        if not stored and (self.is_finished or (self.path / "config.yaml").exists()):
            raise FolderInUse(
                f"{self.path} holds a config.yaml or result.json that is not a wearlab run's.\n"
                "Choose another output_dir, or add overwrite=true."
            )
        if not self.is_finished:
            return None
        differing = dict(
            differences(result_settings(stored), result_settings(yaml.safe_load(config_text(settings))))
        )
        if not differing:
            with suppress(WearlabError):
                return Result.read(self.path)
            return None
        # A setting that the stored run lacks came with a later release, unless the user brought it in.
        same_command = _command(overrides) == _command(self._stored_list("overrides"))
        own_words = _words_in_presets(overrides)
        changed = [
            name
            for name, is_new in differing.items()
            if not (is_new and same_command and name.rpartition(".")[2] not in own_words)
        ]
        if changed:
            raise FolderInUse(
                f"{self.path} holds a result of other settings ({some(changed)}).\n"
                "Choose another output_dir, or add overwrite=true to replace it."
            )
        return None

    def _stored_settings(self) -> Settings:
        with suppress(OSError, yaml.YAMLError):
            stored = yaml.safe_load((self.path / "config.yaml").read_bytes())
            if isinstance(stored, dict) and {"names", "dataset", "evaluation"} <= stored.keys():
                return stored
        return {}

    def _stored_list(self, key: str) -> list[str]:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return [
                item
                for item in json.loads((self.path / "result.json").read_bytes())[key]
                if isinstance(item, str)
            ]
        return []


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
