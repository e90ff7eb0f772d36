"""One look for every figure: labelled, and readable in grey."""

from __future__ import annotations

import base64
import io
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from frailgrad.files import replacing

_COLOURS = ("#111111", "#0072B2", "#D55E00", "#009E73", "#7B4FA3", "#8A6D00")
_DASHES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (9, 3)))
_DPI = 120

mpl.rcParams.update(
    {
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 11,
        "font.size": 10,
        "grid.color": "#e4e4e4",
        "legend.frameon": False,
    }
)


def new_figure(width: float = 7.5, height: float = 4.2) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def line(index: int) -> dict[str, Any]:
    """The look of a figure's index-th curve. Dashes tell curves apart where colour cannot."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, path: Path) -> None:
    """Write a PNG or a PDF, by the path's ending, without a timestamp."""
    kind = path.suffix.lstrip(".")
    with replacing(path) as partial:
        metadata = {"CreationDate": None} if kind == "pdf" else None
        figure.savefig(partial, format=kind, dpi=_DPI, metadata=metadata)


def data_uri(figure: Figure) -> str:
    """The figure as the source of an image inside a self-contained page."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DPI)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
