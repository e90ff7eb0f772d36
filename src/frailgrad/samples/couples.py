"""The likelihood of couples, each conditioned on both partners being alive at entry.

It is a weighted sum of smooth functions of two ages. So where the ages are dense, a grid of
Chebyshev nodes can stand in for them, at a cost that does not depend on the number of couples.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.samples import Couples
from frailgrad.models.dependence import Deaths
from frailgrad.models.joint import ALONE, LIVES, JointModel
from frailgrad.samples.base import Likelihood, Outline
from frailgrad.samples.condense import CHUNK, Panels
from frailgrad.samples.lives import LivesLikelihood

ORDERS = (24, 40, 64)
# This many of the lowest and of the highest ages are left off the grid, so that it can be narrow.
STRAGGLERS = 60
# Beyond this mean cumulative hazard, rounding could swamp the difference between entry and exit.
HEAVIEST = 1e6


@dataclass(frozen=True, eq=False)
class Term:
    """Pairs of `ages`, shape (2, n), with weights: of ln S if nobody `died`, else of the deaths."""

    died: Deaths
    ages: Array
    weights: Array

    @classmethod
    def of(cls, died: Deaths, ages: Array, weights: Array) -> Term:
        """With each pair of ages held once."""
        distinct, place = np.unique(ages[0] + 1j * ages[1], return_inverse=True)
        total = np.bincount(place, weights, len(distinct))
        return cls(died, np.array([distinct.real, distinct.imag]), total)

    def onto(self, grid: Sequence[Panels]) -> Term:
        """The same sum with the grid's nodes in place of the ages inside it, if that saves work."""
        low, high = np.array([panel.edges for panel in grid]).T[..., None]
        inside, order = np.all((self.ages >= low) & (self.ages <= high), axis=0), grid[0].order
        if inside.sum() <= order**2:
            return self
        scaled, weights = 2 * (self.ages[:, inside] - low) / (high - low) - 1, self.weights[inside]
        moments = np.zeros((order, order))
        for start in range(0, len(weights), CHUNK):
            first, second = chebyshev.chebvander(scaled[:, start : start + CHUNK], order - 1)
            moments += np.einsum("ni,nj->ij", first * weights[start : start + CHUNK, None], second)
        inverse = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(order), order - 1))
        nodes = np.reshape(np.meshgrid(*(panel.nodes for panel in grid), indexing="ij"), (2, -1))
        return replace(
            self,
            ages=np.hstack([nodes, self.ages[:, ~inside]]),
            weights=np.append(inverse.T @ moments @ inverse, self.weights[~inside]),
        )


class _Sum(Likelihood):
    """The sum of some terms, in which each baseline is evaluated once at each distinct age."""

    kind = "couples"

    def __init__(self, terms: list[Term], observations: int, outline: Outline) -> None:
        self.observations, self.outline, self._terms = observations, outline, terms
        self.size = max(len(term.weights) for term in terms)
        first, second = map(np.unique, np.hstack([term.ages for term in terms]))
        self._ages = first, second
        self._places = [list(map(np.searchsorted, self._ages, term.ages)) for term in terms]
        self._dying = []
        for life, ages in enumerate(self._ages):
            deaths = sum(
                np.bincount(places[life], term.weights * term.died[life], len(ages))
                for term, places in zip(terms, self._places, strict=True)
            )
            self._dying.append((ages[deaths != 0], np.extract(deaths, deaths)))

    def __call__(self, model: JointModel) -> Array:
        (first, second), dependence = model.loads(self._ages), model.dependence
        total = np.zeros(())
        for life, (ages, deaths) in enumerate(self._dying):
            total = total + (model.log_rate(life, ages) * deaths).sum(axis=-1)
        for term, (i, j) in zip(self._terms, self._places, strict=True):
            loads = first.take(i, axis=-1), second.take(j, axis=-1)
            if any(term.died):
                total = total + (dependence.log_mean(loads, term.died) * term.weights).sum(axis=-1)
            else:
                alive = dependence.log_survival(loads)
                credible = alive.mean(axis=-1) > -HEAVIEST
                total = total + np.where(credible, (alive * term.weights).sum(axis=-1), np.nan)
        return total


class CouplesLikelihood(_Sum):
    """ln of each couple's chance or density at exit, less ln S at its two ages of entry.

    `alone` holds the likelihood of each of the two lives by itself.
    """

    def __init__(self, couples: Couples) -> None:
        _check(couples)
        self.labels = couples.labels
        self.alone = [LivesLikelihood(lives) for lives in (couples.first, couples.second)]
        entry, exit, died = (
            np.array([getattr(one.lives, column) for one in self.alone])
            for column in ("entry", "exit", "died")
        )
        count = exit.shape[1]
        terms = [Term.of((False, False), np.hstack([exit, entry]), np.repeat([1.0, -1.0], count))]
        for deaths in (*ALONE, (True, True)):
            if (rows := np.all(np.equal(died.T, deaths), axis=1)).any():
                terms.append(Term.of(deaths, exit[:, rows], np.ones(rows.sum())))
        at_death = np.sort(exit[died])
        super().__init__(terms, count, Outline.of(at_death, np.ones(len(at_death))))

    def versions(self, model: JointModel) -> list[Likelihood]:
        return [self] if model.first.jumps else [*self._condensed, self]

    @cached_property
    def _condensed(self) -> list[Likelihood]:
        orders = [order for order in ORDERS if 2 * order**2 < self.size]
        if not orders:
            return []
        ends = [np.sort(ages)[[STRAGGLERS, -STRAGGLERS]] for ages in self._terms[0].ages]
        if any(low == high for low, high in ends):
            return []
        terms, versions = self._terms, list[Likelihood]()
        for order in reversed(orders):
            terms = [term.onto([Panels(edges, order) for edges in ends]) for term in terms]
            versions.insert(0, _Sum(terms, self.observations, self.outline))
        return versions


def _check(couples: Couples) -> None:
    both = couples.first, couples.second
    if len(couples.first.exit) != len(couples.second.exit) or len(set(couples.labels)) != 2:
        raise InputError("Couples need as many first lives as second, and two different labels.")
    if not len(couples.first.exit):
        raise InputError(
            "No couple has both partners in the study. Check `couple_id`, `where` and `ages`."
        )
    if any(lives.covariates for lives in both):
        raise InputError(
            "Couples are fitted without covariates. Drop `covariates`, or fit groups with `by`."
        )
    if any(lives.cluster is not None for lives in both):
        raise InputError("A couple is its own cluster, so `cluster` cannot be set as well.")
    for life in LIVES:
        if not np.any(both[life].died):
            raise InputError(
                f"No {couples.labels[life]} life dies, so its mortality cannot be fitted. Check "
                "which values mark a death, or widen `ages` or `period`."
            )
