"""A paper's table as LaTeX, for a document that loads the packages booktabs and longtable."""

from __future__ import annotations

import re
from textwrap import wrap

import pandas as pd

from frailgrad.papers.paper import Tabulation
from frailgrad.report.pages import shown

# Letters across a 16 cm line in each size, and those that the gap between two columns takes.
_SIZES = {"small": 98, "footnotesize": 106, "scriptsize": 116}
_GAP = 2
# A heading wraps at its column's width, or at this many letters if that is more.
_HEADING = 9
_SPECIAL = {c: f"\\{c}" for c in "%&_#${}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_ESCAPES = str.maketrans(_SPECIAL)


def latex(table: Tabulation, source: str) -> str:
    """The table in the largest size that fits a page. Long text wraps if the smallest does not."""
    frame, formats = table.for_readers
    cells = pd.DataFrame({c: [shown(x, formats.get(c, "")) for x in frame[c]] for c in frame})
    longest = cells.map(len).max()
    lines = {
        name: wrap(name, max(longest[name], _HEADING), break_long_words=False) for name in cells
    }
    widths = _GAP + pd.Series({name: max(longest[name], *map(len, lines[name])) for name in cells})
    size = next((size for size, room in _SIZES.items() if widths.sum() <= room), "scriptsize")
    columns = pd.Series("l", frame.columns)
    columns[frame.select_dtypes("number").columns] = "r"
    if widths.sum() > _SIZES[size]:
        prose = cells.columns[cells.apply(lambda c: c.str.contains(" ").any())]
        left = max(1 - widths.drop(prose).sum() / _SIZES[size], 0.15)
        for name, share in (widths[prose] / widths[prose].sum()).items():
            columns[name] = rf"p{{\dimexpr {left * share:.2f}\linewidth-2\tabcolsep}}"
    text = (
        cells.map(_escaped)
        .rename(columns=lambda name: _stacked(lines[name]))
        .to_latex(
            index=False,
            longtable=True,
            caption=_escaped(f"{table.caption}. {source}."),
            column_format="".join(columns),
        )
    )
    # The caption has the paper's own number, so LaTeX must not add one.
    text = re.sub(r"\\caption(\[\])?", r"\\caption*", text)
    return f"{{\\{size}\\setlength{{\\tabcolsep}}{{3pt}}\n{text}}}\n"


def _stacked(lines: list[str]) -> str:
    text = r"\\".join(map(_escaped, lines))
    return rf"\shortstack[r]{{{text}}}" if len(lines) > 1 else text


def _escaped(text: str) -> str:
    return text.translate(_ESCAPES)
