"""The likelihood of independent lives with covariates, as a sum over a grid of age and risk.

Covariates act on a life through one number, its log hazard ratio. Under any law the fitted ratios
are nearly a multiple of one score, so that score is given nodes as age is. What is left of them is
small, and enters through a quadratic.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from frailgrad.arrays import Array
from frailgrad.checks import unchecked
from frailgrad.experience.samples import Lives
from frailgrad.models.model import Effects, Model
from frailgrad.samples.base import Likelihood
from frailgrad.samples.condense import Panels, age_span, onto_nodes
from frailgrad.samples.expansion import Design, Expansions, as_drawn

_BLOCK = 1 << 13
# Slopes along the score are divided by its effect, which is therefore kept from zero.
_LEAST_EFFECT = 1e-3
_MOST_NODES = 48


class RiskScores(Expansions):
    def __init__(self, lives: Lives, design: Design, jumps: tuple[float, ...]) -> None:
        super().__init__(design)
        first, last = age_span(lives)
        self._fine = Panels.over(first, last, last / 128, 1.1, 4, jumps)
        self._rough = self._fine if jumps else Panels.over(first, last, last / 3, 3.0, 9)
        self._coarse = self._fine if jumps else Panels.over(first, last, last / 4, 2.0, 14)
        self._origin = float(lives.entry.min())
        self._deaths, self._survivors, self._entries = (
            _ByPanel.of(self._fine, ages, np.flatnonzero(rows))
            for ages, rows in (
                (lives.exit, lives.died),
                (lives.exit, ~lives.died & (lives.exit > 0)),
                (lives.entry, lives.entry > 0),
            )
        )

    @cached_property
    def _correlations(self) -> Array:
        return self.design.x.T @ self.design.x / len(self.design.x)

    def _score(self, effects: Array) -> _Score:
        if not effects @ self._correlations @ effects > 1e-20:
            effects = self._correlations.sum(axis=0) + np.diag(self._correlations) * math.pi
        ratios = self.design.x @ effects
        half = np.ptp(ratios) / 2
        direction = effects / half
        along = self._correlations @ direction
        return _Score(direction, along / (along @ direction), ratios.max() / half - 1, half)

    def _holds(self, anchor: Array, effects: Array) -> bool:
        along = self._correlations @ anchor
        multiple = along @ effects / (along @ anchor or 1.0)
        return abs(multiple) < 1.5 and super()._holds(multiple * anchor, effects)

    def _about(self, effects: Array, rough: bool) -> list[Likelihood]:
        score = self._score(effects)
        order = min(math.ceil(5 + 1.5 * score.half if rough else 7 + 3 * score.half), _MOST_NODES)
        deaths, survivors, entries = (
            self._moments(points, score, order)
            for points in (self._deaths, self._survivors, self._entries)
        )
        leaving = deaths + survivors - entries
        return [
            _OnGrid(
                design=self.design,
                score=score,
                origin=self._origin,
                trusted=2 + len(self._deaths.rows) / 500,
                dying=self._weights(deaths, ages),
                leaving=self._weights(leaving, ages),
            )
            for ages in ([self._rough] if rough else dict.fromkeys([self._coarse, self._fine]))
        ]

    def _moments(self, points: _ByPanel, score: _Score, order: int) -> Array:
        """By node of age, Chebyshev polynomial of the score, and term: the sum over the points."""
        design, panels = self.design, self._fine
        sums = np.zeros((len(panels.edges) - 1, panels.order, order, len(design.degrees)))
        for at in range(0, len(points.rows), _BLOCK):
            x = design.x.take(points.rows[at : at + _BLOCK], axis=0)
            of_age = _polynomials(points.places[at : at + _BLOCK], panels.order)
            of_score = _polynomials(x @ score.direction - score.middle, order)
            terms, bounds = design.terms(x), np.clip(points.firsts - at, 0, len(x))
            for panel, (start, stop) in enumerate(pairwise(bounds.tolist())):
                for first in range(start, stop, 512):
                    own = slice(first, min(first + 512, stop))
                    both = of_age[:, None, own] * of_score[:, own]
                    found = both.reshape(panels.order * order, -1) @ terms[:, own].T
                    sums[panel] += found.reshape(sums.shape[1:])
        by_node = onto_nodes(panels.order).T @ sums.reshape(len(sums), panels.order, -1)
        return by_node.reshape(-1, *sums.shape[2:])

    def _weights(self, moments: Array, panels: Panels) -> _Weights:
        """A term of degree d multiplies the d-th derivative by the score."""
        ages, order, terms = moments.shape
        flat = moments.reshape(ages, -1)
        if panels is not self._fine:
            flat = panels.each_weights(self._fine.nodes, flat.T).T
        used = flat.any(axis=1)
        moments = flat[used].reshape(-1, order, terms)
        weights = np.empty((order, len(moments), terms))
        for degree in range(3):
            own = self.design.degrees == degree
            derivative = chebyshev.chebder(onto_nodes(order), degree)
            weights[..., own] = np.tensordot(derivative, moments[:, : order - degree, own], (0, 1))
        last = np.einsum("dn,ad->nad", onto_nodes(order)[-2:], moments[:, -2:, 0])
        return _Weights(panels.nodes[used], np.concatenate([weights, last], axis=-1))


def _polynomials(places: Array, order: int) -> Array:
    """Chebyshev's, a row a degree."""
    rows, twice = np.empty((order, len(places))), 2 * places
    rows[0], rows[1] = 1, places
    for degree in range(2, order):
        np.multiply(twice, rows[degree - 1], out=rows[degree])
        rows[degree] -= rows[degree - 2]
    return rows


