"""Apply a model to several inputs, of which a bad one costs no other's predictions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd
from threadpoolctl import threadpool_limits

from wearlab.datasets.errors import NotARecording, WearlabError, capture_warnings, some
from wearlab.datasets.folder.entries import Entry
from wearlab.datasets.recording import Recording
from wearlab.datasets.selection import folded
from wearlab.datasets.signal.wear import Wear
from wearlab.pipeline.models.adaptation import FeatureSummary, Moments
from wearlab.pipeline.models.input_checks import notes_on
from wearlab.pipeline.models.inputs import Input, Reader, warn
from wearlab.pipeline.models.predicted import Predicted
from wearlab.pipeline.models.renaming import renames_of
from wearlab.pipeline.models.subjects import guess_people, place_of, subject_in_path
from wearlab.pipeline.tasks.registry import task_for
from wearlab.pipeline.tasks.windows import windows_in_blocks

if TYPE_CHECKING:
    from wearlab.pipeline.models.model import Model

People: TypeAlias = dict[str, Moments | WearlabError]
"""For `adapt=true`, each folded subject's moments, or the reason why they cannot be adapted to."""
Run: TypeAlias = Callable[["Predictor", Callable[..., Any], Sequence[tuple[Any, ...]]], Iterator[Any]]
"""Yields `step(predictor, *call)` for each call, or its `WearlabError`. A call begins with its input."""


def run_here(
    predictor: "Predictor", step: Callable[..., Any], calls: Sequence[tuple[Any, ...]]
) -> Iterator[Any]:
    for call in calls:
        try:
            with threadpool_limits(1):  # as in a run, whose predictions these must equal
                outcome = step(predictor, *call)
        except WearlabError as error:
            outcome = error
        yield outcome


@dataclass(frozen=True)
class Predictor:
    """A model, with what one call says of its data. Only one input's signal is held at a time."""

    model: "Model"
    rate_hz: float | None = None
    channels: Mapping[str, str] | None = None
    with_wear: bool = False

    def __post_init__(self) -> None:
        renames_of(self.channels, self.model.channels)  # a wrong name is the call's fault, and no file's

    def each(self, inputs: Sequence[Input], run: Run = run_here) -> Iterator[list[Predicted] | WearlabError]:
        """Yield each input's predictions, or the reason why it has none."""
        people = self._people(inputs, run) if self.model.method.adapt else [{}] * len(inputs)
        guesses = iter(
            guess_people([given for given in inputs if isinstance(given, Entry)], self.model.labels)
        )
        outcomes = run(self, Predictor.predict, list(zip(inputs, people, strict=True)))
        for given, outcome in zip(inputs, outcomes, strict=True):
            person, is_subject = next(guesses) if isinstance(given, Entry) else ("", False)
            # With adapt=true, a subject in the output would say that the model had adapted to them alone.
            subject = person * (is_subject and not self.model.method.adapt)
            if not isinstance(outcome, WearlabError):
                outcome = [
                    own if own.subject else replace(own, subject=subject, guess=person) for own in outcome
                ]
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
            warn(problem if isinstance(error, NotARecording) else f"Not predicted: {problem}")
        found = [own for outcome in outcomes if not isinstance(outcome, WearlabError) for own in outcome]
        with_clock = any(own.has_clock for own in found)
        return pd.concat([own.table(with_clock=with_clock) for own in found], ignore_index=True)

    def predict(self, given: Input, people: People) -> list[Predicted]:
        """Predict each source of an input: a table may hold several people or sessions."""
        read = self._read(given)
        matched = {recording: self.model.match_channels(recording) for recording in read}
        for message in notes_on(self.model, read, list(matched.values())):
            warn(message)
        found, errors, task = [], [], task_for(self.model.method)
        for _, segments in groupby(read, lambda own: (own.subject, own.session, own.stamps)):
            source = list(segments)
            try:
                table = task.predict(self._fitted(source[0], people), [matched[own] for own in source])
            except WearlabError as error:
                errors.append((source[0].subject, error))
                continue
            found.append(Predicted.of(table, source[0], Wear.of(source) if self.with_wear else None))
        if errors and not found:
            raise errors[0][1]
        for subject, problem in errors:
            warn(f"Not predicted{f' for {subject}' * bool(subject)}: {str(problem).splitlines()[0]}")
        return found

    def summarise(self, given: Input) -> dict[str, FeatureSummary]:
        """Summarise the features of each subject of an input."""
        summaries, _ = capture_warnings(self._summaries, given)  # predicting it gives the warnings
        return summaries

    def _summaries(self, given: Input) -> dict[str, FeatureSummary]:
        model, summaries = self.model, dict[str, FeatureSummary]()
        matched = [model.match_channels(recording) for recording in self._read(given)]
        for windows in filter(
            len, windows_in_blocks(matched, model.method, f"adapting to {matched[0].name}")
        ):
            own = FeatureSummary.of(model.fitted.features(windows.inputs), windows.recording, model.centres)
            summaries[windows.subject] = (
                summaries[windows.subject] + own if windows.subject in summaries else own
            )
        return summaries

    def _people(self, inputs: Sequence[Input], run: Run) -> list[People]:
        """Go through the inputs a first time, and return the people of each. Unnamed ones are one person."""
        model, places, subjects = self.model, set(), []
        totals: dict[str, tuple[str, FeatureSummary]] = {}
        outcomes = run(self, Predictor.summarise, [(given,) for given in inputs])
        for given, outcome in zip(inputs, outcomes, strict=True):
            summaries = {} if isinstance(outcome, WearlabError) else outcome  # predicting it gives the error
            subjects.append(set(map(folded, summaries)))
            for subject, own in summaries.items():
                known = totals.get(folded(subject))
                totals[folded(subject)] = (known[0], known[1] + own) if known else (subject, own)
            if "" in summaries and isinstance(given, Entry):
                places.add(place_of(given, model.labels))
        if len(places) > 1:
            warn(
                f"The files in {some(sorted(places), 3)} name no subject, so adapt=true took them as one "
                "person's. If they are not, name them with --pattern, or predict each person's files in a "
                "call of their own."
            )
        people: People = {
            key: total.check(subject, model.labels, model.centres) or total.moments
            for key, (subject, total) in totals.items()
        }
        return [{key: people[key] for key in sorted(own)} for own in subjects]

    def _fitted(self, recording: Recording, people: People) -> Any:
        person = people.get(folded(recording.subject))
        if isinstance(person, WearlabError):
            raise person
        return person.adapt(self.model.fitted) if person else self.model.fitted

    def _read(self, given: Input) -> list[Recording]:
        model = self.model
        renames = renames_of(self.channels, model.channels)
        recordings = Reader(model.channels, model.reading, self.rate_hz, renames).read(given)
        if not (model.method.adapt and isinstance(given, Entry)):
            return recordings
        subject = subject_in_path(given, model.reading, model.labels)
        return [replace(own, subject=own.subject or subject) for own in recordings]
