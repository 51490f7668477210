"""A trained method, with the signal that it expects."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.signal.scale import SensorScale
from wearlab.pipeline.config.python_calls import python_call, wrong_type
from wearlab.pipeline.method import Method
from wearlab.pipeline.models.arrays import predict_array
from wearlab.pipeline.models.inputs import Data, inputs_in, stored_channels
from wearlab.pipeline.models.prediction import Predictor
from wearlab.pipeline.models.renaming import flags_to_paste
from wearlab.pipeline.models.variety import ClassCentres
from wearlab.pipeline.results.shown import Shown
from wearlab.pipeline.tasks.registry import task_for


@dataclass(repr=False)
class Model(Shown):
    """A method fitted to a dataset. `wearlab.train` makes one, and `wearlab.load_model` opens a saved one.

    Attributes
    ----------
    slot : {"classify", "detect", "decode"}
        The kind of method.
    method : Method
        Its stages before fitting. Those that learn nothing are used as they are.
    fitted : Learner, Detector or Decoder
        What was learned.
    channels : sequence of Channel
        The channels that it expects, in its units.
    rate_hz : float
        The sampling rate that it expects.
    labels : list of str
        The labels of the training data.
    about : dict
        How it was made, as plain JSON values.
    match_by_placement : bool
        Whether new channels are matched by kind, site and direction before they are by name.
    reading : dict
        How the training files were read, as plain JSON values. New files are read in the same way.
    scale : list of SensorScale, or None
        How large each sensor's values were in the training data. An older model has None.
    centres : ClassCentres or None
        With `adapt=true`, where the classes lay after adapting, which shows a person with too little variety.
    """

    slot: str
    method: Method
    fitted: Any
    channels: Sequence[Channel]
    rate_hz: float
    labels: list[str]
    about: dict[str, Any]
    match_by_placement: bool = True
    reading: dict[str, Any] = field(default_factory=dict)
    scale: list[SensorScale] | None = None
    centres: ClassCentres | None = None

    _view_module = "model"

    @python_call
    def predict(
        self, data: Data | np.ndarray, rate_hz: float | None = None, channels: Mapping[str, str] | None = None
    ) -> pd.DataFrame:
        """Apply the model to new data. Whatever had to be assumed comes as a `WearlabWarning`.

        Parameters
        ----------
        data : Data, str, Path, DataFrame, ndarray, Recording, or a list of paths, frames and recordings
            What `wearlab.load` returns, a signal file, a folder, or a table with a column for each channel.
            An array has the model's channels and units, as `(n_samples, n_channels)`, as `(n_channels,
            n_samples)`, or as the windows of `Data.windows`. With `adapt=True`, all that names no subject
            is taken to be one person's.
        rate_hz : float, optional
            The sampling rate, for data that does not give its own.
        channels : mapping of str to str, optional
            The model's name for each channel that the data calls otherwise.

        Returns
        -------
        DataFrame
            A row for each window or, from a detector or a decoder, for each event. If the data has a
            clock, the last column is `start_time`, as text in ISO 8601.
        """
        if not (rate_hz is None or (isinstance(rate_hz, Real) and 0 < rate_hz < math.inf)):
            raise wrong_type("rate_hz", rate_hz, "samples per second, such as 50")
        if not isinstance(channels, Mapping | None):
            raise wrong_type("channels", channels, 'a mapping such as {"their_name": "our_name"}')
        if isinstance(data, np.ndarray):
            return predict_array(self, data, rate_hz)
        return Predictor(self, rate_hz, channels).table(inputs_in(data, self.reading))

    @python_call
    def save(self, path: str | PathLike[str]) -> None:
        """Write the model to one file, for `load_model`, `wearlab predict` and `wearlab stream`.

        Parameters
        ----------
        path : str or Path
            The file, such as "walk.wearlab". One that exists is replaced only if it is a model.
        """
        from wearlab.pipeline.models.storage import save

        if not isinstance(path, str | PathLike):
            raise wrong_type("path", path, 'the name of a file, such as "walk.wearlab"')
        save(self, path)

    def match_channels(self, recording: Recording) -> Recording:
        """Return the recording with the model's channels, in its units and at its rate."""
        try:
            task = task_for(self.method)
            return task.match_channels(recording, self.channels, self.rate_hz, self.match_by_placement)
        except WearlabError as error:
            expected = ", ".join(
                channel.name
                + f" ({channel.unit})" * bool(channel.unit and f"({channel.unit})" not in channel.name)
                for channel in self.channels
            )
            lines = [str(error).splitlines()[0], f"The model needs these channels, by name: {expected}."]
            in_order = [own for own in stored_channels(self.reading, self.channels) if own in self.channels]
            if flags := flags_to_paste(recording.channels, in_order or self.channels):
                lines.append(f"If they only have other names, check these pairs and add them: {flags}")
            raise WearlabError("\n".join(lines)) from error
