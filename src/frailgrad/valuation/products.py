"""The named products of a study, each as a contract."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from frailgrad.settings.valuation import ProductName, Valuation
from frailgrad.valuation.covers import Cover
from frailgrad.valuation.payments import Contract
from frailgrad.valuation.schedules import (
    Terms,
    annuity_payments,
    assurance_payments,
    maturity_payment,
)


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

    def benefits(self, terms: Terms) -> Contract:
        return self.pays(terms) + maturity_payment(terms) if self.matures else self.pays(terms)

    def variants(self, age: float, settings: Valuation) -> list[Cover]:
        """The benefits of each version of the product that is sold at `age`."""
        cover = Cover(self.benefits)
        if self.starts_at_retirement:
            if age >= settings.retirement_age:
                return []
            cover = cover._replace(deferment=settings.retirement_age - age)
        if self.payments == "mthly":
            cover = cover._replace(
                frequency=settings.payment_frequency, method=settings.payment_method
            )
        if not self.has_term:
            return [cover]
        return [cover._replace(term=term) for term in sorted(set(settings.terms))]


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
