"""Deaths and exposure by age and by every other axis that the data has."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.checks import (
    CHECKING,
    codes,
    floats,
    numbers,
    pair_of_numbers,
    require,
    require_column,
    require_length,
    require_type,
    store,
    unchecked,
    without_checks,
)
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells
from frailgrad.experience.samples.cells import checked_rows
from frailgrad.printing import counted, listed

YEAR, DURATION, AMOUNT, SEX = "year", "duration", "amount", "sex"
KIND = "kind of life"
"""The axis of the distinct combinations of covariates."""
EXPECTED = "expected"
"""The deaths that the file itself expects, beside its exposure."""
MEASURES = ["deaths", "central_exposure", "initial_exposure"]
AMOUNTS = [f"{measure}_amount" for measure in MEASURES]
SQUARES = [f"{measure}_squares" for measure in MEASURES[1:]]
"""Exposure weighted by the square of each life's amount."""

_AMOUNT_BANDS = np.append(0, np.outer(10.0 ** np.arange(-3, 16), [1, 2, 5]))


@dataclass(frozen=True, eq=False)
class Strata:
    """One group's cells, split further by calendar year, duration, amount or factor.

    `Experience.strata` and `Strata.of` make them.

    Args:
        cells: The totals by age.
        cell: For each row, its place in `cells`.
        sums: Each row's deaths and exposure, by lives and by any amounts.
        levels: By axis, each row's calendar year, the first policy year (from 0) or least amount of
            its band, or its place in `names[axis]`.
        names: The names of the levels of each axis that is a factor.
        widths: The years in each band of durations that is wider than one.
        span: The times, in years, at which observation begins and ends.
        covariates: Numbers by name, with a value for each level of the axis `KIND`.
        effects_by_age: The covariates whose effects change with age.

    Raises:
        InputError: If the lengths differ, deaths or exposure are missing or negative, or a year
            or a duration is not a whole number.
    """

    cells: Cells
    cell: Array
    sums: Mapping[str, Array]
    levels: Mapping[str, Array] = field(default_factory=dict)
    names: Mapping[str, list[str]] = field(default_factory=dict)
    widths: Mapping[float, float] = field(default_factory=dict)
    span: tuple[float, float] = (-math.inf, math.inf)
    covariates: Mapping[str, Array] = field(default_factory=dict)
    effects_by_age: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not CHECKING.get():
            return
        require_type(self.cells, "cells", Cells, "`Cells`, as from `Cells.of`")
        for name in ("sums", "levels", "names", "widths"):
            require_type(getattr(self, name), name, Mapping, "a dict")
        if missing := [name for name in MEASURES if name not in self.sums]:
            raise InputError(f"`sums` lacks '{missing[0]}'. It needs {', '.join(MEASURES)}.")
        cell = codes(self.cell, "cell", len(self.cells.age), "`cells`")
        sums, levels = {}, {}
        for name, values in self.sums.items():
            least = 0 if name in MEASURES else -math.inf
            sums[name] = floats(values, f"sums[{name!r}]", least)
            require_length(sums[name], f"sums[{name!r}]", cell, "cell")
        for axis, values in self.levels.items():
            levels[axis] = _checked_levels(values, f"levels[{axis!r}]")
            require_length(levels[axis], f"levels[{axis!r}]", cell, "cell")
            if axis in self.names:
                codes(levels[axis], f"levels[{axis!r}]", len(self.names[axis]), "`names`")
        span = pair_of_numbers(self.span, "span", infinite=True)
        if span[0] > span[1]:
            raise InputError(f"`span` must begin before it ends, and is {span}.")
        store(self, cell=cell, sums=sums, levels=levels, span=span)

    @classmethod
    def of(
        cls,
        age: ArrayLike,
        deaths: ArrayLike,
        exposure: ArrayLike,
        basis: Literal["central", "initial"] = "central",
        *,
        year: ArrayLike | None = None,
        duration: ArrayLike | None = None,
    ) -> Strata:
        """Rows by age last birthday, and by calendar `year` or policy `duration` from 0.

        Strata.of([60, 60, 61, 61], [9, 8, 11, 9], [1000] * 4, year=[2020, 2021] * 2)
        """
        rows = checked_rows(age, deaths, exposure, basis)
        ages, cell = np.unique(rows.age, return_inverse=True)
        cells = Cells.of(
            ages, np.bincount(cell, rows.deaths), np.bincount(cell, rows.exposure), basis
        )
        given = {YEAR: year, DURATION: duration}
        levels = {axis: _checked_years(x, axis) for axis, x in given.items() if x is not None}
        for axis, values in levels.items():
            require_length(values, axis, rows.age, "age")
        with unchecked():
            return cls(cells, cell, _sums(rows), levels).over(levels)

    @classmethod
    @without_checks
    def by_age(cls, cells: Cells) -> Strata:
        return cls(cells, np.arange(len(cells.age)), _sums(cells))

    @property
    def deaths(self) -> Array:
        return self.sums["deaths"]

    @property
    def has_amounts(self) -> bool:
        return SQUARES[0] in self.sums and bool(self.sums[SQUARES[0]].sum() > 0)

    @property
    @without_checks
    def rows(self) -> Cells:
        """Each row as a cell of its own, so that ages repeat."""
        cells, cell = self.cells, self.cell
        deaths, central, initial = (self.sums[name] for name in MEASURES)
        return Cells(
            age=cells.age[cell],
            start=cells.start[cell],
            width=cells.width[cell],
            deaths=deaths,
            central=central,
            initial=initial,
            basis=cells.basis,
        )

    @cached_property
    def time(self) -> Array | None:
        """The middle of each row's year, or of the part of that year which was observed."""
        if (year := self.levels.get(YEAR)) is None:
            return None
        begins, ends = self.span
        return np.asarray(np.clip(year, begins, ends) + np.clip(year + 1, begins, ends)) / 2

    @cached_property
    def duration(self) -> Array:
        """Each row's policy year: the middle one of a band, and infinite if it is not known."""
        first = self.levels.get(DURATION, np.full(len(self.cell), np.inf))
        duration = first.astype(float)
        for start, width in self.widths.items():
            duration[first == start] = start + np.floor((width - 1) / 2)
        return duration

    @cached_property
    def kind(self) -> Array:
        """Each row's place in the `covariates`."""
        return np.asarray(self.levels.get(KIND, np.zeros(len(self.cell))), np.intp)

    def places(self, axis: str) -> tuple[Array, Array]:
        """The levels of an axis in order, and the place of each row among them."""
        if axis not in self._places:
            place, levels = pd.factorize(self.levels[axis], sort=True)
            self._places[axis] = levels, place
        return self._places[axis]

    def varies(self, axis: str) -> bool:
        """Whether it has several levels. Amounts must differ between rows that are else alike."""
        return self._amounts_vary if axis == AMOUNT else len(self.places(axis)[0]) > 1

    @cached_property
    def _places(self) -> dict[str, tuple[Array, Array]]:
        return {}

    @cached_property
    def _amounts_vary(self) -> bool:
        return len(self.over(set(self.levels) - {AMOUNT}).cell) < len(self.cell)

    @without_checks
    def over(self, axes: Collection[str]) -> Strata:
        """Added up over every axis but age and these."""
        levels = {axis: x for axis, x in self.levels.items() if axis in axes}
        first, row = combinations([self.cell, *(self.places(axis)[1] for axis in levels)])
        return replace(
            self,
            cell=self.cell[first],
            sums={name: np.bincount(row, x) for name, x in self.sums.items()},
            levels={axis: x[first] for axis, x in levels.items()},
            covariates=self.covariates if KIND in levels else {},
        )

    @without_checks
    def take(self, rows: Array) -> Strata:
        """These rows alone. The `cells` keep every age, and hold the totals of these rows."""
        kept = replace(
            self,
            cell=self.cell[rows],
            sums={name: values[rows] for name, values in self.sums.items()},
            levels={axis: values[rows] for axis, values in self.levels.items()},
        )
        deaths, central, initial = (kept.at_each_age(kept.sums[name]) for name in MEASURES)
        cells = replace(self.cells, deaths=deaths, central=central, initial=initial)
        return replace(kept, cells=cells)

    def in_years(self, years: Collection[int]) -> Array:
        """Which rows are of these calendar years."""
        return np.isin(self.levels.get(YEAR, np.zeros(len(self.cell))), list(years))

    def by_year(self, values: Mapping[int, float]) -> Array:
        """For each row the value of its calendar year, or 0."""
        own = (self.in_years([year]) * value for year, value in values.items())
        return sum(own, np.zeros(len(self.cell)))

    def without_years(self, years: Collection[int]) -> Strata:
        return self.take(~self.in_years(years))

    @without_checks
    def with_ultimate(self, select_period: int) -> Strata:
        """With every duration from `select_period` on as one level."""
        capped = {DURATION: np.minimum(self.levels[DURATION], select_period)}
        return replace(self, levels={**self.levels, **capped}, widths={select_period: math.inf})

    def weighted(self, by_amounts: bool) -> tuple[Array, Array, Array]:
        """Each row's deaths and exposure, and its exposure with each life's weight squared."""
        exposure = f"{self.cells.basis}_exposure"
        if not by_amounts:
            return self.deaths, self.sums[exposure], self.sums[exposure]
        return (
            self.sums[AMOUNTS[0]],
            self.sums[f"{exposure}_amount"],
            self.sums[f"{exposure}_squares"],
        )

    @without_checks
    def by_amounts(self, unit: float) -> Strata:
        """With claims and exposure by amounts, in this unit, in place of those by lives."""
        sums = {name: self.sums[f"{name}_amount"] / unit for name in MEASURES}
        deaths, central, initial = map(self.at_each_age, sums.values())
        cells = replace(self.cells, deaths=deaths, central=central, initial=initial)
        squares = {name: self.sums[name] / unit**2 for name in SQUARES}
        return replace(self, cells=cells, sums=sums | squares)

    def at_each_age(self, values: Array) -> Array:
        """The total in each of `cells` of a value for each row. Leading axes are kept."""
        totals = [np.bincount(self.cell, x, len(self.cells.age)) for x in np.atleast_2d(values)]
        return np.reshape(totals, (*values.shape[:-1], -1))

    def label(self, axis: str, first: float, following: float = math.inf) -> str:
        """A level in words. A band of amounts ends where the `following` one begins."""
        if axis in self.names:
            return self.names[axis][int(first)]
        if axis == AMOUNT:
            start, end = f"{first:,.12g}", f"{following:,.12g}"
            return f"{start} and over" if math.isinf(following) else f"{start} to {end}"
        width = self.widths.get(first, 1) if axis == DURATION else 1
        if math.isinf(width):
            return f"{first:g}+" if first < ULTIMATE else "ultimate"
        return f"{first:g}" if width == 1 else f"{first:g}-{first + width - 1:g}"

    def __repr__(self) -> str:
        lines = [f"Strata: {self.cells.in_words}"]
        if self.levels and len(self.cell):
            axes = listed(map(self._axis_in_words, self.levels))
            lines.append(f"  {counted(len(self.cell), 'row')}, by {axes}")
        return "\n".join(lines)

    def _axis_in_words(self, axis: str) -> str:
        levels = self.places(axis)[0]
        if axis not in (YEAR, DURATION):
            return f"{axis} ({counted(len(levels), 'band' if axis == AMOUNT else 'level')})"
        first, last = self.label(axis, levels[0]), self.label(axis, levels[-1])
        return f"{axis} ({first})" if first == last else f"{axis} ({first} to {last})"


