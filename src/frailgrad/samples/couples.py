"""Couples, each conditioned on both partners being alive at entry.

The likelihood is a weighted sum of smooth functions of two ages. So where the ages are dense, a
grid of Chebyshev nodes can stand in for them, at a cost that does not depend on the couples.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells, Couples
from frailgrad.models.dependence import Deaths
from frailgrad.models.joint import ALONE, LIVES, JointModel
from frailgrad.models.mortality import Mortality
from frailgrad.samples.base import Likelihood, Outline, Sample
from frailgrad.samples.condense import CHUNK, Panels
from frailgrad.samples.lives import Hazards, LivesSample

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

    def __init__(self, terms: list[Term]) -> None:
        self.terms = terms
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

    @property
    def size(self) -> int:
        return max(len(term.weights) for term in self.terms)

    def __call__(self, model: JointModel) -> Array:
        (first, second), dependence = model.loads(self._ages), model.dependence
        total = np.zeros(())
        for life, (ages, deaths) in enumerate(self._dying):
            total = total + (model.log_rate(life, ages) * deaths).sum(axis=-1)
        for term, (i, j) in zip(self.terms, self._places, strict=True):
            loads = first.take(i, axis=-1), second.take(j, axis=-1)
            if any(term.died):
                total = total + (dependence.log_mean(loads, term.died) * term.weights).sum(axis=-1)
            else:
                alive = dependence.log_survival(loads)
                credible = alive.mean(axis=-1) > -HEAVIEST
                total = total + np.where(credible, (alive * term.weights).sum(axis=-1), np.nan)
        return total


class Partner(LivesSample):
    """The first lives of the couples (`life` 0), or the second (1).

    As a sample they are single lives, whose fits start the couples' fits. Exposure in `cells` of
    lives whose partner is not in the study is given the others' mean rate.
    """

    def __init__(self, couples: Couples, life: int, cells: Cells | None = None) -> None:
        both = couples.first, couples.second
        super().__init__(both[life], cells=cells)
        self.life, self._partners_entry = life, np.asarray(both[1 - life].entry, float)

    def has_one_rate(self, model: Any) -> bool:
        return not isinstance(model, JointModel)

    def _hazards(self, model: JointModel) -> Hazards:
        """Given the age to which the partner was known, at entry, to have lived."""

        def hazards(rows: Array, start: Array, end: Array) -> Array:
            partnered = model.with_partner(self.life, self._partners_entry[rows])
            return -partnered.log_survival(end, start)

        return hazards

    def parameters_by_age(self, model: Any, count: float, fixed: Collection[str]) -> float:
        return count / 2

    def valued(self, model: Any) -> Mortality:
        return model.margin(self.life) if isinstance(model, JointModel) else model

    def describe(self, model: JointModel) -> str:
        age = self.outline.centre
        if model.relative_risk((age, age)) < 1 + 1e-9:
            return ""
        return "The partner may be dead: with a living one, mortality is lighter."


class CoupleSample(Sample):
    """The likelihood is ln of each couple's chance or density at exit, less ln S at entry."""

    kind = "couples"
    needs_a_law = "It takes the lives to be independent, and partners are not."

    def __init__(
        self, couples: Couples, dispersion: float = 1.0, cells: Sequence[Cells] = ()
    ) -> None:
        self.couples, self.dispersion = couples, dispersion
        self.observations = len(couples.first.exit)
        self._partners = [Partner(couples, life, cells[life] if cells else None) for life in LIVES]

    @property
    def populations(self) -> list[Partner]:
        return self._partners

    def __call__(self, model: JointModel) -> Array:
        return self._exact(model)

    def versions(self, model: JointModel) -> list[Likelihood]:
        return [self] if model.first.jumps else [*self._condensed, self]

    def check(self) -> None:
        both, labels = [partner.lives for partner in self._partners], self.couples.labels
        if not self.observations:
            raise InputError(
                "No couple has both partners in the study. Check `couple_id`, `where` and `ages`."
            )
        if any(lives.covariates for lives in both):
            raise InputError(
                "Couples are fitted without covariates. Drop `covariates`, or fit groups with `by`."
            )
        if any(lives.cluster is not None for lives in both):
            raise InputError("A couple is its own cluster, so `cluster` cannot be set as well.")
        for partner, label in zip(self._partners, labels, strict=True):
            if not partner.lives.died.any():
                raise InputError(
                    f"No {label} life dies, so its mortality cannot be fitted. Check which values "
                    "mark a death, or widen `ages` or `period`."
                )
            partner.check()

    @property
    def size(self) -> int:
        return self._exact.size

    @cached_property
    def outline(self) -> Outline:
        at_death = np.sort(self._column("exit")[self._column("died")])
        return Outline.of(at_death, np.ones(len(at_death)))

    def _column(self, name: str) -> Array:
        return np.array([getattr(partner.lives, name) for partner in self._partners])

    @cached_property
    def _exact(self) -> _Sum:
        entry, exit, died = map(self._column, ("entry", "exit", "died"))
        signs = np.repeat([1.0, -1.0], self.observations)
        terms = [Term.of((False, False), np.hstack([exit, entry]), signs)]
        for deaths in (*ALONE, (True, True)):
            if (rows := np.all(np.equal(died.T, deaths), axis=1)).any():
                terms.append(Term.of(deaths, exit[:, rows], np.ones(rows.sum())))
        return _Sum(terms)

    @cached_property
    def _condensed(self) -> list[Likelihood]:
        orders = [order for order in ORDERS if 2 * order**2 < self.size]
        if not orders:
            return []
        terms, versions = self._exact.terms, list[Likelihood]()
        ends = [np.sort(ages)[[STRAGGLERS, -STRAGGLERS]] for ages in terms[0].ages]
        if any(low == high for low, high in ends):
            return []
        for order in reversed(orders):
            terms = [term.onto([Panels(edges, order) for edges in ends]) for term in terms]
            versions.insert(0, _Sum(terms))
        return versions
