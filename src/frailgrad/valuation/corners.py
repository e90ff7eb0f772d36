"""Where each policy lies among those of whole ages, durations and classes of risk."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.valuation.lives import NO_SPOUSE, Who
from frailgrad.valuation.policies import Policies
from frailgrad.valuation.schedules import ROUNDING

Shares = list[tuple[Array, Array | float]]
"""For each policy, the whole numbers that it lies between, each with its share of the policy."""
_DEFERMENTS_A_YEAR, _OLDEST = 4, 256


class Kind(NamedTuple):
    """The terms on which a benefit's payments depend, but for their amounts and their end."""

    product: int
    frequency: int
    elapsed: float
    deferment: float


@dataclass(frozen=True)
class Classes:
    """The classes of risk of some policies' `members` and `spouses`.

    If spouses are `dependent`, having one changes the member's own prospects.
    """

    members: Shares
    spouses: Shares | None = None
    dependent: bool = False

    def __getitem__(self, rows: Array | slice) -> Classes:
        spouses = _taken(self.spouses, rows) if self.spouses else None
        return Classes(_taken(self.members, rows), spouses, self.dependent)

    def nearest(self, policies: Policies, row: int, select_period: int) -> Who:
        """The lives of one policy at their own ages, in the classes that have most of them."""
        own, duration = self[row : row + 1], policies.duration[row]
        since = float(math.floor(duration)) if duration < select_period else math.inf
        who = Who(_largest(own.members), since, float(policies.age[row]))
        if not (own.spouses and policies.married[row]):
            return who
        spouse_age = float(policies.spouse_age[row])
        return who._replace(spouse_risk=_largest(own.spouses), spouse_age=spouse_age)


@dataclass(frozen=True, eq=False)
class Corners:
    """Policy i is the sum over j of `shares[i, j]` times the standard policy `places[i, j]`.

    Standard policy k is of the lives `lives[who[k]]` and the kind `kinds[kind[k]]`.
    """

    places: Array
    shares: Array
    who: Array
    kind: Array
    lives: list[Who]
    kinds: list[Kind]

    @classmethod
    def of(
        cls, policies: Policies, classes: Classes, select_period: int, of_spouse: bool
    ) -> Corners:
        terms, own_terms = _numbered([policies.product, policies.frequency, policies.elapsed])
        axes: list[Shares] = [
            classes.members,
            between(np.minimum(policies.duration, select_period)),
            _ages_and_deferments(policies),
            _spouses(policies, classes, of_spouse),
            [(terms, 1.0)],
        ]
        shape = [max(int(at.max()) for at, _ in axis) + 1 for axis in axes]
        corners = list(product(*axes))
        codes, shares = (
            np.empty((len(policies), len(corners)), kind) for kind in (np.int64, float)
        )
        for place, corner in enumerate(corners):
            codes[:, place] = np.ravel_multi_index([at for at, _ in corner], shape)
            shares[:, place] = math.prod(share for _, share in corner)
        places, used = pd.factorize(codes.ravel(), sort=True)
        risk, duration, age_and_deferment, spouse, terms = np.unravel_index(used, shape)
        deferment, age = np.divmod(age_and_deferment, _OLDEST)
        spouse_risk, spouse_age = np.divmod(spouse, _OLDEST)
        since = np.where(duration < select_period, duration, np.inf)
        who, lives = _numbered([risk, since, age, spouse_risk + NO_SPOUSE, spouse_age])
        kind, kinds = _numbered([terms, deferment / _DEFERMENTS_A_YEAR])
        return cls(
            places.reshape(codes.shape).astype(np.int32),
            shares,
            who,
            kind,
            [Who(*one) for one in lives],
            [Kind._make((*own_terms[place], years)) for place, years in kinds],
        )


def between(values: Array) -> Shares:
    """The whole numbers on either side of each value, with their shares. One if all are whole."""
    below = values.astype(np.intp)
    part = values - below
    return [(below, 1 - part), (below + (part > 0), part)] if part.any() else [(below, 1.0)]


def _ages_and_deferments(policies: Policies) -> Shares:
    """Both in one number. A whole start age is kept at each whole age, and otherwise the wait."""
    start = policies.age + policies.deferment
    whole_start = np.round(start)
    keeps_start = (np.abs(start - whole_start) < ROUNDING) & (policies.deferment > 0)
    waits = between(np.where(keeps_start, 0, policies.deferment) * _DEFERMENTS_A_YEAR)
    shares: Shares = []
    for (age, of_age), (wait, of_wait) in product(between(policies.age), waits):
        to_start = np.maximum(whole_start - age, 0).astype(np.intp) * _DEFERMENTS_A_YEAR
        shares.append((np.where(keeps_start, to_start, wait) * _OLDEST + age, of_age * of_wait))
    return shares


def _spouses(policies: Policies, classes: Classes, of_spouse: bool) -> Shares:
    """The class and the age in one number, which is 0 where no spouse bears on the benefit."""
    nobody, married = np.zeros(len(policies), np.intp), policies.married
    if not classes.spouses or not (of_spouse or classes.dependent):
        return [(nobody, 1.0)]
    shares: Shares = [
        (np.where(married > 0, (risk - NO_SPOUSE) * _OLDEST + age, 0), of_risk * of_age)
        for (risk, of_risk), (age, of_age) in product(classes.spouses, between(policies.spouse_age))
    ]
    if of_spouse:
        return shares
    return [(nobody, 1 - married), *((at, share * married) for at, share in shares)]


def _numbered(columns: Sequence[Array]) -> tuple[Array, list[tuple]]:
    """Each row's place among the distinct rows, and those in order."""
    codes, levels = zip(*(pd.factorize(values, sort=True) for values in columns), strict=True)
    shape = list(map(len, levels))
    places, used = pd.factorize(np.ravel_multi_index(codes, shape), sort=True)
    rows = (own[at].tolist() for own, at in zip(levels, np.unravel_index(used, shape), strict=True))
    return places, list(zip(*rows, strict=True))


def _taken(shares: Shares, rows: Array | slice) -> Shares:
    return [(at[rows], np.broadcast_to(share, len(at))[rows]) for at, share in shares]


def _largest(shares: Shares) -> int:
    """Of the first policy."""
    return int(max(shares, key=lambda corner: np.ravel(corner[1])[0])[0][0])
