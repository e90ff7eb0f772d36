"""A DataFrame's column as the text that a CSV file would hold, and as its numbers or dates."""

from __future__ import annotations

from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.types import infer_dtype

from frailgrad.arrays import Array
from frailgrad.experience.read.source import Held, local_dates
from frailgrad.text import decode

# Below this, every whole number is a float of its own.
EXACT_WHOLE = 2.0**53
_FARTHEST_DAY = 3_000_000
_NEVER_NUMBERS = {"string", "bytes", "boolean", "date", "datetime", "period", "interval", "empty"}


def numbers_of(column: pd.Series) -> Array | None:
    """The cells that are held as numbers, with NaN for the others. None if it has no such type."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels, codes = _levels(column)
        numbers = numbers_of(levels)
        return None if numbers is None else np.append(numbers, np.nan)[codes]
    if column.dtype.kind in "iuf":
        return _floats(column)
    if infer_dtype(column) in _NEVER_NUMBERS or column.dtype.kind != "O":
        return None
    return np.array([_number(cell) for cell in column.tolist()], float)


def dates_of(column: pd.Series) -> pa.Array | None:
    """The column as dates, if that is its type and none is more than 8,000 years away."""
    if column.dtype.kind != "M":
        return None
    dates = _days(column)
    days = np.abs(dates.cast(pa.int32()).fill_null(0).to_numpy())
    return dates if days.max(initial=0) < _FARTHEST_DAY else None


def text_of(column: pd.Series) -> pa.Array:
    """The cells as text, and null where blank. A whole float has no point, and a date no time."""
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    if isinstance(column.dtype, pd.CategoricalDtype | pd.PeriodDtype | pd.IntervalDtype):
        return _by_level(column)
    kind = column.dtype.kind
    if kind == "f":
        return _floats_as_text(_floats(column))
    if kind in "iu":
        return _arrow(column).cast(pa.string())
    if kind == "M":
        return _days(column).cast(pa.string())
    if kind == "m":
        return _by_level(column)
    try:
        return _uniform_objects(column)
    except (pa.ArrowException, UnicodeError, TypeError):
        return _by_cell(column)


def held_as(column: pd.Series) -> Held | None:
    """The column's type, if it is one that bears on how it is read."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return held_as(pd.Series(column.cat.categories)) or Held.CATEGORIES
    if infer_dtype(column) != "interval":
        return None
    left_closed = all(interval.closed == "left" for interval in column.dropna().unique())
    return None if left_closed else Held.UNCLEAR_INTERVALS


def _arrow(column: pd.Series, kind: pa.DataType | None = None) -> pa.Array:
    """In one piece, which is not a view of a longer column."""
    cells = pa.array(column, kind, from_pandas=True)
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    return pa.concat_arrays([cells])


def _levels(column: pd.Series) -> tuple[pd.Series, Array]:
    """The distinct values, and the place among them of each cell, or -1 for a blank."""
    codes, levels = pd.factorize(column)
    if isinstance(levels.dtype, pd.CategoricalDtype):
        levels = levels.categories.take(levels.codes)
    return pd.Series(levels), codes


def _by_level(column: pd.Series) -> pa.Array:
    levels, codes = _levels(column)
    texts = text_of(levels) if isinstance(column.dtype, pd.CategoricalDtype) else _by_cell(levels)
    return texts.take(pa.array(codes, mask=codes < 0))


def _floats(column: pd.Series) -> Array:
    """A float32 is the decimal that it prints as: 60.1, and not 60.099998."""
    own = getattr(column.dtype, "numpy_dtype", getattr(column.dtype, "subtype", column.dtype))
    if own.kind != "f" or own.itemsize >= 8:
        return np.asarray(column.to_numpy(float, na_value=np.nan))
    narrow = column.to_numpy(own, na_value=np.nan)
    text = pa.array(narrow).cast(pa.string()) if own == np.float32 else pa.array(narrow.astype(str))
    return np.asarray(text.cast(pa.float64()).to_numpy())


def _floats_as_text(values: Array) -> pa.Array:
    whole = (values == np.trunc(values)) & (np.abs(values) < EXACT_WHOLE)
    text = pa.array(np.where(whole, values, 0).astype(np.int64), mask=~whole).cast(pa.string())
    others = ~whole & ~np.isnan(values)
    # Outside this range, Arrow and Python differ in how they write an exponent.
    usual = others & (np.abs(values) >= 1e-4) & (np.abs(values) < 1e9)
    text = pc.replace_with_mask(text, usual, pa.array(values[usual]).cast(pa.string()))
    unusual = pa.array(map(repr, values[others & ~usual].tolist()), pa.string())
    return pc.replace_with_mask(text, others & ~usual, unusual)


def _days(column: pd.Series) -> pa.Array:
    """The date on the clock of its own time zone."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_localize(None)
    times = _arrow(column)
    return local_dates(times) if pa.types.is_timestamp(times.type) else times.cast(pa.date32())


def _uniform_objects(column: pd.Series) -> pa.Array:
    """The fast ways, for a column that is all text, all true or false, or all dates."""
    kind = infer_dtype(column)
    if kind == "string":
        text = _arrow(column).cast(pa.string())
        return pc.if_else(pc.equal(text, ""), pa.scalar(None, pa.string()), text)
    if kind == "boolean":
        return pc.if_else(_arrow(column, pa.bool_()), "True", "False")
    if kind == "date":
        return _arrow(column, pa.date32()).cast(pa.string())
    return _by_cell(column)


def _by_cell(column: pd.Series) -> pa.Array:
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return pa.array([None if blank else _text(cell) or None for cell, blank in cells], pa.string())


def _text(cell: object) -> str:
    if isinstance(cell, float | np.floating):
        number = _number(cell)
        return str(int(number)) if number % 1 == 0 and abs(number) < EXACT_WHOLE else repr(number)
    if isinstance(cell, datetime):
        return cell.isoformat().partition("T")[0]
    if isinstance(cell, np.datetime64):
        return str(cell).partition("T")[0]
    if isinstance(cell, timedelta | np.timedelta64):
        return str(pd.Timedelta(cell))
    if isinstance(cell, bytes):
        return decode(cell, "A cell")
    return str(cell).encode(errors="replace").decode()


def _number(cell: object) -> float:
    if isinstance(cell, float):
        return float(cell)
    if isinstance(cell, bool | np.timedelta64):
        return np.nan
    if isinstance(cell, int | np.integer | np.floating | Decimal):
        return float(str(cell))
    return np.nan
