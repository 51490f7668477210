"""A model's predictions for one source, with the clock that times them."""

from dataclasses import dataclass
from typing import Self
from zoneinfo import ZoneInfo

import pandas as pd

from wearlab.datasets.recording import Recording, Stamps
from wearlab.datasets.signal.wear import Wear
from wearlab.pipeline.models.clock_times import has_clock, start_times


@dataclass(frozen=True)
class Predicted:
    """The predictions for one person's signal in one file. The names are kept once, not in each row."""

    subject: str
    recording: str
    rows: pd.DataFrame
    stamps: Stamps | None = None
    wear: Wear | None = None
    guess: str = ""
    """The person as the path suggests, where nothing names them."""

    @classmethod
    def of(cls, table: pd.DataFrame, source: Recording, wear: Wear | None) -> Self:
        rows = table.drop(columns=["subject", "recording"])
        return cls(source.subject, source.name, rows, source.stamps, wear)

    @property
    def person(self) -> str:
        return self.subject or self.guess

    @property
    def has_clock(self) -> bool:
        return has_clock(self.stamps)

    def table(
        self, part: slice = slice(None), with_clock: bool = False, zone: ZoneInfo | None = None
    ) -> pd.DataFrame:
        """Return these rows with the columns of `wearlab predict`."""
        rows = self.rows.iloc[part]
        table = rows.assign(subject=self.subject, recording=self.recording)[["subject", "recording", *rows]]
        if with_clock:
            times = start_times(self.stamps, rows["start_s"].to_numpy(float), zone)
            return table.assign(start_time=pd.Series(times, rows.index, dtype=str))
        return table
