"""Workbooks (xlsx and xls): finding the sheet that holds the data, and its cells as text."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from frailgrad.errors import InputError
from frailgrad.experience.read import limits
from frailgrad.experience.read.source import (
    AMBIGUOUS,
    CHUNK_ROWS,
    HEADER_SEARCH_ROWS,
    Chunk,
    HeaderScore,
    Source,
    find_header,
)

_XLS_DATES_FROM_1904 = b"\x22\x00\x02\x00\x01\x00"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>/]*>')


def open_workbook(content: bytes, name: str, wanted: str | None, score: HeaderScore) -> Source:
    try:
        from_1904, has_errors = _inspect(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheet, position = _choose_sheet(book, name, wanted, score)
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). If it is an archive, unpack it; "
            "if it has a password, save a copy without."
        ) from None
    header = next(islice(_rows(sheet), position, None))
    limits.enforce(limits.COLUMNS, len(header), "columns", name)

    def chunks() -> Iterator[Chunk]:
        rows, line = islice(_rows(sheet), position + 1, None), position + 2
        while batch := list(islice(rows, CHUNK_ROWS // 4)):
            yield Chunk.of_rows(range(line, line + len(batch)), batch, len(header))
            line += len(batch)

    notes = [f"Read from sheet '{sheet.name}', with the header on row {position + 1}."]
    warnings = ["Cells with errors such as #VALUE! were read as blank."] * has_errors
    return Source(name, header, chunks, notes, warnings, date_system=1904 if from_1904 else 1900)


def _inspect(content: bytes, name: str) -> tuple[bool, bool]:
    """Refuse a workbook too large to load. Do its dates count from 1904, and has it errors?"""
    if not content.startswith(b"PK"):
        return _XLS_DATES_FROM_1904 in content[:20_000], False
    advice, has_errors = "Save the data as CSV.", False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.enforce(limits.WORKBOOK_BYTES, size, "bytes unpacked", name, advice)
        for member in archive.namelist():
            if member.startswith("xl/worksheets/"):
                area, errors = _survey(archive, member)
                has_errors |= errors
                limits.enforce(limits.SHEET_CELLS, area, "cells in a sheet", name, advice)
        book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return bool(re.search(rb"""date1904=["'](1|true)""", book)), has_errors


def _survey(archive: zipfile.ZipFile, member: str) -> tuple[int, bool]:
    """The cells that loading a sheet would allocate, and whether any holds an error."""
    columns, rows, errors = 0, 0, False
    with archive.open(member) as file:
        while piece := file.read(1 << 22):
            errors |= b' t="e"' in piece
            cells = _FILLED_CELL.findall(piece) or [(b"A", b"1")]
            rows = max(rows, int(cells[-1][1]))
            for letters in {letters for letters, _ in cells}:
                number = sum((letter - 64) * 26**k for k, letter in enumerate(letters[::-1]))
                columns = max(columns, number)
    return columns * rows, errors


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
            position, known = find_header(list(islice(_rows(sheet), HEADER_SEARCH_ROWS)), score)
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


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A stored 1.234 gets a fourth decimal, so that nothing takes its point for thousands.
        return f"{text}0" if re.search(AMBIGUOUS, text) else text
    return cell.isoformat()[:10] if isinstance(cell, date) else str(cell)
