"""One look for every figure: labelled, and readable in grey."""

from __future__ import annotations

import io
from contextlib import AbstractContextManager
from typing import Any, Literal

import matplotlib as mpl
from matplotlib import style
from matplotlib.figure import Figure

_COLOURS = ("#111111", "#0072B2", "#D55E00", "#009E73", "#7B4FA3", "#8A6D00")
_DASHES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (9, 3)))
_DPI = 120

_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "font.size": 10,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
}


def styled(for_files: bool = False) -> AbstractContextManager[None]:
    """Make figures within this. It leaves the user's own Matplotlib settings as they were.

    Figures `for_files` ignore those settings, so that the same results give the same bytes.
    """
    return style.context(_STYLE, after_reset=for_files)


class _ShownOnce(Figure):
    """A notebook shows a cell's last value, and then again if pyplot still holds it."""

    def _repr_html_(self) -> Any:
        if "inline" in mpl.get_backend():
            from matplotlib import pyplot

            pyplot.close(self)
        return super()._repr_html_()


def new_figure(width: float = 7.5, height: float = 4.2) -> Figure:
    return _ShownOnce(figsize=(width, height), layout="constrained")


def line(index: int) -> dict[str, Any]:
    """The look of a figure's index-th curve. Dashes tell curves apart where colour cannot."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def figure_bytes(figure: Figure, kind: Literal["png", "pdf"] = "png") -> bytes:
    """The figure as the content of a file, without a timestamp."""
    buffer = io.BytesIO()
    metadata = {"CreationDate": None} if kind == "pdf" else None
    figure.savefig(buffer, format=kind, dpi=_DPI, metadata=metadata)
    return buffer.getvalue()