ULTIMATE = 999.0
"""The duration of rows that are only said to be past the select period."""


def combinations(codes: Sequence[Array]) -> tuple[Array, Array]:
    """A row of each distinct combination of some codes from 0, in order, and each row's place."""
    code, size = np.zeros(len(codes[0]), np.int64), 1
    for own in codes:
        count = int(own.max(initial=0)) + 1
        if size * count > 1 << 62:
            code = np.unique(code, return_inverse=True)[1]
            size = int(code.max()) + 1
        code, size = code * count + own, size * count
    if size > 8 * len(code):
        return np.unique(code, return_index=True, return_inverse=True)[1:]
    first = np.full(size, -1)
    first[code[::-1]] = np.arange(len(code))[::-1]
    return first[first >= 0], (np.cumsum(first >= 0) - 1)[code]


def distinct_values(columns: Mapping[str, Array], count: int) -> tuple[Array, dict[str, Array]]:
    """Each of `count` rows' place among the distinct combinations of values, and those values."""
    codes = [pd.factorize(x, use_na_sentinel=False)[0] for x in columns.values()]
    first, place = combinations(codes or [np.zeros(count, int)])
    return place, {name: x[first] for name, x in columns.items()}


def amount_band(amount: Array) -> tuple[Array, Array]:
    """The least amount of each band that occurs, and the place of each amount among those.

    Bands begin at 1, 2 and 5 times a power of ten.
    """
    band = np.searchsorted(_AMOUNT_BANDS, amount * (1 + 1e-9), side="right") - 1
    occurs = np.bincount(band, minlength=len(_AMOUNT_BANDS)) > 0
    return _AMOUNT_BANDS[occurs], (np.cumsum(occurs) - 1)[band]


def _checked_levels(given: ArrayLike, name: str) -> Array:
    levels = numbers(given, name)
    require_column(levels, name)
    require(~np.isnan(levels), levels, name, "Give every row a level, or leave that row out.")
    return levels


def _checked_years(given: ArrayLike, axis: str) -> Array:
    """Calendar years or policy years. A duration that is not known is infinite."""
    years = floats(given, axis) if axis == YEAR else _checked_levels(given, axis).astype(float)
    mend = "Give whole calendar years." if axis == YEAR else "Give whole policy years, from 0."
    require((years >= 0) & (years == np.floor(years)), years, axis, mend)
    return years


def _sums(cells: Cells) -> dict[str, Array]:
    return dict(zip(MEASURES, (cells.deaths, cells.central, cells.initial), strict=True))
