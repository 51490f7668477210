"""A trained method, with the signal that it expects."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.notes import collapse
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.signal.harmonize import unsure_units
from wearlab.datasets.signal.profile import Profile, by_file
from wearlab.datasets.signal.quality import fault_warnings
from wearlab.datasets.signal.scale import SensorScale, far_from, unverified_units
from wearlab.pipeline.method import Method
from wearlab.pipeline.models.inputs import Data, recordings_in
from wearlab.pipeline.tasks.registry import task_for


@dataclass
class Model:
    """A method fitted to a whole dataset. `wearlab train` makes one, and `load_model` opens it.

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
    """

    slot: str
    method: Method = field(repr=False)
    fitted: Any = field(repr=False)
    channels: Sequence[Channel]
    rate_hz: float
    labels: list[str]
    about: dict[str, Any] = field(repr=False)
    match_by_placement: bool = field(default=True, repr=False)
    reading: dict[str, Any] = field(default_factory=dict, repr=False)
    scale: list[SensorScale] | None = field(default=None, repr=False)

    def predict(self, data: Data, rate_hz: float | None = None) -> pd.DataFrame:
        """Apply the model to new data. Whatever had to be assumed comes as a `WearlabWarning`.

        Parameters
        ----------
        data : str, Path, DataFrame or Recording
            A signal file, a table with a column for each channel, or a recording.
        rate_hz : float, optional
            The sampling rate, for data that does not give its own.

        Returns
        -------
        DataFrame
            A row for each window or, from a detector or a decoder, for each event.
        """
        given = recordings_in(data, rate_hz, self.channels, self.reading)
        recordings = [self.match_channels(recording) for recording in given]
        for message in self._notes(given, recordings):
            warnings.warn(message, WearlabWarning, stacklevel=2)
        with threadpool_limits(1):  # as in a run, whose predictions these must equal
            return task_for(self.method).predict(self.fitted, recordings)

    def _notes(self, given: Sequence[Recording], matched: Sequence[Recording]) -> list[str]:
        """Say what was assumed or left out, and what looks wrong in the signal."""
        notes = [text for recording in matched for text in (*recording.warnings, *recording.left_out)]
        lively = {name for sensor in self.scale or () if sensor.is_lively for name in sensor.channels}
        for file in by_file(map(Profile.of, matched)):
            notes += far_from(self.scale or (), file) + fault_warnings(file, lively)
            if self.scale is None:
                own = (channel for recording in given for channel in recording.channels)
                notes += unverified_units(file, unsure_units([*own, *self.channels]))
        return collapse(notes, (recording.name for recording in matched))

    def match_channels(self, recording: Recording) -> Recording:
        """Return the recording with the model's channels, in its units and at its rate."""
        try:
            task = task_for(self.method)
            return task.match_channels(recording, self.channels, self.rate_hz, self.match_by_placement)
        except WearlabError as error:
            expected = ", ".join(
                channel.name + f" ({channel.unit})" * bool(channel.unit) for channel in self.channels
            )
            raise WearlabError(
                f"{str(error).splitlines()[0]}\nThe model needs these channels, by name: {expected}."
            ) from error
