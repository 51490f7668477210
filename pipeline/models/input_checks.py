"""Say what was assumed of a model's input or left out of it, and what looks wrong in its signal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from wearlab.datasets.notes import collapse
from wearlab.datasets.recording import Recording
from wearlab.datasets.signal.harmonize import unsure_units
from wearlab.datasets.signal.profile import Profile, by_file
from wearlab.datasets.signal.quality import fault_warnings
from wearlab.datasets.signal.scale import far_from, unverified_units
from wearlab.pipeline.tasks.registry import task_for
from wearlab.stages.segment.whole import Whole

if TYPE_CHECKING:
    from wearlab.pipeline.models.model import Model

_LONG_SAMPLES = 2**20


def notes_on(model: "Model", given: Sequence[Recording], matched: Sequence[Recording]) -> list[str]:
    scale = model.scale
    notes = [text for recording in matched for text in (*recording.warnings, *recording.left_out)]
    notes += [f"{own.name}: {own.stamps.doubt}" for own in given if own.stamps and own.stamps.doubt]
    lively = {name for sensor in scale or () if sensor.is_lively for name in sensor.channels}
    for file in by_file(map(Profile.of, _to_check(model, given, matched))):
        notes += far_from(scale or (), file) + fault_warnings(file, lively)
        if scale is None:
            own = (channel for recording in given for channel in recording.channels)
            notes += unverified_units(file, unsure_units([*own, *model.channels]))
    # A model that was saved with `clip_lengths_s` warns by itself, and only if labels cut its clips.
    is_whole = isinstance(model.method.stages.get("segment"), Whole)
    if is_whole and model.slot == "classify" and "clip_lengths_s" not in vars(model.fitted):
        notes.append(
            "This model needs clips that are cut to one activity each: with segment=whole, it gives one "
            "label to a whole recording. For uncut recordings, train it with segment=sliding."
        )
    return collapse(notes, (recording.name for recording in matched))


def _to_check(
    model: "Model", given: Sequence[Recording], matched: Sequence[Recording]
) -> Sequence[Recording]:
    """Leave a long file at its own rate, since resampling it takes longer than all the rest."""
    if sum(recording.n_samples for recording in given) < _LONG_SAMPLES:
        return matched
    task = task_for(model.method)
    return [task.match_channels(own, model.channels, own.rate_hz, model.match_by_placement) for own in given]
