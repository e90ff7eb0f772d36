"""Finding the row of headers, and the rows above and below it that belong to it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from frailgrad.experience.read.header_words import (
    age_basis_of,
    date_order_of,
    scale_of,
    time_unit_of,
)
from frailgrad.experience.read.source import Source
from frailgrad.experience.read.spellings import is_missing, is_value, is_year

SEARCHED_ROWS = 100

# Counts the cells of a row that are headers the study knows.
HeaderScore = Callable[[Sequence[str]], int]


def find_header(rows: Sequence[Sequence[str]], score: HeaderScore) -> tuple[int, int]:
    """The position and score of the row with most known headers, or else with most words.

    Of two rows that know as many, the wordier is a title.
    """
    merits = [(_known(row, score), -sum(map(bool, row))) for row in rows]
    if max(merits)[0] == 0:
        merits = [(0, _worded(row)) for row in rows]
    position = merits.index(max(merits))
    return position, merits[position][0]


def _known(row: Sequence[str], score: HeaderScore) -> int:
    """A known word among numbers or dates, such as the status `death`, is data."""
    cells = [cell for cell in row[1:] if cell.strip()]
    if cells and (is_year(row[0]) or not is_value(row[0])) and all(map(is_year, cells)):
        return score(row) + 1
    known = score(row)
    return 0 if known < 2 and any(map(is_value, row)) and not score(row[:1]) else known


def _worded(row: Sequence[str]) -> int:
    """The cells of a row that could be headers. After an empty corner, numbers can be."""
    filled = [cell for cell in row if not is_missing(cell)]
    return len(filled) if row and not row[0] else sum(not is_value(cell) for cell in filled)


def with_whole_headers(source: Source) -> Source:
    """A header left blank is the cell above it, and a row of units below belongs to the headers."""
    upper = source.above[-1] if source.above else []
    if sum(map(bool, upper)) > 1:
        upper = [*upper, *[""] * len(source.header)]
        source.header[:] = [
            own if own.strip() else upper[at] for at, own in enumerate(source.header)
        ]
    row = [column[0].as_py() or "" for column in source.first.cells] if len(source.first) else []
    says = (scale_of, time_unit_of, age_basis_of, date_order_of)
    if any(row[1:]) and not any(cell.strip()[:1].isdigit() for cell in row):
        source.units = {at: cell for at, cell in enumerate(row) if any(say(cell) for say in says)}
    return source
