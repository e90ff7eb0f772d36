"""A table with a multiple of its force and an age rating, as in "112% of S1PMA, less one year"."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import without_checks
from frailgrad.errors import InputError
from frailgrad.models.improvement import Published
from frailgrad.models.table import Table


class Adjusting(Protocol):
    """A table under a multiple and an age shift, with its own rates moved to any `date`."""

    def __call__(self, multiple: float, age_shift: float, date: float | None = None) -> Table: ...


@without_checks
def adjusted(table: Table, multiple: float, age_shift: float) -> Table:
    """`table` has a row for each whole age x, and gets `multiple` times its force at x + the shift.

    Between two rows ln of the force runs straight. Select rates move with the ultimate ones.
    """
    if multiple == 1 and not age_shift:
        return table
    years = math.floor(age_shift)
    part, ages = age_shift - years, table.edges[:-1] - years
    rows = np.flatnonzero((ages >= 0) & (ages + part <= ages[-1]))
    if not len(rows):
        raise InputError(f"With an `age_shift` of {age_shift:g} the table has no ages left.")

    def between_rows(log_values: Array) -> Array:
        if not part:
            return log_values[..., rows]
        return (1 - part) * log_values[..., rows] + part * log_values[..., rows + 1]

    with np.errstate(divide="ignore", invalid="ignore"):
        force = multiple * np.exp(between_rows(np.log(table.force)))
    result = Table(np.append(ages[rows], ages[rows[-1]] + 1), force)
    if isinstance(timing := table.timing, Published):
        select, first = between_rows(timing.select), float(result.edges[0])
        return replace(result, timing=replace(timing, table=result, select=select, first_age=first))
    return result
