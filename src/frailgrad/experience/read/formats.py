"""Opening a file by what it holds, whatever its name ends with."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from frailgrad.errors import InputError
from frailgrad.experience.clean.headers import header_score
from frailgrad.experience.read import limits
from frailgrad.experience.read.delimited import open_delimited
from frailgrad.experience.read.source import CHUNK_ROWS, Chunk, Source
from frailgrad.settings.intake import Intake


def first_bytes(path: Path, name: str, count: int) -> bytes:
    if path.is_dir():
        raise InputError(f"{name} is a folder. Name the files in it.")
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}.") from None


def open_source(path: Path, name: str, intake: Intake) -> Source:
    signature = first_bytes(path, name, 4)
    if signature == b"PAR1":
        return _open_parquet(path, name)
    if signature in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        from frailgrad.experience.read.workbooks import open_workbook

        return open_workbook(path.read_bytes(), name, intake.sheet, header_score(intake))
    return open_delimited(path, name, intake.encoding, header_score(intake))


def _open_parquet(path: Path, name: str) -> Source:
    damaged = InputError(f"{name} is a damaged or incomplete Parquet file.")
    try:
        schema = pq.read_schema(path)
    except (pa.ArrowException, OSError):
        raise damaged from None
    limits.enforce(limits.COLUMNS, len(schema), "columns", name)

    def chunks() -> Iterator[Chunk]:
        line, size = 1, min(CHUNK_ROWS, 16 * CHUNK_ROWS // len(schema))
        try:
            with pq.ParquetFile(path) as file:
                for batch in file.iter_batches(size, use_threads=False):
                    lines = np.arange(line, line + batch.num_rows)
                    yield Chunk(lines, [_as_text(column) for column in batch.columns])
                    line += batch.num_rows
        except (pa.ArrowException, OSError):
            raise damaged from None

    notes = ["Read as Parquet. Line numbers count its rows from 1."]
    return Source(name, schema.names, chunks, notes, usual_decimal=".")


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(column.type):
        column = pc.local_timestamp(column).cast(pa.date32(), safe=False)
    try:
        return column.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # Lists, structures or raw bytes.
        return pa.nulls(len(column), pa.string())
