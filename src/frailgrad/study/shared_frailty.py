"""The frailty that a portfolio's lives share: where its variance comes from, and whom it moves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from frailgrad.arrays import Array
from frailgrad.models.frailties import Gamma
from frailgrad.models.frailties.base import FrailtyDistribution
from frailgrad.models.mortality import Mortality
from frailgrad.samples.clusters import ClusterSample, has_frailty
from frailgrad.study.held_policies import HeldPolicies
from frailgrad.study.risk_classes import RiskClass
from frailgrad.valuation.lives import Lives, multiplied

_SIMULATED = 1 << 17
_LEAST, _MOST = 1e-3, 1e3


@dataclass(frozen=True)
class SharedFrailty:
    """That of one population's policies. `given` is the user's variance, if there is one."""

    held: HeldPolicies
    given: float | None

    @property
    def of_clusters(self) -> Any:
        """The distribution of the frailty of the study's clusters, if it varies."""
        basis = self.held.basis
        if isinstance(basis.population, ClusterSample) and has_frailty(basis.fit.model):
            return basis.fit.model.frailty
        return None

    @property
    def variance(self) -> float:
        """It is infinite for a frailty that has none."""
        if self.given is not None or self.of_clusters is None:
            return self.given or 0.0
        with np.errstate(all="ignore"):
            first, second = (self.of_clusters.log_moment(np.zeros(1), k) for k in (1, 2))
            return float(np.nan_to_num(np.expm1(second - 2 * first)[0], nan=np.inf, posinf=np.inf))

    def quantiles(self, chances: Array, seed: int) -> Array:
        """It is gamma, unless the study's clusters have another frailty that can be simulated."""
        fitted = self.of_clusters if self.given is None else None
        if isinstance(fitted, FrailtyDistribution) and not isinstance(fitted, Gamma):
            simulated = np.sort(fitted.sample(np.random.default_rng(seed), _SIMULATED))
            frailties = simulated[(chances * _SIMULATED).astype(int)]
        elif self.variance:
            grid = np.linspace(-12, 12, 513)
            exact = gammaincinv(1 / self.variance, 1 / (1 + np.exp(-grid))) * self.variance
            frailties = np.interp(np.log(chances / (1 - chances)), grid, exact)
        else:
            frailties = np.ones(len(chances))
        return np.clip(frailties, _LEAST, _MOST)

    def lives(self, frailties: Array) -> Lives:
        """With a draw for each frailty, which multiplies the force of mortality.

        Policies of no rated cluster are taken to be of one new cluster. The study's variance does
        not move the others, whose clusters' frailties are partly known.
        """
        if self.of_clusters is None:
            return self.held.lives.changed(multiplied(frailties), len(frailties))

        def change(risk: RiskClass, on_basis: Callable[[RiskClass], Mortality]) -> Mortality:
            if risk.frailty is None:
                return multiplied(frailties)(on_basis(replace(risk, frailty=1.0)))
            own = np.ones(len(frailties)) if self.given is None else frailties
            return multiplied(own)(on_basis(risk))

        return replace(self.held.lives_under(change=change), draws=len(frailties))
