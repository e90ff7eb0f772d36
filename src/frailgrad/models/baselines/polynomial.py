"""The Gompertz-Makeham family GM(r, s): a polynomial plus the exponential of a polynomial."""

from __future__ import annotations

import math
from dataclasses import dataclass, make_dataclass
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
from numpy.polynomial.legendre import leggauss

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.models.baselines.gompertz import Gompertz, Makeham
from frailgrad.models.laws import NON_NEGATIVE, REAL, Baseline, Crude, Law, parameter

MIDDLE, HALF_RANGE, LAST_AGE = 70.0, 50.0, 130.0
NODES, WEIGHTS = leggauss(24)


@dataclass(frozen=True)
class GompertzMakeham(Baseline):
    """mu = sum of a_i B_i(x / 130) + exp(sum of b_j T_j((x - 70) / 50)). Get one from `gm`.

    T are the Chebyshev polynomials. B are the Bernstein polynomials of degree r - 1: with no a_i
    below zero the first term may rise or fall, but the hazard stays positive from birth.
    """

    r: ClassVar[int]
    s: ClassVar[int]

    @property
    def a(self) -> list[Any]:
        return [getattr(self, f"a{i}") for i in range(self.r)]

    @property
    def b(self) -> list[Any]:
        return [getattr(self, f"b{j}") for j in range(self.s)]

    def log_hazard(self, age: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.logaddexp(np.log(_bernstein(self.a, age)), _chebyshev(self.b, age))

    def cumulative_hazard(self, age: Array) -> Array:
        return self.accrued(np.zeros(()), age)

    def accrued(self, start: Array, end: Array) -> Array:
        sums = [sum(self.a[:i]) * LAST_AGE / max(self.r, 1) for i in range(self.r + 1)]
        polynomial = _bernstein(sums, end) - _bernstein(sums, start)
        if self.s == 2:
            beta = self.b[1] / HALF_RANGE
            return polynomial + Gompertz(np.exp(self.b[0] - beta * MIDDLE), beta).accrued(
                start, end
            )
        half = (end - start) / 2
        ages = np.expand_dims(start, -1) + np.multiply.outer(half, NODES + 1)
        exponent = _chebyshev([np.expand_dims(b, -1) for b in self.b], ages)
        return polynomial + half * np.einsum("...i,i", np.exp(exponent), WEIGHTS)

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        makehams = Makeham.starts(crude)[: cls.r + 1]
        return [cls._padded([law.c] * cls.r, _exponent(law)) for law in makehams]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        if isinstance(smaller, GompertzMakeham) and smaller.r <= cls.r and smaller.s <= cls.s:
            return cls._padded(smaller.a, smaller.b)
        if isinstance(smaller, Makeham) and cls.r > 0:
            return cls._padded([smaller.c], _exponent(smaller))
        line = Gompertz.nests(smaller) or smaller
        return cls._padded([], _exponent(line)) if isinstance(line, Gompertz) else None

    @classmethod
    def _padded(cls, a: list[float], b: list[float]) -> Self:
        """The same curve, written with this family's number of coefficients."""
        while len(a) < cls.r:
            n, ends = max(len(a), 1), [0.0, *a, 0.0]
            a = [(i * ends[i] + (n - i) * ends[i + 1]) / n for i in range(len(a) + 1)]
        return cls(*a, *b, *[0.0] * (cls.s - len(b)))


@cache
def gm(r: int, s: int) -> type[GompertzMakeham]:
    """The Gompertz-Makeham family GM(r, s): a polynomial plus the exponential of a polynomial.

    Args:
        r: The number of coefficients a0, a1, ... of the first polynomial.
        s: The number of coefficients b0, b1, ... of the second.

    Returns:
        The class of that law.

    Raises:
        InputError: If `r` is outside 0 to 4, or `s` is outside 2 to 8.
    """
    if not (r in range(5) and s in range(2, 9)):
        raise InputError(f"gm({r},{s}) is not available: r runs from 0 to 4, and s from 2 to 8.")
    r, s = int(r), int(s)
    fields = [(f"a{i}", float, parameter(NON_NEGATIVE)) for i in range(r)]
    fields += [(f"b{j}", float, parameter(REAL)) for j in range(s)]
    namespace = {"name": f"gm_{r}_{s}", "r": r, "s": s}
    return make_dataclass(
        f"GM_{r}_{s}", fields, bases=(GompertzMakeham,), namespace=namespace, frozen=True
    )


def _exponent(law: Gompertz | Makeham) -> list[float]:
    return [float(np.log(law.alpha)) + law.beta * MIDDLE, law.beta * HALF_RANGE]


def _bernstein(coefficients: list[Any], age: Array) -> Any:
    n, t = len(coefficients) - 1, age / LAST_AGE
    return sum(
        c * (math.comb(n, i) * t**i * (1 - t) ** (n - i)) for i, c in enumerate(coefficients)
    )


def _chebyshev(coefficients: list[Any], age: Array) -> Array:
    t = (age - MIDDLE) / HALF_RANGE
    total, previous, current = coefficients[0] + coefficients[1] * t, np.ones(()), t
    for c in coefficients[2:]:
        previous, current = current, 2 * t * current - previous
        total = total + c * current
    return total
