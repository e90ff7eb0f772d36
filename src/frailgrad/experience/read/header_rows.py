"""Where the table lies in a file or sheet: its titles, its header and its first row of data."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Literal

from frailgrad.errors import InputError
from frailgrad.experience.read.headings import spanning
from frailgrad.experience.read.refusals import flag
from frailgrad.experience.read.spellings import SEXES, is_missing, is_value, is_year, sex_named
from frailgrad.settings.cells import CellRange
from frailgrad.settings.intake import Intake

SEARCHED_ROWS = 100
_A_TABLE = 3  # So many rows of data are no title.

Row = Sequence[str]
Holds = Literal["experience", "rates", "policies"]
# Counts the cells of a row that are headers the study knows.
HeaderScore = Callable[[Row], int]


@dataclass(frozen=True)
class Top:
    """The top of a table. Its rows have every column of the file, whatever `cells` says."""

    header: list[str]
    line: int
    """That of the header, or 0 if there is none."""
    first_line: int
    above: list[list[str]] = field(default_factory=list)
    known: int = 0
    """How many of the headers the study knows."""
    has_data: bool = False
    is_a_table: bool = False
    """Whether several rows of numbers follow each other, whatever the header says."""
    passed_over: range = range(0)
    """The lines above the header that look like the data below it."""

    def place(self, unit: str) -> str:
        return f"with the header on {unit} {self.line}" if self.line else "with no header"


@dataclass(frozen=True)
class Search:
    """How the table is found, in a file that `holds` that kind of data."""

    intake: Intake
    score: HeaderScore
    holds: Holds
    margin: int = 0
    """The empty columns at the left of a sheet."""

    @property
    def enough(self) -> int:
        """Of several sheets, each with so many known headers could serve."""
        return 1 if self.holds == "rates" else 3

    @property
    def cells(self) -> CellRange:
        cells = CellRange.of(self.intake.cells)
        return replace(cells, first_column=max(cells.first_column, self.margin))

    @property
    def is_told(self) -> bool:
        return self.intake.header_row is not None or self.intake.cells is not None

    @property
    def last_line(self) -> int:
        """The last that is looked at."""
        start = max(self.cells.first_row, self.intake.header_row or 1)
        return min(start + SEARCHED_ROWS - 1, max(start, self.cells.last_row))

    def top(self, numbered: Iterable[tuple[int, list[str]]]) -> Top:
        """From a file's rows, each with the line on which it ends."""
        cells, last_line = self.cells, self.last_line
        taken = list(takewhile(lambda pair: pair[0] <= last_line, numbered)) or [(1, [""])]
        lines, whole = [line for line, _ in taken], [row for _, row in taken]
        rows = [cells.within(row) for row in whole]
        start, data = sum(line < cells.first_row for line in lines), _data_rows(rows)
        position = self._header(rows, lines, start, data)
        if position is None:
            first = next((at for at in data if at >= start), start)
            first = start if self.intake.header_row == 0 else first
            header, line, known = [""] * max(map(len, whole[first:]), default=1), 0, 0
            above = _titles(whole[:first], data)
        else:
            header, known = whole[position], _known(rows[position], self.score)
            above = _titles(whole[:position], data)
            if self.intake.header_row is None and _names_the_sexes(rows[position + 1 :][:1]):
                position += 1
                header = _joined(header, whole[position])
            line, first = lines[position], max(position + 1, start)
            if any(position < at < start for at in data):  # Its own title may lie between.
                above = _titles(whole[:start], data) or above
            else:
                above = [*above, *whole[position + 1 : start]]
        below = [row for row in rows[first:] if _values(row)]
        alike = [
            lines[at]
            for at, row in enumerate(rows[:first])
            if below and _is_data(row, row if row and is_value(row[0]) else below[0])
        ]
        width = min(cells.last_column + 1, max(map(len, whole))) if self.intake.cells else 0
        return Top(
            header=[*header, *[""] * (width - len(header))],
            line=line,
            first_line=lines[first - 1] + 1 if first else 1,
            above=above,
            known=known,
            has_data=bool(below),
            is_a_table=sum(at >= first for at in data) >= _A_TABLE,
            passed_over=range(alike[0], alike[-1] + 1) if len(alike) >= _A_TABLE else range(0),
        )

    def refuse_unclear(self, top: Top, name: str) -> None:
        """A header that is found far down must not hide a table above it."""
        if top.passed_over and not self.is_told:
            upper = flag("cells", f"1:{top.passed_over[-1]}")
            raise InputError(
                f"{name} has rows of data above its header, from row {top.passed_over[0]}. Choose "
                f"with `cells` or `header_row`: {upper} for those, or "
                f"{flag('header_row', top.line)} for the rows below."
            )
        cells = self.cells
        if self.is_told and not (top.has_data and cells.first_column < len(top.header)):
            raise InputError(
                f"{name} has no data where `header_row` and `cells` say. Count the rows from 1, "
                "and name the columns by their letters, as in A4:G106."
            )

    def _header(self, rows: list[Row], lines: list[int], start: int, data: list[int]) -> int | None:
        """The row with most known headers. Rows of data take the nearest header above them."""
        if (told := self.intake.header_row) is not None:
            return min(sum(line < told for line in lines), len(rows) - 1) if told else None
        first = next((at for at in data if at >= start), None)
        if rows[start:]:
            position, known = find_header(rows[start:], self.score)
            if first is None or start + position < first or (known >= 2 and not self.is_told):
                return start + position
        worded = [at for at in range(first or start) if _worded(rows[at]) > 1]
        worded = [at for at in worded if not _is_data(rows[at], rows[first or at])]
        return max(worded, key=lambda at: (_known(rows[at], self.score) > 0, at), default=None)


