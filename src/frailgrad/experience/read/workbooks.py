"""Workbooks (xlsx, xls and ods): finding the sheet that holds the data, and its cells as text."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import chain, islice
from typing import Any
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from frailgrad.errors import InputError
from frailgrad.experience.read import limits
from frailgrad.experience.read.header_rows import Search, Top
from frailgrad.experience.read.opendocument import Merges, read_opendocument
from frailgrad.experience.read.refusals import FaultyFile, either, flag
from frailgrad.experience.read.source import AMBIGUOUS, CHUNK_ROWS, Chunk, Source
from frailgrad.experience.read.spellings import fold
from frailgrad.experience.read.unread_cells import Marks, unread_cells
from frailgrad.printing import listed
from frailgrad.settings.cells import column_position, sheet_suffix

_SHEETS_SHOWN = 10
_XLS_DATES_FROM_1904 = b"\x22\x00\x02\x00\x01\x00"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>/]*>')


def open_workbook(content: bytes, name: str, search: Search) -> Source:
    try:
        opendocument = read_opendocument(content, name)
        from_1904 = _inspect(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheet, top = _choose_sheet(book, name, search)
        if opendocument:
            marks, merges = opendocument[sheet.name].marks, opendocument[sheet.name].merges
        else:
            marks, merges = unread_cells(content, sheet.name, name), sheet.merged_cell_ranges or []
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, ParseError) as error:
        raise FaultyFile(
            f"{name} cannot be opened as a workbook ({error}). If it is an archive, unpack it; "
            "if it has a password, save a copy without."
        ) from None
    cells, left = search.cells, _margin(sheet)
    search.refuse_unclear(top, name)
    limits.enforce(limits.COLUMNS, len(top.header) - left, "columns", name)
    rows = partial(_whole_rows, sheet, marks, merges, top.line - 1)

    def chunks() -> Iterator[Chunk]:
        rest, line = islice(rows(), top.first_line - 1, None), top.first_line
        while batch := list(islice(rest, CHUNK_ROWS // 4)):
            yield Chunk.of_rows(range(line, line + len(batch)), batch, len(top.header))
            line += len(batch)

    notes = [f"Read from sheet '{sheet.name}', {top.place('row')}."]
    if others := [title for title in book.sheet_names if title != sheet.name]:
        notes.append(f"Sheets not used: {listed(others, _SHEETS_SHOWN)}.")
    merged = {
        column: first + 1
        for (first, column), (last, _) in sorted(merges, reverse=True)
        if top.first_line <= first + 1 <= min(last, cells.last_row)
    }
    if merged:
        notes.append("A merged cell's value is given to all its rows.")
    return Source(
        name=name,
        header=top.header,
        chunks=chunks,
        notes=notes,
        date_system=1904 if from_1904 else None,
        above=top.above,
        merged=merged,
        all_rows=lambda: enumerate((row[left:] for row in rows()), 1),
        sheet=sheet.name,
        first_column=left,
    )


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
            letters = {column.decode() for column, _ in cells}
            columns = max(columns, 1 + max(map(column_position, letters)))
    return columns * rows


def _choose_sheet(book: CalamineWorkbook, name: str, search: Search) -> tuple[CalamineSheet, Top]:
    """The one sheet that could serve, and the top of its table."""
    wanted = search.intake.sheet
    if isinstance(wanted, list):
        own = [title for title in wanted if name.endswith(sheet_suffix(title))]
        if not own:
            raise InputError(f"{name} is read from one sheet. Name it: {either('sheet', wanted)}.")
        wanted = own[0]
    if wanted is None:
        titles = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    else:
        titles = [title for title in book.sheet_names if fold(title) == fold(wanted)]
        titles = [wanted] if wanted in titles else titles
    if not titles:
        raise InputError(
            f"{name} has no sheet '{wanted}'. Set `sheet` to one of: {', '.join(book.sheet_names)} "
            f"({flag('sheet', 'NAME')})."
        )
    sheets = {title: sheet for title in titles if (sheet := book.get_sheet_by_name(title)).height}
    if not sheets:
        raise FaultyFile(f"{name} is empty.")
    tops = {title: _top(sheet, search) for title, sheet in sheets.items()}
    tops = {title: top for title, top in tops.items() if top.has_data} or tops
    best = max(tops.values(), key=lambda top: top.known)
    likely = [
        title
        for title, top in tops.items()
        if top.known >= min(best.known, search.enough)
        or (top.is_a_table and not top.line and search.holds == "rates")
        or (top.known and (top.line, len(top.header)) == (best.line, len(best.header)))
    ]
    if len(likely) > 1:
        choices = either("sheet", likely)
        if len(likely) > _SHEETS_SHOWN:
            choices = f"for example {flag('sheet', likely[0])}"
        together = ""
        if search.holds == "experience":
            together = f" If they make one study, give {flag('sheet', likely)}."
        raise InputError(
            f"{name} has data on several sheets: {', '.join(likely)}. Choose one with the setting "
            f"`sheet`: {choices}.{together}"
        )
    return sheets[likely[0]], tops[likely[0]]


def _margin(sheet: CalamineSheet) -> int:
    return sheet.start[1] if sheet.start else 0


def _top(sheet: CalamineSheet, search: Search) -> Top:
    return replace(search, margin=_margin(sheet)).top(enumerate(_rows(sheet), 1))


def _rows(sheet: CalamineSheet) -> Iterator[list[str]]:
    """From the cell A1."""
    margin = [""] * _margin(sheet)
    return (margin + [_text(cell) for cell in row] for row in sheet.iter_rows())


def _whole_rows(
    sheet: CalamineSheet, marks: Marks, merges: Merges, header: int
) -> Iterator[list[str]]:
    """The rows with their unreadable cells marked, and their merged cells filled.

    A title, a header or a footnote that is merged across columns stays in the first of them.
    """
    first = _margin(sheet)
    merged: dict[int, list[tuple[int, int, int]]] = {}
    for (top, left), (bottom, right) in merges:
        across = top > header and left > first
        merged.setdefault(top, []).append((bottom, left, right if across else left))
    filling: dict[int, tuple[int, str]] = {}
    more = range(sheet.end[0] if sheet.end else 0, max([0, *marks]))
    beyond = ([""] * (first + sheet.width) for _ in more)
    for number, row in enumerate(chain(_rows(sheet), beyond)):
        for column, mark in marks.get(number, {}).items():
            if column < len(row):
                row[column] = mark
        for bottom, left, right in merged.get(number, ()):
            if left < len(row):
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
