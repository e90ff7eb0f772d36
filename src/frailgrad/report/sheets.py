"""A table as a sheet of a workbook: its headers, formats, widths, panes and filters."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

from frailgrad.report.column_words import (
    COUNT,
    FOUR_PLACES,
    GENERAL,
    MONEY,
    ONE_PLACE,
    WHOLE,
    Words,
)
from frailgrad.report.sheet_rows import Rows

Look = dict[str, Any]
"""The properties of an XlsxWriter format."""

MOST_ROWS, MOST_COLUMNS = 1_048_575, 16_384
BLUE = "#1F3A56"
TITLE = {"bold": True, "font_size": 16, "font_color": BLUE}
HEADER: Look = {"bold": True, "font_color": "#FFFFFF", "bg_color": BLUE, "text_wrap": True}
HEADER |= {"valign": "top"}  # A filter's button lies at the foot of its cell.
ASIDE: Look = {"font_color": "#555555"}
RED = {"font_color": "#9C0006", "bg_color": "#FFE3E3"}
FAINT = {"font_color": "#666666", "italic": True}
MARKED = {"bold": True, "bg_color": "#EEF3F7"}
LINE_HEIGHT = 15
_WIDEST, _MARGIN, _COLUMNS_A_PAGE = 60, 3, 16
_LEFT: Look = {"align": "left", "indent": 1}
_RIGHT: Look = {"align": "right"}


@dataclass(frozen=True)
class Mark:
    """A `look` for the columns `first` to `last` of the rows in which `formula` holds.

    In the formula, {0} stands for the row's first cell, {1} for its second, and so on.
    """

    formula: str
    look: Look
    first: int = 0
    last: int | None = None


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """`words` has an entry for each column of the `table`. The first `keys` say what a row is."""

    name: str
    description: str
    table: pd.DataFrame
    words: list[Words]
    keys: int
    marks: list[Mark] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    bands: list[str] = field(default_factory=list)
    """For each column, a heading above its own, which neighbours share."""

    @property
    def fits(self) -> bool:
        return len(self.table) <= MOST_ROWS and self.table.shape[1] <= MOST_COLUMNS


class Book:
    """A workbook that is being written. Each `look` becomes one format."""

    def __init__(self, workbook: Workbook) -> None:
        self.workbook = workbook
        self.rows: dict[int, Rows] = {}
        self._formats: dict[str, Format] = {}

    def look(self, *looks: Look, **more: Any) -> Format:
        whole = {name: value for look in (*looks, more) for name, value in look.items()}
        if (key := repr(whole)) not in self._formats:
            self._formats[key] = self.workbook.add_format(whole)
        return self._formats[key]

    def add(self, name: str) -> Worksheet:
        page = self.workbook.add_worksheet(name)
        page.set_paper(9)  # A4
        page.fit_to_pages(1, 0)
        page.set_footer("&L&A&RPage &P of &N")
        return page

    def add_for_programs(self, sheet: Sheet) -> None:
        """The columns' names are in row 1, and each has its meaning as a note."""
        page = self.add(sheet.name)
        for place, (name, cells) in enumerate(sheet.table.items()):
            words = sheet.words[place]
            side = self._format_column(page, place, cells, words, len(name) + _MARGIN)
            write_across(page, 0, place, place, name, self.look(HEADER, side))
            note = f"{words.heading}\n{words.meaning}."
            page.write_comment(0, place, note, {"width": 260, "height": 84, "font_size": 10})
        page.set_row(0, 2 * LINE_HEIGHT)
        self._fill(page, sheet, 1)

    def add_for_readers(self, sheet: Sheet) -> None:
        """A title and notes, and then headers in words."""
        page = self.add(sheet.name)
        page.set_tab_color(BLUE)
        page.hide_gridlines(2)
        page.write_string(0, 0, sheet.name, self.look(TITLE))
        for row, line in enumerate([f"{sheet.description}.", *sheet.notes], start=1):
            page.write_string(row, 0, line, self.look(ASIDE))
        row = len(sheet.notes) + 3
        if any(sheet.bands):
            self._write_bands(page, sheet.bands, row)
            row += 1
        for place, (_, cells) in enumerate(sheet.table.items()):
            words = sheet.words[place]
            longest = max(map(len, words.heading.split()), default=0)
            least = max(longest, len(words.heading) // 2 + 2, 8) + _MARGIN
            side = self._format_column(page, place, cells, words, least)
            look = self.look(HEADER, side)
            write_across(page, row, place, place, words.heading, look)
        page.set_row(row, 3 * LINE_HEIGHT)
        self._fill(page, sheet, row + 1)

    def _write_bands(self, page: Worksheet, bands: list[str], row: int) -> None:
        look, first = self.look(HEADER, align="center", left=2, left_color="#FFFFFF"), 0
        for band, alike in groupby(bands):
            last = first + len(list(alike)) - 1
            write_across(page, row, first, last, band, look)
            first = last + 1
        page.set_row(row, 2 * LINE_HEIGHT)

    def _format_column(
        self, page: Worksheet, place: int, column: pd.Series, words: Words, least: int
    ) -> Look:
        """Returns the side to which it is aligned."""
        number_format, width, side = GENERAL, 0, _LEFT
        if column.dtype.kind in "fiu":
            values = column.to_numpy(float)
            values = np.abs(values[np.isfinite(values)])
            number_format = format_for(values, words.number_format)
            width, side = _width(values, number_format), _RIGHT
        elif len(column):
            width = max(len(str(value)) for value in column.unique()) + _MARGIN
        look = self.look(side, num_format=number_format)
        page.set_column(place, place, min(max(width, least), _WIDEST), look)
        return side

    def _fill(self, page: Worksheet, sheet: Sheet, headers: int) -> None:
        last_row, last_column = headers + len(sheet.table) - 1, sheet.table.shape[1] - 1
        page.set_landscape()
        page.fit_to_pages(math.ceil((last_column + 1) / _COLUMNS_A_PAGE), 0)
        page.repeat_columns(0, max(sheet.keys - 1, 0))
        page.freeze_panes(headers, sheet.keys)
        page.repeat_rows(max(headers - 1 - any(sheet.bands), 0), headers - 1)
        page.autofilter(headers - 1, 0, last_row, last_column)
        cells = [f"${xl_col_to_name(place)}{headers + 1}" for place in range(last_column + 1)]
        for mark in sheet.marks if len(sheet.table) else ():
            rule = {"type": "formula", "criteria": f"={mark.formula.format(*cells)}"}
            last = last_column if mark.last is None else mark.last
            page.conditional_format(
                headers, mark.first, last_row, last, rule | {"format": self.look(mark.look)}
            )
        self.rows[len(self.workbook.worksheets()) - 1] = Rows(sheet.table, headers)


def write_across(page: Worksheet, row: int, first: int, last: int, text: str, look: Format) -> None:
    """Text in some cells that are merged. It is never taken for a formula."""
    if last > first:
        page.merge_range(row, first, row, last, "", look)
    # XlsxWriter takes text between <r> and </r> for XML of its own.
    page.write_string(row, first, f"{text} " if text.endswith("</r>") else text, look)


def format_for(sizes: np.ndarray, number_format: str) -> str:
    """Excel's code for numbers of these sizes."""
    if number_format == COUNT:
        return WHOLE if (sizes == sizes.round()).all() else ONE_PLACE
    if number_format == MONEY:
        return WHOLE if sizes.max(initial=0) >= 1000 else FOUR_PLACES
    return number_format


def _width(sizes: np.ndarray, number_format: str) -> int:
    """Excel shows #### for a number that its column cannot hold."""
    largest = sizes.max(initial=0) * (100 if "%" in number_format else 1)
    if number_format == GENERAL and (sizes != sizes.round()).any():
        return 14
    places = len(number_format.split(";")[0].partition(".")[2])
    return len(f"{largest:,.0f}") + places + 4
