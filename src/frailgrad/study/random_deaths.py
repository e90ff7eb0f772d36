"""The chance of who dies, over a whole portfolio."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.experience.clean.term_columns import PAYS_ONCE
from frailgrad.study.policy_values import ValuedPolicies
from frailgrad.valuation.lives import Lives
from frailgrad.valuation.outcomes import Outcomes, outcomes_of
from frailgrad.valuation.policies import column
from frailgrad.valuation.sampling import in_proportion
from frailgrad.valuation.sums import Total

_MOST_LARGE, _MOST_SAMPLED = 150, 400
# A life is large if its amount or its value is this share of the whole standard deviation.
_LARGE = 0.1
# Policies are put in order by these three, each of which outweighs the next: see `_rows`.
_OF_A_PRODUCT, _OF_AN_AGE_BAND, _BAND_YEARS = 1e5, 1e3, 4


def random_deaths(
    parts: Sequence[ValuedPolicies], lives: Sequence[Lives], mortalities: int, repeats_ids: bool
) -> Total:
    """Under each of so many mortalities, which are the draws of each part's `lives`."""
    rows = pd.concat([_rows(part, repeats_ids).assign(part=at) for at, part in enumerate(parts)])
    rows = rows[rows["size"] > 0].reset_index(names="row")
    total = Total.of_nothing(mortalities)

    def outcomes(place: int) -> Outcomes:
        part, row = rows["part"].iat[place], rows["row"].iat[place]
        return outcomes_of(parts[part].held.book, row, lives[part])

    is_small = np.ones(len(rows), bool)
    for alike, count in _large(rows):
        total.add_large(outcomes(alike[0]), rows["amount"].iat[alike[0]], count)
        is_small[alike] = False

    small = np.flatnonzero(is_small)
    small = small[np.argsort(rows["kind"].to_numpy()[small])]
    kind, count, amount, size = (
        rows[x].to_numpy()[small] for x in ("kind", "count", "amount", "size")
    )
    first = np.flatnonzero(np.diff(kind, prepend=-1))
    sizes, squares, cubes = (
        np.add.reduceat(count * x, first) for x in (size, amount**2, amount**2 * amount)
    )
    for place, weight in zip(*in_proportion(sizes, _MOST_SAMPLED), strict=True):
        own = outcomes(small[first[place]])
        total.add_small(own, weight * squares[place], weight * cubes[place])
    return total


def _large(rows: pd.DataFrame) -> list[tuple[Array, int]]:
    """The places of rows that are alike in kind and amount, and the whole number of their lives."""
    spread = np.sqrt(rows["size"] @ rows["count"])
    own = rows[np.maximum(rows["amount"], rows["size"] / rows["amount"]) > _LARGE * spread]
    own = own.sort_values("size", ascending=False, kind="stable")
    found = []
    for _, alike in islice(own.groupby(["kind", "amount"], sort=False), _MOST_LARGE):
        if math.isclose(count := alike["count"].sum(), round(count)):
            found.append((alike.index.to_numpy(), round(count)))
    return found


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
            amount = amount * _of_each_life(part.policies, PAYS_ONCE[policies.product])
    product = 2.0 * policies.product + (policies.married > 0)
    band = policies.age // _BAND_YEARS
    kind = product * _OF_A_PRODUCT + band * _OF_AN_AGE_BAND + of_one.round(8)
    return pd.DataFrame(
        {"kind": kind, "amount": amount, "count": count, "size": amount**2 * of_one}
    )


def _of_each_life(policies: pd.DataFrame, pays_once: Array) -> Array:
    """The factor on each row's amount, so that the largest of a life's rows stands for them all.

    Rows with one id and age are of one life. Its annuities are taken apart from its assurances.
    """
    values = policies["value"].reset_index(drop=True)
    lives = values.groupby([policies["id"].to_numpy(), policies["age"].to_numpy(), pays_once])
    factors = lives.transform("sum") / values * (lives.rank("first", ascending=False) == 1)
    return np.asarray(factors.where(policies["id"].notna().to_numpy(), 1))
