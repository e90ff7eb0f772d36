"""The values of one population's policies: on its basis, under its draws, and on other bases."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.fitting.candidates import fit_all
from frailgrad.fitting.result import Fit
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.model import covariates_of, effect_form
from frailgrad.models.mortality import Mortality
from frailgrad.models.ratings import Rated
from frailgrad.settings.fitting import Fitting
from frailgrad.settings.stages import PortfolioSettings
from frailgrad.study.basis import ValuationBasis
from frailgrad.study.cluster_ratings import MOST_DRAWS, ClusterRatings
from frailgrad.study.dates import table_for_fits
from frailgrad.study.records import AuditedStudy, SavedDraws
from frailgrad.study.risk_classes import RiskClass, risk_classes
from frailgrad.study.valued_life import ValuedLife
from frailgrad.valuation.portfolios import Book, MortalityOf
from frailgrad.valuation.short_rates import MOST_CUT, most_cut, rates_end, where_rates_end

WITHOUT_FRAILTY = "without frailty"
NO_RATES = "the basis has no rates at this age in this group"
_SMALL_SHOCK = 0.01


@dataclass(frozen=True)
class OtherBasis:
    """The `totals` by product. `note` says why one is missing. `verdict` is that of its audit."""

    totals: pd.Series
    verdict: str
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class ValuedPolicies:
    """One population's `policies`, each with its `value`. The other fields are by product."""

    life: ValuedLife
    policies: pd.DataFrame
    draws: dict[str, Array]
    flows: dict[str, Array]
    discounted: dict[str, Array]
    others: dict[str, OtherBasis]
    end: int | None
    """The age at which the rates end, if that is before the closing age."""


def value_policies(
    study: AuditedStudy,
    life: ValuedLife,
    saved: SavedDraws,
    policies: pd.DataFrame,
    settings: PortfolioSettings,
) -> tuple[ValuedPolicies | None, pd.Series]:
    """Those that the basis can value, if there are any, and the reason for each of the rest."""
    held = _Policies.on(life.basis, policies, settings)
    values = held.book.values(held.mortality, MOST_CUT)
    lost = np.isnan(values)
    reasons = pd.Series(
        held.why_not_valued()[lost] if lost.any() else [], policies.index[lost], str
    )
    if lost.all():
        return None, reasons
    valued = policies.assign(value=values)[~lost]
    if lost.any():
        held = _Policies.on(life.basis, valued, settings)
    if held.ratings:
        valued = valued.assign(frailty=held.ratings.frailties)
    part = ValuedPolicies(
        life=life,
        policies=valued,
        draws=_drawn_totals(study, life, held, valued, life.draws(saved), settings),
        flows=held.book.cash_flows(held.mortality),
        discounted=held.book.cash_flows(held.mortality, settings.interest),
        others=dict(_other_bases(study, life, held, valued, settings)),
        end=held.end,
    )
    return part, reasons


def by_product_totals(policies: pd.DataFrame, values: Array) -> pd.Series:
    """Totals that are NaN if any policy has no value."""
    by_product = pd.Series(values, policies.index).groupby(policies["product"], observed=True)
    return by_product.sum(skipna=False).rename(index=str)


class _Policies:
    """A `book` of policies in their `classes` of risk, on one basis."""

    def __init__(
        self,
        basis: ValuationBasis,
        book: Book,
        classes: list[RiskClass],
        ratings: ClusterRatings | None,
    ) -> None:
        self.basis, self.book, self.classes, self.ratings = basis, book, classes, ratings
        self.mortality: MortalityOf = cache(self._on_basis)

    @classmethod
    def on(
        cls, basis: ValuationBasis, policies: pd.DataFrame, settings: PortfolioSettings
    ) -> _Policies:
        model = basis.fit.model
        ratings = ClusterRatings.of(basis.population, model, policies)
        shares, classes = risk_classes(policies, model, ratings.frailties if ratings else None)
        book = Book(policies, shares, basis.projection.select_period, settings)
        return cls(basis, book, classes, ratings)

    def drawn(self, draws: Any) -> MortalityOf:
        @cache
        def mortality(risk: int, duration: float) -> Mortality:
            rates, estimate = self._rates(draws, risk), self._rates(self.basis.fit.model, risk)
            return self.basis.mortality(rates, estimate=estimate, duration=duration)

        return mortality

    def shocked(self, shock: float) -> MortalityOf:
        return lambda risk, duration: Rated(self.mortality(risk, duration), 1 + shock)

    @property
    def end(self) -> int | None:
        """The age at which the rates end, if that is before the closing age."""
        return rates_end(self.mortality(0, np.inf), self.basis.settings.closing_age)

    def why_not_valued(self) -> Array:
        """For each policy, the reason that holds if it has no value."""
        if self.end is None:
            return np.full(len(self.book), NO_RATES)
        has_rates = ~np.isnan(self.book.values(self.mortality))
        cut = f"{where_rates_end(self.end)}, and too many would outlive them (`closing_age`)"
        return np.where(has_rates, cut, NO_RATES)

    def _on_basis(self, risk: int, duration: float) -> Mortality:
        return self.basis.mortality(self._rates(self.basis.fit.model, risk), duration=duration)

    def _rates(self, model: Any, risk: int) -> Mortality:
        population = self.basis.population
        if not self.basis.fit.method.is_fitted:
            return model
        return population.valued(self.classes[risk].rates(model))


