"""Detect spasms in uncut EMG, and the muscle that started each (Sikder 2017, chapter 5)."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.progress import advancing
from wearlab.datasets.recording import Recording, Samples
from wearlab.datasets.signal.resampling import bridge_gaps
from wearlab.stages.clean.time_frequency import checked_band, morlet_envelope, stft_filter
from wearlab.stages.detect.detector import Detector, Event, Reach
from wearlab.stages.detect.spasm_regions import HOP, WINDOW, neighbour_distances, regions, trimmed
from wearlab.stages.detect.spasm_rhythm import Train, dated, evidence, find_bursts, find_trains, smoothed
from wearlab.stages.excerpt import Excerpt

_MIN_RATE_HZ = 450
_ENVELOPE_HZ = 200
_MARGIN_S = 2.0
_REST_QUANTILE = 0.1  # low enough to fall between the bursts, where all of a block is spasm
_MIN_REST = 1e-3  # of a channel's loud level, for a signal that has no noise
_MAX_PAUSE_S = 1.0  # within one spasm
_HELD_S = 3600.0  # of distances and bursts, before they are turned into events and dropped
_CONTEXT_S = 30.0
_LIVE_REST_S = 30.0  # the past in which a live signal's level at rest is measured
_LIVE_AHEAD_S = 2.5  # a pause, and the first bursts after it
_POSITIVE_SETTINGS = ("threshold", "least_positives", "piece_s", "slowest_hz", "fastest_hz", "least_evidence")


@dataclass(frozen=True)
class SpasmEvent(Event):
    """A spasm. `muscles` has the name, start and end of each channel that took part, in order of start."""

    muscles: tuple[tuple[str, float, float], ...] = ()


@dataclass(frozen=True)
class _Measures:
    """The distance at each hop from `first` on, and each channel's bursts in that time."""

    first: int
    distances: NDArray[np.float64]
    bursts: list[NDArray[np.void]]

    @property
    def stop(self) -> int:
        return self.first + len(self.distances)

    @classmethod
    def joined(cls, parts: Sequence["_Measures"]) -> "_Measures":
        bursts = [np.concatenate(own) for own in zip(*(part.bursts for part in parts), strict=True)]
        return cls(parts[0].first, np.concatenate([part.distances for part in parts]), bursts)

    def since(self, first: int, first_s: float) -> "_Measures":
        bursts = [own[own["centre_s"] >= first_s] for own in self.bursts]
        return _Measures(first, self.distances[first - self.first :], bursts)


