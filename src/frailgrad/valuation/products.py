"""The named products of a study, each as a contract."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

from frailgrad.arrays import Array
from frailgrad.settings.valuation import ProductName, Valuation
from frailgrad.valuation.contracts import terms_on
from frailgrad.valuation.interest import Interest, YieldCurve
from frailgrad.valuation.payments import LIFE, Contract, present_value
from frailgrad.valuation.schedules import (
    Terms,
    annuity_payments,
    assurance_payments,
    maturity_payment,
)
from frailgrad.valuation.status import Status


@dataclass(frozen=True)
class Product:
    """What it `pays`, and which of the settings it is valued with.

    One that `matures` also pays 1 at the end of its term. The value of one that has `premiums` is
    the level premium that buys it.
    """

    pays: Callable[[Terms], Contract]
    matures: bool = False
    has_term: bool = False
    starts_at_retirement: bool = False
    payments: Literal["yearly", "mthly", "continuous"] = "yearly"
    premiums: Callable[[Terms], Contract] | None = None

    def value(self, status: Status, interest: Interest, **keywords: Any) -> Array:
        """For the keywords of one of its `variants`."""
        curve, statuses = YieldCurve.of(interest), {LIFE: status}
        terms = terms_on(status, curve, **keywords)
        contract = self.pays(terms)
        if self.matures:
            contract += maturity_payment(terms)
        value = present_value(contract, statuses, curve)
        if self.premiums is None:
            return value
        return value / present_value(self.premiums(terms), statuses, curve)

    def variants(self, age: float, settings: Valuation) -> Iterator[dict[str, Any]]:
        """The keywords of `value` for each version of the product that is sold at `age`."""
        keywords: dict[str, Any] = {}
        if self.starts_at_retirement:
            if age >= settings.retirement_age:
                return
            keywords["deferment"] = settings.retirement_age - age
        if self.payments == "mthly":
            keywords |= {"frequency": settings.payment_frequency, "method": settings.payment_method}
        for term in sorted(set(settings.terms)) if self.has_term else [math.inf]:
            yield {"term": term, **keywords}


def _contributions(terms: Terms) -> Contract:
    """1 a year in advance, until a pension starts."""
    return annuity_payments(replace(terms, years=terms.deferment, deferment=0, frequency=1))


PRODUCTS: dict[ProductName, Product] = {
    "annuity_due": Product(annuity_payments),
    "annuity_immediate": Product(partial(annuity_payments, timing="immediate")),
    "annuity_mthly": Product(annuity_payments, payments="mthly"),
    "annuity_continuous": Product(
        partial(annuity_payments, timing="continuous"), payments="continuous"
    ),
    "increasing_annuity": Product(partial(annuity_payments, increasing=True)),
    "temporary_annuity": Product(annuity_payments, has_term=True),
    "deferred_annuity": Product(annuity_payments, starts_at_retirement=True),
    "pension": Product(annuity_payments, starts_at_retirement=True, payments="mthly"),
    "whole_life_assurance": Product(assurance_payments),
    "term_assurance": Product(assurance_payments, has_term=True),
    "term_assurance_continuous": Product(
        partial(assurance_payments, continuous=True), has_term=True, payments="continuous"
    ),
    "endowment_assurance": Product(assurance_payments, matures=True, has_term=True),
    "whole_life_premium": Product(assurance_payments, premiums=annuity_payments),
    "term_premium": Product(assurance_payments, has_term=True, premiums=annuity_payments),
    "endowment_premium": Product(
        assurance_payments, matures=True, has_term=True, premiums=annuity_payments
    ),
    "pension_premium": Product(
        annuity_payments, starts_at_retirement=True, payments="mthly", premiums=_contributions
    ),
}
