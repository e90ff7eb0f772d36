"""Where the tables of one file are kept until a study's files are combined."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from frailgrad.files import replacing

_QUICKEST = {"use_dictionary": False, "compression": "none", "write_statistics": False}


class StoredTables:
    """Tables by name, as Parquet: in `folder`, or in memory if there is none.

    The bytes are the same in both, so a table comes back with the same types and in the same
    batches, and its sums agree to the last bit.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self._buffers: dict[str, pa.Buffer] = {}

    def open(self, name: str) -> pq.ParquetFile:
        if self.folder is None:
            return pq.ParquetFile(pa.BufferReader(self._buffers[name]))
        return pq.ParquetFile(self.folder / f"{name}.parquet")

    def read(self, name: str, columns: list[str] | None = None) -> pd.DataFrame:
        with self.open(name) as file:
            return file.read(columns, use_threads=False).to_pandas(use_threads=False)

    def write(self, name: str, table: pd.DataFrame) -> None:
        rows = as_arrow(table)
        with self.writer(name, rows.schema) as writer:
            writer.write_table(rows)

    @contextmanager
    def writer(self, name: str, schema: pa.Schema) -> Iterator[pq.ParquetWriter]:
        """Write a table piece by piece. It is kept only if the block succeeds."""
        with self._sink(name) as sink, pq.ParquetWriter(sink, schema, **_QUICKEST) as writer:
            yield writer

    @contextmanager
    def scratch(self) -> Iterator[StoredTables]:
        """Room for other tables during the block, which is on disk only if these are."""
        if self.folder is None:
            yield StoredTables()
        else:
            with TemporaryDirectory(prefix="frailgrad-") as folder:
                yield StoredTables(Path(folder))

    @contextmanager
    def _sink(self, name: str) -> Iterator[Path | pa.BufferOutputStream]:
        if self.folder is None:
            stream = pa.BufferOutputStream()
            yield stream
            self._buffers[name] = stream.getvalue()
        else:
            with replacing(self.folder / f"{name}.parquet") as partial:
                yield partial


def as_arrow(table: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(table, preserve_index=False, nthreads=1).replace_schema_metadata()