class Spasm(Detector):
    """Detect clonus: regions in which the EMG envelopes keep changing, and some muscle bursts rhythmically.

    It needs raw EMG at 450 Hz or more, and no training.

    Parameters
    ----------
    rhythm : bool, default=True
        Require evenly spaced bursts. If False, every active region is an event.
    low_hz, high_hz : float, default=74 and 194
        Frequency band of the envelope.
    threshold : float, default=1.0
        Log-sum distance between neighbouring windows above which they count as a positive. Each envelope is
        in units of its level at rest.
    least_positives : int, default=15
        Number of positives, of about 40 distances, that make a second active.
    piece_s : float, default=300
        Approximate length in seconds of the blocks that are read. The level at rest is measured in each.
    slowest_hz, fastest_hz : float, default=4 and 12
        Range of the rhythm, in bursts a second.
    least_evidence : float, default=4.0
        Evidence that a spasm needs. Each silence between two bursts gives up to 2. An event's margin is
        log2(evidence / least_evidence).
    """

    finds = "spasm"
    names_channel = True
    needs_kinds = ("emg",)

    def __init__(
        self,
        rhythm: bool = True,
        low_hz: float = 74,
        high_hz: float = 194,
        threshold: float = 1.0,
        least_positives: int = 15,
        piece_s: float = 300,
        slowest_hz: float = 4,
        fastest_hz: float = 12,
        least_evidence: float = 4.0,
        positives: Sequence[str] | None = None,
    ) -> None:
        self.rhythm = rhythm
        self.low_hz = low_hz
        self.high_hz = high_hz
        self.threshold = threshold
        self.least_positives = least_positives
        self.piece_s = piece_s
        self.slowest_hz = slowest_hz
        self.fastest_hz = fastest_hz
        self.least_evidence = least_evidence
        self.positives = positives

    def scan(self, recording: Recording) -> list[Event]:
        self._check_settings()
        emg, is_live = _emg_of(recording), isinstance(recording, Excerpt)
        span = f"the last {min(self.piece_s, _LIVE_REST_S):g}" if is_live else f"each {self.piece_s:g}"
        message = f"The spasm threshold adapts to {span} s of the test signal, without its labels."
        warnings.warn(message, WearlabWarning, stacklevel=1)
        return list(self._events_in_turn(emg))

    def _events_in_turn(self, emg: Recording) -> Iterator[Event]:
        """Yield the events an hour at a time, and drop the distances and bursts that they came from."""
        hop_s, grid = _hop_and_grid(emg.rate_hz)
        held: list[_Measures] = []
        done_s, next_s = -np.inf, emg.offset_s + _HELD_S
        for block in self._measure(emg):
            held.append(block)
            if (end_s := emg.offset_s + block.stop * hop_s) < next_s:
                continue
            whole = _Measures.joined(held)
            found = [event for event in self._events(emg, whole, hop_s) if event.start_s >= done_s]
            cut_s = end_s - _CONTEXT_S
            for event in reversed(found):  # none may lie across the cut
                cut_s = min(cut_s, event.start_s - _MAX_PAUSE_S) if event.end_s > cut_s else cut_s
            yield from (event for event in found if event.start_s < cut_s)
            first = max(whole.first, int((cut_s - _CONTEXT_S - emg.offset_s) / hop_s) // grid * grid)
            held = [whole.since(first, emg.offset_s + first * hop_s)]
            done_s, next_s = max(done_s, cut_s), end_s + _HELD_S
        rest = self._events(emg, _Measures.joined(held), hop_s)
        yield from (event for event in rest if event.start_s >= done_s)

    def _events(self, emg: Recording, measures: _Measures, hop_s: float) -> list[Event]:
        distances, bursts = measures.distances, measures.bursts
        spans = regions(distances > self.threshold, round(1 / hop_s), self.least_positives)
        spans = np.reshape([trimmed(span, distances, self.threshold) for span in spans], (-1, 2))
        # A change is seen as it enters a window's end, and again as it leaves its start.
        active = emg.offset_s + (measures.first + spans + np.array([WINDOW / HOP, 1])) * hop_s
        trains = [
            train
            for row, own in enumerate(bursts)
            for train in find_trains(own, row, self.slowest_hz, self.fastest_hz)
        ]
        groups = _group_trains(trains)
        if not self.rhythm:
            return [self._region_event(emg, start_s, end_s, groups, bursts) for start_s, end_s in active]
        events: list[Event] = []
        for group in groups:
            muscles = _muscles(emg, [dated(train, bursts[train.row]) for train in group])
            start_s, end_s = muscles[0][1], max(muscle[2] for muscle in muscles)
            rows = sorted({train.row for train in group})
            total = sum(max(0, evidence([t for t in group if t.row == row], bursts[row])) for row in rows)
            if total and ((active[:, 0] < end_s) & (active[:, 1] > start_s)).any():
                margin = float(np.log2(total / self.least_evidence))
                events.append(SpasmEvent(start_s, end_s, self.finds, margin, muscles[0][0], muscles))
        return events

    def reach(self, rate_hz: float) -> Reach:
        grid_s = math.prod(_hop_and_grid(max(rate_hz, _MIN_RATE_HZ)))
        return Reach(min(self.piece_s, _LIVE_REST_S), _LIVE_AHEAD_S, grid_s, open_ended=True, is_exact=False)

    def _measure(self, emg: Recording) -> Iterator[_Measures]:
        """Yield each block's distances and bursts. They are joined before use, so its ends do not show."""
        band = checked_band(self.low_hz, self.high_hz, emg.rate_hz)
        step = round(emg.rate_hz / _ENVELOPE_HZ)
        hop, envelope_hz = step * HOP, emg.rate_hz / step
        hop_s = hop / emg.rate_hz
        with advancing("finding spasms", emg.duration_s) as advance:
            for first, start, stop, last in _blocks(-(-emg.n_samples // hop), hop_s, self.piece_s):
                envelopes, smooth = _envelopes(emg.read(first * hop, last * hop), band, step)
                distances = neighbour_distances(envelopes)[start - first : stop - first]
                found = [
                    find_bursts(*pair, envelope_hz, emg.offset_s + first * hop_s)
                    for pair in zip(envelopes, smooth, strict=True)
                ]
                # Centres lie on half samples: an edge between those gives each burst to exactly one block.
                from_s, to_s = emg.offset_s + np.array([start, stop]) * hop_s - 0.25 / envelope_hz
                bursts = [own[(own["centre_s"] >= from_s) & (own["centre_s"] < to_s)] for own in found]
                yield _Measures(start, distances, bursts)
                advance((stop - start) * hop_s)

    def _region_event(
        self,
        emg: Recording,
        start_s: float,
        end_s: float,
        groups: list[list[Train]],
        bursts: list[NDArray[np.void]],
    ) -> Event:
        """Make an event of a whole region. Without a rhythm, name the muscle with the strongest burst."""
        inside = [
            train for group in groups for train in group if train.start_s < end_s and train.end_s > start_s
        ]
        if not inside:
            spans = [own[slice(*np.searchsorted(own["centre_s"], [start_s, end_s]))] for own in bursts]
            inside = [Train(start_s, end_s, int(np.argmax([s["level"].max(initial=0) for s in spans])), 0)]
        muscles = tuple((name, max(a, start_s), min(b, end_s)) for name, a, b in _muscles(emg, inside))
        return SpasmEvent(float(start_s), float(end_s), self.finds, 0.0, muscles[0][0], muscles)

    def _check_settings(self) -> None:
        if not isinstance(self.rhythm, bool | np.bool_):
            raise WearlabError(f"rhythm={self.rhythm} is not a switch.\nWrite true or false.")
        for name in _POSITIVE_SETTINGS:
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
                raise WearlabError(f"{name}={value} cannot be used.\nGive a number above zero, with no unit.")
        if self.slowest_hz >= self.fastest_hz:
            raise WearlabError("No rhythm lies between slowest_hz and fastest_hz.\nMake the first smaller.")
        if self.least_positives > _ENVELOPE_HZ / HOP:
            raise WearlabError(
                f"least_positives={self.least_positives} can never be met.\n"
                f"Give at most {_ENVELOPE_HZ // HOP}, the number of windows in a second."
            )


def _emg_of(recording: Recording) -> Recording:
    rows = [row for row, channel in enumerate(recording.channels) if channel.kind == "emg"]
    if not rows:
        raise WearlabError("Spasms are found in EMG, but no channel is EMG.\nUse dataset=emg for EMG files.")
    emg = recording.pick(rows)
    rate_hz = min(emg.rate_hz, *(channel.rate_hz or emg.rate_hz for channel in emg.channels))
    if rate_hz < _MIN_RATE_HZ:
        raise WearlabError(
            f"EMG sampled at {rate_hz:g} Hz is too slow to show the bursts of a spasm.\n"
            f"Use the raw EMG, recorded at {_MIN_RATE_HZ} Hz or more."
        )
    return emg


def _hop_and_grid(rate_hz: float) -> tuple[float, int]:
    """Return the seconds from one distance to the next, and the number of them by which `regions` steps."""
    hop_s = round(rate_hz / _ENVELOPE_HZ) * HOP / rate_hz
    return hop_s, round(1 / hop_s) // 2


def _blocks(n_hops: int, hop_s: float, piece_s: float) -> Iterator[tuple[int, int, int, int]]:
    """Yield, in hops: where to begin reading, the block's own start and stop, and where to end reading."""
    count = max(1, round(n_hops * hop_s / max(piece_s, _MARGIN_S)))  # equal blocks: no short last one
    margin = round(_MARGIN_S / hop_s)
    for start, stop in pairwise(np.linspace(0, n_hops, count + 1).astype(int).tolist()):
        yield max(0, start - margin), start, stop, min(n_hops, stop + margin)


def _envelopes(samples: Samples, band: tuple[float, float, float], step: int) -> tuple[Samples, Samples]:
    """Return the envelopes and their smoothed form, each in units of its level at rest in this block."""
    sparse = samples[:, ::step]
    measured = np.isfinite(sparse)
    measured[:, 1:] &= sparse[:, 1:] != sparse[:, :-1]  # a lead that is off says nothing about rest
    finite = samples if np.isfinite(samples).all() else np.nan_to_num(bridge_gaps(samples))
    envelopes = morlet_envelope(stft_filter(finite, *band), *band, step)
    smooth = smoothed(envelopes, band[2] / step)
    rest = np.full((len(samples), 1), np.inf)
    for row, (values, known) in enumerate(zip(smooth[:, ::HOP], measured[:, ::HOP], strict=True)):
        if known.sum() > 1:
            quiet, loud = np.quantile(values[known], [_REST_QUANTILE, 0.99])
            rest[row] = max(quiet, _MIN_REST * loud) or np.inf
    return envelopes / rest, smooth / rest


def _group_trains(trains: list[Train]) -> list[list[Train]]:
    """Group the trains that overlap or follow each other closely, in any muscles. Each group is one spasm."""
    groups: list[list[Train]] = []
    end_s = -np.inf
    for train in sorted((train for train in trains if train.score > 1), key=lambda train: train.start_s):
        if train.start_s > end_s + _MAX_PAUSE_S:
            groups.append([])
        groups[-1].append(train)
        end_s = max(end_s, train.end_s)
    return groups


def _muscles(emg: Recording, trains: list[Train]) -> tuple[tuple[str, float, float], ...]:
    """Return each muscle's name, start and end, in order of start."""
    spans: dict[int, tuple[float, float]] = {}
    for train in sorted(trains, key=lambda train: train.start_s):
        start_s, end_s = spans.get(train.row, (train.start_s, train.end_s))
        spans[train.row] = start_s, max(end_s, train.end_s)
    return tuple((emg.channels[row].name, *span) for row, span in spans.items())
