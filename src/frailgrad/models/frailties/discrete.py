"""Counts as frailties, each scaled to mean 1 so that the baseline keeps its level."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import CHECKING, store, whole_number
from frailgrad.models.frailties.base import ClosedForm, UnitMean, log_polynomial, over, quiet, times
from frailgrad.models.frailties.power_variance import Gamma
from frailgrad.models.laws import Domain, Law, parameter

_PROBABILITY = Domain(lower=0, upper=1, boundary=0)


class Lattice(NamedTuple):
    """Z = floor + step N, for a count N of variance E[N] + contagion E[N]**2."""

    floor: Any
    step: Any
    contagion: Any


@dataclass(frozen=True)
class ScaledCount(ClosedForm):
    """Survival changes only the mean of the count, so one set of formulas serves all four."""

    @property
    @abstractmethod
    def _lattice(self) -> Lattice: ...

    def _log_excess(self, s: Array) -> Array:
        """ln of the survivors' mean frailty above the floor."""
        floor, step, contagion = self._lattice
        thinned = times(contagion * (1 - floor), over(np.expm1, -step, s))
        return np.log1p(-floor) - times(step, s) - np.log1p(thinned)

    @quiet
    def log_mean(self, s: Array) -> Array:
        return np.logaddexp(np.log(self._lattice.floor), self._log_excess(s))

    @quiet
    def log_conditional(self, entry: Array, further: Array) -> Array:
        floor, step, contagion = self._lattice
        thinned = times(np.exp(self._log_excess(entry)), over(np.expm1, -step, further))
        return -times(floor, further) - over(np.log1p, contagion, thinned)

    @quiet
    def _log_survivor_moment(self, s: Array, order: Array) -> Array:
        floor, step, contagion = (np.expand_dims(value, -1) for value in self._lattice)

        def weights(_: int, k: Array) -> tuple[Array, Array]:
            return floor + step * k, np.maximum(1 + contagion * k, 0)

        return log_polynomial(order, self._log_excess(s), 0.0, weights)


@dataclass(frozen=True)
class Poisson(UnitMean, ScaledCount):
    """Poisson frailty: a Poisson count of mean 1 / variance, times the variance.

    Args:
        variance: The variance of the frailty, whose mean is 1. At 0 there is no frailty.
    """

    name = "poisson"

    @property
    def _lattice(self) -> Lattice:
        return Lattice(0.0, self.variance, 0.0)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.variance * rng.poisson(1 / self.variance, size)


@dataclass(frozen=True)
class Geometric(ScaledCount):
    """Geometric frailty: the failures before a first success, over their mean.

    The variance is 1 / (1 - probability), never below 1, so no member is free of frailty.

    Args:
        probability: The share that never dies. At 0 the frailty is the gamma of variance 1.
    """

    name = "geometric"
    probability: float = parameter(_PROBABILITY)

    @classmethod
    def starts(cls) -> list[Self]:
        return [cls(0.001), cls(0.05), cls(0.4)]

    @property
    def _lattice(self) -> Lattice:
        return Lattice(0.0, self.probability / (1 - self.probability), 1.0)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        if self.probability == 0:
            return rng.exponential(size=size)
        return self._lattice.step * (rng.geometric(self.probability, size) - 1)


@dataclass(frozen=True)
class NegativeBinomial(UnitMean, ScaledCount):
    """Negative binomial frailty: the trials for (1 - probability) / variance successes, scaled.

    Args:
        variance: The variance of the frailty, whose mean is 1. At 0 there is no frailty.
        probability: The least frailty of any life. At 0 the frailty is gamma.
    """

    name = "negative_binomial"
    aliases = ("pascal",)
    probability: float = parameter(_PROBABILITY)

    @classmethod
    def starts(cls) -> list[Self]:
        return [cls(0.05, 0.5), cls(0.4, 0.05), cls(1.5, 0.2)]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        return cls(smaller.variance, 0.0) if isinstance(smaller, Gamma) else super().nests(smaller)

    @property
    def _lattice(self) -> Lattice:
        contagion = self.variance / (1 - self.probability)
        return Lattice(self.probability, self.probability * contagion, contagion)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        floor, step, contagion = self._lattice
        if step == 0:
            return Gamma(self.variance).sample(rng, size)
        return floor + step * rng.negative_binomial(1 / contagion, floor, size)


@dataclass(frozen=True)
class Binomial(UnitMean, ScaledCount):
    """Binomial frailty: the successes in trials of chance 1 / (1 + trials variance), scaled.

    Args:
        variance: The variance of the frailty, whose mean is 1. At 0 there is no frailty.
        trials: The number of trials, which is not estimated. One trial gives the mixture of the
            mortal and the immortal.
    """

    name = "binomial"
    trials: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        if CHECKING.get():
            store(self, trials=whole_number(self.trials, "trials", least=1))

    @property
    def _lattice(self) -> Lattice:
        return Lattice(0.0, self.variance + 1 / self.trials, -1 / self.trials)

    @quiet
    def _log_chances(self, s: Array) -> tuple[Array, Array]:
        """ln of a survivor's chances of failure and of success. Either can be all but 1."""
        odds = np.multiply(self.trials, self.variance)
        log_odds = np.where(odds == 0, -np.inf, np.log(odds) + self._lattice.step * s)
        return -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)

    def _log_excess(self, s: Array) -> Array:
        return np.log1p(self.trials * self.variance) + self._log_chances(s)[1]

    @quiet
    def log_conditional(self, entry: Array, further: Array) -> Array:
        failure, success = self._log_chances(entry)
        hazard = self._lattice.step * further
        lost = np.exp(success) * np.expm1(-hazard)
        each = np.where(lost > -0.5, np.log1p(lost), np.logaddexp(failure, success - hazard))
        return self.trials * each

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        chance = 1 / (1 + self.trials * self.variance)
        return self._lattice.step * rng.binomial(self.trials, chance, size)
