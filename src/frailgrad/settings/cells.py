"""Cells and columns as a spreadsheet names them: A4:G106, or C."""

from __future__ import annotations

import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")

_RANGE = re.compile(r"([A-Z]{0,3})(\d{0,9}):([A-Z]{0,3})(\d{0,9})")
NO_END = sys.maxsize


@dataclass(frozen=True)
class CellRange:
    """Rows count from 1 and columns from 0. Both ends are included."""

    first_row: int = 1
    last_row: int = NO_END
    first_column: int = 0
    last_column: int = NO_END

    @classmethod
    def of(cls, text: str | None) -> CellRange:
        """From `A4:G106`. An end that is left out, as in `A4:G` or `4:106`, is the file's own."""
        if text is None:
            return cls()
        found = _RANGE.fullmatch(re.sub(r"[\s$]", "", text).upper())
        if not found or not any(found.groups()):
            raise ValueError("give the first cell and the last, as in A4:G106")
        left, top, right, bottom = found.groups()
        cells = cls(
            first_row=int(top or 1),
            last_row=int(bottom or NO_END),
            first_column=column_position(left or "A"),
            last_column=column_position(right) if right else NO_END,
        )
        if not 1 <= cells.first_row <= cells.last_row or cells.first_column > cells.last_column:
            raise ValueError("give the top left cell and then the bottom right, as in A4:G106")
        return cells

    def within(self, row: Sequence[str]) -> Sequence[str]:
        return row[self.first_column : self.last_column + 1]


def column_position(letters: str) -> int:
    """0 for A, and 26 for AA."""
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(letters))) - 1


def column_letters(position: int) -> str:
    before, last = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(65 + last)


def is_place(name: str) -> bool:
    """Whether a setting may name a column by where it lies, which holds for one file alone."""
    return bool(re.fullmatch(r"(?i:column ?)?\d+|[A-Z]", name.strip()))


def sheet_suffix(sheet: str) -> str:
    return f" [{sheet}]"


def by_sheet(inputs: Mapping[str, T], sheets: str | list[str] | None) -> dict[str, T]:
    """With several sheets, each workbook is an input for each: `book.xlsx [Deaths]`."""
    several = sheets if isinstance(sheets, list) else []
    named: dict[str, T] = {}
    for name, source in inputs.items():
        is_workbook = name.lower().endswith((".xlsx", ".xlsm", ".xls", ".ods"))
        suffixes = map(sheet_suffix, several) if several and is_workbook else [""]
        named |= {name + suffix: source for suffix in suffixes}
    return named
