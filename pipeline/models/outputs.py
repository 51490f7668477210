"""The outputs of `wearlab predict`. Each takes one file's predictions at a time, and keeps little of them."""

import pickle
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import pandas as pd

from wearlab.datasets.errors import some
from wearlab.datasets.formats.steps import HOUR_S
from wearlab.datasets.full_disk import TEMPORARY, needing_space
from wearlab.datasets.recording import Interval
from wearlab.pipeline.models.daily import DAILY_KEYS, NO_EVENT, NO_SIGNAL, NOT_WORN, daily_table, day_timeline
from wearlab.pipeline.models.inputs import warn
from wearlab.pipeline.models.predicted import Predicted
from wearlab.pipeline.models.time_spent import stretches, time_spent
from wearlab.pipeline.reporting.colours import class_colours, with_others
from wearlab.pipeline.results.io import atomic, csv_text, write_text
from wearlab.stages.protocol import UNCLASSIFIED

if TYPE_CHECKING:
    from wearlab.pipeline.reporting.plots.days import Day

_ROWS_AT_ONCE = 2**14
_MOST_BYTES_IN_MEMORY = 2**20
_MOST_FILES_DRAWN = 12
_MOST_DAYS_DRAWN = 100
_ELSEWHERE = "give a path on another disk"


class Outputs:
    """Each path is None if that output is not wanted, but the predictions then go to stdout."""

    def __init__(
        self,
        predictions: Path | None,
        totals: Path | None,
        daily: Path | None,
        plot: Path | None,
        are_events: bool,
        zone: ZoneInfo | None,
        open_files: ExitStack,
        labels: Sequence[str] = (),
    ) -> None:
        self._paths = {"predictions": predictions, "totals": totals, "daily": daily, "plot": plot}
        self._are_events, self._zone = are_events, zone
        self._csv, self._plot = _PredictionsCsv(zone, open_files), _Plot(are_events, labels)
        self._totals: list[pd.DataFrame] = []
        self._days: list[pd.DataFrame] = []
        self._files: set[Path] = set()
        self._guessed: dict[str, set[Path]] = {}
        self.n_files = 0

    def add(self, sources: Sequence[Predicted], file: Path) -> None:
        self.n_files += 1
        wants_days = bool(self._paths["daily"] or self._paths["plot"])
        if wants_days and file in self._files:
            warn(f"{sources[0].recording}: It was given twice, and its days count once.")
            wants_days = False
        self._files.add(file)
        for predicted in sources:
            self._csv.add(predicted)
            if self._paths["totals"]:
                self._totals.append(time_spent(predicted.table()))
            if predicted.guess:
                self._guessed.setdefault(predicted.guess, set()).add(file)
            if wants_days:
                timeline = day_timeline(predicted, self._are_events, self._zone)
                if self._paths["daily"]:
                    self._days.append(daily_table(predicted, timeline))
                if self._paths["plot"]:
                    self._plot.add(predicted, timeline)

    def notes(self) -> list[str]:
        pooled = [f"{name} ({len(own):,} files)" for name, own in self._guessed.items() if len(own) > 1]
        return [
            f"--daily took these names in the paths for people: {some(pooled)}. If one holds several people, "
            "name them with --pattern."
        ] * bool(pooled and self._paths["daily"])

    def write(self, title: str) -> None:
        """Write the files first, since whoever reads stdout may stop early."""
        if path := self._paths["totals"]:
            totals = pd.concat(self._totals).groupby(["recording", "label"], as_index=False).sum()
            _write(path, [csv_text(totals)])
        if path := self._paths["daily"]:
            days = pd.concat(self._days).groupby(DAILY_KEYS, as_index=False, sort=False).sum()
            _write(path, [csv_text(days)])
        if path := self._paths["predictions"]:
            _write(path, self._csv.texts())
        if path := self._paths["plot"]:
            with needing_space(path, _ELSEWHERE):
                path.parent.mkdir(parents=True, exist_ok=True)
                with atomic(path, keep_suffix=True) as partial:
                    self._plot.draw(partial, title)
        if not self._paths["predictions"]:
            sys.stdout.writelines(self._csv.texts())


def _write(path: Path, texts: Iterable[str]) -> None:
    with needing_space(path, _ELSEWHERE):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, texts)


