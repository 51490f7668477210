"""Turn whole recordings into timelines of labelled intervals."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
from sklearn.base import clone

from wearlab.datasets.errors import WearlabError, WearlabWarning, some
from wearlab.datasets.recording import Interval, Recording
from wearlab.datasets.signal.dead import is_within
from wearlab.pipeline.method import blamed_on
from wearlab.pipeline.metrics.classification import Metrics, accuracy_by_time
from wearlab.pipeline.metrics.timeline import (
    MEANINGS,
    TIMELINE,
    hours_in,
    misclassification,
    timeline_metrics,
)
from wearlab.pipeline.reporting.colours import run_colours, with_others
from wearlab.pipeline.reporting.html.sections import ReportContent, prediction_content, reported_events
from wearlab.pipeline.results.result import Result, Tables
from wearlab.pipeline.tasks.base import PREDICTION_COLUMNS, Outcome, Scanning, plot_confusion, unlabelled_time
from wearlab.pipeline.tasks.chance import CHECK_THE_DATA, near_chance
from wearlab.pipeline.tasks.time_scored import decoded_time, with_all_labelled_time
from wearlab.stages.decode.decoder import WHOLE_METHODS, Decoder
from wearlab.stages.decode.frames import labels_at
from wearlab.stages.live import EventStream, require_offer
from wearlab.stages.protocol import UNCLASSIFIED

_EVENT_COLUMNS = ["subject", "recording", "start_s", "end_s", "label"]
_SCORED_FRAME_S = 0.25  # the same for every decoder, so that their scores compare
_MOST_DRAWN = 6


class Decoding(Scanning):
    slot = "decode"
    ranked_by = ("accuracy",)
    has_labels = True

    @property
    def decoder(self) -> Decoder:
        return self.stage

    @property
    def learns(self) -> bool:
        return self.decoder.learns and self.has_labels

    def set_up(self, recordings: Sequence[Recording]) -> None:
        super().set_up(recordings)
        self.has_labels = any(recording.intervals for recording in recordings)
        if self.decoder.learns and self.decoder.needs_labels and not self.has_labels:
            raise WearlabError(
                "This decoder learns from labels, but the recordings have none.\n"
                "Label them, or train on a labelled dataset and name yours in test_dataset, "
                "or use method=monitor."
            )
        if len(labels := {label for recording in recordings for label in recording.labels}) == 1:
            only = f"The data has only the label {some(sorted(labels))}"
            if self.decoder.learns and self.decoder.needs_labels and self.decoder.least_labels > 1:
                raise WearlabError(
                    f"{only}, so this decoder would give it to everything.\n"
                    "Label the other activities too, check dataset.labels, or use a detector."
                )
            message = f"{only}, and only labelled time is scored, so the scores cannot show false alarms."
            warnings.warn(message, WearlabWarning, stacklevel=1)

    def unscored(self, recordings: Sequence[Recording]) -> list[str]:
        return unlabelled_time(recordings)

    def left_out(self, prepared: Mapping[Recording, Recording]) -> list[str]:
        labelled = {part.name for part in prepared if part.intervals}
        unlabelled = list(dict.fromkeys(part.name for part in prepared if part.name not in labelled))
        if not (unlabelled and self.has_labels):
            return []
        return [f"{len(unlabelled)} recordings hold no label, and are not scored: {some(unlabelled)}"]

    def obstacle(self, train: Sequence[Recording], test: Sequence[Recording]) -> str:
        if self.learns and self.decoder.needs_labels and not any(recording.intervals for recording in train):
            return "no labelled recording to train on"
        return "" if test else "nothing to test"

    def fit(self, train: Sequence[Recording]) -> Decoder:
        """Fit the decoder to those of the prepared recordings that have labels."""
        decoder = clone(self.decoder)
        with blamed_on("decode", decoder):
            return decoder.fit([recording for recording in train if recording.intervals])

    def run_fold(self, name: str, train: Sequence[Recording], test: Sequence[Recording]) -> Outcome:
        decoder = self.fit(train)
        events, frames = [], []
        timelines = [self.finished(self.blind(decoder.decode, recording), recording) for recording in test]
        for recording, timeline in zip(test, timelines, strict=True):
            origin = recording.subject, recording.name
            events += [(*origin, interval.start_s, interval.end_s, interval.label) for interval in timeline]
            frames.append(_labelled_frames(recording, timeline, name))
        tables = {
            "predictions": pd.concat(frames, ignore_index=True),
            "events": pd.DataFrame(events, columns=_EVENT_COLUMNS),
            "labelled_time": decoded_time(test, timelines),
        }
        return Outcome(tables)

    def start_stream(self, fitted: Any, source: Recording, lag_s: float | None) -> EventStream:
        require_offer(fitted, "start_stream", instead_of=WHOLE_METHODS)
        return cast(EventStream, fitted.start_stream(source, lag_s))

    def scan_whole(self, fitted: Decoder, prepared: Recording) -> list[Interval]:
        return fitted.decode(prepared)

    def finished(self, events: Sequence[Interval], recording: Recording) -> list[Interval]:
        """Cut out any dead time that the decoder has bridged."""
        if not (dead_s := recording.dead_s):
            return list(events)
        starts_s, ends_s = np.r_[-np.inf, np.ravel(dead_s), np.inf].reshape(-1, 2).T
        return [
            replace(event, start_s=max(event.start_s, starts_s[k]), end_s=min(event.end_s, ends_s[k]))
            for event in events
            for k in range(ends_s.searchsorted(event.start_s, "right"), starts_s.searchsorted(event.end_s))
        ]

    def with_untested(self, tables: Tables, tested: Sequence[Recording]) -> Tables:
        if tables["predictions"].empty:
            return tables
        return tables | {"labelled_time": with_all_labelled_time(tables["labelled_time"], tested)}

    def score(self, tables: Tables) -> Metrics:
        frames, events = tables["predictions"], tables["events"]
        metrics = timeline_metrics(frames) if len(frames) else {}
        if len(frames) and len(tables["labelled_time"]):
            metrics["accuracy_by_time"] = accuracy_by_time(tables["labelled_time"])
        return metrics | ({"events_per_hour": len(events) / hours_in(events)} if len(events) else {})

    def score_warnings(self, result: Result, tested: Sequence[Recording]) -> list[str]:
        problem = near_chance(result.predictions, "frame") if "predictions" in result.tables else ""
        return [f"{problem} {CHECK_THE_DATA}"] if problem else []

    def finish(self, outcome: Outcome, tested: Sequence[Recording], folder: Path, title: str) -> Tables:
        from wearlab.pipeline.reporting.plots.timeline import draw_timelines

        events = outcome.tables["events"]
        sources = list(dict.fromkeys((part.subject, part.name) for part in tested))
        # Evenly spread, so that the figure does not favour the recordings that were decoded well.
        picks = np.linspace(0, len(sources) - 1, min(len(sources), _MOST_DRAWN)).round().astype(int)
        timelines = {}
        for subject, name in (sources[pick] for pick in picks):
            rows = events[(events["subject"] == subject) & (events["recording"] == name)]
            # Several folds may have decoded the same time. The first one's rows end where time goes back.
            rows = rows[~(rows["start_s"].diff() <= 0).cummax()]
            parts = [part for part in tested if (part.subject, part.name) == (subject, name)]
            truth = [interval for part in parts for interval in part.intervals]
            decoded = [Interval(*row) for row in rows[_EVENT_COLUMNS[2:]].itertuples(index=False)]
            timelines[f"{subject}: {name}"] = ({"truth": truth} if truth else {}) | {"decoded": decoded}
        shown = f" ({len(picks)} of {len(sources)} recordings)" if len(picks) < len(sources) else ""
        colours = with_others(run_colours(outcome.tables), (name for part in tested for name in part.labels))
        draw_timelines(timelines, folder / "timeline.png", title + shown, colours)
        if not len(outcome.tables["predictions"]):
            return {"events": events}
        plot_confusion(outcome.tables["predictions"], folder, title)
        curves = misclassification(outcome.tables["predictions"])
        _draw_misclassification(curves, folder / "misclassification.png")
        return outcome.tables | {"misclassification": curves}

    def report(self, result: Result) -> ReportContent:
        content = prediction_content(result, "frame", MEANINGS)
        content.opening.append(reported_events(result))
        if content.scoring:
            content.scoring.insert(0, f"The labelled time was scored in frames of {_SCORED_FRAME_S} s.")
        return content


def _draw_misclassification(curves: pd.DataFrame, path: Path) -> None:
    from wearlab.pipeline.reporting.plots.curves import draw_curves

    timelines = sorted(curves.groupby(TIMELINE), key=lambda group: group[1]["cumulative"].iloc[-1])
    (_, name, _), rows = timelines[len(timelines) // 2]
    lines = {
        key.replace("_", " "): (rows["labelled_s"], rows[key]) for key in ("cumulative", "moving_average")
    }
    title = f"The median of {len(timelines)} timelines: {name}"
    draw_curves(lines, path, title, ("labelled time (s)", "misclassified share"))


def _labelled_frames(recording: Recording, timeline: Sequence[Interval], fold: str) -> pd.DataFrame:
    """Return a row of `predictions.csv` for each labelled frame. A timeline gives no confidence."""
    first_s = recording.offset_s
    last_s = min(recording.end_s, max((interval.end_s for interval in recording.intervals), default=first_s))
    n_frames = max(1, round((last_s - first_s) / _SCORED_FRAME_S))
    edges_s = np.append(first_s + _SCORED_FRAME_S * np.arange(n_frames), last_s)
    middles_s = (edges_s[:-1] + edges_s[1:]) / 2
    truth, found = labels_at(middles_s, recording.intervals), labels_at(middles_s, timeline)
    found[found == ""] = UNCLASSIFIED
    columns = recording.subject, recording.name, edges_s[:-1], edges_s[1:], fold, truth, found, np.nan
    is_scored = (truth != "") & ~is_within(recording.dead_s, middles_s)
    return pd.DataFrame(dict(zip(PREDICTION_COLUMNS, columns, strict=True)))[is_scored]
