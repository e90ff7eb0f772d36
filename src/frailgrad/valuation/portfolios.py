"""The value of many policies, and their expected payments.

A policy lies in a straight line between standard policies of whole ages, durations and terms. So
each contract is worked out once, and each life's chances once, whatever the number of policies.
A policy's own increases are applied exactly.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from frailgrad.arrays import Array
from frailgrad.settings.valuation import BENEFITS, Valuation
from frailgrad.valuation.amounts_held import AmountsHeld
from frailgrad.valuation.benefits import POLICY_BENEFITS, Benefit
from frailgrad.valuation.corners import Classes, Corners, Kind
from frailgrad.valuation.interest import YieldCurve
from frailgrad.valuation.lives import Lives, Who
from frailgrad.valuation.payments import LIFE, Contract, Payments, as_certain
from frailgrad.valuation.policies import HELD_PRODUCTS, Policies
from frailgrad.valuation.schedules import Terms


class Book:
    """A policy of unknown duration is past the `select_period`."""

    def __init__(
        self, policies: Policies, classes: Classes, select_period: int, settings: Valuation
    ) -> None:
        self.policies, self.classes, self.select_period = policies, classes, select_period
        self.curve = YieldCurve.of(settings.interest)
        self._holdings = []
        for benefit in POLICY_BENEFITS:
            has_it = benefit.share(policies) > 0
            if has_it.any():
                rows = slice(None) if has_it.all() else np.flatnonzero(has_it)
                own = policies[rows]
                corners = Corners.of(own, classes[rows], select_period, benefit.of_spouse)
                self._holdings.append(_Holding(benefit, rows, own, corners, self.curve, settings))

    @cached_property
    def products(self) -> list[str]:
        """In the order of their lives, the youngest of the first class first."""
        corners = self._holdings[0].corners
        lives = np.array(corners.lives)[corners.who]
        products = np.array([kind.product for kind in corners.kinds])[corners.kind]
        order = np.lexsort((products, *lives.T[2::-1]))
        return [BENEFITS[product] for product in dict.fromkeys(products[order])]

    def on(self, lives: Lives, most_cut: float = 1.0) -> ValuedBook:
        """A policy has no value if there are no rates at its age.

        Nor has it if over the share `most_cut` of such lives outlive the rates within its term.
        """
        chances = [holding.chances(lives, most_cut) for holding in self._holdings]
        return ValuedBook(self, list(zip(self._holdings, chances, strict=True)))

    def totals(self, lives: Lives) -> dict[str, Array]:
        """The value of each product, for each draw of the mortality. Without rates it is NaN."""
        totals: dict[str, Array] = {}
        for holding in self._holdings:
            for product, total in holding.totals(lives):
                totals[BENEFITS[product]] = totals.get(BENEFITS[product], 0) + total
        return {name: totals[name] for name in self.products}

    def alive_after(self, lives: Lives, years: float) -> tuple[Array, Array]:
        """For each policy, the chance that its member survives so long, and its spouse."""
        member, spouse = np.ones((2, len(self.policies)))
        times, own = np.array([years]), self._holdings[0]
        member[:] = own.of_each_policy(lambda who: lives.chances(LIFE, who, times))
        for holding in self._holdings:
            if holding.benefit.of_spouse:
                alive = holding.of_each_policy(lambda who: lives.spouse_alive(who, times))
                spouse[holding.rows] = alive
        return member, spouse


@dataclass(frozen=True, eq=False)
class _Chances:
    """For each of a holding's lives: that each status holds, and the years that can be valued."""

    by_status: dict[str, Array]
    years: Array


@dataclass(frozen=True, eq=False)
class ValuedBook:
    """A book on one basis."""

    book: Book
    holdings: list[tuple[_Holding, _Chances]]

    @cached_property
    def lost(self) -> Array:
        """Which policies have no value."""
        lost = np.zeros(len(self.book.policies), bool)
        for holding, chances in self.holdings:
            lost[holding.rows] |= holding.lost(chances)
        return lost

    def values(self) -> Array:
        values = np.zeros(len(self.book.policies))
        for holding, chances in self.holdings:
            values[holding.rows] += holding.values(chances)
        return np.where(self.lost, np.nan, values)

    def expected(self) -> dict[str, Contract]:
        """Each product's payments, with their amounts multiplied by their chances."""
        expected: dict[int, Contract] = defaultdict(list)
        for holding, chances in self.holdings:
            for product, payments in holding.expected(chances):
                expected[product].append(payments)
        return {name: expected[BENEFITS.index(name)] for name in self.book.products}


@dataclass(frozen=True, eq=False)
class _Schedule:
    """Some `payments` of the `standard` policies of one kind, whose lives are `who`.

    `at` is the place of each payment among the times at which its status is needed.
    """

    product: int
    standard: Array
    who: Array
    payments: Payments
    at: Array
    values: sparse.csr_array
    """By those times and by policy year, the value of what is paid if the status holds."""


