"""The chance of who dies, over a whole portfolio."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.experience.clean.pensions import PAYS_ONCE
from frailgrad.study.policy_values import ValuedPolicies
from frailgrad.valuation.lives import Lives
from frailgrad.valuation.outcomes import Outcomes, outcomes_of
from frailgrad.valuation.policies import column
from frailgrad.valuation.sampling import in_proportion
from frailgrad.valuation.sums import Total

_MOST_LARGE, _MOST_SAMPLED = 150, 400
# A life is large if it has about this share of the variance.
_LARGE = 1e-4
# Policies are put in order by these three, each of which outweighs the next: see `_rows`.
_OF_A_PRODUCT, _OF_AN_AGE_BAND, _BAND_YEARS = 1e5, 1e3, 4


def random_deaths(
    parts: Sequence[ValuedPolicies], lives: Sequence[Lives], mortalities: int, repeats_ids: bool
) -> Total:
    """Under each of so many mortalities, which are the draws of each part's `lives`."""
    rows = pd.concat([_rows(part, repeats_ids) for part in parts], keys=range(len(parts)))
    rows = rows[rows["size"] > 0]
    total = Total.of_nothing(mortalities)

    def outcomes(part: int, row: int) -> Outcomes:
        return outcomes_of(parts[part].held.book, row, lives[part])

    whole = (rows["size"] * rows["count"]).sum()
    candidates = rows[rows["size"] > _LARGE * whole]
    alike = candidates.reset_index(names=["part", "row"]).groupby(["kind", "amount"])
    large = alike.agg({"part": "first", "row": "first", "size": "first", "count": "sum"})
    large = large[np.isclose(large["count"], large["count"].round())].nlargest(_MOST_LARGE, "size")
    for (_, amount), one in zip(large.index, large.to_dict("records"), strict=True):
        total.add_large(outcomes(one["part"], one["row"]), amount, round(one["count"]))

    is_large = pd.MultiIndex.from_frame(candidates[["kind", "amount"]]).isin(large.index)
    is_small = np.ones(len(rows), bool)
    is_small[np.flatnonzero(rows["size"] > _LARGE * whole)[is_large]] = False
    small = rows[is_small]
    _, first, kind = np.unique(small["kind"], return_index=True, return_inverse=True)
    count, amount = small["count"].to_numpy(), small["amount"].to_numpy()
    sizes, squares, cubes = (
        np.bincount(kind, count * x) for x in (small["size"], amount**2, amount**2 * amount)
    )
    for place, weight in zip(*in_proportion(sizes, _MOST_SAMPLED), strict=True):
        own = outcomes(*small.index[first[place]])
        total.add_small(own, weight * squares[place], weight * cubes[place])
    return total


def _rows(part: ValuedPolicies, repeats_ids: bool) -> pd.DataFrame:
    """Each policy as a `count` of lives, each with an `amount`.

    Its `size` is roughly one life's variance. Policies of one `kind` have the same terms, and
    kinds that are near each other are alike.
    """
    policies = part.held.book.policies
    count = column(part.policies, "count", 1.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        amount = policies.amount / count
        of_one = np.nan_to_num(part.policies["value"].to_numpy() / policies.amount)
        if repeats_ids:
            amount = _of_each_life(part.policies, amount, PAYS_ONCE[policies.product])
            count = policies.amount / amount
    product = 2.0 * policies.product + (policies.married > 0)
    band = policies.age // _BAND_YEARS
    kind = product * _OF_A_PRODUCT + band * _OF_AN_AGE_BAND + of_one.round(8)
    return pd.DataFrame(
        {"kind": kind, "amount": amount, "count": count, "size": amount**2 * of_one}
    )


def _of_each_life(policies: pd.DataFrame, amount: Array, pays_once: Array) -> Array:
    """Rows with one id and age are of one life, whose annuities add up, as do its assurances."""
    keys = [policies["id"].to_numpy(), policies["age"].to_numpy(), pays_once]
    return np.asarray(pd.Series(amount).groupby(keys).transform("sum").fillna(pd.Series(amount)))
