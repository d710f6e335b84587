"""Parquet, one row group at a time."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, BinaryIO

import pyarrow as pa
from pyarrow import parquet

from bench.export.rows import Kind, Page

_TYPES: dict[Kind, Any] = {
    "text": pa.string(),
    "whole": pa.int64(),
    "number": pa.float64(),
    "time": pa.timestamp("ms", tz="UTC"),
    "flag": pa.bool_(),
}
_PAGES_IN_A_GROUP = 10


def write_parquet(
    file: BinaryIO, columns: dict[str, Kind], pages: Iterable[Page], about: Mapping[str, str]
) -> None:
    schema = pa.schema([(name, _TYPES[kind]) for name, kind in columns.items()], dict(about))
    with parquet.ParquetWriter(file, schema, compression="zstd") as writer:
        batches = []
        for page in filter(None, pages):
            arrays = map(_array, columns.values(), zip(*page, strict=True))
            batches.append(pa.record_batch(list(arrays), schema=schema))
            if len(batches) == _PAGES_IN_A_GROUP:
                writer.write_table(pa.Table.from_batches(batches))
                batches.clear()
        if batches:
            writer.write_table(pa.Table.from_batches(batches))


def _array(kind: Kind, cells: Sequence[Any]) -> Any:
    if kind == "time":
        cells = [None if seconds is None else round(seconds * 1e6) // 1000 for seconds in cells]
    return pa.array(cells, _TYPES[kind])
