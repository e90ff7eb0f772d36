"""The workbook's summary, its list of contents and its glossary."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

import pandas as pd
from xlsxwriter.worksheet import Worksheet

from frailgrad.experience.reconciliation import reconciliation_lines
from frailgrad.report.answer import OUTCOMES, Answer, outcome_in_words
from frailgrad.report.column_words import GENERAL, Words
from frailgrad.report.main_values import Estimate
from frailgrad.report.results import Results
from frailgrad.report.sheets import (
    ASIDE,
    BLUE,
    HEADER,
    LINE_HEIGHT,
    MARKED,
    RED,
    TITLE,
    Book,
    Look,
    Sheet,
    write_across,
)
from frailgrad.report.summary import finding_lines, portfolio_counts, risk_lines
from frailgrad.report.words import plain
from frailgrad.study.records import ACCEPTED, REJECTED

_HEADING = {"bold": True, "font_size": 12, "font_color": BLUE, "bottom": 2, "bottom_color": BLUE}
_LINK = {"font_color": "#005A8D", "underline": 1}
_GREEN, _AMBER = {"bg_color": "#E6F4EB"}, {"bg_color": "#FDF3DA"}
_SUMMARY_WIDTHS = (48, 19, 19, 19)
_TALLEST_ROW, _MOST_WARNINGS = 409, 12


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

    def headers(self, *headings: str, words: int = 1) -> None:
        """The first `words` are over text, and the others over numbers."""
        for place, heading in enumerate(headings):
            look = self.book.look(HEADER, align="left" if place < words else "right")
            self.page.write_string(self.row, place, heading, look)
        self.row += 1

    def link(self, sheet: str, text: str) -> None:
        self.page.write_url(self.row, 0, f"internal:'{sheet}'!A1", self.book.look(_LINK), text)

    def estimate(self, name: str, estimate: Estimate) -> None:
        """As numbers, which are shown to the places that the report gives."""
        self.page.write_string(self.row, 0, name, self.book.look(indent=1))
        digits = estimate.figure.partition(".")[2]
        shown = f"#,##0.{re.sub('[0-9]', '0', digits)}".removesuffix(".")
        look = {"num_format": GENERAL if "e" in digits else shown, "align": "right"}
        if math.isnan(estimate.value):
            self.page.write_string(self.row, 1, estimate.figure, self.book.look(look))
        for place, number in enumerate((estimate.value, estimate.lower, estimate.upper), start=1):
            if math.isfinite(number):
                own = self.book.look(look, {"bold": True} if place == 1 else ASIDE)
                self.page.write_number(self.row, place, number, own)
        self.row += 1


def add_summary(book: Book, results: Results, answer: Answer, left_out: Sequence[str]) -> None:
    """What the report's first screen says, and then what became of the data."""
    page = _Page(book, "summary", _SUMMARY_WIDTHS)
    page.text(answer.title, TITLE)
    for label in answer.warnings:
        if label.is_on_origin:
            page.text(str(label), _AMBER)
    page.text(answer.data, ASIDE)
    if answer.basis:
        page.text(plain(answer.basis), {"font_size": 12})
    page.link("Contents", "Contents of this workbook")
    page.row += 1

    page.heading("Verdict")
    for line in answer.verdicts:
        is_clear = outcome_in_words(line.outcome, line.headline) == OUTCOMES[ACCEPTED]
        page.text(
            plain(str(line)), RED if line.outcome == REJECTED else _GREEN if is_clear else _AMBER
        )
    _write_values(page, results, answer)

    warnings = [plain(one.in_brief) for one in answer.warnings if not one.is_on_origin]
    if more := len(warnings[_MOST_WARNINGS:]):
        warnings[_MOST_WARNINGS:] = [f"{more:,} more are in report.html."]
    if warnings or left_out:
        page.heading("Before you use these results")
    for text in [*warnings, *left_out]:
        page.text(text, _AMBER)

    page.heading("The data, and other findings")
    counts = [*reconciliation_lines(results.experience["summary"]), *portfolio_counts(results)]
    for text in [*counts, *finding_lines(results)]:
        page.text(plain(text))


def _write_values(page: _Page, results: Results, answer: Answer) -> None:
    if not (answer.liability or answer.measures):
        return
    page.heading("Main values")
    page.headers("", "Value", "Lower 95% limit", "Upper 95% limit")
    if held := answer.liability:
        page.text(f"The portfolio of {held.whose}", MARKED)
        page.estimate(f"Liability {held.when}".strip(), held.estimate)
        for text in risk_lines(results):
            page.text(text, ASIDE)
    for label, row in answer.few_values:
        if label or held:
            page.text(label or "One life", MARKED)
        for name, estimate in row.estimates.items():
            page.estimate(name, estimate)
    # The valued life has had a cell of its own since the first release.
    for text in filter(None, re.split(" (?=Valued life: )", answer.on_values, maxsplit=1)):
        page.text(text, ASIDE)
    if answer.on_few_values:
        page.text(answer.on_few_values, ASIDE)
    if answer.on_rejection:
        page.text(answer.on_rejection, RED)


def add_contents(book: Book, subjects: Mapping[str, Sequence[Sheet]], notes: Sequence[str]) -> None:
    page = _Page(book, "Contents", (26, 82, 10))
    page.text("Contents", TITLE)
    for note in notes:
        page.text(note, ASIDE)
    page.row += 1
    page.headers("Sheet", "What it holds", "Rows", words=2)
    for subject, sheets in subjects.items():
        page.heading(subject)
        for sheet in sheets:
            page.link(sheet.name, sheet.name)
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
