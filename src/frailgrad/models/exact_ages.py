"""A table whose years of age do not start on birthdays, put on exact ages."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from frailgrad.arrays import Array
from frailgrad.models.improvement import Published
from frailgrad.models.table import Table

_STEEPEST = 0.3


def by_exact_age(table: Table, years_before: float) -> Table:
    """`table` has a row for each whole age x, which holds from exact age x less `years_before`.

    A row that spans a birthday is cut there. Its halves keep its q, and share its force as the
    slope of the neighbouring rows implies, so that a year from either age is right.
    """
    if not years_before:
        return table
    rows, factors = np.arange(len(table.force)), np.ones(len(table.force))
    edges = table.edges - years_before
    if years_before % 1:
        # A row that begins before birth has only its second half.
        rise = np.where(edges[:-1] < 0, 1.0, np.exp(_slopes(table.force) / 2))
        rows, factors = np.repeat(rows, 2), np.column_stack([2 / (1 + rise), 2 * rise / (1 + rise)])
        edges, factors = edges[0] + np.arange(len(rows) + 1) / 2, factors.ravel()
    if years_before < 0:
        # A life is of the table's first age from that birthday, whenever its policy year begins.
        rows, edges = np.append(0, rows), np.append(table.edges[0], edges)
        factors = np.append(factors[0] ** 2 / factors[1], factors)
    born = edges[1:] > 0
    rows, edges = rows[born], np.maximum(edges[np.append(born, True)], 0)
    exact = Table(edges, table.force[rows] * factors[born])
    if isinstance(timing := table.timing, Published):
        timing = replace(timing, table=exact, select=timing.select[:, rows])
    return replace(exact, timing=timing)


@np.errstate(divide="ignore", invalid="ignore")
def _slopes(force: Array) -> Array:
    """That of ln mu at each row: the gentler of its two sides, and none at a peak or a trough."""
    steps = np.diff(np.log(force))
    if not len(steps):
        return np.zeros(1)
    before, after = np.append(steps[0], steps), np.append(steps, steps[-1])
    gentler = np.where(np.abs(before) < np.abs(after), before, after)
    usable = (before * after > 0) & np.isfinite(gentler) & np.isfinite(force)
    return np.where(usable, np.clip(gentler, -_STEEPEST, _STEEPEST), 0.0)
