"""Opening a file by what it holds, whatever its name ends with, or a DataFrame."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.experience.read.cropping import cropped
from frailgrad.experience.read.delimited import open_delimited
from frailgrad.experience.read.frames import open_frame
from frailgrad.experience.read.header_rows import Search
from frailgrad.experience.read.inputs import Data
from frailgrad.experience.read.parquet import open_parquet
from frailgrad.experience.read.refusals import FaultyFile
from frailgrad.experience.read.source import Chunk, Source
from frailgrad.experience.read.statistical import format_of, open_statistical
from frailgrad.settings.cells import CellRange


def first_bytes(path: Path, name: str, count: int) -> bytes:
    if path.is_dir():
        raise FaultyFile(f"{name} is a folder. Name the files in it.")
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise FaultyFile(f"{name} cannot be read: {error.strerror}.") from None


def open_source(data: Data, name: str, search: Search) -> Source:
    intake = search.intake
    if isinstance(data, Path):
        source = _open_path(data, name, search)
    else:
        source = open_frame(data, name, search)
    if intake.cells:
        source.note(f"Only the cells {intake.cells} are read (`cells`).")
    cells = replace(search.cells, first_column=max(search.cells.first_column, source.first_column))
    if cells != CellRange():
        source = cropped(source, cells)
    return _with_blanks(source, intake.blanks) if intake.blanks else source


def _open_path(path: Path, name: str, search: Search) -> Source:
    start = first_bytes(path, name, 32)
    if start.startswith(b"PAR1"):
        return open_parquet(path, name, search)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from frailgrad.experience.read.workbooks import open_workbook

        return open_workbook(path.read_bytes(), name, search)
    if form := format_of(start):
        return open_statistical(path, name, form, search)
    return open_delimited(path, name, search)


def _with_blanks(source: Source, blanks: list[str]) -> Source:
    listed = list(blanks)
    if source.places.in_frame:  # Its whole floats have no point.
        listed += [blank.removesuffix(".0") for blank in blanks]
    spellings, nothing = pa.array(listed), pa.scalar(None, pa.string())

    def blanked(column: pa.Array) -> pa.Array:
        return pc.if_else(pc.is_in(pc.utf8_trim_whitespace(column), spellings), nothing, column)

    def chunks() -> Iterator[Chunk]:
        for chunk in source.chunks():
            cells = list(map(blanked, chunk.cells))
            numbers = {
                at: np.where(cells[at].is_null(), np.nan, x) for at, x in chunk.numbers.items()
            }
            yield Chunk(chunk.lines, cells, chunk.surplus, numbers)

    source.note(f"These are read as blank: {', '.join(blanks)} (`blanks`).")
    return replace(source, chunks=chunks)
