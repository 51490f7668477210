"""Take a DataFrame of samples as the table of a file."""

from collections.abc import Container
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from wearlab.datasets.formats.cells import BadCell, is_number
from wearlab.datasets.formats.contents import Column, Table
from wearlab.datasets.formats.dates import MAY_BE_MONTH_FIRST, doubt_of, is_date, parse_dates, zone_offset_s
from wearlab.datasets.formats.roles import is_text_column


def table_of(frame: pd.DataFrame, texts: Container[str] = ()) -> Table:
    """Return the frame's columns. Those named in `texts` hold names, even if they look like numbers."""
    if isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex):
        frame = frame.reset_index()
    columns = [
        _column(name if isinstance(name, str) else "", cells, name in texts) for name, cells in frame.items()
    ]
    return Table(Path("table"), "DataFrame", columns)


def _column(name: str, cells: pd.Series, is_text: bool) -> Column:
    if is_text:
        codes, names = pd.factorize(cells)  # a missing cell has the code -1
        return Column(name, np.array([*map(str, names), ""], object)[codes])
    if isinstance(cells.dtype, pd.DatetimeTZDtype):
        first = cells.dropna().iloc[0] if cells.notna().any() else None
        offset_s = first.utcoffset().total_seconds() if first else 0.0
        return Column(name, cells.dt.tz_convert(None).to_numpy("M8[ns]"), utc_offset_s=offset_s)
    if cells.dtype.kind in "mM":
        return Column(name, cells.to_numpy(f"{cells.dtype.kind}8[ns]"))
    if pd.api.types.is_numeric_dtype(cells):
        return Column(name, cells.to_numpy(np.float64, na_value=np.nan))
    texts = cells.astype(object).fillna("").astype(str).to_numpy(object)
    if not is_text_column(name):  # JSON and `read_csv` leave dates as text, and sometimes numbers
        first = next(filter(None, texts), "")
        with suppress(ValueError):
            if is_date(first) and not is_number(first):
                return _dates(name, texts)
            return Column(name, np.where(texts == "", "nan", texts).astype(np.float64))
    return Column(name, texts)


def _dates(name: str, texts: NDArray[np.object_]) -> Column:
    cells = pa.array(texts, pa.string(), mask=texts == "")
    first, last = texts[texts != ""][[0, -1]]
    try:
        values, doubt = parse_dates(cells), doubt_of(first, last)
    except BadCell:
        values, doubt = parse_dates(cells, day_first=True), MAY_BE_MONTH_FIRST
    return Column(name, values, utc_offset_s=zone_offset_s(first), doubt=doubt)
