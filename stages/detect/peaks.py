"""Peaks that suppress their neighbours: their events, and which of them later samples can still change."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from wearlab.datasets.recording import Recording, Samples
from wearlab.stages.excerpt import times_of

Values = NDArray[np.float64]


def magnitudes(vectors: Samples) -> Values:
    """Return each sample's magnitude, or 0 if it is missing."""
    return np.nan_to_num(np.linalg.norm(vectors, axis=0), posinf=0)


def spans_around(recording: Recording, peaks: NDArray[np.intp], either_side_s: float) -> list[list[float]]:
    """Return `[start_s, end_s]` of the event around each peak, cut to the recording."""
    first_s, last_s = times_of(recording, np.array([0, recording.n_samples]))
    spans_s = times_of(recording, peaks)[:, None] + np.array([-either_side_s, either_side_s])
    return list(spans_s.clip(first_s, last_s).tolist())


def first_unsure(peaks: NDArray[np.intp], ranks: Values, reach: float, ceilings: Values) -> int:
    """Return the first sample at which non-maximum suppression may yet decide otherwise.

    `ceilings` has, for each sample, the highest rank that a peak there may still prove to have, and -inf
    where all is known. After its end any rank is possible. A peak is unsure if an unsure one within `reach`
    samples may outrank it: that one may be kept, or be suppressed in its turn.
    """
    ceilings = np.append(ceilings, np.inf)
    first = int(np.argmax(ceilings > -np.inf))
    for peak, rank in zip(peaks[::-1].tolist(), ranks[::-1].tolist(), strict=True):
        if peak + reach < first:
            break
        if ceilings[peak + 1 : int(peak + reach) + 1].max(initial=-np.inf) > rank:
            ceilings[peak], first = max(ceilings[peak], rank), min(first, peak)
    return first


def first_unsure_peak(heights: Values, lowest: float, distance: float) -> int:
    """Return the first sample at which `find_peaks` may decide otherwise once the signal goes on."""
    peaks = find_peaks(heights, lowest)[0]
    return first_unsure(peaks, heights[peaks], distance, np.full(max(0, len(heights) - 1), -np.inf))


def settled_before(recording: Recording, unsure: int, either_side_s: float) -> float:
    """Return a time by which only the events around peaks before the sample `unsure` have ended."""
    peak_s, last_s = times_of(recording, np.array([unsure, recording.n_samples]) - 1).tolist()
    return float(min(peak_s + either_side_s, last_s))
