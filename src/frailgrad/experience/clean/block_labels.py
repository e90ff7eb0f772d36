"""A label that is written on the first row of its block of ages alone, as a pivot table has it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.experience.clean.age_labels import first_age
from frailgrad.experience.clean.roles import Layout
from frailgrad.experience.read.source import Chunk, by_value

_LABELS = ("sex", "year", "duration")


def with_block_labels(layout: Layout) -> Layout:
    """Each such label is given to every row of its block."""
    source, sample = layout.source, layout.source.first
    if "age" not in layout.roles or layout.shape.kind == "portfolio" or len(sample) < 4:
        return layout
    age = by_value(sample.cells[layout.roles["age"]], first_age, float)
    rows = np.flatnonzero(~np.isnan(age))
    starts = np.append(True, np.diff(age[rows]) < 0)
    if not 1 < starts.sum() <= len(rows) / 2:
        return layout
    measures = {at for role, at in layout.roles.items() if role not in _LABELS}
    sparse = []
    for at in set(range(len(source.header))) - measures:
        filled = sample.taken(at, rows).is_valid().to_numpy(zero_copy_only=False)
        if filled[0] and filled.sum() > 1 and not (filled & ~starts).any():
            sparse.append(at)
            source.note(f"Each value of '{source.called(at)}' holds for the ages below it.")
    if not sparse:
        return layout

    def chunks() -> Iterator[Chunk]:
        latest = dict.fromkeys(sparse, pa.nulls(1, pa.string()))
        for chunk in source.chunks():
            cells, has_age = list(chunk.cells), chunk.cells[layout.roles["age"]].is_valid()
            for at in sparse:
                filled = pc.fill_null_forward(pa.concat_arrays([latest[at], cells[at]]))
                cells[at], latest[at] = pc.if_else(has_age, filled[1:], cells[at]), filled[-1:]
            yield Chunk(chunk.lines, cells, chunk.surplus, chunk.numbers, chunk.dates)

    return replace(layout, source=replace(source, chunks=chunks))
