"""How messages point at the data: by line in a file, and by row and column in a DataFrame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import pandas as pd

_MOST_COLUMNS = 4


@dataclass(frozen=True, eq=False)
class Places:
    """`index` is a DataFrame's, and None for a file. A DataFrame's `line` is a position from 0.

    An index label may identify a person. So errors give it, but notes and warnings, which are
    shown in reports, give only the `position`.
    """

    index: pd.Index | None = None

    @property
    def in_frame(self) -> bool:
        return self.index is not None

    @property
    def noun(self) -> str:
        return "DataFrame" if self.in_frame else "file"

    @property
    def unit(self) -> str:
        return "row" if self.in_frame else "line"

    def position(self, line: int) -> str:
        """`line 7`, or `row 5`."""
        return f"{self.unit} {line}"

    def row(self, line: int) -> str:
        """The position, with any index label that differs from it: `row 3 (index 'P17')`."""
        if self.index is None or _spelt(self.index[line]) == str(line):
            return self.position(line)
        return f"{self.position(line)} (index {_spelt(self.index[line])})"

    def of(self, name: str, line: int) -> str:
        """`book.csv, line 7`, or `portfolio, row 5`."""
        return f"{name}, {self.row(line)}"

    def with_columns(self, reason: str, headers: Sequence[str]) -> str:
        """Why a row is rejected. For a DataFrame, it ends with the columns at fault."""
        if self.in_frame and headers:
            return f"{reason}, in {_columns(headers)}"
        return reason

    def see(self, headers: Sequence[str], line: int | None = None) -> str:
        """A sentence to end an error about a DataFrame, which says where to look."""
        if not (self.in_frame and headers):
            return ""
        if line is None:
            return f" See {_columns(headers)}."
        return f" See {self.row(line)}, {_columns(headers)}."

    def index_advice(self) -> str:
        """A sentence to end an error about missing ages, if an unnamed index may hold them."""
        if self.index is None or None not in self.index.names:
            return ""
        return (
            " An index with no name is not read. If it holds the ages, name it with "
            '`rename_axis("age")`, or make it a column with `reset_index(names="age")`.'
        )

    def to_table(self) -> pd.DataFrame:
        """The index as numbers and text, in which form it can be saved."""
        assert self.index is not None
        levels = map(self.index.get_level_values, range(self.index.nlevels))
        return pd.DataFrame(
            {
                str(number): level if level.dtype.kind in "iufb" else list(map(str, level))
                for number, level in enumerate(levels)
            }
        )

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> Places:
        return cls(table.set_index(list(table)).index)


def _spelt(label: object) -> str:
    if isinstance(label, tuple):
        return f"({', '.join(map(_spelt, label))})"
    return str(label) if isinstance(label, Real) else f"'{str(label)[:60]}'"


def _columns(headers: Sequence[str]) -> str:
    *others, last = (f"'{header}'" for header in dict.fromkeys(headers))
    if not others:
        return f"column {last}"
    if len(others) >= _MOST_COLUMNS:
        return f"columns {others[0]} to {last}"
    return f"columns {', '.join(others)} and {last}"