class _PredictionsCsv:
    """The rows wait in a temporary file, since the header depends on whether any file has a clock."""

    def __init__(self, zone: ZoneInfo | None, open_files: ExitStack) -> None:
        self._waiting = tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115
        open_files.callback(self._close)
        self._zone, self._header, self._has_clock, self._n_parts = zone, "", False, 0

    def add(self, predicted: Predicted) -> None:
        self._has_clock |= predicted.has_clock
        self._header = csv_text(predicted.table(slice(0), self._has_clock))
        for first in range(0, len(predicted.rows), _ROWS_AT_ONCE):
            table = predicted.table(slice(first, first + _ROWS_AT_ONCE), self._has_clock, self._zone)
            with needing_space(*TEMPORARY):
                pickle.dump((self._has_clock, csv_text(table).partition("\n")[2]), self._waiting)
                self._waiting.flush()
            self._n_parts += 1

    def _close(self) -> None:
        with suppress(OSError):  # it tries again to write what a full disk refused
            self._waiting.close()

    def texts(self) -> Iterator[str]:
        yield self._header
        self._waiting.seek(0)
        for _ in range(self._n_parts):
            has_column, text = pickle.load(self._waiting)
            yield text if has_column == self._has_clock else _with_empty_column(text)


def _with_empty_column(lines: str) -> str:
    parts = lines.split('"')
    parts[::2] = [unquoted.replace("\n", ",\n") for unquoted in parts[::2]]
    return '"'.join(parts)


@dataclass
class _Plot:
    """A timeline for each file or, if they last for days, a row for each day."""

    are_events: bool
    labels: Sequence[str]
    """The model's, so that a class has the same colour whichever files are plotted."""
    _seen: set[str] = field(default_factory=set)
    _timelines: dict[str, dict[str, list[Interval]]] = field(default_factory=dict)
    _days: list["Day"] = field(default_factory=list)
    _files: set[str] = field(default_factory=set)
    _n_days: int = 0
    _longest_s: float = 0.0
    _dates: set[str] = field(default_factory=set)

    def add(self, predicted: Predicted, timeline: pd.DataFrame) -> None:
        """Take a source's predictions, and its `day_timeline`."""
        from wearlab.pipeline.reporting.plots.days import Day

        name, by_date = predicted.recording, timeline.groupby("date", observed=True)
        self._files.add(name)
        self._seen.update(timeline["label"].unique())
        self._longest_s = max(self._longest_s, timeline["seconds"].sum())
        self._dates |= set(timeline["date"].unique())
        self._n_days += by_date.ngroups
        for date, own in by_date:
            if len(self._days) < _MOST_DAYS_DRAWN:
                is_event = self.are_events & ~own["label"].isin([NO_EVENT, NO_SIGNAL, NOT_WORN]).to_numpy()
                self._days.append(Day.of(predicted.person, str(date), own, is_event))
        if len(self._files) <= _MOST_FILES_DRAWN and not self._is_by_day:
            spans = stretches(predicted.rows.assign(recording=name)).itertuples()
            self._timelines.setdefault(name, {"predicted": []})["predicted"] += (
                Interval(*s[2:]) for s in spans
            )

    @property
    def _is_by_day(self) -> bool:
        return self._longest_s >= HOUR_S * (1 if len(self._dates) > 1 else 12)

    def draw(self, path: Path, title: str) -> None:
        from wearlab.pipeline.reporting.plots.days import draw_days
        from wearlab.pipeline.reporting.plots.timeline import draw_timelines

        greys = {UNCLASSIFIED: "0.45", NO_EVENT: "#dbe7f3", NOT_WORN: "0.75", NO_SIGNAL: "0.94"}
        drawn = {interval.label for bands in self._timelines.values() for interval in bands["predicted"]}
        colours = with_others(class_colours(self.labels), (self._seen | drawn) - greys.keys())
        colours = {label: shade for label, shade in colours.items() if label not in greys} | greys
        if self._is_by_day:
            title += f" (the first {len(self._days)} of {self._n_days:,} days)" * (
                self._n_days > len(self._days)
            )
            draw_days(self._days, colours, path, title)
        else:
            title += f" (the first {_MOST_FILES_DRAWN} files)" * (len(self._files) > _MOST_FILES_DRAWN)
            draw_timelines(self._timelines, path, title, colours)
