"""The likelihood of many rows with covariates, near a given model, from a few that stand for them.

The rows of one age and about one score become two: their deaths at the deaths' mean covariates,
and their exposure at its own. That holds for any law. What it leaves out, the spread of the
covariates within each such class, is a quadratic in their effects.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # it loads scipy.sparse on first use

from frailgrad.arrays import Array
from frailgrad.experience.strata import Strata, combinations
from frailgrad.models.age_effects import slope_of
from frailgrad.models.model import Model
from frailgrad.models.terms import PIVOT
from frailgrad.models.timing import TimeEffects
from frailgrad.samples.base import CellSample, Likelihood, grid_of
from frailgrad.samples.expansion import as_drawn
from frailgrad.samples.kind_grid import NO_NUDGE, KindGrid

_CLASS_WIDTH, _MOST_CLASSES = 0.25, 16
# An expansion serves any model whose distance from its own, in standard errors, has this square.
_NEAR = 1e-3
_NUDGES = (1e-5, 0.0), (0.0, 1e-6)


@dataclass(frozen=True, eq=False)
class _Rows:
    """`terms` are the timing's. The unknowns are the effects, their slopes and the timing.

    `by_age` has the centre of each covariate that has a slope.
    """

    grid: KindGrid
    names: tuple[str, ...]
    by_age: Mapping[str, float]
    terms: Array

    @cached_property
    def plain_factors(self) -> list[Array]:
        """How ln mu moves with a row's level and with its slope, if there is no frailty."""
        return [np.ones(len(self.grid.cell)), self.grid.cells.middle[self.grid.cell] - PIVOT]

    def blocks(self, factors: list[Array]) -> list[tuple[Array, Array]]:
        """The design: each block is some columns by kind, times a factor by row."""
        x = self.grid.matrix(self.names)
        blocks = [(x, factors[0])]
        if self.by_age:
            centred = self.grid.matrix(tuple(self.by_age)) - list(self.by_age.values())
            blocks.append((centred, factors[1]))
        return blocks + [(np.ones((len(x), 1)), term) for term in self.terms]

    def predictor(self, unknowns: Array, with_timing: bool = True) -> Array:
        total, first = np.zeros(len(self.grid.cell)), 0
        blocks = self.blocks(self.plain_factors)
        for x, factor in blocks if with_timing else blocks[: len(blocks) - len(self.terms)]:
            total += (x @ unknowns[first : (first := first + x.shape[1])])[self.grid.kind] * factor
        return total

    def score(self, residuals: Array, factors: list[Array]) -> Array:
        blocks = self.blocks(factors)
        return np.concatenate([self._by_kind(residuals * factor) @ x for x, factor in blocks])

    def information(self, weights: Array, factors: list[Array]) -> Array:
        blocks = self.blocks(factors)
        return np.block(
            [[(x.T * self._by_kind(weights * a * b)) @ y for y, b in blocks] for x, a in blocks]
        )

    def totals(self, place: Array, count: int, weights: Array) -> Array:
        """By place, the weighted sum of each covariate."""
        x = self.grid.matrix(self.names)
        return np.asarray(
            scipy.sparse.coo_array((weights, (place, self.grid.kind)), (count, len(x))) @ x
        )

    def means(self, place: Array, cell: Array, weights: Array) -> _Rows:
        """A row for each place, which lies in its `cell`, with the mean of those there."""
        total = np.maximum(np.bincount(place, weights, len(cell)), 1e-300)
        x = self.totals(place, len(cell), weights) / total[:, None]
        terms = [np.bincount(place, weights * term, len(cell)) / total for term in self.terms]
        columns = dict(zip(self.names, x.T, strict=True))
        grid = KindGrid(self.grid.cells, cell, np.arange(len(cell)), columns)
        return _Rows(grid, self.names, self.by_age, np.reshape(terms, (-1, len(cell))))

    def log_force(self, by_age: CellSample, model: Model, nudge: Any = NO_NUDGE) -> Array:
        log_multiple = model.timing.vector @ self.terms if model.timing else None
        return by_age.log_force_on(self.grid, model, log_multiple, nudge)

    def _by_kind(self, values: Array) -> Array:
        return np.bincount(self.grid.kind, values, len(self.grid.matrix(self.names)))


