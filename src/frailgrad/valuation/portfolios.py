"""The value of many policies, and their expected cash flows.

A policy between whole ages or whole terms is valued in a straight line between its neighbours. So
each contract is worked out once for each whole age, whatever the number of policies.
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
from frailgrad.valuation.status import Status, life_if_rated

MortalityOf = Callable[[int, float], Mortality]
"""The mortality of a class of risk, at a whole duration that may be infinite."""


@dataclass(frozen=True)
class Risks:
    """Each policy lies between two classes of risk: `lower`, and the next with the `share`."""

    lower: Array
    share: Array


class Book:
    """`policies` has `product`, `age`, `term`, `amount` and perhaps `duration`.

    A policy of unknown duration is past the `select_period`.
    """

    def __init__(
        self, policies: pd.DataFrame, risks: Risks, select_period: int, settings: Valuation
    ) -> None:
        self._settings, self._select_period = settings, select_period
        self._years, self._amount = settings.closing_age + 2, policies["amount"].to_numpy(float)
        age, term = (policies[name].to_numpy(float) for name in ("age", "term"))
        since = policies["duration"].to_numpy(float) if "duration" in policies else np.inf
        product = pd.Categorical(policies["product"], BENEFITS).codes
        risk = risks.lower + risks.share
        oldest, highest = (math.ceil(x.max(initial=0)) for x in (age, risk))
        self._shape = highest + 1, select_period + 1, oldest + 1, len(BENEFITS)
        corners = []
        for whole, of_age in _between(age):
            duration = np.clip(np.floor(since + whole - age + 0.5), 0, select_period).astype(int)
            for own, of_risk in _between(risk):
                code = np.ravel_multi_index((own, duration, whole, product), self._shape)
                corners.append((code, of_age * of_risk))
        used = sum(np.bincount(code, minlength=math.prod(self._shape)) for code, _ in corners)
        self._codes, width = np.flatnonzero(used), self._years + 1
        first = (np.cumsum(used > 0) - 1) * width
        # Where each policy is in a table of contracts by whole terms, and with what share.
        self._corners = [(first[code], share) for code, share in corners]
        self._terms = _between(np.minimum(term, self._years))
        held = sum(
            np.bincount(at + years, self._amount * share * part, len(self._codes) * width)
            for at, share in self._corners
            for years, part in self._terms
        )
        self._held = np.reshape(held, (-1, width))

    def values(self, mortality_of: MortalityOf) -> Array:
        """Each policy's value, which is NaN if there are no rates at its age."""
        by_term, values = np.full(self._held.shape, np.nan), np.zeros(len(self._amount))
        for place, _, yearly, maturing in self._contracts(mortality_of, self._settings.interest):
            by_term[place] = _by_term(yearly, maturing)
        for at, share in self._corners:
            values += share * sum(by_term.take(at + years) * part for years, part in self._terms)
        return values * self._amount

    def totals(self, mortality_of: MortalityOf) -> dict[str, Array]:
        """The value of each product, for each draw of the mortality."""
        totals: dict[str, Array] = {}
        for place, name, yearly, maturing in self._contracts(mortality_of, self._settings.interest):
            totals[name] = totals.get(name, 0) + _by_term(yearly, maturing) @ self._held[place]
        return totals

    def cash_flows(self, mortality_of: MortalityOf, interest: Interest = 0.0) -> dict[str, Array]:
        """Each product's expected payments in each year from now, discounted at `interest`."""
        flows: dict[str, Array] = {}
        for place, name, yearly, maturing in self._contracts(mortality_of, interest):
            held = self._held[place]
            running = np.cumsum(held[::-1])[::-1][1:]
            flows[name] = flows.get(name, 0) + yearly * running + maturing * held[1:]
            flows[name][0] += held[0] * np.any(maturing)
        return flows

    def _contracts(
        self, mortality_of: MortalityOf, interest: Interest
    ) -> Iterator[tuple[int, str, Array, Array]]:
        """For each contract that has rates: what 1 pays in each year, and if it matures then."""
        settings, last, status = self._settings, None, None
        keys = np.transpose(np.unravel_index(self._codes, self._shape)).tolist()
        for place, (*who, product) in enumerate(keys):
            risk, duration, age = who
            if who != last:
                mortality = mortality_of(
                    risk, duration if duration < self._select_period else np.inf
                )
                # Whoever is past the last birthday of the table is valued as at that birthday.
                age = age - (age == settings.closing_age + 1)
                last, status = who, life_if_rated(mortality, age, settings.closing_age)
            if status is not None:
                yield (
                    place,
                    BENEFITS[product],
                    *self._paid(BENEFITS[product], status, age, interest),
                )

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


def _by_term(yearly: Array, maturing: Array) -> Array:
    """The value for each whole term from 0. An endowment that is due now is worth 1."""
    due_now = np.full((*yearly.shape[:-1], 1), float(np.any(maturing)))
    return np.concatenate([due_now, np.cumsum(yearly, axis=-1) + maturing], axis=-1)


def _between(values: Array) -> list[tuple[Array, Array | float]]:
    """The whole numbers on either side of each value, with their shares. One if all are whole."""
    below = values.astype(np.intp)
    part = values - below
    return [(below, 1 - part), (below + (part > 0), part)] if part.any() else [(below, 1.0)]
