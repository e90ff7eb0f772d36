"""How much an annuity owes to rates at the oldest ages that are assumed, or implausible."""

from __future__ import annotations

import numpy as np

from frailgrad.arrays import Array
from frailgrad.audit.oldest_ages import HUMAN_Q
from frailgrad.valuation.interest import YieldCurve

LIGHTER_BY = 0.2
_AGES = list(HUMAN_Q)
_LOWEST, _HIGHEST = zip(*HUMAN_Q.values(), strict=True)


def change_under_usual_rates(ages: Array, q: Array, age: float, curve: YieldCurve) -> float:
    """The relative change in the annuity-due at `age`, if q were moved into the human range.

    The `ages` are those of a life table. Only those from the range's first age are moved.
    """
    usual = np.clip(q, np.interp(ages, _AGES, _LOWEST), np.interp(ages, _AGES, _HIGHEST))
    return _change(q, np.where(ages >= _AGES[0], usual, q), ages >= age, curve)


def change_if_lighter(ages: Array, q: Array, moved: Array, age: float, curve: YieldCurve) -> float:
    """The same, if the force of mortality were lower by `LIGHTER_BY` at the `moved` ages."""
    return _change(q, np.where(moved, 1 - (1 - q) ** (1 - LIGHTER_BY), q), ages >= age, curve)


def _change(q: Array, other: Array, lived: Array, curve: YieldCurve) -> float:
    if not lived.any():
        return 0.0
    discount = curve.discount(np.arange(lived.sum()))
    before, after = (discount @ np.cumprod(np.append(1, 1 - x[lived][:-1])) for x in (q, other))
    return float(after / before - 1)


def is_too_heavy(ages: Array, q: Array) -> bool:
    """Whether q is above the range where that begins. The fault then lies at younger ages too."""
    return bool(np.any(q[:-1][ages[:-1] == _AGES[0]] > _HIGHEST[0]))
