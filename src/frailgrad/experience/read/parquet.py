"""Parquet files, with every column as the text that a CSV file would hold."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from frailgrad.errors import InputError
from frailgrad.experience.read import limits
from frailgrad.experience.read.source import CHUNK_ROWS, UNREADABLE_CELL, Chunk, Source, local_dates
from frailgrad.text import Decoder


def open_parquet(path: Path, name: str, encoding: str | None) -> Source:
    damaged = InputError(f"{name} is a damaged or incomplete Parquet file.")
    try:
        schema = pq.read_schema(path)
    except (pa.ArrowException, OSError):
        raise damaged from None
    limits.enforce(limits.COLUMNS, len(schema), "columns", name)

    def chunks() -> Iterator[Chunk]:
        line, size = 1, min(CHUNK_ROWS, 16 * CHUNK_ROWS // len(schema))
        try:
            # In nanoseconds, an INT96 date such as 9999-12-31 would wrap round to 1816.
            with pq.ParquetFile(path, coerce_int96_timestamp_unit="ms") as file:
                for batch in file.iter_batches(size, use_threads=False):
                    lines = np.arange(line, line + batch.num_rows)
                    yield Chunk(lines, [as_text(column) for column in batch.columns])
                    line += batch.num_rows
        except (pa.ArrowException, OSError):
            raise damaged from None

    def as_text(column: pa.Array) -> pa.Array:
        if pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        if pa.types.is_nested(column.type):
            return pc.if_else(column.is_valid(), UNREADABLE_CELL, pa.scalar(None, pa.string()))
        if pa.types.is_timestamp(column.type):
            column = local_dates(column)
        if pa.types.is_decimal(column.type) and column.type.scale:
            column = column.cast(pa.string()).cast(pa.float64())
        try:
            return column.cast(pa.string())
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
            return pa.array(map(decoded, column.to_pylist()), pa.string())

    def decoded(cell: object) -> str | None:
        if not isinstance(cell, bytes):
            return None if cell is None else str(cell)
        decoder = Decoder(b"", name, encoding)
        text = decoder.decode(cell, final=True)
        if decoder.guessed:
            source.warn_of_guessed_encoding()
        return text

    notes = ["Read as Parquet. Line numbers count its rows from 1."]
    source = Source(name, schema.names, chunks, notes, usual_decimal=".")
    return source
