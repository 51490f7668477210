"""Scan whole recordings for events."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields, replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.base import clone

from wearlab.datasets.errors import WearlabError, WearlabWarning, some
from wearlab.datasets.recording import Channel, Interval, Recording
from wearlab.pipeline.folds import Cutting, Evaluation, Fold
from wearlab.pipeline.method import blamed_on
from wearlab.pipeline.metrics import event_summary
from wearlab.pipeline.metrics.classification import Metrics, classification_metrics
from wearlab.pipeline.metrics.events import (
    EVENT_TRIAL,
    MEANINGS,
    NORMAL_TRIAL,
    TIMED,
    UNLABELLED,
    detection_metrics,
    threshold_curve,
)
from wearlab.pipeline.reporting.html import timelines
from wearlab.pipeline.reporting.html.sections import (
    ReportContent,
    prediction_content,
    reported_events,
    timelines_section,
)
from wearlab.pipeline.results.result import Result, Tables
from wearlab.pipeline.tasks.base import PREDICTION_COLUMNS, Outcome, Scanning, plot_confusion
from wearlab.stages.detect.detector import Detector, Event

_ORIGIN = ["subject", "recording"]
_EVENT_COLUMNS = [*_ORIGIN, *(field.name for field in fields(Event))]
_SHOWN_S = 120  # of a long recording, in the picture


class Detection(Scanning):
    slot = "detect"
    ranked_by = ("event_accuracy", "balanced_accuracy", "sensitivity", "specificity")

    @property
    def detector(self) -> Detector:
        return self.stage

    @property
    def learns(self) -> bool:
        return self.detector.learns

    def set_up(self, recordings: Sequence[Recording]) -> None:
        super().set_up(recordings)
        intervals = [interval for each in recordings for interval in each.intervals]
        others = sorted({each.label for each in intervals if not self.detector.is_event(each)})
        finds = self.detector.finds
        self.normal_label = others[0] if len(others) == 1 else f"no_{finds}"
        if self.learns and not any(each.annotated for each in recordings):
            raise WearlabError(
                f"This {finds} detector learns from labels, but the recordings have none.\n"
                "Label them, or train on a labelled dataset and name yours in test_dataset."
            )
        if others and not any(map(self.detector.is_event, intervals)):
            message = (
                f"No label means '{finds}' (there are {some(others)}), so every event is a false alarm. "
                "If some do, name them in detect.positives."
            )
            warnings.warn(message, WearlabWarning, stacklevel=1)

    def match_channels(
        self, recording: Recording, channels: Sequence[Channel], rate_hz: float, by_placement: bool = True
    ) -> Recording:
        try:
            return super().match_channels(recording, channels, rate_hz, by_placement)
        except WearlabError as error:  # most detectors find their own sensors, and the others refuse
            reason = str(error).splitlines()[0].removeprefix(f"{recording.name}: ")
            note = (
                f"A recording is unlike the training data: {reason} "
                "The detector looks for its sensors by kind and site."
            )
            return replace(recording, warnings=(*recording.warnings, note))

    @property
    def cutting(self) -> Cutting:
        return Cutting(self.detector.is_event, by_time=True)

    def split(self, evaluation: Evaluation, recordings: Sequence[Recording], seed: int) -> list[Fold]:
        folds = super().split(evaluation, recordings, seed)
        if self.detector.learns_from_events or evaluation.subjects_apart:
            return folds
        tested = {piece for fold in folds for piece in fold.test}
        spare = [[p for p in fold.train if p not in tested and self._is_event_trial(p)] for fold in folds]
        return [
            Fold(fold.name, [piece for piece in fold.train if piece not in moved], moved + fold.test)
            for fold, moved in zip(folds, spare, strict=True)
        ]

    def obstacle(self, train: Sequence[Recording], test: Sequence[Recording]) -> str:
        if self.learns and not any(each.annotated for each in train):
            return "no labelled recording to train on"
        return "" if test else "nothing to test"

    def fit(self, train: Sequence[Recording]) -> Detector:
        detector = clone(self.detector)
        with blamed_on("detect", detector):
            return detector.fit([each for each in train if each.annotated]) if self.learns else detector

    def run_fold(self, name: str, train: Sequence[Recording], test: Sequence[Recording]) -> Outcome:
        detector = self.fit(train)
        scanned, candidates, truth, muscles = [], [], [], []
        # A long gap splits a trial into pieces, but it is still one trial.
        for (subject, source), group in groupby(test, lambda piece: (piece.subject, piece.name)):
            origin, pieces = {"subject": subject, "recording": source}, list(group)
            events = [event for piece in pieces for event in self.blind(detector.scan, piece)]
            labels = self._what_labels_say(pieces[0])
            candidates += [origin | asdict(event) | {"labels": labels} for event in events]
            scanned += [origin | row | {"fold": name} for row in self._verdicts(pieces, events, labels)]
            if detector.names_channel:
                muscles += [origin | row for row in event_summary.muscle_rows(events)]
            if labels == TIMED:
                true = [each for piece in pieces for each in piece.intervals if detector.is_event(each)]
                truth += [origin | asdict(each) for each in true]
        tables = {
            "scanned": pd.DataFrame(scanned),
            "candidates": pd.DataFrame(candidates, columns=[*_EVENT_COLUMNS, "labels"]),
            "truth": pd.DataFrame(truth, columns=[each for each in _EVENT_COLUMNS if each != "margin"]),
        }
        if detector.names_channel:
            tables["muscles"] = pd.DataFrame(muscles, columns=[*_ORIGIN, *event_summary.MUSCLE_COLUMNS])
        return Outcome(tables, for_plots=getattr(detector, "examples_", None))

    def predict(self, fitted: Detector, recordings: Sequence[Recording]) -> pd.DataFrame:
        return event_table(
            pd.DataFrame(self.event_rows(fitted.scan, recordings), columns=_EVENT_COLUMNS), fitted
        )

    def score(self, tables: Tables) -> Metrics:
        metrics = detection_metrics(tables["scanned"], tables["candidates"], tables["truth"])
        trials = _trials(tables["scanned"])
        return metrics | (classification_metrics(trials) if trials["truth"].nunique() > 1 else {})

    def finish(self, outcome: Outcome, tested: Sequence[Recording], folder: Path, title: str) -> Tables:
        from wearlab.pipeline.reporting.plots.curves import draw_curves

        scanned, candidates, truth = (outcome.tables[name] for name in ("scanned", "candidates", "truth"))
        tables = {"events": event_table(candidates, self.detector), **outcome.tables}
        if len(trials := _trials(scanned)):
            tables["predictions"] = trials
            plot_confusion(trials, folder, title)
        if len(curve := threshold_curve(scanned, candidates, truth)):
            tables["curve"] = curve
            points = curve[["false_alarms_per_hour", "sensitivity"]]
            x, y = points[curve["shift"] == 0].iloc[0]
            lines = {"as the threshold moves": tuple(points.to_numpy().T)}
            labels = "false alarms per hour", "sensitivity"
            draw_curves(lines, folder / "curve.png", title, labels, chosen=(x, y), x_scale="symlog")
            lines = {"as the threshold moves": (curve["sensitivity"], curve["precision"])}
            draw_curves(lines, folder / "precision_recall.png", title, ("recall (sensitivity)", "precision"))
        if self.detector.names_channel:
            from wearlab.pipeline.reporting.plots.event_summary import draw_event_summary

            tables["by_hour"] = event_summary.by_hour(tables["events"], tested)
            tables["by_muscle"] = event_summary.by_muscle(tables["muscles"], tested)
            draw_event_summary(tables["by_hour"], tables["by_muscle"], folder / "burden.png", title)
        self._draw_example(tables, tested, folder / "detections.png")
        if outcome.for_plots is not None:
            from wearlab.pipeline.reporting.plots.embedding import draw_embedding

            features, classes = outcome.for_plots
            draw_embedding(
                features, classes, folder / "tsne.png", title, getattr(self.detector, "random_state", 0)
            )
        return tables

    def report(self, result: Result) -> ReportContent:
        content = prediction_content(result, "trial", MEANINGS)
        content.opening.append(reported_events(result))
        explanation = (
            "Red marks a missed event or a false alarm, and blue any other event. These are the recordings "
            "with the most errors or, without labels, the most detections. All events are in events.csv."
        )
        content.sections.append(
            timelines_section("Events over time", explanation, timelines.of_events(result.tables))
        )
        return content

    def _is_event_trial(self, piece: Recording) -> bool:
        return not piece.timed_labels and any(map(self.detector.is_event, piece.intervals))

    def _what_labels_say(self, piece: Recording) -> str:
        if not piece.annotated:
            return UNLABELLED
        return TIMED if piece.timed_labels else EVENT_TRIAL if self._is_event_trial(piece) else NORMAL_TRIAL

    def _verdicts(
        self, pieces: list[Recording], events: list[Event], labels: str
    ) -> Iterator[dict[str, Any]]:
        """A row for the recording, or for each short stretch of a normal trial, with its strongest event."""
        edges_s = np.array([pieces[0].offset_s, pieces[-1].end_s])
        truth = self.normal_label if labels == NORMAL_TRIAL else ""
        if labels == EVENT_TRIAL:
            truth = pieces[0].labels[0] if self.detector.names_kinds else self.detector.finds
        elif labels == NORMAL_TRIAL and (stretch_s := self.detector.negative_stretch_s):
            edges_s = np.linspace(edges_s[0], edges_s[1], max(1, int(np.ptp(edges_s) / stretch_s)) + 1)
        for start_s, end_s in pairwise(edges_s.tolist()):
            inside = (each for each in events if each.start_s < end_s and each.end_s >= start_s)
            best = max(inside, key=lambda each: each.margin, default=Event(0, 0, "", np.nan))
            yield {
                "start_s": start_s,
                "end_s": end_s,
                "seconds": sum(max(0, min(p.end_s, end_s) - max(p.offset_s, start_s)) for p in pieces),
                "labels": labels,
                "truth": truth,
                "prediction": best.label if best.margin >= 0 else self.normal_label,
                "margin": best.margin,
            }

    def _draw_example(self, tables: Tables, tested: Sequence[Recording], path: Path) -> None:
        """The first detection, or failing that the first true event, with the signal around it."""
        from wearlab.pipeline.reporting.plots.signals import draw_signals, traces_of

        def own(table: pd.DataFrame, piece: Recording) -> pd.DataFrame:
            rows = table[(table["subject"] == piece.subject) & (table["recording"] == piece.name)]
            return rows[(rows["end_s"] >= piece.offset_s) & (rows["start_s"] < piece.end_s)]

        candidates = tables["candidates"]
        marks = [candidates[(candidates["margin"] >= 0) & (candidates["labels"] != NORMAL_TRIAL)]]
        marks += [tables["events"], tables["truth"], tables["scanned"]]
        first = next(table for table in marks if len(table))[:1]
        named = (each for each in tested if each.name == first["recording"].iloc[0])
        piece = next((each for each in named if len(own(first, each))), tested[0])
        start = max(0, round((first["start_s"].iloc[0] - _SHOWN_S / 6 - piece.offset_s) * piece.rate_hz))
        piece = piece.cut(start, min(piece.n_samples, start + round(_SHOWN_S * piece.rate_hz)))
        rows = own(tables["events"], piece)[["start_s", "end_s", "label"]].itertuples(index=False)
        found = [Interval(max(a, piece.offset_s), min(b, piece.end_s), label) for a, b, label in rows]
        bands = {"truth": piece.intervals, "detected": found}
        draw_signals(traces_of(piece), bands, path, piece.name, "time (s)")


def event_table(candidates: pd.DataFrame, detector: Detector) -> pd.DataFrame:
    """The rows and columns of `events.csv`."""
    columns = [*_ORIGIN, "start_s", "end_s", "label", *["first_channel"] * detector.names_channel]
    return candidates.loc[candidates["margin"] >= 0, columns].reset_index(drop=True)


def _trials(scanned: pd.DataFrame) -> pd.DataFrame:
    trials = scanned[scanned["labels"].isin([EVENT_TRIAL, NORMAL_TRIAL])]
    confidence = expit(trials["margin"].astype(float).abs().fillna(np.inf))
    return trials.assign(confidence=confidence)[PREDICTION_COLUMNS].reset_index(drop=True)
