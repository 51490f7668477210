"""Scan whole recordings for events."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields, replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.base import clone

from wearlab.datasets.dataset import Dataset
from wearlab.datasets.errors import WearlabError, WearlabWarning, some
from wearlab.datasets.recording import Channel, Interval, Recording
from wearlab.datasets.signal.dead import live_seconds, merged
from wearlab.pipeline.folds import Cutting, Evaluation, Fold
from wearlab.pipeline.method import blamed_on
from wearlab.pipeline.metrics import event_summary
from wearlab.pipeline.metrics.classification import Metrics, classification_metrics
from wearlab.pipeline.metrics.events import (
    EVENT_TRIAL,
    FALSE_ALARMS,
    LEADING,
    MEANINGS,
    NORMAL_TRIAL,
    TIMED,
    TOLERANCE,
    UNLABELLED,
    detection_failures,
    detection_metrics,
    detection_ratios,
    threshold_curve,
    trials_of,
)
from wearlab.pipeline.reporting.colours import run_colours, with_others
from wearlab.pipeline.reporting.html import timelines
from wearlab.pipeline.reporting.html.sections import (
    ReportContent,
    failures_section,
    prediction_content,
    reported_events,
    timelines_section,
)
from wearlab.pipeline.reporting.wording import duration
from wearlab.pipeline.results.result import Result, Tables
from wearlab.pipeline.tasks.base import PREDICTION_COLUMNS, Outcome, Scanning, block_s, plot_confusion
from wearlab.stages.detect.detector import Detector, Event
from wearlab.stages.detect.scanner import LIVE_MEMORY_S, Scanner, reach_of
from wearlab.stages.live import EventStream

_Timed = TypeVar("_Timed", Event, Interval)

_ORIGIN = ["subject", "recording"]
_EVENT_COLUMNS = [*_ORIGIN, *(field.name for field in fields(Event))]
_SCANNED_COLUMNS = [
    *_ORIGIN,
    "start_s",
    "end_s",
    "seconds",
    "labels",
    "truth",
    "prediction",
    "margin",
    "fold",
    "alarm_s",
]
_TRUTH_COLUMNS = [*(column for column in _EVENT_COLUMNS if column != "margin"), "fold", TOLERANCE]
_LEAST_WATCHED_S = 1e-3
_MOSTLY_IN_ALARM = 0.5


class Detection(Scanning):
    slot = "detect"
    ranked_by = ("event_accuracy", "balanced_accuracy", "sensitivity", FALSE_ALARMS)

    @property
    def detector(self) -> Detector:
        return self.stage

    @property
    def learns(self) -> bool:
        return self.detector.learns

    def selecting(self, dataset: Dataset) -> Dataset:
        return dataset.for_detector(self.detector.is_event)

    def set_up(self, recordings: Sequence[Recording]) -> None:
        super().set_up(recordings)
        intervals = [interval for recording in recordings for interval in recording.intervals]
        others = sorted({interval.label for interval in intervals if not self.detector.is_event(interval)})
        finds = self.detector.finds
        self.normal_label = others[0] if len(others) == 1 else f"no_{finds}"
        if self.learns and not any(recording.annotated for recording in recordings):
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
        kinds = {self._label_kind(recording) for recording in recordings} - {UNLABELLED}
        if kinds == {EVENT_TRIAL} and len({interval.label for interval in intervals}) == 1:
            message = (
                f"Every labelled trial holds a {finds}, and none says when, so a detector that is always in "
                "alarm would find them all. Add normal trials or timed labels to measure false alarms."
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
        # This detector learns only what is normal, so event trials that no fold tests move to the test side.
        tested = {part for fold in folds for part in fold.test}
        spare = [
            [part for part in fold.train if part not in tested and self._is_event_trial(part)]
            for fold in folds
        ]
        return [
            Fold(fold.name, [part for part in fold.train if part not in moved], moved + fold.test)
            for fold, moved in zip(folds, spare, strict=True)
        ]

    def obstacle(self, train: Sequence[Recording], test: Sequence[Recording]) -> str:
        if self.learns and not any(recording.annotated for recording in train):
            return "no labelled recording to train on"
        if test and all(part.dead_s and live_seconds(part) < _LEAST_WATCHED_S for part in test):
            return "a dead sensor throughout its test side; leave that sensor out with dataset.channels"
        return "" if test else "nothing to test"

    def fit(self, train: Sequence[Recording]) -> Detector:
        detector = clone(self.detector)
        with blamed_on("detect", detector):
            return detector.fit([part for part in train if part.annotated]) if self.learns else detector

    def run_fold(self, name: str, train: Sequence[Recording], test: Sequence[Recording]) -> Outcome:
        detector = self.fit(train)
        scanned, candidates, truth, muscles = [], [], [], []
        # A long gap splits a trial into parts, but it is still one trial.
        for (subject, source), group in groupby(test, lambda part: (part.subject, part.name)):
            origin, parts = {"subject": subject, "recording": source, "fold": name}, list(group)
            events = [event for part in parts for event in _watched(self.blind(detector.scan, part), part)]
            labels = self._label_kind(parts[0])
            candidates += [origin | asdict(event) | {"labels": labels} for event in events]
            scanned += [origin | row for row in self._scanned_rows(parts, events, labels)]
            if detector.names_channel:
                muscles += [origin | row for row in event_summary.muscle_rows(events)]
            if labels == TIMED:
                intervals = (interval for part in parts for interval in _watched(part.intervals, part))
                truth += [origin | asdict(interval) for interval in intervals if detector.is_event(interval)]
        tables = {
            "scanned": pd.DataFrame(scanned, columns=_SCANNED_COLUMNS),
            "candidates": pd.DataFrame(candidates, columns=[*_EVENT_COLUMNS, "labels", "fold"]),
            "truth": pd.DataFrame(truth, columns=_TRUTH_COLUMNS),
        }
        # Kept with the events, so that a stored result is always matched as it was scored.
        tolerance_s = self.method.onset_tolerance_s
        tables["truth"][TOLERANCE] = np.nan if tolerance_s is None else float(tolerance_s)
        if detector.names_channel:
            tables["muscles"] = pd.DataFrame(muscles, columns=[*_ORIGIN, *event_summary.MUSCLE_COLUMNS])
        return Outcome(tables, for_plots=getattr(detector, "examples_", None))

    def start_stream(self, fitted: Detector, source: Recording, lag_s: float | None) -> EventStream:
        if lag_s is not None:
            return Scanner(fitted, source)
        if not reach_of(fitted, source.rate_hz).is_exact:
            raise WearlabError("its events depend on the whole recording")
        return Scanner(fitted, source, max(LIVE_MEMORY_S, block_s(source) / 8))

    def event_columns(self, fitted: Detector) -> list[str]:
        return _event_columns(fitted)

    def scan_whole(self, fitted: Detector, prepared: Recording) -> list[Event]:
        return [event for event in fitted.scan(prepared) if event.margin >= 0]

    def score(self, tables: Tables) -> Metrics:
        metrics = detection_metrics(tables["scanned"], tables["candidates"], tables["truth"])
        trials = _trials(tables["scanned"])
        return metrics | (classification_metrics(trials) if trials["truth"].nunique() > 1 else {})

    def finish(self, outcome: Outcome, tested: Sequence[Recording], folder: Path, title: str) -> Tables:
        from wearlab.pipeline.reporting.plots.curves import draw_curves
        from wearlab.pipeline.reporting.plots.detections import draw_detections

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
        if (scanned["labels"] != UNLABELLED).any():
            tables["failures"] = detection_failures(scanned, candidates, truth)
        colours = with_others(run_colours(tables), (label for part in tested for label in part.labels))
        draw_detections(tables, tested, getattr(self.detector, "needs_kinds", ()), colours, folder)
        if outcome.for_plots is not None:
            from wearlab.pipeline.reporting.plots.embedding import draw_embedding

            features, classes = outcome.for_plots
            seed, colours = getattr(self.detector, "random_state", 0), with_others(colours, map(str, classes))
            draw_embedding(features, classes, folder / "tsne.png", title, seed, colours)
        return tables

    def report(self, result: Result) -> ReportContent:
        unit = "segment" if self.detector.negative_stretch_s else "trial"
        leading = _leading_metrics(result)
        content = prediction_content(result, unit, MEANINGS, charted=list(leading))
        content.leading = leading
        content.opening.append(reported_events(result))
        content.scoring[:0] = self._scoring_rules(result.tables["scanned"])
        if "failures" in result.tables:
            scanned = result.tables["scanned"]
            n_scored = len(scanned[scanned["labels"] != UNLABELLED].drop_duplicates(_ORIGIN))
            content.sections.insert(0, failures_section(result, n_scored))
        if (share := result.metrics.get("time_in_alarm", 0)) > _MOSTLY_IN_ALARM:
            content.cautions.append(
                f"The detector is in alarm {share:.0%} of the time. A long alarm counts once, so false "
                "alarms per hour understate that."
            )
        explanation = (
            "Red marks a missed event or a false alarm, and grey any other event. These are the recordings "
            "with the most errors or, without labels, the most detections. All events are in events.csv."
        )
        content.sections.append(
            timelines_section("Events over time", explanation, timelines.of_events(result.tables))
        )
        return content

    def _scoring_rules(self, scanned: pd.DataFrame) -> Iterator[str]:
        kinds, tolerance_s = set(scanned["labels"]), self.method.onset_tolerance_s
        if TIMED in kinds:
            in_time = "" if tolerance_s is None else f" and began within {tolerance_s:g} s of its onset"
            yield (
                f"An alarm was matched, one to one, to a true {self.detector.finds} if it overlapped it"
                f"{in_time}; any other was a false alarm."
            )
        if kinds & {EVENT_TRIAL, NORMAL_TRIAL}:
            yield "A trial with one label counted as positive if any alarm fell in it."
        if NORMAL_TRIAL in kinds and (segment_s := self.detector.negative_stretch_s):
            yield f"Normal trials were scored in segments of about {segment_s:g} s."

    def _is_event_trial(self, recording: Recording) -> bool:
        return not recording.timed_labels and any(map(self.detector.is_event, recording.intervals))

    def _label_kind(self, recording: Recording) -> str:
        if not recording.annotated:
            return UNLABELLED
        if recording.timed_labels:
            return TIMED
        return EVENT_TRIAL if self._is_event_trial(recording) else NORMAL_TRIAL

    def _scanned_rows(
        self, parts: list[Recording], events: list[Event], labels: str
    ) -> Iterator[dict[str, Any]]:
        """Yield a row for the recording, or for each segment of a normal trial, with its strongest event."""
        edges_s = np.array([parts[0].offset_s, parts[-1].end_s])
        truth = self.normal_label if labels == NORMAL_TRIAL else ""
        if labels == EVENT_TRIAL:
            truth = parts[0].labels[0] if self.detector.names_kinds else self.detector.finds
        elif labels == NORMAL_TRIAL and (segment_s := self.detector.negative_stretch_s):
            edges_s = np.linspace(edges_s[0], edges_s[1], max(1, int(np.ptp(edges_s) / segment_s)) + 1)
        alarms_s = merged((event.start_s, event.end_s) for event in events if event.margin >= 0)
        for start_s, end_s in pairwise(edges_s.tolist()):
            inside = (event for event in events if event.start_s < end_s and event.end_s >= start_s)
            best = max(inside, key=lambda event: event.margin, default=Event(0, 0, "", np.nan))
            seconds = sum(live_seconds(part, start_s, end_s) for part in parts)
            if seconds < _LEAST_WATCHED_S and any(part.dead_s for part in parts):
                continue
            yield {
                "start_s": start_s,
                "end_s": end_s,
                "seconds": seconds,
                "labels": labels,
                "truth": truth,
                "prediction": best.label if best.margin >= 0 else self.normal_label,
                "margin": best.margin,
                "alarm_s": sum(
                    live_seconds(part, max(first_s, start_s), min(last_s, end_s))
                    for first_s, last_s in alarms_s
                    if first_s < end_s and last_s > start_s
                    for part in parts
                ),
            }


def _leading_metrics(result: Result) -> dict[str, str]:
    """Return those of sensitivity and the alarms in an hour that the run has, each with its counts."""
    ratios, _ = detection_ratios(*(result.tables[name] for name in ("scanned", "candidates", "truth")))
    leading = {}
    for name in [name for name in LEADING if name in result.metrics] or ["events_per_hour"]:
        part, whole = ratios[name]
        out_of = f"of {whole:,}" if name == "sensitivity" else f"in {duration(3600 * whole)}"
        leading[name] = f"{part:,} {out_of}"
    return {name: note for name, note in leading.items() if name in result.metrics}


def event_table(candidates: pd.DataFrame, detector: Detector) -> pd.DataFrame:
    """Return the candidates that reach the threshold, with the columns of `events.csv`."""
    columns = [*_ORIGIN, *_event_columns(detector)]
    return candidates.loc[candidates["margin"] >= 0, columns].reset_index(drop=True)


def _event_columns(detector: Detector) -> list[str]:
    return ["start_s", "end_s", "label", *["first_channel"] * detector.names_channel]


def _watched(events: Sequence[_Timed], recording: Recording) -> list[_Timed]:
    """Return the events that do not lie wholly in a sensor's dead time, which is not scored."""
    return [
        event
        for event in events
        if not any(start_s <= event.start_s and event.end_s <= end_s for start_s, end_s in recording.dead_s)
    ]


def _trials(scanned: pd.DataFrame) -> pd.DataFrame:
    trials = trials_of(scanned)
    confidence = expit(trials["margin"].astype(float).abs().fillna(np.inf))
    return trials.assign(confidence=confidence)[PREDICTION_COLUMNS].reset_index(drop=True)