@dataclass(frozen=True, eq=False)
class _ByPanel:
    """Some lives' `rows` in order of panel, their `places` there, and where each panel begins."""

    rows: Array
    places: Array
    firsts: Array

    @classmethod
    def of(cls, panels: Panels, ages: Array, rows: Array) -> _ByPanel:
        panel, places = panels.locate(ages[rows])
        order = np.argsort(panel.astype(np.min_scalar_type(len(panels.edges))), kind="stable")
        counts = np.bincount(panel, minlength=len(panels.edges) - 1)
        return cls(rows[order], places[order], np.append(0, np.cumsum(counts)))


@dataclass(frozen=True, eq=False)
class _Score:
    """`direction` . x - `middle` runs from -1 to 1, and the log hazard ratios `half` as far again.

    Effects times `projection` are the nearest multiple of `direction`.
    """

    direction: Array
    projection: Array
    middle: float
    half: float


@dataclass(frozen=True, eq=False)
class _Weights:
    """`weights` by node of the score, node of age, and term.

    Two more terms are the parts of the first that come from the score's two highest degrees.
    """

    ages: Array
    weights: Array

    def sums(self, values: Array) -> Array:
        """By draw and term, from values by node of the score, draw and node of age."""
        return np.asarray((values @ self.weights).sum(axis=0))


@dataclass(frozen=True, eq=False)
class _OnGrid(Likelihood):
    """Where its error may exceed `trusted` it is lowered, so that no search is drawn there."""

    design: Design
    score: _Score
    origin: float
    trusted: float
    dying: _Weights
    leaving: _Weights

    local = True

    @property
    def size(self) -> int:
        return self.leaving.weights[..., 0].size

    @cached_property
    def _places(self) -> Array:
        return (chebyshev.chebpts1(len(self.dying.weights)) + self.score.middle)[:, None, None]

    def __call__(self, model: Model) -> Array:
        effects, level = self.design.effects_of(model)
        multiple = (effects @ self.score.projection)[:, None]
        multiple = np.where(np.abs(multiple) < _LEAST_EFFECT, _LEAST_EFFECT, multiple)
        with unchecked():
            ratios = Effects({"score": level + multiple * self._places})
            lives = replace(model, effects=ratios, covariates={"score": 1.0})
        sums = self.dying.sums(lives.log_hazard(self.dying.ages))
        sums += self.leaving.sums(lives.log_survival(self.leaving.ages, self.origin))
        change = effects - multiple * self.score.direction
        parts = sums[:, :-2] * self.design.powers(change / multiple)
        # The last terms that are kept show about how much is lost with the rest.
        bend = parts[:, self.design.degrees == 2].sum(axis=1) * np.linalg.norm(change, axis=1)
        doubt = np.abs(sums[:, -2:]).sum(axis=1) + np.abs(bend)
        return as_drawn(parts.sum(axis=1) - 10 * np.maximum(doubt - self.trusted, 0), model)
