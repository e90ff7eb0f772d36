"""The named products of a study, each as a use of the general contracts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from frailgrad.arrays import Array
from frailgrad.settings.valuation import ProductName, Valuation
from frailgrad.valuation.contracts import (
    annuity,
    annuity_by_year,
    assurance,
    assurance_by_year,
    net_premium,
)
from frailgrad.valuation.interest import Interest
from frailgrad.valuation.status import Status


@dataclass(frozen=True)
class Product:
    """A contract, and which of the settings it is valued with.

    For a benefit, `by_year` gives each year's part of its value without a term. One that `matures`
    also pays 1 at the end of its term.
    """

    value: Callable[..., Array]
    by_year: Callable[..., Array] | None = None
    matures: bool = False
    has_term: bool = False
    starts_at_retirement: bool = False
    payments: Literal["yearly", "mthly", "continuous"] = "yearly"

    def variants(self, age: float, settings: Valuation) -> Iterator[dict[str, Any]]:
        """The keywords of `value` for each version of the product that is sold at `age`."""
        if self.starts_at_retirement and age >= settings.retirement_age:
            return
        for term in sorted(set(settings.terms)) if self.has_term else [math.inf]:
            yield {"term": term, **self.in_force(age, settings)}

    def in_force(self, age: float, settings: Valuation) -> dict[str, Any]:
        """The keywords but for the term. Past the retirement age, a pension is in payment."""
        keywords: dict[str, Any] = {}
        if self.starts_at_retirement:
            keywords["deferment"] = max(settings.retirement_age - age, 0)
        if self.payments == "mthly":
            keywords |= {"frequency": settings.payment_frequency, "method": settings.payment_method}
        return keywords


def _annuity(keywords: dict[str, Any], **terms: Any) -> Product:
    return Product(partial(annuity, **keywords), partial(annuity_by_year, **keywords), **terms)


def _assurance(continuous: bool = False, matures: bool = False, **terms: Any) -> Product:
    value = partial(assurance, continuous=continuous, endowment=matures)
    return Product(value, partial(assurance_by_year, continuous=continuous), matures, **terms)


def _pension_premium(status: Status, interest: Interest, **pension: Any) -> Array:
    """The level contribution, paid yearly in advance until retirement, for a pension of 1."""
    contributions = annuity(status, interest, term=pension["deferment"])
    return annuity(status, interest, **pension) / contributions


PRODUCTS: dict[ProductName, Product] = {
    "annuity_due": _annuity({}),
    "annuity_immediate": _annuity({"timing": "immediate"}),
    "annuity_mthly": _annuity({}, payments="mthly"),
    "annuity_continuous": _annuity({"timing": "continuous"}, payments="continuous"),
    "increasing_annuity": _annuity({"increasing": True}),
    "temporary_annuity": _annuity({}, has_term=True),
    "deferred_annuity": _annuity({}, starts_at_retirement=True),
    "pension": _annuity({}, starts_at_retirement=True, payments="mthly"),
    "whole_life_assurance": _assurance(),
    "term_assurance": _assurance(has_term=True),
    "term_assurance_continuous": _assurance(continuous=True, has_term=True, payments="continuous"),
    "endowment_assurance": _assurance(matures=True, has_term=True),
    "whole_life_premium": Product(net_premium),
    "term_premium": Product(net_premium, has_term=True),
    "endowment_premium": Product(partial(net_premium, endowment=True), has_term=True),
    "pension_premium": Product(_pension_premium, starts_at_retirement=True, payments="mthly"),
}
