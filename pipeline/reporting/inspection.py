"""What wearlab understands of a user's file or folder, and what looks wrong, as plain JSON values."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.datasets.dataset import Dataset
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder import Folder
from wearlab.datasets.folder.assemble import gaps_of
from wearlab.datasets.folder.channel_info import ChannelInfo
from wearlab.datasets.folder.entries import Entry
from wearlab.datasets.folder.labels import read_labels
from wearlab.datasets.folder.layout import survey
from wearlab.datasets.folder.reading import entry_name, read_parts
from wearlab.datasets.formats.contents import Contents, Track
from wearlab.datasets.formats.packed import is_folder, unpacked
from wearlab.datasets.formats.read import read_subjects
from wearlab.datasets.recording import Channel, Interval, Recording
from wearlab.datasets.selection import folded
from wearlab.datasets.signal.dead import DeadTime
from wearlab.datasets.signal.quality import channel_faults, collection_faults
from wearlab.pipeline.reporting.console import with_progress

Findings = dict[str, Any]


def inspect(dataset: Dataset, path: Path, plot: Path | None) -> Findings:
    """Report one recording's file as it is stored, or else a study as a run would get it."""
    if not isinstance(dataset, Folder):
        return _inspect_study(dataset, path, plot)
    reading = dataset.reading()
    if not is_folder(path):
        beside = ChannelInfo.beside(path)
        info = reading.info if reading.info.stated or dataset.default_kind else beside
        parts = [info.apply(part) for part in read_subjects(path, reading.rate_hz, reading.columns)]
        is_narrowed = any(
            (dataset.pattern, dataset.labels_file, dataset.channels, dataset.labels, dataset.subjects)
        )
        if len(parts) == 1 and not is_narrowed:
            return _inspect_file(parts[0], plot)
    findings = _inspect_study(dataset, path, plot)
    entry, *others = dataset.layout().entries
    if len(entry.files) > 1 and not (others or entry.folders):
        # A device's export of one recording stands for one file, so its channels are shown as stored.
        used = {channel["name"] for channel in findings["channels"]}
        streams = read_parts(entry, dataset.reading([entry]))[0].streams
        stored = (row for contents in streams for row in _stored_channels(contents.tracks))
        findings["channels"] = [row for row in stored if row["name"] in used]
    return findings


def _stored_channels(tracks: Sequence[Track]) -> list[Findings]:
    return [
        _channel_entry(channel, track.rate_hz, track.values.shape[1])
        | {"unit": channel.unit_as_stored or channel.unit, "first": first}
        for track in tracks
        for channel, first in zip(track.channels, _first_values(_as_stored(track)), strict=True)
    ]


def _inspect_file(contents: Contents, plot: Path | None) -> Findings:
    """Report a file's channels as they are stored: unconverted, and with no gap filled."""
    path, tracks = contents.path, [track for track in contents.tracks if track.values.shape[1]]
    ends_s = [float(_times_s(track, [-1])[0] + 1 / track.rate_hz) for track in tracks if track.rate_hz]
    warnings, intervals = list(contents.warnings), contents.intervals
    rate_hz = max((track.rate_hz for track in tracks if track.rate_hz), default=None)
    for sidecar in (sidecar for entry in survey(path).entries for sidecar in entry.labels_files):
        try:
            with unpacked(sidecar) as plain:
                intervals = read_labels(
                    plain, max(ends_s, default=np.inf), contents.stamps, rate_hz, warnings
                )
        except WearlabError as error:
            warnings.append(" ".join(str(error).splitlines()))
    if len(ends_s) < len(tracks):
        warnings.append(
            "The sampling rate is unknown. Give it with --rate, or in a run with dataset.rate_hz."
        )
    dead = DeadTime()
    for track in (track for track in tracks if not track.is_optional):
        stored = _as_stored(track)
        if track.rate_hz:
            dead.blank(stored)
        if gaps := gaps_of(track):
            start_s, length_s = max(gaps, key=lambda gap: gap[1])
            length = f"{length_s:.3g}" if length_s < 100 else f"{length_s:,.0f}"
            warnings.append(f"{len(gaps)} gap(s) in time; the longest is {length} s, at {start_s:.2f} s")
        warnings += channel_faults(stored.channels, stored.read, stored.n_samples)
    warnings += [note.removeprefix(": ") for note in dead.notes("")]
    if plot:
        _draw_file(tracks, intervals, plot, path.name)
    return {
        "format": contents.format,
        "duration_s": max(ends_s, default=None),
        "warnings": list(dict.fromkeys(warnings)),
        "channels": _stored_channels(tracks),
        "subjects": [contents.subject] if contents.subject else [],
        "labels": _label_entries([(contents.subject, interval) for interval in intervals]),
    }


def _inspect_study(dataset: Dataset, path: Path, plot: Path | None) -> Findings:
    """Report a folder's recordings as a run would get them, and the files that it would refuse."""
    loaded = dataset.load(lambda sources: with_progress(sources, len(sources), "Reading"))
    recordings = loaded.recordings
    faults = []
    if loaded.first_error:
        faults.append(
            f"A run stops here, unless dataset.on_error=skip: {' '.join(loaded.first_error.splitlines())}"
        )
    if not any(recording.annotated for recording in recordings):
        faults.append(
            "No labels were found: give them by path, column, labels file or manifest.csv. Try --suggest."
        )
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
                "session": recording.session,
                "start_s": recording.offset_s,
                "end_s": recording.end_s,
                "labels": recording.labels,
            }
            for recording in recordings
        ],
        "files": _file_entries(dataset.layout().entries, recordings) if isinstance(dataset, Folder) else [],
    }


def _file_entries(entries: Sequence[Entry], recordings: Sequence[Recording]) -> list[Findings]:
    """Return each file that was used, with what it was given."""
    by_name = defaultdict(list)
    for recording in recordings:
        by_name[entry_name(recording)].append(recording)
    used = {folded(channel.sensor.split("/")[0]) for channel in recordings[0].channels}
    return [
        {
            "name": file.name,
            "subject": list(dict.fromkeys(recording.subject for recording in own)),
            "session": list(dict.fromkeys(recording.session for recording in own if recording.session)),
            "label": list(dict.fromkeys(label for recording in own for label in recording.labels)),
            "sensor": [file.sensor] if file.sensor else sorted({c.sensor for c in own[0].channels} - {""}),
        }
        for entry in entries
        if (own := by_name[entry.name])
        for file in entry.files
        if not file.sensor or folded(file.sensor) in used
    ]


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
        # No line is drawn across a gap that is wide enough to be seen.
        least_s = _times_s(track, [-1])[0] / 1000
        gaps_s = [start_s for start_s, length_s in gaps_of(track) if length_s > least_s]
        for trace in by_sample:
            times_s = _times_s(track, trace.times_s.astype(int))
            breaks = np.unique(times_s.searchsorted(gaps_s))
            values = np.insert(trace.values, breaks, np.nan)
            lines.append(
                replace(trace, times_s=np.insert(times_s, breaks, times_s[breaks - 1]), values=values)
            )
    timed = all(track.rate_hz for track in tracks)
    draw_signals(lines, {"labels": intervals}, path, title, "time (s)" if timed else "sample")
