"""A file of any format as a header and chunks of text cells."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.arrays import Array

CHUNK_ROWS = 131_072
HEADER_SEARCH_ROWS = 100
# 1,234 and 1.234 are each a little over one or a little over a thousand.
AMBIGUOUS = r"^[^\d.,]*[1-9]\d{0,2}[.,]\d{3}[^\d.,eE]*$"

# Counts the cells of a row that are headers the study knows.
HeaderScore = Callable[[Sequence[str]], int]


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows, as one column of text for each header. An empty cell is null.

    `surplus` holds, for each row that has any, the cells beyond the last header.
    """

    lines: Array
    cells: list[pa.Array]
    surplus: pa.Array | None = None

    @classmethod
    def of_rows(cls, lines: Sequence[int], rows: Sequence[Sequence[str]], width: int) -> Chunk:
        columns = list(zip_longest(*(row[:width] for row in rows), fillvalue=""))
        columns += [("",) * len(rows)] * (width - len(columns))
        cells = [pa.array([cell or None for cell in column], pa.string()) for column in columns]
        surplus = [",".join(row[width:]).strip(", ") or None for row in rows]
        return cls(np.asarray(lines), cells, pa.array(surplus, pa.string()))

    def __len__(self) -> int:
        return len(self.lines)

    def written(self, rows: Array, separator: str) -> pa.Array:
        """The rows at these positions, each as one text."""
        cells = [column.take(rows).fill_null("") for column in self.cells]
        surplus = [] if self.surplus is None else [self.surplus.take(rows)]
        return pc.binary_join_element_wise(*cells, *surplus, separator, null_handling="skip")


@dataclass
class Source:
    """An opened file. `chunks` starts from the first data row each time it is called.

    What is noticed while the file is read gathers in `notes` and `warnings`.
    """

    name: str
    header: list[str]
    chunks: Callable[[], Iterator[Chunk]]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    separator: str = ","
    usual_decimal: str | None = None
    date_system: int = 1900

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)


def find_header(rows: Sequence[Sequence[str]], score: HeaderScore) -> tuple[int, int]:
    """The position and score of the row with most known headers, or else of the fullest.

    Of two rows that know as many, the wordier is a title.
    """
    merits = [(score(row), -sum(map(bool, row))) for row in rows]
    if max(merits)[0] == 0:
        merits = [(0, sum(map(bool, row))) for row in rows]
    position = merits.index(max(merits))
    return position, merits[position][0]


def by_value(column: pa.Array, convert: Callable[[str], Any], dtype: Any = None) -> Array:
    """Convert a column by converting each distinct text once."""
    encoded = column.dictionary_encode(null_encoding="encode")
    values = [convert(text or "") for text in encoded.dictionary.to_pylist()]
    return np.array(values, dtype=dtype)[encoded.indices.to_numpy()]


def matches(column: pa.Array, pattern: str) -> Array:
    found = pc.match_substring_regex(column, pattern).fill_null(False)
    return np.asarray(found.to_numpy(zero_copy_only=False))
