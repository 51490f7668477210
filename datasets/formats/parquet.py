"""Read Parquet, as pandas, Polars, Spark and R write it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from wearlab.datasets.blockwise import TextWriter, Writer
from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.arrays import column_values
from wearlab.datasets.formats.contents import Column, Table
from wearlab.datasets.formats.dates import OFFSET_CHANGES
from wearlab.datasets.progress import advancing

BLOCK_VALUES = 2**19
IN_MEMORY_VALUES = 2**21
"""A file with more values than this is read in blocks, and they stay on disk."""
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
            file, read_dictionary=texts, page_checksum_verification=True, pre_buffer=False, buffer_size=2**16
        )
        schema = reader.schema_arrow
        writers = [_writer_for(field.type) for field in schema]
        n_rows = 0
        for batch in _batches(reader, path):
            batch.validate(full=True)
            n_rows += batch.num_rows
            for writer, array in zip(writers, batch.columns, strict=True):
                if writer and len(array):
                    _append(writer, array)
    if n_rows != metadata.num_rows:
        raise WearlabError(
            f"{path}: the file declares {metadata.num_rows:,} rows, but holds {n_rows:,}.\n"
            "It is damaged. Copy or export it again."
        )
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    table, unread = Table(path, "Parquet", []), []
    for name, kind, writer in zip(schema.names, schema.types, writers, strict=True):
        if writer is None or (values := column_values(writer.finish())) is None:
            unread.append(name)
        else:
            column = _index(name, values) if name in indexes else Column(name.strip(), values)
            column.utc_offset_s = _utc_offset_s(kind, values)
            if column.utc_offset_s is not None and not np.isnat(values[-1]):
                column.doubt = OFFSET_CHANGES * (_utc_offset_s(kind, values[-1:]) != column.utc_offset_s)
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


def _batches(reader: pq.ParquetFile, path: Path) -> Iterator[pa.RecordBatch]:
    """Yield a short file's rows all at once, and a long one's in blocks."""
    n_rows, n_columns = reader.metadata.num_rows, max(reader.metadata.num_columns, 1)
    if n_rows * n_columns <= IN_MEMORY_VALUES:
        table = reader.read(use_threads=False)
        table.validate(full=True)
        yield from table.combine_chunks().to_batches()
        return
    with advancing(f"reading {path.name}", n_rows) as advance:
        for batch in reader.iter_batches(BLOCK_VALUES // n_columns + 1, use_threads=False):
            yield batch
            advance(batch.num_rows)


def _writer_for(kind: pa.DataType) -> Writer | TextWriter | None:
    """Return None for a type that is not read."""
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        return TextWriter()
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or _is_cast_to_float(kind)
    return Writer() if is_number or pa.types.is_temporal(kind) else None


def _is_cast_to_float(kind: pa.DataType) -> bool:
    return bool(pa.types.is_decimal(kind) or pa.types.is_boolean(kind) or pa.types.is_null(kind))


def _append(writer: Writer | TextWriter, array: pa.Array) -> None:
    if isinstance(writer, TextWriter):
        coded = array.dictionary_encode()
        texts = [*((text or "").strip() for text in coded.dictionary.to_pylist()), ""]
        writer.append(texts, coded.indices.cast(pa.int64()).fill_null(-1).to_numpy())
        return
    array = array.dictionary_decode() if pa.types.is_dictionary(array.type) else array
    if pa.types.is_time(array.type):
        array = array.cast(pa.time64("ns")).cast(pa.int64()).cast(pa.duration("ns"))
    elif _is_cast_to_float(array.type):
        array = array.cast(pa.float64())
    writer.append(array.to_numpy(zero_copy_only=False))


def _utc_offset_s(kind: pa.DataType, values: NDArray[Any]) -> float | None:
    """Return the offset of a column's zone at its first date that was set. Arrow holds such dates in UTC."""
    if not pa.types.is_timestamp(kind) or not kind.tz:
        return None
    first = values[np.argmax(values > np.datetime64("1971"))]
    if np.isnat(first):
        return 0.0
    try:
        moment = pa.scalar(int(first.astype("M8[s]").astype(np.int64)), pa.timestamp("s", kind.tz))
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
