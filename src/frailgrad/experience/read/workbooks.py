"""Workbooks (xlsx and xls): finding the sheet that holds the data, and its cells as text."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date
from functools import partial
from itertools import chain, islice
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from frailgrad.errors import InputError
from frailgrad.experience.read import limits
from frailgrad.experience.read.header_text import SEARCHED_ROWS, HeaderScore, find_header
from frailgrad.experience.read.source import AMBIGUOUS, CHUNK_ROWS, Chunk, Source
from frailgrad.experience.read.unread_cells import Marks, column_number, unread_cells

_XLS_DATES_FROM_1904 = b"\x22\x00\x02\x00\x01\x00"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>/]*>')


def open_workbook(content: bytes, name: str, wanted: str | None, score: HeaderScore) -> Source:
    try:
        from_1904 = _inspect(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheet, position = _choose_sheet(book, name, wanted, score)
        marks = unread_cells(content, sheet.name, name)
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). If it is an archive, unpack it; "
            "if it has a password, save a copy without."
        ) from None
    rows = partial(_whole_rows, sheet, marks, position)
    *above, header = islice(rows(), position + 1)
    limits.enforce(limits.COLUMNS, len(header), "columns", name)

    def chunks() -> Iterator[Chunk]:
        rest, line = islice(rows(), position + 1, None), position + 2
        while batch := list(islice(rest, CHUNK_ROWS // 4)):
            yield Chunk.of_rows(range(line, line + len(batch)), batch, len(header))
            line += len(batch)

    notes = [f"Read from sheet '{sheet.name}', with the header on row {position + 1}."]
    merged = {
        left - sheet.start[1]: top + 1
        for (top, left), (bottom, _) in sorted(sheet.merged_cell_ranges or (), reverse=True)
        if position < top < bottom and sheet.start
    }
    if merged:
        notes.append("A merged cell's value is given to all its rows.")
    source = Source(name, header, chunks, notes, date_system=1904 if from_1904 else 1900)
    source.above, source.merged, source.all_rows = above, merged, lambda: enumerate(rows(), 1)
    return source


def _inspect(content: bytes, name: str) -> bool:
    """Refuse a workbook too large to load. Do its dates count from 1904?"""
    if not content.startswith(b"PK"):
        return _XLS_DATES_FROM_1904 in content[:20_000]
    advice = "Save the data as CSV."
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.enforce(limits.WORKBOOK_BYTES, size, "bytes unpacked", name, advice)
        for member in archive.namelist():
            if member.startswith("xl/worksheets/"):
                area = _area(archive, member)
                limits.enforce(limits.SHEET_CELLS, area, "cells in a sheet", name, advice)
        book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return bool(re.search(rb"""date1904=["'](1|true)""", book))


def _area(archive: zipfile.ZipFile, member: str) -> int:
    """The cells that loading a sheet would allocate."""
    columns, rows = 0, 0
    with archive.open(member) as file:
        while piece := file.read(1 << 22):
            cells = _FILLED_CELL.findall(piece) or [(b"A", b"1")]
            rows = max(rows, int(cells[-1][1]))
            columns = max(columns, *map(column_number, {letters for letters, _ in cells}))
    return columns * rows


def _choose_sheet(
    book: CalamineWorkbook, name: str, wanted: str | None, score: HeaderScore
) -> tuple[CalamineSheet, int]:
    """The sheet to read, and the position of its header."""
    if wanted is None:
        titles = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    else:
        titles = [title for title in book.sheet_names if title.casefold() == wanted.casefold()]
    if not titles:
        raise InputError(
            f"{name} has no sheet '{wanted}'. Set `sheet` to one of: {', '.join(book.sheet_names)}."
        )
    found = []
    for sheet in map(book.get_sheet_by_name, titles):
        if sheet.height:
            position, known = find_header(list(islice(_rows(sheet), SEARCHED_ROWS)), score)
            found.append((known, sheet, position))
    if not found:
        raise InputError(f"{name} is empty.")
    best, sheet, position = max(found, key=lambda option: option[0])
    likely = [other.name for known, other, _ in found if known >= max(2, min(best, 3))]
    if len(likely) > 1:
        raise InputError(
            f"{name} has data on several sheets: {', '.join(likely)}. Choose one with the setting "
            "`sheet`."
        )
    return sheet, position


def _rows(sheet: CalamineSheet) -> Iterator[list[str]]:
    return ([_text(cell) for cell in row] for row in sheet.iter_rows())


def _whole_rows(sheet: CalamineSheet, marks: Marks, header: int) -> Iterator[list[str]]:
    """The rows with their unreadable cells marked, and their merged cells filled.

    A title, a header or a footnote that is merged across columns stays in the first of them.
    """
    first = sheet.start[1] if sheet.start else 0
    merged: dict[int, list[tuple[int, int, int]]] = {}
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        across = top > header and left > first
        merged.setdefault(top, []).append(
            (bottom, left - first, (right if across else left) - first)
        )
    filling: dict[int, tuple[int, str]] = {}
    beyond = ([""] * sheet.width for _ in range(sheet.end[0] if sheet.end else 0, max([0, *marks])))
    for number, row in enumerate(chain(_rows(sheet), beyond)):
        for column, mark in marks.get(number, {}).items():
            if 0 <= column - first < len(row):
                row[column - first] = mark
        for bottom, left, right in merged.get(number, ()):
            if 0 <= left < len(row):
                filling |= dict.fromkeys(range(left, min(right + 1, len(row))), (bottom, row[left]))
        for column, (bottom, text) in filling.items():
            if number <= bottom:
                row[column] = text
        yield row


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A stored 1.234 gets a fourth decimal, so that nothing takes its point for thousands.
        return f"{text}0" if re.search(AMBIGUOUS, text) else text
    return cell.isoformat()[:10] if isinstance(cell, date) else str(cell)
