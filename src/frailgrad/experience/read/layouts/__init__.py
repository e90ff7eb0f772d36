"""Published layouts, each turned into one row for each age and group.

A layout is a function that returns the rearranged file, or None if the file is not of its kind.
To add one, write its file and list it in `LAYOUTS`.
"""

from __future__ import annotations

from frailgrad.experience.read.layouts.matrix import matrix
from frailgrad.experience.read.layouts.sex_columns import sex_columns
from frailgrad.experience.read.layouts.side_by_side import side_by_side
from frailgrad.experience.read.layouts.stacking import Request
from frailgrad.experience.read.source import Source

LAYOUTS = [side_by_side, sex_columns, matrix]


def rearranged(source: Source, request: Request) -> Source | None:
    return next(filter(None, (layout(source, request) for layout in LAYOUTS)), None)
