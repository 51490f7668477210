"""Notice windows that make a score mislead: too short, too long for a class, or cut by the labels."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.recording import Recording
from wearlab.pipeline.results.labelled_time import CUT_BY_LABELS
from wearlab.pipeline.tasks.windows import WindowSet, spans_by_label
from wearlab.stages.lengths import to_samples
from wearlab.stages.segment.segmenter import Segmenter

Sides = Sequence[Sequence[WindowSet]]
"""The windows of the training sides and of the test sides, or of all the data if it is not split."""

USUAL_WINDOW_S = 3.0
ENOUGH_SAMPLES = 16  # no shorter window is suggested, and a bare number below this may be meant as seconds
_FEWEST_SAMPLES = 5
_BRIEF_S = 0.5


def window_warnings(sides: Sides, segmenter: Any) -> list[str]:
    """Return what the user should know of these windows, with a setting to try."""
    window_sets = [windows for side in sides for windows in side]
    notes = []
    if window := _window_samples(segmenter, window_sets[0].rate_hz):
        notes += _too_short(sides, segmenter, window, window_sets[0].rate_hz)
        notes += _too_long(sides, segmenter, window, window_sets[0].rate_hz)
    if lengths_s := clip_lengths_s(window_sets, segmenter):
        notes.append(
            f"{CUT_BY_LABELS}, and their lengths differ "
            f"({lengths_s[0]:.3g} to {lengths_s[1]:.3g} s). Length alone can give the class away, so a score "
            "holds only for clips that are already cut to one activity, and a model trained so needs such "
            "clips. For uncut recordings, use segment=sliding."
        )
    return notes


def clip_lengths_s(window_sets: Sequence[WindowSet], segmenter: Any) -> tuple[float, float] | None:
    """Return the shortest and the longest of the segments that timed labels shaped, if they differ."""
    by_file = defaultdict(list)
    for windows in window_sets:
        by_file[windows.subject, windows.recording].append(windows)
    shaped = [
        windows
        for parts in by_file.values()
        if not _is_clip(parts)
        for windows in parts
        # A split within subjects cuts at the labels, whatever the segmenter does after it.
        if len(windows) and (_cuts_each_interval(segmenter) or windows.has_one_label)
    ]
    if not shaped:
        return None
    lengths_s = np.concatenate([np.diff(windows.times_s).ravel() for windows in shaped])
    if np.ptp(lengths_s) * shaped[0].rate_hz < 1.5:  # one sample is rounding
        return None
    return float(lengths_s.min()), float(lengths_s.max())


def window_setting(n_samples: int, rate_hz: float, in_samples: bool = False) -> str:
    """Spell the setting for a window of at most `n_samples`, rounded down to two digits."""
    length = n_samples if in_samples else n_samples / rate_hz
    step = 10.0 ** (math.floor(math.log10(length)) - 1)
    return f"segment.window={math.floor(length / step + 1e-9) * step:.10g}{'' if in_samples else 's'}"


def longest_intervals(parts: Iterable[Recording | WindowSet]) -> dict[tuple[str, str], int]:
    """Return the number of samples in the longest interval of each subject and label."""
    longest: dict[tuple[str, str], int] = defaultdict(int)
    for part in parts:
        for label, spans in (part.labelled if isinstance(part, WindowSet) else spans_by_label(part)).items():
            longest[part.subject, label] = max(longest[part.subject, label], int(np.diff(spans).max()))
    return longest


def longest_that_fits(lengths: Iterable[int]) -> int | None:
    """Return the longest useful window that fits each of these lengths, passing over those that none fits."""
    return min((n for n in lengths if n >= ENOUGH_SAMPLES), default=None)


def _is_clip(parts: Sequence[WindowSet]) -> bool:
    """Whether these parts are of a file that has one label throughout, and so came cut."""
    labels = {label for windows in parts for label in windows.labelled}
    is_filled = all(windows.has_one_label for windows in parts) and min(w.offset_s for w in parts) == 0
    return not parts[0].timed_labels or (is_filled and len(labels) == 1)


def _cuts_each_interval(segmenter: Any) -> bool:
    has_own_rule = getattr(type(segmenter), "labelled_spans", None) is not Segmenter.labelled_spans
    return has_own_rule or segmenter.boundary != "majority"


def _window_samples(segmenter: Any, rate_hz: float) -> int | None:
    try:
        return to_samples(segmenter.window, rate_hz, "segment.window")
    except (AttributeError, WearlabError):  # a user's segmenter may mean something else by `window`
        return None


def _is_bare(length: object) -> bool:
    return str(length).strip().isdecimal()


def _too_short(sides: Sides, segmenter: Any, window: int, rate_hz: float) -> list[str]:
    is_bare = _is_bare(segmenter.window)
    if window >= _FEWEST_SAMPLES and not (is_bare and window < min(ENOUGH_SAMPLES, _BRIEF_S * rate_hz)):
        return []
    fits = longest_that_fits(n for side in sides for n in longest_intervals(side).values())
    if fits is None:  # the intervals are as short themselves
        return []
    wanted = max(round((window if is_bare else USUAL_WINDOW_S) * rate_hz), ENOUGH_SAMPLES)
    setting = window_setting(min(wanted, fits), rate_hz)
    if (
        is_bare
        and _is_bare(hop := getattr(segmenter, "hop", None))
        and wanted <= fits
        and int(str(hop)) <= window
    ):
        setting += f" segment.hop={hop}s"
    return [
        f"segment.window={segmenter.window} is only {window} sample{'s' * (window > 1)} "
        f"({window / rate_hz:.3g} s), too few to show a movement. "
        + "A number without a unit counts samples. " * is_bare
        + f"Try {setting}."
    ]


def _too_long(sides: Sides, segmenter: Any, window: int, rate_hz: float) -> list[str]:
    lost: dict[tuple[str, str], int] = {}
    for side in sides:
        kept = {(windows.subject, label) for windows in side for label in set(windows.truths)}
        for key, longest in longest_intervals(side).items():
            if key not in kept and longest < window:
                lost[key] = min(longest, lost.get(key, longest))
    if not lost:
        return []
    subjects_by_label = defaultdict(list)
    for subject, label in lost:
        subjects_by_label[label].append(subject)
    named = some([f"{label} ({some(subjects, 3)})" for label, subjects in subjects_by_label.items()], 6)
    n_subjects = len({subject for subject, _ in lost})
    if fits := longest_that_fits(lost.values()):
        fix = f"Try {window_setting(fits, rate_hz, _is_bare(segmenter.window))}"
        if n_brief := sum(n < ENOUGH_SAMPLES for n in lost.values()):
            fix += f", which keeps all but {n_brief} with under {ENOUGH_SAMPLES} samples"
    else:
        fix = f"The intervals have under {ENOUGH_SAMPLES} samples: check the labels, or try segment=whole"
    who = "1 subject loses" if n_subjects == 1 else f"{n_subjects} subjects lose"
    return [
        f"{who} a whole class, as no interval of it is as long as segment.window={segmenter.window}: "
        f"{named}. {fix}."
    ]
