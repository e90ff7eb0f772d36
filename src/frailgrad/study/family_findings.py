"""What a study says of its groups as a family: tables that cross, and ties that strain."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit.axis_findings import advice_on_fitting
from frailgrad.experience.samples import Cells
from frailgrad.experience.strata import DURATION, YEAR
from frailgrad.fitting.result import FamilyTies
from frailgrad.groups import Group, alike_but_for, group_label, labelled
from frailgrad.models.mortality import Mortality
from frailgrad.printing import with_and
from frailgrad.settings.axes import Axes
from frailgrad.study.records import GroupVerdict

# In standard errors: a clear difference between two groups, and a strain that is worth a warning.
_CLEAR, _STRAINED = 2.58, 3.5
_YEARS_APART = 2
# One q is above another if it is so by this share of it.
_ABOVE = 1e-4
_LATER_LIFE, COHORT_AGE = 45, 65


@dataclass(frozen=True, eq=False)
class GroupTable:
    """A group's deaths and exposure, their variance ratio, and its life table's q by age.

    With improvement, `cohort` has the q ahead of a life aged `COHORT_AGE`.
    """

    group: Group
    cells: Cells
    dispersion: float
    q: pd.Series
    cohort: pd.Series | None = None


def crossings(tables: Sequence[GroupTable]) -> pd.DataFrame:
    """A row for each table that rises above another, though its own deaths are clearly lighter.

    Only groups that differ in one column are compared.
    """
    rows, groups = [], [table.group for table in tables]
    for column in groups[0] if tables else ():
        for places in alike_but_for(groups, column) if column not in (YEAR, DURATION) else ():
            if len(places) > 1:
                rows += _in_tables_or_cohorts([tables[place] for place in places], column)
    return pd.DataFrame(rows)


def _in_tables_or_cohorts(tables: Sequence[GroupTable], column: str) -> list[dict[str, Any]]:
    rows = _crossings(tables, [table.q for table in tables], column, "life table")
    if all(table.cohort is not None for table in tables):
        rows += _crossings(tables, [table.cohort for table in tables], column, "cohort")
    worst_last = sorted(rows, key=lambda row: row["most_above"])
    return list({(row["lighter"], row["heavier"]): row for row in worst_last}.values())


@np.errstate(divide="ignore", invalid="ignore")
def _crossings(
    tables: Sequence[GroupTable], curves: Sequence[pd.Series], column: str, kind: str
) -> list[dict[str, Any]]:
    """Data of different dates may be lighter though their table is not, and are passed over."""
    rates = pd.concat(curves, axis=1).sort_index()
    q, (ratios, variances), rows = rates.where(rates < 1).to_numpy(), _levels(tables), []
    overall = _overall(tables)
    for place, table in enumerate(tables):
        gaps = np.log(ratios / ratios[place]) / np.sqrt(variances + variances[place])
        excess = q[:, [place]] / q - 1
        above = (excess > _ABOVE) & (gaps > _CLEAR) & (overall > overall[place])
        rows += [
            {
                "column": column,
                "lighter": group_label(table.group),
                "heavier": group_label(tables[other].group),
                "lighter_by": 1 - ratios[place] / ratios[other],
                "rates": kind,
                "ages": _in_runs(rates.index[above[:, other]].to_numpy()),
                "most_above": np.nanmax(excess[:, other]),
            }
            for other in np.flatnonzero(above.any(axis=0)).tolist()
        ]
    return rows


def _overall(tables: Sequence[GroupTable]) -> Array:
    """Each life table's q, summed over the exposure of all the groups."""
    exposure = (
        pd.concat(pd.Series(x.cells.central, x.cells.age) for x in tables).groupby(level=0).sum()
    )
    rates = pd.concat([table.q for table in tables], axis=1).dropna()
    return np.asarray((exposure.reindex(rates.index, fill_value=0) + 1e-9) @ rates)


def _levels(tables: Sequence[GroupTable]) -> tuple[Array, Array]:
    """Each group's deaths over those that the rates of all expect, and the variance of its log."""
    ages = np.concatenate([table.cells.age for table in tables])
    cell = np.unique(ages, return_inverse=True)[1]
    group = np.repeat(np.arange(len(tables)), [len(table.cells.age) for table in tables])
    deaths = np.concatenate([table.cells.deaths for table in tables])
    exposure = np.concatenate([table.cells.central for table in tables])
    rates = np.nan_to_num(np.bincount(cell, deaths) / np.bincount(cell, exposure), posinf=0)
    actual, expected = np.bincount(group, deaths), np.bincount(group, exposure * rates[cell])
    return actual / expected, np.array([table.dispersion for table in tables]) / actual


def _in_runs(ages: Array) -> str:
    """Such as `20 to 24 and 96 to 119`."""
    runs = np.split(ages, np.flatnonzero(np.diff(ages) > 1) + 1)
    return with_and(f"{x[0]:g} to {x[-1]:g}" if len(x) > 1 else f"{x[0]:g}" for x in runs)


def falling_rates(rates: Mortality, first: int, last: int) -> Iterator[str]:
    """A warning if q falls with age, between these ages and in later life."""
    ages = np.arange(max(first, _LATER_LIFE), last + 1)
    if len(ages) > 1 and (falls := np.diff(rates.q(ages)) < 0).any():
        yield (
            f"Its q falls with age, at {_in_runs(ages[1:][falls])}. Deaths at old ages that go "
            "unreported do that. Compare the crude rates, and end `ages` before the fall."
        )


def against_the_order(group: Group, ties: FamilyTies) -> Iterator[str]:
    if ties.heavier and ties.strain > _STRAINED:
        yield labelled(
            group,
            "The deaths are against the `order`: without it this table would lie above that of "
            f"{group_label(ties.strained_by)}, by up to {ties.strain:.1f} standard errors. Check "
            "that the levels come lightest first, and that the order holds for these groups.",
        )


def on_different_dates(centres: Sequence[float]) -> Iterator[str]:
    """`centres` are those of the data of a family's groups, which has no trend."""
    if centres and max(centres) - min(centres) > _YEARS_APART:
        yield (
            f"The groups' data are of different dates, centred from {min(centres):.1f} to "
            f"{max(centres):.1f}. The family and its `order` compare the rates as they were "
            "observed, so the improvement between those dates passes for a difference between "
            "the groups. Fit a `trend`."
        )


def on_shared_shocks(group: Group, shocks: pd.DataFrame, scale: float) -> Iterator[str]:
    """Where a group's own excess is clearly not the family's. `scale` is variance over mean."""
    for row in shocks.itertuples():
        expected = row.expected * (1 + row.excess)
        if abs(row.actual - expected) > _STRAINED * np.sqrt(expected * scale):
            yield labelled(
                group,
                f"Its own excess mortality in {row.year} is {row.actual / row.expected - 1:+.0%}, "
                f"and the family's is {row.excess:+.0%}. The difference goes into its rates. Leave "
                "that year out with `where`.",
            )


def with_advice_on_sharing(verdict: GroupVerdict, axes: Axes) -> GroupVerdict:
    """In place of advice to fit what the family has fitted already."""
    fitted = advice_on_fitting(axes)
    shared = (
        "The family shares one trend and one set of select effects. To give each group its own, "
        "leave out `together` and `order`."
    )
    advice = [shared if text in fitted else text for text in verdict.advice]
    return replace(verdict, advice=list(dict.fromkeys(advice)))
