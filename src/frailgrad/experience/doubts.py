"""Doubts about whether a group's deaths and exposure are those of people at all.

The tests compare a graduation with the data, so they cannot find such a fault in the data.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from frailgrad.experience.expose import checks
from frailgrad.experience.result import Experience
from frailgrad.experience.samples.plausibility import Finding, implausible, lightest_share
from frailgrad.experience.strata import AMOUNTS, DURATION
from frailgrad.groups import Group, labelled

NO_SURVIVORS = "the experience holds only deaths"
_ONLY_DEATHS = (
    "Give the lives who survived as well, as in a file of the policies in force. If there is only "
    "a list of claims, set `deaths_only: true` (--deaths-only) and the `period` that it covers."
)
_OF_AMOUNTS = "The claims and the exposure by amounts may be in different units"
_MOST_WARNINGS = 12


@dataclass(frozen=True)
class Doubt:
    """It holds for every population that has the values of `group`. `finding` is a clause."""

    group: Group
    finding: str
    advice: str
    warning: str = ""
    by_amounts: bool = False

    @property
    def headline(self) -> str:
        return f"Rejected, whatever the tests say: {self.finding}."


def doubt_about(experience: Experience, population: Group, by_amounts: bool) -> Doubt | None:
    """The first of those that were found on reading it, for a graduation with this weight."""
    for saved in experience.summary.get("doubts", []):
        doubt = Doubt(**saved)
        if doubt.group.items() <= population.items() and (by_amounts or not doubt.by_amounts):
            return doubt
    return None


def find_doubts(experience: Experience, all_die: Sequence[Group], noun: str) -> list[Doubt]:
    """`all_die` are the groups that hold only deaths, and `noun` is what an input is called."""
    doubts = [Doubt(group, NO_SURVIVORS, _ONLY_DEATHS) for group in all_die]
    table = experience.exposure
    names = [*experience.by, *filter(None, [experience.member])]
    found: list[Doubt] = []
    unsuspected, left = [], np.ones(len(table), bool)
    for values, rows in table.groupby(names, sort=False) if names else [((), table)]:
        group = dict(zip(names, values, strict=True))
        if own := list(_outside_human_range(experience, group, rows, noun)):
            found += own
            left[rows.index] = False
        else:
            unsuspected.append(group)
    if len(unsuspected) > 1:  # Groups that are each too thin to show a fault may show it together.
        for shared in _outside_human_range(experience, {}, table[left], noun):
            groups = unsuspected if found else [{}]
            found += [replace(shared, group=group) for group in groups]
    return doubts + found


def warnings_on(doubts: Sequence[Doubt]) -> list[str]:
    return list(dict.fromkeys(doubt.warning for doubt in doubts if doubt.warning))[:_MOST_WARNINGS]


def _outside_human_range(
    experience: Experience, group: Group, rows: pd.DataFrame, noun: str
) -> Iterator[Doubt]:
    rows = rows[np.isfinite(rows["width"])] if "width" in rows else rows
    age = (rows["age"] + rows.get("width", 1) / 2).to_numpy(float)
    deaths, exposure = (rows[name].to_numpy(float) for name in ("deaths", "central_exposure"))
    if found := _finding(experience, group, age, deaths, exposure):
        causes = checks.likely_causes(found, experience.shape == "grouped", noun)
        yield _doubt(group, "The experience", found, causes)
    elif AMOUNTS[0] in rows and (claims := rows[AMOUNTS[0]].fillna(0)).sum() > 0:
        # In units of the mean claim, the claims weigh as much as the deaths.
        unit = claims.sum() / max(deaths.sum(), 1)
        claims, amounts = (rows[name].fillna(0).to_numpy(float) / unit for name in AMOUNTS[:2])
        found = _finding(experience, group, age, claims, amounts) if amounts.any() else None
        if found and found.fault in ("high", "low"):
            doubt = _doubt(group, "The experience by amounts", found, _OF_AMOUNTS)
            yield replace(doubt, by_amounts=True)


def _finding(
    experience: Experience, group: Group, age: np.ndarray, deaths: np.ndarray, exposure: np.ndarray
) -> Finding | None:
    """Lives who were underwritten lately may be lighter than any population."""
    found = implausible(age, deaths, exposure)
    if found is None or found.fault != "low" or not experience.summary["issue_dates"]:
        return found
    strata = experience.strata(group)
    if DURATION not in strata.levels:
        return found
    share = lightest_share(strata.rows.middle, strata.duration, strata.rows.central)
    return implausible(age, deaths, exposure, share)


def _doubt(group: Group, what: str, found: Finding, causes: str) -> Doubt:
    outside = f"{what} is outside the range of human mortality"
    return Doubt(
        group,
        finding=f"{outside.lower()}, as {found}",
        advice=f"Mend the data first. {causes}. If the lives are not people, raise `max_age`.",
        warning=labelled(group, f"{outside}: {found}. {causes}."),
    )
