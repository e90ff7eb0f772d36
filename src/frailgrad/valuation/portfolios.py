"""The value of many policies, and their expected cash flows.

A policy between whole ages, durations or terms is valued in a straight line between its neighbours.
So each contract is worked out once for each whole age, whatever the number of policies.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.models.mortality import Mortality
from frailgrad.settings.valuation import BENEFITS, Valuation
from frailgrad.valuation.interest import Interest, YieldCurve
from frailgrad.valuation.products import PRODUCTS
from frailgrad.valuation.short_rates import rates_end
from frailgrad.valuation.status import Status, life_if_rated

MortalityOf = Callable[[int, float], Mortality]
"""The mortality of a class of risk, at a whole duration that may be infinite."""
Shares = list[tuple[Array, Array | float]]
"""For each policy, the whole numbers that it lies between, each with its share of the policy."""


@dataclass(frozen=True)
class _Contract:
    """What 1 of a product pays in each year, and if it matures then, for one kind of life.

    The share `outliving` of those lives is left when the rates end, after the `rated_years`.
    """

    place: int
    product: str
    yearly: Array
    maturing: Array
    rated_years: int
    outliving: float

    def by_term(self) -> Array:
        """The value for each whole term from 0. An endowment that is due now is worth 1."""
        due_now = np.full((*self.yearly.shape[:-1], 1), float(np.any(self.maturing)))
        return np.concatenate([due_now, np.cumsum(self.yearly, axis=-1) + self.maturing], axis=-1)


class Book:
    """`policies` has `product`, `age`, `term`, `amount` and perhaps `duration`.

    `risks` are its classes of risk. A policy of unknown duration is past the `select_period`.
    """

    def __init__(
        self, policies: pd.DataFrame, risks: Shares, select_period: int, settings: Valuation
    ) -> None:
        self._settings, self._select_period = settings, select_period
        self._years, self._amount = settings.closing_age + 2, policies["amount"].to_numpy(float)
        age, term = (policies[name].to_numpy(float) for name in ("age", "term"))
        since = policies.get("duration", np.full(len(age), np.inf))
        durations = between(np.minimum(np.asarray(since, float), select_period))
        product = pd.Categorical(policies["product"], BENEFITS).codes
        oldest = math.ceil(age.max(initial=0))
        highest = max(int(risk.max(initial=0)) for risk, _ in risks)
        self._shape = highest + 1, select_period + 1, oldest + 1, len(BENEFITS)
        corners = []
        for whole, of_age in between(age):
            for duration, of_duration in durations:
                for own, of_risk in risks:
                    code = np.ravel_multi_index((own, duration, whole, product), self._shape)
                    corners.append((code, of_age * of_duration * of_risk))
        used = sum(np.bincount(code, minlength=math.prod(self._shape)) for code, _ in corners)
        self._codes, width = np.flatnonzero(used), self._years + 1
        first = (np.cumsum(used > 0) - 1) * width
        # Where each policy is in a table of contracts by whole terms, and with what share.
        self._corners = [(first[code], share) for code, share in corners]
        self._terms = between(np.minimum(term, self._years))
        held = sum(
            np.bincount(at + years, self._amount * share * part, len(self._codes) * width)
            for at, share in self._corners
            for years, part in self._terms
        )
        self._held = np.reshape(held, (-1, width))

    def __len__(self) -> int:
        return len(self._amount)

    def values(self, mortality_of: MortalityOf, most_cut: float = 1.0) -> Array:
        """Each policy's value, which is NaN if there are no rates at its age.

        So it is if more than the share `most_cut` of such lives outlive the rates within its term.
        """
        by_term, values = np.full(self._held.shape, np.nan), np.zeros(len(self._amount))
        for contract in self._contracts(mortality_of, self._settings.interest):
            by_term[contract.place] = contract.by_term()
            if contract.outliving > most_cut:
                by_term[contract.place, contract.rated_years + 1 :] = np.nan
        for at, share in self._corners:
            values += share * sum(by_term.take(at + years) * part for years, part in self._terms)
        return values * self._amount

    def totals(self, mortality_of: MortalityOf) -> dict[str, Array]:
        """The value of each product, for each draw of the mortality."""
        totals: dict[str, Array] = {}
        for contract in self._contracts(mortality_of, self._settings.interest):
            total = contract.by_term() @ self._held[contract.place]
            totals[contract.product] = totals.get(contract.product, 0) + total
        return totals

    def cash_flows(self, mortality_of: MortalityOf, interest: Interest = 0.0) -> dict[str, Array]:
        """Each product's expected payments in each year from now, discounted at `interest`."""
        flows: dict[str, Array] = {}
        for contract in self._contracts(mortality_of, interest):
            name, yearly, maturing = contract.product, contract.yearly, contract.maturing
            held = self._held[contract.place]
            running = np.cumsum(held[::-1])[::-1][1:]
            flows[name] = flows.get(name, 0) + yearly * running + maturing * held[1:]
            flows[name][0] += held[0] * np.any(maturing)
        return flows

    def _contracts(self, mortality_of: MortalityOf, interest: Interest) -> Iterator[_Contract]:
        """Those that have rates."""
        closing_age, last, status = self._settings.closing_age, None, None
        keys = np.transpose(np.unravel_index(self._codes, self._shape)).tolist()
        for place, (*who, product) in enumerate(keys):
            risk, duration, age = who
            # Whoever is past the last birthday of the table is valued as at that birthday.
            if age == closing_age + 1:
                age = closing_age
            if who != last:
                since = duration if duration < self._select_period else np.inf
                mortality = mortality_of(risk, since)
                last, status = who, life_if_rated(mortality, age, closing_age)
                years, outliving = self._years, 0.0
                if status and status.horizon < closing_age + 1 - age:
                    years, outliving = _outliving(status, mortality, age, closing_age)
            if status is not None:
                yearly, maturing = self._paid(BENEFITS[product], status, age, interest)
                yield _Contract(place, BENEFITS[product], yearly, maturing, years, outliving)

    def _paid(self, name: str, status: Status, age: int, interest: Interest) -> tuple[Array, Array]:
        product = PRODUCTS[name]  # type: ignore[index]
        assert product.by_year is not None
        keywords = product.in_force(age, self._settings)
        yearly = product.by_year(status, interest, **keywords)
        deferment = int(keywords.get("deferment", 0))
        padding = [(0, 0)] * (yearly.ndim - 1) + [(deferment, self._years)]
        yearly = np.pad(yearly, padding)[..., : self._years]
        if not product.matures:
            return yearly, np.zeros(self._years)
        ends = np.arange(1.0, self._years + 1)
        return yearly, status.survival(ends) * YieldCurve.of(interest).discount(ends)


def _outliving(
    status: Status, mortality: Mortality, age: int, closing_age: int
) -> tuple[int, float]:
    """The years until the rates end, and the share of lives left then: none if death is certain."""
    end = rates_end(mortality, closing_age)
    if end is None:
        return 0, 0.0
    return end - age, float(np.max(status.survival(np.array([end - age], float))))


def between(values: Array) -> Shares:
    """The whole numbers on either side of each value, with their shares. One if all are whole."""
    below = values.astype(np.intp)
    part = values - below
    return [(below, 1 - part), (below + (part > 0), part)] if part.any() else [(below, 1.0)]
