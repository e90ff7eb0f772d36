"""Splitting individual lives by calendar year, policy duration, amount and group."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from frailgrad.arrays import Array
from frailgrad.experience.clean.anniversaries import Anniversaries, decimal_year, new_year
from frailgrad.experience.expose.exposure import count_weighted
from frailgrad.experience.samples import Cells, Lives
from frailgrad.experience.strata import (
    AMOUNT,
    AMOUNTS,
    DURATION,
    MEASURES,
    SQUARES,
    YEAR,
    Strata,
    amount_band,
)

SINGLE_YEARS, _LATER_BANDS = 5, (10, 20)
_LIVES_AT_ONCE = 1 << 14
# A group's axis is left out if it would make more strata than this.
_MOST_STRATA = 4_000_000
ROUNDING = 1e-9
# The rows of some lives, the stratum of each but for its age, and ages at the start and the end.
Pieces = tuple[Array, Array, Array, Array]


def issue_ages(lives: Lives) -> Array:
    """The age from which each life's duration counts.

    Anniversaries fall whole years of age later, to within a day. For a life that dies they are
    placed so that the death falls in its right policy year.
    """
    if lives.issue is None or lives.birth is None:
        return lives.entry if lives.issue is None else lives.issue
    birthdays = Anniversaries.of(lives.birth)
    ages, dead = birthdays.exact(lives.issue), np.flatnonzero(lives.died)
    exit = lives.exit[dead]
    years = Anniversaries.of(lives.issue[dead]).completed(birthdays[dead].day_at(exit) - 1)
    ages[dead] = np.clip(ages[dead], exit - years - 1, exit - years - 1 / 366)
    return ages


def cut_at_new_years(lives: Lives, years: Sequence[int]) -> Pieces:
    """Dated lives' time, cut where each of these years begins.

    A piece's key is the number of those new years that it follows.
    """
    assert lives.birth is not None
    every, own = np.unique(Anniversaries.of(lives.birth).slot, return_inverse=True)
    ages = np.array([Anniversaries(every).exact(new_year(year)) for year in years])[:, own]
    cuts = np.vstack([lives.entry, np.clip(ages, lives.entry, lives.exit), lives.exit])
    key, rows = np.nonzero(cuts[1:] > cuts[:-1])
    return rows, key, cuts[key, rows], cuts[key + 1, rows]


def cut_around(lives: Lives, years: Sequence[int]) -> Pieces:
    """Dated lives' time, cut where each of these years begins and ends.

    A piece's key is its year's place among them, from 1, or 0 if it is in none.
    """
    edges = sorted({*years, *(year + 1 for year in years)})
    rows, key, start, end = cut_at_new_years(lives, edges)
    places = np.array([0, *(years.index(year) + 1 if year in years else 0 for year in edges)])
    return rows, places[key], start, end


def observed_span(lives: Lives) -> tuple[float, float]:
    """When the first of some dated lives enters and the last leaves, in years, to within a day."""
    assert lives.birth is not None
    born = decimal_year(lives.birth)
    first, last = float(np.min(born + lives.entry)), float(np.max(born + lives.exit))
    first, last = (round(x) if abs(x - round(x)) < 0.01 else x for x in (first, last))
    return first, max(last, first + 0.01)


class Splitter:
    """The strata of lives whose totals by age are `cells`. Select years are kept apart."""

    def __init__(self, lives: Lives, cells: Cells, select_period: int = 0) -> None:
        self._lives, self._cells = lives, cells
        oldest = int(max(cells.age.max(initial=0), lives.exit.max(initial=0)))
        self._youngest = int(min(cells.age.min(initial=oldest), lives.entry.min(initial=oldest)))
        self._ages = oldest + 2 - self._youngest
        single = max(select_period, SINGLE_YEARS)
        durations = np.array([*range(single + 1), *(d for d in _LATER_BANDS if d > single)], float)
        self._span = -math.inf, math.inf
        self._axes = {DURATION: durations}
        if lives.birth is not None and len(lives.exit):
            self._span = first, last = observed_span(lives)
            self._axes[YEAR] = np.arange(math.floor(first) - 1, math.ceil(last) + 1.0)
        # What does not change through a life's time is one code.
        self._fixed = np.zeros(len(lives.exit), np.int32)
        if lives.amount is not None:
            self._add(AMOUNT, *amount_band(lives.amount))
        for axis, (codes, names) in lives.groups.items():
            if self._size * len(names) <= _MOST_STRATA:
                self._add(axis, np.arange(len(names)), codes)

    def _add(self, axis: str, levels: Array, codes: Array) -> None:
        self._fixed += codes.astype(np.int32) * (self._size // self._ages)
        self._axes[axis] = levels

    @property
    def _size(self) -> int:
        return self._ages * math.prod(map(len, self._axes.values()))

    def pieces(self) -> Iterator[Pieces]:
        """The lives' time, cut at each new year and wherever a band of durations ends."""
        edges, step = self._axes[DURATION], max(_LIVES_AT_ONCE, self._size // 8)
        band_of = np.searchsorted(edges, np.arange(edges[-1] + 1), side="right") - 1
        ends = np.append(edges[1:], np.inf)
        for first in range(0, len(self._lives.exit), step):
            lives = self._lives.take(slice(first, first + step))
            issued, found = issue_ages(lives), []
            rows, year, start, exit = self._by_year(lives)
            while len(rows):
                years = np.clip(start - issued[rows] + ROUNDING, 0, edges[-1]).astype(np.intp)
                band = band_of[years]
                cut = issued[rows] + ends[band]
                going = np.flatnonzero(cut < exit - ROUNDING)
                end = exit.copy()
                end[going] = cut[going]
                found.append((rows + first, year * len(edges) + band, start, end))
                rows, year, start, exit = rows[going], year[going], cut[going], exit[going]
            if found:
                rows, key, start, end = map(np.concatenate, zip(*found, strict=True))
                yield rows, key + self._fixed[rows], start, end

    def _by_year(self, lives: Lives) -> Pieces:
        if lives.birth is None:
            rows = np.flatnonzero(lives.exit > lives.entry)
            return rows, np.zeros(len(rows), np.intp), lives.entry[rows], lives.exit[rows]
        # The first year and the last lie outside the data.
        return cut_at_new_years(lives, self._axes[YEAR][1:].astype(int).tolist())

    @cached_property
    def _totals(self) -> tuple[Array, dict[str, Array]]:
        """The code of each stratum that has exposure, and its sums."""
        lives, cells = self._lives, self._cells
        shift = np.max(cells.age - cells.start, initial=0)
        powers = 1 if lives.amount is None else 3
        totals = np.zeros((powers, len(MEASURES), self._size))
        for rows, key, start, end in self.pieces():
            died = lives.died[rows] & (end == lives.exit[rows])
            amounts = [] if lives.amount is None else [lives.amount[rows], lives.amount[rows] ** 2]
            totals += count_weighted(
                entry=start + shift,
                exit=end + shift,
                died=died,
                row=key * self._ages - self._youngest,
                size=self._size,
                weights=[None, *amounts],
            )
        codes = np.flatnonzero((totals[0, 0] > 0) | (totals[0, 1] > 0))
        codes = codes[np.isin(codes % self._ages + self._youngest, cells.age)]
        sums = np.maximum(totals[..., codes], 0).reshape(powers * len(MEASURES), -1)
        named = zip([*MEASURES, *AMOUNTS, "", *SQUARES], sums, strict=False)
        return codes, {name: x for name, x in named if name}

    @cached_property
    def strata(self) -> Strata:
        codes, sums = self._totals
        shape = [len(levels) for levels in reversed(self._axes.values())]
        age, *places = reversed(np.unravel_index(codes, [*shape, self._ages]))
        levels = {axis: x[at] for (axis, x), at in zip(self._axes.items(), places, strict=True)}
        edges = self._axes[DURATION].tolist()
        widths = zip(edges, np.diff(edges, append=np.inf).tolist(), strict=True)
        return Strata(
            self._cells,
            np.searchsorted(self._cells.age, age + self._youngest),
            sums,
            levels,
            {axis: names for axis, (_, names) in self._lives.groups.items() if axis in levels},
            {start: width for start, width in widths if width > 1},
            self._span,
        )

    def row_of(self, key: Array, cell: Array) -> Array:
        """The row of `strata` for pieces that each lie within one cell."""
        return self._rows[key * self._ages + self._cells.age[cell].astype(int) - self._youngest]

    @cached_property
    def _rows(self) -> Array:
        """For every code, the first row that is not below it."""
        codes = self._totals[0]
        return np.minimum(np.searchsorted(codes, np.arange(self._size)), len(codes) - 1)
