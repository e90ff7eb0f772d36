"""The workbook's summary, its list of contents and its glossary."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import pandas as pd
from xlsxwriter.worksheet import Worksheet

from frailgrad.report.answer import answer_of
from frailgrad.report.column_words import Words
from frailgrad.report.results import Results
from frailgrad.report.sheets import (
    ASIDE,
    BLUE,
    HEADER,
    LINE_HEIGHT,
    TITLE,
    Book,
    Look,
    Sheet,
    write_across,
)
from frailgrad.report.summary import summary_lines
from frailgrad.report.words import plain

_HEADING = {"bold": True, "font_size": 12, "font_color": BLUE, "bottom": 2, "bottom_color": BLUE}
_LINK = {"font_color": "#005A8D", "underline": 1}
_SUMMARY_WIDTHS = (52, 16, 16, 16)
_TALLEST_ROW = 409


class _Page:
    """A sheet that is written from the top down."""

    def __init__(self, book: Book, name: str, widths: Sequence[int]) -> None:
        self.book, self.widths, self.row = book, widths, 0
        self.page: Worksheet = book.add(name)
        self.page.set_tab_color(BLUE)
        self.page.hide_gridlines(2)
        for place, width in enumerate(widths):
            self.page.set_column(place, place, width)

    def text(self, text: str, look: Look | None = None) -> None:
        """Across the page. Excel does not fit the height of merged cells to their text."""
        whole: Look = {"text_wrap": True, "valign": "top"} | (look or {})
        write_across(self.page, self.row, 0, len(self.widths) - 1, text, self.book.look(whole))
        scale = whole.get("font_size", 11) / 11
        lines = math.ceil(len(text) * scale / sum(self.widths)) or 1
        self.page.set_row(self.row, min(lines * scale * LINE_HEIGHT + 3, _TALLEST_ROW))
        self.row += 1

    def heading(self, text: str) -> None:
        self.row += 1
        self.text(text, _HEADING)


def add_summary(book: Book, results: Results, left_out: Sequence[str]) -> None:
    page = _Page(book, "summary", _SUMMARY_WIDTHS)
    page.text(results.settings["name"], TITLE)
    for line in [*summary_lines(results, answer_of(results)), *left_out]:
        page.text(plain(line))


def add_contents(book: Book, subjects: Mapping[str, Sequence[Sheet]], notes: Sequence[str]) -> None:
    page = _Page(book, "Contents", (26, 82, 10))
    page.text("Contents", TITLE)
    for note in notes:
        page.text(note, ASIDE)
    page.row += 1
    for place, heading in enumerate(["Sheet", "What it holds", "Rows"]):
        side = "right" if heading == "Rows" else "left"
        page.page.write_string(page.row, place, heading, book.look(HEADER, align=side))
    for subject, sheets in subjects.items():
        page.heading(subject)
        for sheet in sheets:
            link = f"internal:'{sheet.name}'!A1"
            page.page.write_url(page.row, 0, link, book.look(_LINK), sheet.name)
            page.page.write_string(page.row, 1, sheet.description)
            page.page.write_number(page.row, 2, len(sheet.table), book.look(num_format="#,##0"))
            page.row += 1


def glossary(sheets: Sequence[Sheet]) -> Sheet:
    rows = [
        (sheet.name, name, words.heading, words.meaning)
        for sheet in sheets
        for name, words in zip(sheet.table, sheet.words, strict=True)
    ]
    headings = ["Sheet", "Column", "In words", "Meaning"]
    return Sheet(
        name="Glossary",
        description="What each column of the full tables means",
        table=pd.DataFrame(rows, columns=headings),
        words=[Words(heading, "") for heading in headings],
        keys=0,
    )
