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
from frailgrad.models.model import covariates_of, effect_form, with_covariates
from frailgrad.models.mortality import Mortality
from frailgrad.models.ratings import Rated
from frailgrad.settings.fitting import Fitting
from frailgrad.settings.methods import TABLE
from frailgrad.settings.stages import PortfolioSettings
from frailgrad.study.records import AuditedStudy, SavedDraws
from frailgrad.study.risk_classes import risk_classes
from frailgrad.study.standard import ultimate_if_any
from frailgrad.study.valued_life import ValuedLife
from frailgrad.valuation.portfolios import Book, MortalityOf

WITHOUT_FRAILTY = "without frailty"


@dataclass(frozen=True, kw_only=True)
class ValuedPolicies:
    """One population's `policies`, each with its `value`. The other fields are by product."""

    life: ValuedLife
    policies: pd.DataFrame
    draws: dict[str, Array]
    flows: dict[str, Array]
    discounted: dict[str, Array]
    others: dict[str, pd.Series]
    """The totals on each other basis."""


def value_policies(
    study: AuditedStudy,
    life: ValuedLife,
    saved: SavedDraws,
    policies: pd.DataFrame,
    settings: PortfolioSettings,
) -> ValuedPolicies | None:
    """Those for which the basis has rates, if there are any."""
    classes = _RiskClasses.of(life, policies, settings)
    valued = policies.assign(value=classes.book.values(classes.selected())).dropna(subset="value")
    if valued.empty:
        return None
    if len(valued) < len(policies):
        classes = _RiskClasses.of(life, valued, settings)
    book, selected = classes.book, classes.selected()
    others = _other_bases(study, classes, selected, settings.mortality_shocks)
    return ValuedPolicies(
        life=life,
        policies=valued,
        draws=_drawn_totals(study, classes, life.draws(saved), settings),
        flows=book.cash_flows(selected),
        discounted=book.cash_flows(selected, settings.interest),
        others={name: by_product_totals(valued, book.values(basis)) for name, basis in others},
    )


def by_product_totals(policies: pd.DataFrame, values: Array) -> pd.Series:
    """Totals that are NaN if any policy has no value."""
    by_product = pd.Series(values, policies.index).groupby(policies["product"], observed=True)
    return by_product.sum(skipna=False).rename(index=str)


@dataclass(frozen=True)
class _RiskClasses:
    """A `book` of policies, and the `covariates` of each class of risk in it."""

    life: ValuedLife
    book: Book
    covariates: list[dict[str, float]]

    @classmethod
    def of(
        cls, life: ValuedLife, policies: pd.DataFrame, settings: PortfolioSettings
    ) -> _RiskClasses:
        risks, covariates = risk_classes(policies, life.fit.model)
        book = Book(policies, risks, life.basis.projection.select_period, settings)
        return cls(life, book, covariates)

    def selected(self) -> MortalityOf:
        @cache
        def mortality(risk: int, duration: float) -> Mortality:
            rates = self._rates(self.life.fit.model, risk)
            return self.life.basis.mortality(rates, duration=duration)

        return mortality

    def drawn(self, draws: Any) -> MortalityOf:
        @cache
        def mortality(risk: int, duration: float) -> Mortality:
            rates, estimate = self._rates(draws, risk), self._rates(self.life.fit.model, risk)
            return self.life.basis.mortality(rates, estimate=estimate, duration=duration)

        return mortality

    def rival(self, fit: Fit) -> MortalityOf:
        @cache
        def mortality(risk: int, duration: float) -> Mortality:
            return self.life.basis.of_rival(self._rates(fit.model, risk), duration)

        return mortality

    def _rates(self, model: Any, risk: int) -> Mortality:
        return self.life.population.valued(with_covariates(model, self.covariates[risk]))


def _drawn_totals(
    study: AuditedStudy, classes: _RiskClasses, draws: Any, settings: PortfolioSettings
) -> dict[str, Array]:
    if draws is None:
        return {}
    # Groups are fitted apart, and with one seed their errors would move together.
    place, count = study.graduations.index(classes.life.graduation), settings.interval_draws
    order = np.random.default_rng([settings.seed, place]).permutation(count)
    with np.errstate(all="ignore"):
        totals = classes.book.totals(classes.drawn(draws))
    return {product: np.broadcast_to(total, count)[order] for product, total in totals.items()}


def _other_bases(
    study: AuditedStudy, classes: _RiskClasses, selected: MortalityOf, shocks: list[float]
) -> Iterator[tuple[str, MortalityOf]]:
    life = classes.life
    if life.basis.table is not None and life.fit.method.is_fitted:
        yield TABLE.name, lambda risk, duration: life.basis.of_table(duration)
    if plain := _without_frailty(study, life):
        yield WITHOUT_FRAILTY, classes.rival(plain)
    for shock in shocks:
        size = f"{shock:+.0%}" if round(shock, 2) == shock else f"{shock:+.2%}"
        yield f"mortality {size}", _shocked(selected, shock)


def _shocked(mortality_of: MortalityOf, shock: float) -> MortalityOf:
    return lambda risk, duration: Rated(mortality_of(risk, duration), 1 + shock)


def _without_frailty(study: AuditedStudy, life: ValuedLife) -> Fit | None:
    """The selected or best law's baseline alone. It is fitted now if the study lacks it."""
    graduation = life.graduation
    plain = [fit for fit in graduation.rivals if fit.frailty == NoFrailty.name]
    laws = [fit for fit in graduation.rivals if fit.baseline]
    if not plain and laws and not study.experience.member:
        alone = Fitting(
            baselines=[laws[0].baseline],
            frailties=[NoFrailty.name],
            covariate_effect=effect_form(laws[0].model),
        )
        table = ultimate_if_any(study.standard, graduation.group)
        plain = fit_all(graduation.sample(study.experience), alone, table)
    wanted = covariates_of(life.fit.model)
    return next((f for f in plain if f.converged and covariates_of(f.model) == wanted), None)
