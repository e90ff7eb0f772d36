"""Laws whose hazard rises like Gompertz's, and then levels off at the oldest ages."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from frailgrad.arrays import Array
from frailgrad.models.baselines.gompertz import Gompertz, Makeham
from frailgrad.models.frailties.base import over
from frailgrad.models.laws import NON_NEGATIVE, POSITIVE, REAL, Baseline, Crude, Law, parameter


@dataclass(frozen=True)
class _Logistic(Baseline):
    """mu = (c + g) / (1 + k g), where g = alpha exp(beta x). It levels off at 1 / k."""

    pure_numbers = ("k",)
    alpha: float = parameter(POSITIVE)
    beta: float = parameter(REAL)

    @property
    @abstractmethod
    def _k_and_c(self) -> tuple[Any, Any]: ...

    @np.errstate(divide="ignore")
    def log_hazard(self, age: Array) -> Array:
        (k, c), line = self._k_and_c, self._line.log_hazard(age)
        return np.logaddexp(np.log(c), line) - np.logaddexp(0, np.log(k) + line)

    def cumulative_hazard(self, age: Array) -> Array:
        return self.accrued(np.zeros(()), age)

    @np.errstate(divide="ignore", invalid="ignore")
    def accrued(self, start: Array, end: Array) -> Array:
        (k, c), line = self._k_and_c, self._line
        unchecked = line.accrued(start, end) / (1 + k * np.exp(line.log_hazard(start)))
        return c * (end - start) + (1 - c * k) * over(np.log1p, k * self.beta, unchecked)

    def centring(self, age: float) -> dict[str, Any]:
        return self._line.centring(age)

    @property
    def _line(self) -> Gompertz:
        return Gompertz(self.alpha, self.beta)


@dataclass(frozen=True)
class Kannisto(_Logistic):
    """Kannisto's law: mu = g / (1 + g), where g = alpha exp(beta x).

    Args:
        alpha: The level of the Gompertz term at age 0.
        beta: The yearly growth of the Gompertz term, on a log scale.
    """

    name = "kannisto"

    @property
    def _k_and_c(self) -> tuple[Any, Any]:
        return 1.0, 0.0

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        return [cls(line.alpha, line.beta) for line in Gompertz.starts(crude)]


@dataclass(frozen=True)
class Beard(_Logistic):
    """Beard's law: mu = g / (1 + k g), where g = alpha exp(beta x).

    Args:
        alpha: The level of the Gompertz term at age 0.
        beta: The yearly growth of the Gompertz term, on a log scale.
        k: How soon the force levels off at old ages.
    """

    name = "beard"
    k: float = parameter(NON_NEGATIVE)

    @property
    def _k_and_c(self) -> tuple[Any, Any]:
        return self.k, 0.0

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        (line,) = Gompertz.starts(crude)
        return [cls(line.alpha, line.beta, share / crude.rate) for share in (0.02, 0.3)]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        if isinstance(smaller, Kannisto):
            return cls(smaller.alpha, smaller.beta, 1.0)
        line = Gompertz.nests(smaller) or smaller
        return cls(line.alpha, line.beta, 0.0) if isinstance(line, Gompertz) else None


@dataclass(frozen=True)
class Perks(_Logistic):
    """Perks's law: mu = (c + g) / (1 + k g), where g = alpha exp(beta x).

    Args:
        alpha: The level of the Gompertz term at age 0.
        beta: The yearly growth of the Gompertz term, on a log scale.
        k: How soon the force levels off at old ages.
        c: Makeham's constant.
    """

    name = "perks"
    k: float = parameter(NON_NEGATIVE)
    c: float = parameter(NON_NEGATIVE)

    @property
    def _k_and_c(self) -> tuple[Any, Any]:
        return self.k, self.c

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        return [cls(law.alpha, law.beta, 0.02 / crude.rate, law.c) for law in Makeham.starts(crude)]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        if isinstance(smaller, Makeham):
            return cls(smaller.alpha, smaller.beta, 0.0, smaller.c)
        beard = Beard.nests(smaller) or smaller
        return cls(beard.alpha, beard.beta, beard.k, 0.0) if isinstance(beard, Beard) else None
