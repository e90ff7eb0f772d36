"""Many contracts valued in one pass, for lives of several ages and under every draw.

An EPV is a weighted sum of chances of survival. The weights do not depend on the mortality, so
they are worked out once, and serve every group, rival model and draw.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy  # it loads scipy.sparse on first use

from frailgrad.arrays import Array
from frailgrad.settings.valuation import PaymentMethod
from frailgrad.valuation.contracts import terms_within
from frailgrad.valuation.interest import YieldCurve
from frailgrad.valuation.payments import Contract, weights_by_time
from frailgrad.valuation.schedules import Terms
from frailgrad.valuation.status import RatedLife, before_closing, reached

# Ages that agree to so many decimals are one age, reached by sums that rounded differently.
_DECIMALS = 11
# A life is valued on its own if fewer of the youngest reach its age, so that nothing underflows.
_FEWEST_SURVIVORS = 1e-12


class Cover(NamedTuple):
    """A contract on one life: what it `pays`, and on what terms."""

    pays: Callable[[Terms], Contract]
    term: float = math.inf
    deferment: float = 0.0
    frequency: int = 1
    method: PaymentMethod = "uniform_deaths"


@dataclass(frozen=True, eq=False)
class _Weights:
    """Each cover's row of the sparse `matrix` weighs the chances of surviving to the `times`."""

    times: Array
    matrix: Any


def present_values(life: RatedLife, covers: Sequence[Cover], curve: YieldCurve) -> Array:
    """The EPV of each cover. If the life has draws, each cover has a row of them."""
    weights = _weights_of(life, covers, curve)
    return np.asarray(weights.matrix @ life.status.survival(weights.times).T)


@np.errstate(all="ignore")
def drawn_values(
    lives: Sequence[RatedLife], covers: Sequence[Sequence[Cover]], curve: YieldCurve
) -> list[Array]:
    """The `present_values` of each life's own covers. The lives come youngest first.

    Lives who follow one curve share a column of survivors, as they do in a commutation table.
    """
    shared: list[Array | None] = [None] * len(lives)
    is_one_curve = len(lives) > 1 and all(life.curve is lives[0].curve for life in lives)
    if is_one_curve and not lives[0].curve.uniform_deaths:
        shared = _from_shared_survivors(lives, covers, curve)
    return [
        present_values(life, own, curve).reshape(len(own), -1) if values is None else values
        for life, own, values in zip(lives, covers, shared, strict=True)
    ]


def _from_shared_survivors(
    lives: Sequence[RatedLife], covers: Sequence[Sequence[Cover]], curve: YieldCurve
) -> list[Array | None]:
    weights = [_weights_of(life, own, curve) for life, own in zip(lives, covers, strict=True)]
    wanted = [
        np.append(reached(life.age, own.times, life.closing_age), life.age)
        for life, own in zip(lives, weights, strict=True)
    ]
    every = np.concatenate(wanted)
    _, firsts, rows = np.unique(every.round(_DECIMALS), return_index=True, return_inverse=True)
    survivors = np.atleast_2d(lives[0].curve.survival(every[firsts], given=lives[0].age))
    survivors = np.ascontiguousarray(survivors.T)

    values: list[Array | None] = []
    places = np.split(rows, np.cumsum([len(ages) for ages in wanted])[:-1])
    for life, own, place in zip(lives, weights, places, strict=True):
        alive, matrix = survivors[place[-1]], own.matrix
        if not np.all((alive > _FEWEST_SURVIVORS) & np.isfinite(alive)):
            values.append(None)
            continue
        amounts = (
            matrix.data * before_closing(life.age, own.times, life.closing_age)[matrix.indices]
        )
        by_age = scipy.sparse.csr_array(
            (amounts, place[matrix.indices], matrix.indptr), (matrix.shape[0], len(survivors))
        )
        values.append(by_age @ survivors / alive)
    return values


def _weights_of(life: RatedLife, covers: Sequence[Cover], curve: YieldCurve) -> _Weights:
    arrays = life.status.knots, curve.terms, curve.forces
    return _weights(tuple(covers), *(array.tobytes() for array in arrays))


@lru_cache(maxsize=256)
def _weights(covers: tuple[Cover, ...], knots: bytes, terms: bytes, forces: bytes) -> _Weights:
    """A weight of 0 is kept, so that a cover has no value if one of its own chances is NaN."""
    curve, times, amounts = YieldCurve(np.frombuffer(terms), np.frombuffer(forces)), [], []
    for cover in covers:
        own = terms_within(
            np.frombuffer(knots),
            curve,
            cover.term,
            cover.deferment,
            frequency=cover.frequency,
            method=cover.method,
        )
        when, worth = weights_by_time(cover.pays(own), curve)
        times.append(when)
        amounts.append(worth)
    every, columns = np.unique(np.concatenate(times), return_inverse=True)
    starts = np.cumsum([0, *map(len, times)])
    entries = np.concatenate(amounts).astype(float), columns, starts
    return _Weights(every, scipy.sparse.csr_array(entries, (len(covers), len(every))))