def find_header(rows: Sequence[Row], score: HeaderScore) -> tuple[int, int]:
    """The position and score of the row with most known headers, or else with most words.

    Of two rows that know as many, the wordier is a title.
    """
    merits = [(_known(row, score), -sum(map(bool, row))) for row in rows]
    if max(merits)[0] == 0:
        merits = [(0, _worded(row)) for row in rows]
    position = merits.index(max(merits))
    return position, merits[position][0]


def _known(row: Row, score: HeaderScore) -> int:
    """A known word among numbers or dates, such as the status `death`, is data."""
    if _names_years(row):
        return score(row) + 1
    known = score(row)
    return 0 if known < 2 and any(map(is_value, row)) and not score(row[:1]) else known


def _names_years(row: Row) -> bool:
    cells = [cell.strip().removesuffix("+") for cell in row[1:] if cell.strip()]
    return bool(cells) and (is_year(row[0]) or not is_value(row[0])) and all(map(is_year, cells))


def _worded(row: Row) -> int:
    """The cells of a row that could be headers. After an empty corner, numbers can be."""
    filled = [cell for cell in row if not is_missing(cell)]
    return len(filled) if row and not row[0] else sum(not is_value(cell) for cell in filled)


def _values(row: Row) -> int:
    return sum(map(is_value, row))


def _is_data(row: Row, other: Row) -> bool:
    """Whether a row has numbers and words where the `other` has, and so is no header of it."""
    if not (row and row[0].strip()) or row[0].strip().endswith(":") or _names_years(row):
        return False
    if list(row) == list(map(str, range(len(row)))):  # As pandas numbers its columns.
        return False
    pairs = [(a, b) for a, b in zip(row, other, strict=False) if a.strip() and b.strip()]
    numeric = _values(row) > 1 or (_values(row[1:]) > 0 and row[0].strip()[0].isdigit())
    return numeric and len(pairs) > 1 and all(is_value(a) == is_value(b) for a, b in pairs)


def _data_rows(rows: list[Row]) -> list[int]:
    """Those that are like the next one that is filled."""
    filled = [at for at, row in enumerate(rows) if any(map(str.strip, row))]
    pairs = zip(filled, [*filled[1:], *filled[-1:]], strict=True)
    return [at for at, following in pairs if _is_data(rows[at], rows[following])]


def _titles(above: list[list[str]], data: list[int]) -> list[list[str]]:
    """Of the rows above a table, those that follow any earlier table."""
    earlier = [at for at in data if at < len(above)]
    if len(earlier) < _A_TABLE - 1:
        return above
    return [row for row in above[earlier[-1] + 1 :] if not _is_data(row, row)]


def _names_the_sexes(rows: list[Row]) -> bool:
    """Whether there is a row that only says which column is for which sex."""
    return any({*SEXES} <= set(map(sex_named, row)) and not _values(row) for row in rows)


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """Two rows of headers as one. A cell above a sex covers the blank ones to its right."""
    width = max(len(upper), len(lower))
    upper, lower = ([*row, *[""] * (width - len(row))] for row in (upper, lower))
    over = [spanning(upper, at) if lower[at].strip() else upper[at] for at in range(width)]
    return [f"{first} {second}".strip() for first, second in zip(over, lower, strict=True)]
