"""Notice a classifier that does little better than chance, and say what to try."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from wearlab.datasets.errors import some
from wearlab.datasets.recording import Recording
from wearlab.pipeline.method import Method
from wearlab.pipeline.metrics.classification import classification_metrics
from wearlab.pipeline.results.result import Result
from wearlab.pipeline.tasks.window_checks import (
    USUAL_WINDOW_S,
    longest_intervals,
    longest_that_fits,
    window_setting,
)
from wearlab.stages.protocol import UNCLASSIFIED

# Each is a share of the way from chance to a perfect score.
_NEAR = 0.1
_NEAR_FOR_FEW_WINDOWS = 0.25
_CLEARLY_LEARNED = 0.8

_STAGES = {
    "forest": ["StatisticsAndSpectrum", "ExtraTreesClassifier"],
    "auto": ["AutoFeatures", "AutoClassifier"],
}
_OF_A_METHOD = ("features", "select", "classify")

CHECK_THE_DATA = "Check the labels and the channels, with `wearlab inspect`."


def near_chance(predictions: pd.DataFrame, unit: str) -> str:
    """Say that the accuracy is near or below that of predicting the commonest class, if it is."""
    answered = predictions[predictions["prediction"] != UNCLASSIFIED]  # to abstain is not to guess
    if answered["truth"].nunique() < 2:
        return ""
    metrics, shares = classification_metrics(answered), answered["truth"].value_counts(normalize=True)
    accuracy, chance = metrics["accuracy"], shares.iloc[0]
    two_errors = 2 * math.sqrt(chance * (1 - chance) / _n_independent(answered))
    margin = np.clip(two_errors, _NEAR * (1 - chance), _NEAR_FOR_FEW_WINDOWS * (1 - chance))
    # Where one class is nearly all the data, a method can find the rare ones well and still trail it.
    balanced_gain = (metrics["balanced_accuracy"] - 1 / len(shares)) / (1 - 1 / len(shares))
    if accuracy > chance + margin or balanced_gain >= _CLEARLY_LEARNED:
        return ""
    among = f" among the {unit}s that were classified" * (len(answered) < len(predictions))
    verdict = "near" if accuracy > chance else "no better than"
    return (
        f"The accuracy{among}, {accuracy:.3f}, is {verdict} chance: "
        f"always predicting the commonest class ({shares.index[0]}) gives {chance:.3f}."
    )


def method_to_try(result: Result, method: Method, tested: Sequence[Recording]) -> str:
    """Name the next of `forest` and `auto`, which take any channels, with a window that fits the data."""
    tried = _presets_tried(result, method)
    if "auto" in tried:
        return f"No other method is likely to do much better. {CHECK_THE_DATA}"
    typed = dict.fromkeys(word.lstrip("+").partition("=")[0] for word in result.overrides)
    words = ["method=auto" if "forest" in tried else "method=forest"]
    if not any(key.removeprefix("tune.") in ("segment", "segment.window") for key in typed):
        words += _fitting_segments(method, tested)
    # A typed setting wins over the new method's, or does not exist there.
    in_the_way = [key for key in typed if key.removeprefix("tune.").split(".")[0] in _OF_A_METHOD]
    in_the_way += ["tune.method"] * ("tune.method" in typed)
    return f"Try {' '.join(words)}" + (f", without {some(in_the_way)}." if in_the_way else ".")


def _n_independent(predictions: pd.DataFrame) -> float:
    """Count the windows, each by the share of it that the one before does not overlap."""
    steps = predictions["start_s"].diff() / (predictions["end_s"] - predictions["start_s"])
    return float(steps.where((steps > 0) & (steps < 1), 1).sum())


def _presets_tried(result: Result, method: Method) -> set[str]:
    tuned = (row["settings"] for fold in result.folds for row in fold.get("inner_scores", ()))
    tried = {result.method, *(settings.get("method", "") for settings in tuned)}
    stages = [type(method.stages.get(slot)).__name__ for slot in ("features", "classify")]
    return tried | {name for name, own in _STAGES.items() if own == stages}  # the same, under another name


def _fitting_segments(method: Method, tested: Sequence[Recording]) -> list[str]:
    """Return a setting for data in which the usual window would lose a class, or else nothing."""
    longest, rate_hz = longest_intervals(tested), tested[0].rate_hz
    if min(longest.values()) >= USUAL_WINDOW_S * rate_hz:
        return []
    fits = longest_that_fits(longest.values())
    if fits is None or not method.stages["segment"].divisible:
        return ["segment=whole"]
    return [window_setting(fits, rate_hz)] if fits < USUAL_WINDOW_S * rate_hz else []