@dataclass(frozen=True, eq=False)
class _Classes:
    """The rows that stand for the deaths, and those that stand for the exposure.

    `widths` are the years of age of each row of deaths if they are binomial, and else 0.
    """

    dying: _Rows
    deaths: Array
    widths: Array
    exposed: _Rows
    exposure: Array

    def loglik(self, of_deaths: Array, of_exposure: Array) -> Array:
        if self.widths.any():  # ln q is ln mu - mu / 2 and this. The exposure has the mu / 2.
            half = np.minimum(self.widths * np.exp(of_deaths) / 2, 300)
            of_deaths = of_deaths + np.log(np.sinh(half) / half)
        return np.asarray(of_deaths @ self.deaths - np.exp(of_exposure) @ self.exposure)

    def score(self, of_deaths: Array) -> Array:
        """The slope of `loglik` by each of those log forces."""
        half = np.maximum(self.widths * np.exp(of_deaths) / 2, 1e-300)
        return np.asarray(self.deaths * half / np.tanh(half))


@dataclass(frozen=True, eq=False, kw_only=True)
class _Expansion(Likelihood):
    """About the `unknowns` and the `log_force` of the exposure's rows."""

    by_age: CellSample
    classes: _Classes
    unknowns: Array
    log_force: Array
    constant: float
    slope: Array
    curvature: Array

    local, accuracy = True, 0.01

    @property
    def size(self) -> int:
        return len(self.log_force) * self.by_age.size // len(self.by_age.used) // 4 + 1

    def __call__(self, model: Model) -> Array:
        classes, change = self.classes, np.atleast_2d(_unknowns(model) - self.unknowns)
        forces = (rows.log_force(self.by_age, model) for rows in (classes.dying, classes.exposed))
        rest = change @ self.slope - np.sum(change @ self.curvature * change, axis=1) / 2
        return as_drawn(classes.loglik(*forces) + self.constant + rest, model)

    def holds_at(self, model: Model) -> bool:
        classes, change = self.classes, _unknowns(model) - self.unknowns
        moved = classes.exposed.log_force(self.by_age, model) - self.log_force
        distance = moved**2 @ (classes.exposure * np.exp(self.log_force))
        return bool(distance + change @ self.curvature @ change < _NEAR)


@dataclass(frozen=True, eq=False)
class _Rates:
    """Some rows' log forces, and how those move with their level and their slope."""

    log_force: Array
    factors: list[Array]


