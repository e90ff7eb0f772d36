"""A workbook's error values and formulas with no result, which its reader would give as blanks."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile

from defusedxml import ElementTree

from frailgrad.experience.read.refusals import FaultyFile
from frailgrad.experience.read.source import UNCOMPUTED_CELL, UNREADABLE_CELL
from frailgrad.settings.cells import column_position

# What stands in each such cell, by row and then by column, both from 0.
Marks = dict[int, dict[int, str]]

_ERROR_OR_FORMULA = re.compile(
    rb"""<(?:\w+:)?c\b(?=[^>]*\bt=["']e["']|[^>]*(?<!/)>\s*<(?:\w+:)?f\b)([^>]*)(?<!/)>"""
    rb"(.*?)</(?:\w+:)?c>",
    re.DOTALL,
)
_PLACE, _TYPE = re.compile(rb"""\br=["']([A-Z]+)(\d+)"""), re.compile(rb"""\bt=["'](\w+)""")
_RESULT = re.compile(rb"<(?:\w+:)?v\b[^>/]*>([^<]*)")


def unread_cells(content: bytes, sheet: str, name: str) -> Marks:
    if not content.startswith(b"PK"):
        return _in_xls(content, sheet, name)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise FaultyFile(f"{name} cannot be checked for error values. Save it as xlsx or CSV.")
        book = archive.read("xl/workbook.xml")
        cells = archive.read(_member(archive, book, sheet))
    return _in_xlsx(cells, bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", book)), name)


def _member(archive: zipfile.ZipFile, book: bytes, sheet: str) -> str:
    """Where the archive keeps a sheet."""
    sheets = ElementTree.fromstring(book).iterfind(".//{*}sheet")
    entry = next(entry for entry in sheets if entry.get("name") == sheet)
    link = next(value for attribute, value in entry.items() if attribute.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(one.get("Target") for one in links if one.get("Id") == link)
    return str(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))


def _in_xlsx(cells: bytes, to_be_calculated: bool, name: str) -> Marks:
    if not re.search(rb"""t=["']e["']|[<:]f[ >/]""", cells):
        return {}
    found, zeros, computed = [], [], False
    for cell in _ERROR_OR_FORMULA.finditer(cells):
        kind, result = _TYPE.search(cell[1]), _RESULT.search(cell[2])
        stored = result[1].decode(errors="replace").strip() if result else ""
        if kind and kind[1] == b"e":
            found.append((cell[1], stored if stored.startswith("#") else UNREADABLE_CELL))
        elif not stored and not (kind and kind[1] in (b"str", b"inlineStr")):
            found.append((cell[1], UNCOMPUTED_CELL))
        elif stored == "0":
            zeros.append((cell[1], UNCOMPUTED_CELL))
        else:
            computed = True
    # Programs that write formulas and cannot work them out store 0 for every one.
    if to_be_calculated and not computed:
        found += zeros
    marks: Marks = {}
    for attributes, text in found:
        place = _PLACE.search(attributes)
        if not place:
            raise FaultyFile(f"{name} has a cell that holds {text}. Save it as CSV to see which.")
        marks.setdefault(int(place[2]) - 1, {})[column_position(place[1].decode())] = text
    return marks


def _in_xls(content: bytes, title: str, name: str) -> Marks:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=content, on_demand=True, logfile=io.StringIO())
        sheet = book.sheet_by_name(title)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError) as error:
        raise FaultyFile(
            f"{name} cannot be checked for error values ({error}). Save it as xlsx or CSV."
        ) from None
    marks: Marks = {}
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                text = xlrd.error_text_from_code.get(sheet.cell_value(row, column))
                marks.setdefault(row, {})[column] = text or UNREADABLE_CELL
    return marks
