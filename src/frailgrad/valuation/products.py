"""The named products of a study, each as a use of the general contracts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from frailgrad.arrays import Array
from frailgrad.settings.valuation import ProductName, Valuation
from frailgrad.valuation.contracts import annuity, assurance, net_premium
from frailgrad.valuation.interest import Interest
from frailgrad.valuation.status import Status


@dataclass(frozen=True)
class Product:
    """A contract, and which of the settings it is valued with."""

    value: Callable[..., Array]
    has_term: bool = False
    starts_at_retirement: bool = False
    payments: Literal["yearly", "mthly", "continuous"] = "yearly"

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


def _pension_premium(status: Status, interest: Interest, **pension: Any) -> Array:
    """The level contribution, paid yearly in advance until retirement, for a pension of 1."""
    contributions = annuity(status, interest, term=pension["deferment"])
    return annuity(status, interest, **pension) / contributions


PRODUCTS: dict[ProductName, Product] = {
    "annuity_due": Product(annuity),
    "annuity_immediate": Product(partial(annuity, timing="immediate")),
    "annuity_mthly": Product(annuity, payments="mthly"),
    "annuity_continuous": Product(partial(annuity, timing="continuous"), payments="continuous"),
    "increasing_annuity": Product(partial(annuity, increasing=True)),
    "temporary_annuity": Product(annuity, has_term=True),
    "deferred_annuity": Product(annuity, starts_at_retirement=True),
    "pension": Product(annuity, starts_at_retirement=True, payments="mthly"),
    "whole_life_assurance": Product(assurance),
    "term_assurance": Product(assurance, has_term=True),
    "term_assurance_continuous": Product(
        partial(assurance, continuous=True), has_term=True, payments="continuous"
    ),
    "endowment_assurance": Product(partial(assurance, endowment=True), has_term=True),
    "whole_life_premium": Product(net_premium),
    "term_premium": Product(net_premium, has_term=True),
    "endowment_premium": Product(partial(net_premium, endowment=True), has_term=True),
    "pension_premium": Product(_pension_premium, starts_at_retirement=True, payments="mthly"),
}
