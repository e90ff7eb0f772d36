"""How much an annuity owes to rates at the oldest ages that are not those of human lives."""

from __future__ import annotations

import numpy as np

from frailgrad.arrays import Array
from frailgrad.audit.oldest_ages import HUMAN_Q
from frailgrad.valuation.interest import YieldCurve

_AGES = list(HUMAN_Q)
_LOWEST, _HIGHEST = zip(*HUMAN_Q.values(), strict=True)


def change_under_usual_rates(ages: Array, q: Array, age: float, curve: YieldCurve) -> float:
    """The relative change in the annuity-due at `age`, if q were moved into the human range.

    The `ages` are those of a life table. Only those from the range's first age are moved.
    """
    ages, q = ages[ages >= age], q[ages >= age]
    if not len(ages):
        return 0.0
    usual = np.clip(q, np.interp(ages, _AGES, _LOWEST), np.interp(ages, _AGES, _HIGHEST))
    usual = np.where(ages >= _AGES[0], usual, q)
    discount = curve.discount(ages - ages[0])
    before, after = (discount @ np.cumprod(np.append(1, 1 - rates[:-1])) for rates in (q, usual))
    return float(after / before - 1)


def is_too_heavy(ages: Array, q: Array) -> bool:
    """Whether q is above the range where that begins. The fault then lies at younger ages too."""
    return bool(np.any(q[:-1][ages[:-1] == _AGES[0]] > _HIGHEST[0]))
