"""results.xlsx: a summary, sheets for a reader, and then every result table as it is in its file.

The tables of individuals' records stay out, as do clusters that may be one person or family.
"""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

import pandas as pd
import xlsxwriter

from frailgrad.files import INDIVIDUAL_RECORDS
from frailgrad.report.answer import Answer, answer_of
from frailgrad.report.column_words import TABLES, Words, column_words
from frailgrad.report.contents import RATINGS, large_clusters
from frailgrad.report.front_sheets import add_contents, add_summary, glossary
from frailgrad.report.reader_sheets import reader_sheets
from frailgrad.report.results import Results
from frailgrad.report.sheet_rows import with_rows
from frailgrad.report.sheets import RED, Book, Mark, Sheet
from frailgrad.report.words import capital
from frailgrad.study.origin import joint_origin
from frailgrad.study.records import REJECTED

_LEFT_OUT = {*(name[:-4] for name in INDIVIDUAL_RECORDS), "posterior_trace", "posterior_bgr"}
_DESCRIPTIONS = {name: words for tables in TABLES.values() for name, words in tables.items()}
_SUBJECTS = {name: subject for subject, tables in TABLES.items() for name in tables}
_KEYS = ("model", "product", "year", "age", "parameter", "test", "split", "level", "term")
_ON_THE_SHEETS = (
    "The blue tabs are for reading. Each other sheet is the CSV file of its name, with every "
    "digit kept. Point at a column's name to see what it means."
)
# The workbook's own timestamp is fixed, so that the same results give the same bytes.
_CREATED = datetime(2000, 1, 1)


def study_workbook(results: Results, answer: Answer | None = None) -> bytes:
    """Text is never written as a formula, and numbers are rounded only by their formats.

    A caller that has the study's `answer` saves working it out again.
    """
    tables, readable = list(_full_tables(results)), list(reader_sheets(results))
    too_large = [
        f"The sheet {sheet.name} would be too large for Excel: see the CSV files."
        for sheet in [*readable, *tables]
        if not sheet.fits
    ]
    tables, label = [sheet for sheet in tables if sheet.fits], _origin_label(results)
    readable = [replace(sheet, notes=[*label, *sheet.notes]) for sheet in readable if sheet.fits]
    readable.append(glossary(tables))
    subjects = {"For reading": readable} | _by_subject(tables)

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as bare:
        bare.set_properties({"created": _CREATED})
        book = Book(bare)
        add_summary(book, results, answer or answer_of(results), too_large)
        add_contents(book, subjects, [*label, _ON_THE_SHEETS])
        for sheet in readable:
            book.add_for_readers(sheet)
        for sheet in tables:
            book.add_for_programs(sheet)
    return with_rows(buffer.getvalue(), book.rows)


def _full_tables(results: Results) -> Iterator[Sheet]:
    """In the order of the contents. Files in a folder of their own, as exports are, stay out."""
    for name in dict.fromkeys([*_SUBJECTS, *results.table_names]):
        if name in _LEFT_OUT or name not in results or "/" in name:
            continue
        table = large_clusters(results.table(name)) if name in RATINGS else results.table(name)
        if len(table) or results.has_exposure:
            yield _full_table(name, table, results.group_columns)


def _full_table(name: str, table: pd.DataFrame, groups: list[str]) -> Sheet:
    def words(column: str) -> Words:
        if column in groups:
            return Words(capital(column), "The group, by this column of your data")
        spelt = capital(column.replace("_", " "))
        return column_words(name, column) or Words(spelt, spelt)

    columns = list(table)
    is_key = [column in (*groups, *_KEYS) for column in columns]
    marks = []
    if "verdict" in table and table["verdict"].eq(REJECTED).any():
        # The rows of a rejected graduation are red, since `verdict` is far to the right.
        marks.append(Mark(f'{{{columns.index("verdict")}}}="{REJECTED}"', RED))
    return Sheet(
        name=name,
        description=_DESCRIPTIONS.get(name, f"The table {name}.csv"),
        table=table,
        words=[words(column) for column in columns],
        keys=[*is_key, False].index(False),
        marks=marks,
    )


def _by_subject(sheets: list[Sheet]) -> dict[str, list[Sheet]]:
    subjects: dict[str, list[Sheet]] = {}
    for sheet in sheets:
        subjects.setdefault(_SUBJECTS.get(sheet.name, "Other tables"), []).append(sheet)
    return subjects


def _origin_label(results: Results) -> list[str]:
    of_policies = results.portfolio_notes.origin if "portfolio_totals" in results else None
    origin = joint_origin(results.origin, of_policies)
    return [f"These results rest on {origin} data, not observed."] if origin else []
