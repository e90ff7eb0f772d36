"""Tables as CSV, with text that a spreadsheet will not run."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.threads import ahead

# A spreadsheet runs a cell that starts with one of = + - @, so such text gets a leading apostrophe.
# Text that already looks guarded gets one too, which makes the guard reversible.
_FORMULA = re.compile(r"'*[ \t\r\n]*[=+\-@]|'*[\t\r]")
_SPECIAL = "^[' \\t=+\\-@]|[,\"\\r\\n]"
_ROWS_AT_ONCE, _FEW_ROWS = 1 << 15, 2000


def csv_blocks(table: pd.DataFrame) -> Iterator[bytes]:
    """The CSV with full-precision floats. Arrow writes a long table, in the bytes of pandas.

    Text beyond ASCII gives it a byte-order mark, without which Excel would misread it.
    """
    if len(table) < _FEW_ROWS or table.shape[1] < 2 or not all(map(_is_plain, table.dtypes)):
        text = _by_pandas(table)
        yield text.encode("utf-8" if text.isascii() else "utf-8-sig")
        return
    header = _by_pandas(table[:0])
    rows = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
    chunks = (chunk for column in rows.columns for chunk in column.chunks)
    yield header.encode(
        "utf-8" if header.isascii() and all(map(_is_ascii, chunks)) else "utf-8-sig"
    )
    yield from ahead(_by_arrow, rows.to_batches(_ROWS_AT_ONCE))


def guard(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguard(cell: Any) -> Any:
    guarded = isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell)
    return cell[1:] if guarded else cell


def _by_pandas(table: pd.DataFrame) -> str:
    safe = table.copy()
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].astype(object).map(guard)
    return str(safe.rename(columns=guard).to_csv(index=False, lineterminator="\n"))


def _is_plain(kind: Any) -> bool:
    if isinstance(kind, pd.CategoricalDtype):
        return isinstance(kind.categories.dtype, pd.StringDtype)
    return isinstance(kind, pd.StringDtype) or kind == np.float64 or kind.kind in "iub"


def _is_ascii(column: pa.Array) -> bool:
    if pa.types.is_dictionary(column.type):  # a level that no row has does not count
        return _is_ascii(column.dictionary) or _is_ascii(column.dictionary.take(column.indices))
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return True
    # The buffer is quick to search, but may hold the text of other rows too.
    every_byte = np.frombuffer(column.buffers()[2] or b"", np.uint8)
    return (
        every_byte.max(initial=0) < 128 or pc.all(pc.string_is_ascii(column), min_count=0).as_py()
    )


def _by_arrow(rows: pa.RecordBatch) -> bytes:
    *others, last = (_cells(column).fill_null("") for column in rows.columns)
    lines = pc.binary_join_element_wise(*others, pc.binary_join_element_wise(last, "\n", ""), ",")
    return bytes(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py() or 0])


def _cells(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        return _cells(column.dictionary).take(column.indices)
    if pa.types.is_boolean(column.type):
        return pc.if_else(column, "True", "False")
    text = column.cast(pa.string())
    if pa.types.is_integer(column.type):
        return text
    if not pa.types.is_floating(column.type):
        special = pc.match_substring_regex(text, _SPECIAL).fill_null(False)
        cells = text.filter(special).dictionary_encode()
        spelt = pa.array(map(_quoted, cells.dictionary.to_pylist()), pa.string())
        return pc.replace_with_mask(text, special, spelt.take(cells.indices)) if cells else text
    values = column.to_numpy(zero_copy_only=False)
    size = np.abs(values)
    # Outside this range the two differ in when and how they write an exponent.
    other = (size >= 1e9) | ((size < 1e-4) & (size > 0))
    if (whole := values == np.trunc(values)).any():
        text = pc.if_else(whole, pc.binary_join_element_wise(text, ".0", ""), text)
    spelt = pa.array(map(repr, values[other].tolist()), pa.string())
    return pc.replace_with_mask(text, other, spelt) if other.any() else text


def _quoted(cell: str) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow([guard(cell)])
    return line.getvalue()[:-1]
