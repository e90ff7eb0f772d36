"""What one policy may turn out to cost, by when its member and its spouse die."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from frailgrad.arrays import Array
from frailgrad.valuation.benefits import WIDOWED, contract_of
from frailgrad.valuation.interest import YieldCurve
from frailgrad.valuation.lives import NO_SPOUSE, Lives, Who
from frailgrad.valuation.payments import CERTAIN, LIFE, Contract
from frailgrad.valuation.policies import HELD_PRODUCTS, Policies
from frailgrad.valuation.portfolios import Book
from frailgrad.valuation.schedules import ROUNDING, Terms

# Deaths are told apart so many times a year, if the payments are not yearly.
_STEPS_ALONE, _STEPS_OF_A_COUPLE = 12, 2


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The present `values` of 1 of a policy, and their `chances` with a row for each mortality."""

    values: Array
    chances: Array

    @property
    def mean(self) -> Array:
        return np.asarray(self.chances @ self.values)

    def moments(self) -> tuple[Array, Array]:
        """The variance, and the third moment about the mean."""
        apart = self.values - self.mean[0]
        squares = apart * apart
        first, second, third = (self.chances @ x for x in (apart, squares, squares * apart))
        return second - first**2, third - 3 * first * second + 2 * first**3


def outcomes_of(book: Book, row: int, lives: Lives) -> Outcomes:
    """Those of one policy, at its own ages, under `lives` that have a draw for each mortality."""
    policy, who = (
        book.policies[row : row + 1],
        book.classes.nearest(book.policies, row, book.select_period),
    )
    if lives.chances(LIFE, who, np.zeros(1)) is None:  # Some rates start only at whole ages.
        who = who._replace(age=round(who.age), spouse_age=round(who.spouse_age))
    married, alone = float(policy.married[0]), Who(*who[:3])
    if who.spouse_risk == NO_SPOUSE:
        return _alone(policy, who, lives, book.curve)
    couple = _of_couple(replace(policy, married=np.ones(1)), who, lives, book.curve)
    if married == 1:
        return couple
    single = _alone(replace(policy, married=np.zeros(1)), alone, lives, book.curve)
    chances = np.hstack([married * couple.chances, (1 - married) * single.chances])
    return Outcomes(np.append(couple.values, single.values), chances)


def _alone(policy: Policies, who: Who, lives: Lives, curve: YieldCurve) -> Outcomes:
    times = _times_of_death(policy, who.age, lives, _STEPS_ALONE)
    contract = _contract(policy, times[-1], curve)
    values = _paid_by_death(contract, (LIFE, CERTAIN), times, curve)
    return Outcomes(values, -np.diff(_rows(lives.chances(LIFE, who, times))))


def _of_couple(policy: Policies, who: Who, lives: Lives, curve: YieldCurve) -> Outcomes:
    first, second = (
        _times_of_death(policy, age, lives, _STEPS_OF_A_COUPLE) for age in (who.age, who.spouse_age)
    )
    longest = max(first, second, key=len)
    contract = _contract(policy, longest[-1], curve)
    own = _paid_by_death(contract, (LIFE, CERTAIN), first, curve)
    widowed = _paid_by_death(contract, (WIDOWED,), longest, curve)
    # A spouse is paid what falls due before their own death, and not before the member's.
    member, spouse = np.arange(len(own))[:, None], np.arange(len(second) - 1)
    values = own[:, None] + widowed[spouse] - widowed[np.minimum(member, spouse)]
    alive = _rows(lives.chances(LIFE, who, first)), _rows(lives.spouse_alive(who, second))
    chances = np.diff(np.diff(lives.both_alive(who, *alive), axis=-1), axis=-2)
    return Outcomes(values.ravel(), chances.reshape(len(chances), -1))


def _times_of_death(policy: Policies, age: float, lives: Lives, steps: int) -> Array:
    """The ends of the periods in which a life may die."""
    is_continuous = HELD_PRODUCTS[policy.product[0]].payments == "continuous"
    if policy.frequency[0] == 1 and policy.deferment[0] % 1 == 0 and not is_continuous:
        steps = 1
    return np.arange(max(math.ceil(lives.closing_age + 1 - age), 1) * steps + 1) / steps


def _contract(policy: Policies, lifetime: float, curve: YieldCurve) -> Contract:
    years = max(math.ceil(lifetime - policy.deferment[0]), math.ceil(policy.guarantee[0]), 0)
    terms = Terms(years=years, method="exact", knots=np.zeros(1), curve_terms=curve.terms)
    return contract_of(policy, terms)


def _paid_by_death(
    contract: Contract, on: tuple[str, ...], times: Array, curve: YieldCurve
) -> Array:
    """The mean value of the payments on these statuses, for a death in each period."""
    size, steps = len(times) + 1, round(1 / times[1])
    added = np.zeros(size)
    for payments in contract:
        if payments.on in on:
            position = payments.holds_at * steps * (payments.on != CERTAIN)
            period = np.minimum(position + ROUNDING, size - 2).astype(int)
            values, missed = payments.discounted(curve), position - period
            added += np.bincount(period, values * (1 - missed), size)
            added += np.bincount(period + 1, values * missed, size)
    return np.cumsum(added)[: len(times) - 1]


def _rows(chances: Array | None) -> Array:
    assert chances is not None
    return np.atleast_2d(chances)
