"""The part of a file that the setting `cells` names."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from frailgrad.experience.read.headings import spanning
from frailgrad.experience.read.source import Chunk, Source
from frailgrad.settings.cells import NO_END, CellRange

T = TypeVar("T")


def cropped(source: Source, cells: CellRange) -> Source:
    columns = range(len(source.header))[cells.first_column : cells.last_column + 1]
    last_line = cells.last_row - source.rows_before

    def kept(by_position: dict[int, T]) -> dict[int, T]:
        return {at - columns.start: value for at, value in by_position.items() if at in columns}

    def chunks() -> Iterator[Chunk]:
        for chunk in source.chunks():
            count = int(np.searchsorted(chunk.lines, last_line, side="right"))
            if not count:
                return
            has_surplus = chunk.surplus is not None and cells.last_column == NO_END
            yield Chunk(
                lines=chunk.lines[:count],
                cells=[chunk.cells[at][:count] for at in columns],
                surplus=chunk.surplus[:count] if chunk.surplus and has_surplus else None,
                numbers={at: numbers[:count] for at, numbers in kept(chunk.numbers).items()},
                dates={at: dates[:count] for at, dates in kept(chunk.dates).items()},
            )

    return replace(
        source,
        header=[source.header[at] for at in columns],
        chunks=chunks,
        above=[[spanning(row, columns.start), *cells.within(row)[1:]] for row in source.above],
        units=kept(source.units),
        merged=kept(source.merged),
        held=kept(source.held),
        first_column=columns.start,
    )
