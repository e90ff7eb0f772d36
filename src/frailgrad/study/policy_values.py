"""The values of one population's policies: on its basis, under its draws, and on other bases."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from frailgrad.fitting.result import Fit
from frailgrad.models.ratings import Rated
from frailgrad.study.held_policies import HeldPolicies
from frailgrad.study.policy_draws import DrawnTotals, StudyDraws
from frailgrad.study.refits import without_frailty
from frailgrad.study.spouses import Spouses
from frailgrad.study.valued_life import ValuedLife
from frailgrad.valuation.lives import multiplied
from frailgrad.valuation.payments import Contract, present_value
from frailgrad.valuation.policies import column
from frailgrad.valuation.portfolios import ValuedBook
from frailgrad.valuation.short_rates import MOST_CUT, most_cut

WITHOUT_FRAILTY, INDEPENDENT = "without frailty", "independent lives"
_AGE_SHIFTS = {"one_year_younger": -1, "one_year_older": 1}


@dataclass(frozen=True)
class OtherBasis:
    """The `totals` by product. `note` says why one is missing. `verdict` is that of its audit."""

    totals: pd.Series
    verdict: str
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class ValuedPolicies:
    """One population's `policies`, each with its `value`. `expected` payments are by product.

    `at_other_ages` has their total value with the rates of lives a year younger, and a year older.
    """

    life: ValuedLife
    held: HeldPolicies
    policies: pd.DataFrame
    drawn: DrawnTotals
    expected: dict[str, Contract]
    others: dict[str, OtherBasis]
    at_other_ages: dict[str, float]

    @cached_property
    def by_product(self) -> pd.DataFrame:
        """The number of `policies`, and their `amount` and `value`."""
        own = self.policies.assign(policies=column(self.policies, "count", 1.0))
        return own.groupby("product", observed=True)[["policies", "amount", "value"]].sum()


class PolicyValuation:
    """Values policies on the bases of a study's lives, of which each population has one."""

    def __init__(self, draws: StudyDraws) -> None:
        self._draws, self._lives, self._settings = draws, draws.lives, draws.settings
        self._plain = cache(lambda place: without_frailty(draws.study, self._lives[place]))

    def value(self, place: int, policies: pd.DataFrame) -> tuple[ValuedPolicies | None, pd.Series]:
        """Those that the basis can value, if there are any, and the reason for each of the rest."""
        life, partner = self._lives[place], self._draws.study.experience.member
        spouses = Spouses.of(policies, life, self._lives, partner)
        held = HeldPolicies(
            policies, place, spouses.place, lambda at: self._lives[at].basis, self._settings
        )
        reasons = pd.Series(spouses.reasons, policies.index, object)
        while (usable := (reasons == "").to_numpy()).any():
            own = held if usable.all() else held.only(np.flatnonzero(usable))
            valued = own.book.on(own.lives, MOST_CUT)
            if not valued.lost.any():
                return self._results(own, valued), reasons[~usable].astype(str)
            reasons.loc[own.policies.index[valued.lost]] = own.why_not_valued(valued)
        return None, reasons.astype(str)

    def _results(self, held: HeldPolicies, valued: ValuedBook) -> ValuedPolicies:
        values = valued.values()
        policies = held.policies.assign(value=values)
        if held.ratings:
            policies = policies.assign(frailty=held.ratings.frailties)
        shifted = {
            name: held.book.totals(held.lives.changed(partial(Rated, age_shift=shift)))
            for name, shift in _AGE_SHIFTS.items()
        }
        return ValuedPolicies(
            life=self._lives[held.place],
            held=held,
            policies=policies,
            drawn=self._draws.totals(held, values),
            expected=valued.expected(),
            others=dict(self._other_bases(held)),
            at_other_ages={name: float(sum(own.values())) for name, own in shifted.items()},
        )

    def _other_bases(self, held: HeldPolicies) -> Iterator[tuple[str, OtherBasis]]:
        life, shocks = self._lives[held.place], self._settings.mortality_shocks
        if life.table and life.fit.method.is_fitted:
            yield life.table.name, self._under(held, lambda place: self._lives[place].table)
        if self._plain(held.place):
            yield WITHOUT_FRAILTY, self._under(held, self._plain)
        if self._draws.study.experience.member and "spouse_age" in held.policies:
            dependence = held.lives.dependence
            lives = replace(
                held.lives, dependence=dependence and replace(dependence, is_ignored=True)
            )
            yield (
                INDEPENDENT,
                OtherBasis(pd.Series(held.book.totals(lives), dtype=float), life.verdict),
            )
        if shocks:
            totals = held.book.totals(
                held.lives.changed(multiplied(1 + np.array(shocks)), len(shocks))
            )
            for shock, (_, own) in zip(shocks, pd.DataFrame(totals).iterrows(), strict=True):
                size = f"{shock:+.0%}" if round(shock, 2) == shock else f"{shock:+.2%}"
                yield f"mortality {size}", OtherBasis(own, life.verdict)

    def _under(self, held: HeldPolicies, fit_of: Callable[[int], Fit | None]) -> OtherBasis:
        """With each population's rival graduation, the spouses' too."""
        life, bases = self._lives[held.place], {}
        for place in {held.place, *np.unique(held.spouse_places[held.spouse_places >= 0]).tolist()}:
            if (fit := fit_of(place)) is None:
                return lacking(held.policies, life.verdict, "it has no rates for the spouses")
            bases[place] = self._lives[place].basis.of_rival(fit)
        rival = held.on(bases.__getitem__)
        valued = rival.book.on(rival.lives, most_cut(rival.end, held.end))
        totals = pd.Series(
            {
                name: present_value(own, {}, rival.book.curve)
                for name, own in valued.expected().items()
            },
            dtype=float,
        )
        verdict = life.outcomes.get(rival.basis.fit.name, life.verdict)
        if not valued.lost.any():
            return OtherBasis(totals, verdict)
        totals[held.policies["product"][valued.lost].astype(str).unique()] = np.nan
        return OtherBasis(totals, verdict, "; ".join(np.unique(rival.why_not_valued(valued))))


def lacking(policies: pd.DataFrame, verdict: str, note: str) -> OtherBasis:
    """A basis under which none of these policies has a value."""
    return OtherBasis(pd.Series(np.nan, policies["product"].unique().astype(str)), verdict, note)
