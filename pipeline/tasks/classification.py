"""Predict the class of each window."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
from sklearn.utils import get_tags

from wearlab.datasets.errors import WearlabError, WearlabWarning, some
from wearlab.datasets.recording import Recording
from wearlab.pipeline.folds import Cutting
from wearlab.pipeline.learner import Learner
from wearlab.pipeline.method import Stages
from wearlab.pipeline.metrics.classification import (
    MEANINGS,
    Metrics,
    accuracy_by_time,
    classification_metrics,
)
from wearlab.pipeline.metrics.coverage import error_by_coverage
from wearlab.pipeline.reporting.html.sections import ReportContent, prediction_content
from wearlab.pipeline.results.result import Result, Tables
from wearlab.pipeline.tasks.base import PREDICTION_COLUMNS, Outcome, Task, plot_confusion, unlabelled_time
from wearlab.pipeline.tasks.chance import CHECK_THE_DATA, method_to_try, near_chance
from wearlab.pipeline.tasks.time_scored import labelled_time, with_all_labelled_time
from wearlab.pipeline.tasks.window_checks import (
    Sides,
    clip_lengths_s,
    longest_intervals,
    longest_that_fits,
    window_setting,
    window_warnings,
)
from wearlab.pipeline.tasks.windows import (
    WindowSet,
    in_batches,
    inputs_by_subject,
    inputs_of,
    make_windows,
    predict_windows,
    window_table,
    windows_in_blocks,
)
from wearlab.stages.protocol import UNCLASSIFIED


class Classification(Task[WindowSet]):
    slot = "classify"
    ranked_by = ("accuracy",)
    unit: ClassVar[str] = "window"
    subject_noun: ClassVar[str] = "subject"
    in_time: ClassVar[bool] = True
    """Whether its windows are intervals of time."""

    @property
    def learns(self) -> bool:
        return any(get_tags(stage).requires_fit for stage in self.method.stages.values())

    @property
    def cutting(self) -> Cutting:
        return Cutting(keeps_whole=lambda interval: not self.method.stages["segment"].divisible)

    @property
    def preparers(self) -> Stages:
        return self.method.fixed_stages

    @property
    def is_worth_caching(self) -> bool:
        return "features" in self.preparers

    def set_up(self, recordings: Sequence[Recording]) -> None:
        super().set_up(recordings)
        if "segment" not in self.method.stages:
            raise WearlabError("A classifier needs windows.\nAdd segment=sliding or segment=whole.")
        if self.method.adapt:
            message = (
                "adapt=true: each subject's features were standardised with their own test signal, without "
                "its labels. In use, this needs a like mix of activities from each new person first."
            )
            warnings.warn(message, WearlabWarning, stacklevel=1)
        labels = {label for recording in recordings for label in recording.labels}
        if len(labels) < 1 + self.learns:
            raise WearlabError(
                f"A classifier needs at least two classes, but the data has {some(list(labels)) or 'none'}.\n"
                "Check the labels, and dataset.labels."
            )
        if UNCLASSIFIED in labels:
            raise WearlabError(
                f"The label '{UNCLASSIFIED}' is kept for windows that a method rejects.\n"
                "Rename that class, or leave it out with dataset.labels."
            )

    def unscored(self, recordings: Sequence[Recording]) -> list[str]:
        return [] if recordings[0].tile else unlabelled_time(recordings)

    def preparation_key(self) -> str:
        return super().preparation_key() + "-adapt" * self.method.adapt  # it prepares unlabelled windows too

    def prepare(self, recording: Recording) -> WindowSet:
        return make_windows(recording, self.method)

    def left_out(self, prepared: Mapping[Recording, WindowSet]) -> list[str]:
        window_sets, notes = list(prepared.values()), []
        if unused := Counter(label for windows in window_sets for label in windows.unused):
            by_label = some([f"{label} {count}" for label, count in unused.most_common()])
            notes.append(f"{unused.total()} labelled intervals gave no window ({by_label})")
        if gappy := [windows for windows in window_sets if windows.n_incomplete]:
            n_incomplete = sum(windows.n_incomplete for windows in gappy)
            channels = some(sorted({name for windows in gappy for name in windows.gappy_channels}))
            recordings = some(sorted({windows.recording for windows in gappy}), 3)
            notes.append(f"{n_incomplete} windows have missing samples, in {channels} of {recordings}")
        if not _classes(window_sets):
            raise _no_windows(list(prepared), self.method.stages["segment"], notes[-1] if gappy else "")
        if lost := {label for recording in prepared for label in recording.labels} - _classes(window_sets):
            notes.append(f"{len(lost)} classes have no window at all: {some(sorted(lost), 30)}")
        return notes

    def prepared_warnings(self, sides: Sides) -> list[str]:
        return window_warnings(sides, self.method.stages["segment"]) if self.in_time else []

    def obstacle(self, train: Sequence[WindowSet], test: Sequence[WindowSet]) -> str:
        if not test:
            return "nothing to test, as whole recordings need two or more of each class; try evaluation=loso"
        if not _classes(test):
            return "no window to test; a shorter segment.window may help"
        if self.learns and len(_classes(train)) < 2:
            return "fewer than two classes to train on; more data or a shorter segment.window may help"
        return ""

    def fit(self, train: Sequence[WindowSet]) -> Learner:
        if not self.learns:
            return Learner({}, self.method.stages["classify"])
        learner = Learner.fit(self.method, inputs_of(train), window_table(train), self.subjects_apart)
        return replace(learner, clip_lengths_s=clip_lengths_s(train, self.method.stages["segment"]))

    def run_fold(self, name: str, train: Sequence[WindowSet], test: Sequence[WindowSet]) -> Outcome:
        learner = self.fit(train)
        known = _classes(train) or set(getattr(learner.classifier, "classes_", _classes(test)))
        if unseen := _classes(test) - known:
            message = f"Tested but unknown to the classifier, so never right: {some(sorted(unseen))}."
            warnings.warn(message, WearlabWarning, stacklevel=1)
        table = window_table(test)
        adapt_on = inputs_by_subject(test) if learner.adapts else None
        labels, confidences = learner.classify(inputs_of(test), table["subject"].to_numpy(), adapt_on)
        predictions = table.assign(
            fold=name, prediction=learner.abstain(labels, confidences), confidence=confidences
        )
        outcome = Outcome({"predictions": predictions[PREDICTION_COLUMNS]})
        if self.in_time:
            is_grid = hasattr(self.method.stages["segment"], "window")
            outcome.tables["labelled_time"] = labelled_time(
                test, predictions["prediction"].to_numpy(), is_grid
            )
            if clip_lengths_s([*train, *test], self.method.stages["segment"]):
                outcome.tables["cut_by_labels"] = predictions[["subject", "fold"]].drop_duplicates()
        if chosen := [row for stage in learner.stages.values() for row in getattr(stage, "chosen_", ())]:
            outcome.details["chosen"] = chosen
        if self.method.abstain is not None:
            outcome.details["least_confidence"] = learner.least_confidence
            wrong = labels != table["truth"].to_numpy(str)
            before_abstaining = predictions[["subject", "confidence"]].assign(wrong=wrong)
            outcome.tables["before_abstaining"] = before_abstaining[labels != UNCLASSIFIED]
        return outcome

    def predict(self, fitted: Learner, recordings: Sequence[Recording]) -> pd.DataFrame:
        name, tables, n_incomplete = recordings[0].name, [], 0
        batches = in_batches(windows_in_blocks(recordings, self.method, f"predicting {name}"))
        # A learner that adapts by itself must see all of a person's windows at once.
        for batch in [list(chain.from_iterable(batches))] if fitted.adapts else batches:
            tables += [_prediction_table(fitted, batch)] if batch else []
            n_incomplete += sum(windows.n_incomplete for windows in batch)
        if not tables:
            raise WearlabError(
                f"{name}: no window fits in its longest unbroken segment, "
                f"{max(recording.duration_s for recording in recordings):.3g} s.\nGive a longer recording."
            )
        if n_incomplete:
            message = f"{name}: {n_incomplete} windows have missing samples, and are unclassified."
            warnings.warn(message, WearlabWarning, stacklevel=3)
        if fitted.clip_lengths_s:
            shortest_s, longest_s = fitted.clip_lengths_s
            message = (
                f"This model needs clips that are cut to one activity each: it was trained on segments of "
                f"{shortest_s:.3g} to {longest_s:.3g} s that the true labels had cut. For uncut recordings, "
                "train it with segment=sliding."
            )
            warnings.warn(message, WearlabWarning, stacklevel=3)
        return pd.concat(tables, ignore_index=True)

    def with_untested(self, tables: Tables, tested: Sequence[Recording]) -> Tables:
        if not self.in_time:
            return tables
        return tables | {"labelled_time": with_all_labelled_time(tables["labelled_time"], tested)}

    def score(self, tables: Tables) -> Metrics:
        if tables["predictions"].empty:  # a subject who got no window
            return {}
        metrics = classification_metrics(tables["predictions"])
        if "labelled_time" in tables:
            metrics["accuracy_by_time"] = accuracy_by_time(tables["labelled_time"])
        if self.method.abstain is not None:
            metrics["coverage"] = coverage = metrics["accuracy"] + metrics["wrong"]
            metrics |= {"error_when_answered": metrics["wrong"] / coverage} if coverage else {}
        return metrics

    def score_warnings(self, result: Result, tested: Sequence[Recording]) -> list[str]:
        if not (problem := near_chance(result.predictions, self.unit)):
            return []
        return [f"{problem} {method_to_try(result, self.method, tested) if self.in_time else CHECK_THE_DATA}"]

    def finish(self, outcome: Outcome, tested: Sequence[Recording], folder: Path, title: str) -> Tables:
        tables = dict(outcome.tables)
        plot_confusion(tables["predictions"], folder, title)
        if (classified := tables.pop("before_abstaining", None)) is not None and len(classified):
            from wearlab.pipeline.reporting.plots.curves import draw_curves

            curve = error_by_coverage(classified["confidence"].to_numpy(), classified["wrong"].to_numpy())
            curve["coverage"] *= len(classified) / len(tables["predictions"])
            tables["coverage"] = curve = curve.iloc[::-1][:: 1 + len(curve) // 100][::-1]
            metrics = self.score(tables)
            reached = metrics["coverage"], metrics.get("error_when_answered", 0.0)
            lines = {"as the threshold moves": (curve["coverage"], curve["error"])}
            axes = f"coverage: the share of {self.unit}s classified", "error among the classified"
            draw_curves(lines, folder / "coverage.png", title, axes, chosen=reached)
        return tables

    def report(self, result: Result) -> ReportContent:
        return prediction_content(result, self.unit, MEANINGS, self.in_time, subject_noun=self.subject_noun)


def _prediction_table(learner: Learner, window_sets: Sequence[WindowSet]) -> pd.DataFrame:
    labels, confidences = predict_windows(learner, window_sets)
    counts = [len(windows.spans) for windows in window_sets]
    origin = {
        name: np.array([getattr(windows, name) for windows in window_sets], object).repeat(counts)
        for name in ("subject", "recording")
    }
    start_s, end_s = np.concatenate([own.offset_s + own.spans / own.rate_hz for own in window_sets]).T
    columns = {"start_s": start_s, "end_s": end_s, "prediction": labels, "confidence": confidences}
    return pd.DataFrame(origin | columns)


def _classes(window_sets: Sequence[WindowSet]) -> set[str]:
    return {label for windows in window_sets for label in windows.truths}


def _no_windows(recordings: Sequence[Recording], segmenter: object, missing_samples: str) -> WearlabError:
    if missing_samples:
        return WearlabError(
            f"No window is complete: {missing_samples}.\n"
            "Leave those channels out with dataset.channels, or raise clean.fill_gaps.max_gap. If a healthy "
            "sensor was taken for dead, set dataset.keep_dead=true."
        )
    if not hasattr(segmenter, "window"):
        return WearlabError(
            f"segment ({type(segmenter).__name__}) found nothing of its kind in the labelled intervals.\n"
            "The method may not suit this data: choose another, check the segment settings, or use "
            "segment=sliding."
        )
    longest, rate_hz = longest_intervals(recordings).values(), recordings[0].rate_hz
    most, fits = max(longest, default=0), longest_that_fits(longest)
    shorter = f", as in {window_setting(fits, rate_hz)}" if fits else ""
    return WearlabError(
        f"No window fits: after the split, the longest labelled interval has "
        f"{most} samples ({most / rate_hz:.4g} s).\n"
        f"Shorten segment.window{shorter}, or use segment=whole."
    )
