"""A file of any format, or a DataFrame, as a header and chunks of text cells."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from itertools import chain, zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.arrays import Array
from frailgrad.experience.read.places import Places
from frailgrad.settings.cells import column_letters

CHUNK_ROWS = 131_072
# 1,234 and 1.234 are each a little over one or a little over a thousand.
AMBIGUOUS = r"^[^\d.,]*[1-9]\d{0,2}[.,]\d{3}[^\d.,eE]*$"
UNCOMPUTED_CELL, UNREADABLE_CELL = "#UNCOMPUTED!", "#UNREADABLE!"
# A spreadsheet's error values in any language, and the two marks above.
_ERROR_VALUE = r"^#(N/A|NV|N/D|N/B|GETTING_DATA|#+|[\pL¡¿][\pL\d/_]+[!?])\s*$"


class Held(Enum):
    """Types of a DataFrame's column that bear on how it is read."""

    UNCLEAR_INTERVALS = auto()  # Those that are not closed on the left alone.
    CATEGORIES = auto()  # As a covariate they are a factor, even if they are numbers.


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows, as one column of text for each header. An empty cell is null.

    `surplus` holds, for each row that has any, the cells beyond the last header. By position,
    `numbers` has the cells that a DataFrame holds as numbers, with NaN for its other cells, and
    `dates` the columns that it holds as dates. Where a line gives a row for each of two partners,
    `is_second_partner` tells them apart.
    """

    lines: Array
    cells: Sequence[pa.Array]
    surplus: pa.Array | None = None
    numbers: dict[int, Array] = field(default_factory=dict)
    dates: dict[int, pa.Array] = field(default_factory=dict)
    is_second_partner: Array | None = None

    @classmethod
    def of_rows(cls, lines: Sequence[int], rows: Sequence[Sequence[str]], width: int) -> Chunk:
        columns = list(zip_longest(*(row[:width] for row in rows), fillvalue=""))
        columns += [("",) * len(rows)] * (width - len(columns))
        cells = [pa.array([cell or None for cell in column], pa.string()) for column in columns]
        surplus = [",".join(row[width:]).strip(", ") or None for row in rows]
        return cls(np.asarray(lines), cells, pa.array(surplus, pa.string()))

    def __len__(self) -> int:
        return len(self.lines)

    def taken(self, position: int, rows: Array) -> pa.Array:
        """These rows of one column."""
        return self.cells[position].take(rows)

    def only_text(self, position: int) -> pa.Array:
        """A column, blank where it is held as a number or a date. Only text can be misspelt."""
        if position in self.dates:
            return pa.nulls(len(self), pa.string())
        if position not in self.numbers:
            return self.cells[position]
        others = np.isnan(self.numbers[position])
        texts = self.taken(position, np.flatnonzero(others))
        blank = pa.nulls(len(self), pa.string())
        return pc.replace_with_mask(blank, others, texts) if len(texts) else blank

    def written(self, rows: Array, separator: str) -> pa.Array:
        """The rows at these positions, each as one text."""
        cells = [self.taken(at, rows).fill_null("") for at in range(len(self.cells))]
        surplus = [] if self.surplus is None else [self.surplus.take(rows)]
        return pc.binary_join_element_wise(*cells, *surplus, separator, null_handling="skip")


@dataclass(frozen=True)
class Column:
    """A column of the file as it stands."""

    position: int
    header: str
    letters: str


@dataclass
class Source:
    """An opened file. `chunks` starts from the first data row each time it is called.

    What is noticed while the file is read gathers in `notes` and `warnings`. `above` holds the
    rows before the header. By position, `units` holds what a row below the header adds to it, and
    `merged` the first line on which a column has a cell merged over several rows. `all_rows`
    gives each line's number and cells, for files that hold several tables.

    By position, `held` has the types of a DataFrame's columns that need care, and `stacked_from`
    the file's own columns in each column that a layout has made. A spreadsheet would show the first
    column at `first_column`, and a row at its line plus `rows_before`.
    """

    name: str
    header: list[str]
    chunks: Callable[[], Iterator[Chunk]]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    separator: str = ","
    usual_decimal: str | None = None
    date_system: int | None = None
    above: list[list[str]] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)
    merged: dict[int, int] = field(default_factory=dict)
    all_rows: Callable[[], Iterable[tuple[int, list[str]]]] = list
    places: Places = field(default_factory=Places)
    held: dict[int, Held] = field(default_factory=dict)
    stacked_from: dict[int, list[Column]] = field(default_factory=dict)
    sheet: str = ""
    first_column: int = 0
    rows_before: int = 0

    @cached_property
    def _begun(self) -> tuple[Chunk, Iterator[Chunk]]:
        chunks = self.chunks()
        return next(chunks, None) or Chunk.of_rows([], [], len(self.header)), chunks

    @property
    def first(self) -> Chunk:
        """The first chunk, which serves as a sample."""
        return self._begun[0]

    def once(self) -> Iterator[Chunk]:
        """Every chunk, without reading the first again. It can be called only once."""
        return chain([self.first] if len(self.first) else [], self._begun[1])

    @property
    def title(self) -> str:
        return " ".join(cell for row in self.above for cell in row if cell)

    def called(self, position: int) -> str:
        """A column's header, or its number if it has none."""
        return " ".join(self.header[position].split()) or f"column {position + 1}"

    def own_columns(self, position: int) -> list[Column]:
        """Those of the file that make up a column."""
        own = Column(position, self.called(position), column_letters(self.first_column + position))
        return self.stacked_from.get(position, [own])

    def own_headers(self, positions: Iterable[int]) -> list[str]:
        """What the user calls these columns."""
        return [column.header for at in positions for column in self.own_columns(at)]

    def letters(self, position: int) -> str:
        """`C`, or `C,F` for a column that is made of two."""
        return ",".join(dict.fromkeys(column.letters for column in self.own_columns(position)))

    def cells_of(self, first_line: int, last_line: int) -> str:
        """These lines, as the setting `cells` takes them."""
        first, last = first_line + self.rows_before, last_line + self.rows_before
        if self.stacked_from:
            return f"{first}:{last}"
        return f"{self.letters(0)}{first}:{self.letters(len(self.header) - 1)}{last}"

    def place(self, line: int) -> str:
        return self.places.of(self.name, line)

    def words(self, position: int) -> str:
        """A column's header with its unit."""
        unit = self.units.get(position)
        return self.called(position) + (f" ({unit.strip('()[] ')})" if unit else "")

    def add_words(self, position: int, words: str) -> None:
        self.units[position] = ", ".join(filter(None, [words, self.units.get(position)]))

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def warn_of_guessed_encoding(self) -> None:
        self.warn(
            "It is not UTF-8 and was read as Windows-1252. If names look wrong, set `encoding`."
        )


def by_value(column: pa.Array, convert: Callable[[str], Any], dtype: Any = None) -> Array:
    """Convert a column by converting each distinct text once."""
    encoded = column.dictionary_encode(null_encoding="encode")
    values = [convert(text or "") for text in encoded.dictionary.to_pylist()]
    return np.array(values, dtype=dtype)[encoded.indices.to_numpy()]


def local_dates(timestamps: pa.Array) -> pa.Array:
    """The date of each moment in its own time zone."""
    if timestamps.type.tz:  # On Windows, Arrow may have no database of time zones.
        timestamps = pa.array(timestamps.to_pandas().dt.tz_localize(None))
    return timestamps.cast(pa.date32(), safe=False)


def matches(column: pa.Array, pattern: str) -> Array:
    found = pc.match_substring_regex(column, pattern).fill_null(False)
    return np.asarray(found.to_numpy(zero_copy_only=False))


def error_values(column: pa.Array) -> Array:
    """Which cells hold an error value, or a formula with no result."""
    text = np.frombuffer(column.buffers()[2] or b"", np.uint8)
    return (
        matches(column, _ERROR_VALUE) if (text == ord("#")).any() else np.zeros(len(column), bool)
    )
