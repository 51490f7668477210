"""Apply a model to several inputs, of which a bad one costs no other's predictions."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING

import pandas as pd
from threadpoolctl import threadpool_limits

from wearlab.datasets.errors import NotARecording, WearlabError, WearlabWarning, capture_warnings, some
from wearlab.datasets.folder.entries import Entry
from wearlab.datasets.folder.pattern import Pattern
from wearlab.datasets.notes import collapse
from wearlab.datasets.recording import Recording
from wearlab.datasets.selection import folded
from wearlab.datasets.signal.harmonize import unsure_units
from wearlab.datasets.signal.profile import Profile, by_file
from wearlab.datasets.signal.quality import fault_warnings
from wearlab.datasets.signal.scale import far_from, unverified_units
from wearlab.pipeline.models.adaptation import Adaptation
from wearlab.pipeline.models.inputs import Input, Reader
from wearlab.pipeline.models.renaming import renames_of
from wearlab.pipeline.tasks.registry import task_for
from wearlab.stages.segment.whole import Whole

if TYPE_CHECKING:
    from wearlab.pipeline.models.model import Model


class Predictor:
    """A model, with what one call says of its data. Only one input's signal is held at a time."""

    def __init__(self, model: "Model", rate_hz: float | None, channels: Mapping[str, str] | None) -> None:
        self._model, self._task = model, task_for(model.method)
        self._reader = Reader(model.channels, model.reading, rate_hz, renames_of(channels, model.channels))

    def each(self, inputs: Sequence[Input]) -> Iterator[pd.DataFrame | WearlabError]:
        """Yield each input's predictions, or the reason why it has none."""
        adaptation = self._adaptation(inputs) if self._model.method.adapt else None
        for given in inputs:
            try:
                with threadpool_limits(1):  # as in a run, whose predictions these must equal
                    outcome: pd.DataFrame | WearlabError = self._predict(given, adaptation)
            except WearlabError as error:
                outcome = error
            yield outcome

    def table(self, inputs: Sequence[Input]) -> pd.DataFrame:
        """Return all the predictions. An input that has none is a warning, unless that leaves nothing."""
        outcomes = list(self.each(inputs))
        errors = [outcome for outcome in outcomes if isinstance(outcome, WearlabError)]
        if len(errors) == len(outcomes):
            nothing = WearlabError("There is nothing to predict.\nGive a signal file.")
            raise min(errors, key=lambda error: isinstance(error, NotARecording), default=nothing)
        for error in errors:
            problem = str(error).splitlines()[0]
            _warn(problem if isinstance(error, NotARecording) else f"Not predicted: {problem}")
        return pd.concat([table for table in outcomes if isinstance(table, pd.DataFrame)], ignore_index=True)

    def _predict(self, given: Input, adaptation: Adaptation | None) -> pd.DataFrame:
        read = self._read(given)
        recordings = [self._model.match_channels(recording) for recording in read]
        for message in self._notes(read, recordings):
            _warn(message)
        if adaptation is None:
            return self._task.predict(self._model.fitted, recordings)
        tables = [
            self._task.predict(adaptation.learner_for(subject), list(own))
            for subject, own in groupby(recordings, lambda recording: recording.subject)
        ]
        return pd.concat(tables, ignore_index=True)

    def _read(self, given: Input) -> list[Recording]:
        recordings = self._reader.read(given)
        if self._model.method.adapt and isinstance(given, Entry):
            subject = self._subject_in_path(given)
            return [replace(own, subject=own.subject or subject) for own in recordings]
        return recordings

    def _subject_in_path(self, entry: Entry) -> str:
        """Return the subject of a path that ends as those of the training study did."""
        if "pattern" not in self._model.reading:
            return ""
        by_default = "{subject}/*" if self._model.reading.get("depth") == 1 else "{subject}/{label}/*"
        pattern = Pattern(self._model.reading["pattern"] or by_default)
        facts = pattern.match("/".join(entry.files[0].path.absolute().parts[-len(pattern.parts) :]))
        if not facts or (self._is_label(facts.subject) and not facts.label):
            return ""
        return facts.subject if not facts.label or self._is_label(facts.label) else ""

    def _is_label(self, name: str) -> bool:
        return folded(name) in map(folded, self._model.labels)

    def _adaptation(self, inputs: Sequence[Input]) -> Adaptation:
        """Go through the inputs a first time, for each person's features."""
        model, places = self._model, set()
        adaptation = Adaptation(model.method, model.fitted, model.labels, model.centres)

        def add(given: Input) -> None:
            recordings = [model.match_channels(recording) for recording in self._read(given)]
            if "" in adaptation.add(recordings) and isinstance(given, Entry):
                folders = given.folders[:-1] if given.files[0].sensor else given.folders
                places.add("/".join(name for name in folders if not self._is_label(name)) or ".")

        for given in inputs:
            with suppress(WearlabError), threadpool_limits(1):  # predicting it gives the error and warnings
                capture_warnings(add, given)
        if len(places) > 1:
            _warn(
                f"The files in {some(sorted(places), 3)} name no subject, so adapt=true took them as one "
                "person's. If they are not, predict each person's files in a call of their own."
            )
        return adaptation

    def _notes(self, given: Sequence[Recording], matched: Sequence[Recording]) -> list[str]:
        """Say what was assumed or left out, and what looks wrong in the signal."""
        scale = self._model.scale
        notes = [text for recording in matched for text in (*recording.warnings, *recording.left_out)]
        lively = {name for sensor in scale or () if sensor.is_lively for name in sensor.channels}
        for file in by_file(map(Profile.of, matched)):
            notes += far_from(scale or (), file) + fault_warnings(file, lively)
            if scale is None:
                own = (channel for recording in given for channel in recording.channels)
                notes += unverified_units(file, unsure_units([*own, *self._model.channels]))
        # A model that was saved with `clip_lengths_s` warns by itself, and only if labels cut its clips.
        is_whole = isinstance(self._model.method.stages.get("segment"), Whole)
        if is_whole and self._model.slot == "classify" and "clip_lengths_s" not in vars(self._model.fitted):
            notes.append(
                "This model needs clips that are cut to one activity each: with segment=whole, it gives one "
                "label to a whole recording. For uncut recordings, train it with segment=sliding."
            )
        return collapse(notes, (recording.name for recording in matched))


def _warn(message: str) -> None:
    warnings.warn(message, WearlabWarning, stacklevel=2)
