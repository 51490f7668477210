"""Take a DataFrame of samples as the table of a file."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from wearlab.datasets.formats.cells import is_number
from wearlab.datasets.formats.contents import Column, Table
from wearlab.datasets.formats.dates import is_date, parse_dates
from wearlab.datasets.formats.roles import is_text_column


def table_of(frame: pd.DataFrame) -> Table:
    if isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex):
        frame = frame.reset_index()
    columns = [_column(name if isinstance(name, str) else "", cells) for name, cells in frame.items()]
    return Table(Path("table"), "DataFrame", columns)


def _column(name: str, cells: pd.Series) -> Column:
    if isinstance(cells.dtype, pd.DatetimeTZDtype):
        cells = cells.dt.tz_convert(None)
    if cells.dtype.kind in "mM":
        return Column(name, cells.to_numpy(f"{cells.dtype.kind}8[ns]"))
    if pd.api.types.is_numeric_dtype(cells):
        return Column(name, cells.to_numpy(np.float64, na_value=np.nan))
    texts = cells.astype(object).fillna("").astype(str).to_numpy(object)
    if not is_text_column(name):  # JSON and `read_csv` leave dates as text, and sometimes numbers
        first = next(filter(None, texts), "")
        with suppress(ValueError):
            if is_date(first) and not is_number(first):
                return Column(
                    name, parse_dates(pa.array(texts, pa.string(), mask=texts == ""), day_first=True)
                )
            return Column(name, np.where(texts == "", "nan", texts).astype(np.float64))
    return Column(name, texts)
