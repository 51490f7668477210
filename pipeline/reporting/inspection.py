"""What wearlab understands of a user's file or folder, and what looks wrong, as plain JSON values."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.folder import Folder
from wearlab.datasets.folder.assemble import gaps_of
from wearlab.datasets.folder.channel_info import ChannelInfo
from wearlab.datasets.folder.labels import read_labels
from wearlab.datasets.folder.layout import survey
from wearlab.datasets.formats.contents import Track
from wearlab.datasets.formats.read import read_file
from wearlab.datasets.recording import Channel, Interval, Recording
from wearlab.datasets.signal.quality import channel_faults, collection_faults
from wearlab.pipeline.reporting.console import with_progress

Findings = dict[str, Any]


def inspect_file(path: Path, rate_hz: float | None, plot: Path | None) -> Findings:
    """Report a file's channels as they are stored: unconverted, and with no gap filled."""
    contents = ChannelInfo.beside(path).apply(read_file(path, rate_hz))
    tracks = [track for track in contents.tracks if track.values.shape[1]]
    ends_s = [float(_times_s(track, [-1])[0] + 1 / track.rate_hz) for track in tracks if track.rate_hz]
    warnings, intervals = list(contents.warnings), contents.intervals
    for sidecar in (sidecar for entry in survey(path).entries for sidecar in entry.sidecars):
        try:
            intervals = read_labels(sidecar, max(ends_s, default=np.inf))
        except WearlabError as error:
            warnings.append(" ".join(str(error).splitlines()))
    if len(ends_s) < len(tracks):
        warnings.append(
            "The sampling rate is unknown. Give it with --rate, or in a run with dataset.rate_hz."
        )
    channels = []
    for track in tracks:
        stored = _as_stored(track)
        if gaps := gaps_of(track):
            start_s, length_s = max(gaps, key=lambda gap: gap[1])
            warnings.append(
                f"{len(gaps)} gap(s) in time; the longest is {length_s:.3g} s, at {start_s:.2f} s"
            )
        warnings += channel_faults(stored.channels, stored.read, stored.n_samples)
        channels += [
            _channel_entry(channel, track.rate_hz, stored.n_samples)
            | {"unit": channel.unit_as_stored or channel.unit, "first": first}
            for channel, first in zip(track.channels, _first_values(stored), strict=True)
        ]
    if plot:
        _draw_file(tracks, intervals, plot, path.name)
    return {
        "format": contents.format,
        "duration_s": max(ends_s, default=None),
        "warnings": list(dict.fromkeys(warnings)),
        "channels": channels,
        "subjects": [contents.subject] if contents.subject else [],
        "labels": _label_entries([(contents.subject, interval) for interval in intervals]),
    }


def inspect_folder(path: Path, rate_hz: float | None, plot: Path | None) -> Findings:
    """Report a folder's recordings as a run would get them, and the files that it would refuse."""
    dataset = Folder(root=str(path), rate_hz=rate_hz, on_error="skip")
    loaded = dataset.load(lambda sources: with_progress(sources, len(sources), "Reading"))
    recordings = loaded.recordings
    names_by_fault = defaultdict(list)
    for recording in recordings:
        for fault in channel_faults(recording.channels, recording.read, recording.n_samples):
            names_by_fault[fault].append(recording.name)
    faults = [f"{some(names, 3)}: {fault}" for fault, names in names_by_fault.items()]
    if not any(recording.annotated for recording in recordings):
        faults.append("No labels were found: give them by folder, column, labels file or manifest.csv.")
    if plot:
        from wearlab.pipeline.reporting.plots.signals import draw_overview

        draw_overview(recordings, plot, path.resolve().name)
    n_samples = sum(recording.n_samples for recording in recordings)
    return {
        "format": "folder",
        "duration_s": sum(recording.duration_s for recording in recordings),
        "warnings": [
            *(f"left out: {text}" for text in loaded.left_out),
            *collection_faults(recordings),
            *faults,
            *loaded.warnings,
        ],
        "channels": [
            _channel_entry(channel, recordings[0].rate_hz, n_samples) for channel in recordings[0].channels
        ],
        "subjects": list(dict.fromkeys(recording.subject for recording in recordings)),
        "labels": _label_entries(
            [(recording.subject, interval) for recording in recordings for interval in recording.intervals]
        ),
        "recordings": [
            {
                "name": recording.name,
                "subject": recording.subject,
                "start_s": recording.offset_s,
                "end_s": recording.end_s,
                "labels": recording.labels,
            }
            for recording in recordings
        ],
    }


def _as_stored(track: Track) -> Recording:
    return Recording("", "", track.channels, track.rate_hz or 1.0, track.values)


def _times_s(track: Track, samples: Any) -> Any:
    samples = np.asarray(samples) % track.values.shape[1]
    return samples / (track.rate_hz or 1.0) if track.times_s is None else track.times_s[samples]


def _first_values(stored: Recording) -> list[float | None]:
    return [float(known[0]) if len(known := row[np.isfinite(row)]) else None for row in stored.read(0, 4096)]


def _channel_entry(channel: Channel, rate_hz: float | None, n_samples: int) -> Findings:
    facts = {name: getattr(channel, name) for name in ("name", "kind", "unit", "site", "points")}
    return facts | {"rate_hz": rate_hz, "samples": n_samples}


def _label_entries(intervals: Sequence[tuple[str, Interval]]) -> list[Findings]:
    by_label = defaultdict(list)
    for subject, interval in intervals:
        by_label[interval.label].append((subject, interval.end_s - interval.start_s))
    return [
        {
            "name": label,
            "stretches": len(lengths),
            "subjects": len({subject for subject, _ in lengths}),
            "duration_s": sum(length_s for _, length_s in lengths),
        }
        for label, lengths in by_label.items()
    ]


def _draw_file(tracks: Sequence[Track], intervals: Sequence[Interval], path: Path, title: str) -> None:
    from wearlab.pipeline.reporting.plots.signals import draw_signals, traces

    lines = []
    for track in tracks:
        stored = _as_stored(track)
        by_sample = traces(stored.channels, stored.read, stored.n_samples, 1.0)
        lines += [replace(trace, times_s=_times_s(track, trace.times_s.astype(int))) for trace in by_sample]
    timed = all(track.rate_hz for track in tracks)
    draw_signals(lines, {"labels": intervals}, path, title, "time (s)" if timed else "sample")
