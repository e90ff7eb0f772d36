"""The payments of annuities, assurances and endowments of 1."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from frailgrad.arrays import Array
from frailgrad.settings.valuation import PaymentMethod
from frailgrad.valuation.payments import Contract, Payments

Timing = Literal["due", "immediate", "continuous"]
ROUNDING = 1e-9

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
# Under very heavy mortality a whole integral lies in its first days, so that year is cut finer.
_FIRST_YEAR = 2.0 ** -np.arange(1, 13)


@dataclass(frozen=True, eq=False, kw_only=True)
class Terms:
    """A contract runs for `years` after its `deferment`, from the part `elapsed` of a policy year.

    `knots` are those of its status, and `curve_terms` those of the yield curve.
    """

    years: float
    deferment: float = 0.0
    elapsed: float = 0.0
    frequency: int = 1
    method: PaymentMethod = "uniform_deaths"
    knots: Array
    curve_terms: Array

    def paid(self, amount: Array, after: Array, period: Array) -> Payments:
        """On survival to so long `after` the deferment, for the time from `period` after it."""
        due = self.deferment + after
        return Payments(
            amount=amount,
            due=due,
            holds_at=due,
            policy_year=(period + self.elapsed + ROUNDING).astype(np.int16),
            future_year=(period + self.deferment + ROUNDING).astype(np.int16),
        )


def annuity_payments(terms: Terms, timing: Timing = "due", increasing: bool = False) -> Contract:
    """1 a year, or if `increasing`, 1 in the first year, 2 in the second, and so on."""
    if timing == "continuous":
        after, weights = _quadrature(terms)
        payments = terms.paid(weights, after, after)
    else:
        often, is_late = terms.frequency, timing == "immediate"
        count = terms.years * often
        count = math.floor(count + ROUNDING) if is_late else math.ceil(count - ROUNDING)
        parts = np.arange(count)
        payments = terms.paid(np.full(count, 1 / often), (parts + is_late) / often, parts / often)
    if increasing:
        payments = payments.times(payments.policy_year + 1.0)
    if timing == "continuous" or terms.frequency == 1 or terms.method == "exact":
        return [payments]
    if terms.method == "uniform_deaths":
        return _between(payments, terms.knots)
    # Values that are linear between anniversaries sum to Woolhouse's first two terms.
    anniversaries = terms.deferment + np.arange(terms.years + 2)
    return [replace(own, due=own.holds_at) for own in _between(payments, anniversaries)]


def assurance_payments(terms: Terms, continuous: bool = False) -> Contract:
    """1 at the end of the year in which the status fails, or else at once."""
    starts = np.arange(math.ceil(terms.years), dtype=float)
    ends = np.minimum(starts + 1, terms.years)
    at_end = terms.paid(np.ones(len(starts)), ends if continuous else starts + 1, starts)
    claims = _on_failure(at_end, terms.deferment + starts, terms.deferment + ends)
    if not continuous:
        return claims
    # A claim that is paid at once is worth one at the year's end, and the interest until then.
    after, weights = _quadrature(terms)
    interest = replace(terms.paid(weights, after, after), as_interest=True)
    return claims + _on_failure(interest, terms.deferment + np.floor(after), interest.due)


def survival_payments(terms: Terms, after: Array) -> Contract:
    """1 at each of these times after the deferment. It counts in the year that it ends."""
    payments = terms.paid(np.ones(len(after)), after, np.maximum(np.ceil(after) - 1, 0))
    return [replace(payments, policy_year=after.astype(np.int16))]


def maturity_payment(terms: Terms) -> Contract:
    """1 at the end of the term."""
    return survival_payments(terms, np.array([terms.years], float))


def by_half_years(payments: Payments) -> Contract:
    """Each year's chances are taken from the parabola through its ends and its middle.

    That is exact for two lives of whole ages whose deaths are each uniform within the year.
    """
    year = np.floor(payments.holds_at + ROUNDING)
    part = payments.holds_at - year
    if np.all(np.abs(part) < ROUNDING):
        return [replace(payments, holds_at=year)]
    shares = (1 - part) * (1 - 2 * part), 4 * part * (1 - part), part * (2 * part - 1)
    return [
        replace(payments.times(share), holds_at=year + halves / 2)
        for halves, share in enumerate(shares)
    ]


def _on_failure(payments: Payments, start: Array, end: Array) -> Contract:
    """Paid if the status holds at `start`, and taken back if it still does at `end`."""
    return [replace(payments, holds_at=start), replace(payments.times(-1), holds_at=end)]


def _between(payments: Payments, grid: Array) -> Contract:
    """Each chance lies on the straight line between those at two times of the grid."""
    position = np.interp(payments.holds_at, grid, np.arange(len(grid)))
    before = np.minimum(position.astype(int), len(grid) - 2)
    share = position - before
    return [
        replace(payments.times(1 - share), holds_at=grid[before]),
        replace(payments.times(share), holds_at=grid[before + 1]),
    ]


def _quadrature(terms: Terms) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights after the deferment, never straddling a kink."""
    start, years = terms.deferment, np.arange(terms.years + 2)
    kinks = [terms.knots - start, terms.curve_terms - start, years, years - terms.elapsed]
    edges = np.unique(np.clip(np.concatenate([*kinks, _FIRST_YEAR]), 0, terms.years))
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()
