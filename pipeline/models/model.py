"""A trained method, with the signal that it expects."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.signal.harmonize import conform
from wearlab.pipeline.method import Method, blamed_on
from wearlab.pipeline.models.inputs import Data, recordings_in
from wearlab.pipeline.tasks.decoding import Decoding
from wearlab.pipeline.tasks.detection import Detection
from wearlab.pipeline.tasks.windows import cleaned, complete_spans, described, fixed_features, stacked
from wearlab.stages.protocol import UNCLASSIFIED

_ORIGIN = ["subject", "recording", "start_s", "end_s"]


@dataclass
class Model:
    slot: str
    """What kind of method it is: "classify", "detect" or "decode"."""
    method: Method = field(repr=False)
    """Its stages before fitting. Those that learn nothing are used as they are."""
    fitted: Any = field(repr=False)
    """A `Learner`, a detector or a decoder."""
    channels: Sequence[Channel]
    rate_hz: float
    labels: list[str]
    about: dict[str, Any] = field(repr=False)
    """How it was made, as plain JSON values."""

    def predict(self, data: Data, rate_hz: float | None = None) -> pd.DataFrame:
        """A row for each window or, from a detector or a decoder, for each event.

        `data` is a file, a DataFrame with a column for each channel, or a `Recording`. `rate_hz` is for
        data that does not give its own. What had to be assumed comes as a `WearlabWarning`.
        """
        pieces = [self._conformed(each) for each in recordings_in(data, rate_hz, self.channels)]
        for message in dict.fromkeys(text for each in pieces for text in each.warnings):
            warnings.warn(message, WearlabWarning, stacklevel=2)
        with threadpool_limits(1):  # as in a run, whose answers these must equal
            return self._windows(pieces) if self.slot == "classify" else self._events(pieces)

    def _conformed(self, recording: Recording) -> Recording:
        try:
            return conform(recording, self.channels, self.rate_hz)
        except WearlabError as error:
            if self.slot == "detect":
                note = f"{str(error).splitlines()[0]} The detector looks for its sensors by kind and site."
                return replace(recording, warnings=(*recording.warnings, note))
            expected = ", ".join(each.name + f" ({each.unit})" * bool(each.unit) for each in self.channels)
            raise WearlabError(
                f"{str(error).splitlines()[0]}\nThe model needs these channels, by name: {expected}."
            ) from error

    def _windows(self, pieces: Sequence[Recording]) -> pd.DataFrame:
        tables, inputs, segmenter = [], [], self.method.stages["segment"]
        for piece in (cleaned(each, self.method.cleaners) for each in pieces):
            with blamed_on("segment", segmenter):
                spans = segmenter.spans(piece)
            samples = piece.read()
            complete = complete_spans(samples, spans)
            inputs.append(described(samples, spans[complete], fixed_features(self.method)))
            start_s, end_s = (piece.offset_s + spans / piece.rate_hz).T
            origin = {"subject": piece.subject, "recording": piece.name}
            tables.append(pd.DataFrame(origin | {"start_s": start_s, "end_s": end_s, "complete": complete}))
        table = pd.concat(tables, ignore_index=True).assign(prediction=UNCLASSIFIED, confidence=np.nan)
        if table.empty:
            raise WearlabError(
                f"{pieces[0].name}: no window fits in its longest unbroken stretch, "
                f"{max(each.duration_s for each in pieces):.3g} s.\nGive a longer recording."
            )
        complete = table.pop("complete").to_numpy(bool)
        if complete.any():
            answers = self.fitted.predict(stacked(inputs), table["subject"].to_numpy()[complete])
            table.loc[complete, "prediction"], table.loc[complete, "confidence"] = answers
        if not complete.all():
            message = (
                f"{pieces[0].name}: {(~complete).sum()} windows have missing samples, and are unclassified."
            )
            warnings.warn(message, WearlabWarning, stacklevel=3)
        return table

    def _events(self, pieces: Sequence[Recording]) -> pd.DataFrame:
        task = (Detection if self.slot == "detect" else Decoding)(self.method)
        read = self.fitted.scan if self.slot == "detect" else self.fitted.decode
        rows = [
            {"subject": piece.subject, "recording": piece.name} | asdict(event)
            for piece in pieces
            for event in task.blind(read, task.prepare(replace(piece, intervals=())))
            if getattr(event, "margin", 0) >= 0
        ]
        named = ["first_channel"] * getattr(self.fitted, "names_channel", False)
        return pd.DataFrame(rows, columns=[*_ORIGIN, "label", *named])
