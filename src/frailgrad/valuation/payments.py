"""A contract is a list of payments, each of which depends on a status. This values any contract."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from frailgrad.arrays import Array
from frailgrad.valuation.interest import YieldCurve
from frailgrad.valuation.status import Status

LIFE, CERTAIN = "life", "certain"
"""The usual status, and that of payments which depend on nothing."""
_BY_PAYMENT = "amount", "due", "holds_at", "policy_year", "future_year"


@dataclass(frozen=True, eq=False, kw_only=True)
class Payments:
    """Each `amount` is paid when it is `due`, if the status `on` holds at the time `holds_at`.

    Times are in years from today. `policy_year` counts the anniversaries of the start from today
    on, and `future_year` is the year of the cash flows in which a payment is shown. Both are from
    0. With `as_interest`, what is paid is the amount times the force of interest.
    """

    amount: Array
    due: Array
    holds_at: Array
    policy_year: Array
    future_year: Array
    on: str = LIFE
    as_interest: bool = False

    def times(self, factor: Array | float) -> Payments:
        return replace(self, amount=self.amount * factor)

    def discounted(self, curve: YieldCurve) -> Array:
        """Today's value of each, if it is paid."""
        values = self.amount * curve.discount(self.due)
        return values * curve.forward(self.due) if self.as_interest else values


Contract = list[Payments]


def present_value(contract: Contract, statuses: Mapping[str, Status], curve: YieldCurve) -> Array:
    """The EPV, or one for each draw if the statuses have draws."""
    total = np.zeros(())
    for on in dict.fromkeys(payments.on for payments in contract):
        own = [payments for payments in contract if payments.on == on]
        if on == CERTAIN:
            total = total + sum(payments.discounted(curve).sum() for payments in own)
            continue
        times, values = weights_by_time(own, curve)
        total = total + statuses[on].survival(times) @ values
    return total


def weights_by_time(contract: Contract, curve: YieldCurve) -> tuple[Array, Array]:
    """The times at which one status must hold, and today's value of what depends on each."""
    times, place = np.unique(np.concatenate([x.holds_at for x in contract]), return_inverse=True)
    values = np.concatenate([x.discounted(curve) for x in contract])
    return times, np.bincount(place, values, len(times))


def cash_flows(expected: Contract, curve: YieldCurve, least_years: int = 1) -> Array:
    """Today's value of each future year's payments, whose amounts are those that are expected."""
    years = max(least_years, *(int(x.future_year.max(initial=0)) + 1 for x in expected))
    flows = (np.bincount(x.future_year, x.discounted(curve), years) for x in expected)
    return sum(flows, np.zeros(years))


def depending_on(on: str, contract: Contract, factor: float = 1.0) -> Contract:
    """The same payments, times a factor, on another status."""
    return [replace(payments.times(factor), on=on) for payments in contract]


def as_certain(expected: Payments) -> Payments:
    """Amounts that already allow for their chances, as payments that depend on nothing."""
    paid = expected.amount != 0
    own = {name: getattr(expected, name)[paid] for name in _BY_PAYMENT}
    return replace(expected, **own, on=CERTAIN)