class NearRows:
    """Of the `strata`, whose exact likelihood is that of the cells `exact`."""

    def __init__(
        self,
        strata: Strata,
        by_age: CellSample,
        exact: CellSample,
        timing: TimeEffects | None,
        centres: Mapping[str, float],
    ) -> None:
        self._by_age, self._exact, self._deaths = by_age, exact, strata.deaths
        terms = np.zeros((0, len(strata.cell)))
        if timing:
            age = by_age.cells.middle[strata.cell]
            terms = timing.terms_in_data(age, strata.time, strata.duration)
        sloped = {x: centres.get(x, 0.0) for x in strata.covariates if x in strata.effects_by_age}
        self._rows = _Rows(grid_of(strata), tuple(strata.covariates), sloped, terms)
        self._widths = by_age.cells.width * (by_age.cells.basis == "initial")
        self._exposure = self._deaths * self._widths[strata.cell] / 2
        self._exposure[exact.used] += exact.survived
        self._first: dict[bool, _Expansion] = {}
        self._recent = deque[tuple[bool, _Expansion]](maxlen=8)

    def around(self, model: Model) -> Likelihood:
        """A model with no effects is a start, and gets the version for a first search."""
        unknowns = _unknowns(model)
        by_score = model.selects_from_birth or self._by_age.central_rates.banded
        if not (unknowns.any() and np.isfinite(model.log_hazard(self._by_age.outline.ages)).all()):
            if by_score not in self._first:
                self._first[by_score] = self._about(self._regression[0], None, by_score)
            return self._first[by_score]
        for has_classes, expansion in self._recent:
            if has_classes >= by_score and expansion.holds_at(model):
                return expansion
        self._recent.appendleft((by_score, self._about(unknowns, model, by_score)))
        return self._recent[0][1]

    def _about(self, unknowns: Array, model: Model | None, by_score: bool) -> _Expansion:
        classes, exact = self._classes(unknowns, by_score), self._exact
        each, dying, exposed = (
            self._rates(rows, model) for rows in (self._rows, classes.dying, classes.exposed)
        )
        residuals, weights = np.zeros((2, len(exact.used)))
        residuals[exact.used], weights[exact.used] = exact.slopes(each.log_force[exact.used])
        expected = classes.exposure * np.exp(exposed.log_force)
        slope = self._rows.score(residuals, each.factors)
        slope -= classes.dying.score(classes.score(dying.log_force), dying.factors)
        slope += classes.exposed.score(expected, exposed.factors)
        curvature = self._rows.information(weights, each.factors)
        sizes, axes = np.linalg.eigh(
            curvature - classes.exposed.information(expected, exposed.factors)
        )
        whole = exact.loglik(each.log_force[exact.used])
        return _Expansion(
            by_age=self._by_age,
            classes=classes,
            unknowns=unknowns,
            log_force=exposed.log_force,
            constant=float(whole - classes.loglik(dying.log_force, exposed.log_force)),
            slope=slope,
            curvature=(axes * np.maximum(sizes, 0)) @ axes.T,
        )

    def _classes(self, unknowns: Array, by_score: bool) -> _Classes:
        rows, place = self._rows, self._rows.grid.cell
        cell = np.arange(len(self._widths))
        if by_score:
            score = rows.predictor(unknowns, with_timing=False)
            width = max(_CLASS_WIDTH, np.ptp(score) / _MOST_CLASSES)
            first, place = combinations([place, ((score - score.min()) / width).astype(np.intp)])
            cell = rows.grid.cell[first]
        worth = self._exposure * np.exp(rows.predictor(unknowns))
        exposed = rows.means(place, cell, worth)
        return _Classes(
            dying=rows.means(place, cell, self._deaths + 1e-200),
            deaths=np.bincount(place, self._deaths, len(cell)),
            widths=self._widths[cell],
            exposed=exposed,
            exposure=np.bincount(place, worth, len(cell)) * np.exp(-exposed.predictor(unknowns)),
        )

    def _rates(self, rows: _Rows, model: Model | None) -> _Rates:
        """Without a model, those of the `_regression`."""
        if model is None:
            unknowns, levels = self._regression
            return _Rates(levels[rows.grid.cell] + rows.predictor(unknowns), rows.plain_factors)
        log_force = rows.log_force(self._by_age, model)
        is_plain = not (model.selects_from_birth or self._by_age.central_rates.banded)
        if is_plain:
            return _Rates(log_force, rows.plain_factors)
        nudges = _NUDGES if rows.by_age else _NUDGES[:1]
        moves = [(rows.log_force(self._by_age, model, x) - log_force) / sum(x) for x in nudges]
        return _Rates(log_force, moves)

    @cached_property
    def _regression(self) -> tuple[Array, Array]:
        """The unknowns, and a free level for each age, by Poisson regression."""
        rows, cell, count = self._rows, self._rows.grid.cell, len(self._widths)
        factors, deaths = rows.plain_factors, np.bincount(cell, self._deaths, count) + 1e-9
        at_deaths = rows.score(self._deaths, factors)
        unknowns, predictor = np.zeros(len(at_deaths)), np.zeros(len(cell))
        for _ in range(12):
            worth = self._exposure * np.exp(predictor)
            rates = deaths / np.maximum(np.bincount(cell, worth, count), 1e-300)
            expected = worth * rates[cell]
            means = rows.means(cell, np.arange(count), expected)
            information = rows.information(expected, factors)
            information -= means.information(deaths, means.plain_factors)
            score = at_deaths - rows.score(expected, factors)
            step = np.linalg.lstsq(information, score, rcond=1e-10)[0]
            if step @ score < 0.01:
                break
            moves = rows.predictor(step)
            damping = 2 / max(math.sqrt(moves**2 @ expected / expected.sum()), np.ptp(moves) / 4, 2)
            unknowns, predictor = unknowns + damping * step, predictor + damping * moves
        return unknowns, np.log(rates)


def _unknowns(model: Model) -> Array:
    """In the order of a design's blocks. A leading axis holds draws."""
    effects = model.effects.coefficients
    names = [*model.covariate_names, *map(slope_of, model.effects.slopes)]
    timing = model.timing.coefficients.values() if model.timing else ()
    return np.hstack(np.broadcast_arrays(*(effects[name] for name in names), *timing))
