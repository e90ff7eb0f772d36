"""The rows of a workbook's tables, which Arrow writes a column at a time.

XlsxWriter takes some microseconds for each cell, and a large study has millions. So it makes the
workbook with the headers and the columns' formats alone, and the rows are put in afterwards.
"""

from __future__ import annotations

import io
import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name

from frailgrad.progress import tracked
from frailgrad.threads import ahead

_CELLS_AT_ONCE, _MOST_CHARACTERS = 1 << 17, 32_767
_COLUMNS = re.compile(r'<col min="(\d+)" max="(\d+)"[^>]*? style="(\d+)"')
# Excel spells a control character as _x0007_, so text that looks like that is spelt out too.
_UNWRITABLE = re.compile("_(?=x[0-9a-fA-F]{4}_)|[\x00-\x08\x0b-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Rows:
    """A table, to go below the first `after` rows of a sheet."""

    table: pd.DataFrame
    after: int


def with_rows(workbook: bytes, rows: Mapping[int, Rows]) -> bytes:
    """`rows` are by their sheets' places, from 0. Each cell takes its column's format."""
    by_file = {f"xl/worksheets/sheet{place + 1}.xml": own for place, own in rows.items()}
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as bare,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as full,
    ):
        for name in tracked(bare.namelist(), "writing part {} of the workbook"):
            content = bare.read(name)
            blocks = _sheet(content.decode(), by_file[name]) if name in by_file else [content]
            with full.open(name, "w") as part:
                part.writelines(blocks)
    return buffer.getvalue()


def _sheet(bare: str, rows: Rows) -> Iterator[bytes]:
    table = rows.table
    styles = {
        place: style
        for first, last, style in _COLUMNS.findall(bare)
        for place in range(int(first) - 1, int(last))
    }
    corner = f"{xl_col_to_name(table.shape[1] - 1)}{rows.after + len(table)}"
    bare = re.sub('<dimension ref="[^"]*"/>', f'<dimension ref="A1:{corner}"/>', bare)
    head, end, tail = bare.partition("</sheetData>")
    step = max(_CELLS_AT_ONCE // table.shape[1], 1)
    parts = (Rows(table[at : at + step], rows.after + at) for at in range(0, len(table), step))
    yield head.encode()
    yield from ahead(partial(_rows, styles), parts)
    yield (end + tail).encode()


def _rows(styles: Mapping[int, str], rows: Rows) -> bytes:
    numbers = pa.array(np.arange(len(rows.table)) + rows.after + 1).cast(pa.string())
    cells = [
        _joined(f'<c s="{styles[place]}" r="{xl_col_to_name(place)}', numbers, *_ends(column))
        for place, (_, column) in enumerate(rows.table.items())
    ]
    pieces = '<row r="', numbers, '">', *cells, "</row>", ""
    lines = pc.binary_join_element_wise(*pieces, null_handling="skip")
    return bytes(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()])


def _ends(column: pd.Series) -> list[pa.Array | str]:
    """The pieces of each cell that follow its address. A blank has a null among them."""
    if column.dtype == np.float64 and not np.isinf(values := column.to_numpy()).any():
        return ['"><v>', pa.array(values, from_pandas=True).cast(pa.string()), "</v></c>"]
    codes, distinct = pd.factorize(column)
    ends = pa.array(map(_end, distinct.tolist()), pa.string())
    return [ends.take(pa.array(codes, mask=codes < 0))]


def _end(value: str | float) -> str | None:
    if isinstance(value, bool):
        return f'" t="b"><v>{value:d}</v></c>'
    if not isinstance(value, str) and math.isfinite(value):
        return f'"><v>{value!r}</v></c>'
    text = str(value)[:_MOST_CHARACTERS]
    text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(text))
    space = ' xml:space="preserve"' if text != text.strip() else ""
    return f'" t="inlineStr"><is><t{space}>{text}</t></is></c>' if text else None


def _joined(*pieces: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(*map(_for_arrow, pieces), _for_arrow(""))


def _for_arrow(piece: pa.Array | str) -> pa.Array | pa.Scalar:
    """Arrow is slow to guess the type of a piece of text."""
    return pa.scalar(piece, pa.string()) if isinstance(piece, str) else piece