class _Holding:
    """One benefit of the `policies` that have it, which are these `rows` of the book."""

    def __init__(
        self,
        benefit: Benefit,
        rows: Array | slice,
        policies: Policies,
        corners: Corners,
        curve: YieldCurve,
        settings: Valuation,
    ) -> None:
        self.rows, self.benefit, self.corners = rows, benefit, corners
        self._ends = benefit.years(policies)
        ages = np.array([one.spouse_age if benefit.of_spouse else one.age for one in corners.lives])
        lifetimes = np.maximum(settings.closing_age + 1 - ages, 1)
        longest = math.ceil(self._ends.max()) + 1 if self._ends.max() < np.inf else None
        contracts = []
        for place, kind in enumerate(corners.kinds):
            standard = np.flatnonzero(corners.kind == place)
            lifetime = lifetimes[corners.who[standard]].max()
            years = longest or max(math.ceil(lifetime - kind.deferment), 0)
            terms = _terms(kind, years, curve, settings)
            contracts.append((kind, standard, benefit.pays(HELD_PRODUCTS[kind.product], terms)))
        every = [payments for *_, contract in contracts for payments in contract]
        self._years = 1 + max(int(one.policy_year.max(initial=0)) for one in every)
        self._amounts = AmountsHeld(
            corners=corners,
            amount=policies.amount * benefit.share(policies),
            end=self._ends,
            increase=policies.increase,
            elapsed=policies.elapsed,
            once=benefit.once,
            years=self._years,
        )
        self._times = {
            on: np.unique(np.concatenate([np.unique(x.holds_at) for x in every if x.on == on]))
            for on in dict.fromkeys(one.on for one in every)
        }
        self._schedules = [
            self._schedule(kind.product, standard, payments, curve)
            for kind, standard, contract in contracts
            for payments in contract
        ]

    def chances(self, lives: Lives, most_cut: float) -> _Chances:
        everyone = self.corners.lives
        by_status = {on: np.zeros((len(everyone), len(x))) for on, x in self._times.items()}
        years = np.empty(len(everyone))
        for place, who in enumerate(everyone):
            years[place] = lives.years_with_rates(who, most_cut)
            for on, times in self._times.items():
                chances = lives.chances(on, who, times)
                if chances is None or np.isnan(chances).any():
                    years[place] = -1
                else:
                    by_status[on][place] = chances
        return _Chances(by_status, years)

    def of_each_policy(self, of_lives: Callable[[Who], Array | None]) -> Array:
        """From a number for each of the standard lives."""
        corners = self.corners
        numbers = [np.nan if (one := of_lives(who)) is None else one[0] for who in corners.lives]
        return np.asarray(np.sum(np.take(numbers, corners.who)[corners.places] * corners.shares, 1))

    def lost(self, chances: _Chances) -> Array:
        if np.isinf(chances.years).all():
            return np.zeros(len(self._ends), bool)
        years = chances.years[self.corners.who][self.corners.places].min(axis=1)
        return np.asarray(np.ceil(self._ends) > years)

    def values(self, chances: _Chances) -> Array:
        yearly = np.zeros((len(self.corners.who), self._years))
        for one in self._schedules:
            yearly[one.standard] += chances.by_status[one.payments.on][one.who] @ one.values
        return self._amounts.values(yearly)

    def expected(self, chances: _Chances) -> Iterator[tuple[int, Payments]]:
        for one in self._schedules:
            alive = self._held[one.standard].T @ chances.by_status[one.payments.on][one.who]
            expected = one.payments.times(alive[one.payments.policy_year, one.at])
            yield one.product, as_certain(expected)

    def totals(self, lives: Lives) -> Iterator[tuple[int, Array]]:
        """One life at a time, since the chances of all under every draw would fill the memory."""
        products, weights = self._weights
        total = np.zeros(len(products))
        for place, who in enumerate(self.corners.lives):
            for on, times in self._times.items():
                chances, own = lives.chances(on, who, times), weights[on][place]
                lacking = np.where(own.any(axis=0), np.nan, 0)
                total = total + (lacking if chances is None else chances @ own)
        return zip(products, np.moveaxis(total, -1, 0), strict=True)

    def _schedule(
        self, product: int, standard: Array, payments: Payments, curve: YieldCurve
    ) -> _Schedule:
        times = self._times[payments.on]
        at = np.searchsorted(times, payments.holds_at).astype(np.int32)
        entries = payments.discounted(curve), (at, payments.policy_year)
        values = sparse.csr_array(entries, shape=(len(times), self._years))
        return _Schedule(product, standard, self.corners.who[standard], payments, at, values)

    @cached_property
    def _held(self) -> Array:
        return self._amounts.by_year()

    @cached_property
    def _weights(self) -> tuple[list[int], dict[str, Array]]:
        """The products, and by life, time and product the value that rests on each status."""
        products, count = sorted({one.product for one in self._schedules}), len(self.corners.lives)
        weights = {on: np.zeros((count, len(x), len(products))) for on, x in self._times.items()}
        for one in self._schedules:
            own = self._held[one.standard] @ one.values.T
            weights[one.payments.on][one.who, :, products.index(one.product)] += own
        return products, weights


def _terms(kind: Kind, years: int, curve: YieldCurve, settings: Valuation) -> Terms:
    return Terms(
        years=years,
        deferment=kind.deferment,
        elapsed=kind.elapsed,
        frequency=kind.frequency,
        method=settings.payment_method,
        knots=np.arange(math.ceil(years + kind.deferment) + 2.0),
        curve_terms=curve.terms,
    )
