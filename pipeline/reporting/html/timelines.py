"""The report's timelines, as marks on a grid of fixed width: their size does not grow with the data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wearlab.pipeline.metrics.events import TIMED, UNLABELLED, matched_events
from wearlab.pipeline.reporting.colours import ERROR, NEUTRAL
from wearlab.pipeline.results.result import Tables

WIDTH = 300
_MOST_TIMELINES = 10


@dataclass
class Mark:
    x: float
    width: float
    colour: str
    label: str = ""
    height: float = 1


@dataclass
class Timeline:
    name: str
    caption: str
    lanes: dict[str, list[Mark]]


def of_predictions(predictions: pd.DataFrame, colours: dict[str, str], unit: str) -> list[Timeline]:
    """Return a timeline for each of the subjects with the largest share of errors."""
    missed = predictions["truth"] != predictions["prediction"]
    by_subject = missed.groupby(predictions["subject"], sort=False)
    timelines = []
    for subject in by_subject.mean().nlargest(_MOST_TIMELINES).index:
        rows = predictions.iloc[by_subject.indices[subject]]
        rows = rows.iloc[np.lexsort((rows["start_s"], pd.factorize(rows["recording"])[0]))]
        wrong = (rows["truth"] != rows["prediction"]).to_numpy()
        n_cells = min(WIDTH, len(rows))
        cells = np.arange(len(rows)) * n_cells // len(rows)
        lanes = {}
        for lane, column in (("truth", "truth"), ("predicted", "prediction")):
            codes, names = pd.factorize(rows[column])
            votes = np.bincount(cells * len(names) + codes, minlength=n_cells * len(names))
            runs = _runs(votes.reshape(n_cells, -1).argmax(axis=1))
            lanes[lane] = [Mark(x, width, colours[names[code]], names[code]) for x, width, code in runs]
        quarters = np.ceil(4 * np.bincount(cells, wrong) / np.bincount(cells)).astype(int)
        lanes["errors"] = [Mark(x, width, ERROR, height=n / 4) for x, width, n in _runs(quarters) if n]
        timelines.append(Timeline(str(subject), f"{wrong.sum():,} of {len(rows):,} {unit}s not right", lanes))
    return timelines


def of_events(tables: Tables) -> list[Timeline]:
    """Return a timeline for each of the recordings with the most errors or, unlabelled, the most events."""
    origin, scanned = ["subject", "recording"], tables["scanned"]
    scanned = scanned[(scanned["labels"] == TIMED) | (scanned["labels"] == UNLABELLED)]
    if scanned.empty:
        return []
    spans = scanned.groupby(origin).agg(
        start_s=("start_s", "min"), end_s=("end_s", "max"), labels=("labels", "first")
    )
    found, truth = tables["events"], tables["truth"]
    if "candidates" in tables:  # the same events, with their folds
        found = tables["candidates"].query("margin >= 0")
    found, truth = (
        table.assign(unmatched=~np.isin(np.arange(len(table)), rows))
        for table, rows in zip((found, truth), matched_events(found, truth), strict=True)
    )
    for name, table in (("extra", found), ("missed", truth)):
        spans[name] = table.groupby(origin)["unmatched"].sum().reindex(spans.index, fill_value=0)
    spans = spans.assign(errors=spans["extra"] + spans["missed"]).nlargest(_MOST_TIMELINES, "errors")
    timelines = []
    for span in spans.reset_index().to_dict("records"):
        timed, lanes = span["labels"] == TIMED, {}
        for lane, table in (("truth", truth), ("found", found))[not timed :]:
            events = table[(table["subject"] == span["subject"]) & (table["recording"] == span["recording"])]
            lanes[lane] = _event_marks(events, span["start_s"], span["end_s"], timed)
        caption = f"{span['start_s']:,.0f} to {span['end_s']:,.0f} s, " + (
            f"missed: {span['missed']:,}, false alarms: {span['extra']:,}"
            if timed
            else f"no labels, detections: {span['extra']:,}"
        )
        timelines.append(Timeline(f"{span['subject']}, {span['recording']}", caption, lanes))
    return timelines


def _event_marks(events: pd.DataFrame, start_s: float, end_s: float, scored: bool) -> list[Mark]:
    places = (events[["start_s", "end_s"]].to_numpy(float) - start_s) / (end_s - start_s) * WIDTH
    cells = np.zeros(WIDTH, int)
    wrong = events["unmatched"].to_numpy() & scored
    for code, rows in ((1, ~wrong), (2, wrong)):  # errors last, so that none is hidden
        for first, last in np.unique(places[rows].clip(0, WIDTH - 1).astype(int), axis=0):
            cells[first : last + 1] = code
    return [Mark(x, width, (NEUTRAL, ERROR)[code - 1]) for x, width, code in _runs(cells) if code]


def _runs(cells: NDArray[np.intp]) -> list[tuple[float, float, int]]:
    """Return the position, width and value of each run of equal cells."""
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    edges = np.append(starts, len(cells)) * WIDTH / len(cells)
    places, widths = edges[:-1].round(2).tolist(), np.diff(edges).round(2).tolist()
    return list(zip(places, widths, cells[starts].tolist(), strict=True))
