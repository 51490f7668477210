"""What a run did, as a paragraph for a paper's methods section. It is read from the objects that ran."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.selection import natural_order
from wearlab.pipeline.config.overrides import spelled
from wearlab.pipeline.folds import Evaluation
from wearlab.pipeline.method import Method
from wearlab.pipeline.reporting.stage_phrases import stage_phrase
from wearlab.pipeline.reporting.wording import counted, duration, listed, metric_words
from wearlab.pipeline.results.result import Result

_MOST_NAMES = 12
_SENSORS = {
    "acc": "accelerometer",
    "gyro": "gyroscope",
    "mag": "magnetometer",
    "emg": "EMG",
    "gon": "goniometer",
}
_SENTENCES = {
    "segment": "The data were cut into {}.",
    "features": "The features were {}.",
    "select": "The features were reduced by {}, fitted to the training data.",
    "classify": "The classifier was {}.",
    "detect": "Events were detected in whole recordings by {}.",
    "decode": "Whole recordings were turned into timelines by {}.",
    "cluster": "Each subject's cycles were clustered, without their labels, by {}.",
    "design": "The places to measure were chosen by {}.",
}
_BOUNDARIES = {
    "inside": "No window crossed a change of label.",
    "majority": "Each window took the label of most of its samples.",
}
_ADAPT = "Each subject's features were standardised with that subject's own signal, without its labels."


def describe_signals(recordings: Sequence[Recording], are_people: bool) -> str:
    """Describe the recordings, as words that follow "The data were"."""
    n_recordings = len({(recording.subject, recording.name) for recording in recordings})
    n_subjects = len({recording.subject for recording in recordings})
    whose = f"of {counted(n_subjects, 'person', 'people')}" if are_people else "whose people are not known"
    length = duration(sum(recording.duration_s for recording in recordings))
    layouts = {recording.channels for recording in recordings}
    channels = _channels(max((recording.channels for recording in recordings), key=len))
    rates = sorted({recording.rate_hz for recording in recordings})
    rate = f"{rates[0]:.5g}" + f" to {rates[-1]:.5g}" * (len(rates) > 1)
    native = sorted({channel.rate_hz for own in layouts for channel in own if channel.rate_hz} - set(rates))
    measured = f" (some were measured at {listed((f'{hz:.4g}' for hz in native), 3, 'or')} Hz)"
    return (
        f"{counted(n_recordings, 'recording')} ({length}) {whose}, with {describe_classes(recordings)}. They "
        f"had {'up to ' * (len(set(map(len, layouts))) > 1)}{channels} at {rate} Hz{measured * bool(native)}."
    )


def describe_classes(recordings: Sequence[Recording]) -> str:
    labels = sorted({label for recording in recordings for label in recording.labels}, key=natural_order)
    names = f" ({listed(labels)})" * (len(labels) <= _MOST_NAMES)
    return counted(len(labels), "class", "classes") + names if labels else "no labels"


def _channels(channels: Sequence[Channel]) -> str:
    kinds = Counter(_SENSORS[channel.kind] for channel in channels if channel.kind in _SENSORS)
    others = [channel.name for channel in channels if channel.kind not in _SENSORS]
    what = listed([*(f"{count} {kind}" for kind, count in kinds.items()), *others], _MOST_NAMES)
    if sites := dict.fromkeys(channel.site.replace("_", " ") for channel in channels if channel.site):
        what += f"; worn at the {listed(sites, _MOST_NAMES)}"
    return f"{counted(len(channels), 'channel')} ({what})"


def describe_method(method: Method, first: Recording) -> Iterator[str]:
    """Yield a sentence for each step, in order. `first` gives the channels and the rate before cleaning."""
    rate_hz, cleaning = first.rate_hz, []
    for stage in replace(method, stages=method.cleaners).for_signal(first.channels, rate_hz).stages.values():
        cleaning.append(stage_phrase(stage, rate_hz, method.seed))
        rate_hz = getattr(stage, "output_rate_hz", None) or rate_hz
    if cleaning:
        yield f"The signals were cleaned by {', then '.join(cleaning)}."
    elif "design" not in method.stages:
        yield "No cleaning stage was applied."
    adapts = method.adapt
    for place, stage in method.stages.items():
        if adapts and place.startswith(("select", "classify")):
            adapts = False
            yield _ADAPT
        if place.endswith(".standardize") and place not in method.cleaners:
            yield "The features were standardised by the training data's means and standard deviations."
        elif place in _SENTENCES:
            count = _feature_count(stage) if stage is method.fixed_features else ""
            yield _SENTENCES[place].format(stage_phrase(stage, rate_hz, method.seed) + count)
        if place == "segment" and "classify" in method.stages:
            yield _BOUNDARIES.get(getattr(stage, "boundary", ""), "")
    if method.balance:
        yield "Each class's training windows were undersampled at random to the number of the rarest."
    if method.abstain is not None:
        yield (
            "A window was left unclassified below a confidence threshold, which inner folds of the training "
            f"data set for an error of at most {100 * method.abstain:g}% among the classified windows."
        )


def _feature_count(stage: Any) -> str:
    try:
        return f", {len(stage.get_feature_names_out()):,} in all"
    except Exception:  # the names are optional, and a user's stage may fail in any way
        return ""


def describe_tuning(tried: Sequence[Mapping[str, Any]], chosen: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """Say what nested cross-validation tried, and what each fold chose. The commonest choice comes first."""
    grid = (
        f"{key} among {listed(dict.fromkeys(spelled(choice[key]) for choice in tried), _MOST_NAMES)}"
        for key in tried[0]
    )
    yield (
        f"Each fold chose {'; and '.join(grid)}, on inner folds of its training data alone (nested "
        "cross-validation)."
    )
    wins = Counter(" ".join(f"{key}={spelled(value)}" for key, value in own.items()) for own in chosen)
    (best, n_folds), *others = wins.most_common()
    rest = f"; the others chose {listed((f'{text} ({n})' for text, n in others), 5)}" * bool(others)
    yield f"The steps above are for {best}, which {n_folds} of {counted(len(chosen), 'fold')} chose{rest}."


def describe_protocol(evaluation: Evaluation, n_folds: int) -> Iterator[str]:
    if not evaluation.protocol:
        yield "Nothing was trained, so there was no cross-validation."
        return
    yield f"The method was evaluated by {evaluation.protocol}{f' ({n_folds:,} folds)' * (n_folds > 1)}."
    if evaluation.leak:
        yield "This protocol leaks training data into the test, so the score is too high."


def describe_score(result: Result) -> Iterator[str]:
    if result.ranked_by:
        interval = ", with a 95% interval from leaving out each subject in turn" * bool(result.interval)
        yield f"The score was the {metric_words(result.ranked_by)}{interval}."
    versions = result.versions
    yield (
        f"The analysis used wearlab {versions['wearlab']} and scikit-learn {versions['scikit-learn']}, with "
        f"random seed {result.seed}."
    )
