"""The result tables as one workbook."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping
from datetime import datetime

import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell
from xlsxwriter.worksheet import Worksheet

from frailgrad.progress import tracked

_MOST_ROWS = 1_048_575
# The workbook's own timestamp is fixed, so that the same results give the same bytes.
_CREATED = datetime(2000, 1, 1)


def workbook(summary: list[str], tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet of summary lines, and a sheet for each table. Text is never written as a formula."""
    buffer = io.BytesIO()
    as_text = {"strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(buffer, {"in_memory": True, **as_text}) as book:
        book.set_properties({"created": _CREATED})
        bold, wrapped = book.add_format({"bold": True}), book.add_format({"text_wrap": True})
        front = book.add_worksheet("summary")
        front.set_column(0, 0, 120, wrapped)
        left_out = [name for name, table in tables.items() if len(table) > _MOST_ROWS]
        notes = [f"{name} has too many rows for a sheet: see {name}.csv." for name in left_out]
        for row, line in enumerate([*summary, *notes]):
            front.write_string(row, 0, line)
        for name, table in tracked(tables.items(), "writing sheet {}"):
            if name in left_out:
                continue
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            if "verdict" in table and table["verdict"].eq("rejected").any():
                _mark_rejected(book, sheet, table)
            for column, (header, cells) in enumerate(table.items()):
                sheet.set_column(column, column, max(12, len(header) + 2))
                sheet.write_string(0, column, header, bold)
                for row, cell in enumerate(cells.tolist(), start=1):
                    if isinstance(cell, str):
                        sheet.write_string(row, column, cell)
                    elif math.isfinite(cell):
                        sheet.write(row, column, cell)
                    elif math.isinf(cell):
                        sheet.write_string(row, column, str(cell))
    return buffer.getvalue()


def _mark_rejected(book: xlsxwriter.Workbook, sheet: Worksheet, table: pd.DataFrame) -> None:
    """The rows of a rejected graduation are red, since `verdict` is far to the right."""
    verdict = xl_rowcol_to_cell(1, list(table).index("verdict"), col_abs=True)
    look = book.add_format({"font_color": "#9C0006", "bg_color": "#FFE3E3"})
    rule = {"type": "formula", "criteria": f'={verdict}="rejected"', "format": look}
    sheet.conditional_format(1, 0, len(table), table.shape[1] - 1, rule)
