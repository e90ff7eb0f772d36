"""What became of last time's policies, by matching their ids with the new file's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.compare.stored_policies import StoredPolicies
from frailgrad.experience.portfolio import DIED, ENDED, NOT_VALUED
from frailgrad.experience.read.spellings import SEXES
from frailgrad.printing import counted
from frailgrad.valuation.policies import column

# The ids are taken to have changed if over this share are lost, and about as many are new.
_MOST_LOST = 0.25
_NEARER_BY = 0.1
_AMONG_OTHERS = "so deaths against expected are among the other changes."


@dataclass(frozen=True)
class Fates:
    """For each policy, the chance or the fact that its member, and its spouse, are still alive."""

    member: Array
    spouse: Array


@dataclass(frozen=True)
class Matching:
    """`fates` is None if the deaths cannot be told. The `notes` hold only totals."""

    fates: Fates | None
    notes: list[str]


def matching(old: StoredPolicies, new: StoredPolicies, years: float, expected: Fates) -> Matching:
    """Whoever has ended without a cause has died, unless the file marks its deaths.

    A spouse has died if the member's row no longer has one, and outlives a member who has died.
    Spouses who are only assumed fare as expected, and so do policies whose id is blank.
    """
    if old.ids is None or new.ids is None:
        return Matching(None, [f"The files do not both have ids, {_AMONG_OTHERS}"])
    policies, ids, exits = old.policies, old.ids, new.exits
    found = _later_rows(old, new, years)
    is_there, is_succeeded = found["spouses"].notna().to_numpy(), ids.isin(new.ids).to_numpy()
    is_blank, count = ids.isna().to_numpy(), column(policies, "count", 1.0)
    is_listed = ids.isin(exits["id"][exits["fate"] != ENDED]).to_numpy()
    is_lost = ~(is_succeeded | is_listed | is_blank)
    joined, to_die = (~new.ids.isin(ids.dropna())).sum(), count @ (1 - expected.member)
    vanished = count[is_lost & ~ids.isin(exits["id"]).to_numpy()].sum()
    is_implausible = vanished > max(_MOST_LOST * count.sum(), 3 * to_die + 5)
    if is_implausible and joined > is_lost.sum() / 2:
        note = f"{is_lost.sum():,} old ids are not in the new file and {joined:,} are new"
        return Matching(None, [f"{note}. They may have been renumbered, {_AMONG_OTHERS}"])

    if is_lost.any() and new.ids.isna().any():
        return Matching(None, [f"Some of the new file's ids are blank, {_AMONG_OTHERS}"])

    deaths = exits[exits["fate"] == DIED]
    marked = ids.map(deaths.assign(count=column(deaths, "count", 1.0)).groupby("id")["count"].sum())
    marks_deaths = bool(marked.notna().any())
    fallen = np.fmax(count - found["count"].fillna(pd.Series(count)).to_numpy(), 0)
    died = np.where(is_there, np.minimum(fallen, marked.fillna(0)) if marks_deaths else fallen, 0)
    has_died = ~is_there & (marked.notna() | is_succeeded | (is_lost & (not marks_deaths)))
    died = np.where(has_died & ~is_blank, count, died)
    member = np.where(is_blank, expected.member, 1 - died / np.where(count > 0, count, 1))

    is_named = (column(policies, "proportion_married") == 1) & (column(policies, "spouse_age") > 0)
    spouse = np.where(is_named & (member == 0), 1.0, expected.spouse)
    if "spouse_age" in new.policies:
        spouse = np.where(is_named & is_there, found["spouses"].to_numpy() > 0, spouse)

    left = count[~is_there & ~is_blank].sum() - died[~is_there].sum()
    unvalued = (~is_there & ids.isin(exits["id"][exits["fate"] == NOT_VALUED])).sum()
    notes = [
        f"Of the {count.sum():,.0f} old policies, {died.sum():,.0f} ended by death, against "
        f"{to_die:,.1f} expected, and {left:,.0f} in other ways. The new file adds "
        f"{counted(joined, 'row')}."
    ]
    if is_lost.any():
        cause = "ended in other ways" if marks_deaths else "ended by death, as it marks no deaths"
        rows = counted(is_lost.sum(), "row")
        notes.append(f"The new file gives no cause for the end of {rows}, taken to have {cause}.")
    if unvalued:
        notes.append(f"It rejects or leaves out {counted(unvalued, 'row')} of the old valuation.")
    if is_blank.any():
        rows = counted(is_blank.sum(), "row")
        notes.append(f"The old file has no id in {rows}, whose deaths are among the other changes.")
    return Matching(Fates(member, spouse), notes)


def _later_rows(old: StoredPolicies, new: StoredPolicies, years: float) -> pd.DataFrame:
    """For each old policy, the `count` and `spouses` of its member's new rows. NaN without any.

    A row with the member's id is the spouse's if it has the other sex, or the spouse's age.
    """
    before, after = (
        own.policies.reindex(columns=["age", "count", "spouse_age"]).assign(
            id=own.ids, sex=_sexes(own.policies)
        )
        for own in (old, new)
    )
    pairs = before.dropna(subset="id").reset_index().merge(after, on="id", suffixes=("", "_new"))
    own, spouses = ((pairs["age_new"] - pairs[x] - years).abs() for x in ("age", "spouse_age"))
    has_other_sex = pairs["sex"] * pairs["sex_new"] < 0
    is_spouse = spouses.notna() & (has_other_sex | (spouses < own - _NEARER_BY))
    found = (
        pairs[~is_spouse]
        .groupby("index")
        .agg(count=("count_new", "max"), spouses=("spouse_age_new", "count"))
    )
    return found.reindex(range(len(before)))


def _sexes(policies: pd.DataFrame) -> Array | int:
    """1 for a man and -1 for a woman, if the study's groups or covariates say. Otherwise 0."""
    for name, values in policies.select_dtypes(exclude="number").items():
        if ":" in str(name) and values.isin(SEXES).all():
            return np.where(values == SEXES[0], 1, -1)
    return 0
