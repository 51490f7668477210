"""Quality checks for recordings that can be read but look wrong."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import some
from wearlab.datasets.recording import UNKNOWN_SUBJECT, Channel, Recording
from wearlab.datasets.signal.dead import ONE_VALUE_S, ZEROS_S
from wearlab.datasets.signal.duplicates import find_copies
from wearlab.datasets.signal.profile import Profile, Reader, Tally, by_file, read_in_blocks, usually_lively
from wearlab.datasets.signal.sensors import SensorRows, sensors_of
from wearlab.datasets.signal.sizes import is_moving

__all__ = ["Reader", "channel_faults", "collection_faults", "fault_warnings", "read_in_blocks"]

_FLAT, _CLIPPED = "flat (one value throughout)", "clipped (held at an end of its range)"
_LONGEST_STILL_S = 300.0
_MOST_LINES = 2


def channel_faults(channels: Sequence[Channel], read: Reader, n_samples: int) -> list[str]:
    """Report all the channels that are empty, flat, clipped or incomplete, healthy or not."""
    tally = Tally(len(channels))
    for block in read_in_blocks(read, (len(channels), n_samples)):
        tally.add(block)
    incomplete = (tally.n_missing > 0) & ~tally.empty
    faults: dict[str, NDArray[np.bool_]] = {
        "empty": tally.empty,
        _FLAT: tally.flat,
        _CLIPPED: np.logical_or(*tally.clipped()),
        f"missing up to {tally.n_missing[incomplete].max(initial=0)} samples": incomplete,
    }
    return [f"{fault}: {_names(hits, channels)}" for fault, hits in faults.items() if hits.any()]


def fault_warnings(profiles: Sequence[Profile], known_lively: Collection[str] = ()) -> list[str]:
    """Warn of each file in which a channel is empty, flat or clipped, as no healthy sensor is.

    `known_lively` names channels that other data has shown to change at most samples.
    """
    channels, hits_by_fault = profiles[0].recording.channels, defaultdict(list)
    is_measured = np.array([channel.rate_hz is None for channel in channels])  # and not interpolated
    lively = usually_lively(profiles) | [channel.name in known_lively for channel in channels]
    for file in by_file(profiles):
        empty = np.all([profile.tally.empty for profile in file], axis=0)
        flat = np.all([profile.tally.flat | profile.tally.empty for profile in file], axis=0) & ~empty
        clipped = np.any([_clipped(profile) for profile in file], axis=0)
        for sensor in sensors_of(channels):
            own = list(sensor.rows)
            if flat[own].any():
                flat[own] &= _should_vary(sensor, file, bool(lively[own].any()))
            if sensor.is_lone_unknown:
                clipped[own] &= lively[own]
        is_counted = bool(file[0].recording.dead_s)
        faults = {"empty": empty & (not is_counted), _FLAT: flat, _CLIPPED: clipped & is_measured}
        for fault, hits in faults.items():
            if hits.any():
                hits_by_fault[fault].append((file[0].recording.name, hits))
    notes = []
    for fault, found in hits_by_fault.items():
        if len({hits.tobytes() for _, hits in found}) > _MOST_LINES:
            anywhere = np.any([hits for _, hits in found], axis=0)
            notes += [f"{name}: {fault}: one or more of {_names(anywhere, channels)}" for name, _ in found]
        else:
            notes += [f"{name}: {fault}: {_names(hits, channels)}" for name, hits in found]
    return notes


def _names(hits: NDArray[np.bool_], channels: Sequence[Channel]) -> str:
    return some([channels[row].name for row in np.flatnonzero(hits).tolist()], 8)


def _clipped(profile: Profile) -> NDArray[np.bool_]:
    low, high = profile.tally.clipped(least_visits=2)
    return np.asarray(high | (low & (profile.tally.ends[0] < 0)))  # an envelope or a force rests at its floor


def _should_vary(sensor: SensorRows, file: Sequence[Profile], varies_elsewhere: bool) -> bool:
    """Return whether a flat channel of this sensor is a fault, and not a still or slow sensor."""
    duration_s = sum(profile.recording.duration_s for profile in file)
    if duration_s < ZEROS_S:
        return False
    if sensor.is_lone_unknown:
        return varies_elsewhere and duration_s >= ONE_VALUE_S
    if any(profile.tally.lively[list(sensor.rows)].any() for profile in file):
        return True
    is_all_flat = all((profile.tally.flat | profile.tally.empty).all() for profile in file)
    if sensor.kind in ("acc", "emg") or (sensor.kind == "other" and varies_elsewhere and is_all_flat):
        return duration_s >= ONE_VALUE_S
    if sensor.kind == "other" and not varies_elsewhere:
        return False
    return duration_s >= _LONGEST_STILL_S or any(is_moving(profile, sensor).any() for profile in file)


def collection_faults(recordings: Sequence[Recording]) -> list[str]:
    """Report duplicate recordings, and classes that cannot be tested on a new subject."""
    copies = [str(copy) for copy in find_copies(recordings)]
    faults = [f"duplicate recording: {some(copies, 10)}"] * bool(copies)
    owners = defaultdict(set)
    for recording in recordings:
        for label in recording.labels:
            owners[label].add(recording.subject)
    if any(recording.subject == UNKNOWN_SUBJECT for recording in recordings):
        return [
            *faults,
            "the people are unknown, so no score can speak for other people: add {subject} to the pattern",
        ]
    if len({recording.subject for recording in recordings}) == 1:
        return [*faults, "there is only one subject: score it with evaluation=within_subject"]
    alone = [(label, min(subjects)) for label, subjects in owners.items() if len(subjects) == 1]
    return faults + [
        f"only one subject ({subject}) has the class '{label}', so it cannot be learned from others"
        + f"; nor can {some([other for other, _ in alone[1:]])}" * (len(alone) > 1)
        for label, subject in alone[:1]
    ]
