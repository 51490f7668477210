"""Apply a model to a bare array, which names neither its channels nor its rate."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.recording import Recording
from wearlab.pipeline.models.input_checks import notes_on
from wearlab.pipeline.models.inputs import stored_channels, warn
from wearlab.pipeline.models.prediction import Predictor
from wearlab.pipeline.tasks.registry import task_for

if TYPE_CHECKING:
    from wearlab.pipeline.models.model import Model


def predict_array(model: "Model", array: NDArray[Any], rate_hz: float | None) -> pd.DataFrame:
    """Predict a signal, with its channels along either axis, or each of a stack of windows."""
    channels, n_channels = tuple(model.channels), len(model.channels)
    array = array[:, None] if array.ndim == 1 and n_channels == 1 else array
    fits = n_channels in {2: array.shape, 3: array.shape[1:2]}.get(array.ndim, ())
    if not (fits and array.size and array.dtype.kind in "fiu"):
        raise WearlabError(
            f"The array is {array.dtype} of shape {array.shape}, and the model takes {n_channels} channels: "
            f"{some([channel.name for channel in channels], 12)}.\nGive numbers of shape (n_samples, "
            f"{n_channels}) or (n_windows, {n_channels}, n_samples), or a DataFrame that names its columns."
        )
    if array.ndim == 2 and array.shape[1] == n_channels:  # a table, whose columns are as the training data's
        stored = [own for own in stored_channels(model.reading, channels) if own in channels]
        array, channels = array.T, tuple(stored) or channels
    warn(
        f"An array has no names, so it was taken as {some([channel.name for channel in channels], 12)}, in "
        "the model's units" + f" and at its {model.rate_hz:g} Hz" * (rate_hz is None) + "."
    )
    rate_hz = rate_hz or model.rate_hz
    if array.ndim == 2:
        return Predictor(model).table([Recording("", "array", channels, rate_hz, array)])
    given = [Recording("", f"window {at}", channels, rate_hz, own) for at, own in enumerate(array)]
    matched = list(map(model.match_channels, given))
    whole = Recording("", "array", channels, rate_hz, np.concatenate(list(array), axis=1))
    for message in notes_on(model, [whole], [model.match_channels(whole)]):
        warn(message)
    with threadpool_limits(1):  # as in a run
        return task_for(model.method).predict(model.fitted, matched)