def _drawn_totals(
    study: AuditedStudy,
    life: ValuedLife,
    held: _Policies,
    policies: pd.DataFrame,
    draws: Any,
    settings: PortfolioSettings,
) -> dict[str, Array]:
    if draws is None:
        return {}
    count, place = settings.interval_draws, study.graduations.index(life.graduation)
    random = np.random.default_rng([settings.seed, place])
    order = _order_of_draws(life.fit, draws, random, settings)
    with np.errstate(all="ignore"):
        found = held.book.totals(held.drawn(draws))
    totals = {product: np.broadcast_to(total, count) for product, total in found.items()}
    if held.ratings:
        changes = held.book.values(held.shocked(_SMALL_SHOCK)) - policies["value"].to_numpy()
        of_product = np.column_stack([policies["product"] == name for name in totals])
        slopes = of_product * changes[:, None] / np.log1p(_SMALL_SHOCK)
        errors, used = held.ratings.errors(slopes, draws, count, random), np.arange(count)
        for name, error in zip(found, errors.T, strict=True):
            totals[name] = totals[name][used % MOST_DRAWS] + error
    return {product: total[order] for product, total in totals.items()}


def _order_of_draws(
    fit: Fit, draws: Any, random: np.random.Generator, settings: PortfolioSettings
) -> Array:
    """Every group draws with one seed, but their errors go together only as far as they share one.

    A family's draws go together as they are. Blends by credibility share the error in their
    complement. Other groups are fitted apart.
    """
    count = settings.interval_draws
    if fit.family:
        return np.arange(count)
    if not fit.common_variance:
        return random.permutation(count)
    common = np.random.default_rng([settings.seed, 0, 1]).standard_normal(count)
    own = random.standard_normal(count)
    error = np.sqrt(fit.common_variance) * common + np.sqrt(max(1 - fit.common_variance, 0)) * own
    force = np.where(np.isfinite(draws.force), draws.force, 0)
    lightest_first = np.argsort(force.sum(axis=-1))
    return np.asarray(lightest_first[np.argsort(np.argsort(error))])


def _other_bases(
    study: AuditedStudy,
    life: ValuedLife,
    held: _Policies,
    policies: pd.DataFrame,
    settings: PortfolioSettings,
) -> Iterator[tuple[str, OtherBasis]]:
    rivals = {}
    if life.table and life.fit.method.is_fitted:
        rivals[life.table.name] = life.table
    if plain := _without_frailty(study, life):
        rivals[WITHOUT_FRAILTY] = plain
    for name, fit in rivals.items():
        rival = _Policies.on(life.basis.of_rival(fit), policies, settings)
        values = rival.book.values(rival.mortality, most_cut(rival.end, held.end))
        lost, note, verdict = np.isnan(values), "", life.outcomes.get(fit.name, life.verdict)
        if lost.any():
            note = "; ".join(np.unique(rival.why_not_valued()[lost]))
        yield name, OtherBasis(by_product_totals(policies, values), verdict, note)
    for shock in settings.mortality_shocks:
        size = f"{shock:+.0%}" if round(shock, 2) == shock else f"{shock:+.2%}"
        values = held.book.values(held.shocked(shock))
        yield f"mortality {size}", OtherBasis(by_product_totals(policies, values), life.verdict)


def _without_frailty(study: AuditedStudy, life: ValuedLife) -> Fit | None:
    """The selected or best law's baseline alone. It is fitted now if the study lacks it."""
    graduation, experience = life.graduation, study.experience
    plain = [fit for fit in graduation.rivals if fit.frailty == NoFrailty.name]
    laws = [fit for fit in graduation.rivals if fit.baseline]
    if not plain and laws and not experience.member:
        alone = Fitting(
            baselines=[laws[0].baseline],
            frailties=[NoFrailty.name],
            covariate_effect=effect_form(laws[0].model),
        )
        table = table_for_fits(life.basis.standard, experience, graduation.group, graduation.axes)
        plain = fit_all(graduation.sample(experience), alone, table)
    wanted = covariates_of(life.fit.model)
    return next((f for f in plain if f.converged and covariates_of(f.model) == wanted), None)
