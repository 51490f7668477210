"""Read Parquet, as pandas, Polars, Spark and R write it."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.arrays import column_values
from wearlab.datasets.formats.contents import Column, Table

_MEANINGFUL_INDEX = (
    r"time|stamp|epoch|elapsed|sec|^(t|[mnuµ]?s)(\b|_)|label|activity|class|subject|participant"
)


def read_parquet_table(path: Path) -> Table:
    with path.open("rb") as file:
        metadata = pq.read_metadata(file)
        _check_sizes(path, metadata)
        # As dictionaries, a long text repeated in every row is held once.
        texts = [
            i for i in range(metadata.num_columns) if metadata.schema.column(i).physical_type == "BYTE_ARRAY"
        ]
        reader = pq.ParquetFile(
            file, read_dictionary=texts, page_checksum_verification=True, pre_buffer=False
        )
        stored = reader.read(use_threads=False)
    stored.validate(full=True)
    if stored.num_rows != metadata.num_rows:
        raise WearlabError(
            f"{path}: the file declares {metadata.num_rows:,} rows, but holds {stored.num_rows:,}.\n"
            "It is damaged. Copy or export it again."
        )
    indexes = (stored.schema.pandas_metadata or {}).get("index_columns", [])
    table, unread = Table(path, "Parquet", []), []
    for name, chunks in zip(stored.column_names, stored.columns, strict=True):
        if (values := _values(chunks.combine_chunks())) is None:
            unread.append(name)
        else:
            column = _index(name, values) if name in indexes else Column(name.strip(), values)
            column.utc_offset_s = _utc_offset_s(chunks, values)
            table.columns.append(column)
    if not table.columns:
        raise WearlabError(f"{path}: no column holds plain numbers.\nSave one column for each channel.")
    if unread:
        table.warnings.append(f"Left out {some(unread)}: only numbers, times and text are read.")
    return table


def _check_sizes(path: Path, metadata: pq.FileMetaData) -> None:
    groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
    n_rows = max(metadata.num_rows, sum(abs(group.num_rows) for group in groups))
    limits.refuse_above(limits.CHANNELS, metadata.num_columns, "columns", path)
    limits.refuse_above(limits.VALUES_IN_MEMORY, n_rows * metadata.num_columns, "values", path)
    unpacked = sum(abs(group.total_byte_size) for group in groups)
    limits.refuse_above(limits.UNPACKED_BYTES, unpacked, "unpacked bytes", path)
    if not n_rows:
        raise WearlabError(f"{path}: the file has no rows.\nExport it again, or remove it.")


def _values(array: pa.Array) -> NDArray[Any] | None:
    kind = array.type
    if pa.types.is_dictionary(kind):
        if pa.types.is_string(kind.value_type) or pa.types.is_large_string(kind.value_type):
            texts = np.array([*((text or "").strip() for text in array.dictionary.to_pylist()), ""], object)
            return texts[array.indices.cast(pa.int64()).fill_null(-1).to_numpy()]
        return None if pa.types.is_binary(kind.value_type) else _values(array.dictionary_decode())
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        return _values(array.dictionary_encode())
    if pa.types.is_time(kind):
        array = array.cast(pa.time64("ns")).cast(pa.int64()).cast(pa.duration("ns"))
    elif pa.types.is_decimal(kind) or pa.types.is_boolean(kind) or pa.types.is_null(kind):
        array = array.cast(pa.float64())
    elif not (pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_temporal(kind)):
        return None
    return column_values(array.to_numpy(zero_copy_only=False))


def _utc_offset_s(chunks: pa.ChunkedArray, values: NDArray[Any]) -> float | None:
    """Return the offset of a column's zone at its first date that was set. Arrow holds such dates in UTC."""
    if not pa.types.is_timestamp(chunks.type) or not chunks.type.tz:
        return None
    first = values[np.argmax(values > np.datetime64("1971"))]
    if np.isnat(first):
        return 0.0
    try:
        moment = pa.scalar(int(first.astype("M8[s]").astype(np.int64)), pa.timestamp("s", chunks.type.tz))
        return float(moment.as_py().utcoffset().total_seconds())
    except (
        pa.ArrowException,
        LookupError,
        ValueError,
    ):  # the zone is unknown here, but the dates are still UTC
        return 0.0


def _index(name: str, values: NDArray[Any]) -> Column:
    """Convert a pandas index to a column that may hold times, labels or subjects, or else is ignored."""
    unnamed = name.startswith("__index_level_")
    if values.dtype.kind in "Mm":
        return Column("time" if unnamed else name, values, kind="time")
    return Column(name, values, kind="" if re.search(_MEANINGFUL_INDEX, name, re.IGNORECASE) else "ignore")
