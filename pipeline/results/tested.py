"""What a run was tested on, and whether two runs were tested on the same."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import yaml

from wearlab._moved import current_path
from wearlab.pipeline.config.settings import Settings, affects_result
from wearlab.pipeline.metrics.events import TOLERANCE
from wearlab.pipeline.results.result import Result

_OF_THE_SIGNAL = {"channels", "channel_info", "default_kind"}
"""Settings of a dataset that change neither its people nor its labelled time."""
_OF_THE_SAME_PEOPLE = _OF_THE_SIGNAL | {
    *("subjects", "labels", "target", "on_error", "join_trials"),
    *("columns", "labels_file", "rate_hz", "max_gap_s", "keep_dead"),
}


@dataclass(frozen=True)
class Tested:
    """A run's test data: its `fingerprint`, its `settings`, and the `extent` of it that was scored."""

    fingerprint: str
    settings: dict[str, Any]
    extent: Hashable

    @classmethod
    def of(cls, result: Result) -> "Tested":
        stored, name = stored_settings(result), result.dataset
        if result.evaluation.startswith("test on "):
            name = result.evaluation.removeprefix("test on ")
        section = dict(stored.get("test_dataset") or stored.get("dataset") or {})
        section |= {"preset": name, "_target_": current_path(str(section.get("_target_")))}
        # A setting that is off equals one that an earlier release did not have.
        settings = {key: value for key, value in section.items() if value is not None and value is not False}
        subjects = sorted(person(subject) for fold in result.folds for subject in fold["test_subjects"])
        extent = tuple(subjects), _cuts(result), onset_tolerance_s(result)
        return cls(result.fingerprint.rpartition("+")[2], settings, extent)

    def has_same_people(self, other: "Tested") -> bool:
        """Tell whether subjects' names mean the same in both: S1 of one study is not S1 of another."""
        return self._differs_only_by(other, _OF_THE_SAME_PEOPLE)

    def is_like(self, other: "Tested") -> bool:
        """Tell whether both were asked about the same labelled time, so that one can be called better."""
        return self._differs_only_by(other, _OF_THE_SIGNAL) and self.extent == other.extent

    def _differs_only_by(self, other: "Tested", allowed: set[str]) -> bool:
        ours, theirs = self.settings, other.settings
        differing = {key for key in ours | theirs if ours.get(key) != theirs.get(key)}
        # If no setting explains the fingerprints, this is other data under the same name.
        return self.fingerprint == other.fingerprint or (bool(differing) and differing <= allowed)


def person(subject: str) -> str:
    """Return a subject's name without the mark that tells it from a namesake in the training dataset."""
    return subject.removesuffix(" (test)")


def stored_settings(result: Result) -> Settings:
    """Return the settings in the run's `config.yaml`, or none if it cannot be read."""
    with suppress(OSError, yaml.YAMLError):
        stored = yaml.safe_load(result.read_file("config.yaml"))
        if isinstance(stored, dict) and isinstance(stored.get("test_dataset") or stored.get("dataset"), dict):
            return stored
    return {}


def typed_settings(result: Result) -> dict[str, str]:
    """Return the run's presets, its seed, and the settings of its command line that bear on the result."""
    given = dict(word.lstrip("+").partition("=")[::2] for word in result.overrides)
    names = {"method": result.method, "dataset": result.dataset, "evaluation": result.evaluation}
    kept = {key: value for key, value in given.items() if affects_result(key)}
    return names | kept | names | {"seed": str(result.seed)}


def folds_of(result: Result) -> Hashable:
    """Return a key that is equal for runs with the same folds."""
    sides = ((*sorted(fold["train_subjects"]), "|", *sorted(fold["test_subjects"])) for fold in result.folds)
    return tuple(sorted(sides)), _cuts(result)


def onset_tolerance_s(result: Result) -> float | None:
    """Return the tolerance with which the run's events were matched, if it has timed events and had one."""
    truth = result.tables.get("truth")
    if truth is None or TOLERANCE not in truth or truth[TOLERANCE].isna().all():
        return None
    return float(truth[TOLERANCE].max())


def _cuts(result: Result) -> Hashable:
    """Return the settings that cut folds inside a subject, since such folds look alike in result.json."""
    if all(set(fold["train_subjects"]).isdisjoint(fold["test_subjects"]) for fold in result.folds):
        return ()
    cuts = typed_settings(result).items()
    return tuple(sorted((k, v) for k, v in cuts if k.startswith("evaluation") and k != "evaluation.pooled"))
