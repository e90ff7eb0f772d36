"""The joint frailty model: one frailty behind a life's recurring claims and its death."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from frailgrad.arrays import Array
from frailgrad.models.effects import Effects
from frailgrad.models.frailties import Gamma
from frailgrad.models.frailties.quadrature import GammaAverage
from frailgrad.models.laws import NON_NEGATIVE, REAL, Baseline, Frailty, Law, parameter
from frailgrad.models.model import Composite


@dataclass(frozen=True)
class LinkedGamma(Frailty):
    """A gamma frailty Z that multiplies the rate of claims, while Z**alpha multiplies mortality."""

    name = "linked_gamma"
    variance: float = parameter(NON_NEGATIVE)
    alpha: float = parameter(REAL)

    @classmethod
    def starts(cls) -> list[Self]:
        return [cls(0.7, 0.5)]

    def log_moment(self, s: Array, order: Array | int = 0) -> Array:
        return Gamma(self.variance).log_moment(s, order)

    def log_joint(self, claims: Array, expected: Array, died: Array, hazard: Array) -> Array:
        """ln E[Z**claims exp(-Z expected) Z**(alpha died) exp(-Z**alpha hazard)]."""
        return _LifeAverage(self, claims, expected, died, hazard).log_mean()


class _LifeAverage(GammaAverage):
    def __init__(
        self, frailty: LinkedGamma, claims: Array, expected: Array, died: Array, hazard: Array
    ) -> None:
        super().__init__(frailty.variance)
        self._alpha, self._claims = frailty.alpha, claims
        self._power, self._expected, self._hazard = claims + frailty.alpha * died, expected, hazard

    @property
    def size(self) -> int:
        return self._expected.size

    def guess(self) -> Array:
        return np.asarray(np.log((self._shape + self._claims) / (self._shape + self._expected)))

    def _loads(self, u: Array) -> tuple[Array, Array]:
        return self._expected * np.exp(u), self._hazard * np.exp(self._alpha * u)

    def f(self, u: Array) -> Array:
        claims, death = self._loads(u)
        return np.asarray(self._power * u - (claims + death))

    def slopes(self, u: Array) -> tuple[Array, Array]:
        claims, death = self._loads(u)
        return self._power - claims - self._alpha * death, claims + self._alpha**2 * death


@dataclass(frozen=True)
class RecurrentModel(Composite):
    """A baseline and proportional effects for claims, the same for death, and their frailty.

    Args:
        claim: The rate of claims of a life whose frailty is 1 and whose covariates are 0.
        death: That life's force of mortality.
        frailty: What joins the two.
        claim_effects: The log rate ratios of claims.
        death_effects: The log hazard ratios of death.
    """

    claim: Baseline
    death: Baseline
    frailty: LinkedGamma
    claim_effects: Effects
    death_effects: Effects

    def parts(self) -> dict[str, Law]:
        order = "frailty", "claim", "claim_effects", "death", "death_effects"
        return {part: getattr(self, part) for part in order}

    def names(self) -> dict[str, tuple[str, str]]:
        names: dict[str, tuple[str, str]] = {}
        for part, law in self.parts().items():
            for own in law.domains():
                name = own if part == "frailty" else f"{part.removesuffix('_effects')}_{own}"
                names[f"{part}_{own}" if name in names else name] = part, own
        return names

    def landmarks(self, ages: Array) -> Array:
        return np.concatenate([self.claim.log_hazard(ages), self.death.log_hazard(ages)], axis=-1)
