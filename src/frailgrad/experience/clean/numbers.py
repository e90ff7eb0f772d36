"""Numbers as people write them: either decimal mark, thousands separators, signs and units."""

from __future__ import annotations

import math
import re
import unicodedata
from contextlib import suppress
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.read.refusals import either
from frailgrad.experience.read.source import AMBIGUOUS, Chunk, Source, by_value, matches
from frailgrad.experience.read.spellings import DAYS

_CURRENCY = re.compile(r"^(?:[$€£¥₹]|[A-Z]{3}\b|K[Ss]hs?\.?)\s*|\s*(?:[$€£¥₹]|\b[A-Z]{3})$")
_SHARES = {"%": 100, "‰": 1000}
_FORMS = {
    decimal: re.compile(
        rf"([+-]?(?:\d*|[1-9]\d{{0,2}}(?:[{others} '’]\d{{2,3}})*[{others} '’]\d{{3}}))"
        rf"(?:[{decimal}](\d*))?([eE][+-]?\d+)?",
        re.ASCII,
    )
    for decimal, others in (".,", ",.")
}


def parse_number(text: str, decimal: str) -> float:
    """The number that `text` spells with this decimal mark, or NaN."""
    if "day" in text and (time := DAYS.fullmatch(text.strip())):
        days, hours, minutes, seconds = (float(part or 0) for part in time.groups())
        return days + (hours + (minutes + seconds / 60) / 60) / 24
    text = _CURRENCY.sub("", unicodedata.normalize("NFKC", text).replace("−", "-").strip())
    scale = _SHARES.get(text[-1:], 1)
    found = _FORMS[decimal].fullmatch(text[:-1].rstrip() if scale > 1 else text)
    if not found:
        return math.nan
    whole, fraction = re.sub(r"[^\d+-]", "", found[1]), found[2] or ""
    if not whole.strip("+-") and not fraction:
        return math.nan
    number = float(f"{whole}.{fraction}{found[3] or ''}") / scale
    return number if math.isfinite(number) else math.nan


class Numbers:
    """Reads a file's numeric columns. The file as a whole settles what 1,234 means."""

    def __init__(self, source: Source, columns: list[int], decimal: str | None) -> None:
        self._source, self._columns, self._stated = source, columns, decimal

    def read(self, chunk: Chunk, position: int, small: bool = False) -> Array:
        """The column as floats, NaN where not a finite number. `small` ones have no thousands."""
        held = chunk.numbers.get(position)
        if held is None:
            values = self._from_text(chunk.cells[position], small)
        elif np.isnan(held).any():
            spelt = self._from_text(chunk.only_text(position), small)
            values = np.where(np.isnan(held), spelt, held)
        else:
            values = held
        return np.where(np.isfinite(values), values, np.nan)

    def _from_text(self, column: pa.Array, small: bool) -> Array:
        marks = [mark for mark in ".," if pc.any(pc.match_substring(column, mark)).as_py()]
        decimal = "," if marks == [","] else "."
        if marks and not small and matches(column, AMBIGUOUS).any():
            decimal = self._decimal
        values = _plain(column, decimal) if marks in ([], [decimal]) else None
        if values is None:
            values = by_value(column, lambda text: self._parse(text, small), float)
        elif marks == [","]:
            self._source.note("Numbers have a decimal comma.")
        return values

    def _parse(self, text: str, small: bool) -> float:
        point, comma = parse_number(text, "."), parse_number(text, ",")
        if math.isnan(comma) or point == comma:
            return point
        if math.isnan(point):
            self._source.note("Numbers have a decimal comma.")
            return comma
        return min(point, comma, key=abs) if small else parse_number(text, self._decimal)

    @cached_property
    def _decimal(self) -> str:
        decimal = self._stated or self._survey()
        self._source.note(f"In numbers like 1,234 and 1.234, '{decimal}' is the decimal mark.")
        return decimal

    def _survey(self) -> str:
        """The decimal mark shown by numbers that can be read only one way."""
        shown: set[str] = set()
        source, example, pointer = self._source, "", ""
        for chunk in source.chunks():
            for position in self._columns:
                column = chunk.only_text(position)
                unclear = matches(column, AMBIGUOUS)
                if unclear.any() and not example:
                    row = int(unclear.argmax())
                    example = (
                        f", {source.places.row(chunk.lines[row])}: '{column[row].as_py().strip()}'"
                    )
                    pointer = source.places.see(source.own_headers([position]))
                for text in column.filter(matches(column, "[.,]") & ~unclear)[:2000].to_pylist():
                    shown.update(m for m in ".," if not math.isnan(parse_number(text, m)))
            if shown and example:
                break
        if len(shown) == 1:
            return shown.pop()
        if not shown and source.usual_decimal:
            return source.usual_decimal
        raise InputError(
            f"{source.name}{example} may have a decimal mark or a thousands separator. "
            + f"{pointer} ".lstrip()
            + f'Set `decimal` to "." or ",": {either("decimal", ".,")}'
        )


def _plain(column: pa.Array, decimal: str) -> Array | None:
    """The fast way, for a column of bare numbers."""
    with suppress(pa.ArrowInvalid):
        pointed = pc.replace_substring(column, ",", ".") if decimal == "," else column
        pointed[:100].cast(pa.float64())  # Failing on a whole column is slow.
        return np.asarray(pointed.cast(pa.float64()).to_numpy(zero_copy_only=False))
    return None
