"""Counting deaths and exposure by age, in time linear in the lives, and their crude rates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from frailgrad.arrays import Array
from frailgrad.checks import require
from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import Anniversaries, new_year, year_of
from frailgrad.experience.samples import checked_spells
from frailgrad.experience.strata import AMOUNTS, EXPECTED, MEASURES, SQUARES
from frailgrad.intervals import TAIL, poisson_limits

# What is added to an exact age so that rounding down gives the age of the study.
AGE_SHIFT = {"last": 0.0, "nearest": 0.5}
_CACHE_ROWS = 1 << 15


def exposure_by_age(
    entry: ArrayLike, exit: ArrayLike, died: ArrayLike, age_basis: str = "last"
) -> pd.DataFrame:
    """Count the deaths and the exposed to risk of some lives, by age.

    Args:
        entry: Each life's exact age at the start of observation.
        exit: Its exact age at the end.
        died: Whether it died at `exit`.
        age_basis: `last` for age last birthday, or `nearest`.

    Returns:
        A frame of `age`, `deaths`, `central_exposure` and `initial_exposure`.

    Raises:
        InputError: If an entry age is negative, an exit age is not after it, `died` is other than
            True or False, or the age basis is unknown.
    """
    entry, exit, died = checked_spells(entry, exit, died)
    require(exit > entry, exit, "exit", "Every life needs a later exit age than its entry age.")
    if age_basis not in AGE_SHIFT:
        raise InputError(f"`age_basis` is last or nearest, not '{age_basis}'.")
    shift, ages = AGE_SHIFT[age_basis], int(exit.max(initial=0)) + 2
    totals = np.zeros((len(MEASURES), ages))
    for first in range(0, len(entry), _CACHE_ROWS):
        rows = slice(first, first + _CACHE_ROWS)
        totals += _count(entry[rows] + shift, exit[rows] + shift, died[rows], 0, ages)
    age = np.flatnonzero(totals[1])
    return pd.DataFrame({"age": age, **dict(zip(MEASURES, totals[:, age], strict=True))})


def _count(
    entry: Array, exit: Array, died: Array, row: Array | int, size: int, weight: Array | None = None
) -> Array:
    return np.asarray(count_weighted(entry, exit, died, row, size, [weight])[0])


def count_weighted(
    entry: Array,
    exit: Array,
    died: Array,
    row: Array | int,
    size: int,
    weights: Sequence[Array | None],
) -> Array:
    """For each weight, the measures in `size` cells. A spell's cell is its `row` plus the age.

    A spell adds a part year at each end, and one to every age between. The ones are a running
    sum of where they start and stop, so a long spell costs no more than a short one.
    """

    def total(cells: Array, years: Array | float, rows: Array | slice = slice(None)) -> Array:
        amounts = years if weight is None else years * weight[rows]
        return np.bincount(cells, None if np.isscalar(amounts) else amounts, size)

    first_age, last_age = np.floor(entry), np.ceil(exit) - 1
    first, last = first_age.astype(np.intp) + row, last_age.astype(np.intp) + row
    opening, closing = np.minimum(exit, first_age + 1) - entry, (exit - last_age) * (last > first)
    long, dead = np.flatnonzero(last > first + 1), np.flatnonzero(died)
    totals = np.empty((len(weights), len(MEASURES), size))
    for (deaths, central, initial), weight in zip(totals, weights, strict=True):
        central[:] = total(first, opening) + total(last, closing)
        if len(long):
            opens, closes = first[long] + 1, last[long]
            whole = np.cumsum(total(opens, 1.0, long) - total(closes, 1.0, long))
            if weight is not None:  # Rounding must not leave crumbs at ages where no one is.
                there = np.bincount(opens, None, size) - np.bincount(closes, None, size)
                whole *= np.cumsum(there) > 0
            central += whole
        deaths[:] = total(last[dead], 1.0, dead)
        initial[:] = central + total(last[dead], last_age[dead] + 1 - exit[dead], dead)
    return totals


@dataclass(frozen=True)
class _Spells:
    """Spells in exact ages. Dated ones also have days, from `start` up to but not `stop`."""

    entry: Array
    exit: Array
    died: Array
    row: Array
    weight: Array | None
    birth: Anniversaries | None
    issue: Array
    start: Array
    stop: Array

    def within(self, rows: Array, start: Array | int, stop: Array | int) -> _Spells:
        """The parts of these rows that lie between two days, or two ages if there are no dates."""
        birth = self.birth[rows] if self.birth else None
        lower, upper = (birth.exact(start), birth.exact(stop)) if birth else (start, stop)
        whole_exit = self.exit[rows]
        entry = np.maximum(self.entry[rows], lower)
        exit = np.minimum(whole_exit, upper)
        # The study's ages may have cut a spell shorter than its days.
        inside = exit > entry
        kept = slice(None) if inside.all() else inside
        return _Spells(
            entry[kept],
            exit[kept],
            (self.died[rows] & (exit == whole_exit))[kept],
            self.row[rows][kept],
            None if self.weight is None else self.weight[rows][kept],
            birth[kept] if birth else None,
            self.issue[rows][kept],
            np.maximum(self.start[rows], start)[kept],
            np.minimum(self.stop[rows], stop)[kept],
        )

    def by_year(self) -> Iterator[tuple[int, _Spells]]:
        for year in range(year_of(self.start.min()), year_of(self.stop.max() - 1) + 1):
            start, stop = new_year(year), new_year(year + 1)
            rows = np.flatnonzero((self.start < stop) & (self.stop > start))
            yield year, self.within(rows, start, stop)

    def by_duration(self) -> Iterator[tuple[int, _Spells]]:
        policy = Anniversaries.of(self.issue) if self.birth else None
        duration, stop = 0, self.issue
        while (self.stop > stop).any():
            start = stop
            # Rounded, so that 60.1 + 1 is the 61.1 that a file would hold.
            stop = policy.day(duration + 1) if policy else (self.issue + duration + 1).round(10)
            rows = np.flatnonzero((self.start < stop) & (self.stop > start))
            yield duration, self.within(rows, start[rows], stop[rows])
            duration += 1


_SPLITS = {"year": _Spells.by_year, "duration": _Spells.by_duration}


def _pieces(spells: _Spells, splits: Sequence[str]) -> Iterator[tuple[dict[str, int], _Spells]]:
    if not len(spells.entry):
        return
    if not splits:
        yield {}, spells
        return
    for value, piece in _SPLITS[splits[0]](spells):
        for labels, part in _pieces(piece, splits[1:]):
            yield {splits[0]: value, **labels}, part


def tally(
    spells: pd.DataFrame,
    keys: list[str],
    splits: list[str],
    age_basis: str,
    by_amount: bool = False,
) -> pd.DataFrame:
    """The measures by the code columns `keys`, by the `splits` (year, duration) and by age.

    `spells` is as `spells.observe` returns it.
    """
    measures, weight = (AMOUNTS, "amount") if by_amount else (MEASURES, "count")
    group, groups = _groups(spells, keys)
    shift = AGE_SHIFT[age_basis]
    ages = int(spells["exit"].to_numpy().max(initial=0)) + 2
    whole = _Spells(
        row=group * ages,
        weight=spells[weight].to_numpy() if weight in spells else None,
        birth=Anniversaries.of(spells["birth"].to_numpy()) if "birth" in spells else None,
        **{n: spells[n].to_numpy() for n in ("entry", "exit", "died", "issue", "start", "stop")},
    )
    columns: dict[str, list[Array]] = {name: [] for name in [*keys, *splits, "age", *measures]}
    for labels, piece in _pieces(whole, splits):
        totals = _count(
            piece.entry + shift,
            piece.exit + shift,
            piece.died,
            piece.row,
            len(groups) * ages,
            piece.weight,
        )
        cells = np.flatnonzero((totals[1] > 0) | (totals[0] > 0))
        found = {
            **dict(zip(keys, groups[cells // ages].T, strict=True)),
            **{name: np.full(len(cells), value) for name, value in labels.items()},
            "age": cells % ages,
            **dict(zip(measures, totals[:, cells], strict=True)),
        }
        for name, values in found.items():
            columns[name].append(values)
    nothing = np.zeros(0, int)
    return pd.DataFrame({name: np.concatenate([nothing, *got]) for name, got in columns.items()})


def _groups(spells: pd.DataFrame, keys: list[str]) -> tuple[Array, Array]:
    """Each spell's group, and each group's codes."""
    group, groups = np.zeros(len(spells), np.intp), np.zeros((1, 0), np.intp)
    for name in keys:
        codes = spells[name].to_numpy()
        levels = int(codes.max(initial=0)) + 1
        group, seen = pd.factorize(group * levels + codes)
        groups = np.column_stack([groups[seen // levels], seen % levels])
    return group, groups


def add_up(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """One row for each cell of tables that have the same labelling columns, in their order."""
    joined = pd.concat(tables, ignore_index=True)
    labels = [name for name in joined if name not in (*MEASURES, *AMOUNTS, *SQUARES, EXPECTED)]
    return joined.groupby(labels, as_index=False).sum()


def with_rates(sums: pd.DataFrame) -> pd.DataFrame:
    """Add the crude rates to a table of deaths and exposure.

    In a band of n years q is 1 - exp(-n mu).
    """
    table = sums.drop(columns=AMOUNTS, errors="ignore")
    deaths, central, width = _columns(table)
    with np.errstate(divide="ignore", invalid="ignore"):
        mu = deaths / central
        band_initial = np.where(deaths > 0, deaths / -np.expm1(-width * mu), central / width)
        initial = np.where(width == 1, table["initial_exposure"], band_initial)
        table = table.assign(
            deaths=deaths.astype(int) if np.all(deaths % 1 == 0) else deaths,
            initial_exposure=initial,
            crude_mu=mu,
            crude_q=deaths / initial,
        )
    table = with_limits(table)
    if AMOUNTS[0] in sums:
        claims, central_amount, initial_amount = (sums[name] for name in AMOUNTS)
        table = table.join(sums[AMOUNTS]).assign(
            crude_mu_amount=claims / central_amount, crude_q_amount=claims / initial_amount
        )
    return table


@np.errstate(divide="ignore", invalid="ignore")
def with_limits(table: pd.DataFrame, dispersion: Array | float = 1.0) -> pd.DataFrame:
    """Set the limits of the crude rates, for deaths with `dispersion` times chance's variance.

    At 1 they are exact: Garwood's for mu (Poisson), and Clopper and Pearson's for q (binomial).
    In a band the limits of q follow from those of mu.
    """
    deaths, central, width = _columns(table)
    initial = table["initial_exposure"].to_numpy(float)
    # Late entrants who die can make the deaths exceed the initial exposure.
    survivors = np.where(initial >= deaths - 1e-9, np.maximum(initial - deaths, 0), np.nan)
    deaths, survivors, central = (x / dispersion for x in (deaths, survivors, central))
    mu_lower, mu_upper = poisson_limits(deaths) / central
    q_lower = np.where(deaths > 0, betaincinv(deaths, survivors + 1, TAIL), 0)
    q_upper = np.where(survivors == 0, 1, betaincinv(deaths + 1, survivors, 1 - TAIL))
    return table.assign(
        mu_lower=mu_lower,
        mu_upper=mu_upper,
        q_lower=np.where(width == 1, q_lower, -np.expm1(-width * mu_lower)),
        q_upper=np.where(width == 1, q_upper, -np.expm1(-width * mu_upper)),
    )


def _columns(table: pd.DataFrame) -> tuple[Array, Array, Array]:
    """Deaths, central exposure, and each band's width, which is NaN if the band is open."""
    width = table["width"].to_numpy(float) if "width" in table else np.ones(len(table))
    deaths, central = (table[name].to_numpy(float) for name in ("deaths", "central_exposure"))
    return deaths, central, np.where(np.isfinite(width), width, np.nan)
