"""What the workbook reader leaves out of an ods file: error values, merged cells and its size."""

from __future__ import annotations

import io
import zipfile
from dataclasses import dataclass, field
from typing import Any

from defusedxml import ElementTree

from frailgrad.experience.read import limits
from frailgrad.experience.read.source import UNCOMPUTED_CELL, UNREADABLE_CELL
from frailgrad.experience.read.unread_cells import Marks

# The row and column of the first cell of each merged range, and of its last, all from 0.
Merges = list[tuple[tuple[int, int], tuple[int, int]]]

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_AS_CSV = "Save the data as CSV."


@dataclass
class OpenSheet:
    marks: Marks = field(default_factory=dict)
    merges: Merges = field(default_factory=list)
    rows: int = 0
    """So far, filled or not."""
    columns: int = 0
    """Up to the last that is filled."""


def read_opendocument(content: bytes, name: str) -> dict[str, OpenSheet]:
    """Each sheet by its name. A workbook of another format has none."""
    if not content.startswith(b"PK"):
        return {}
    sheets, sheet = {}, OpenSheet()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" not in archive.namelist():
            return {}
        size = archive.getinfo("content.xml").file_size
        limits.enforce(limits.WORKBOOK_BYTES, size, "bytes unpacked", name, _AS_CSV)
        with archive.open("content.xml") as file:
            for _, element in ElementTree.iterparse(file):
                if element.tag == f"{_TABLE}table-row":
                    _add_row(sheet, element, name)
                    element.clear()
                elif element.tag == f"{_TABLE}table":
                    sheets[element.get(f"{_TABLE}name")], sheet = sheet, OpenSheet()
    return sheets


def _add_row(sheet: OpenSheet, row: Any, name: str) -> None:
    """Equal rows, and equal cells, are written once with the number of times that they repeat."""
    rows, column = range(sheet.rows, sheet.rows + _count(row, "rows-repeated")), 0
    for cell in row:
        columns = range(column, column + _count(cell, "columns-repeated"))
        if cell.get(_TYPE) or cell.get(f"{_TABLE}formula"):
            sheet.columns = max(sheet.columns, columns.stop)
            area = sheet.columns * rows.stop
            limits.enforce(limits.SHEET_CELLS, area, "cells in a sheet", name, _AS_CSV)
        if mark := _mark(cell):
            for number in rows:
                sheet.marks.setdefault(number, {}).update(dict.fromkeys(columns, mark))
        height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if height * width > 1:
            last = rows.start + height - 1, column + width - 1
            sheet.merges.append(((rows.start, column), last))
        column = columns.stop
    sheet.rows = rows.stop


def _count(element: Any, what: str) -> int:
    text = element.get(f"{_TABLE}number-{what}", "1")
    return int(text) if text.isdecimal() else 1


def _mark(cell: Any) -> str | None:
    if cell.get(_CALC_TYPE) == "error":
        text = "".join(cell.itertext()).strip()
        return text if text.startswith("#") else UNREADABLE_CELL
    if cell.get(f"{_TABLE}formula") and not cell.get(_TYPE) and not len(cell):
        return UNCOMPUTED_CELL
    return None
