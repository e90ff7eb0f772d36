"""Individual lives under a trend or select effects, at their exact ages, dates and durations.

A life's hazard is m mu, where mu depends on age and m is the factor for time and duration. By
parts, the hazard that it accrues is the change in m H, less the integral of H dm, where H is the
integral of mu. So any law will do, and the small last term needs only a few nodes.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.polynomial.legendre import leggauss

from frailgrad.arrays import Array
from frailgrad.experience.clean.anniversaries import decimal_year
from frailgrad.experience.expose.splitting import ROUNDING, issue_ages
from frailgrad.experience.samples import Cells, Lives
from frailgrad.experience.strata import Strata
from frailgrad.models.model import Model, covariates_of, with_covariates
from frailgrad.models.mortality import Mortality
from frailgrad.models.timing import TimeEffects
from frailgrad.samples.base import Likelihood
from frailgrad.samples.cells import PoissonCells
from frailgrad.samples.condense import CHUNK, Panels, alike, panels_for
from frailgrad.samples.lives import LivesSample
from frailgrad.samples.strata import (
    StrataSample,
    require_select_deaths,
    time_effects,
    without_time_effects,
)
from frailgrad.settings.axes import Axes

_NODES, _WEIGHTS = leggauss(4)
_LONGEST_PIECE = 20


class TimedLives(LivesSample):
    timing: TimeEffects

    def __init__(self, lives: Lives, dispersion: float, cells: Cells | None, axes: Axes) -> None:
        super().__init__(lives, dispersion, cells)
        self._axes, self._origin = axes, float(self.lives.entry.min(initial=np.inf))
        self._split = self.strata(axes.select_period)
        timing = time_effects(self._split, axes)
        assert timing is not None
        self.timing = timing

    def __call__(self, model: Any) -> Array:
        if model.timing is None:
            return super().__call__(model)
        parts = self._kept or map(self._exact, self._chunks(self.lives))
        return sum((part(model) for part in parts), np.zeros(()))

    def versions(self, model: Model) -> list[Likelihood]:
        if model.jumps not in self._versions:
            quick = self._condensed(model.jumps)
            # With jumps there is one condensed version, which has an edge at each of them.
            self._versions[model.jumps] = quick if quick and model.jumps else [*quick, self]
        return self._versions[model.jumps]

    def parameters_by_age(self, model: Any, count: float, fixed: Collection[str]) -> float:
        count = super().parameters_by_age(model, count, fixed)
        return without_time_effects(model, count)

    def check(self) -> None:
        super().check()
        require_select_deaths(self._split, self.timing)

    def in_strata(self, model: Mortality | None = None) -> StrataSample:
        strata = self._split
        if isinstance(model, Model) and covariates_of(model):
            typical = self.by_age.rates(replace(model, timing=None).given(self.outline.means))
            risk = self.split(replace(model, timing=None), self._axes.select_period)[1]
            worth = strata.sums["central_exposure"] * risk / typical[strata.cell]
            strata = replace(strata, sums={**strata.sums, "central_exposure": worth})
        return StrataSample(PoissonCells(self.cells, self.dispersion, lambda _: strata), self._axes)

    @property
    def lost_in_cells(self) -> str:
        if self._axes.select_period:
            return self.in_strata().lost_in_cells
        return "It is fitted to deaths by age and year, and not to exact ages, so it is not ranked."

    @property
    def size(self) -> int:
        return self.observations * (2 + len(_NODES) * self._axes.trend)

    @cached_property
    def _kept(self) -> list[_Sum]:
        return [self._exact(self.lives)] if self.observations <= CHUNK else []

    @staticmethod
    def _chunks(lives: Lives) -> Iterator[Lives]:
        return (lives.take(slice(at, at + CHUNK)) for at in range(0, len(lives.exit), CHUNK))

    def _exact(self, lives: Lives) -> _Sum:
        points, dead = _Points.of(lives, self.timing), lives.take(lives.died)
        at = points.age[None], points.time[None], points.duration[None]
        return _Sum(
            (dead.exit, np.ones(len(dead.exit)), dead.covariates),
            points.at_deaths,
            (points.age, {name: x[points.row] for name, x in lives.covariates.items()}),
            (self.timing.terms(*at), self.timing.slopes(*at)),
            points.weights[:, None],
            self._origin,
        )

    def _condensed(self, jumps: tuple[float, ...]) -> list[Likelihood]:
        coarse, fine = panels_for(self.lives, jumps)
        groups = alike(self.lives, limit=self.observations // len(coarse.nodes))
        if not groups:
            return []
        grid = _Grid.of(self._split, self.timing)
        tallies = [self._tally(group, fine, grid) for group in groups]
        versions: list[Likelihood] = []
        for panels in dict.fromkeys([coarse, fine]):
            weights = np.concatenate([_onto(panels, fine, tally) for tally, _ in tallies], axis=-1)
            ages = np.tile(panels.nodes, len(groups))
            covariates = {
                name: np.repeat([group.covariates[name][0] for group in groups], len(panels.nodes))
                for name in self.covariates
            }
            at = ages, grid.time[:, None], grid.duration[:, None]
            versions.append(
                _Sum(
                    (ages, weights[0], covariates),
                    np.sum([at_deaths for _, at_deaths in tallies], axis=0),
                    (ages, covariates),
                    (self.timing.terms(*at), self.timing.slopes(*at)),
                    weights[1:].reshape(2, len(grid.time), -1),
                    self._origin,
                )
            )
        return versions

    def _tally(self, lives: Lives, panels: Panels, grid: _Grid) -> tuple[Array, Array]:
        """Weights on the nodes of age, for the deaths and then for the points; and `at_deaths`."""
        tally = np.zeros((2, self.timing.select_period + 1, grid.order, len(panels.nodes)))
        at_deaths = np.zeros(len(self.timing.coefficients))
        for part in self._chunks(lives):
            points = _Points.of(part, self.timing)
            at_deaths += points.at_deaths
            for kind, duration in np.ndindex(tally.shape[:2]):
                own = (points.duration == duration) & (points.weights[kind] != 0)
                shares = grid.shares(points.time[own]) * points.weights[kind, own]
                tally[kind, duration] += [panels.weights(points.age[own], x) for x in shares]
        deaths = panels.weights(lives.exit[lives.died])
        return np.vstack([deaths, tally.reshape(-1, len(deaths))]), at_deaths


def _onto(panels: Panels, fine: Panels, weights: Array) -> Array:
    return weights if panels is fine else np.array([panels.weights(fine.nodes, w) for w in weights])


@dataclass(frozen=True, eq=False)
class _Points:
    """Where some lives' hazards are read. Durations past the select period count as its length.

    `weights[0]` are those of m H, and `weights[1]` those of H dm. `at_deaths` is the sum of each
    effect's term over the deaths.
    """

    row: Array
    age: Array
    time: Array
    duration: Array
    weights: Array
    at_deaths: Array

    @classmethod
    def of(cls, lives: Lives, effects: TimeEffects) -> _Points:
        period, issued = effects.select_period, issue_ages(lives)
        born = np.zeros(len(issued)) if lives.birth is None else decimal_year(lives.birth)
        row, start, found = np.arange(len(issued)), lives.entry, []
        while len(row):
            exit = lives.exit[row]
            duration = np.floor(np.clip(start - issued[row] + ROUNDING, 0, period))
            cut = np.where(duration < period, issued[row] + duration + 1, start + _LONGEST_PIECE)
            going = cut < exit - ROUNDING
            end = np.where(going, cut, exit)
            found.append((row, start, end, duration, lives.died[row] & ~going))
            row, start = row[going], end[going]
        row, start, end, duration, died = map(np.concatenate, zip(*found, strict=True))
        at_deaths = effects.terms(end[died], born[row[died]] + end[died], duration[died])

        count, half = len(_NODES) * (effects.year is not None), (end - start) / 2
        age = np.vstack([end, start, start + half * (_NODES[:count, None] + 1)])
        weights = np.zeros((2, *age.shape))
        weights[0, :2], weights[1, 2:] = [[1], [-1]], half * _WEIGHTS[:count, None]
        row, duration = np.tile(row, len(age)), np.tile(duration, len(age))
        places = row, age.ravel(), born[row] + age.ravel(), duration
        return cls(*places, weights.reshape(2, -1), at_deaths.sum(axis=1))


@dataclass(frozen=True, eq=False)
class _Grid:
    """Chebyshev nodes in time, for each duration in turn."""

    time: Array
    duration: Array
    order: int
    middle: float
    half: float

    @classmethod
    def of(cls, strata: Strata, effects: TimeEffects) -> _Grid:
        first, last = strata.span if effects.year else (0, 0)
        order = 7 + int(last - first) // 5 if effects.year else 1
        middle, half = (first + last) / 2, (last - first) / 2 + 0.02
        durations = np.arange(effects.select_period + 1.0)
        time = np.tile(middle + half * chebyshev.chebpts1(order), len(durations))
        return cls(time, np.repeat(durations, order), order, middle, half)

    def shares(self, time: Array) -> Array:
        """Each node's weight in the polynomial's value at each of these times."""
        nodes = chebyshev.chebvander(chebyshev.chebpts1(self.order), self.order - 1)
        at = chebyshev.chebvander((time - self.middle) / self.half, self.order - 1)
        return np.asarray(np.linalg.inv(nodes).T @ at.T)


@dataclass(frozen=True, eq=False)
class _Sum(Likelihood):
    """The likelihood as sums over deaths and over points, whose last axis is that of their ages."""

    deaths: tuple[Array, Array, dict[str, Array]]
    at_deaths: Array
    points: tuple[Array, dict[str, Array]]
    terms: tuple[Array, Array]
    weights: Array
    origin: float

    @property
    def size(self) -> int:
        return max(len(self.points[0]), self.weights[0].size // 8)

    def __call__(self, model: Any) -> Array:
        effects, (ages, deaths, covariates) = model.timing.vector, self.deaths
        dying = with_covariates(model, covariates).log_hazard(ages) @ deaths
        log_multiple, slope = (np.tensordot(effects, terms, 1) for terms in self.terms)
        weights = (np.exp(log_multiple) * (self.weights[0] - self.weights[1] * slope)).sum(axis=-2)
        ages, covariates = self.points
        alive = with_covariates(model, covariates).log_survival(ages, self.origin)
        return np.asarray(dying + effects @ self.at_deaths + (alive * weights).sum(axis=-1))
