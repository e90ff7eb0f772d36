"""A pandas DataFrame, read as the CSV file of it would be."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.arrays import Array
from frailgrad.experience.read import limits
from frailgrad.experience.read.frame_columns import (
    EXACT_WHOLE,
    dates_of,
    held_as,
    numbers_of,
    text_of,
)
from frailgrad.experience.read.header_rows import Search, Top
from frailgrad.experience.read.places import Places
from frailgrad.experience.read.refusals import FaultyFile
from frailgrad.experience.read.source import CHUNK_ROWS, Chunk, Source

_SURELY_HEADERS = 2


def open_frame(frame: pd.DataFrame, name: str, search: Search, first_line: int = 0) -> Source:
    if frame.columns.nlevels > 1:
        raise FaultyFile(
            f"{name} has {frame.columns.nlevels} levels of column labels. Give each column one "
            "name, such as 'deaths' or 'deaths male', or move a level to the rows with `stack`."
        )
    limits.enforce(limits.COLUMNS, frame.shape[1], "columns", name)
    labels, columns = _labelled_columns(frame)
    if not (columns and len(frame)):
        raise FaultyFile(f"{name} is empty: it has no {'rows' if columns else 'columns'}.")
    top = top_of_columns(labels, lambda count: _rows(columns, count), name, search)
    first = top.first_line - 2

    def all_rows() -> Iterator[tuple[int, list[str]]]:
        return enumerate([labels, *_rows(columns, len(frame))], -1)

    notes = [
        "Read as a DataFrame. Rows are counted from 0, and `line` is a row's position for `iloc`."
    ]
    if top.line > 1:
        notes.append(f"The header is in row {top.line - 2}.")
    return Source(
        name=name,
        header=top.header,
        chunks=lambda: _chunks(columns, first, first_line),
        notes=notes,
        usual_decimal=".",
        above=top.above,
        rows_before=2 - first_line,
        all_rows=all_rows,
        places=Places(frame.index),
        held={at: held for at, column in enumerate(columns) if (held := held_as(column))},
    )


def frame_digest(frame: pd.DataFrame) -> str:
    """The SHA-256 of the labels and cells that are read. An unnamed index is not among them."""
    labels, columns = _labelled_columns(frame)
    digest = hashlib.sha256(repr((labels, len(frame))).encode())
    for chunk in _chunks(columns) if columns else ():
        for at in range(len(columns)):
            for piece in _content(chunk, at):
                digest.update(piece)
    return digest.hexdigest()


def _content(chunk: Chunk, at: int) -> list[Any]:
    """Buffers that together settle a column's cells."""
    if at in chunk.dates:
        days = chunk.dates[at].cast(pa.int32()).fill_null(np.iinfo(np.int32).min)
        return [b"dates", days.to_numpy()]
    if at not in chunk.numbers:
        return [b"text", *_spelling(chunk.cells[at])]
    exact = np.abs(chunk.numbers[at]) < EXACT_WHOLE
    others = chunk.taken(at, np.flatnonzero(~exact))
    return [b"numbers", np.packbits(exact), chunk.numbers[at][exact], *_spelling(others)]


def _spelling(column: pa.Array) -> list[Any]:
    """The length of each cell, and all their bytes."""
    text = pa.concat_arrays([column.fill_null("")])
    lengths = pc.binary_length(text).to_numpy()
    return [lengths, memoryview(text.buffers()[2] or b"")[: lengths.sum()]]


def _labelled_columns(frame: pd.DataFrame) -> tuple[list[str], list[pd.Series]]:
    """The named levels of the index, unless they repeat a column, and then the columns."""
    own = list(frame.items())
    levels = []
    for number, label in enumerate(frame.index.names):
        if label is not None:
            level = frame.index.get_level_values(number)
            if not any(str(label) == str(other) and level.equals(pd.Index(x)) for other, x in own):
                levels.append((label, pd.Series(level)))
    labels = ["" if pd.isna(label) is True else str(label) for label, _ in levels + own]
    return labels, [column.reset_index(drop=True) for _, column in levels + own]


def top_of_columns(
    labels: list[str], rows: Callable[[int], list[list[str]]], name: str, search: Search
) -> Top:
    """Named columns have their labels on line 1, unless pandas took a title for them."""
    usual = Top(labels, line=1, first_line=2)
    if search.score(labels) >= _SURELY_HEADERS and not search.is_told:
        return usual
    top = search.top(enumerate([labels, *rows(search.last_line)], 1))
    if top.known < _SURELY_HEADERS and not search.is_told:
        return usual
    search.refuse_unclear(top, name)
    return replace(top, first_line=max(top.first_line, 2))


def _rows(columns: list[pd.Series], count: int) -> list[list[str]]:
    texts = [text_of(column.iloc[:count]).fill_null("").to_pylist() for column in columns]
    return [list(row) for row in zip(*texts, strict=True)]


def _chunks(columns: list[pd.Series], first: int = 0, first_line: int = 0) -> Iterator[Chunk]:
    for start in range(first, len(columns[0]), CHUNK_ROWS):
        pieces = [column.iloc[start : start + CHUNK_ROWS] for column in columns]
        numbers = {at: x for at, piece in enumerate(pieces) if (x := numbers_of(piece)) is not None}
        dates = {at: x for at, piece in enumerate(pieces) if (x := dates_of(piece)) is not None}
        lines = first_line + np.arange(start, start + len(pieces[0]))
        yield _FrameChunk(lines, _Texts(pieces), numbers=numbers, dates=dates)


@dataclass
class _Texts(Sequence[pa.Array]):
    """Columns that become text when first asked for. Most numbers and dates never need to."""

    columns: list[pd.Series]
    made: dict[int, pa.Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns)

    def __getitem__(self, position: Any) -> pa.Array:
        if position not in self.made:
            self.made[position] = text_of(self.columns[position])
        return self.made[position]


@dataclass(frozen=True)
class _FrameChunk(Chunk):
    cells: _Texts

    def taken(self, position: int, rows: Array) -> pa.Array:
        if not len(rows):
            return pa.array([], pa.string())
        if position in self.cells.made:
            return super().taken(position, rows)
        return text_of(self.cells.columns[position].take(rows))
