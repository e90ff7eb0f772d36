"""Parquet files, with every column as the text that a CSV file would hold."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pandas.api.types import pandas_dtype

from frailgrad.experience.read import limits
from frailgrad.experience.read.frame_columns import text_of
from frailgrad.experience.read.frames import top_of_columns
from frailgrad.experience.read.header_rows import Search
from frailgrad.experience.read.refusals import FaultyFile
from frailgrad.experience.read.source import CHUNK_ROWS, UNREADABLE_CELL, Chunk, Source, local_dates
from frailgrad.text import Decoder


def open_parquet(path: Path, name: str, search: Search) -> Source:
    damaged = FaultyFile(f"{name} is a damaged or incomplete Parquet file.")
    try:
        schema = pq.read_schema(path)
        from_pandas = schema.pandas_metadata or {}
    except (pa.ArrowException, OSError, ValueError):
        raise damaged from None
    limits.enforce(limits.COLUMNS, len(schema), "columns", name)
    types = {
        column["field_name"]: column["numpy_type"] for column in from_pandas.get("columns", [])
    }
    index = from_pandas.get("index_columns", [])
    # As in its CSV file, the index comes first. A range is stored as its start and step.
    counted = [
        x for x in index if isinstance(x, dict) and (x["name"] is not None or x["start"] > 1)
    ]
    order = sorted(range(len(schema)), key=lambda at: schema.names[at] not in index)
    labels = [str(level["name"] or "") for level in counted]
    labels += [re.sub(r"^__index_level_\d+__$", "", schema.names[at]) for at in order]

    def chunks(skipped: int = 0) -> Iterator[Chunk]:
        done, size = 0, min(CHUNK_ROWS, 16 * CHUNK_ROWS // max(len(schema), 1))
        try:
            # In nanoseconds, an INT96 date such as 9999-12-31 would wrap round to 1816.
            with pq.ParquetFile(path, coerce_int96_timestamp_unit="ms") as file:
                for whole in file.iter_batches(size, use_threads=False):
                    batch = whole.slice(min(max(skipped - done, 0), whole.num_rows))
                    done += whole.num_rows
                    rows = np.arange(done - batch.num_rows, done)
                    cells = [as_text(pa.array(x["start"] + x["step"] * rows), "") for x in counted]
                    cells += [as_text(batch[at], types.get(schema.names[at], "")) for at in order]
                    if len(rows):
                        yield Chunk(rows + 1, cells)
        except (pa.ArrowException, OSError):
            raise damaged from None

    def top_rows(count: int) -> list[list[str]]:
        rows = (
            [cell or "" for cell in row]
            for chunk in chunks()
            for row in zip(*(cells[:count].to_pylist() for cells in chunk.cells), strict=True)
        )
        return list(islice(rows, count))

    def as_text(column: pa.Array, pandas_type: str) -> pa.Array:
        if pandas_type.startswith(("period", "interval")):
            return text_of(pd.Series(pandas_dtype(pandas_type).__from_arrow__(column)))
        if pa.types.is_duration(column.type):
            return text_of(column.to_pandas())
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
        decoder = Decoder(b"", name, search.intake.encoding)
        text = decoder.decode(cell, final=True)
        if decoder.guessed:
            source.warn_of_guessed_encoding()
        return text

    notes = ["Read as Parquet. Line numbers count its rows from 1."]
    source = Source(name, labels, chunks, notes, usual_decimal=".", rows_before=1)
    if search.is_told:
        top = top_of_columns(labels, top_rows, name, search)
        source.header, source.above = top.header, top.above
        source.chunks = lambda: chunks(top.first_line - 2)
    return source
