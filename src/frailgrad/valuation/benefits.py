"""The benefits that a policy in force may have. Its contract is the sum of them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from frailgrad.arrays import Array
from frailgrad.valuation.payments import CERTAIN, LIFE, Contract, depending_on
from frailgrad.valuation.policies import HELD_PRODUCTS, Policies
from frailgrad.valuation.products import Product
from frailgrad.valuation.schedules import Terms, by_half_years, survival_payments

WIDOWED = "widowed"
"""The status that holds while the spouse lives and the member does not."""
WIDOWED_EVENLY = "widowed evenly"
"""The same, if each one's deaths are uniform between birthdays."""
_MATURES = np.array([product.matures for product in HELD_PRODUCTS], float)


@dataclass(frozen=True)
class Benefit:
    """It `pays` a `share` of each policy's amount, for so many `years` from now or from the start.

    One that is paid `once` pays only when those years have passed. `of_spouse` says that its
    status is of two lives.
    """

    pays: Callable[[Product, Terms], Contract]
    share: Callable[[Policies], Array]
    years: Callable[[Policies], Array]
    once: bool = False
    of_spouse: bool = False


def _maturity(product: Product, terms: Terms) -> Contract:
    """For each whole term that it might have, and for its own."""
    return survival_payments(terms, np.append(np.arange(math.ceil(terms.years)), terms.years))


def _guarantee(product: Product, terms: Terms) -> Contract:
    """The instalments that the member does not live to receive, if they have started."""
    [instalments] = product.pays(replace(terms, method="exact"))
    at_start = np.full(len(instalments.due), terms.deferment)
    guaranteed = replace(instalments, holds_at=at_start, on=LIFE if terms.deferment else CERTAIN)
    return [guaranteed, *depending_on(LIFE, product.pays(terms), -1)]


def _spouses_pension(product: Product, terms: Terms) -> Contract:
    """The member's own instalments, at any time when only the spouse is alive."""
    on = WIDOWED
    if terms.method == "uniform_deaths" and terms.frequency > 1:
        on, terms = WIDOWED_EVENLY, replace(terms, method="exact")
    return depending_on(on, [part for own in product.pays(terms) for part in by_half_years(own)])


POLICY_BENEFITS = [
    Benefit(
        lambda product, terms: product.pays(terms),
        share=lambda policies: np.ones(len(policies)),
        years=lambda policies: policies.term,
    ),
    Benefit(
        _maturity,
        share=lambda policies: _MATURES[policies.product],
        years=lambda policies: policies.term,
        once=True,
    ),
    Benefit(
        _guarantee,
        share=lambda policies: 1.0 * (policies.guarantee > 0),
        years=lambda policies: policies.guarantee,
    ),
    Benefit(
        _spouses_pension,
        share=lambda policies: policies.spouse_share * policies.married,
        years=lambda policies: policies.term,
        of_spouse=True,
    ),
]


def contract_of(policy: Policies, terms: Terms) -> Contract:
    """That of 1 of a lone policy, with its increases. It runs at most for the years of `terms`."""
    terms = replace(
        terms,
        deferment=float(policy.deferment[0]),
        elapsed=float(policy.elapsed[0]),
        frequency=int(policy.frequency[0]),
    )
    contract = []
    for benefit in POLICY_BENEFITS:
        if share := benefit.share(policy)[0]:
            years = min(benefit.years(policy)[0], terms.years)
            for own in benefit.pays(HELD_PRODUCTS[policy.product[0]], replace(terms, years=years)):
                growth = (1 + policy.increase[0]) ** own.policy_year
                contract.append(own.times(share * (own.due == years if benefit.once else growth)))
    return contract
