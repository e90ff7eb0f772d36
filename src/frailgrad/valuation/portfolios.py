"""The value of many policies, and their expected cash flows.

A policy between whole ages or whole terms is valued in a straight line between its neighbours. So
each contract is worked out once for each whole age, whatever the number of policies.
"""

from __future__ import annotations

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
        self._size, self._settings = len(policies), settings
        age, term = (policies[name].to_numpy(float) for name in ("age", "term"))
        self._years = settings.closing_age + 2
        term = np.minimum(term, self._years)
        pieces = {"row": np.arange(len(age)), "amount": policies["amount"].to_numpy(float)}
        for name, x in {"age": age, "term": term, "risk": risks.lower + risks.share}.items():
            pieces = _between(pieces, name, x)
        row = pieces["row"]
        duration = np.full(len(row), select_period)
        if "duration" in policies:
            since = policies["duration"].to_numpy(float)[row] + pieces["age"] - age[row]
            duration = np.clip(np.floor(since + 0.5), 0, select_period).astype(int)
        product = pd.Categorical(policies["product"], BENEFITS).codes[row]
        keys = pieces["risk"], duration, pieces["age"], product
        self._shape = [int(key.max(initial=0)) + 1 for key in keys]
        code = np.ravel_multi_index(keys, self._shape)
        self._codes, self._contract = np.unique(code, return_inverse=True)
        self._pieces, self._select_period = pieces, select_period
        # The amount of each contract, by its whole term.
        width = self._years + 1
        held = np.bincount(
            self._contract * width + pieces["term"], pieces["amount"], len(self._codes) * width
        )
        self._held = held.reshape(-1, width)

    def values(self, mortality_of: MortalityOf) -> Array:
        """Each policy's value, which is NaN if there are no rates at its age."""
        by_term = np.full(self._held.shape, np.nan)
        for place, _, yearly, maturing in self._contracts(mortality_of, self._settings.interest):
            by_term[place] = _by_term(yearly, maturing)
        each = by_term[self._contract, self._pieces["term"]] * self._pieces["amount"]
        return np.bincount(self._pieces["row"], each, self._size)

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


def _between(pieces: dict[str, Array], name: str, values: Array) -> dict[str, Array]:
    """The pieces, each shared between the whole numbers on either side of its policy's value."""
    whole, part = np.divmod(values[pieces["row"]], 1)
    upper = np.flatnonzero(part > 0)
    both = {key: np.append(x, x[upper]) for key, x in pieces.items()}
    both["amount"] *= np.append(1 - part, part[upper])
    return both | {name: np.append(whole, whole[upper] + 1).astype(np.intp)}
