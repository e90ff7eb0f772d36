"""One population's policies as a book, with the mortality of their members and spouses."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.models.joint import JointModel
from frailgrad.models.mortality import Mortality
from frailgrad.settings.valuation import Valuation
from frailgrad.study.basis import ValuationBasis
from frailgrad.study.cluster_ratings import ClusterRatings
from frailgrad.study.risk_classes import RiskClass, risk_classes
from frailgrad.study.spouses import as_spouses
from frailgrad.valuation.corners import Classes, Shares
from frailgrad.valuation.lives import Dependence, Lives, Rates
from frailgrad.valuation.policies import Policies
from frailgrad.valuation.portfolios import Book, ValuedBook
from frailgrad.valuation.short_rates import rates_end, where_rates_end

NO_RATES = "the basis has no rates at this age in this group"
NO_RATES_FOR_SPOUSE = "the basis has no rates at the spouse's age"


class Draws(NamedTuple):
    """A population's graduation under each draw, and the order in which those are taken."""

    model: Any
    order: Array


BasisOf = Callable[[int], ValuationBasis]
"""That of a population, by its place among the study's valued lives."""
DrawsOf = Callable[[int], Draws]


class _Risk(NamedTuple):
    """A class of risk within the population at this `place`."""

    place: int
    risk: RiskClass


@dataclass(frozen=True, eq=False)
class HeldPolicies:
    """The `policies` of the population at `place`. `spouse_places` has that of each spouse."""

    policies: pd.DataFrame
    place: int
    spouse_places: Array
    basis_of: BasisOf
    settings: Valuation

    @property
    def basis(self) -> ValuationBasis:
        return self.basis_of(self.place)

    def only(self, rows: Array) -> HeldPolicies:
        return replace(
            self, policies=self.policies.iloc[rows], spouse_places=self.spouse_places[rows]
        )

    def on(self, basis_of: BasisOf) -> HeldPolicies:
        """On other bases. The book is not made again if its classes and durations stay."""
        other = replace(self, basis_of=basis_of)
        same_period = other.basis.projection.select_period == self.book.select_period
        if same_period and self._is_plain and other._is_plain:
            vars(other)["book"] = self.book
        return other

    @property
    def _is_plain(self) -> bool:
        """Whether all the lives of each population have its one mortality."""
        risks = [*self._members[1], *self._spouses[1]]
        return not self.has_couples and all(one.risk == RiskClass({}) for one in risks)

    @cached_property
    def ratings(self) -> ClusterRatings | None:
        return ClusterRatings.of(self.basis.population, self.basis.fit.model, self.policies)

    @cached_property
    def book(self) -> Book:
        classes = Classes(self._members[0], self._spouses[0], self.has_couples)
        policies = Policies.of(self.policies, self.settings)
        return Book(policies, classes, self.basis.projection.select_period, self.settings)

    @cached_property
    def lives(self) -> Lives:
        return self.lives_under()

    @property
    def has_couples(self) -> bool:
        """Whether any member and spouse have the dependence of a study of couples."""
        return isinstance(self.basis.fit.model, JointModel) and bool(self._spouses[1])

    @property
    def end(self) -> int | None:
        """The age at which the rates end, if that is before the closing age."""
        return rates_end(self.lives.member(0, np.inf).mortality, self.settings.closing_age)

    def lives_under(
        self,
        draws_of: DrawsOf | None = None,
        change: Callable[[RiskClass, Callable[[RiskClass], Mortality]], Mortality] | None = None,
    ) -> Lives:
        """Under the estimate or its draws. A `change` makes a class's rates from the basis's."""

        @cache
        def rates(one: int, duration: float, of_spouse: bool) -> Rates:
            place, risk = (self._spouses if of_spouse else self._members)[1][one]
            draws = draws_of(place) if draws_of else None

            def on_basis(own: RiskClass) -> Mortality:
                return _mortality(self.basis_of(place), own, duration, draws)

            return Rates(
                change(risk, on_basis) if change else on_basis(risk), draws and draws.order
            )

        return Lives(
            member=lambda risk, duration: rates(risk, duration, False),
            spouse=lambda risk: rates(risk, np.inf, True),
            closing_age=self.settings.closing_age,
            draws=self.settings.interval_draws if draws_of else 1,
            dependence=self._dependence(draws_of) if self.has_couples else None,
        )

    def why_not_valued(self, valued: ValuedBook) -> Array:
        """For each policy that has no value."""
        lost = self.only(np.flatnonzero(valued.lost))
        has_rates = ~lost.book.on(lost.lives).lost
        alone = replace(
            lost,
            policies=lost.policies.assign(spouse_share=0.0),
            spouse_places=np.full(len(has_rates), -1),
        )
        reasons = np.where(alone.book.on(alone.lives).lost, NO_RATES, NO_RATES_FOR_SPOUSE)
        end = where_rates_end(self.end) if self.end else "the spouse's rates end"
        return np.where(
            has_rates, f"{end}, and too many would outlive them (`closing_age`)", reasons
        )

    @cached_property
    def _members(self) -> tuple[Shares, Sequence[_Risk]]:
        frailties = self.ratings.frailties if self.ratings else None
        shares, classes = risk_classes(self.policies, self.basis.fit.model, frailties)
        return shares, [_Risk(self.place, risk) for risk in classes]

    @cached_property
    def _spouses(self) -> tuple[Shares | None, Sequence[_Risk]]:
        """The classes of each of their populations in turn."""
        shares: list[tuple[Array, Array]] = []
        risks: list[_Risk] = []
        count = len(self.policies)
        for place in np.unique(self.spouse_places[self.spouse_places >= 0]).tolist():
            rows = self.spouse_places == place
            own, classes = risk_classes(
                as_spouses(self.policies)[rows], self.basis_of(place).fit.model
            )
            while len(shares) < len(own):
                first = shares[0][0].copy() if shares else np.zeros(count, np.intp)
                shares.append((first, np.zeros(count)))
            for corner, (at, share) in enumerate(shares):
                at[rows] = len(risks) + own[min(corner, len(own) - 1)][0]
                share[rows] = own[corner][1] if corner < len(own) else 0
            risks += [_Risk(place, risk) for risk in classes]
        return [*shares] or None, risks

    def _dependence(self, draws_of: DrawsOf | None) -> Dependence:
        """A couple's populations come in the order of its model's lives."""
        places = sorted([self.place, self._spouses[1][0].place])
        model = draws_of(self.place).model if draws_of else self.basis.fit.model
        bases = [self.basis_of(place).mortality for place in places]
        return Dependence(model, places.index(self.place), bases)


def _mortality(
    basis: ValuationBasis, risk: RiskClass, duration: float, draws: Draws | None
) -> Mortality:
    def rates(model: Any) -> Mortality:
        return basis.population.valued(risk.rates(model)) if basis.fit.method.is_fitted else model

    estimate = rates(basis.fit.model)
    if draws is None:
        return basis.mortality(estimate, duration=duration)
    return basis.mortality(rates(draws.model), estimate=estimate, duration=duration)
